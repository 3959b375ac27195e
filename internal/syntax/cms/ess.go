package cms

import (
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// SigningCertificate is one value of a signing-certificate attribute.
type SigningCertificate struct {
	OID  string
	Name string // such as "signing-certificate-v2"
	// Refs is never empty. Its first entry is the signer's certificate (RFC 5035 5.4).
	Refs []pkix.CertRef
}

// SigningCertificates reads the signed attributes that name the signer's
// certificate: those of RFC 2634, RFC 5035 and RFC 3126.
func (si *SignerInfo) SigningCertificates() ([]SigningCertificate, error) {
	var all []SigningCertificate
	count := 0
	for _, kind := range [...]struct {
		oid, name string
		parse     func(ber.Element) (pkix.CertRef, error)
	}{
		{OIDSigningCertificate, "signing-certificate", ParseOtherCertID},
		{OIDSigningCertificateV2, "signing-certificate-v2", parseCertIDv2},
		{OIDOtherSigningCertificate, "other-signing-certificate", ParseOtherCertID},
	} {
		for _, value := range si.Signed.Values(kind.oid) {
			attr := SigningCertificate{OID: kind.oid, Name: kind.name}
			r := value.Reader()
			for _, id := range Members(r.Sequence()) {
				attr.Refs = append(attr.Refs, ber.Decode(r, id, kind.parse))
			}
			count += len(attr.Refs)
			if count > MaxMembers {
				r.Fail(limit.Exceeded("limit.cms-certificate-references", MaxMembers))
			} else if len(attr.Refs) == 0 {
				r.Malformed("cms.no-certificate-named")
			}
			if r.Err() != nil {
				return nil, message.Err("cms.in-attribute", kind.name, r.Err())
			}
			all = append(all, attr)
		}
	}
	return all, nil
}

// ParseOtherCertID reads an OtherCertID (RFC 5126 5.7.3.3), of which an
// ESSCertID is the SHA-1 case.
func ParseOtherCertID(e ber.Element) (pkix.CertRef, error) {
	r := e.Reader()
	h, digest := ReadOtherHash(r)
	return readCertID(r, h, digest)
}

func parseCertIDv2(e ber.Element) (pkix.CertRef, error) {
	r, h := e.Reader(), algo.SHA256
	id := r.Optional(ber.TagSequence)
	if id.Present() {
		h, _ = algo.ParseHash(id)
	}
	return readCertID(r, h, r.Octets())
}

func readCertID(r *ber.Reader, h algo.Hash, digest []byte) (pkix.CertRef, error) {
	if len(digest) == 0 {
		r.Malformed("cms.empty-certificate-digest")
	}
	ref := pkix.CertRef{Hash: h, Digest: digest}
	issuerSerial := r.Optional(ber.TagSequence)
	if issuerSerial.Present() {
		fields := r.Into(issuerSerial)
		for names := fields.Sequence(); names.More(); {
			name := names.Any()
			if name.Tag == ber.Context(4) && ref.Issuer == nil {
				issuer := ber.Decode(r, r.Into(name).Next(ber.TagSequence), pkix.ParseName)
				ref.Issuer = &issuer
			}
		}
		ref.Serial = fields.BigInt()
	}
	r.End()
	return ref, r.Err()
}

// ReadOtherHash reads an OtherHash: a bare SHA-1 value, or an algorithm and a value.
func ReadOtherHash(r *ber.Reader) (algo.Hash, []byte) {
	if r.Peek(ber.TagOctetString) {
		return algo.SHA1, r.Octets()
	}
	fields := r.Sequence()
	h, _ := algo.ParseHash(fields.Next(ber.TagSequence))
	return h, fields.Octets()
}

// NewSigningCertificate builds the attribute that names the signer's
// certificate: signing-certificate for SHA-1, and version 2 otherwise.
func NewSigningCertificate(cert *pkix.Certificate, h algo.Hash) []byte {
	oid, id := OIDSigningCertificateV2, h.Identifier()
	switch h {
	case algo.SHA1:
		oid, id = OIDSigningCertificate, nil
	case algo.SHA256:
		id = nil // the DEFAULT
	}
	certID := ber.Sequence(id, ber.OctetString(h.Sum(cert.Raw)), cert.IssuerSerial())
	return NewAttribute(oid, ber.Sequence(ber.Sequence(certID)))
}
