// Package ber reads ASN.1 BER (X.690) without losing a byte, and builds DER.
//
// Signatures cover encodings, not values, so every Element points into the
// input, with indefinite and non-minimal lengths left as they were written.
package ber

import (
	"fmt"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
)

// MaxDepth bounds the nesting of indefinite lengths and chunked strings.
const MaxDepth = 64

// Tag is a class and a tag number. Whether an element is constructed is kept
// apart, because BER lets strings be either.
type Tag uint32

const (
	classShift       = 30
	classContext Tag = 2 << classShift
	numberMask   Tag = 1<<classShift - 1
)

// The universal tags in use.
const (
	TagBoolean         Tag = 1
	TagInteger         Tag = 2
	TagBitString       Tag = 3
	TagOctetString     Tag = 4
	TagNull            Tag = 5
	TagOID             Tag = 6
	TagEnumerated      Tag = 10
	TagUTF8String      Tag = 12
	TagSequence        Tag = 16
	TagSet             Tag = 17
	TagNumericString   Tag = 18
	TagPrintableString Tag = 19
	TagT61String       Tag = 20
	TagIA5String       Tag = 22
	TagUTCTime         Tag = 23
	TagGeneralizedTime Tag = 24
	TagVisibleString   Tag = 26
	TagUniversalString Tag = 28
	TagBMPString       Tag = 30
)

// Context returns the tag [n].
func Context(n int) Tag { return classContext | Tag(n) }

func (t Tag) String() string {
	class := [...]string{"UNIVERSAL ", "APPLICATION ", "", "PRIVATE "}[t>>classShift]
	return fmt.Sprintf("[%s%d]", class, uint32(t&numberMask))
}

// SyntaxError is malformed input.
type SyntaxError struct {
	Offset int // from the start of the bytes given to Parse
	// Cause is the key of a message in the catalogue, and Args are its arguments.
	Cause string
	Args  []any
}

func (e *SyntaxError) Error() string { return e.Message().String() }

// Message implements [message.Source].
func (e *SyntaxError) Message() message.Text {
	return message.New("ber.malformed", e.Offset, message.New(e.Cause, e.Args...))
}

func malformed(offset int, key string, args ...any) error { return &SyntaxError{offset, key, args} }

// Indefinite is the Length of an element that ends with end-of-contents octets.
const Indefinite = -1

// Header is the identifier and length octets of an element.
type Header struct {
	Tag         Tag
	Constructed bool
	Size        int   // of the header itself, at most MaxHeaderSize
	Length      int64 // of the contents, or Indefinite
}

// MaxHeaderSize is enough bytes for ParseHeader to read any header.
const MaxHeaderSize = 5 + 1 + 126

// ParseHeader reads the header at the start of b. The contents need not
// follow, which lets callers walk files too large for memory.
func ParseHeader(b []byte) (Header, error) { return parseHeader(b, 0) }

func parseHeader(b []byte, offset int) (Header, error) {
	if len(b) < 2 {
		return Header{}, malformed(offset, "ber.ends-early")
	}
	h := Header{Tag: Tag(b[0] & 0x1f), Constructed: b[0]&0x20 != 0, Size: 1}
	if h.Tag == 0x1f {
		h.Tag = 0
		for more := true; more; h.Size++ {
			if h.Size > 4 || h.Size+1 >= len(b) {
				return Header{}, malformed(offset, "ber.bad-tag")
			}
			h.Tag = h.Tag<<7 | Tag(b[h.Size]&0x7f)
			more = b[h.Size]&0x80 != 0
		}
		if h.Tag < 0x1f {
			return Header{}, malformed(offset, "ber.long-form-tag")
		}
	}
	h.Tag |= Tag(b[0]>>6) << classShift
	first := b[h.Size]
	h.Size++
	switch {
	case first < 0x80:
		h.Length = int64(first)
	case first == 0x80 && h.Constructed:
		h.Length = Indefinite
	case first == 0x80 || first == 0xff:
		return Header{}, malformed(offset, "ber.bad-length")
	default:
		end := h.Size + int(first&0x7f)
		if end > len(b) {
			return Header{}, malformed(offset, "ber.ends-early")
		}
		for _, c := range b[h.Size:end] {
			if h.Length >= 1<<54 {
				return Header{}, malformed(offset, "ber.bad-length")
			}
			h.Length = h.Length<<8 | int64(c)
		}
		h.Size = end
	}
	return h, nil
}

// Element is one encoded value. The zero Element stands for an absent one.
type Element struct {
	Tag         Tag
	Constructed bool
	Raw         []byte // header, contents and any end-of-contents octets
	Body        []byte // the contents alone
	Offset      int    // of Raw, from the start of the bytes given to Parse
	headerSize  int
}

// Present reports whether e was found.
func (e Element) Present() bool { return e.Raw != nil }

// Header returns the identifier and length octets as written.
func (e Element) Header() []byte { return e.Raw[:e.headerSize:e.headerSize] }

// Parse reads the element at the start of b and returns what follows it.
func Parse(b []byte) (e Element, rest []byte, err error) {
	e, err = parse(b, 0, 0)
	if err != nil {
		return Element{}, nil, err
	}
	return e, b[len(e.Raw):], nil
}

func parse(b []byte, offset, depth int) (Element, error) {
	if depth > MaxDepth {
		return Element{}, errDepth()
	}
	h, err := parseHeader(b, offset)
	if err != nil {
		return Element{}, err
	}
	if h.Tag == 0 {
		return Element{}, malformed(offset, "ber.misplaced-end")
	}
	if h.Length > int64(len(b)-h.Size) {
		return Element{}, malformed(offset, "ber.length-too-long")
	}
	bodyEnd := h.Size + int(h.Length)
	end := bodyEnd
	if h.Length == Indefinite {
		for bodyEnd = h.Size; len(b) < bodyEnd+2 || b[bodyEnd] != 0 || b[bodyEnd+1] != 0; {
			child, err := parse(b[bodyEnd:], offset+bodyEnd, depth+1)
			if err != nil {
				return Element{}, err
			}
			bodyEnd += len(child.Raw)
		}
		end = bodyEnd + 2
	}
	return Element{h.Tag, h.Constructed, b[:end:end], b[h.Size:bodyEnd:bodyEnd], offset, h.Size}, nil
}

func errDepth() error { return limit.Exceeded("limit.asn1-depth", MaxDepth) }

func (e Element) fault(key string, args ...any) error { return malformed(e.Offset, key, args...) }
