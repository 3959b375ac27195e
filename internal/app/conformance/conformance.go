// Package conformance builds and runs the test suite that ECOM designed in
// March 2006 for long-term signatures. Clause numbers are those of the report's
// design document for CAdES, unless XAdES is named.
//
// The offline CAdES and XAdES items are assembled here from the report's tables,
// without the packages that sign and extend, so that a misreading there is not
// repeated in the files that test the verifier.
package conformance

import (
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
)

// The formats, which also name the suite's folders.
const (
	formatCAdES = "cades"
	formatXAdES = "xades"
	formatPAdES = "pades"
	formatJAdES = "jades"
)

var allFormats = []string{formatCAdES, formatXAdES, formatPAdES, formatJAdES}

// chooseFormats puts the formats in the suite's order. None means all.
func chooseFormats(asked []string) ([]string, error) {
	for _, format := range asked {
		if !slices.Contains(allFormats, format) {
			return nil, message.Err("conformance.unknown-format", format, message.List(allFormats))
		}
	}
	return slices.DeleteFunc(slices.Clone(allFormats), func(f string) bool { return len(asked) > 0 && !slices.Contains(asked, f) }), nil
}

const ecomProfile = "ecom"

// inReport reports whether ECOM tested the format.
func inReport(format string) bool { return format == formatCAdES || format == formatXAdES }

func title(format string) string { return strings.ToUpper(format[:1]) + "AdES" }

// Item is the content of an item.json. Its paths are relative to that file.
type Item struct {
	Name string `json:"name"`
	// Expect is "valid" or "invalid".
	Expect string `json:"expect"`
	// Reason is the code of the one error or warning that the item calls for.
	Reason string `json:"reason,omitempty"`
	// Level and Timestamps are those of each signature in the file.
	Level      string `json:"level"`
	Timestamps int    `json:"timestamps"`

	File    string `json:"file"`
	Content string `json:"content,omitempty"`
	Policy  string `json:"policy,omitempty"`
	At      string `json:"at"`
	// Args are what `longsig verify` takes.
	Args []string `json:"args"`
}

const (
	valid   = "valid"
	invalid = "invalid"
)

// must is for steps whose every input is this package's own, as testpki's are.
func must[T any](value T, err error) T {
	if err != nil {
		panic("conformance: " + err.Error())
	}
	return value
}
