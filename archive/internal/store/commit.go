package store

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"slices"

	"github.com/longsig/longsig/archive/internal/blob"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
)

// idsPerEntry spaces the IDs of new units and events by entry, so that none is
// used twice even if an entry is lost. It is prime, which spreads them over any shards.
const idsPerEntry = 100_003

func (e *entry) firstID() int64 { return e.Number * idsPerEntry }

// Addition is a new unit with its documents.
type Addition struct {
	Unit      Unit
	Documents []Document
}

// Update is a unit's next version.
type Update struct {
	// Unit has the ID and Version that the update was made from.
	Unit Unit
	// Leave lists the positions of documents that the new version does not
	// protect. They go to a unit of their own, which stays at the old version.
	Leave []int
	// Apart does the same, but gives each position a unit to itself.
	Apart []int
	// Own becomes the new version's [Unit.Own].
	Own []Ref
}

// Outcome is what a commit did. Another writer may have come first with some of it.
type Outcome struct {
	// Added holds the unit of each document that was new, by the document's ID.
	Added map[string]int64
	// Updated holds the new versions that became current, and Left and Apart the units that were split off.
	Updated, Left, Apart []Unit
	// Gone holds the documents whose events were dropped, as they have been disposed of.
	Gone []string
}

// Commit makes all that was appended durable, adds the documents that are
// still new, advances the units that are still at the version that they were
// read at, and records the events. Each new document needs an event with
// details. After an error the commit may yet turn out to have happened.
func (s *Session) Commit(additions []Addition, updates []Update, events ...Event) (*Outcome, error) {
	defer s.Close()
	c := &commit{Store: s.store, ctx: s.ctx, outcome: Outcome{Added: map[string]int64{}}}
	if s.failure != nil || s.size == 0 && len(additions)+len(updates)+len(events) == 0 {
		return &c.outcome, s.failure
	}
	events = slices.Clone(events)
	err := s.store.claim(s.ctx)
	if err == nil {
		err = s.describe(additions, updates, events)
	}
	if err == nil {
		c.entry.Pack, err = s.publish()
	}
	if err != nil {
		return nil, err
	}
	return &c.outcome, c.run(func() error {
		for _, a := range additions {
			if err := c.add(a); err != nil {
				return err
			}
		}
		for _, u := range updates {
			if err := c.update(u); err != nil {
				return err
			}
		}
		return c.record(events)
	})
}

// commit builds an entry under the write lock.
type commit struct {
	*Store
	ctx     context.Context
	tx      querier
	entry   entry
	lastID  int64
	outcome Outcome
	// unused is what was written for another writer's document or version. Nothing
	// would lead a disposal to it, so it is erased at once.
	unused []Extent
}

// run takes the lock, has build fill in the next entry, and writes that.
func (c *commit) run(build func() error) error {
	return c.write(c.ctx, func(tx querier) error {
		h, err := c.catchUp(c.ctx, tx, 0)
		if err != nil {
			return err
		}
		if _, err := c.blobs.Size(c.ctx, nameIn(copyFolder, h.number+1)); err == nil {
			return missing(entryName(h.number + 1))
		} else if !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		c.tx, c.entry.Format, c.entry.Number, c.entry.Previous = tx, format, h.number+1, h.digest
		c.lastID = c.entry.firstID() - 1
		if err := build(); err != nil {
			return err
		}
		return c.finish()
	})
}

func (c *commit) newID() int64 {
	c.lastID++
	return c.lastID
}

func (c *commit) add(a Addition) error {
	a.Unit.ID, a.Unit.Version, a.Unit.Documents = c.newID(), 1, 0
	known, err := indexed(c.ctx, c.tx, idsOf(a.Documents))
	if err != nil {
		return err
	}
	for _, d := range a.Documents {
		if _, ok := known[d.ID]; ok || c.outcome.Added[d.ID] != 0 {
			c.unused = append(c.unused, piecesOf(d.Files)...)
			continue
		}
		d.Unit, d.Position = a.Unit.ID, a.Unit.Documents
		a.Unit.Documents++
		c.entry.Documents = append(c.entry.Documents, d)
		c.outcome.Added[d.ID] = d.Unit
	}
	if a.Unit.Documents > 0 {
		c.entry.Units = append(c.entry.Units, a.Unit)
	}
	return nil
}

func idsOf(documents []Document) []string {
	ids := make([]string, len(documents))
	for i, d := range documents {
		ids[i] = d.ID
	}
	return ids
}

func (c *commit) update(u Update) error {
	next := u.Unit
	next.Own, next.Trouble = u.Own, Trouble{}
	current, err := readUnit(c.ctx, c.tx, next.ID)
	if err != nil && !errors.Is(err, ErrNotFound) {
		return err
	}
	if err := c.dropDisposed(&u); err != nil {
		return err
	}
	next.Documents = current.Documents - len(u.Leave) - len(u.Apart)
	if current.Version != next.Version || next.Documents <= 0 {
		c.unused = append(c.unused, piecesOf(nil, next)...)
		return nil
	}
	next.Version++
	c.entry.Units = append(c.entry.Units, next)
	c.outcome.Updated = append(c.outcome.Updated, next)
	if len(u.Leave) > 0 {
		c.outcome.Left = append(c.outcome.Left, c.split(current, u.Leave))
	}
	for _, position := range u.Apart {
		c.outcome.Apart = append(c.outcome.Apart, c.split(current, []int{position}))
	}
	return nil
}

// dropDisposed takes out of an update the positions whose documents have gone since it was made.
func (c *commit) dropDisposed(u *Update) error {
	if len(u.Leave)+len(u.Apart) == 0 {
		return nil
	}
	present, err := collect(c.ctx, c.tx, scanColumn[int], `SELECT place FROM archive_documents WHERE unit = $1 ORDER BY place`, u.Unit.ID)
	gone := func(position int) bool {
		_, found := slices.BinarySearch(present, position)
		return !found
	}
	u.Leave, u.Apart = slices.DeleteFunc(slices.Clone(u.Leave), gone), slices.DeleteFunc(slices.Clone(u.Apart), gone)
	return err
}

// split moves documents to a new unit, which stays at the version of from.
func (c *commit) split(from Unit, positions []int) Unit {
	to := from
	to.ID, to.Documents = c.newID(), len(positions)
	c.entry.Splits = append(c.entry.Splits, split{from.ID, to.ID, positions})
	c.entry.Units = append(c.entry.Units, to)
	return to
}

// record keeps the events whose documents are there. One that was read and then disposed of was still read.
func (c *commit) record(events []Event) error {
	needsDocument := func(e Event) bool { return e.Kind != Read && e.Kind != Export && c.outcome.Added[e.Document] == 0 }
	var ids []string
	for _, e := range events {
		if needsDocument(e) {
			ids = append(ids, e.Document)
		}
	}
	known, err := indexed(c.ctx, c.tx, ids)
	if err != nil {
		return err
	}
	for _, e := range events {
		if _, ok := known[e.Document]; !ok && needsDocument(e) {
			c.unused = append(c.unused, e.Note.Extent())
			c.outcome.Gone = append(c.outcome.Gone, e.Document)
		} else {
			c.entry.Events = append(c.entry.Events, e)
		}
	}
	return nil
}

// settlePack erases what is unused in the new pack. If a disposal has been made
// since the pack was written, it may have taken the pack for one that a crash
// left, and erased from it a document that is now being added again.
func (c *commit) settlePack() error {
	pack := &c.entry.Pack
	disposed, err := c.everDisposed()
	unused := extentsIn(pack.Pack, c.unused)
	if err != nil || !disposed && len(unused) == 0 {
		return err
	}
	pack.SHA256, err = overwrite(c.ctx, c.blobs, pack.Pack, unused)
	if err != nil {
		return err
	}
	var needed []Ref
	for _, e := range c.entry.Events {
		needed = append(needed, e.Note)
	}
	for _, d := range c.entry.Documents {
		for _, f := range d.Files {
			needed = append(needed, f.Ref)
		}
	}
	session := c.Session(c.ctx)
	for _, ref := range needed {
		if ref.Size == 0 {
			continue
		}
		if err := session.Copy(io.Discard, ref); errors.Is(err, ErrDamaged) {
			return message.Err("store.disposed-meanwhile")
		} else if err != nil {
			return err
		}
	}
	return nil
}

// everDisposed reports whether any of the entry's documents has ever been disposed of.
func (c *commit) everDisposed() (bool, error) {
	var ever bool
	err := c.tx.row(c.ctx, `SELECT EXISTS (SELECT 1 FROM archive_events WHERE left_unit <> 0)`).Scan(&ever)
	if err != nil || !ever || c.entry.Pack.Size == 0 {
		return false, err
	}
	for events := range slices.Chunk(c.entry.Events, rowsPerStatement) {
		keys := make([]any, len(events))
		for i, e := range events {
			keys[i] = key(e.Document)
		}
		err := c.tx.row(c.ctx, `SELECT EXISTS (SELECT 1 FROM archive_events WHERE +left_unit <> 0 AND document IN `+placeholders(1, len(keys))+`)`, keys...).Scan(&ever)
		if err != nil || ever {
			return ever, err
		}
	}
	return false, nil
}

// finish lets the index accept the entry before it is written, since an entry
// that could not be replayed would stop the archive for good.
func (c *commit) finish() error {
	e := &c.entry
	if e.Pack.Size == 0 && len(e.Units)+len(e.Events) == 0 {
		return nil
	}
	if c.lastID-e.firstID() >= idsPerEntry || len(e.Events) > idsPerEntry {
		return limit.Exceeded("limit.commit-items", idsPerEntry)
	}
	if err := c.settlePack(); err != nil {
		return err
	}
	e.fillFromEvents()
	if err := e.encode(); err != nil {
		return err
	}
	if err := apply(c.ctx, c.tx, e); err != nil {
		return err
	}
	if err := writeHead(c.ctx, c.tx, e.head()); err != nil {
		return err
	}
	for _, folder := range entryFolders {
		if err := blob.Write(c.ctx, c.blobs, nameIn(folder, e.Number), e.file); err != nil {
			return err
		}
	}
	return nil
}
