package pkix_test

import (
	"bytes"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/testpki"
)

func armour(label string, der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: label, Bytes: der})
}

func TestFilesAreReadInEveryForm(t *testing.T) {
	p := newPKI()
	cert, crl, response := p.CA.Certificate.Raw, p.CA.CRL(testpki.StatusOptions{}), p.Signer.OCSP(testpki.StatusOptions{})
	text := slices.Concat([]byte("\ufeffsubject=x\n"), armour("PRIVATE KEY", []byte{1}), armour("CERTIFICATE", cert),
		armour("X509 CRL", crl), armour("TRUSTED CERTIFICATE", append(cert, 0x30, 0)), armour("OCSP RESPONSE", response))
	for form, file := range map[string][]byte{
		"DER":             slices.Concat(cert, crl, response, []byte{0, 0, '\n'}),
		"base64":          []byte(base64.StdEncoding.EncodeToString(slices.Concat(response, crl, cert)) + "\n"),
		"PEM":             text,
		"indented, CR LF": bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n\t ")),
	} {
		if d, err := pkix.Decode(file, nil); err != nil || len(d.Certs) != 1 || len(d.CRLs) != 1 || len(d.OCSP) != 1 {
			t.Errorf("%s: %+v, %v", form, d, err)
		}
	}
}

func TestOpenSSLBundlesAreRead(t *testing.T) {
	p, dir := newPKI(), t.TempDir()
	file := slices.Concat(armour("X509 CRL", p.CA.CRL(testpki.StatusOptions{})),
		armour("CERTIFICATE", p.CA.Certificate.Raw), armour("CERTIFICATE", p.Root.Certificate.Raw))
	if err := os.WriteFile(filepath.Join(dir, "all"), file, 0o600); err != nil {
		t.Fatal(err)
	}
	for _, form := range []string{"PEM", "DER"} {
		bundle := testenv.Run(t, dir, "openssl", "crl2pkcs7", "-in", "all", "-certfile", "all", "-outform", form)
		if d, err := pkix.Decode([]byte(bundle), nil); err != nil || len(d.Certs) != 2 || len(d.CRLs) != 1 {
			t.Errorf("%s: %+v, %v", form, d, err)
		}
	}
}

func TestDamageIsToldFromOtherKindsOfFile(t *testing.T) {
	cert := newPKI().CA.Certificate.Raw
	good := armour("CERTIFICATE", cert)
	for _, file := range [][]byte{nil, []byte("0 is where this note starts"), armour("PRIVATE KEY", []byte{1}), ber.Sequence(ber.Int(3))} {
		if _, err := pkix.Decode(file, nil); !errors.Is(err, pkix.ErrNoData) {
			t.Errorf("%q: %v", file, err)
		}
	}
	for want, file := range map[string][]byte{
		"unreadable certificate":    cert[:len(cert)-1],
		"PEM block 2 has no END":    slices.Concat(good, good[:100]),
		"PEM block 2 (CERTIFICATE)": slices.Concat(good, bytes.Replace(good, []byte("MI"), []byte("!!"), 1)),
		"not what its label says":   armour("CERTIFICATE", ber.Null()),
	} {
		if _, err := pkix.Decode(file, nil); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := pkix.Decode(bytes.Repeat(cert, pkix.MaxObjectsInFile+1), pkix.NewCache()); !limit.Is(err) {
		t.Errorf("got %v, want a limit", err)
	}
}

func TestAllValidationDataInTheCorpusXMLIsRead(t *testing.T) {
	element := regexp.MustCompile(`(?:X509Certificate|EncapsulatedCRLValue|EncapsulatedOCSPValue)[^<>]*>([A-Za-z0-9+/=\s]{400,})<`)
	var all pkix.Data
	cache := pkix.NewCache()
	err := filepath.WalkDir(testenv.Corpus(t, "files"), func(path string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(path) != ".xml" {
			return err
		}
		for _, match := range element.FindAllSubmatch(must(os.ReadFile(path)), -1) {
			d, err := pkix.Decode(match[1], cache)
			if brokenOnPurpose := strings.HasSuffix(path, "xades-tampered-keyinfo.xml"); (err != nil) != brokenOnPurpose {
				t.Errorf("%s: %v", path, err)
			}
			all.Add(d)
		}
		return nil
	})
	if err != nil || len(all.Certs) < 200 || len(all.CRLs) < 20 || len(all.OCSP) < 20 {
		t.Errorf("%d certificates, %d CRLs, %d responses, %v", len(all.Certs), len(all.CRLs), len(all.OCSP), err)
	}
}

func TestAddingLeavesCopiesAloneAndKeepsEachObjectOnce(t *testing.T) {
	p := newPKI()
	a, b, c := parsed(p.Signer), parsed(p.CA.Identity), parsed(p.Root.Identity)
	first := pkix.Data{Certs: append(make([]*pkix.Certificate, 0, 4), a)}
	second := first
	first.Add(pkix.Data{Certs: []*pkix.Certificate{b, parsed(p.Signer), b}})
	second.Add(pkix.Data{Certs: []*pkix.Certificate{c}})
	if !slices.Equal(first.Certs, []*pkix.Certificate{a, b}) || !slices.Equal(first.Without(second).Certs, []*pkix.Certificate{b}) {
		t.Errorf("holds %v", first.Certs)
	}
}

func TestAResponseCoversItsCertificates(t *testing.T) {
	p := newPKI()
	responder := parsed(p.CA.NewResponder(testpki.Spec{}))
	d := must(pkix.Decode(p.Signer.OCSP(testpki.StatusOptions{}), nil))
	if ids := slices.Collect(d.Fingerprints()); !slices.Contains(ids, responder.Fingerprint) || !slices.Contains(ids, d.OCSP[0].Fingerprint) {
		t.Errorf("%x", ids)
	}
}

func TestTheCacheKeepsItsOwnCopyAndTellsKindsApart(t *testing.T) {
	der, cache := newPKI().CA.Certificate.Raw, pkix.NewCache()
	buffer := bytes.Clone(der)
	first := must(cache.Certificate(buffer))
	clear(buffer)
	if again := must(cache.Certificate(der)); again != first || !bytes.Equal(first.Raw, der) {
		t.Error("the certificate was parsed again, or changed with its buffer")
	}
	if _, err := cache.CRL(der); err == nil {
		t.Error("a certificate passes for a CRL")
	}
}

func TestTheCacheForgetsWhatIsNotUsed(t *testing.T) {
	p, cache := newPKI(), pkix.NewCache()
	idle, busy := must(cache.Certificate(p.CA.Certificate.Raw)), must(cache.Certificate(p.Root.Certificate.Raw))
	for n := range int64(5000) {
		must(cache.Certificate(withField(idle.Raw, serialField, ber.Int(-n))))
		if must(cache.Certificate(busy.Raw)) != busy {
			t.Fatal("a certificate in use was dropped")
		}
	}
	if must(cache.Certificate(idle.Raw)) == idle {
		t.Error("nothing is ever dropped")
	}
}

func TestACachedCheckAnswersOnlyTheSameQuestion(t *testing.T) {
	p, cache := newPKI(), pkix.NewCache()
	c, right, wrong := parsed(p.Signer), parsed(p.CA.Identity).Key, parsed(p.Root.Identity).Key
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			if cache.VerifySigned(right, &c.Signed) != nil || cache.Verify(right, c.Algorithm, c.TBS, c.Signature) != nil {
				t.Error("a good signature fails")
			}
			for i, err := range []error{
				cache.VerifySigned(wrong, &c.Signed),
				cache.Verify(wrong, c.Algorithm, c.TBS, c.Signature),
				cache.Verify(right, algo.Signature{Scheme: algo.ECDSA, Hash: algo.SHA384}, c.TBS, c.Signature),
				cache.Verify(right, c.Algorithm, c.TBS[1:], c.Signature),
				cache.Verify(right, c.Algorithm, c.TBS, c.Signature[1:]),
			} {
				if err == nil {
					t.Errorf("bad check %d passes", i)
				}
			}
		})
	}
	wg.Wait()
}

func FuzzDecode(f *testing.F) {
	p := newPKI()
	cert := p.CA.Certificate.Raw
	f.Add(armour("CERTIFICATE", cert))
	f.Add(ber.Sequence(ber.OID("1.2.840.113549.1.7.2"), ber.Tagged(0, ber.Sequence(ber.Int(1), ber.SetOf(), ber.Sequence(),
		ber.Tagged(0, cert), ber.Tagged(1, ber.Tagged(1, ber.OID("1.3.6.1.5.5.7.16.2"), p.Signer.OCSP(testpki.StatusOptions{})))))))
	f.Fuzz(func(t *testing.T, file []byte) {
		if d, err := pkix.Decode(file, nil); d.Empty() != (err != nil) {
			t.Errorf("%d objects with the error %v", d.Len(), err)
		}
	})
}
