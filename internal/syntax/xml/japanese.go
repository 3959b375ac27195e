package xml

import (
	"iter"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/japanese"
)

// A few characters of JIS X 0201 and 0208 have no agreed place in Unicode, so
// that one file has different digests in different software. The tables of
// x/text are those of Windows; the other readings are given as pairs of the
// Windows character and its replacement.
const (
	// jisPairs has the wave dash, double bar, minus, cent, pound and not signs.
	jisPairs = "\uFF5E\u301C\u2225\u2016\uFF0D\u2212\uFFE0\u00A2\uFFE1\u00A3\uFFE2\u00AC"
	// romanPairs reads 0x5C and 0x7E as the yen sign and overline, as iconv does in Shift_JIS.
	romanPairs = "\\\u00A5~\u203E"
	// javaPairs has the dash.
	javaPairs = "\u2015\u2014"
)

// japaneseCharset returns the preferred reading of a Japanese encoding, or nil.
// That is the one of iconv, and so of libxml2, unless the source holds
// characters that only Windows has: its author then meant the Windows tables.
func japaneseCharset(key string, source []byte) *charset {
	var readings func() []*charset
	switch key {
	case "windows31j", "cswindows31j", "cp932", "ms932", "windows932":
		return shiftJIS("Windows-31J", "")
	case "shiftjis", "sjis", "xsjis", "mskanji", "csshiftjis":
		readings = func() []*charset {
			return []*charset{shiftJIS("Shift_JIS", jisPairs+romanPairs), shiftJIS("Shift_JIS", jisPairs+javaPairs), shiftJIS("Shift_JIS", "")}
		}
	case "eucjp", "xeucjp", "cseucpkdfmtjapanese":
		readings = func() []*charset { return []*charset{eucJP(jisPairs), eucJP(jisPairs + javaPairs), eucJP("")} }
	default:
		return nil
	}
	all := readings()
	if !all[0].canDecode(source) {
		return all[2]
	}
	all[0].others = func() []*charset { return readings()[1:] }
	return all[0]
}

func shiftJIS(name, pairs string) *charset {
	windows := multiByteCharset(name, japanese.ShiftJIS)
	cs := remap(windows, pairs, func(lead byte) bool { return lead == 0x80 || lead == 0x87 || lead >= 0xED })
	if name == "Shift_JIS" {
		cs.disputed += romanPairs
	}
	if pairs == "" {
		// The user-defined characters (gaiji) of Windows fill the private use area in order.
		cs.decode = func(b []byte) (rune, int) {
			if b[0] == 0x80 {
				return 0, 0
			}
			if len(b) < 2 || b[0] < 0xF0 || b[0] > 0xF9 || b[1] < 0x40 || b[1] == 0x7F || b[1] > 0xFC {
				return windows.decode(b)
			}
			return 0xE000 + 188*rune(b[0]-0xF0) + rune(b[1]-0x40-b[1]>>7), 2
		}
	}
	return cs
}

func eucJP(pairs string) *charset {
	return remap(multiByteCharset("EUC-JP", japanese.EUCJP), pairs, func(lead byte) bool { return lead == 0xAD || lead >= 0xF5 })
}

// remap derives a reading from the Windows one. With any pairs, it lacks the
// rows that only Windows has. Those rows are never written.
func remap(windows *charset, pairs string, vendorRow func(lead byte) bool) *charset {
	forward, backward := map[rune]rune{}, map[rune]rune{}
	for runes := []rune(pairs); len(runes) > 0; runes = runes[2:] {
		forward[runes[0]], backward[runes[1]] = runes[1], runes[0]
	}
	return &charset{
		name:     windows.name,
		disputed: jisPairs + javaPairs,
		decode: func(b []byte) (rune, int) {
			if b[0] < utf8.RuneSelf && b[0] != '\\' && b[0] != '~' {
				return rune(b[0]), 1
			}
			if pairs != "" && vendorRow(b[0]) {
				return 0, 0
			}
			r, size := windows.decode(b)
			if other, ok := forward[r]; ok && size < 3 {
				r = other
			}
			return r, size
		},
		encode: func(out []byte, r rune) ([]byte, bool) {
			if other, ok := backward[r]; ok {
				r = other
			} else if _, ok := forward[r]; ok {
				return out, false
			}
			longer, ok := windows.encode(out, r)
			if !ok || windows.name != "Windows-31J" && vendorRow(longer[len(out)]) {
				return out, false
			}
			return longer, true
		},
	}
}

// Disputed reports whether the document may hold characters that other software decodes differently.
func (d *Document) Disputed() bool {
	if d.charset.others == nil {
		return false
	}
	for _, r := range d.charset.disputed {
		if strings.ContainsRune(d.text, r) {
			return true
		}
	}
	return false
}

// OtherReadings yields the document as other software decodes it, where that
// differs: Java's reading of Shift_JIS or EUC-JP, and then that of Windows.
func (d *Document) OtherReadings() iter.Seq[*Document] {
	return func(yield func(*Document) bool) {
		if !d.Disputed() {
			return
		}
		for _, cs := range d.charset.others() {
			other, err := parseAs(d.source, cs, d.bom)
			if err == nil && other.text != d.text && !yield(other) {
				return
			}
		}
	}
}
