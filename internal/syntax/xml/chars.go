package xml

import (
	"strings"
	"unicode/utf8"
	"unsafe"
)

// view reads bytes that no longer change as a string, without the copy that
// would double the memory that a large document takes.
func view(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' }

func trimSpace(s string) string {
	for s != "" && isSpace(s[0]) {
		s = s[1:]
	}
	for s != "" && isSpace(s[len(s)-1]) {
		s = s[:len(s)-1]
	}
	return s
}

// isChar is production 2 of XML 1.0.
func isChar(r rune) bool {
	return 0x20 <= r && r <= 0xD7FF || r == '\t' || r == '\n' || r == '\r' ||
		0xE000 <= r && r <= 0xFFFD || 0x10000 <= r && r <= utf8.MaxRune
}

// isNameStart is production 4.
func isNameStart(r rune) bool {
	if r < utf8.RuneSelf {
		return 'a' <= r|0x20 && r|0x20 <= 'z' || r == '_' || r == ':'
	}
	return 0xC0 <= r && r <= 0x2FF && r != 0xD7 && r != 0xF7 || 0x370 <= r && r <= 0x1FFF && r != 0x37E ||
		r == 0x200C || r == 0x200D || 0x2070 <= r && r <= 0x218F || 0x2C00 <= r && r <= 0x2FEF ||
		0x3001 <= r && r <= 0xD7FF || 0xF900 <= r && r <= 0xFDCF || 0xFDF0 <= r && r <= 0xFFFD ||
		0x10000 <= r && r <= 0xEFFFF
}

// isNameChar is production 4a.
func isNameChar(r rune) bool {
	return isNameStart(r) || '0' <= r && r <= '9' || r == '-' || r == '.' || r == 0xB7 ||
		0x300 <= r && r <= 0x36F || r == 0x203F || r == 0x2040
}

// Classes of bytes, for the parser's inner loops.
const (
	asciiName = 1 << iota
	stopsText
	stopsValue
)

var classes = func() (table [256]uint8) {
	for c := range rune(utf8.RuneSelf) {
		if isNameChar(c) {
			table[c] |= asciiName
		}
	}
	for _, c := range "<>&\r" {
		table[c] |= stopsText
	}
	for _, c := range "<&\"'\t\n\r" {
		table[c] |= stopsValue
	}
	return table
}()

// tokenLength returns the length of the run of name characters at the start of s.
func tokenLength(s string) int {
	i := 0
	for i < len(s) {
		if classes[s[i]]&asciiName != 0 {
			i++
			continue
		}
		if s[i] < utf8.RuneSelf {
			break
		}
		r, size := utf8.DecodeRuneInString(s[i:])
		if !isNameChar(r) {
			break
		}
		i += size
	}
	return i
}

func startsName(s string) bool {
	r, size := utf8.DecodeRuneInString(s)
	return size > 0 && isNameStart(r)
}

// NCName returns the name without a colon that s starts with, or "".
func NCName(s string) string {
	if !startsName(s) {
		return ""
	}
	for i, r := range s {
		if r == ':' || !isNameChar(r) {
			return s[:i]
		}
	}
	return s
}

// firstIllegal returns the offset of the first thing in s that is not the
// UTF-8 of an XML character, or -1.
func firstIllegal(s string) int {
	const ones = 0x0101010101010101
	for i := 0; i < len(s); {
		// Eight bytes at a time, while all lie from 0x20 to 0x7F.
		for ; i+8 <= len(s); i += 8 {
			b := s[i : i+8]
			w := uint64(b[0]) | uint64(b[1])<<8 | uint64(b[2])<<16 | uint64(b[3])<<24 |
				uint64(b[4])<<32 | uint64(b[5])<<40 | uint64(b[6])<<48 | uint64(b[7])<<56
			if (w|(w-0x20*ones))&(0x80*ones) != 0 {
				break
			}
		}
		for end := min(i+8, len(s)); i < end; {
			c := s[i]
			if 0x20 <= c && c < utf8.RuneSelf {
				i++
				continue
			}
			r, size := utf8.DecodeRuneInString(s[i:])
			if !isChar(r) || r == utf8.RuneError && size == 1 {
				return i
			}
			i += size
		}
	}
	return -1
}

var escaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;", `"`, "&quot;", "\t", "&#x9;", "\n", "&#xA;", "\r", "&#xD;")

// Escape writes s so that it reads back unchanged as text, or as an attribute
// value in double quotes.
func Escape(s string) string { return escaper.Replace(s) }
