package ber

import (
	"math/big"
	"time"
)

// Reader is a cursor over consecutive elements. It and every Reader derived
// from it share the first error, after which all reads give zero values, so
// a parser can follow its grammar and check Err once.
type Reader struct {
	rest   []byte
	offset int
	err    *error
}

// NewReader reads the elements in b.
func NewReader(b []byte) *Reader { return &Reader{rest: b, err: new(error)} }

// Reader reads the children of e, with an error of its own.
func (e Element) Reader() *Reader { return NewReader(nil).Into(e) }

// Err returns the first error.
func (r *Reader) Err() error { return *r.err }

// Fail records err, unless it is nil or there is an earlier one.
func (r *Reader) Fail(err error) {
	if *r.err == nil {
		*r.err = err
	}
}

// Malformed records a fault in the grammar at the cursor, which the message under key describes.
func (r *Reader) Malformed(key string, args ...any) { r.Fail(malformed(r.offset, key, args...)) }

// More reports whether there is another element and no error.
func (r *Reader) More() bool { return len(r.rest) > 0 && *r.err == nil }

// End demands that nothing is left.
func (r *Reader) End() {
	if r.More() {
		r.Malformed("ber.further-element")
	}
}

// Peek reports whether the next element has the tag.
func (r *Reader) Peek(tag Tag) bool {
	if !r.More() {
		return false
	}
	h, err := parseHeader(r.rest, r.offset)
	return err == nil && h.Tag == tag
}

// Any reads the next element.
func (r *Reader) Any() Element {
	if *r.err != nil {
		return Element{}
	}
	e, err := parse(r.rest, r.offset, 0)
	r.Fail(err)
	r.rest = r.rest[len(e.Raw):]
	r.offset += len(e.Raw)
	return e
}

// Next reads the next element, which must have the tag.
func (r *Reader) Next(tag Tag) Element {
	e := r.Any()
	if e.Present() && e.Tag != tag {
		r.Fail(e.fault("ber.wrong-tag", e.Tag, tag))
		return Element{}
	}
	return e
}

// Optional reads the next element if it has the tag.
func (r *Reader) Optional(tag Tag) Element {
	if !r.Peek(tag) {
		return Element{}
	}
	return r.Any()
}

// All reads the remaining elements.
func (r *Reader) All() []Element {
	var all []Element
	for r.More() {
		e := r.Any()
		if e.Present() {
			all = append(all, e)
		}
	}
	return all
}

// Into reads the children of e, sharing r's error. An absent e has none.
func (r *Reader) Into(e Element) *Reader {
	if e.Present() && !e.Constructed {
		r.Fail(e.fault("ber.not-constructed"))
	}
	return &Reader{e.Body, e.Offset + e.headerSize, r.err}
}

// Sequence steps into the next element, a SEQUENCE.
func (r *Reader) Sequence() *Reader { return r.Into(r.Next(TagSequence)) }

// Set steps into the next element, a SET.
func (r *Reader) Set() *Reader { return r.Into(r.Next(TagSet)) }

// Tagged steps into an optional constructed [n]; More is false if it is absent.
func (r *Reader) Tagged(n int) *Reader { return r.Into(r.Optional(Context(n))) }

// Decode applies one of Element's decoders and keeps the error in r, as in
// ber.Decode(r, r.Optional(ber.Context(0)), ber.Element.Int). An absent
// element gives the zero value.
func Decode[T any](r *Reader, e Element, decode func(Element) (T, error)) (value T) {
	if e.Present() {
		var err error
		value, err = decode(e)
		r.Fail(err)
	}
	return value
}

// OID reads an OBJECT IDENTIFIER in dotted form.
func (r *Reader) OID() string { return Decode(r, r.Next(TagOID), Element.OID) }

// Int reads a small INTEGER.
func (r *Reader) Int() int { return Decode(r, r.Next(TagInteger), Element.Int) }

// BigInt reads an INTEGER. It is nil after an error.
func (r *Reader) BigInt() *big.Int { return Decode(r, r.Next(TagInteger), Element.BigInt) }

// Octets reads an OCTET STRING.
func (r *Reader) Octets() []byte { return Decode(r, r.Next(TagOctetString), Element.Octets) }

// Bits reads a BIT STRING.
func (r *Reader) Bits() Bits { return Decode(r, r.Next(TagBitString), Element.Bits) }

// Flag reads a BOOLEAN DEFAULT FALSE.
func (r *Reader) Flag() bool { return Decode(r, r.Optional(TagBoolean), Element.Bool) }

// Time reads a UTCTime or a GeneralizedTime.
func (r *Reader) Time() time.Time { return Decode(r, r.Any(), Element.Time) }

// Text reads any character string.
func (r *Reader) Text() string { return Decode(r, r.Any(), Element.Text) }
