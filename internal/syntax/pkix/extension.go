package pkix

import (
	"bytes"
	"slices"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// Identifiers that other packages compare with.
const (
	OIDBasicConstraints = "2.5.29.19"
	OIDAnyPolicy        = "2.5.29.32.0"
	OIDAnyExtKeyUsage   = "2.5.29.37.0"
	OIDTimeStamping     = "1.3.6.1.5.5.7.3.8"
	OIDOCSPSigning      = "1.3.6.1.5.5.7.3.9"
)

const (
	oidSubjectDirectoryAttributes = "2.5.29.9"
	oidSubjectKeyID               = "2.5.29.14"
	oidKeyUsage                   = "2.5.29.15"
	oidSubjectAltName             = "2.5.29.17"
	oidIssuerAltName              = "2.5.29.18"
	oidCRLNumber                  = "2.5.29.20"
	oidReasonCode                 = "2.5.29.21"
	oidHoldInstruction            = "2.5.29.23"
	oidInvalidityDate             = "2.5.29.24"
	oidDeltaCRLIndicator          = "2.5.29.27"
	oidIssuingDistributionPoint   = "2.5.29.28"
	oidCertificateIssuer          = "2.5.29.29"
	oidNameConstraints            = "2.5.29.30"
	oidCRLDistributionPoints      = "2.5.29.31"
	oidCertificatePolicies        = "2.5.29.32"
	oidPolicyMappings             = "2.5.29.33"
	oidAuthorityKeyID             = "2.5.29.35"
	oidPolicyConstraints          = "2.5.29.36"
	oidExtKeyUsage                = "2.5.29.37"
	oidFreshestCRL                = "2.5.29.46"
	oidInhibitAnyPolicy           = "2.5.29.54"
	oidExpiredCertsOnCRL          = "2.5.29.60"
	oidAuthorityInfoAccess        = "1.3.6.1.5.5.7.1.1"
	oidQCStatements               = "1.3.6.1.5.5.7.1.3"
	oidSubjectInfoAccess          = "1.3.6.1.5.5.7.1.11"
	oidOCSP                       = "1.3.6.1.5.5.7.48.1"
	oidOCSPBasic                  = oidOCSP + ".1"
	oidOCSPNonce                  = oidOCSP + ".2"
	oidOCSPCRLID                  = oidOCSP + ".3"
	oidOCSPNoCheck                = oidOCSP + ".5"
	oidOCSPArchiveCutoff          = oidOCSP + ".6"
	oidOCSPExtendedRevoke         = oidOCSP + ".9"
	oidCAIssuers                  = "1.3.6.1.5.5.7.48.2"
	oidCertHash                   = "1.3.36.8.3.13"
	oidHCRole                     = "1.0.17090.0.1"
)

// MaxExtensions bounds one list of extensions.
const MaxExtensions = 256

// Extension is one extension, with its value still encoded.
type Extension struct {
	OID      string
	Critical bool
	Value    []byte
}

// ParseExtensions reads the children of e, whatever its tag, as extensions.
func ParseExtensions(e ber.Element) ([]Extension, error) {
	var list []Extension
	r := e.Reader()
	for r.More() {
		if len(list) == MaxExtensions {
			return nil, limit.Exceeded("limit.extensions", MaxExtensions)
		}
		x := r.Sequence()
		list = append(list, Extension{x.OID(), x.Flag(), x.Octets()})
		x.End()
	}
	return list, r.Err()
}

// readExtensions reads an optional Extensions.
func readExtensions(r *ber.Reader) []Extension {
	return ber.Decode(r, r.Optional(ber.TagSequence), ParseExtensions)
}

// treatment says what follows when an extension cannot be read.
type treatment int

const (
	unknown     treatment = iota
	informative           // it can be done without, unless it is critical
	restrictive           // passing over it would widen what the object is good for
)

// applyExtensions gives each value to read, and returns the identifiers of
// those that must not be passed over but were not understood. Two different
// values for one identifier count as unreadable. The only error is a limit.
func applyExtensions(list []Extension, read func(Extension, *ber.Reader) treatment) (unprocessed []string, err error) {
	for i, x := range list {
		r := ber.NewReader(x.Value)
		j := slices.IndexFunc(list[:i], func(y Extension) bool { return y.OID == x.OID })
		if j >= 0 {
			if list[j].Critical == x.Critical && bytes.Equal(list[j].Value, x.Value) {
				continue
			}
			r.Malformed("pkix.extension-repeated")
		}
		t := read(x, r)
		if limit.Is(r.Err()) {
			return nil, r.Err()
		}
		unread := t == unknown || r.Err() != nil
		if unread && (x.Critical || t == restrictive) {
			unprocessed = append(unprocessed, x.OID)
		}
	}
	return unprocessed, nil
}

// KeyUsage is a set of the bits of RFC 5280 4.2.1.3.
type KeyUsage uint16

// The key usages, in the order of their bits.
const (
	DigitalSignature KeyUsage = 1 << iota
	NonRepudiation
	KeyEncipherment
	DataEncipherment
	KeyAgreement
	KeyCertSign
	CRLSign
	EncipherOnly
	DecipherOnly
)

// namedBits turns a BIT STRING into a set in which bit n has the value 1<<n.
func namedBits(bits ber.Bits) (set uint16) {
	for n := range 9 {
		set |= uint16(bits.At(n)) << n
	}
	return set
}

// PolicyMapping declares a policy of the subject's domain equal to one of the issuer's.
type PolicyMapping struct{ Issuer, Subject string }

func (c *Certificate) readExtension(x Extension, r *ber.Reader) treatment {
	switch x.OID {
	case oidKeyUsage:
		c.HasKeyUsage, c.KeyUsage = true, KeyUsage(namedBits(r.Bits()))
	case oidExtKeyUsage:
		c.ExtKeyUsageCritical = x.Critical
		for list := r.Sequence(); list.More(); {
			c.ExtKeyUsage = append(c.ExtKeyUsage, list.OID())
		}
	case OIDBasicConstraints:
		s := r.Sequence()
		c.IsCA, c.MaxPathLength = s.Flag(), readCount(s, s.Optional(ber.TagInteger))
		s.End()
	case oidNameConstraints:
		c.NameConstraints = ber.Decode(r, r.Next(ber.TagSequence), ParseNameConstraints)
	case oidPolicyMappings:
		for list := r.Sequence(); list.More(); {
			pair := list.Sequence()
			c.PolicyMappings = append(c.PolicyMappings, PolicyMapping{pair.OID(), pair.OID()})
		}
	case oidPolicyConstraints:
		s := r.Sequence()
		c.RequireExplicitPolicy = readCount(s, s.Optional(ber.Context(0)))
		c.InhibitPolicyMapping = readCount(s, s.Optional(ber.Context(1)))
		s.End()
	case oidInhibitAnyPolicy:
		c.InhibitAnyPolicy = readCount(r, r.Next(ber.TagInteger))
	default:
		return c.readInformativeExtension(x, r)
	}
	return restrictive
}

func (c *Certificate) readInformativeExtension(x Extension, r *ber.Reader) treatment {
	switch x.OID {
	case oidSubjectKeyID:
		c.SubjectKeyID = r.Octets()
	case oidAuthorityKeyID:
		c.AuthorityKeyID = readAuthorityKeyID(r)
	case oidSubjectAltName:
		c.AltNames = readGeneralNames(r)
		if r.Err() != nil {
			c.AltNames = []GeneralName{{Form: UnreadableName, Value: x.Value}}
		}
	case oidIssuerAltName:
		c.IssuerAltNames = readGeneralNames(r)
	case oidCertificatePolicies:
		for list := r.Sequence(); list.More(); {
			policy := list.Sequence().OID()
			if policy != "" {
				c.policies = append(c.policies, policy)
			}
		}
	case oidCRLDistributionPoints:
		c.DistributionPoints = readDistributionPoints(r, c.Issuer)
	case oidFreshestCRL:
		c.DeltaPoints = readDistributionPoints(r, c.Issuer)
	case oidAuthorityInfoAccess:
		c.OCSPURLs, c.IssuerURLs = readAuthorityInfoAccess(r.Sequence())
	case oidSubjectDirectoryAttributes:
		c.hcRoles = readHCRoles(r.Sequence())
	case oidOCSPNoCheck:
		c.OCSPNoCheck = true
	case oidSubjectInfoAccess, oidQCStatements: // they ask nothing of a verifier
	default:
		return unknown
	}
	return informative
}

// readCount decodes an optional INTEGER (0..MAX).
func readCount(r *ber.Reader, e ber.Element) int {
	if !e.Present() {
		return Absent
	}
	n := ber.Decode(r, e, ber.Element.Int)
	if n < 0 {
		r.Malformed("pkix.negative-count")
	}
	return n
}

func readAuthorityKeyID(r *ber.Reader) []byte {
	return ber.Decode(r, r.Sequence().Optional(ber.Context(0)), ber.Element.Octets)
}

func readAuthorityInfoAccess(list *ber.Reader) (responders, issuers []string) {
	for list.More() {
		access := list.Sequence()
		method, location := access.OID(), readGeneralName(access)
		switch {
		case location.Form != URI:
		case method == oidOCSP:
			responders = append(responders, string(location.Value))
		case method == oidCAIssuers:
			issuers = append(issuers, string(location.Value))
		}
	}
	return responders, issuers
}

// readHCRoles finds the hcRole attribute of ISO 17090-2 among
// SubjectDirectoryAttributes. Each of its values is a SET OF HCActor.
func readHCRoles(attributes *ber.Reader) (roles []string) {
	for attributes.More() {
		attribute := attributes.Sequence()
		if attribute.OID() != oidHCRole {
			continue
		}
		for values := attribute.Set(); values.More(); {
			for actors := values.Set(); actors.More(); {
				role := readCodedData(actors.Sequence().Tagged(0))
				if role != "" {
					roles = append(roles, role)
				}
			}
		}
	}
	return roles
}

// readCodedData returns the free text of an optional CodedData, or else its code.
func readCodedData(r *ber.Reader) (text string) {
	if !r.More() {
		return ""
	}
	for fields := r.Set(); fields.More(); {
		field := fields.Any()
		if field.Tag == ber.Context(2) || field.Tag == ber.Context(1) && text == "" {
			text = fields.Into(field).Text()
		}
	}
	return text
}
