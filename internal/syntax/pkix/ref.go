package pkix

import (
	"bytes"
	"math/big"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// CertRef points to a certificate. Every part that is set must fit.
type CertRef struct {
	Hash   algo.Hash // zero with a Digest: an unknown algorithm, which fits nothing
	Digest []byte
	Issuer *Name
	Serial *big.Int
	KeyID  []byte
	// Subject is all that some XML signatures give.
	Subject *Name
}

// Matches reports whether r points to c. An empty reference points to nothing.
func (r CertRef) Matches(c *Certificate) bool {
	hasDigest := r.Hash != 0 || r.Digest != nil
	switch {
	case r.Serial != nil && r.Serial.Cmp(c.Serial) != 0,
		r.KeyID != nil && !c.hasKeyID(r.KeyID),
		hasDigest && (r.Hash == 0 || !bytes.Equal(r.Digest, c.digest(r.Hash))),
		r.Subject != nil && !r.Subject.Denotes(c.Subject),
		r.Issuer != nil && !r.Issuer.Denotes(c.Issuer):
		return false
	}
	return hasDigest || r.Issuer != nil || r.Serial != nil || r.KeyID != nil || r.Subject != nil
}

// hasKeyID falls back on the usual derivation (RFC 5280 4.2.1.2) for a
// certificate that states no identifier.
func (c *Certificate) hasKeyID(id []byte) bool {
	if len(c.SubjectKeyID) == 0 {
		return bytes.Equal(id, algo.SHA1.Sum(c.KeyBits))
	}
	return bytes.Equal(id, c.SubjectKeyID)
}

func (c *Certificate) digest(h algo.Hash) []byte {
	if h == algo.SHA256 {
		return bytes.Clone(c.Fingerprint[:])
	}
	return h.Sum(c.Raw)
}

// Ref returns a reference by digest, issuer and serial number.
func (c *Certificate) Ref(h algo.Hash) CertRef {
	return CertRef{Hash: h, Digest: c.digest(h), Issuer: &c.Issuer, Serial: c.Serial}
}

// RawSerial returns the serial number as an INTEGER with the certificate's own contents.
func (c *Certificate) RawSerial() []byte { return ber.Primitive(ber.TagInteger, c.serial) }

// IssuerSerial returns the DER IssuerSerial of RFC 5035, whose issuer is a GeneralNames.
func (c *Certificate) IssuerSerial() []byte {
	return ber.Sequence(ber.Sequence(ber.Tagged(int(DirectoryName), c.Issuer.Raw)), c.RawSerial())
}

// ParseIssuerSerial reads an IssuerSerial of RFC 5035, or an
// IssuerAndSerialNumber of RFC 5652, into the Issuer and Serial of a reference.
func ParseIssuerSerial(der []byte) (CertRef, error) {
	r := ber.NewReader(der).Sequence()
	var ref CertRef
	issuer := r.Next(ber.TagSequence)
	names := r.Into(issuer)
	if !names.More() || names.Peek(ber.TagSet) {
		name := ber.Decode(r, issuer, ParseName)
		ref.Issuer = &name
	} else {
		for names.More() {
			name := readGeneralName(names)
			if name.Form == DirectoryName && ref.Issuer == nil {
				ref.Issuer = &name.Directory
			}
		}
	}
	ref.Serial = r.BigInt()
	if r.Err() != nil {
		return CertRef{}, r.Err()
	}
	return ref, nil
}
