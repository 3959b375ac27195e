package store

import (
	"context"
	"errors"
	"io"

	"github.com/longsig/longsig/archive/internal/blob"
	"github.com/longsig/longsig/internal/base/message"
)

// RestoreMarker writes the marker anew if it is lost or garbled.
// A place without a journal is no archive, unless there is a mirror to fill it from.
func RestoreMarker(ctx context.Context, blobs blob.Store, haveMirror bool, mended func(name string)) error {
	_, err := CheckFormat(ctx, blobs, false)
	if errors.Is(err, ErrDamaged) || errors.Is(err, ErrNoArchive) && haveMirror {
		mended(markerName)
		return replace(ctx, blobs, markerName, marker())
	}
	return err
}

// RepairJournal writes anew each entry that is lost or damaged in the journal or
// its copy, from the other or from a mirror, which may be nil. It tells mended their names.
func (s *Store) RepairJournal(ctx context.Context, mirror blob.Store, mended func(name string)) error {
	last, err := lastEntry(ctx, s.blobs, 0)
	if err == nil && mirror != nil {
		last, err = s.checkKinship(ctx, mirror, last)
	}
	if err != nil {
		return err
	}
	for at := (head{}); at.number < last; {
		e, err := readEither(ctx, s.blobs, at)
		if IsFault(err) && mirror != nil {
			e, err = readEither(ctx, mirror, at)
		}
		if IsFault(err) { // a check reports it
			at = head{number: at.number + 1}
			continue
		}
		if err == nil {
			err = s.restoreEntry(ctx, e, mended)
		}
		if err != nil {
			return err
		}
		at = e.head()
	}
	return nil
}

func (s *Store) restoreEntry(ctx context.Context, e *entry, mended func(string)) error {
	for _, folder := range entryFolders {
		stored, err := readEntry(ctx, s.blobs, folder, head{number: e.Number - 1})
		if err == nil && stored.digest == e.digest {
			continue
		}
		absent, name := err == errEnd, nameIn(folder, e.Number)
		if e.Format == format {
			if err := upgrade(ctx, s.blobs); err != nil {
				return err
			}
		}
		if absent {
			err = putEntry(ctx, s.blobs, folder, e) // a writer may be about to do the same
		} else {
			err = replace(ctx, s.blobs, name, e.file)
		}
		if err != nil {
			return err
		}
		if folder == journalFolder || !absent {
			mended(name)
		}
	}
	return nil
}

// checkKinship refuses the mirror of another archive, and returns the highest entry that either has.
func (s *Store) checkKinship(ctx context.Context, mirror blob.Store, ours int64) (int64, error) {
	theirs, err := lastEntry(ctx, mirror, 0)
	if err != nil {
		return 0, err
	}
	h, err := readHead(ctx, s.db)
	if err != nil {
		return 0, err
	}
	for n := min(max(ours, h.number), theirs); n > 0; n-- {
		e, err := readEither(ctx, mirror, head{number: n - 1})
		if IsFault(err) {
			continue
		}
		if err != nil {
			return 0, err
		}
		same, known, err := s.recognises(ctx, h, e)
		if err != nil {
			return 0, err
		}
		if known && !same {
			return 0, message.Err("store.mirror-foreign", n)
		}
		if known {
			break
		}
	}
	return max(ours, theirs), nil
}

// recognises holds an entry against the journal or, where that has lost it, against the index.
func (s *Store) recognises(ctx context.Context, indexHead head, e *entry) (same, known bool, err error) {
	if e.Number == indexHead.number && indexHead.digest != "" {
		return e.digest == indexHead.digest, true, nil
	}
	own, err := readEither(ctx, s.blobs, head{number: e.Number - 1})
	switch {
	case err == nil:
		return own.digest == e.digest, true, nil
	case !IsFault(err):
		return false, false, err
	case e.Number > indexHead.number || len(e.Documents) == 0:
		return false, false, nil
	}
	d, err := s.Document(ctx, e.Documents[0].ID)
	if errors.Is(err, ErrNotFound) {
		gone, err := isDisposed(ctx, s.db, e.Documents[0].ID)
		return false, !gone, err
	}
	return err == nil && d.Files[0].Ref == e.Documents[0].Files[0].Ref, true, err
}

// RepairPacks reads every pack, and writes anew those that are damaged and sound in
// the mirror, which may be nil. What was disposed of is left out, however old the mirror is.
func (s *Store) RepairPacks(ctx context.Context, mirror blob.Store, mended func(name string)) error {
	for id, err := range s.indexedPacks(ctx) {
		if err != nil {
			return err
		}
		var stale bool
		err = s.withPack(ctx, id, func(p packState) (err error) {
			stale, err = p.read(ctx, s.blobs, io.Discard)
			return err
		})
		switch {
		case stale:
			err = s.restorePack(ctx, id, s.blobs)
		case IsFault(err) && mirror != nil:
			err = s.restorePack(ctx, id, mirror)
		case err == nil:
			continue
		}
		if err == nil {
			mended(packName(id))
		} else if !IsFault(err) { // a check reports the others
			return err
		}
	}
	return s.eraseLeftovers(ctx)
}

// restorePack holds the lock for the reason that erasePack does.
func (s *Store) restorePack(ctx context.Context, id string, from blob.Store) error {
	return s.write(ctx, func(tx querier) error {
		p, err := readPackState(ctx, tx, id)
		if err != nil {
			return err
		}
		return p.copyTo(ctx, s.blobs, from)
	})
}
