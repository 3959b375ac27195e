// Package plain keeps names from certificates and files from acting on a terminal.
package plain

import (
	"fmt"
	"strings"
	"unicode"
)

// Line returns s with control characters, line breaks and the marks that
// reorder text spelled out, so that it cannot pose as other output.
func Line(s string) string {
	var b strings.Builder
	for _, r := range s {
		if unicode.IsControl(r) || unicode.In(r, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			fmt.Fprintf(&b, `\u%04x`, r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}
