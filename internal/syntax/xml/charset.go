package xml

import (
	"bytes"
	"encoding/binary"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/ianaindex"
)

// charset converts one character at a time. Only encodings without shift
// states are supported, since only those can be spliced.
type charset struct {
	name string
	// decode reads the first character; size is zero if there is none. Both
	// functions are nil for UTF-8.
	decode func(b []byte) (r rune, size int)
	encode func(out []byte, r rune) ([]byte, bool)
	// disputed holds the characters that other readers of the label map differently.
	disputed string
	// others makes the charsets of those readers.
	others func() []*charset
}

func (c *charset) isDisputed(r rune) bool { return strings.ContainsRune(c.disputed, r) }

// decoderFor returns decode or, for enough text to repay the table, one that
// remembers what each pair of bytes starts.
func (c *charset) decoderFor(length int) func([]byte) (rune, int) {
	var known *[1 << 16]uint32 // the character, and below it the size
	if length < len(known) {
		return c.decode
	}
	known = new([len(known)]uint32)
	return func(b []byte) (rune, int) {
		if len(b) < 2 {
			return c.decode(b)
		}
		entry := &known[binary.BigEndian.Uint16(b)]
		if *entry != 0 {
			return rune(*entry >> 2), int(*entry & 3)
		}
		r, size := c.decode(b)
		if size == 1 || size == 2 {
			*entry = uint32(r)<<2 | uint32(size)
		}
		return r, size
	}
}

// canDecode reports whether b is made of the encoding's characters.
func (c *charset) canDecode(b []byte) bool {
	for decode := c.decoderFor(len(b)); len(b) > 0; {
		_, size := decode(b)
		if size == 0 {
			return false
		}
		b = b[size:]
	}
	return true
}

// decodeAll returns the text in UTF-8, having checked that XML allows every character.
func (c *charset) decodeAll(b []byte) (string, error) {
	text := view(b)
	if c.decode != nil {
		out := make([]byte, 0, len(b)+len(b)/2)
		decode := c.decoderFor(len(b))
		for len(b) > 0 {
			r, size := decode(b)
			if size == 0 {
				return "", c.invalid(view(out), b[0])
			}
			out, b = utf8.AppendRune(out, r), b[size:]
		}
		text = view(out)
	}
	i := firstIllegal(text)
	if i < 0 {
		return text, nil
	}
	r, size := utf8.DecodeRuneInString(text[i:])
	if r != utf8.RuneError || size > 1 {
		return "", errorAfter(text[:i], "xml.illegal-character", r)
	}
	return "", c.invalid(text[:i], text[i])
}

func (c *charset) invalid(before string, b byte) error {
	return errorAfter(before, "xml.bad-byte", b, c.name)
}

// sourceLength returns how many bytes of b decode to n bytes of UTF-8.
func (c *charset) sourceLength(b []byte, n int) int {
	if c.decode == nil {
		return n
	}
	length := 0
	for decode := c.decoderFor(n); n > 0; {
		r, size := decode(b[length:])
		length, n = length+size, n-utf8.RuneLen(r)
	}
	return length
}

// byteOrder finds the byte order of UTF-16 and the length of any mark (XML 1.0, appendix F).
func byteOrder(b []byte) (order binary.ByteOrder, bom int) {
	head := view(b)
	switch {
	case strings.HasPrefix(head, "\xEF\xBB\xBF"):
		return nil, 3
	case strings.HasPrefix(head, "\xFF\xFE"):
		return binary.LittleEndian, 2
	case strings.HasPrefix(head, "\xFE\xFF"):
		return binary.BigEndian, 2
	case strings.HasPrefix(head, "<\x00"):
		return binary.LittleEndian, 0
	case strings.HasPrefix(head, "\x00<"):
		return binary.BigEndian, 0
	}
	return nil, 0
}

// detect finds the encoding. Bytes in UTF-16 can be nothing else, so they go
// before a declaration that an editor left behind when it converted the file.
func detect(source []byte) (cs *charset, bom int, err error) {
	order, bom := byteOrder(source)
	switch {
	case bytes.HasPrefix(source, []byte{0, 0}) || order != nil && bytes.HasPrefix(source[2:], []byte{0, 0}):
		return nil, 0, errorAfter("", "xml.not-text")
	case order != nil:
		return utf16Charset(order), bom, nil
	}
	label := declaredEncoding(view(source[bom:]))
	key := labelKey(label)
	switch {
	case key == "" || key == "utf8":
		return &charset{name: "UTF-8"}, bom, nil
	case bom > 0 || strings.HasPrefix(key, "utf16"):
		return nil, 0, errorAfter("", "xml.wrong-encoding", label)
	}
	cs = charsetFor(label, source)
	if cs == nil {
		return nil, 0, errorAfter("", "xml.unsupported-encoding", label)
	}
	return cs, 0, nil
}

// declaredEncoding returns the name in an XML declaration, or "".
func declaredEncoding(text string) string {
	if len(text) < 6 || !strings.HasPrefix(text, "<?xml") || !isSpace(text[5]) {
		return ""
	}
	declaration, _, _ := strings.Cut(text, ">")
	_, rest, _ := strings.Cut(declaration, "encoding")
	rest = strings.TrimLeft(rest, " \t\r\n=\"'")
	return rest[:tokenLength(rest)]
}

func labelKey(label string) string {
	return strings.ToLower(strings.ReplaceAll(strings.ReplaceAll(label, "-", ""), "_", ""))
}

func charsetFor(label string, source []byte) *charset {
	key := labelKey(label)
	cs := japaneseCharset(key, source)
	if cs != nil {
		return cs
	}
	if number, ok := strings.CutPrefix(key, "cp125"); ok {
		label = "windows-125" + number
	} else if part, ok := strings.CutPrefix(key, "iso8859"); ok && !strings.Contains(part, ":") {
		label = "ISO-8859-" + part
	}
	if key == "usascii" || key == "ascii" {
		return asciiCharset()
	}
	enc, err := ianaindex.IANA.Encoding(label)
	if err != nil || enc == nil {
		return nil
	}
	name, _ := ianaindex.MIME.Name(enc)
	if table, ok := enc.(*charmap.Charmap); ok && table.DecodeByte('<') == '<' {
		return singleByteCharset(name, table)
	}
	switch name {
	case "EUC-KR", "GBK", "GB18030", "Big5":
		return multiByteCharset(name, enc)
	}
	return nil
}

func asciiCharset() *charset {
	return &charset{
		name: "US-ASCII",
		decode: func(b []byte) (rune, int) {
			if b[0] >= utf8.RuneSelf {
				return 0, 0
			}
			return rune(b[0]), 1
		},
		encode: func(out []byte, r rune) ([]byte, bool) {
			if r >= utf8.RuneSelf {
				return out, false
			}
			return append(out, byte(r)), true
		},
	}
}

func singleByteCharset(name string, table *charmap.Charmap) *charset {
	// The parts of ISO 8859 have the C1 controls, which most of these tables omit.
	hasC1 := strings.HasPrefix(name, "ISO-8859-")
	return &charset{
		name: name,
		decode: func(b []byte) (rune, int) {
			if hasC1 && b[0] < 0xA0 {
				return rune(b[0]), 1
			}
			r := table.DecodeByte(b[0])
			if r != utf8.RuneError {
				return r, 1
			}
			return 0, 0
		},
		encode: func(out []byte, r rune) ([]byte, bool) {
			if b, ok := table.EncodeRune(r); ok && r != utf8.RuneError {
				return append(out, b), true
			}
			return out, false
		},
	}
}

// multiByteCharset wraps an encoding that leaves ASCII as it is.
func multiByteCharset(name string, enc encoding.Encoding) *charset {
	decoder, encoder := enc.NewDecoder(), enc.NewEncoder()
	buffer := make([]byte, 2*utf8.UTFMax)
	cs := &charset{name: name}
	cs.decode = func(b []byte) (rune, int) {
		if b[0] < utf8.RuneSelf {
			return rune(b[0]), 1
		}
		for size := 1; size <= min(len(b), 4); size++ {
			n, _, _ := decoder.Transform(buffer, b[:size], false)
			if n > 0 {
				r, length := utf8.DecodeRune(buffer[:n])
				if r != utf8.RuneError && length == n {
					return r, size
				}
				break
			}
		}
		return 0, 0
	}
	cs.encode = func(out []byte, r rune) ([]byte, bool) {
		if r < utf8.RuneSelf {
			return append(out, byte(r)), true
		}
		b, err := encoder.Bytes(utf8.AppendRune(nil, r))
		if err != nil {
			return out, false
		}
		back, _ := cs.decode(b)
		if back != r {
			return out, false
		}
		return append(out, b...), true
	}
	return cs
}

func utf16Charset(order binary.ByteOrder) *charset {
	return &charset{
		name: "UTF-16",
		decode: func(b []byte) (rune, int) {
			if len(b) < 2 {
				return 0, 0
			}
			r := rune(order.Uint16(b))
			if !utf16.IsSurrogate(r) {
				return r, 2
			}
			if len(b) >= 4 {
				r = utf16.DecodeRune(r, rune(order.Uint16(b[2:])))
				if r != utf8.RuneError {
					return r, 4
				}
			}
			return 0, 0
		},
		encode: func(out []byte, r rune) ([]byte, bool) {
			var units [2]uint16
			for _, unit := range utf16.AppendRune(units[:0], r) {
				out = append(out, 0, 0)
				order.PutUint16(out[len(out)-2:], unit)
			}
			return out, true
		},
	}
}
