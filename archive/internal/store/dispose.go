package store

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/message"
)

// Candidate is a document that is up for disposal.
type Candidate struct {
	Document
	// ContentOf lists the signatures that keep a copy of it as their detached content.
	ContentOf []string
}

// Dispose commits the disposal of the documents that choose returns. It is
// called under the write lock, with those of ids that are still there, so no
// hold can come between. Event says who, when and why. Erase must follow.
func (s *Store) Dispose(ctx context.Context, ids []string, event Event, choose func([]Candidate) ([]Candidate, error)) error {
	if err := s.claim(ctx); err != nil {
		return err
	}
	c := &commit{Store: s, ctx: ctx}
	return c.run(func() error {
		candidates, err := c.candidates(ids)
		if err == nil {
			candidates, err = choose(candidates)
		}
		if err != nil {
			return err
		}
		byPack := map[string][]Extent{}
		for _, d := range candidates {
			pieces, err := c.pieces(d.Document)
			if err != nil {
				return err
			}
			for _, piece := range pieces {
				byPack[piece.Pack] = append(byPack[piece.Pack], piece)
			}
			event.Kind, event.Document = Dispose, d.ID
			c.entry.Events = append(c.entry.Events, event)
		}
		for _, pack := range slices.Sorted(maps.Keys(byPack)) {
			if err := c.planErasure(pack, extentsIn(pack, byPack[pack])); err != nil {
				return err
			}
		}
		return nil
	})
}

func (c *commit) candidates(ids []string) (candidates []Candidate, err error) {
	known, err := indexed(c.ctx, c.tx, ids)
	if err != nil {
		return nil, err
	}
	for _, id := range ids {
		d, ok := known[id]
		if !ok {
			continue
		}
		delete(known, id)
		signatures, err := collect(c.ctx, c.tx, scanID, `SELECT document FROM archive_content WHERE digest = $1 ORDER BY document`, key(id))
		if err != nil {
			return nil, err
		}
		candidates = append(candidates, Candidate{d, signatures})
	}
	return candidates, nil
}

// pieces returns all that the packs hold of a document: its files, versions and notes.
func (c *commit) pieces(d Document) ([]Extent, error) {
	versions, err := readVersions(c.ctx, c.tx, d.Unit)
	if err != nil {
		return nil, err
	}
	pieces := piecesOf(d.Files, versions...)
	for e, err := range events(c.ctx, c.tx, d.ID) {
		if err != nil {
			return nil, err
		}
		if e.Kind == Dispose { // the notes so far are erased already
			pieces = piecesOf(d.Files, versions...)
		}
		pieces = append(pieces, e.Note.Extent())
	}
	return pieces, nil
}

// planErasure works out the digest that a pack will have. It refuses a damaged
// pack, whose damage would otherwise pass for its proper content from then on.
func (c *commit) planErasure(id string, extents []Extent) error {
	if len(extents) == 0 {
		return nil
	}
	p, err := readPackState(c.ctx, c.tx, id)
	if errors.Is(err, ErrNotFound) {
		err = message.Err("store.entry-lost", packName(id), ErrDamaged)
	}
	h := sha256.New()
	if err == nil {
		_, err = p.read(c.ctx, c.blobs, &eraser{w: h, erased: extents})
	}
	if err != nil {
		return err
	}
	planned := erasure{Pack: id, SHA256: hex.EncodeToString(h.Sum(nil))}
	for _, e := range extents {
		planned.Runs = append(planned.Runs, [2]int64{e.Offset, e.Size})
	}
	c.entry.Erasures = append(c.entry.Erasures, planned)
	return nil
}

// forget takes a document out of the index, and leaves its events without their details.
func forget(ctx context.Context, tx querier, e *eventRow) error {
	d, err := readDocument(ctx, tx, e.Document)
	if errors.Is(err, ErrNotFound) { // the journal entry that added it was skipped as damaged
		e.leftUnit = -1
		return nil
	}
	if err != nil {
		return err
	}
	e.leftUnit = d.Unit
	run := func(statement string, args ...any) {
		if err == nil {
			err = tx.exec(ctx, statement, args...)
		}
	}
	id := key(d.ID)
	for _, f := range d.Files[1:] {
		run(`DELETE FROM archive_content WHERE digest = $1 AND document = $2`, key(f.SHA256), id)
	}
	run(`DELETE FROM archive_values WHERE entry IN (SELECT id FROM archive_entries WHERE document = $1)`, id)
	run(`DELETE FROM archive_entries WHERE document = $1`, id)
	run(`UPDATE archive_events SET details = NULL, unread = FALSE WHERE document = $1`, id)
	run(`DELETE FROM archive_documents WHERE id = $1`, id)
	run(`DELETE FROM archive_damage WHERE document = $1`, d.ID)
	// The unit's problem may name the document. It keeps the unit due, so another takes its place.
	run(`UPDATE archive_units SET documents = documents - 1, problem = CASE WHEN problem = '' THEN '' ELSE $2 END WHERE id = $1`,
		d.Unit, message.New("store.attempt-failed").String())
	run(`DELETE FROM archive_units WHERE id = $1 AND documents <= 0`, d.Unit)
	run(`DELETE FROM archive_versions WHERE unit = $1 AND NOT EXISTS (SELECT 1 FROM archive_units WHERE id = $1)`, d.Unit)
	return err
}

// Expired lists the documents whose retention has ended. Those with detached
// content come first, as that cannot go before them.
func (x *Index) Expired(ctx context.Context, now time.Time) ([]string, error) {
	return collect(ctx, x.db, scanID, `SELECT id FROM archive_documents WHERE retain_until <> 0 AND retain_until <= $1
		ORDER BY id IN (SELECT document FROM archive_content) DESC, unit, place`, now.Unix())
}

// Erasing returns the last entry whose disposals have not been carried out in full, or 0.
func (x *Index) Erasing(ctx context.Context) (number int64, err error) {
	err = x.db.row(ctx, `SELECT erasing FROM archive_head`).Scan(&number)
	return number, err
}

// Erase carries out the disposals that have been committed, in the packs, in
// what crashes have left, and in the index's own file. It can be cut off and run again.
func (s *Store) Erase(ctx context.Context) error {
	number, err := s.Erasing(ctx)
	if err != nil || number == 0 {
		return err
	}
	if s.ReadOnly != nil {
		return s.ReadOnly
	}
	packs, err := collect(ctx, s.db, scanColumn[string], `SELECT id FROM archive_packs WHERE erasing`)
	if err != nil {
		return err
	}
	var failures []error // one pack's holds up no other
	for _, id := range packs {
		failures = append(failures, s.erasePack(ctx, id))
	}
	failures = append(failures, s.eraseLeftovers(ctx))
	if s.Pool == nil { // deleted rows linger in SQLite's pages until the file is written anew
		failures = append(failures, s.db.exec(ctx, `VACUUM`))
	}
	if err := cmp.Or(failures...); err != nil {
		return err
	}
	return s.db.exec(ctx, `UPDATE archive_head SET erasing = 0 WHERE erasing = $1`, number)
}

// erasePack holds the lock, so that a slower writer cannot put back what a later disposal erased.
func (s *Store) erasePack(ctx context.Context, id string) error {
	return s.write(ctx, func(tx querier) error {
		if _, err := s.catchUp(ctx, tx, 0); err != nil {
			return err
		}
		p, err := readPackState(ctx, tx, id)
		if err == nil {
			err = p.carryOut(ctx, s.blobs)
		}
		if err != nil {
			return err
		}
		return tx.exec(ctx, `UPDATE archive_packs SET erasing = FALSE WHERE id = $1`, id)
	})
}

// eraseLeftovers erases disposed documents from the packs and drafts that crashes have left.
func (s *Store) eraseLeftovers(ctx context.Context) error {
	strays, err := s.strayPacks(ctx)
	for _, id := range strays {
		err = cmp.Or(s.eraseStray(ctx, id), err)
	}
	return cmp.Or(s.blobs.Sweep(), err)
}

// eraseStray erases disposed documents from a pack that no entry names. The
// rest stays: its writer may be about to commit it, or its entry may be lost.
func (s *Store) eraseStray(ctx context.Context, id string) error {
	f, err := readFooter(ctx, s.blobs, id)
	if err != nil || f == nil {
		return err
	}
	notes, err := readNotes(ctx, s.blobs, f)
	if err != nil {
		return err
	}
	return s.write(ctx, func(tx querier) error {
		if _, err := s.catchUp(ctx, tx, 0); err != nil {
			return err
		}
		if _, err := readPackState(ctx, tx, id); !errors.Is(err, ErrNotFound) {
			return err
		}
		var pieces []Extent
		for _, n := range notes {
			gone, err := isDisposed(ctx, tx, n.Document)
			if err != nil {
				return err
			}
			if gone {
				pieces = append(pieces, n.pieces()...)
			}
		}
		if len(pieces) == 0 {
			return nil
		}
		_, err := overwrite(ctx, s.blobs, id, extentsIn(id, pieces))
		return err
	})
}

func isDisposed(ctx context.Context, q querier, id string) (gone bool, err error) {
	err = q.row(ctx, `SELECT EXISTS (SELECT 1 FROM archive_events WHERE document = $1 AND left_unit <> 0)
		AND NOT EXISTS (SELECT 1 FROM archive_documents WHERE id = $1)`, key(id)).Scan(&gone)
	return gone, err
}
