package pkix

import (
	"slices"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/ber"
)

const (
	oidRole       = "2.5.4.72"
	oidNoRevAvail = "2.5.29.56"
)

// AttributeCertificate is an attribute certificate of RFC 5755.
type AttributeCertificate struct {
	// Certificate has the fields that both kinds share, so that a CRL can be
	// fetched for it and searched. It has no subject and no key.
	Certificate
	// The holder is given by its certificate, by its names, or by both.
	HolderCert  CertRef
	HolderNames []GeneralName
	// Roles are the role and hcRole values, and the identifiers of other attributes.
	Roles []string
	// NoRevocation says that its authority publishes no status for it.
	NoRevocation bool
}

// ParseAttributeCertificate reads an AttributeCertificate (RFC 5755 4.1).
func ParseAttributeCertificate(der []byte) (*AttributeCertificate, error) {
	if len(der) > MaxCertificateSize {
		return nil, limit.Exceeded("limit.certificate-size", MaxCertificateSize)
	}
	a := &AttributeCertificate{Certificate: Certificate{Raw: der}}
	var r *ber.Reader
	a.Signed, r = readSigned(ber.NewReader(der).Sequence(), fingerprint(der))
	a.Version = r.Int() + 1
	a.readHolder(r.Sequence())
	a.Issuer = readDirectoryName(r.Into(r.Next(ber.Context(0)))) // v2Form
	a.readInnerAlgorithm(r)
	serial := r.Next(ber.TagInteger)
	a.Serial, a.serial = ber.Decode(r, serial, ber.Element.BigInt), serial.Body
	validity := r.Sequence()
	a.NotBefore, a.NotAfter = validity.Time(), validity.Time()
	a.readAttributes(r, r.Next(ber.TagSequence))
	r.Optional(ber.TagBitString) // issuerUniqueID
	a.Extensions = readExtensions(r)
	r.End()
	if r.Err() != nil {
		return nil, r.Err()
	}
	var err error
	a.Unprocessed, err = applyExtensions(a.Extensions, func(x Extension, r *ber.Reader) treatment {
		if x.OID == oidNoRevAvail {
			a.NoRevocation = true
			return informative
		}
		return a.readInformativeExtension(x, r)
	})
	return a, err
}

// readDirectoryName reads GeneralNames that must be one directoryName (RFC 5755 4.2.2 and 4.2.3).
func readDirectoryName(r *ber.Reader) Name {
	names := readGeneralNames(r)
	if len(names) != 1 || names[0].Form != DirectoryName {
		r.Malformed("pkix.issuer-not-one-name")
		return Name{}
	}
	return names[0].Directory
}

func (a *AttributeCertificate) readHolder(r *ber.Reader) {
	base := r.Tagged(0)
	if base.More() {
		issuer := readDirectoryName(base)
		a.HolderCert = CertRef{Issuer: &issuer, Serial: base.BigInt()}
	}
	a.HolderNames = ber.Decode(r, r.Optional(ber.Context(1)), ParseGeneralNames)
}

func (a *AttributeCertificate) readAttributes(r *ber.Reader, attributes ber.Element) {
	a.Roles = readHCRoles(r.Into(attributes))
	for list := r.Into(attributes); list.More(); {
		attribute := list.Sequence()
		oid := attribute.OID()
		switch oid {
		case oidHCRole:
		case oidRole:
			for values := attribute.Set(); values.More(); {
				role := values.Sequence()
				role.Optional(ber.Context(0)) // roleAuthority
				a.Roles = append(a.Roles, ber.Decode(role, role.Tagged(1).Any(), ParseGeneralName).String())
			}
		default:
			a.Roles = append(a.Roles, oid)
		}
	}
}

// HeldBy reports whether the holder is the subject of cert. A holder that is
// given by its certificate is that certificate's subject alone.
func (a *AttributeCertificate) HeldBy(cert *Certificate) bool {
	if a.HolderCert.Serial != nil {
		return a.HolderCert.Matches(cert)
	}
	return !cert.Subject.Empty() && HasDirectory(a.HolderNames, cert.Subject) ||
		slices.ContainsFunc(cert.AltNames, func(name GeneralName) bool { return slices.ContainsFunc(a.HolderNames, name.Equal) })
}
