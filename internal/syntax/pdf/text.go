package pdf

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode/utf16"
)

// The two runs in which PDFDocEncoding differs from Latin-1 (annex D).
const (
	docFrom0x18 = "˘ˇˆ˙˝˛˚˜"
	docFrom0x80 = "•†‡…—–ƒ⁄‹›−‰„“”‘’‚™ﬁﬂŁŒŠŸŽıłœšž\ufffd€"
)

func pdfDocRune(c byte) rune {
	switch {
	case c >= 0x18 && c <= 0x1f:
		return []rune(docFrom0x18)[c-0x18]
	case c >= 0x80 && c <= 0xa0:
		return []rune(docFrom0x80)[c-0x80]
	}
	return rune(c)
}

func encodePDFDoc(text string) (string, bool) {
	var out []byte
	for _, r := range text {
		i := slices.Index([]rune(docFrom0x80), r)
		if i >= 0 {
			r = 0x80 + rune(i)
		}
		if r > 0xff {
			return "", false
		}
		out = append(out, byte(r))
	}
	return string(out), true
}

// decodeText reads a text string (7.9.2.2).
func decodeText(s string) string {
	if rest, ok := strings.CutPrefix(s, "\xef\xbb\xbf"); ok {
		return strings.ToValidUTF8(rest, "\ufffd")
	}
	big := strings.HasPrefix(s, "\xfe\xff")
	if big || strings.HasPrefix(s, "\xff\xfe") {
		var units []uint16
		for i := 2; i+1 < len(s); i += 2 {
			high, low := s[i], s[i+1]
			if !big {
				high, low = low, high
			}
			units = append(units, uint16(high)<<8|uint16(low))
		}
		return string(utf16.Decode(units))
	}
	if isPlain(s) {
		return s
	}
	var out strings.Builder
	for _, c := range []byte(s) {
		out.WriteRune(pdfDocRune(c))
	}
	return out.String()
}

func isPlain(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r < ' ' || r > '~' })
}

// Text returns a text string that every version of PDF can read.
func Text(text string) String {
	if isPlain(text) {
		return String{Value: text}
	}
	out := []byte{0xfe, 0xff}
	for _, unit := range utf16.Encode([]rune(text)) {
		out = append(out, byte(unit>>8), byte(unit))
	}
	return String{Value: string(out)}
}

// Date returns a date string (7.9.4), with the closing apostrophe that
// versions before 2.0 ask for.
func Date(t time.Time) String {
	return String{Value: t.UTC().Format("D:20060102150405") + "+00'00'"}
}

var datePattern = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(?:D:)?(\d{4})(\d\d)?(\d\d)?(\d\d)?(\d\d)?(\d\d)?(?:([-+])(\d\d)'?(\d\d)?)?`)
})

// ParseDate reads a date string, or gives the zero time. One without a zone is in UTC.
func ParseDate(text string) time.Time {
	m := datePattern().FindStringSubmatch(text)
	if m == nil {
		return time.Time{}
	}
	var n [10]int
	for i := range m {
		n[i], _ = strconv.Atoi(m[i])
	}
	zone := time.Duration(n[8])*time.Hour + time.Duration(n[9])*time.Minute
	if m[7] == "+" {
		zone = -zone
	}
	if n[2] > 12 || n[3] > 31 || n[4] > 23 || n[5] > 59 || n[6] > 60 || n[1] > 9998 {
		return time.Time{}
	}
	return time.Date(n[1], time.Month(max(n[2], 1)), max(n[3], 1), n[4], n[5], n[6], 0, time.UTC).Add(zone)
}
