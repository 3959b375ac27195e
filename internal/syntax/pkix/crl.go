package pkix

import (
	"math/big"
	"time"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// MaxCRLSize bounds a CRL, at some twenty million entries.
const MaxCRLSize = 1 << 30

// CRL is a certificate revocation list of version 1 or 2. Its entries stay
// encoded and are searched in place.
type CRL struct {
	Raw []byte
	Signed
	Issuer                 Name
	ThisUpdate, NextUpdate time.Time // the latter is zero if absent
	Number                 *big.Int  // nil if absent
	Base                   *big.Int  // deltaCRLIndicator; nil for a complete CRL
	AuthorityKeyID         []byte
	Scope                  Scope
	DeltaPoints            []DistributionPoint // freshestCRL
	IssuerURLs             []string            // where its signer's certificate is
	// ExpiredCertsOnCRL, if set, promises that certificates that expired then or later stay listed.
	ExpiredCertsOnCRL time.Time
	// Unprocessed lists the extensions, of the CRL or of any entry, that bar its use.
	Unprocessed []string

	entries entries
}

// Scope is the issuingDistributionPoint of RFC 5280 5.2.5. Without one, a CRL
// covers all of its issuer's certificates for all reasons.
type Scope struct {
	Raw                                   []byte // nil if absent
	Names                                 []GeneralName
	OnlyUsers, OnlyCAs, OnlyAttributeCert bool
	Reasons                               Reasons
	Indirect                              bool
}

// CRLReason values that change how an entry is read.
const (
	CertificateHold = 6
	RemoveFromCRL   = 8
)

// Revocation is what a CRL entry or an OCSP response says of a revoked certificate.
type Revocation struct {
	Time       time.Time
	Invalidity time.Time // zero if absent
	Reason     int
}

// Since returns the time from which the certificate is not to be relied on.
func (v Revocation) Since() time.Time {
	if !v.Invalidity.IsZero() && v.Invalidity.Before(v.Time) {
		return v.Invalidity
	}
	return v.Time
}

func parseCRL(e ber.Element, id Fingerprint) (*CRL, error) {
	if len(e.Raw) > MaxCRLSize {
		return nil, limit.Exceeded("limit.crl-size", MaxCRLSize)
	}
	l := &CRL{Raw: e.Raw, Scope: Scope{Reasons: AllReasons}}
	outer := e.Reader()
	var r *ber.Reader
	l.Signed, r = readSigned(outer, id)
	outer.End()

	r.Optional(ber.TagInteger) // version
	l.readInnerAlgorithm(r)
	l.Issuer = readName(r)
	l.ThisUpdate = r.Time()
	if r.Peek(ber.TagUTCTime) || r.Peek(ber.TagGeneralizedTime) {
		l.NextUpdate = r.Time()
	}
	list := r.Optional(ber.TagSequence)
	extensions := readExtensions(r.Tagged(0))
	r.End()
	if r.Err() != nil {
		return nil, r.Err()
	}
	var err error
	l.Unprocessed, err = applyExtensions(extensions, l.readExtension)
	if err != nil {
		return nil, err
	}
	critical, err := l.entries.check(list)
	if critical != "" {
		l.Unprocessed = append(l.Unprocessed, critical)
	}
	if len(l.entries.issuers) > 0 && !l.Scope.Indirect {
		l.Unprocessed = append(l.Unprocessed, oidCertificateIssuer)
	}
	return l, err
}

func (l *CRL) readExtension(x Extension, r *ber.Reader) treatment {
	switch x.OID {
	case oidDeltaCRLIndicator:
		l.Base = r.BigInt()
		return restrictive
	case oidIssuingDistributionPoint:
		l.Scope = readScope(r.Sequence(), l.Issuer)
		l.Scope.Raw = x.Value
		return restrictive
	case oidCRLNumber:
		l.Number = r.BigInt()
	case oidAuthorityKeyID:
		l.AuthorityKeyID = readAuthorityKeyID(r)
	case oidFreshestCRL:
		l.DeltaPoints = readDistributionPoints(r, l.Issuer)
	case oidExpiredCertsOnCRL:
		l.ExpiredCertsOnCRL = r.Time()
	case oidAuthorityInfoAccess:
		_, l.IssuerURLs = readAuthorityInfoAccess(r.Sequence())
	case oidIssuerAltName:
	default:
		return unknown
	}
	return informative
}

func readScope(r *ber.Reader, issuer Name) (s Scope) {
	flag := func(n int) bool { return ber.Decode(r, r.Optional(ber.Context(n)), ber.Element.Bool) }
	s.Names = readDistributionPointName(r.Tagged(0), issuer)
	s.OnlyUsers, s.OnlyCAs = flag(1), flag(2)
	s.Reasons = readReasons(r, 3)
	s.Indirect, s.OnlyAttributeCert = flag(4), flag(5)
	r.End()
	return s
}

// Len returns the number of entries.
func (l *CRL) Len() int { return l.entries.count }

// Find returns the entry for cert, or nil. Of several it returns the gravest.
// It does not check that the CRL's scope includes cert. An error means that
// cert's serial number is listed in an entry that cannot be read.
func (l *CRL) Find(cert *Certificate) (*Revocation, error) {
	var found *Revocation
	offsets := l.entries.locate(trimInteger(cert.serial))
	if len(offsets) > MaxRepeatedSerial {
		return nil, limit.Exceeded("limit.crl-duplicates", MaxRepeatedSerial)
	}
	for _, offset := range offsets {
		issuers, err := l.entries.issuerAt(offset)
		if err != nil {
			return nil, err
		}
		if issuers == nil && !l.Issuer.Equal(cert.Issuer) || issuers != nil && !HasDirectory(issuers, cert.Issuer) {
			continue
		}
		entry, err := l.entries.read(offset)
		if err != nil {
			return nil, err
		}
		if found == nil || entry.Graver(*found) {
			found = &entry.Revocation
		}
	}
	return found, nil
}

// Graver reports whether v is to be believed before other: a final revocation
// before a hold, a hold before its removal, and otherwise the earlier.
func (v Revocation) Graver(other Revocation) bool {
	a, b := v.finality(), other.finality()
	if a != b {
		return a > b
	}
	return v.Since().Before(other.Since())
}

func (v Revocation) finality() int {
	switch v.Reason {
	case RemoveFromCRL:
		return 0
	case CertificateHold:
		return 1
	}
	return 2
}
