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
// Each document is in a catalogue under its paths, with metadata, for [Archive.Find].
// [Archive.Hold] and [Archive.Dispose] govern its end, and [Archive.Actions] tells who
// did what. [Archive.Mirror] keeps a second copy, from which [Repair] mends the first.
// Wherever an ID is asked for, a unique prefix will do.
//
// Any number of goroutines and processes may use an archive at once. What one
// release has stored opens in every later one.
package archive

import (
	"cmp"
	"context"
	"crypto"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/timestamp"
)

// DefaultMargin is how long before its end a proof is renewed, unless [Options] says otherwise.
const DefaultMargin = 90 * 24 * time.Hour

var (
	// ErrNoArchive is wrapped by the error for a place that holds no archive.
	ErrNoArchive = store.ErrNoArchive
	// ErrNotFound is wrapped by the error for an unknown document or version.
	ErrNotFound = store.ErrNotFound
	// ErrDamaged is wrapped by errors that show stored bytes to be lost or changed.
	ErrDamaged = store.ErrDamaged
	// ErrDisposed is wrapped, with ErrNotFound, by the error for a document that was disposed of.
	ErrDisposed = message.Err("archive.disposed")
	// ErrAmbiguous is wrapped by the error for a prefix that several IDs start with.
	ErrAmbiguous = message.Err("archive.ambiguous")
	// ErrInvalid is wrapped by the error for a malformed filter, path, metadata or reason.
	ErrInvalid = store.ErrInvalid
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
	// Mirrors are kept up to date by [Archive.Work], and reached by disposals.
	Mirrors []Location
	// Actor is recorded for the calls that have none from [WithActor]. Empty means the system's user.
	Actor string
	// Warn, if set, is told of what went wrong without stopping the work.
	Warn func(error)

	// TSA is needed to protect and to renew.
	TSA *timestamp.Client
	// Trust judges signatures and time-stamps. Its Grace delays the archive time-stamp of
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

	gatherings gatherings

	created bool
	scratch string // the folder of a temporary index
	// met is the damage that the last Status came across.
	met       atomic.Pointer[[]store.Damage]
	mirroring sync.Mutex
	// mirrorsSearched holds the places that the worker has searched for lost files.
	mirrorsSearched sync.Map
}

// Open opens an archive, and brings its index up to date with its files: an
// index that was lost is rebuilt. Call Close when done.
func Open(ctx context.Context, opts Options) (*Archive, error) {
	if opts.Margin < 0 {
		return nil, message.Err("archive.negative-margin")
	}
	if opts.Hash != 0 && algo.HashByCrypto(opts.Hash) == 0 {
		return nil, message.Err("archive.unsupported-hash", opts.Hash)
	}
	opts.Margin = cmp.Or(opts.Margin, DefaultMargin)
	if opts.Now == nil {
		opts.Now = time.Now
	}
	atOnce := opts.Trust
	atOnce.Grace = 0
	a := &Archive{
		opts: opts, assessments: map[string]assessment{},
		verifier: longsig.NewVerifier(opts.Trust), validation: validate.Under(opts.Trust), arrivals: longsig.NewVerifier(atOnce),
	}
	if err := a.openStore(ctx); err != nil {
		return nil, err
	}
	if err := a.store.Erase(ctx); err != nil && a.store.ReadOnly == nil {
		a.warn(message.Err("archive.erasure-stopped", err))
	}
	return a, nil
}

// Close releases the index. All that was acknowledged is durable without it.
func (a *Archive) Close() error {
	err := a.store.Close()
	if a.scratch != "" {
		os.RemoveAll(a.scratch)
	}
	return err
}

// Created reports whether Open started this archive, which a mistyped place would make it do.
func (a *Archive) Created() bool { return a.created }

// Ping fails while the files or the index cannot be reached.
func (a *Archive) Ping(ctx context.Context) error { return a.store.Ping(ctx) }

func (a *Archive) now() time.Time { return a.opts.Now().UTC() }

func (a *Archive) warn(err error) {
	if a.opts.Warn != nil {
		a.opts.Warn(err)
	}
}
