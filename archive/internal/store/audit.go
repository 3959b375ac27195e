package store

import (
	"context"
	"errors"
	"io"
	"iter"
	"path"
	"slices"

	"github.com/longsig/longsig/archive/internal/blob"
	"github.com/longsig/longsig/internal/base/message"
)

// Audited is what an audit read.
type Audited struct {
	// Bytes is how many the packs hold.
	Bytes int64
	// Leftovers names the packs that crashes left, none of which was ever acknowledged.
	Leftovers []string
}

type audit struct {
	*Store
	Audited
	ctx   context.Context
	found func(error)
	// named holds the packs that the journal or its copy has an entry for.
	named map[string]bool
}

// report passes on a fault in a blob, and returns any other error.
func (a *audit) report(err error) error {
	if !IsFault(err) {
		return err
	}
	outage := a.Outage(a.ctx, err)
	if outage != nil {
		return outage
	}
	a.found(err)
	return nil
}

// Outage returns an error if a blob could not be read because none can. That is no damage, and no use going on.
func (s *Store) Outage(ctx context.Context, fault error) error {
	if _, ok := errors.AsType[*unreadableError](fault); !ok {
		return nil
	}
	return s.Ping(ctx)
}

// Audit reads every byte of the journal and of its packs, and holds the index
// against the journal. It passes each fault to found, and goes on.
func (s *Store) Audit(ctx context.Context, found func(error)) (Audited, error) {
	a := &audit{Store: s, ctx: ctx, found: found, named: map[string]bool{}}
	h, err := readHead(ctx, s.db)
	if err == nil {
		err = a.report(s.checkHead(ctx, h))
	}
	if err != nil {
		return a.Audited, err
	}
	whole := true
	_, err = s.walk(ctx, head{}, h.number, func(e *entry) error {
		a.named[e.Pack.Pack] = true
		if e.Number > h.number {
			return nil // it was written while the audit ran
		}
		return a.entry(e)
	}, func(damage error) error {
		whole = false
		return a.report(damage)
	})
	if err == nil {
		err = a.strays(whole)
	}
	return a.Audited, err
}

func (a *audit) entry(e *entry) error {
	a.Bytes += e.Pack.Size
	for _, check := range []func(*entry) error{a.pack, a.copy, a.documents, a.units, a.events} {
		if err := a.report(check(e)); err != nil {
			return err
		}
	}
	return nil
}

func (a *audit) pack(e *entry) error {
	if e.Pack.Size == 0 {
		return nil
	}
	written := packState{id: e.Pack.Pack, size: e.Pack.Size, sha256: e.Pack.SHA256}
	check := func(p packState) error {
		if len(p.erased) == 0 {
			p = written
		}
		stale, err := p.read(a.ctx, a.blobs, io.Discard)
		if stale {
			return message.Err("store.not-erased", packName(p.id), ErrDamaged)
		}
		return err
	}
	if err := a.withPack(a.ctx, written.id, check); !errors.Is(err, ErrNotFound) {
		return err
	}
	return check(written)
}

// copy accepts that an entry has none, as in format 1 and in a backup of the journal and packs.
func (a *audit) copy(e *entry) error {
	copied, err := readEntry(a.ctx, a.blobs, copyFolder, head{number: e.Number - 1})
	if err == errEnd {
		return nil
	}
	if err == nil && copied.digest != e.digest {
		return damaged(nameIn(copyFolder, e.Number), message.New("store.index-disagrees", entryName(e.Number)))
	}
	return err
}

func disagrees(e *entry) error {
	return indexDamaged(message.New("store.index-disagrees", entryName(e.Number)))
}

func (a *audit) documents(e *entry) error {
	found, err := indexed(a.ctx, a.db, idsOf(e.Documents))
	if err != nil {
		return err
	}
	sameFile := func(got, want File) bool { return got.Ref == want.Ref && (want.Name == "" || got.Name == want.Name) }
	for _, want := range e.Documents {
		// A split moves a document to a unit with a higher ID.
		got := found[want.ID]
		if slices.EqualFunc(got.Files, want.Files, sameFile) && got.Position == want.Position && got.Unit >= want.Unit {
			continue
		}
		gone, err := a.Disposal(a.ctx, want.ID)
		if errors.Is(err, ErrNotFound) || err == nil && gone.ID < e.firstID() {
			return disagrees(e)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (a *audit) units(e *entry) error {
	for _, want := range e.Units {
		got, err := one(collect(a.ctx, a.db, scanUnit, selectUnits+`WHERE u.id = $1 AND v.version = $2 AND (u.version > $2 OR u.version = $2 AND u.class = $3)`,
			want.ID, want.Version, want.Class))
		agrees := err == nil && got.File == want.File && got.Evidence == want.Evidence && got.Class == want.Class && got.RenewBy.Equal(want.RenewBy)
		if errors.Is(err, ErrNotFound) { // which is right if its last document was disposed of
			err = a.db.row(a.ctx, `SELECT EXISTS (SELECT 1 FROM archive_events WHERE left_unit <> 0 AND left_unit = $1)
				AND NOT EXISTS (SELECT 1 FROM archive_documents WHERE unit = $1)`, want.ID).Scan(&agrees)
		}
		if err != nil {
			return err
		}
		if !agrees {
			return disagrees(e)
		}
	}
	return nil
}

func (a *audit) events(e *entry) error {
	if len(e.Events) == 0 {
		return nil
	}
	var n int
	err := a.db.row(a.ctx, `SELECT COUNT(*) FROM archive_events WHERE id >= $1 AND id < $2`, e.firstID(), e.firstID()+idsPerEntry).Scan(&n)
	if err == nil && n != len(e.Events) {
		return disagrees(e)
	}
	return err
}

// strays sorts the packs that no entry names. Beside a damaged journal, none passes for a leftover.
func (a *audit) strays(journalWhole bool) error {
	for id, err := range listPacks(a.ctx, a.blobs) {
		if err != nil {
			return err
		}
		if a.named[id] {
			continue
		}
		if journalWhole {
			err = a.checkStray(a.ctx, id)
		} else {
			err = message.Err("store.entry-lost", packName(id), ErrDamaged)
		}
		if err == nil {
			a.Leftovers = append(a.Leftovers, packName(id))
		}
		if err := a.report(err); err != nil {
			return err
		}
	}
	return nil
}

// checkStray returns nil for a pack that a crash left. Its entry would have been
// the next after the one that its footer names, or a later one. If that
// is gone, so are others. Had its own been written and lost, the copy would tell.
func (s *Store) checkStray(ctx context.Context, id string) error {
	f, err := readFooter(ctx, s.blobs, id)
	if err != nil {
		return unreadable(ctx, packName(id), err)
	}
	if f == nil {
		// In format 1, only an index that has been kept all along can vouch that nothing is lost.
		var inherited int64
		if err := s.db.row(ctx, `SELECT inherited FROM archive_head`).Scan(&inherited); err != nil || inherited > 0 {
			return err
		}
		return message.Err("store.stray-unknown", packName(id), ErrDamaged)
	}
	found, err := s.hasHead(ctx, f.after)
	if err == nil && !found {
		return message.Err("store.entry-lost", packName(id), ErrDamaged)
	}
	return err
}

// CheckHead makes sure that the index is of this journal and not ahead of it,
// and that an empty journal has not been emptied. It is for answers that are
// given without a commit.
func (s *Store) CheckHead(ctx context.Context) error {
	h, err := readHead(ctx, s.db)
	if err != nil {
		return err
	}
	if h.number > 0 {
		return s.checkHead(ctx, h)
	}
	for id, err := range listPacks(ctx, s.blobs) {
		if err == nil {
			err = s.checkStray(ctx, id)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// listPacks gives the IDs of the packs that are stored.
func listPacks(ctx context.Context, blobs blob.Store) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		for name, err := range blobs.List(ctx, "packs", "") {
			id := path.Base(name)
			if (err != nil || isPackID(id) && name == packName(id)) && !yield(id, err) {
				return
			}
		}
	}
}

// indexedPacks lists the IDs of the packs that the journal names.
func (x *Index) indexedPacks(ctx context.Context) iter.Seq2[string, error] {
	return pages("", func(after string) ([]string, error) {
		return collect(ctx, x.db, scanColumn[string], `SELECT id FROM archive_packs WHERE id > $1 ORDER BY id LIMIT $2`, after, pageSize)
	})
}

// strayPacks returns the packs that are stored, and that the index does not know.
func (s *Store) strayPacks(ctx context.Context) ([]string, error) {
	return difference(listPacks(ctx, s.blobs), s.indexedPacks(ctx))
}

// difference returns the items of a that b lacks.
func difference(a, b iter.Seq2[string, error]) (only []string, err error) {
	inB := map[string]bool{}
	for item, err := range b {
		if err != nil {
			return nil, err
		}
		inB[item] = true
	}
	for item, err := range a {
		if err != nil {
			return nil, err
		}
		if !inB[item] {
			only = append(only, item)
		}
	}
	return only, nil
}
