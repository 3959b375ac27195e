// Package archive keeps a collection of documents provable. It stores each one
// unchanged, time-stamps it, and renews that proof before it runs out.
//
// Start with [Open] and [Archive.Add]. Then run [Archive.Work], or call
// [Archive.Renew] daily, and watch [Archive.Status]. [Archive.Export] gives
// files that any verifier of the standards can check.
//
// A signed file gets the archive time-stamps of its own format. Anything else
// gets an RFC 4998 evidence record, for which one time-stamp serves a whole batch.
//
// Any number of goroutines and processes may use an archive at once. What one
// release has stored opens in every later one.
package archive

import (
	"cmp"
	"context"
	"crypto"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive/internal/blob"
	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/timestamp"
)

// DefaultMargin is how long before its end a proof is renewed, unless [Options] says otherwise.
const DefaultMargin = 90 * 24 * time.Hour

const indexFile = "index.sqlite"

var (
	// ErrNoArchive is wrapped by the error for a place that holds no archive.
	ErrNoArchive = store.ErrNoArchive
	// ErrNotFound is wrapped by the error for an unknown document or version.
	ErrNotFound = store.ErrNotFound
	// ErrDamaged is wrapped by errors that show stored bytes to be lost or changed.
	ErrDamaged = store.ErrDamaged
)

// Options says where an archive is, and how it is to be kept.
type Options struct {
	// Dir is the folder for the files. Give either it or Bucket.
	Dir    string
	Bucket *Bucket
	// Database is the URL of a PostgreSQL database for the index, and is
	// required with Bucket. Empty keeps the index in Dir, in SQLite.
	Database string
	// Create starts a new archive if there is none.
	Create bool

	// TSA is needed to protect and to renew.
	TSA *timestamp.Client
	// Trust judges signatures and time-stamps. Its Grace delays the sealing of
	// signed files, and its Algorithms say when a digest algorithm is replaced.
	Trust pki.Trust
	// Margin is how long before its end a proof is renewed. Zero means [DefaultMargin].
	Margin time.Duration
	// Hash is the digest algorithm for all new time-stamps. Zero starts with
	// SHA-256, and moves on to a stronger one as the policy retires it.
	Hash crypto.Hash
	// Now is the clock. Nil means time.Now.
	Now func() time.Time
}

// Archive is an open archive. It is safe for concurrent use.
type Archive struct {
	opts       Options
	store      *store.Store
	verifier   *longsig.Verifier
	validation validate.Options
	// arrivals verifies what is added, when no grace period can have passed yet.
	arrivals *longsig.Verifier

	mu          sync.Mutex
	assessments map[string]assessment // by class
	trees       treeCache
}

// Open opens an archive, and brings its index up to date with its files: an
// index that was lost is rebuilt. Call Close when done.
func Open(ctx context.Context, opts Options) (*Archive, error) {
	if opts.Margin < 0 {
		return nil, errors.New("the margin for renewal must not be negative")
	}
	if opts.Hash != 0 && algo.HashByCrypto(opts.Hash) == 0 {
		return nil, fmt.Errorf("the digest algorithm %v is not supported; use SHA-256, SHA-384 or SHA-512", opts.Hash)
	}
	opts.Margin = cmp.Or(opts.Margin, DefaultMargin)
	if opts.Now == nil {
		opts.Now = time.Now
	}
	s, err := openStore(ctx, opts)
	if err == nil {
		if err = s.Refresh(ctx); err != nil {
			s.Close()
		}
	}
	if store.IsCorrupt(err) {
		err = fmt.Errorf("the index is %w (%v); rebuild it with `longsig archive reindex`", ErrDamaged, err)
	}
	if err != nil {
		return nil, err
	}
	atOnce := opts.Trust
	atOnce.Grace = 0
	return &Archive{
		opts: opts, store: s, assessments: map[string]assessment{},
		verifier: longsig.NewVerifier(opts.Trust), validation: validate.Under(opts.Trust), arrivals: longsig.NewVerifier(atOnce),
	}, nil
}

// Close releases the index. All that was acknowledged is durable without it.
func (a *Archive) Close() error { return a.store.Close() }

func (a *Archive) now() time.Time { return a.opts.Now().UTC() }

func openStore(ctx context.Context, opts Options) (*store.Store, error) {
	blobs, place, err := openBlobs(opts)
	if err != nil {
		return nil, err
	}
	if err := store.CheckFormat(ctx, blobs, opts.Create); err != nil {
		return nil, fmt.Errorf("%s: %w", place, err)
	}
	var index *store.Index
	if opts.Database != "" {
		index, err = store.OpenPostgres(ctx, opts.Database)
	} else {
		index, err = store.OpenSQLite(ctx, filepath.Join(opts.Dir, indexFile))
	}
	if err != nil {
		return nil, err
	}
	return store.New(blobs, index), nil
}

func openBlobs(opts Options) (_ blob.Store, place string, err error) {
	b := opts.Bucket
	switch {
	case (opts.Dir == "") == (b == nil):
		return nil, "", errors.New("an archive needs either a folder or a bucket")
	case b == nil:
		return &blob.Folder{Path: opts.Dir}, opts.Dir, nil
	case opts.Database == "":
		return nil, "", errors.New("an archive in a bucket needs a PostgreSQL database for its index")
	}
	s3, err := b.open()
	return s3, b.URL, err
}

// ReindexOptions says how far [Reindex] may go.
type ReindexOptions struct {
	// SkipDamaged does without journal entries that cannot be read. What they
	// added or renewed is then missing from the index.
	SkipDamaged bool
}

// Reindex builds the index anew from the archive's files, and returns what it
// skipped. If it fails, a usable index stays as it was.
func Reindex(ctx context.Context, where Options, opts ReindexOptions) (skipped []error, err error) {
	rebuild := func() error {
		s, err := openStore(ctx, where)
		if err != nil {
			return err
		}
		defer s.Close()
		skipped = nil
		return s.Reindex(ctx, func(damage error) error {
			if !opts.SkipDamaged {
				return damage
			}
			skipped = append(skipped, damage)
			return nil
		})
	}
	if err = rebuild(); store.IsCorrupt(err) {
		if err = os.Remove(filepath.Join(where.Dir, indexFile)); err == nil {
			err = rebuild()
		}
	}
	return skipped, err
}
