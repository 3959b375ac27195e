package ber

import (
	"bytes"
	"crypto/x509"
	"math/big"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/crypto/cryptobyte"

	"github.com/longsig/longsig/internal/base/message"
)

// The builders return DER and take encoded parts, which are copied in as they
// are. A nil part adds nothing, which is how OPTIONAL fields are left out.

// AppendHeader appends the DER header of an element with a tag number under 31.
// It exists apart from cryptobyte for contents that are never in memory.
func AppendHeader(b []byte, tag Tag, constructed bool, length int64) []byte {
	id := byte(tag>>classShift)<<6 | byte(tag&0x1f)
	if constructed {
		id |= 0x20
	}
	if length < 0x80 {
		return append(b, id, byte(length))
	}
	size := (bits.Len64(uint64(length)) + 7) / 8
	b = append(b, id, 0x80|byte(size))
	for i := size - 1; i >= 0; i-- {
		b = append(b, byte(length>>(8*i)))
	}
	return b
}

func build(tag Tag, constructed bool, parts ...[]byte) []byte {
	length := 0
	for _, p := range parts {
		length += len(p)
	}
	b := AppendHeader(make([]byte, 0, length+10), tag, constructed, int64(length))
	for _, p := range parts {
		b = append(b, p...)
	}
	return b
}

// Primitive builds a primitive element, such as a character string.
func Primitive(tag Tag, body []byte) []byte { return build(tag, false, body) }

// Constructed builds a constructed element with its parts in the given order.
func Constructed(tag Tag, parts ...[]byte) []byte { return build(tag, true, parts...) }

// Sequence builds a SEQUENCE.
func Sequence(parts ...[]byte) []byte { return build(TagSequence, true, parts...) }

// Tagged builds a constructed [n].
func Tagged(n int, parts ...[]byte) []byte { return build(Context(n), true, parts...) }

// SetOf builds a SET OF in DER order.
func SetOf(parts ...[]byte) []byte { return build(TagSet, true, Sorted(parts)...) }

// Sorted returns a copy of parts in the order of a DER SET OF.
func Sorted(parts [][]byte) [][]byte {
	return slices.SortedStableFunc(slices.Values(parts), bytes.Compare)
}

// OctetString builds an OCTET STRING.
func OctetString(b []byte) []byte { return Primitive(TagOctetString, b) }

// BitString builds a BIT STRING of whole bytes.
func BitString(b []byte) []byte { return build(TagBitString, false, []byte{0}, b) }

// UTF8String builds a UTF8String.
func UTF8String(s string) []byte { return Primitive(TagUTF8String, []byte(s)) }

// Null builds a NULL.
func Null() []byte { return Primitive(TagNull, nil) }

// True builds the BOOLEAN TRUE.
func True() []byte { return Primitive(TagBoolean, []byte{0xff}) }

// Int builds an INTEGER.
func Int(n int64) []byte { return BigInt(big.NewInt(n)) }

// BigInt builds an INTEGER.
func BigInt(n *big.Int) []byte {
	var b cryptobyte.Builder
	b.AddASN1BigInt(n)
	return b.BytesOrPanic()
}

// CheckOID says whether a user's text is an object identifier.
func CheckOID(dotted string) error {
	if _, err := x509.ParseOID(dotted); err != nil {
		return message.Err("ber.not-an-oid", dotted)
	}
	return nil
}

// OID builds an OBJECT IDENTIFIER. It panics on text that CheckOID refuses.
func OID(dotted string) []byte {
	if body, ok := appendSmallArcs(make([]byte, 0, 32), dotted); ok {
		return Primitive(TagOID, body)
	}
	oid, err := x509.ParseOID(dotted)
	if err != nil {
		panic(CheckOID(dotted))
	}
	body, _ := oid.MarshalBinary() // cannot fail
	return Primitive(TagOID, body)
}

// appendSmallArcs encodes the usual identifiers without big numbers, which
// would cost a time-stamp authority a tenth of its speed.
func appendSmallArcs(b []byte, dotted string) (_ []byte, ok bool) {
	if len(dotted) < 3 || dotted[0] < '0' || dotted[0] > '2' || dotted[1] != '.' {
		return nil, false
	}
	top := uint64(dotted[0] - '0')
	for text := range strings.SplitSeq(dotted[2:], ".") {
		arc, err := strconv.ParseUint(text, 10, 32)
		if err != nil || len(b) == 0 && top < 2 && arc >= 40 {
			return nil, false
		}
		if len(b) == 0 {
			arc += 40 * top
		}
		for shift := (bits.Len64(arc) - 1) / 7 * 7; shift > 0; shift -= 7 {
			b = append(b, 0x80|byte(arc>>shift))
		}
		b = append(b, byte(arc&0x7f))
	}
	return b, true
}

// GeneralizedTime builds a GeneralizedTime with any fraction that t has.
func GeneralizedTime(t time.Time) []byte {
	return Primitive(TagGeneralizedTime, t.UTC().AppendFormat(nil, "20060102150405.999999999Z"))
}

// Time builds the Time of RFC 5280 and RFC 5652: whole seconds, as a UTCTime through 2049.
func Time(t time.Time) []byte {
	t = t.UTC().Truncate(time.Second)
	if t.Year() < 1950 || t.Year() > 2049 {
		return GeneralizedTime(t)
	}
	return Primitive(TagUTCTime, t.AppendFormat(nil, "060102150405Z"))
}

// DER re-encodes e with definite, minimal lengths, joined OCTET STRINGs and
// sorted SETs. Implicitly tagged sets and strings cannot be recognised without
// their grammar, so they keep their order and their chunks.
func (e Element) DER() ([]byte, error) { return e.der(0) }

func (e Element) der(depth int) ([]byte, error) {
	switch {
	case depth > MaxDepth:
		return nil, errDepth()
	case e.Tag&numberMask >= 0x1f:
		return e.Raw, nil
	case e.Tag == TagBoolean && len(e.Body) == 1 && e.Body[0] != 0:
		return True(), nil
	case !e.Constructed || e.Tag == TagOctetString:
		body, err := e.Octets()
		return Primitive(e.Tag, body), err
	}
	var parts [][]byte
	r := e.Reader()
	for _, child := range r.All() {
		part, err := child.der(depth + 1)
		r.Fail(err)
		parts = append(parts, part)
	}
	if e.Tag == TagSet {
		parts = Sorted(parts)
	}
	return Constructed(e.Tag, parts...), r.Err()
}
