// Package blob keeps files that are written whole and never edited, in a folder
// or in an S3-compatible bucket.
package blob

import (
	"context"
	"io"
	"iter"
	"os"
)

// Store holds blobs under names with "/" between their parts. Its errors wrap
// fs.ErrNotExist and fs.ErrExist where those apply.
type Store interface {
	// Draft creates a local file for Put. The caller ends it with Discard.
	Draft() (*os.File, error)
	// Put stores a draft durably under a name that must be new. The blob
	// appears whole or not at all; after an error it may be either. The draft can
	// still be read, but must not be written: it may be the blob itself.
	Put(ctx context.Context, name string, draft *os.File) error
	// Replace is Put for a name that may be taken. A reader gets the old blob or the new.
	Replace(ctx context.Context, name string, draft *os.File) error
	// Delete removes a blob durably, with any older versions that a bucket
	// keeps of it. One that does not exist is no error.
	Delete(ctx context.Context, name string) error
	// Size returns the length of a blob.
	Size(ctx context.Context, name string) (int64, error)
	// Sweep removes the drafts of writers that have died.
	Sweep() error
	// Settle makes a blob durable whose writer may have died during Put.
	Settle(name string) error
	// Get reads a blob from an offset, for a length or, if that is negative, to its end.
	Get(ctx context.Context, name string, offset, length int64) (io.ReadCloser, error)
	// List gives in order the names inside a folder that sort after another name.
	List(ctx context.Context, folder, after string) iter.Seq2[string, error]
}

// Discard closes and removes a draft. A blob that was made from it stays.
func Discard(draft *os.File) {
	draft.Close()
	os.Remove(draft.Name())
}

// Write stores the parts as one blob.
func Write(ctx context.Context, s Store, name string, parts ...[]byte) error {
	draft, err := s.Draft()
	if err != nil {
		return err
	}
	defer Discard(draft)
	for _, p := range parts {
		if _, err := draft.Write(p); err != nil {
			return err
		}
	}
	return s.Put(ctx, name, draft)
}

// Read returns up to max bytes of a blob, from an offset.
func Read(ctx context.Context, s Store, name string, offset, max int64) ([]byte, error) {
	r, err := s.Get(ctx, name, offset, max)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return io.ReadAll(r)
}
