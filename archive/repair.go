package archive

import (
	"context"
	"errors"
	"io"

	"github.com/longsig/longsig/archive/internal/blob"
	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
)

// ReindexOptions says how far [Reindex] may go.
type ReindexOptions struct {
	// SkipDamaged does without journal entries that cannot be read, even if the
	// old index knows them. What they added or renewed is then missing from the index.
	SkipDamaged bool
}

// Reindex builds the index anew from the archive's files, and returns what it
// skipped. It refuses to forget what a readable index knows and the files have
// lost. If it fails, a usable index stays as it was.
func Reindex(ctx context.Context, where Options, opts ReindexOptions) (skipped []error, err error) {
	if err := where.checkIndex(); err != nil {
		return nil, err
	}
	blobs, _, err := where.location().open(ctx, where.Create)
	if err != nil {
		return nil, err
	}
	err = withIndex(ctx, where, blobs, func(s *store.Store) error {
		skipped = nil
		if opts.SkipDamaged { // nothing is given up that the journal's copy still has
			if err := s.RepairJournal(ctx, nil, func(string) {}); err != nil {
				return err
			}
		}
		return s.Reindex(ctx, func(damage error) error {
			if !opts.SkipDamaged {
				return damage
			}
			skipped = append(skipped, damage)
			return nil
		})
	})
	return skipped, err
}

// RepairOptions says what [Repair] may draw on.
type RepairOptions struct {
	// From is a mirror or a backup, and is only read. Without one, just the
	// journal can be mended, from the copy that the archive keeps of it.
	From *Location
}

// Repaired is the outcome of [Repair].
type Repaired struct {
	// Mended names the files that were written anew.
	Mended []string `json:"mended"`
	// Checked is the check that followed. Its Problems are what could not be mended.
	Checked
}

// Repair replaces the files of an archive that are lost or damaged, each only by
// one that matches its digest, and then checks the archive. It works on an
// archive that cannot be opened, and brings back nothing that was disposed of.
func Repair(ctx context.Context, where Options, opts RepairOptions) (*Repaired, error) {
	if err := where.checkIndex(); err != nil {
		return nil, err
	}
	blobs, err := where.location().blobs()
	var mirror blob.Store
	if err == nil && opts.From != nil {
		mirror, _, err = opts.From.open(ctx, false)
	}
	if err != nil {
		return nil, err
	}
	r := &Repaired{Mended: []string{}}
	mended := func(name string) { r.Mended = append(r.Mended, name) }
	if err := store.RestoreMarker(ctx, blobs, mirror != nil, mended); err != nil {
		return nil, message.In(where.location().String(), err)
	}
	err = withIndex(ctx, where, blobs, func(s *store.Store) error { return repairFiles(ctx, s, mirror, mended) })
	if err != nil {
		return nil, err
	}
	a, err := Open(ctx, where)
	if err != nil {
		return nil, err
	}
	defer a.Close()
	checked, err := a.Check(ctx)
	if err != nil {
		return nil, err
	}
	r.Checked = *checked
	return r, nil
}

func repairFiles(ctx context.Context, s *store.Store, mirror blob.Store, mended func(string)) error {
	if err := s.RepairJournal(ctx, mirror, mended); err != nil {
		return err
	}
	if err := s.Prepare(ctx); err != nil {
		return err
	}
	if err := s.RepairPacks(ctx, mirror, mended); err != nil {
		return err
	}
	unread, err := s.Unread(ctx)
	if err == nil && unread > 0 { // the paths and metadata in the mended packs can be read now
		err = s.Reindex(ctx, func(damage error) error { return damage })
	}
	if errors.Is(err, ErrDamaged) { // the check says what is left
		return nil
	}
	return err
}

// Salvaged is an entry that [Salvage] found.
type Salvaged struct {
	ID   string            `json:"id"`
	Path string            `json:"path"`
	Meta map[string]string `json:"meta"`
	// Files has the newest version of the document that is whole, and then any
	// detached content. They can be copied only until the function that got them
	// returns. It is empty if the document's bytes are lost.
	Files []File `json:"-"`
}

// Salvage is the last resort where the journal, its copy and the index are all
// lost. It reads the packs alone, and calls found for each entry that they tell
// of. Evidence records, holds and retention dates are not among what they tell.
// It returns the packs that told nothing, as those of format 1 do.
func Salvage(ctx context.Context, from Location, found func(Salvaged) error) (skipped []error, err error) {
	blobs, err := from.blobs()
	if err != nil {
		return nil, err
	}
	err = store.Salvage(ctx, blobs, func(session *store.Session, e store.Entry) error {
		s := Salvaged{ID: e.Document.ID, Path: string(e.Path), Meta: e.Meta}
		for _, f := range e.Document.Files {
			s.Files = append(s.Files, salvagedFile(session, f))
		}
		return found(s)
	}, func(fault error) { skipped = append(skipped, fault) })
	return skipped, err
}

func salvagedFile(session *store.Session, f store.File) File {
	return File{Name: string(f.Name), Size: f.Size, SHA256: f.SHA256, write: func(w io.Writer) error { return session.Copy(w, f.Ref) }}
}
