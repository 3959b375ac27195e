package store

import (
	"context"
	"encoding/json"
)

func readHead(ctx context.Context, q querier) (h head, err error) {
	err = q.row(ctx, `SELECT number, digest FROM archive_head`).Scan(&h.number, &h.digest)
	return h, err
}

func writeHead(ctx context.Context, tx querier, h head) error {
	return tx.exec(ctx, `UPDATE archive_head SET number = $1, digest = $2`, h.number, h.digest)
}

func clearIndex(ctx context.Context, tx querier) error {
	for _, table := range []string{"documents", "versions", "units", "content", "entries", "values", "events", "packs", "erased"} {
		if err := tx.exec(ctx, `DELETE FROM archive_`+table); err != nil {
			return err
		}
	}
	return tx.exec(ctx, `UPDATE archive_head SET number = 0, digest = '', unlisted = FALSE`)
}

// apply adds an entry to the index. What its notes hold must have been filled in.
func apply(ctx context.Context, tx querier, e *entry) error {
	for _, step := range []func(context.Context, querier, *entry) error{
		applyPack, applySplits, applyUnits, applyDocuments, applyEvents, applyErasures,
	} {
		if err := step(ctx, tx, e); err != nil {
			return err
		}
	}
	return nil
}

func applyPack(ctx context.Context, tx querier, e *entry) error {
	if e.Pack.Size == 0 {
		return nil
	}
	return tx.exec(ctx, `INSERT INTO archive_packs (id, size, sha256) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`, e.Pack.Pack, e.Pack.Size, e.Pack.SHA256)
}

func applySplits(ctx context.Context, tx querier, e *entry) error {
	for _, s := range e.Splits {
		err := tx.exec(ctx, `INSERT INTO archive_versions (unit, version, body)
			SELECT $1, version, body FROM archive_versions WHERE unit = $2`, s.To, s.From)
		if err == nil {
			err = tx.exec(ctx, `INSERT INTO archive_units (id, version, class, documents, added)
				SELECT $1, version, class, 0, added FROM archive_units WHERE id = $2`, s.To, s.From)
		}
		for _, position := range s.Positions {
			if err == nil {
				err = tx.exec(ctx, `UPDATE archive_documents SET unit = $1 WHERE unit = $2 AND place = $3`, s.To, s.From, position)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func applyUnits(ctx context.Context, tx querier, e *entry) error {
	err := insert(ctx, tx, `INSERT INTO archive_versions (unit, version, body) VALUES %s
		ON CONFLICT (unit, version) DO UPDATE SET body = excluded.body`, e.Units, func(u Unit) ([]any, error) {
		body, err := json.Marshal(u)
		return []any{u.ID, u.Version, ASCII(body)}, err
	})
	if err != nil {
		return err
	}
	return insert(ctx, tx, `INSERT INTO archive_units (id, version, class, documents, added, proven) VALUES %s
		ON CONFLICT (id) DO UPDATE SET version = excluded.version, class = excluded.class, documents = excluded.documents,
			proven = excluded.proven, unexamined = FALSE, problem = '', retry_at = 0, failures = 0`, e.Units, func(u Unit) ([]any, error) {
		return []any{u.ID, u.Version, u.Class, u.Documents, unix(u.Made), unix(u.Proven)}, nil
	})
}

// A conflict arises only where an entry that was once skipped as damaged has
// been restored; the earlier document then stands.
func applyDocuments(ctx context.Context, tx querier, e *entry) error {
	err := insert(ctx, tx, `INSERT INTO archive_documents (id, unit, place, body, retain_until) VALUES %s ON CONFLICT DO NOTHING`,
		e.Documents, func(d Document) ([]any, error) {
			body, err := json.Marshal(d)
			return []any{key(d.ID), d.Unit, d.Position, ASCII(body), unix(d.RetainUntil)}, err
		})
	for _, u := range e.Units {
		if err == nil && u.Scope == "" {
			err = markUnexamined(ctx, tx, u.ID)
		}
	}
	return err
}

func markUnexamined(ctx context.Context, tx querier, unit int64) error {
	return tx.exec(ctx, `UPDATE archive_units SET unexamined = EXISTS (SELECT 1 FROM archive_documents WHERE unit = $1 AND `+isSigned+`) WHERE id = $1`, unit)
}

// applyEvents catalogues new documents in bulk, and takes the other events one by one.
func applyEvents(ctx context.Context, tx querier, e *entry) error {
	if e.Format == 0 {
		return catalogueByName(ctx, tx, e.Documents, e.firstID())
	}
	fresh := make(map[string]Document, len(e.Documents))
	for _, d := range e.Documents {
		fresh[d.ID] = d
	}
	rows := make([]eventRow, len(e.Events))
	var entries []Entry
	var others []*eventRow
	for i, event := range e.Events {
		event.ID = e.firstID() + int64(i)
		rows[i].Event = event
		if d, ok := fresh[event.Document]; ok {
			entries = append(entries, firstEntry(d, event))
			delete(fresh, d.ID)
		} else {
			others = append(others, &rows[i])
		}
	}
	if err := insertDocumentEntries(ctx, tx, entries); err != nil {
		return err
	}
	for _, row := range others {
		if err := applyEvent(ctx, tx, row); err != nil {
			return err
		}
	}
	return insertEvents(ctx, tx, rows)
}

func applyEvent(ctx context.Context, tx querier, e *eventRow) error {
	id := key(e.Document)
	switch e.Kind {
	case Add, Correct:
		until := unix(e.RetainUntil)
		if until != 0 {
			if err := tx.exec(ctx, `UPDATE archive_documents SET retain_until = $1 WHERE id = $2 AND (retain_until = 0 OR retain_until < $1)`, until, id); err != nil {
				return err
			}
		}
		return changeEntry(ctx, tx, &e.Event)
	case Retain:
		return tx.exec(ctx, `UPDATE archive_documents SET retain_until = $1 WHERE id = $2`, unix(e.RetainUntil), id)
	case Hold, Release:
		return tx.exec(ctx, `UPDATE archive_documents SET held = $1 WHERE id = $2`, e.Kind == Hold, id)
	case Dispose:
		return forget(ctx, tx, e)
	}
	return nil
}
