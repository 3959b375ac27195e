package rfc3161

import (
	"bytes"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// MessageImprint is a digest of the data to be time-stamped.
type MessageImprint struct {
	Hash   algo.Hash // zero if unknown
	OID    string    // of the algorithm as found, for messages about an unknown one
	Digest []byte
	raw    []byte // an authority repeats the request's bytes, NULL parameters and all
}

func readImprint(r *ber.Reader) MessageImprint {
	e := r.Next(ber.TagSequence)
	fields := r.Into(e)
	m := MessageImprint{raw: e.Raw}
	m.Hash, m.OID = algo.ParseHash(fields.Next(ber.TagSequence))
	m.Digest = fields.Octets()
	fields.End()
	return m
}

func (m MessageImprint) encode() []byte {
	if m.raw != nil {
		return m.raw
	}
	// RFC 5754 prefers no parameters, but some authorities still insist on the NULL.
	var params []byte
	if m.Hash <= algo.SHA512 {
		params = ber.Null()
	}
	return ber.Sequence(ber.Sequence(ber.OID(m.Hash.OID()), params), ber.OctetString(m.Digest))
}

// Equal reports whether both are the same digest under the same known algorithm.
func (m MessageImprint) Equal(other MessageImprint) bool {
	return m.Hash != 0 && m.Hash == other.Hash && bytes.Equal(m.Digest, other.Digest)
}

// Mechanism is how a token binds the time to the data (JIS X 5063-1 annex A).
type Mechanism int

const (
	Signature Mechanism = iota // SignedData, as in RFC 3161
	MAC                        // AuthenticatedData under a key that only the authority has
	Archival                   // the bare TSTInfo, which the authority keeps a record of
)

func (m Mechanism) String() string { return [...]string{"signature", "MAC", "archival"}[m] }

// Method returns the identifier by which ExtMethod asks for m. Part 1 leaves
// these open; they lie under the arc of part 2, ISO/IEC 18014-2.
func (m Mechanism) Method() string {
	return [...]string{"1.0.18014.2.1", "1.0.18014.2.2", "1.0.18014.2.3"}[m]
}

const (
	oidExtHash      = "1.0.18014.1.1"
	oidExtMethod    = "1.0.18014.1.2"
	oidQCStatements = "1.3.6.1.5.5.7.1.3"
)

// MaxExtensionItems bounds the extensions of a message, and the members of each.
const MaxExtensionItems = 64

// Extensions are those of a request or a TSTInfo (JIS X 5063-1 6.4).
type Extensions struct {
	MoreImprints []MessageImprint // ExtHash: further digests of the same data
	Methods      []string         // ExtMethod
	Other        []Extension      // read, never written
}

// Extension is one that this package does not interpret.
type Extension struct {
	OID      string
	Critical bool
}

func readExtensions(list *ber.Reader) (x Extensions) {
	for _, e := range readList(list, func(r *ber.Reader) *ber.Reader { return r.Sequence() }) {
		oid, critical, value := e.OID(), e.Flag(), ber.NewReader(e.Octets())
		e.End()
		switch {
		case oid == oidExtHash && x.MoreImprints == nil:
			x.MoreImprints = readExtensionValue(value, readImprint)
		case oid == oidExtMethod && x.Methods == nil:
			x.Methods = readExtensionValue(value, (*ber.Reader).OID)
		case oid == oidExtHash || oid == oidExtMethod:
			list.Malformed("rfc3161.repeated-extension", oid)
		default:
			x.Other = append(x.Other, Extension{oid, critical})
		}
		list.Fail(value.Err())
	}
	return x
}

// readExtensionValue reads a SEQUENCE SIZE (1..MAX) OF.
func readExtensionValue[T any](value *ber.Reader, read func(*ber.Reader) T) []T {
	items := readList(value.Sequence(), read)
	value.End()
	if len(items) == 0 {
		value.Malformed("rfc3161.empty-extension")
	}
	return items
}

func readList[T any](r *ber.Reader, read func(*ber.Reader) T) (items []T) {
	for r.More() {
		items = append(items, read(r))
		if len(items) > MaxExtensionItems {
			r.Fail(limit.Exceeded("limit.timestamp-extension-items", MaxExtensionItems))
		}
	}
	return items
}

// encode returns the field [tag], or nil if there is nothing to put in it.
func (x Extensions) encode(tag int) []byte {
	if len(x.MoreImprints)+len(x.Methods) == 0 {
		return nil
	}
	return ber.Tagged(tag,
		encodeExtension(oidExtHash, x.MoreImprints, MessageImprint.encode),
		encodeExtension(oidExtMethod, x.Methods, ber.OID))
}

func encodeExtension[T any](oid string, items []T, encode func(T) []byte) []byte {
	if len(items) == 0 {
		return nil
	}
	parts := make([][]byte, len(items))
	for i, item := range items {
		parts[i] = encode(item)
	}
	return ber.Sequence(ber.OID(oid), ber.OctetString(ber.Sequence(parts...)))
}
