package pdf

import (
	"bytes"
	"strings"
)

// unhex gives 0xff for what is not a hexadecimal digit.
func unhex(c byte) byte {
	switch {
	case c-'0' <= 9:
		return c - '0'
	case c|0x20-'a' <= 5:
		return c | 0x20 - 'a' + 10
	}
	return 0xff
}

func (p *parser) hexString() Object {
	start := p.offset()
	n := bytes.IndexByte(p.b[p.pos:], '>')
	if n < 0 {
		p.starved = true
		p.expected("pdf.want-hex-end")
		return nil
	}
	value, ok := decodeHex(p.b[p.pos+1 : p.pos+n])
	if !ok {
		p.expected("pdf.want-hex")
	}
	p.pos += n + 1
	if p.base < 0 {
		return String{Value: value}
	}
	return String{value, Span{start, p.offset()}}
}

func decodeHex(digits []byte) (string, bool) {
	var out strings.Builder
	out.Grow(len(digits)/2 + 1)
	var high byte
	odd := false
	for _, c := range digits {
		v := unhex(c)
		switch {
		case v < 16 && odd:
			out.WriteByte(high | v)
			odd = false
		case v < 16:
			high, odd = v<<4, true
		case class[c] != space:
			return "", false
		}
	}
	if odd {
		out.WriteByte(high)
	}
	return out.String(), true
}

func (p *parser) literalString() Object {
	var out []byte
	for depth := 0; p.more(); {
		c := p.b[p.pos]
		p.pos++
		switch c {
		case '(':
			depth++
			if depth == 1 {
				continue
			}
		case ')':
			depth--
			if depth == 0 {
				return String{Value: string(out)}
			}
		case '\\':
			out = p.escape(out)
			continue
		}
		// An unescaped carriage return is kept, against 7.3.4.2: producers leave
		// it unescaped in encrypted strings, and viewers keep it.
		out = append(out, c)
	}
	p.expected("pdf.want-string-end")
	return nil
}

func (p *parser) escape(out []byte) []byte {
	if !p.more() {
		return out
	}
	c := p.b[p.pos]
	p.pos++
	i := strings.IndexByte("nrtbf", c)
	switch {
	case i >= 0:
		c = "\n\r\t\b\f"[i]
	case c == '\r':
		p.accept("\n")
		return out
	case c == '\n':
		return out
	case c-'0' <= 7:
		c -= '0'
		for n := 1; n < 3 && p.more() && p.b[p.pos]-'0' <= 7; n++ {
			c = c<<3 | (p.b[p.pos] - '0')
			p.pos++
		}
	}
	return append(out, c)
}
