package testpki

import (
	"cmp"
	"crypto"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"fmt"
	"strings"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// Identity is a key with its certificate.
type Identity struct {
	// Certificate is the parsed certificate. If crypto/x509 refuses an odd one,
	// it is the template, with Raw, RawSubject and RawSubjectPublicKeyInfo set.
	Certificate *x509.Certificate
	Key         crypto.Signer
	Issuer      *CA // nil for a root

	pki     *PKI
	role    role
	label   string // unique in the PKI; names its addresses
	history []event
}

// Chain returns the DER certificates from the identity's own to the root.
func (id *Identity) Chain() [][]byte {
	chain := [][]byte{id.Certificate.Raw}
	for ca := id.Issuer; ca != nil; ca = ca.Issuer {
		chain = append(chain, ca.Certificate.Raw)
	}
	return chain
}

// CA is a certification authority.
type CA struct {
	*Identity
	CertURL, CRLURL, OCSPURL string
	// Serves shapes the CRLs and OCSP responses that are given out at those addresses.
	Serves StatusOptions

	issued    []*Identity
	responder *Identity
	lastCRL   struct{ tbs, whole []byte }
}

// NewRoot makes a self-signed CA. [PKI.Roots] includes it from now on.
func (p *PKI) NewRoot(s Spec) *CA { return p.asCA(p.issue(nil, roleRoot, s)) }

// NewCA makes a subordinate CA.
func (ca *CA) NewCA(s Spec) *CA { return ca.pki.asCA(ca.pki.issue(ca, roleCA, s)) }

// NewSigner makes a certificate for signing documents.
func (ca *CA) NewSigner(s Spec) *Identity { return ca.pki.issue(ca, roleSigner, s) }

// NewResponder makes a delegated responder, which signs the CA's OCSP responses
// from now on. Until there is one, the CA signs them itself.
func (ca *CA) NewResponder(s Spec) *Identity { return ca.pki.issue(ca, roleResponder, s) }

// CrossCertify certifies another CA's name and key, so that what that CA issues
// has a path through this one too. The Name and Key of s are not used.
func (ca *CA) CrossCertify(other *CA, s Spec) *Identity {
	edit := s.Edit
	s.Name, s.Key = other.Certificate.Subject.CommonName, other.Key
	s.Edit = func(t *x509.Certificate) {
		t.RawSubject, t.SubjectKeyId = other.Certificate.RawSubject, other.Certificate.SubjectKeyId
		if edit != nil {
			edit(t)
		}
	}
	return ca.pki.issue(ca, roleCross, s)
}

func (p *PKI) asCA(id *Identity) *CA {
	ca := &CA{Identity: id}
	ca.CertURL = p.route("/"+id.label+".cer", service{"application/pkix-cert", func([]byte) []byte { return id.Certificate.Raw }})
	ca.CRLURL = p.route("/"+id.label+".crl", service{"application/pkix-crl", func([]byte) []byte { return ca.CRL(ca.Serves) }})
	ca.OCSPURL = p.route(ocspPath+id.label, service{"application/ocsp-response", ca.answer})
	return ca
}

func (p *PKI) issue(issuer *CA, r role, s Spec) *Identity {
	if s.Key == nil {
		s.Key = NewKey(P256)
	}
	id := &Identity{Key: s.Key, Issuer: issuer, pki: p, role: r, label: p.newLabel(cmp.Or(s.Name, string(r)), r)}
	s.Name = cmp.Or(s.Name, "Test "+id.label)
	spki := must(algo.NewPublicKey(s.Key.Public())).Raw
	t := s.template(r, p.Clock.Now())
	t.SubjectKeyId = keyID(spki)
	parent, parentKey := t, s.Key
	if issuer != nil {
		issuer.addAddresses(t, r, s.Revocation)
		parent, parentKey = issuer.Certificate, issuer.Key
	}
	if s.Edit != nil {
		s.Edit(t)
	}
	id.Certificate = certify(t, spki, parent, parentKey, algorithm(parentKey, s.Hash, s.PSS))
	p.enrol(id)
	return id
}

func (p *PKI) enrol(id *Identity) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.members = append(p.members, id)
	if id.Issuer != nil {
		id.Issuer.issued = append(id.Issuer.issued, id)
	}
	if id.role == roleResponder {
		id.Issuer.responder = id
	}
}

// newLabel turns a name into a word for addresses and file names, and reserves it.
func (p *PKI) newLabel(name string, r role) string {
	words := strings.FieldsFunc(strings.ToLower(name), func(c rune) bool { return (c < 'a' || c > 'z') && (c < '0' || c > '9') })
	stem := cmp.Or(strings.Join(words, "-"), string(r))
	p.mu.Lock()
	defer p.mu.Unlock()
	label := stem
	for n := len(p.labels); p.labels[label]; n++ {
		label = fmt.Sprintf("%s-%d", stem, n)
	}
	p.labels[label] = true
	return label
}

func (ca *CA) addAddresses(t *x509.Certificate, r role, sources Revocation) {
	if sources == 0 && r != roleResponder {
		sources = CRLAndOCSP
	}
	t.IssuingCertificateURL = []string{ca.CertURL}
	if sources == CRLAndOCSP || sources == CRLOnly {
		t.CRLDistributionPoints = []string{ca.CRLURL}
	}
	if sources == CRLAndOCSP || sources == OCSPOnly {
		t.OCSPServer = []string{ca.OCSPURL}
	}
}

// certify lets crypto/x509 encode the template under a stand-in key, and then
// puts in the real key and algorithm, many of which that package refuses.
func certify(t *x509.Certificate, spki []byte, parent *x509.Certificate, key crypto.Signer, alg algo.Signature) *x509.Certificate {
	standIn := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	issuer := &x509.Certificate{Subject: parent.Subject, RawSubject: parent.RawSubject, SubjectKeyId: parent.SubjectKeyId}
	t.SignatureAlgorithm = x509.UnknownSignatureAlgorithm
	draft := must(x509.CreateCertificate(rand.Reader, t, issuer, standIn.Public(), standIn))

	const serialField, algorithmField, subjectField, keyField = 1, 2, 5, 6
	var fields [][]byte
	for _, e := range ber.NewReader(draft).Sequence().Sequence().All() {
		fields = append(fields, e.Raw)
	}
	fields[algorithmField], fields[keyField] = alg.Identifier(), spki
	der := signed(key, alg, ber.Sequence(fields...), nil)
	cert, err := x509.ParseCertificate(der)
	if err == nil {
		return cert
	}
	t.Raw, t.RawSubject, t.RawSubjectPublicKeyInfo = der, fields[subjectField], spki
	t.SerialNumber = ber.NewReader(fields[serialField]).BigInt()
	return t
}
