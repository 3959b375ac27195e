package store

import (
	"context"
	"database/sql"
	"fmt"
	"slices"

	"github.com/longsig/longsig/archive/internal/blob"
)

// idsPerEntry spaces the IDs of new units by entry, so that none is used twice
// even if an entry is lost. It is prime, which spreads them over any shards.
const idsPerEntry = 100_003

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
}

// Commit makes all that was appended durable, adds the documents that are
// still new, and advances the units that are still at the version that they
// were read at. After an error the commit may yet turn out to have happened.
func (s *Session) Commit(additions []Addition, updates []Update) (*Outcome, error) {
	if n := len(additions) + len(updates); n > idsPerEntry {
		return nil, fmt.Errorf("%d units are too many for one commit", n)
	}
	pack, err := s.publish()
	if err != nil {
		return nil, err
	}
	c := &commit{ctx: s.ctx, entry: entry{Pack: pack}, outcome: Outcome{Added: map[string]int64{}}}
	if pack.Size == 0 && len(additions)+len(updates) == 0 {
		return &c.outcome, nil
	}
	return &c.outcome, s.store.write(s.ctx, func(tx *sql.Tx) error {
		h, err := s.store.catchUp(s.ctx, tx, 0)
		if err != nil {
			return err
		}
		c.tx, c.entry.Number, c.entry.Previous = tx, h.number+1, h.digest
		c.lastID = c.entry.Number*idsPerEntry - 1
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
		return c.finish(s.store.blobs)
	})
}

// commit builds an entry under the write lock.
type commit struct {
	ctx     context.Context
	tx      *sql.Tx
	entry   entry
	lastID  int64
	outcome Outcome
}

func (c *commit) newID() int64 {
	c.lastID++
	return c.lastID
}

func (c *commit) add(a Addition) error {
	a.Unit.ID, a.Unit.Version, a.Unit.Documents = c.newID(), 1, 0
	for documents := range slices.Chunk(a.Documents, rowsPerStatement) {
		known, err := indexed(c.ctx, c.tx, documents)
		if err != nil {
			return err
		}
		for _, d := range documents {
			if _, ok := known[d.ID]; ok || c.outcome.Added[d.ID] != 0 {
				continue
			}
			d.Unit, d.Position = a.Unit.ID, a.Unit.Documents
			a.Unit.Documents++
			c.entry.Documents = append(c.entry.Documents, d)
			c.outcome.Added[d.ID] = d.Unit
		}
	}
	if a.Unit.Documents > 0 {
		c.entry.Units = append(c.entry.Units, a.Unit)
	}
	return nil
}

func (c *commit) update(u Update) error {
	current, err := readUnit(c.ctx, c.tx, u.Unit.ID)
	if err != nil || current.Version != u.Unit.Version {
		return err
	}
	next := u.Unit
	next.Version, next.Documents = current.Version+1, current.Documents-len(u.Leave)-len(u.Apart)
	next.Own, next.Trouble = u.Own, Trouble{}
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

// split moves documents to a new unit, which stays at the version of from.
func (c *commit) split(from Unit, positions []int) Unit {
	to := from
	to.ID, to.Documents = c.newID(), len(positions)
	c.entry.Splits = append(c.entry.Splits, split{from.ID, to.ID, positions})
	c.entry.Units = append(c.entry.Units, to)
	return to
}

// finish lets the index accept the entry before it is written, since an entry
// that could not be replayed would stop the archive for good.
func (c *commit) finish(blobs blob.Store) error {
	parts, digest, err := encodeEntry(&c.entry)
	if err == nil {
		err = apply(c.ctx, c.tx, &c.entry)
	}
	if err == nil {
		err = writeHead(c.ctx, c.tx, head{c.entry.Number, digest})
	}
	if err != nil {
		return err
	}
	return blob.Write(c.ctx, blobs, entryName(c.entry.Number), parts...)
}
