// Package pkix parses certificates, CRLs and OCSP responses. It keeps their
// bytes, tolerates what real issuers get wrong, and judges nothing.
package pkix

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math/big"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// MaxCertificateSize bounds a certificate, and with it every list inside one.
const MaxCertificateSize = 256 << 10

// Fingerprint is the SHA-256 of an object's bytes, and its identity.
type Fingerprint [32]byte

// Signed is the envelope that certificates, CRLs and OCSP responses share.
type Signed struct {
	Fingerprint Fingerprint
	TBS         []byte
	Algorithm   algo.Signature // with which the issuer signed it
	Signature   []byte
}

// readSigned reads the three fields of the envelope and steps into the first.
func readSigned(r *ber.Reader, id Fingerprint) (Signed, *ber.Reader) {
	tbs := r.Next(ber.TagSequence)
	s := Signed{Fingerprint: id, TBS: tbs.Raw, Algorithm: algo.ParseSignature(r.Next(ber.TagSequence))}
	bits := r.Bits()
	if bits.BitLength%8 == 0 {
		s.Signature = bits.Bytes
	}
	return s, r.Into(tbs)
}

// readInnerAlgorithm reads the signed copy of the algorithm, which must agree
// with the unsigned one (RFC 5280 4.1.1.2).
func (s *Signed) readInnerAlgorithm(r *ber.Reader) {
	if algo.ParseSignature(r.Next(ber.TagSequence)) != s.Algorithm {
		s.Algorithm = algo.Signature{Unknown: "two different algorithm identifiers"}
	}
}

// Absent is the value of a count that a certificate does not state.
const Absent = -1

// Certificate is an X.509 certificate. It is not changed after parsing.
type Certificate struct {
	Raw []byte
	Signed
	Version             int // 1 to 3
	Serial              *big.Int
	Issuer, Subject     Name
	NotBefore, NotAfter time.Time
	Key                 *algo.PublicKey
	KeyBits             []byte // the subjectPublicKey alone, which OCSP hashes

	Extensions []Extension
	// Unprocessed lists the extensions that bar the certificate from a path:
	// unknown critical ones, and unreadable ones that are critical or restrict its use.
	Unprocessed []string

	SubjectKeyID, AuthorityKeyID []byte
	KeyUsage                     KeyUsage
	HasKeyUsage                  bool
	ExtKeyUsage                  []string
	ExtKeyUsageCritical          bool
	IsCA                         bool
	MaxPathLength                int // or Absent
	AltNames, IssuerAltNames     []GeneralName
	NameConstraints              NameConstraints
	PolicyMappings               []PolicyMapping
	// The skip counts of RFC 5280 4.2.1.11 and 4.2.1.14, or Absent.
	RequireExplicitPolicy, InhibitPolicyMapping, InhibitAnyPolicy int

	OCSPURLs, IssuerURLs []string
	DistributionPoints   []DistributionPoint
	DeltaPoints          []DistributionPoint // freshestCRL
	OCSPNoCheck          bool

	serial   []byte // the contents of the INTEGER as written
	policies []string
	hcRoles  []string
}

func parseCertificate(e ber.Element, id Fingerprint) (*Certificate, error) {
	if len(e.Raw) > MaxCertificateSize {
		return nil, limit.Exceeded("limit.certificate-size", MaxCertificateSize)
	}
	c := &Certificate{
		Raw: e.Raw, Version: 1,
		MaxPathLength: Absent, RequireExplicitPolicy: Absent, InhibitPolicyMapping: Absent, InhibitAnyPolicy: Absent,
	}
	outer := e.Reader()
	var r *ber.Reader
	c.Signed, r = readSigned(outer, id)
	outer.End()

	version := r.Tagged(0)
	if version.More() {
		c.Version = version.Int() + 1
	}
	serial := r.Next(ber.TagInteger)
	c.Serial, c.serial = ber.Decode(r, serial, ber.Element.BigInt), serial.Body
	c.readInnerAlgorithm(r)
	c.Issuer = readName(r)
	validity := r.Sequence()
	c.NotBefore, c.NotAfter = validity.Time(), validity.Time()
	c.Subject = readName(r)
	spki := r.Next(ber.TagSequence)
	key := r.Into(spki)
	key.Next(ber.TagSequence)
	c.KeyBits = key.Bits().Bytes
	r.Optional(ber.Context(1)) // issuerUniqueID
	r.Optional(ber.Context(2)) // subjectUniqueID
	c.Extensions = readExtensions(r.Tagged(3))
	r.End()
	if r.Err() != nil {
		return nil, r.Err()
	}
	c.Key = algo.ParsePublicKey(spki.Raw)
	var err error
	c.Unprocessed, err = applyExtensions(c.Extensions, c.readExtension)
	return c, err
}

// String names the certificate briefly, for messages.
func (c *Certificate) String() string {
	name := c.Subject.Short()
	if name != "" {
		return name
	}
	if len(c.AltNames) > 0 {
		return c.AltNames[0].String()
	}
	return fmt.Sprintf("serial number %x", c.Serial)
}

// Policies returns the identifiers of the certificate policies.
func (c *Certificate) Policies() []string { return slices.Clip(c.policies) }

// HCRoles returns the healthcare roles of ISO 17090, as the certificate spells them.
func (c *Certificate) HCRoles() []string { return slices.Clip(c.hcRoles) }

// LocalName returns the holder's name in their own script, which Japanese
// issuers put into a directoryName of subjectAltName. It is "" if there is none.
func (c *Certificate) LocalName() string {
	for _, name := range c.AltNames {
		if name.Form == DirectoryName {
			return name.Directory.Short()
		}
	}
	return ""
}

// SelfIssued reports whether the subject and the issuer have the same name.
func (c *Certificate) SelfIssued() bool { return c.Subject.Equal(c.Issuer) }

// SelfSigned reports whether the certificate is self-issued and its own key verifies it.
func (c *Certificate) SelfSigned() bool { return c.SelfIssued() && c.verify(c.Key) == nil }

func (s *Signed) verify(key *algo.PublicKey) error {
	return key.Verify(s.Algorithm, algo.Message{Bytes: s.TBS}, s.Signature)
}

// SameSubjectAndKey reports whether both certificates stand for one entity with one key.
func (c *Certificate) SameSubjectAndKey(other *Certificate) bool {
	return c.Subject.Equal(other.Subject) && bytes.Equal(c.KeyBits, other.KeyBits)
}

// Allows reports whether the key may be used for any of the purposes, as it
// may for all of them when there is no keyUsage.
func (c *Certificate) Allows(usage KeyUsage) bool { return !c.HasKeyUsage || c.KeyUsage&usage != 0 }

func fingerprint(b []byte) Fingerprint { return sha256.Sum256(b) }
