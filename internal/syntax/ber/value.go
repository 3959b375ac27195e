package ber

import (
	"encoding/asn1"
	"encoding/binary"
	"math/big"
	"strconv"
	"strings"
	"time"
	"unicode/utf16"
	"unicode/utf8"
)

// The decoders ignore the tag wherever they can, so that they serve IMPLICIT tags too.

// Bool decodes a BOOLEAN.
func (e Element) Bool() (bool, error) {
	if e.Constructed || len(e.Body) != 1 {
		return false, e.fault("ber.bad-value", "BOOLEAN")
	}
	return e.Body[0] != 0, nil
}

// BigInt decodes an INTEGER, minimal or not.
func (e Element) BigInt() (*big.Int, error) {
	if e.Constructed || len(e.Body) == 0 {
		return nil, e.fault("ber.bad-value", "INTEGER")
	}
	n := new(big.Int).SetBytes(e.Body)
	if e.Body[0]&0x80 != 0 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(e.Body))))
	}
	return n, nil
}

// Int decodes an INTEGER or ENUMERATED that fits 32 bits.
func (e Element) Int() (int, error) {
	if e.Constructed || len(e.Body) == 0 {
		return 0, e.fault("ber.bad-value", "INTEGER")
	}
	n := int64(int8(e.Body[0]))
	for _, c := range e.Body[1:] {
		n = n<<8 | int64(c)
		if n != int64(int32(n)) {
			return 0, e.fault("ber.integer-too-large")
		}
	}
	return int(n), nil
}

// maxOIDSize keeps the conversion of huge arcs to decimal cheap.
const maxOIDSize = 256

// OID decodes an OBJECT IDENTIFIER into dotted form.
func (e Element) OID() (string, error) {
	b := e.Body
	if e.Constructed || len(b) == 0 || len(b) > maxOIDSize || b[len(b)-1]&0x80 != 0 {
		return "", e.fault("ber.bad-value", "OBJECT IDENTIFIER")
	}
	out := make([]byte, 0, 64)
	for len(b) > 0 {
		size := 1
		for b[size-1]&0x80 != 0 {
			size++
		}
		if b[0] == 0x80 || size > 9 && len(out) == 0 {
			return "", e.fault("ber.bad-value", "OBJECT IDENTIFIER")
		}
		out = appendArc(out, b[:size])
		b = b[size:]
	}
	return string(out), nil
}

func appendArc(out, arc []byte) []byte {
	if len(arc) > 9 { // the UUID arcs under 2.25
		n := new(big.Int)
		for _, c := range arc {
			n.Lsh(n, 7).Or(n, big.NewInt(int64(c&0x7f)))
		}
		return n.Append(append(out, '.'), 10)
	}
	var n uint64
	for _, c := range arc {
		n = n<<7 | uint64(c&0x7f)
	}
	if len(out) == 0 {
		first := min(n/40, 2)
		out, n = append(out, '0'+byte(first)), n-40*first
	}
	return strconv.AppendUint(append(out, '.'), n, 10)
}

// Octets decodes an OCTET STRING, joining its chunks if it has any.
func (e Element) Octets() ([]byte, error) {
	if !e.Constructed {
		return e.Body, nil
	}
	return e.appendChunks([]byte{}, 0)
}

func (e Element) appendChunks(out []byte, depth int) ([]byte, error) {
	if !e.Constructed {
		return append(out, e.Body...), nil
	}
	if depth > MaxDepth {
		return nil, errDepth()
	}
	r := e.Reader()
	for r.More() {
		var err error
		out, err = r.Next(TagOctetString).appendChunks(out, depth+1)
		r.Fail(err)
	}
	return out, r.Err()
}

// Bits is a BIT STRING.
type Bits = asn1.BitString

// Bits decodes a BIT STRING.
func (e Element) Bits() (Bits, error) {
	if e.Constructed || len(e.Body) == 0 || e.Body[0] > 7 || len(e.Body) == 1 && e.Body[0] != 0 {
		return Bits{}, e.fault("ber.bad-value", "BIT STRING")
	}
	return Bits{Bytes: e.Body[1:], BitLength: 8*(len(e.Body)-1) - int(e.Body[0])}, nil
}

// Time decodes a UTCTime, or a GeneralizedTime under any other tag, into UTC.
// Seconds may be absent, and the zone may be an offset.
func (e Element) Time() (time.Time, error) {
	s := string(e.Body)
	if e.Tag == TagUTCTime {
		if s < "50" { // RFC 5280 4.1.2.5.1
			s = "20" + s
		} else {
			s = "19" + s
		}
	}
	for _, layout := range [...]string{"20060102150405Z0700", "200601021504Z0700"} {
		t, err := time.Parse(layout, s)
		if err == nil && !e.Constructed {
			return t.UTC(), nil
		}
	}
	return time.Time{}, e.fault("ber.bad-time")
}

// Text decodes a character string. Characters outside the type's alphabet are
// let through, as real certificates have them.
func (e Element) Text() (string, error) {
	b, err := e.Octets()
	if err != nil {
		return "", err
	}
	switch e.Tag {
	case TagBMPString:
		if len(b)%2 != 0 {
			return "", e.fault("ber.bad-value", "BMPString")
		}
		units := make([]uint16, len(b)/2)
		for i := range units {
			units[i] = binary.BigEndian.Uint16(b[2*i:])
		}
		return string(utf16.Decode(units)), nil
	case TagUniversalString:
		if len(b)%4 != 0 {
			return "", e.fault("ber.bad-value", "UniversalString")
		}
		var s strings.Builder
		for ; len(b) > 0; b = b[4:] {
			s.WriteRune(rune(binary.BigEndian.Uint32(b)))
		}
		return s.String(), nil
	case TagUTF8String, TagNumericString, TagPrintableString, TagT61String, TagIA5String, TagVisibleString:
	default:
		if e.Tag&^numberMask != classContext {
			return "", e.fault("ber.not-a-string")
		}
	}
	if utf8.Valid(b) {
		return string(b), nil
	}
	var latin1 strings.Builder
	for _, c := range b {
		latin1.WriteRune(rune(c))
	}
	return latin1.String(), nil
}
