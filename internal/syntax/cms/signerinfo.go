package cms

import (
	"bytes"
	"errors"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// SignerInfo is one signature or counter-signature.
type SignerInfo struct {
	Element ber.Element
	// Fields are those from version to signature, as written.
	Fields []ber.Element

	Version int
	SID     pkix.CertRef
	Hash    algo.Hash // digestAlgorithm; zero if unknown
	HashOID string
	// Algorithm has Hash filled in where the identifier names only the key type.
	Algorithm algo.Signature
	Signature []byte

	Signed, Unsigned Attributes

	digestAlgorithm, signatureAlgorithm ber.Element
}

// ParseSignerInfo reads a SignerInfo.
func ParseSignerInfo(e ber.Element) (*SignerInfo, error) {
	si := &SignerInfo{Element: e, Fields: make([]ber.Element, 0, 6)}
	r := e.Reader()
	if e.Tag != ber.TagSequence {
		r.Malformed("ber.wrong-tag", e.Tag, "SignerInfo")
	}
	field := func(e ber.Element) ber.Element {
		if e.Present() {
			si.Fields = append(si.Fields, e)
		}
		return e
	}
	si.Version = ber.Decode(r, field(r.Next(ber.TagInteger)), ber.Element.Int)
	si.SID = ber.Decode(r, field(r.Any()), parseSID)
	si.digestAlgorithm = field(r.Next(ber.TagSequence))
	si.Signed = ber.Decode(r, field(r.Optional(ber.Context(0))), ParseAttributes)
	si.signatureAlgorithm = field(r.Next(ber.TagSequence))
	si.Signature = ber.Decode(r, field(r.Next(ber.TagOctetString)), ber.Element.Octets)
	si.Unsigned = ber.Decode(r, r.Optional(ber.Context(1)), ParseAttributes)
	r.End()
	if r.Err() != nil {
		return nil, r.Err()
	}
	si.Hash, si.HashOID = algo.ParseHash(si.digestAlgorithm)
	si.Algorithm = algo.ParseSignature(si.signatureAlgorithm)
	if si.Hash == 0 {
		// Early producers put the signature algorithm in digestAlgorithm.
		si.Hash = algo.ParseSignature(si.digestAlgorithm).Hash
	}
	if si.Algorithm.Hash == 0 && si.Algorithm.Scheme != 0 && !si.Algorithm.Scheme.Pure() {
		si.Algorithm.Hash = si.Hash
	}
	return si, nil
}

func parseSID(e ber.Element) (pkix.CertRef, error) {
	if e.Tag == ber.Context(0) {
		id, err := e.Octets()
		return pkix.CertRef{KeyID: id}, err
	}
	r := e.Reader()
	if e.Tag != ber.TagSequence {
		r.Malformed("ber.wrong-tag", e.Tag, "SignerIdentifier")
	}
	issuer := ber.Decode(r, r.Next(ber.TagSequence), pkix.ParseName)
	ref := pkix.CertRef{Issuer: &issuer, Serial: r.BigInt()}
	r.End()
	return ref, r.Err()
}

// AttributeCount counts the attributes and their values, for holding a file to MaxAttributes.
func (si *SignerInfo) AttributeCount() (n int) {
	for _, set := range [...][]Attribute{si.Signed.List, si.Unsigned.List} {
		for i := range set {
			n += 1 + len(set[i].Values)
		}
	}
	return n
}

// Messages returns what the signature value is over when there are signed
// attributes (RFC 5652 5.4): their bytes as stored, and then their DER form
// if that differs.
func (si *SignerInfo) Messages() []algo.Message {
	if !si.Signed.Element.Present() {
		return nil
	}
	stored := slices.Clone(si.Signed.Element.Raw)
	stored[0] = 0x20 | byte(ber.TagSet)
	messages := []algo.Message{{Bytes: stored}}
	set := si.Signed.Element
	set.Tag = ber.TagSet
	if len(stored) > maxReencoded || isDER(stored, false, 0) {
		return messages
	}
	der, err := set.DER()
	if err == nil && !bytes.Equal(der, stored) {
		messages = append(messages, algo.Message{Bytes: der})
	}
	return messages
}

// maxReencoded is the size above which signed attributes are taken only as stored.
const maxReencoded = 4 << 20

// isDER reports, without allocating, that ber.Element.DER would leave the
// elements in b as they are. That is nearly always so.
func isDER(b []byte, inSet bool, depth int) bool {
	var previous []byte
	var scratch [10]byte
	for len(b) > 0 {
		h, err := ber.ParseHeader(b)
		if err != nil || depth > ber.MaxDepth || h.Length < 0 || h.Length > int64(len(b)-h.Size) ||
			!bytes.Equal(b[:h.Size], ber.AppendHeader(scratch[:0], h.Tag, h.Constructed, h.Length)) {
			return false
		}
		raw := b[:h.Size+int(h.Length)]
		body := raw[h.Size:]
		switch {
		case inSet && bytes.Compare(previous, raw) > 0,
			h.Tag == ber.TagBoolean && len(body) == 1 && body[0] != 0 && body[0] != 0xff,
			h.Constructed && (h.Tag == ber.TagOctetString || !isDER(body, h.Tag == ber.TagSet, depth+1)):
			return false
		}
		previous, b = raw, b[len(raw):]
	}
	return true
}

// Faults that the checks of a SignerInfo wrap.
var (
	ErrContentType         = message.Err("cms.bad-content-type")
	ErrMessageDigest       = message.Err("cms.bad-message-digest")
	ErrAlgorithmProtection = message.Err("cms.bad-algorithm-protection")
	ErrHashesDiffer        = message.Err("cms.hashes-differ")
	ErrDigestDiffers       = message.Err("cms.digest-differs")
)

// CheckContentType compares the content-type attribute with eContentType (RFC
// 5652 11.1). For a counter-signature, which has neither, contentType is empty.
func (si *SignerInfo) CheckContentType(contentType string) error {
	if !si.Signed.Element.Present() {
		if contentType != "" && contentType != OIDData {
			return message.Err("cms.content-type-needed", ErrContentType, contentType)
		}
		return nil
	}
	value, err := si.Signed.One(OIDContentType)
	if err == nil && contentType == "" && !value.Present() {
		return nil
	}
	oid, bad := value.OID()
	if err != nil || bad != nil || value.Tag != ber.TagOID || oid != contentType {
		return ErrContentType
	}
	return nil
}

// MessageDigest returns the value of the one message-digest attribute.
func (si *SignerInfo) MessageDigest() ([]byte, error) {
	value, err := si.Signed.One(OIDMessageDigest)
	digest, bad := value.Octets()
	if err != nil || bad != nil || value.Tag != ber.TagOctetString {
		return nil, ErrMessageDigest
	}
	return digest, nil
}

// CheckHashes demands one hash for the content and the signature (RFC 8933 3).
func (si *SignerInfo) CheckHashes() error {
	if si.Hash != 0 && si.Algorithm.Hash != 0 && si.Hash != si.Algorithm.Hash {
		return message.Err("cms.with-algorithms", ErrHashesDiffer, si.Hash, si.Algorithm)
	}
	return nil
}

// CheckProtection checks any CMSAlgorithmProtection attribute (RFC 6211 3.1).
// It compares meanings, since absent and NULL parameters are the same.
func (si *SignerInfo) CheckProtection() error {
	value, err := si.Signed.One(OIDAlgorithmProtection)
	if err == nil && !value.Present() {
		return nil
	}
	r := value.Reader()
	_, hashOID := algo.ParseHash(r.Next(ber.TagSequence))
	protected, used := algo.ParseSignature(r.Next(ber.Context(1))), algo.ParseSignature(si.signatureAlgorithm)
	for _, s := range []*algo.Signature{&protected, &used} {
		if s.Hash == 0 {
			s.Hash = si.Hash
		}
	}
	r.End()
	if err != nil || r.Err() != nil || hashOID != si.HashOID || protected != used {
		return ErrAlgorithmProtection
	}
	return nil
}

// Verify checks everything that the signer's key vouches for, over content
// that is at hand: attributes, digest and signature value. It does not look at
// signing-certificate attributes.
func (si *SignerInfo) Verify(key *algo.PublicKey, contentType string, content []byte) error {
	return si.VerifyCached(nil, key, contentType, content)
}

// VerifyCached is Verify for a signature that many files share, as a time-stamp over a hash tree is.
func (si *SignerInfo) VerifyCached(cache *pkix.Cache, key *algo.PublicKey, contentType string, content []byte) error {
	if si.Hash == 0 {
		return message.Err("cms.with-digest-algorithm", algo.ErrUnsupported, si.HashOID)
	}
	if err := errors.Join(si.CheckContentType(contentType), si.CheckHashes(), si.CheckProtection()); err != nil {
		return err
	}
	if !si.Signed.Element.Present() {
		return key.Verify(si.Algorithm, algo.Message{Bytes: content}, si.Signature)
	}
	digest, err := si.MessageDigest()
	if err != nil {
		return err
	}
	if !bytes.Equal(digest, si.Hash.Sum(content)) {
		return ErrDigestDiffers
	}
	for _, m := range si.Messages() {
		if err = cache.Verify(key, si.Algorithm, m.Bytes, si.Signature); err == nil {
			break
		}
	}
	return err
}
