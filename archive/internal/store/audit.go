package store

import (
	"context"
	"errors"
	"io"
	"slices"

	"github.com/longsig/longsig/archive/internal/blob"
	"github.com/longsig/longsig/internal/base/message"
)

// Audit reads every byte of the journal and of its packs, and holds the index
// against the journal. It passes each fault to found, and returns how many
// bytes the packs hold.
func (s *Store) Audit(ctx context.Context, found func(error)) (bytes int64, err error) {
	h, err := readHead(ctx, s.db)
	if err != nil {
		return 0, err
	}
	report := func(err error) error {
		if errors.Is(err, ErrDamaged) {
			found(err)
			return nil
		}
		return err
	}
	if err := report(s.checkHead(ctx, h)); err != nil {
		return 0, err
	}
	session := s.Session(ctx)
	_, err = s.walk(ctx, head{}, h.number, func(e *entry) error {
		if e.Number > h.number {
			return nil // it was written while the audit ran
		}
		bytes += e.Pack.Size
		if err := report(session.auditPack(e.Pack)); err != nil {
			return err
		}
		return report(s.auditIndex(ctx, e))
	}, report)
	return bytes, err
}

// CheckHead makes sure that the index is of this journal, and not ahead of it.
// Every commit does so; it is for answers that are given without one.
func (s *Store) CheckHead(ctx context.Context) error {
	h, err := readHead(ctx, s.db)
	if err != nil {
		return err
	}
	return s.checkHead(ctx, h)
}

func (s *Session) auditPack(pack Ref) error {
	if pack.Size == 0 {
		return nil
	}
	if err := s.Copy(io.Discard, pack); err != nil {
		return err
	}
	more, err := blob.Read(s.ctx, s.store.blobs, packName(pack.Pack), pack.Size, 1)
	if len(more) > 0 {
		return damaged(packName(pack.Pack), message.New("store.grown"))
	}
	return err
}

func (s *Store) auditIndex(ctx context.Context, e *entry) error {
	differs := indexDamaged(message.New("store.index-disagrees", entryName(e.Number)))
	for documents := range slices.Chunk(e.Documents, rowsPerStatement) {
		found, err := indexed(ctx, s.db, documents)
		if err != nil {
			return err
		}
		for _, want := range documents {
			// A split moves a document to a unit with a higher ID.
			if got := found[want.ID]; !slices.Equal(got.Files, want.Files) || got.Position != want.Position || got.Unit < want.Unit {
				return differs
			}
		}
	}
	for _, want := range e.Units {
		got, err := one(collect(ctx, s.db, scanUnit, selectUnits+`WHERE u.id = $1 AND v.version = $2 AND (u.version > $2 OR u.version = $2 AND u.class = $3)`,
			want.ID, want.Version, want.Class))
		if err != nil && !errors.Is(err, ErrNotFound) {
			return err
		}
		if err != nil || got.File != want.File || got.Evidence != want.Evidence || got.Class != want.Class || !got.RenewBy.Equal(want.RenewBy) {
			return differs
		}
	}
	return nil
}
