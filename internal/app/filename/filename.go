// Package filename gives results the same names in the command and the service.
package filename

import (
	"path/filepath"
	"strings"

	"github.com/longsig/longsig"
)

// Tagged puts a word before a file name's extension.
func Tagged(path, tag string) string {
	name := filepath.Base(path)
	ext := filepath.Ext(name)
	return strings.TrimSuffix(name, ext) + "." + tag + ext
}

// Signed is the name for a signed file. joined says that the signature went
// into the input, whatever its packaging.
func Signed(path string, result *longsig.Result, joined bool) string {
	name := filepath.Base(path)
	switch {
	case result == nil, joined, result.Format == longsig.PAdES, result.Packaging == longsig.Enveloped:
		return Tagged(path, "signed")
	case result.Format == longsig.XAdES:
		return name + ".xades.xml"
	case result.Format == longsig.JAdES:
		return name + ".jades.json"
	case result.Packaging == longsig.Detached:
		return name + ".p7s"
	}
	return name + ".p7m"
}
