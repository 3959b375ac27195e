package pkix_test

import (
	"bytes"
	"crypto/x509"
	stdpkix "crypto/x509/pkix"
	"encoding/hex"
	"encoding/json"
	"math/big"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/testpki"
)

var (
	start   = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	noCache *pkix.Cache
)

func newPKI() *testpki.PKI { return testpki.New(testpki.Options{Start: start}) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func parsed(id *testpki.Identity) *pkix.Certificate {
	return must(noCache.Certificate(id.Certificate.Raw))
}

// withField returns a certificate with one field of its tbsCertificate replaced.
func withField(der []byte, n int, field []byte) []byte {
	outer := ber.NewReader(der).Sequence().All()
	var fields [][]byte
	for _, e := range outer[0].Reader().All() {
		fields = append(fields, e.Raw)
	}
	fields[n] = field
	return ber.Sequence(ber.Sequence(fields...), outer[1].Raw, outer[2].Raw)
}

const serialField, algorithmField, extensionsField = 1, 2, 7

func ext(oid string, critical bool, value []byte) []byte {
	if critical {
		return ber.Sequence(ber.OID(oid), ber.True(), ber.OctetString(value))
	}
	return ber.Sequence(ber.OID(oid), ber.OctetString(value))
}

func TestHPKICertificatesGiveTheirRolesAndPolicies(t *testing.T) {
	d := json.NewDecoder(bytes.NewReader(must(os.ReadFile(testenv.Corpus(t, "hpki", "certs.jsonl")))))
	withRoles := 0
	for d.More() {
		var want struct {
			File, SHA256        string
			NotBefore, NotAfter time.Time
			Policies            []string
			HCRole              []struct{ Text string }
		}
		if err := d.Decode(&want); err != nil {
			t.Fatal(err)
		}
		c := must(pkix.Decode(must(os.ReadFile(testenv.Corpus(t, want.File))), nil)).Certs[0]
		var roles []string
		for _, role := range want.HCRole {
			roles = append(roles, role.Text)
			withRoles++
		}
		if !slices.Equal(c.HCRoles(), roles) || !slices.Equal(c.Policies(), want.Policies) || len(c.Unprocessed) > 0 ||
			hex.EncodeToString(c.Fingerprint[:]) != want.SHA256 || !c.NotBefore.Equal(want.NotBefore) || !c.NotAfter.Equal(want.NotAfter) {
			t.Errorf("%s: roles %q, policies %q, unprocessed %q", want.File, c.HCRoles(), c.Policies(), c.Unprocessed)
		}
		if roles != nil && (c.KeyUsage != pkix.NonRepudiation || (c.LocalName() != "") != strings.Contains(want.File, "medis")) {
			t.Errorf("%s: key usage %b, local name %q", want.File, c.KeyUsage, c.LocalName())
		}
	}
	if withRoles != 5 {
		t.Errorf("%d certificates with roles, want 5", withRoles)
	}
}

func TestFieldsAgreeWithTheStandardLibrary(t *testing.T) {
	files := slices.Concat(must(filepath.Glob(testenv.Corpus(t, "anchors", "*"))), must(filepath.Glob(testenv.Corpus(t, "pkits", "certs", "*"))))
	compared := 0
	for _, file := range files {
		der := must(os.ReadFile(file))
		c, err := noCache.Certificate(der)
		if err != nil {
			t.Errorf("%s: %v", file, err)
			continue
		}
		std, err := x509.ParseCertificate(der)
		if err != nil {
			continue
		}
		compared++
		if c.Serial.Cmp(std.SerialNumber) != 0 || !c.NotAfter.Equal(std.NotAfter) || c.IsCA != std.IsCA || c.Version != std.Version ||
			int(c.KeyUsage) != int(std.KeyUsage) || std.BasicConstraintsValid && c.MaxPathLength != std.MaxPathLen ||
			!bytes.Equal(c.Subject.Raw, std.RawSubject) || !bytes.Equal(c.AuthorityKeyID, std.AuthorityKeyId) ||
			!slices.Equal(c.OCSPURLs, std.OCSPServer) || !slices.Equal(c.IssuerURLs, std.IssuingCertificateURL) ||
			len(c.Policies()) != len(std.Policies) {
			t.Errorf("%s differs", file)
		}
	}
	if compared < 400 {
		t.Errorf("only %d certificates were compared", compared)
	}
}

func TestOddExtensionsAreParsedAndMarked(t *testing.T) {
	der := newPKI().Signer.Certificate.Raw
	usage, other := ext("2.5.29.15", false, ber.BitString([]byte{0x80})), ext("2.5.29.15", false, ber.BitString([]byte{0x04}))
	subtree := ber.Sequence(ber.Primitive(ber.Context(2), []byte("a")), ber.Primitive(ber.Context(1), []byte{1}))
	for what, c := range map[string]struct {
		extensions []byte
		barred     bool
	}{
		"unknown":                   {ext("2.999", false, nil), false},
		"unknown and critical":      {ext("2.999", true, nil), true},
		"the same twice":            {slices.Concat(usage, usage), false},
		"two key usages":            {slices.Concat(usage, other), true},
		"bad access":                {ext("1.3.6.1.5.5.7.1.1", false, ber.Null()), false},
		"bad and critical policies": {ext("2.5.29.32", true, ber.Null()), true},
		"negative path length":      {ext("2.5.29.19", false, ber.Sequence(ber.True(), ber.Int(-1))), true},
		"subtree with a maximum":    {ext("2.5.29.30", false, ber.Sequence(ber.Tagged(0, subtree))), true},
	} {
		cert := must(noCache.Certificate(withField(der, extensionsField, ber.Tagged(3, ber.Sequence(c.extensions)))))
		if barred := len(cert.Unprocessed) > 0; barred != c.barred {
			t.Errorf("%s: barred is %v", what, barred)
		}
	}
	for _, extensions := range [][]byte{
		bytes.Repeat(usage, pkix.MaxExtensions+1),
		ext("2.999", false, make([]byte, pkix.MaxCertificateSize)),
		ext("2.5.29.17", false, ber.Sequence(bytes.Repeat([]byte{0x82, 0}, pkix.MaxNames+1))),
	} {
		if _, err := noCache.Certificate(withField(der, extensionsField, ber.Tagged(3, ber.Sequence(extensions)))); !limit.Is(err) {
			t.Errorf("got %v, want a limit", err)
		}
	}
}

func TestAlgorithmsThatDisagreeVerifyNothing(t *testing.T) {
	root := newPKI().Root
	alg := parsed(root.Identity).Algorithm
	for inner, want := range map[algo.Hash]bool{algo.SHA256: true, algo.SHA384: false} {
		draft := withField(root.Certificate.Raw, algorithmField, algo.Signature{Scheme: algo.ECDSA, Hash: inner}.Identifier())
		tbs := must(noCache.Certificate(draft)).TBS
		der := ber.Sequence(tbs, alg.Identifier(), ber.BitString(must(algo.Sign(root.Key, alg, algo.Message{Bytes: tbs}))))
		if got := must(noCache.Certificate(der)).SelfSigned(); got != want {
			t.Errorf("with %v inside, self-signed is %v", inner, got)
		}
	}
}

func TestEveryPartOfAReferenceMustFit(t *testing.T) {
	p := newPKI()
	c, other := parsed(p.Signer), parsed(p.CA.Identity)
	for _, ref := range []pkix.CertRef{
		c.Ref(algo.SHA256), c.Ref(algo.SHA1), {KeyID: c.SubjectKeyID},
		must(pkix.ParseIssuerSerial(c.IssuerSerial())), must(pkix.ParseIssuerSerial(ber.Sequence(c.Issuer.Raw, c.RawSerial()))),
	} {
		if !ref.Matches(c) || ref.Matches(other) {
			t.Errorf("%+v does not point to the signer alone", ref)
		}
	}
	for i, change := range []func(*pkix.CertRef){
		func(r *pkix.CertRef) { *r = pkix.CertRef{} },
		func(r *pkix.CertRef) { r.Hash = 0 },
		func(r *pkix.CertRef) { r.Digest = nil },
		func(r *pkix.CertRef) { r.Serial = big.NewInt(-1) },
		func(r *pkix.CertRef) { r.Issuer = &other.Issuer },
		func(r *pkix.CertRef) { r.KeyID = other.SubjectKeyID },
	} {
		ref := c.Ref(algo.SHA256)
		if change(&ref); ref.Matches(c) {
			t.Errorf("change %d is not noticed", i)
		}
	}
}

func TestACertificateWithoutASubjectStillHasAName(t *testing.T) {
	c := parsed(newPKI().CA.NewSigner(testpki.Spec{Edit: func(c *x509.Certificate) {
		c.Subject, c.RawSubject, c.EmailAddresses = stdpkix.Name{}, nil, []string{"ann@example.test"}
	}}))
	if c.String() != "ann@example.test" {
		t.Errorf("named %q", c)
	}
}

func FuzzCertificate(f *testing.F) {
	p := newPKI()
	f.Add(p.CA.Certificate.Raw)
	f.Add(p.CA.NewSigner(testpki.Spec{HCRole: "Pharmacist", LocalName: "山田 花子", Policies: []string{testpki.HPKIPolicy}}).Certificate.Raw)
	f.Fuzz(func(t *testing.T, der []byte) {
		c, err := noCache.Certificate(der)
		if err != nil {
			return
		}
		_ = c.String() + c.Issuer.String() + c.LocalName()
		if ref, err := pkix.ParseIssuerSerial(c.IssuerSerial()); err != nil || !ref.Matches(c) || !bytes.HasPrefix(der, c.Raw) {
			t.Errorf("the certificate does not match itself: %v", err)
		}
	})
}

func BenchmarkCertificate(b *testing.B) {
	der := newPKI().Signer.Certificate.Raw
	b.ReportAllocs()
	for b.Loop() {
		must(noCache.Certificate(der))
	}
}
