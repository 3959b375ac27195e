// Package textfile reads small text files as editors and shells write them:
// in UTF-8 or UTF-16, with or without a byte order mark.
package textfile

import (
	"bytes"
	"os"
	"strings"

	"golang.org/x/text/encoding/unicode"
)

// Decode returns text in UTF-8, without byte order marks. Joining files leaves
// marks in the middle, so those go too.
func Decode(text []byte) []byte {
	if order, ok := utf16Order(text); ok {
		text, _ = unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder().Bytes(text) // what is malformed is replaced
	}
	return bytes.ReplaceAll(text, []byte("\ufeff"), nil)
}

// utf16Order goes by the mark, or else by the zero byte of a first character in ASCII.
func utf16Order(text []byte) (order unicode.Endianness, ok bool) {
	switch {
	case len(text) < 2:
		return order, false
	case text[0] == 0xff && text[1] == 0xfe, text[0] != 0 && text[1] == 0:
		return unicode.LittleEndian, true
	case text[0] == 0xfe && text[1] == 0xff, text[0] == 0 && text[1] != 0:
		return unicode.BigEndian, true
	}
	return order, false
}

// FirstLine returns the first line of a file, such as one that holds a password.
func FirstLine(path string) (string, error) {
	content, err := os.ReadFile(path)
	line, _, _ := strings.Cut(string(Decode(content)), "\n")
	return strings.TrimSuffix(line, "\r"), err
}
