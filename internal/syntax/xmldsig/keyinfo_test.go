package xmldsig

import (
	"crypto/rand"
	"crypto/x509"
	name "crypto/x509/pkix"
	"math/big"
	"testing"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

func certificate(subject, issuer string) *pkix.Certificate {
	template := &x509.Certificate{SerialNumber: big.NewInt(77), Subject: name.Name{CommonName: subject}, SubjectKeyId: []byte(subject)}
	parent := &x509.Certificate{Subject: name.Name{CommonName: issuer}}
	return must(pkix.NewCache().Certificate(must(x509.CreateCertificate(rand.Reader, template, parent, privateKey.Public(), privateKey))))
}

func TestEveryFormOfKeyInfoLeadsToTheSigner(t *testing.T) {
	root, signer := certificate("root", "root"), certificate("signer", "root")
	keyInfo := func(markup string) string { return DS.Element("KeyInfo", markup, "xmlns:n", Namespace11) }
	x509Data := func(markup string) string { return keyInfo(DS.Element("X509Data", markup)) }
	for _, markup := range []string{
		DS.KeyInfo("", []*pkix.Certificate{root, signer}),
		x509Data(DS.Element("X509IssuerSerial", DS.Element("X509IssuerName", "\n CN=root\n")+DS.Element("X509SerialNumber", " 77 "))),
		x509Data(DS.Element("X509SubjectName", "CN=signer")),
		x509Data(DS.Element("X509SKI", b64([]byte("signer")))),
		x509Data(Writer("n").Element("X509Digest", b64(algo.SHA512.Sum(signer.Raw)), "Algorithm", algo.SHA512.URI())),
		keyInfo(`<n:KeyInfoReference URI="#k"/>`) + DS.Element("Object", DS.KeyInfo("k", []*pkix.Certificate{signer})),
		keyInfo(DS.Element("RetrievalMethod", DS.Element("Transforms", DS.Transform(AlgorithmBase64)), "URI", "#k", "Type", Namespace+"rawX509Certificate")) +
			DS.Element("Object", b64(signer.Raw), "Id", "k"),
	} {
		s := load(template(ref(""), markup), Files{})
		if candidates := s.Keys.Candidates(); len(s.Findings) > 0 || len(candidates) == 0 || !candidates[0].Matches(signer) || candidates[0].Matches(certificate("other", "another")) {
			t.Errorf("%.200s: got %v, %v", markup, candidates, s.Findings)
		}
		if len(s.Objects) > 0 && !s.Keys.Inline.Empty() {
			t.Errorf("%.200s: a certificate elsewhere counts as inside KeyInfo", markup)
		}
	}
}
