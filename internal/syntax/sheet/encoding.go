package sheet

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"github.com/longsig/longsig/internal/base/message"
)

// decode gives a file's text, and refuses to guess among the encodings that Excel does not write in Japan.
func decode(file []byte) (string, error) {
	starts := func(mark string) bool { return bytes.HasPrefix(file, []byte(mark)) }
	var from encoding.Encoding
	switch {
	case starts("PK\x03\x04") || starts("\xd0\xcf\x11\xe0"):
		return "", message.Err("sheet.workbook")
	case starts("\xff\xfe") || starts("\xfe\xff"):
		from = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.IndexByte(bytes.TrimRight(file, "\x00"), 0) >= 0:
		return "", message.Err("sheet.encoding")
	case utf8.Valid(file):
		return strings.TrimLeft(string(file), "\ufeff"), nil
	case starts("\ufeff") || !looksJapanese(file):
		return "", message.Err("sheet.encoding")
	default:
		from = japanese.ShiftJIS
	}
	text, err := from.NewDecoder().Bytes(file)
	if err != nil {
		return "", message.Err("sheet.encoding")
	}
	at := bytes.IndexRune(text, utf8.RuneError)
	if at >= 0 {
		return "", message.Err("sheet.bad-character", bytes.Count(text[:at], []byte("\n"))+1)
	}
	return string(text), nil
}

// looksJapanese tells Shift_JIS from Western text, which can be valid Shift_JIS
// too. Its accented letters lie above 0xBF, and most kana and common kanji begin below 0xA0.
func looksJapanese(file []byte) bool {
	for i := 0; i+1 < len(file); i++ {
		lead, next := file[i], file[i+1]
		pair := lead >= 0x81 && lead <= 0x9f && (next >= 0x80 || i+2 < len(file) && file[i+2] >= 0x80)
		halfWidth := lead >= 0xa6 && lead <= 0xdf && next >= 0xa6 && next <= 0xdf
		if pair || halfWidth {
			return true
		}
	}
	return false
}
