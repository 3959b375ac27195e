package cms

import (
	"slices"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// SignedAttributes builds the message that a signer signs: the DER set of
// content-type, message-digest and the further attributes. An empty
// contentType, for a counter-signature, leaves that attribute out.
func SignedAttributes(contentType string, digest []byte, further ...[]byte) []byte {
	all := append(slices.Clip(further), NewAttribute(OIDMessageDigest, ber.OctetString(digest)))
	if contentType != "" {
		all = append(all, NewAttribute(OIDContentType, ber.OID(contentType)))
	}
	return ber.SetOf(all...)
}

// DigestFor returns the digestAlgorithm that goes with a signature algorithm.
// For the pure schemes, RFC 8419 and RFC 9882 name one that every verifier has.
func DigestFor(s algo.Signature) algo.Hash {
	switch {
	case s.Scheme == algo.Ed448:
		return algo.SHAKE256
	case s.Scheme.Pure():
		return algo.SHA512
	}
	return s.Hash
}

// NewAlgorithmProtection builds the attribute of RFC 6211.
func NewAlgorithmProtection(h algo.Hash, s algo.Signature) []byte {
	return NewAttribute(OIDAlgorithmProtection, ber.Sequence(h.Identifier(), retag(1, s.Identifier())))
}

// retag gives a constructed element the implicit tag [n].
func retag(n byte, element []byte) []byte { return slices.Concat([]byte{0xa0 | n}, element[1:]) }

// NewSignerInfo builds a SignerInfo around the result of SignedAttributes and
// the signature over it. The algorithm must have an Identifier.
func NewSignerInfo(cert *pkix.Certificate, h algo.Hash, s algo.Signature, signedAttrs, signature []byte) []byte {
	sid := ber.Sequence(cert.Issuer.Raw, cert.RawSerial())
	return ber.Sequence(ber.Int(1), sid, h.Identifier(), retag(0, signedAttrs), s.Identifier(), ber.OctetString(signature))
}

// New builds a DER ContentInfo with one signer. Nil content is detached.
func New(contentType string, content []byte, h algo.Hash, data pkix.Data, signerInfo []byte) []byte {
	size := int64(len(content))
	if content == nil {
		size = -1
	}
	head, tail := Around(contentType, size, h, data, signerInfo)
	return slices.Concat(head, content, tail)
}

// Around is New for content that is not at hand: it returns what goes before
// and after its size bytes. A negative size means detached.
func Around(contentType string, size int64, h algo.Hash, data pkix.Data, signerInfo []byte) (head, tail []byte) {
	version := 1 // RFC 5652 5.1
	if len(data.OCSP) > 0 {
		version = 5
	} else if contentType != OIDData {
		version = 3
	}
	certs, crls := fieldMembers(data)
	encap := EncapHeader(contentType, size)
	head, tail = wrap([3]frame{{tag: ber.TagSequence}, {tag: ber.Context(0)}, {tag: ber.TagSequence}}, ber.OID(OIDSignedData),
		slices.Concat(ber.Int(int64(version)), ber.SetOf(h.Identifier())),
		int64(len(encap))+max(size, 0),
		slices.Concat(insert(ber.Element{}, ber.Context(0), certs), insert(ber.Element{}, ber.Context(1), crls), ber.SetOf(signerInfo)))
	return append(head, encap...), tail
}

// wrap puts the three outer elements around the fields that come before and
// after an encapContentInfo of the given size.
func wrap(frames [3]frame, contentType, before []byte, size int64, after []byte) (head, tail []byte) {
	head, tail = before, after
	for i, f := range slices.Backward(frames[:]) {
		if i == 0 {
			head = slices.Concat(contentType, head)
		}
		header := ber.AppendHeader(nil, f.tag, true, int64(len(head))+size+int64(len(tail)))
		if f.end == ber.Indefinite {
			header, tail = []byte{header[0], 0x80}, append(tail, 0, 0)
		}
		head = append(header, head...)
	}
	return head, tail
}
