package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"sync/atomic"

	"github.com/longsig/longsig/archive/internal/blob"
	"github.com/longsig/longsig/internal/base/message"
)

// The marker names the format of the blobs. A release that changes the format
// raises it before it writes anything else, and still reads every earlier one.
const (
	markerName   = "FORMAT"
	markerLayout = "longsig archive %d\n"
	format       = 2
)

// IndexFile is the name of an SQLite index in an archive's folder.
const IndexFile = "index.sqlite"

// Store is an archive's blobs with their index. It is safe for concurrent use,
// also by several processes.
type Store struct {
	blobs blob.Store
	*Index
	// ReadOnly, if set, is why nothing can be committed.
	ReadOnly error
	// claimed says that the blobs are of the current format, and no mirror.
	claimed atomic.Bool
}

// CheckFormat makes sure that blobs hold an archive that this release can
// read. If there is none and create is set, it starts one and says so.
func CheckFormat(ctx context.Context, blobs blob.Store, create bool) (created bool, err error) {
	if _, err = readFormat(ctx, blobs); !errors.Is(err, ErrNoArchive) {
		return false, err
	}
	last, err := lastEntry(ctx, blobs, 0)
	if err != nil {
		return false, err
	}
	if last > 0 { // either the marker is lost, or another writer has just started the archive
		if _, err = readFormat(ctx, blobs); errors.Is(err, ErrNoArchive) {
			err = missing(markerName)
		}
		return false, err
	}
	if !create {
		return false, ErrNoArchive
	}
	err = blob.Write(ctx, blobs, markerName, marker())
	if errors.Is(err, fs.ErrExist) {
		return CheckFormat(ctx, blobs, false)
	}
	return err == nil, err
}

func marker() []byte { return fmt.Appendf(nil, markerLayout, format) }

func readFormat(ctx context.Context, blobs blob.Store) (version int, err error) {
	text, err := blob.Read(ctx, blobs, markerName, 0, 100)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, ErrNoArchive
	}
	if err != nil {
		return 0, err
	}
	if _, err := fmt.Sscanf(string(text), markerLayout, &version); err != nil || version < 1 {
		return 0, damaged(markerName, message.New("store.no-format"))
	}
	if version > format {
		return 0, message.Err("store.newer-format", version, format)
	}
	return version, nil
}

// upgrade raises the marker. That is the whole migration of the blobs: those of format 1 stay as they are.
func upgrade(ctx context.Context, blobs blob.Store) error {
	version, err := readFormat(ctx, blobs)
	if err != nil || version == format {
		return err
	}
	return replace(ctx, blobs, markerName, marker())
}

func replace(ctx context.Context, blobs blob.Store, name string, content []byte) error {
	draft, err := blobs.Draft()
	if err != nil {
		return err
	}
	defer blob.Discard(draft)
	if _, err := draft.Write(content); err != nil {
		return err
	}
	return blobs.Replace(ctx, name, draft)
}

// claim comes before the first commit. A mirror that is written to is one no longer.
func (s *Store) claim(ctx context.Context) error {
	if s.ReadOnly != nil || s.claimed.Load() {
		return s.ReadOnly
	}
	if err := upgrade(ctx, s.blobs); err != nil {
		return err
	}
	mirror, err := s.IsMirror(ctx)
	if mirror {
		err = s.blobs.Delete(ctx, mirrorMarker)
	}
	s.claimed.Store(err == nil)
	return err
}

// New joins blobs that have passed CheckFormat with an index. Prepare or Reindex comes next.
func New(blobs blob.Store, index *Index) *Store { return &Store{blobs: blobs, Index: index} }

// Ping fails while the blobs or the index cannot be reached.
func (s *Store) Ping(ctx context.Context) error {
	_, err := readFormat(ctx, s.blobs)
	if err == nil {
		_, err = readHead(ctx, s.db)
	}
	return err
}

// Prepare makes a store that has just been opened ready for use.
func (s *Store) Prepare(ctx context.Context) error {
	if err := s.listInheritedPacks(ctx); err != nil {
		return err
	}
	return s.Refresh(ctx)
}

// listInheritedPacks adds to a migrated index the packs, of which the first schema knew nothing.
// It is tried again at the next opening for as long as an entry cannot be read.
func (s *Store) listInheritedPacks(ctx context.Context) error {
	var inherited int64
	var unlisted bool
	if err := s.db.row(ctx, `SELECT inherited, unlisted FROM archive_head`).Scan(&inherited, &unlisted); err != nil || !unlisted {
		return err
	}
	return s.write(ctx, func(tx querier) error {
		faults := 0
		_, err := s.walk(ctx, head{}, inherited, func(e *entry) error { return applyPack(ctx, tx, e) }, func(error) error {
			faults++
			return nil
		})
		if err != nil || faults > 0 {
			return err
		}
		return tx.exec(ctx, `UPDATE archive_head SET unlisted = FALSE`)
	})
}

// Refresh brings the index up to the journal: after a crash, or from nothing.
func (s *Store) Refresh(ctx context.Context) error {
	h, err := readHead(ctx, s.db)
	if err != nil {
		return err
	}
	last, err := lastEntry(ctx, s.blobs, h.number)
	if err != nil || last == h.number {
		return err
	}
	err = s.write(ctx, func(tx querier) error {
		_, err := s.catchUp(ctx, tx, last)
		return err
	})
	if err != nil && last == h.number+1 && IsFull(err) {
		return nil // the same full disk kept that entry from being acknowledged; reading goes on
	}
	return err
}

// Poll is Refresh for a store in steady use. It lists nothing unless the next entry is there.
func (s *Store) Poll(ctx context.Context) error {
	h, err := readHead(ctx, s.db)
	for _, folder := range entryFolders {
		if err != nil {
			return err
		}
		var there bool
		there, err = exists(ctx, s.blobs, nameIn(folder, h.number+1))
		if there {
			return s.Refresh(ctx)
		}
	}
	return err
}

func (s *Store) catchUp(ctx context.Context, tx querier, last int64) (head, error) {
	h, err := readHead(ctx, tx)
	if err == nil {
		err = s.checkHead(ctx, h)
	}
	if err != nil {
		return h, err
	}
	return s.replay(ctx, tx, h, last, stop)
}

func (s *Store) replay(ctx context.Context, tx querier, from head, last int64, onDamage func(error) error) (head, error) {
	var newest *entry
	session := s.Session(ctx)
	h, err := s.walk(ctx, from, last, func(e *entry) error {
		newest = e
		if err := session.fillFromNotes(e); err != nil {
			return err
		}
		return apply(ctx, tx, e)
	}, onDamage)
	if err != nil || h == from {
		return h, err
	}
	// Only the last entry's writer can have died before its name was durable, or its copy written.
	if h.digest != "" && s.ReadOnly == nil {
		if err := s.blobs.Settle(entryName(h.number)); err != nil {
			return h, err
		}
		if err := putEntry(ctx, s.blobs, copyFolder, newest); err != nil && !IsFull(err) {
			return h, err
		}
	}
	return h, writeHead(ctx, tx, h)
}

// fillFromNotes gives an entry's events their details, and its documents their
// names. A note that is erased or damaged gives none, and the document goes by its ID.
func (s *Session) fillFromNotes(e *entry) error {
	files := map[string][]File{}
	for i, event := range e.Events {
		if event.Note.Size == 0 {
			continue
		}
		n, err := s.loadNote(event.Note)
		_, local := errors.AsType[*fs.PathError](err)
		if local || errors.Is(err, ErrDamaged) {
			continue
		}
		if err != nil {
			return err
		}
		e.Events[i].Details = &n.Details
		if len(n.Files) > 0 {
			files[event.Document] = n.Files
		}
	}
	for _, d := range e.Documents {
		for i, f := range d.Files {
			named := files[d.ID]
			if len(named) == len(d.Files) {
				d.Files[i].Name = named[i].Name
			} else if f.Name == "" {
				d.Files[i].Name = Name(f.SHA256)
			}
		}
	}
	e.fillFromEvents()
	return nil
}

// fillFromEvents gives each new document the signers and retention date that its first event has.
func (e *entry) fillFromEvents() {
	first := make(map[string]*Event, len(e.Documents))
	for i := len(e.Events) - 1; i >= 0; i-- {
		first[e.Events[i].Document] = &e.Events[i]
	}
	for i, d := range e.Documents {
		event := first[d.ID]
		if event != nil {
			e.Documents[i].RetainUntil = event.RetainUntil
			if event.Details != nil {
				e.Documents[i].Signers = event.Details.Signers
			}
		}
	}
}

// Reindex replaces the index with the journal replayed, or leaves it as it was.
// Each damaged entry goes to onDamage, which may return nil to do without it.
// So does the loss of anything that the old index knows and the blobs do not.
func (s *Store) Reindex(ctx context.Context, onDamage func(error) error) error {
	return s.write(ctx, func(tx querier) error {
		old, err := readHead(ctx, tx)
		if err != nil {
			return err
		}
		found, err := s.hasHead(ctx, old)
		if err == nil && !found {
			err = onDamage(message.Err("store.would-forget", entryName(old.number), ErrDamaged))
		}
		if err != nil {
			return err
		}
		unreadBefore, err := unread(ctx, tx)
		if err == nil {
			err = s.rebuild(ctx, tx, onDamage)
		}
		if err != nil {
			return err
		}
		unreadNow, err := unread(ctx, tx)
		if err == nil && unreadNow > unreadBefore && old.number > 0 {
			err = onDamage(message.Err("store.would-forget-notes", unreadNow-unreadBefore, ErrDamaged))
		}
		return err
	})
}

func (s *Store) rebuild(ctx context.Context, tx querier, onDamage func(error) error) error {
	last, err := lastEntry(ctx, s.blobs, 0)
	if err == nil {
		err = clearIndex(ctx, tx)
	}
	if err == nil {
		_, err = s.replay(ctx, tx, head{}, last, onDamage)
	}
	return err
}
