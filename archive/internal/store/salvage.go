package store

import (
	"cmp"
	"context"
	"io"
	"maps"
	"slices"

	"github.com/longsig/longsig/archive/internal/blob"
	"github.com/longsig/longsig/internal/base/message"
)

// Salvage reads the packs alone. It calls found for each entry that their notes
// tell of. The document's first file is its newest version that is whole, and it
// has no files if none is. Packs that tell nothing go to skipped.
func Salvage(ctx context.Context, blobs blob.Store, found func(*Session, Entry) error, skipped func(error)) error {
	notes := map[string][]note{}
	for id, err := range listPacks(ctx, blobs) {
		if err != nil {
			return err
		}
		f, err := readFooter(ctx, blobs, id)
		var some []note
		if f != nil {
			some, err = readNotes(ctx, blobs, f)
		}
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err != nil:
			skipped(unreadable(ctx, packName(id), err))
		case f == nil:
			skipped(message.Err("store.undescribed", packName(id)))
		}
		for _, n := range some {
			notes[n.Document] = append(notes[n.Document], n)
		}
	}
	session := New(blobs, nil).Session(ctx)
	for _, id := range inOrderOfPacks(notes) {
		for _, e := range session.salvage(id, notes[id]) {
			if err := found(session, e); err != nil {
				return err
			}
		}
	}
	return ctx.Err()
}

// inOrderOfPacks sorts each document's notes by time, and returns the documents in the order that is quickest to read.
func inOrderOfPacks(notes map[string][]note) []string {
	for _, some := range notes {
		slices.SortStableFunc(some, func(a, b note) int {
			return cmp.Or(cmp.Compare(a.Version, b.Version), a.Time.Compare(b.Time), cmp.Compare(len(b.Files), len(a.Files)))
		})
	}
	return slices.SortedFunc(maps.Keys(notes), func(a, b string) int {
		x, y := notes[a][0].at, notes[b][0].at
		return cmp.Or(cmp.Compare(x.Pack, y.Pack), cmp.Compare(x.Offset, y.Offset))
	})
}

// salvage gives nothing for a document that was disposed of: only the notes on its versions remain.
func (s *Session) salvage(id string, notes []note) (entries []Entry) {
	d := Document{ID: id}
	broken := func(f File) bool { return s.Copy(io.Discard, f.Ref) != nil }
	for _, n := range notes {
		if len(d.Files) == 0 && !slices.ContainsFunc(n.Files, broken) {
			d.Files, d.Added = n.Files, n.Time
		}
		if n.Path == "" {
			continue
		}
		i := slices.IndexFunc(entries, func(e Entry) bool { return e.HasPath(n.Path) })
		if i < 0 {
			i, entries = len(entries), append(entries, Entry{Path: n.Path})
		}
		entries[i].Meta, _ = merge(entries[i].Meta, n.Meta)
	}
	for _, n := range slices.Backward(notes) {
		if len(d.Files) > 0 && n.File.Size > 0 && !broken(File{Ref: n.File}) {
			d.Files[0].Ref = n.File
			break
		}
	}
	for i := range entries {
		entries[i].Document = d
	}
	return entries
}
