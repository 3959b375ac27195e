package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"

	"github.com/longsig/longsig/archive/internal/blob"
	"github.com/longsig/longsig/internal/base/message"
)

// The marker names the format of the blobs. A release that changes the format
// raises it, and still reads every earlier one.
const (
	markerName   = "FORMAT"
	markerLayout = "longsig archive %d\n"
	format       = 1
)

// Store is an archive's blobs with their index. It is safe for concurrent use,
// also by several processes.
type Store struct {
	blobs blob.Store
	*Index
}

// CheckFormat makes sure that blobs hold an archive that this release can
// read. If there is none and create is set, it starts one.
func CheckFormat(ctx context.Context, blobs blob.Store, create bool) error {
	marker, err := blob.Read(ctx, blobs, markerName, 0, 100)
	if errors.Is(err, fs.ErrNotExist) {
		if !create {
			return ErrNoArchive
		}
		if err := blob.Write(ctx, blobs, markerName, fmt.Appendf(nil, markerLayout, format)); err != nil && !errors.Is(err, fs.ErrExist) {
			return err
		}
		return CheckFormat(ctx, blobs, false)
	}
	if err != nil {
		return err
	}
	var version int
	if _, err := fmt.Sscanf(string(marker), markerLayout, &version); err != nil {
		return damaged(markerName, message.New("store.no-format"))
	}
	if version != format {
		return fmt.Errorf("the archive has format %d, and this release knows only format %d; use a newer longsig", version, format)
	}
	return nil
}

// New joins blobs that have passed CheckFormat with an index. Refresh or Reindex comes next.
func New(blobs blob.Store, index *Index) *Store { return &Store{blobs, index} }

// Refresh brings the index up to the journal: after a crash, or from nothing.
func (s *Store) Refresh(ctx context.Context) error {
	h, err := readHead(ctx, s.db)
	if err != nil {
		return err
	}
	last, err := s.lastEntry(ctx, h.number)
	if err != nil || last == h.number {
		return err
	}
	err = s.write(ctx, func(tx *sql.Tx) error {
		_, err := s.catchUp(ctx, tx, last)
		return err
	})
	if err != nil && last == h.number+1 && isFull(err) {
		return nil // the same full disk kept that entry from being acknowledged; reading goes on
	}
	return err
}

func (s *Store) catchUp(ctx context.Context, tx *sql.Tx, last int64) (head, error) {
	h, err := readHead(ctx, tx)
	if err == nil {
		err = s.checkHead(ctx, h)
	}
	if err != nil {
		return h, err
	}
	return s.replay(ctx, tx, h, last, func(err error) error { return err })
}

func (s *Store) replay(ctx context.Context, tx *sql.Tx, from head, last int64, onDamage func(error) error) (head, error) {
	h, err := s.walk(ctx, from, last, func(e *entry) error { return apply(ctx, tx, e) }, onDamage)
	if err != nil || h == from {
		return h, err
	}
	// Only the last entry's writer can have died before its name was durable.
	if h.digest != "" {
		if err := s.blobs.Settle(entryName(h.number)); err != nil {
			return h, err
		}
	}
	return h, writeHead(ctx, tx, h)
}

// Reindex replaces the index with the journal replayed, or leaves it as it was.
// Each damaged entry goes to onDamage, which may return nil to do without it.
func (s *Store) Reindex(ctx context.Context, onDamage func(error) error) error {
	return s.write(ctx, func(tx *sql.Tx) error {
		last, err := s.lastEntry(ctx, 0)
		if err == nil {
			err = clearIndex(ctx, tx)
		}
		if err == nil {
			_, err = s.replay(ctx, tx, head{}, last, onDamage)
		}
		return err
	})
}
