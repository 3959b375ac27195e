package store

import (
	"context"
	"database/sql"
	"errors"
	"io/fs"

	"github.com/longsig/longsig/archive/internal/blob"
	"github.com/longsig/longsig/internal/base/message"
)

// mirrorMarker tells whoever opens a mirror not to add to its journal merely by reading.
const mirrorMarker = "MIRROR"

// IsMirror reports whether another archive keeps this one up to date.
func (s *Store) IsMirror(ctx context.Context) (bool, error) {
	if s.claimed.Load() {
		return false, nil
	}
	return exists(ctx, s.blobs, mirrorMarker)
}

func exists(ctx context.Context, blobs blob.Store, name string) (bool, error) {
	_, err := blobs.Size(ctx, name)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil, err
}

// Copied is what a run of Mirror did.
type Copied struct {
	Entries, Packs int
	Bytes          int64
	// Number is that of the mirror's last entry.
	Number int64
	// Skipped has the faults in the source's packs, which were not copied.
	Skipped []error
}

type mirroring struct {
	*Store
	Copied
	ctx context.Context
	to  blob.Store
}

// Mirror continues the journal in other blobs, which have passed CheckFormat,
// and gives them its packs. Nothing is written that does not match its digest,
// and nothing is removed but by a disposal that continues the mirror's own journal.
// With thorough, it also looks for files that the mirror has lost.
func (s *Store) Mirror(ctx context.Context, to blob.Store, known int64, thorough bool) (Copied, error) {
	m := &mirroring{Store: s, ctx: ctx, to: to}
	shared, end, err := m.compare(known)
	if err != nil {
		return m.Copied, err
	}
	err = m.mark()
	if err == nil && thorough {
		err = m.refill(shared.Number)
	}
	if err == nil && shared.Number > 0 {
		err = m.conclude(shared) // the last run may have ended before it did
	}
	for at := shared.head(); err == nil && at.number < end; {
		var e *entry
		e, err = readEither(ctx, s.blobs, at)
		if err == nil {
			at, err = e.head(), m.copyEntry(e)
		}
	}
	if err == nil && thorough {
		err = m.refillPacks()
	}
	return m.Copied, err
}

// compare returns the mirror's last entry, if the source has it too, and the number of the source's last.
func (m *mirroring) compare(known int64) (shared *entry, end int64, err error) {
	there, err := exists(m.ctx, m.to, entryName(known))
	if err != nil {
		return nil, 0, err
	} else if !there {
		known = 0
	}
	m.Number, err = lastEntry(m.ctx, m.to, known)
	if err != nil {
		return nil, 0, err
	}
	if err := m.Refresh(m.ctx); err != nil {
		return nil, 0, err
	}
	if err := m.CheckHead(m.ctx); err != nil {
		return nil, 0, err
	}
	h, err := readHead(m.ctx, m.db)
	if err != nil || m.Number == 0 {
		return &entry{}, h.number, err
	}
	if m.Number > h.number {
		return nil, 0, message.Err("store.mirror-ahead", m.Number, h.number)
	}
	before := head{number: m.Number - 1}
	ours, err := readEither(m.ctx, m.blobs, before)
	if err != nil {
		return nil, 0, err
	}
	theirs, err := readEither(m.ctx, m.to, before)
	if err == nil && theirs.digest != ours.digest {
		err = message.Err("store.mirror-foreign", m.Number)
	}
	return ours, h.number, err
}

func (m *mirroring) mark() error {
	if err := upgrade(m.ctx, m.to); err != nil {
		return err
	}
	marked, err := exists(m.ctx, m.to, mirrorMarker)
	if marked || err != nil {
		return err
	}
	return replace(m.ctx, m.to, mirrorMarker, []byte("longsig mirror\n"))
}

// refill writes the entries up to a number that the mirror lacks.
func (m *mirroring) refill(number int64) error {
	for _, folder := range entryFolders {
		stored := map[string]bool{}
		for name, err := range m.to.List(m.ctx, folder, "") {
			if err != nil {
				return err
			}
			stored[name] = true
		}
		for n := int64(1); n <= number; n++ {
			if stored[nameIn(folder, n)] {
				continue
			}
			e, err := readEither(m.ctx, m.blobs, head{number: n - 1})
			if err == nil {
				err = putEntry(m.ctx, m.to, folder, e)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

func (m *mirroring) refillPacks() error {
	absent, err := difference(m.indexedPacks(m.ctx), listPacks(m.ctx, m.to))
	if err != nil {
		return err
	}
	m.Skipped = nil // they are among the absent
	for _, id := range absent {
		if err := m.copyPack(id); err != nil {
			return err
		}
	}
	return nil
}

// copyEntry keeps the order of a commit, so that the mirror is an archive at every moment.
func (m *mirroring) copyEntry(e *entry) error {
	if e.Pack.Size > 0 {
		if err := m.copyPack(e.Pack.Pack); err != nil {
			return err
		}
	}
	if err := putEntry(m.ctx, m.to, journalFolder, e); err != nil {
		return err
	}
	m.Entries++
	m.Number = e.Number
	return m.conclude(e)
}

// copyPack passes over a damaged pack, so that it keeps no other from the mirror.
func (m *mirroring) copyPack(id string) error {
	there, err := exists(m.ctx, m.to, packName(id))
	if there || err != nil {
		return err
	}
	err = m.withPack(m.ctx, id, func(p packState) error {
		err := p.copyTo(m.ctx, m.to, m.blobs)
		if err == nil {
			m.Packs++
			m.Bytes += p.size
		}
		return err
	})
	if IsFault(err) {
		m.Skipped, err = append(m.Skipped, err), nil
	}
	return err
}

// conclude does what follows the writing of an entry: its copy, and its disposals.
func (m *mirroring) conclude(e *entry) error {
	if err := putEntry(m.ctx, m.to, copyFolder, e); err != nil || !e.disposes() {
		return err
	}
	for _, erasure := range e.Erasures {
		err := m.withPack(m.ctx, erasure.Pack, func(p packState) error {
			err := p.carryOut(m.ctx, m.to)
			if IsFault(err) {
				err = p.copyTo(m.ctx, m.to, m.blobs)
			}
			return err
		})
		if err != nil {
			return err
		}
	}
	// Whoever has opened the mirror has left an index there, with the paths in it.
	for _, name := range []string{IndexFile, IndexFile + "-journal"} {
		if err := m.to.Delete(m.ctx, name); err != nil {
			return err
		}
	}
	return m.to.Sweep()
}

// MirrorRecord is a place that has been mirrored to, with the last entry that it got.
type MirrorRecord struct {
	Place  string
	Number int64
}

// NoteMirror remembers a mirror. The source's own place is kept with it, so that
// a copy of the archive, as in a trial restore, does not take the mirror for its own.
func (x *Index) NoteMirror(ctx context.Context, source string, r MirrorRecord) error {
	return x.db.exec(ctx, `INSERT INTO archive_mirrors (source, place, number) VALUES ($1, $2, $3)
		ON CONFLICT (source, place) DO UPDATE SET number = excluded.number`, []byte(source), []byte(r.Place), r.Number)
}

// ForgetMirror undoes NoteMirror.
func (x *Index) ForgetMirror(ctx context.Context, source, place string) error {
	return x.db.exec(ctx, `DELETE FROM archive_mirrors WHERE source = $1 AND place = $2`, []byte(source), []byte(place))
}

// Mirrors returns what NoteMirror was told, and the number of the archive's own last entry.
func (x *Index) Mirrors(ctx context.Context, source string) ([]MirrorRecord, int64, error) {
	h, err := readHead(ctx, x.db)
	if err != nil {
		return nil, 0, err
	}
	records, err := collect(ctx, x.db, func(rows *sql.Rows) (r MirrorRecord, err error) {
		err = rows.Scan(&r.Place, &r.Number)
		return r, err
	}, `SELECT place, number FROM archive_mirrors WHERE source = $1 ORDER BY place`, []byte(source))
	return records, h.number, err
}
