package pkix_test

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/testpki"
)

func TestOpenSSLAnswersOurRequestAndWeReadItsResponse(t *testing.T) {
	p, dir := newPKI(), t.TempDir()
	cert, issuer := parsed(p.Signer), parsed(p.CA.Identity)
	nonce := []byte("0123456789abcdef")
	for name, content := range map[string][]byte{
		"request": pkix.NewOCSPRequest(cert, issuer, nonce),
		"ca.pem":  pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: issuer.Raw}),
		"ca.key":  pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(p.CA.Key))}),
		"index":   fmt.Appendf(nil, "R\t490101000000Z\t200102030405Z,keyTime,20200101000000Z\t%X\tunknown\t/CN=x\n", cert.Serial.Bytes()),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, responderID := range []string{"", "-resp_key_id"} {
		args := "ocsp -index index -CA ca.pem -rsigner ca.pem -rkey ca.key -reqin request -respout response " + responderID
		testenv.Run(t, dir, "openssl", strings.Fields(args)...)
		der := must(os.ReadFile(filepath.Join(dir, "response")))
		o := must(noCache.OCSP(der))
		if !bytes.Equal(o.Nonce, nonce) || !o.NamesResponder(issuer) || o.NamesResponder(cert) || len(o.Certs) != 1 {
			t.Errorf("nonce %q, %d certificates, or the responder is wrong", o.Nonce, len(o.Certs))
		}
		if err := noCache.VerifySigned(issuer.Key, &o.Signed); err != nil {
			t.Error(err)
		}
		want := pkix.Revocation{Time: time.Date(2020, 1, 2, 3, 4, 5, 0, time.UTC), Invalidity: time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC), Reason: 1}
		if answer := o.Find(cert, issuer); answer == nil || answer.Status != pkix.StatusRevoked || answer.Revocation != want {
			t.Errorf("answer %+v", answer)
		}
		if basic := must(noCache.OCSP(o.Basic)); basic.Fingerprint != o.Fingerprint || !bytes.Equal(basic.Response(), der) {
			t.Error("the basic response does not stand for the whole")
		}
	}
}

func TestAnAnswerIsAboutOneIssuersCertificate(t *testing.T) {
	p := newPKI()
	cert, issuer := parsed(p.Signer), parsed(p.CA.Identity)
	o := must(noCache.OCSP(p.Signer.OCSP(testpki.StatusOptions{})))
	namesake := parsed(p.Root.NewCA(testpki.Spec{Name: p.CA.Certificate.Subject.CommonName}).Identity)
	sameKey := p.Root.NewCA(testpki.Spec{Key: p.CA.Key})
	if o.Find(cert, issuer) == nil || o.Find(cert, namesake) != nil || o.Find(withSerial(cert, ber.Int(-1)), issuer) != nil ||
		o.Find(withSerial(parsed(sameKey.NewSigner(testpki.Spec{})), cert.RawSerial()), parsed(sameKey.Identity)) != nil {
		t.Error("the answer fits the wrong certificates")
	}
}

func TestARefusalIsAnErrorThatNamesIt(t *testing.T) {
	_, err := noCache.OCSP(ber.Sequence(ber.Primitive(ber.TagEnumerated, []byte{3})))
	if !errors.Is(err, pkix.ResponseStatus(3)) || !strings.Contains(err.Error(), "tryLater") {
		t.Errorf("got %v", err)
	}
}

func FuzzOCSP(f *testing.F) {
	p := newPKI()
	cert, issuer := parsed(p.Signer), parsed(p.CA.Identity)
	f.Add(p.Signer.OCSP(testpki.StatusOptions{KeepExpired: true}))
	p.CA.NewResponder(testpki.Spec{})
	p.Signer.Revoke(time.Time{}, testpki.KeyCompromise)
	f.Add(p.Signer.OCSP(testpki.StatusOptions{}))
	f.Fuzz(func(t *testing.T, der []byte) {
		o, err := noCache.OCSP(der)
		if err != nil {
			return
		}
		o.Find(cert, issuer)
		o.NamesResponder(issuer)
		if again, err := noCache.OCSP(o.Response()); err != nil || again.Fingerprint != o.Fingerprint {
			t.Errorf("the response does not read back: %v", err)
		}
	})
}
