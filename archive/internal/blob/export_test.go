package blob

import (
	"errors"
	"os"
	"testing"
)

// SetPartSize makes small blobs go up in parts.
func (s *S3) SetPartSize(size int64) { s.partSize = size }

// WithoutLinks stands in for a file system that has no hard links.
func WithoutLinks(t *testing.T) {
	link = func(string, string) error { return errors.ErrUnsupported }
	t.Cleanup(func() { link = os.Link })
}

// AtAmazon says whether an instance's role is asked for.
var AtAmazon = atAmazon
