package testpki

import (
	"crypto"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"time"

	"github.com/longsig/longsig/internal/syntax/ber"
)

// Spec describes a certificate. Every field has a default.
type Spec struct {
	Name      string // the common name
	LocalName string // a name in Japanese, kept in subjectAltName as HPKI does

	// NotBefore defaults to a day before the clock's reading. NotAfter defaults
	// to 50 years after the reading for a root, 20 for a CA, 10 for a time-stamp
	// authority or a responder, and 2 for a signer.
	NotBefore, NotAfter time.Time

	Key  crypto.Signer // the subject's; nil makes a P-256 key
	Hash crypto.Hash   // with which the issuer signs; zero means SHA-256
	PSS  bool          // whether an issuer with an RSA key signs with RSA-PSS

	// Policies are certificate policies, in dotted form, such as [HPKIPolicy].
	// A CA under another asserts anyPolicy by default.
	Policies []string
	// HCRole is a role of ISO 17090, such as "Medical Doctor". As on an HPKI
	// card, non-repudiation is then the only key usage.
	HCRole string

	Revocation Revocation

	// Edit may change the template before it is signed, to make an odd
	// certificate. The key and the signature algorithm are not taken from it.
	Edit func(*x509.Certificate)
}

// The certificate policies of Japan's healthcare PKI for signing.
const (
	HPKIPolicy     = "1.2.392.100495.1.5.1.1.3.1"
	HPKITestPolicy = "1.2.392.100495.1.5.1.1.0.1"
)

// Revocation says which sources of its status a certificate names.
type Revocation int

// The zero Revocation means CRLAndOCSP, except for a responder, whose
// certificate then names no source and carries id-pkix-ocsp-nocheck.
const (
	CRLAndOCSP Revocation = iota + 1
	CRLOnly
	OCSPOnly
	NoRevocation
)

const (
	oidAnyPolicy    = "2.5.29.32.0"
	oidTimeStamping = "1.3.6.1.5.5.7.3.8"
	oidHCRole       = "1.0.17090.0.1"
	oidHCRoleScheme = "1.2.392.100495.1.6.1.1"
)

// role is what a certificate is for. The values are stored by Save.
type role string

const (
	roleRoot      role = "root"
	roleCA        role = "ca"
	roleCross     role = "cross"
	roleSigner    role = "signer"
	roleTSA       role = "tsa"
	roleResponder role = "responder"
)

func (r role) years() int {
	switch r {
	case roleRoot:
		return 50
	case roleCA, roleCross:
		return 20
	case roleSigner:
		return 2
	}
	return 10
}

// template returns all of a certificate that does not depend on its issuer.
func (s Spec) template(r role, now time.Time) *x509.Certificate {
	t := &x509.Certificate{
		Subject:               pkix.Name{Country: []string{"JP"}, Organization: []string{"longsig test PKI"}, CommonName: s.Name},
		NotBefore:             s.NotBefore,
		NotAfter:              s.NotAfter,
		BasicConstraintsValid: true,
	}
	if t.NotBefore.IsZero() {
		t.NotBefore = now.AddDate(0, 0, -1)
	}
	if t.NotAfter.IsZero() {
		t.NotAfter = now.AddDate(r.years(), 0, 0)
	}
	s.addPurpose(t, r)
	if s.Policies == nil && t.IsCA && r != roleRoot {
		s.Policies = []string{oidAnyPolicy}
	}
	for _, policy := range s.Policies {
		t.Policies = append(t.Policies, must(x509.ParseOID(policy)))
	}
	if s.LocalName != "" {
		name := pkix.Name{Country: []string{"JP"}, CommonName: s.LocalName}
		addExtension(t, false, ber.Sequence(ber.Tagged(4, must(asn1.Marshal(name.ToRDNSequence())))), 2, 5, 29, 17)
	}
	if s.HCRole != "" {
		t.KeyUsage = x509.KeyUsageContentCommitment
		coded := ber.SetOf(ber.Tagged(0, ber.OID(oidHCRoleScheme)), ber.Tagged(2, ber.UTF8String(s.HCRole)))
		actors := ber.SetOf(ber.Sequence(ber.Tagged(0, coded)))
		addExtension(t, false, ber.Sequence(ber.Sequence(ber.OID(oidHCRole), ber.SetOf(actors))), 2, 5, 29, 9)
	}
	return t
}

func (s Spec) addPurpose(t *x509.Certificate, r role) {
	t.KeyUsage = x509.KeyUsageDigitalSignature | x509.KeyUsageContentCommitment
	switch r {
	case roleRoot, roleCA, roleCross:
		t.IsCA = true
		t.KeyUsage = x509.KeyUsageCertSign | x509.KeyUsageCRLSign | x509.KeyUsageDigitalSignature
	case roleTSA:
		// RFC 3161 2.3 wants it critical, which the ExtKeyUsage field cannot say.
		addExtension(t, true, ber.Sequence(ber.OID(oidTimeStamping)), 2, 5, 29, 37)
	case roleResponder:
		t.KeyUsage = x509.KeyUsageDigitalSignature
		t.ExtKeyUsage = []x509.ExtKeyUsage{x509.ExtKeyUsageOCSPSigning}
		if s.Revocation == 0 {
			addExtension(t, false, ber.Null(), 1, 3, 6, 1, 5, 5, 7, 48, 1, 5)
		}
	}
}

func addExtension(t *x509.Certificate, critical bool, value []byte, oid ...int) {
	t.ExtraExtensions = append(t.ExtraExtensions, pkix.Extension{Id: oid, Critical: critical, Value: value})
}
