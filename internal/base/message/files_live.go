//go:build livecatalog

package message

import "os"

// folder is set by the linker, so that editing the catalogue recompiles nothing.
var folder string

var files = os.DirFS(folder)
