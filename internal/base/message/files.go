//go:build !livecatalog

package message

import "embed"

//go:embed catalog/*.txt
var files embed.FS
