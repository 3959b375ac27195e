// Package filename gives results the same names in the command and the service.
package filename

import (
	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
)

// Tagged puts a word before a file name's extension.
func Tagged(path, tag string) string { return format.TaggedName(path, tag) }

// Signed is the name for a signed file. joined says that the signature went
// into the input, whatever its packaging.
func Signed(path string, result *longsig.Result, joined bool) string {
	if result == nil || joined {
		return format.SignedName(path, "", "")
	}
	return format.SignedName(path, string(result.Format), model.Packaging(result.Packaging))
}
