package conformance

import (
	"bytes"
	"context"
	"crypto"
	"crypto/x509"
	x509name "crypto/x509/pkix"
	"encoding/asn1"
	"math/big"
	"path/filepath"
	"slices"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/testpki"
	"github.com/longsig/longsig/timestamp"
)

// onlineCase is a file that the product under test makes for others to verify.
type onlineCase struct {
	format, name string
	// from is the case whose file is extended. Without one, the document is signed.
	from     string
	form     form
	detached bool
	etsi151  bool
	// generation counts the archive time-stamps.
	generation int
}

// onlineCases follows 3.5 and XAdES 3.5.
var onlineCases = []onlineCase{
	{format: formatCAdES, name: "ON-T-1", form: formT},
	{format: formatCAdES, name: "ON-T-2", form: formT, detached: true},
	{format: formatCAdES, name: "ON-X-1", from: "ON-T-1", form: formXLong},
	{format: formatCAdES, name: "ON-X-2", from: "ON-T-2", form: formXLong, detached: true},
	{format: formatCAdES, name: "ON-A1-1", from: "ON-X-1", form: formA, generation: 1},
	{format: formatCAdES, name: "ON-A1-2", from: "ON-X-2", form: formA, generation: 1, detached: true},
	{format: formatCAdES, name: "ON-A1-3", from: "ON-X-1", form: formA, generation: 1, etsi151: true},
	{format: formatCAdES, name: "ON-A2-1", from: "ON-A1-1", form: formA, generation: 2},
	{format: formatCAdES, name: "ON-A2-2", from: "ON-A1-2", form: formA, generation: 2, detached: true},
	{format: formatCAdES, name: "ON-A2-3", from: "ON-A1-3", form: formA, generation: 2, etsi151: true},
	{format: formatXAdES, name: "ON-T-1", form: formT},
	{format: formatXAdES, name: "ON-T-2", form: formT, detached: true},
	{format: formatXAdES, name: "ON-A1-1", from: "ON-T-1", form: formA, generation: 1},
	{format: formatXAdES, name: "ON-A1-2", from: "ON-T-2", form: formA, generation: 1, detached: true},
	{format: formatXAdES, name: "ON-A2-1", from: "ON-A1-1", form: formA, generation: 2},
	{format: formatXAdES, name: "ON-A2-2", from: "ON-A1-2", form: formA, generation: 2, detached: true},
}

func onlineCasesOf(formats []string) []onlineCase {
	return slices.DeleteFunc(slices.Clone(onlineCases), func(c onlineCase) bool { return !slices.Contains(formats, c.format) })
}

func (c onlineCase) dir(suite string) string { return filepath.Join(suite, "online", c.format, c.name) }

func (c onlineCase) document() document {
	if c.detached {
		return large()
	}
	return small
}

const (
	oneDay = 24 * time.Hour
	// onlineSpan is the time from signing to verifying.
	onlineSpan = 5 * oneDay
)

// after is the time since signing: 48 hours for ES-X Long (3.5.3), and a day more for each generation.
func (c onlineCase) after() time.Duration {
	if c.form == formT {
		return 0
	}
	return time.Duration(2+c.generation) * oneDay
}

// services are a repository and a time-stamp authority on loopback, under a clock that is moved.
type services struct {
	*testpki.PKI
	signers, signerCA, authorities *testpki.CA

	start time.Time
	key   *keys.Key
	tsa   *timestamp.Client
	trust pki.Trust
}

// listen starts the services some days before the time at which their files will be verified.
func listen(verified time.Time) (*services, error) {
	s := &services{start: verified.Add(-onlineSpan)}
	var err error
	s.PKI, err = testpki.Listen(testpki.Options{Start: s.start})
	if err != nil {
		return nil, err
	}
	e, serial := ofTheReport, int64(firstSerial)
	member := func(r role, key testpki.KeyType, name string) testpki.Spec {
		serial++
		return e.spec(r, key, subject{"Online cases", name, serial, period{s.start.Truncate(oneDay), s.end()}})
	}
	s.signers = s.NewRoot(member(roleCA, e.rootKey, "Online Signer Root CA"))
	s.signerCA = s.signers.NewCA(member(roleCA, e.key, "Online Signer CA"))
	signer := s.signerCA.NewSigner(member(roleSigner, e.key, "Online Signer"))
	s.authorities = s.NewRoot(underOnlineRoot(member(roleCA, e.rootKey, "Online TSA Root CA"), nil))
	authority := s.authorities.NewTSA(underOnlineRoot(member(roleAuthority, e.key, "Online TSA"), s.authorities))
	authority.Serves = testpki.TokenOptions{Hash: crypto.SHA1, SHA1CertID: true, Policy: "0.1.2.3.4.5", Accuracy: time.Second / 2, Ordering: true}
	for _, ca := range []*testpki.CA{s.signers, s.signerCA, s.authorities} { // 3.2: one CRL a day
		ca.Serves = testpki.StatusOptions{Interval: oneDay, Period: oneDay, Hash: crypto.SHA1, Signer: withoutKeyID(ca)}
	}
	s.key = &keys.Key{Signer: signer.Key, Chain: signer.Chain()[:1]}
	s.tsa = must(timestamp.NewClient(timestamp.Options{URLs: []string{authority.URL}}))
	s.trust = pki.Trust{
		SignerAnchors: pool(s.signers), TSAAnchors: pool(s.authorities), Data: pool(s.signerCA),
		Fetcher: must(pki.NewFetcher(pki.FetchOptions{AllowPrivateNetwork: true, CacheSize: -1})),
		Grace:   oneDay,
	}
	return s, nil
}

// end is when the certificates expire.
func (s *services) end() time.Time {
	return slices.MaxFunc([]time.Time{lastSecond, s.start.AddDate(1, 0, 0)}, time.Time.Compare)
}

func pool(ca *testpki.CA) *pki.Pool {
	p := new(pki.Pool)
	return must(p, p.Add(ca.Certificate.Raw))
}

// underOnlineRoot adds what 5.3.6 and 5.3.7 have beyond the other profiles. A nil root means the root itself.
func underOnlineRoot(spec testpki.Spec, root *testpki.CA) testpki.Spec {
	common := spec.Edit
	spec.Edit = func(t *x509.Certificate) {
		common(t)
		issuer := t
		if root == nil {
			t.SerialNumber = new(big.Int)
			addBasicConstraints(t, ber.True())
		} else {
			issuer = root.Certificate
			addBasicConstraints(t, nil)
		}
		name := ber.Tagged(4, must(asn1.Marshal(issuer.Subject.ToRDNSequence())))
		keyID := ber.Sequence(ber.Primitive(ber.Context(0), issuer.SubjectKeyId), ber.Tagged(1, name), ber.Primitive(ber.Context(2), []byte{0}))
		t.ExtraExtensions = append(t.ExtraExtensions, x509name.Extension{Id: []int{2, 5, 29, 35}, Value: keyID})
	}
	return spec
}

// makeAll signs and extends through the library, as a user would. It leaves the clock at the validation time.
func (s *services) makeAll(ctx context.Context, cases []onlineCase) ([]*folder, error) {
	var folders []*folder
	made := map[string][]byte{}
	for _, c := range cases {
		signed, err := s.makeCase(ctx, c, made[c.format+c.from])
		if err != nil {
			return nil, message.Err("conformance.making-case", title(c.format), c.name, err)
		}
		made[c.format+c.name] = signed
		f := newFolder(s.signers, s.authorities)
		f.item = Item{Name: c.name, Expect: valid, Level: string(c.form), Timestamps: 1 + c.generation, At: s.start.Add(onlineSpan).Format(time.RFC3339)}
		f.addSigned(c.format, signed)
		f.addDocument(c.document(), c.detached)
		if c.form == formT {
			f.files[certsFolder+"/signer-ca.cer"] = s.signerCA.Certificate.Raw
		}
		folders = append(folders, f)
	}
	s.Clock.Set(s.start.Add(onlineSpan))
	return folders, nil
}

func (s *services) makeCase(ctx context.Context, c onlineCase, signed []byte) (_ []byte, err error) {
	s.Clock.Set(s.start.Add(c.after()))
	forms := longsig.Forms{TimestampHash: crypto.SHA1, References: true}
	if c.etsi151 {
		forms.ArchiveTimestamp = "v1.5.1"
	}
	doc := longsig.FromBytes(c.document().name, c.document().content)
	if signed == nil {
		signed, err = s.sign(ctx, c, doc, forms)
		if err != nil {
			return nil, err
		}
	}
	options := longsig.ExtendOptions{Level: longsig.Level(c.form), TSA: s.tsa, Trust: s.trust, Now: s.Clock.Now, Profile: ecomProfile, Forms: forms}
	if c.detached {
		options.Content = []*longsig.File{doc}
	}
	var extended bytes.Buffer
	_, err = longsig.Extend(ctx, &extended, longsig.FromBytes(c.name, signed), options)
	return extended.Bytes(), err
}

// sign makes the BES from which 3.5.1 starts.
func (s *services) sign(ctx context.Context, c onlineCase, doc *longsig.File, forms longsig.Forms) ([]byte, error) {
	options := longsig.SignOptions{
		Format: longsig.Format(c.format), Packaging: longsig.Enveloping, Hash: crypto.SHA1,
		Trust: s.trust, Now: s.Clock.Now, Profile: ecomProfile, Forms: forms,
	}
	if c.detached {
		options.Packaging = longsig.Detached
	}
	if c.format == formatXAdES {
		options.XAdES = &longsig.XAdESOptions{Canonicalization: "inclusive"}
	}
	var signed bytes.Buffer
	_, err := longsig.Sign(ctx, &signed, doc, s.key, options)
	return signed.Bytes(), err
}

// keepOnlineCases writes the cases with the last CRLs of their repository,
// which closes. 3.1 allows files in its place.
func keepOnlineCases(ctx context.Context, suite string, formats []string) (int, error) {
	cases := onlineCasesOf(formats)
	if len(cases) == 0 {
		return 0, nil
	}
	s, err := listen(validationTime.Add(-oneDay / 2))
	if err != nil {
		return 0, err
	}
	defer s.Close()
	folders, err := s.makeAll(ctx, cases)
	if err != nil {
		return 0, err
	}
	last := func(ca *testpki.CA) []byte {
		return ofTheReport.crl(ca, period{s.Clock.Now().Truncate(oneDay), s.end()}).Raw
	}
	for i, f := range folders {
		f.files[crlsFolder+"/tsa-root.crl"] = last(s.authorities)
		if cases[i].form == formT {
			f.files[crlsFolder+"/signer-ca.crl"], f.files[crlsFolder+"/signer-root.crl"] = last(s.signerCA), last(s.signers)
		}
		f.setArgs(ecomProfile, "--offline")
		if err := f.write(cases[i].dir(suite)); err != nil {
			return 0, err
		}
	}
	return len(folders), nil
}
