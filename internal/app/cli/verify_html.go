package cli

import (
	"os"

	"github.com/longsig/longsig/internal/render/html"
)

// isEarlierHTML recognises a report that --html wrote. HTML is not XML, so
// reading it gives a syntax error, as a damaged signed file would.
func isEarlierHTML(result verdict) bool {
	f, err := os.Open(result.path)
	if err != nil {
		return false
	}
	defer f.Close()
	return result.err != nil && html.Made(f)
}
