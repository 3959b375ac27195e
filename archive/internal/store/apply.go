package store

import (
	"context"
	"database/sql"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
)

// rowsPerStatement saves round trips to PostgreSQL. Many more would slow SQLite's binding.
const rowsPerStatement = 32

func readHead(ctx context.Context, q querier) (h head, err error) {
	err = q.QueryRowContext(ctx, `SELECT number, digest FROM archive_head`).Scan(&h.number, &h.digest)
	return h, err
}

func writeHead(ctx context.Context, tx *sql.Tx, h head) error {
	_, err := tx.ExecContext(ctx, `UPDATE archive_head SET number = $1, digest = $2`, h.number, h.digest)
	return err
}

func clearIndex(ctx context.Context, tx *sql.Tx) error {
	_, err := tx.ExecContext(ctx, `DELETE FROM archive_documents; DELETE FROM archive_versions; DELETE FROM archive_units`)
	if err != nil {
		return err
	}
	return writeHead(ctx, tx, head{})
}

// key is the form in which the index holds a document's ID. Text that is no ID matches nothing.
func key(id string) []byte {
	b, err := hex.DecodeString(id)
	if err != nil {
		return []byte{}
	}
	return b
}

// insert runs a statement, whose VALUES are %s, for each item.
func insert[T any](ctx context.Context, tx *sql.Tx, statement string, items []T, row func(T) ([]any, error)) error {
	var prepared *sql.Stmt // it ends with the transaction, if not before
	size := 0
	for chunk := range slices.Chunk(items, rowsPerStatement) {
		var args []any
		for _, item := range chunk {
			values, err := row(item)
			if err != nil {
				return err
			}
			args = append(args, values...)
		}
		if len(chunk) != size {
			var err error
			size = len(chunk)
			if prepared, err = tx.PrepareContext(ctx, fmt.Sprintf(statement, placeholders(size, len(args)/size))); err != nil {
				return err
			}
			defer prepared.Close()
		}
		if _, err := prepared.ExecContext(ctx, args...); err != nil {
			return err
		}
	}
	return nil
}

// apply adds an entry to the index. A conflict arises only where an entry that
// was once skipped as damaged has been restored; the earlier document then stands.
func apply(ctx context.Context, tx *sql.Tx, e *entry) error {
	for _, s := range e.Splits {
		if err := applySplit(ctx, tx, s); err != nil {
			return err
		}
	}
	err := insert(ctx, tx, `INSERT INTO archive_versions (unit, version, body) VALUES %s
		ON CONFLICT (unit, version) DO UPDATE SET body = excluded.body`, e.Units, func(u Unit) ([]any, error) {
		body, err := json.Marshal(u)
		return []any{u.ID, u.Version, string(body)}, err
	})
	if err != nil {
		return err
	}
	err = insert(ctx, tx, `INSERT INTO archive_units (id, version, class, documents) VALUES %s
		ON CONFLICT (id) DO UPDATE SET version = excluded.version, class = excluded.class, documents = excluded.documents,
			problem = '', retry_at = 0, failures = 0`, e.Units, func(u Unit) ([]any, error) {
		return []any{u.ID, u.Version, u.Class, u.Documents}, nil
	})
	if err != nil {
		return err
	}
	err = insert(ctx, tx, `INSERT INTO archive_documents (id, unit, place, body) VALUES %s ON CONFLICT DO NOTHING`,
		e.Documents, func(d Document) ([]any, error) {
			body, err := json.Marshal(d)
			return []any{key(d.ID), d.Unit, d.Position, string(body)}, err
		})
	for _, u := range e.Units {
		if err == nil {
			_, err = tx.ExecContext(ctx, `UPDATE archive_units SET unexamined = $2 AND EXISTS (SELECT 1 FROM archive_documents WHERE unit = $1 AND `+isSigned+`) WHERE id = $1`, u.ID, u.Scope == "")
		}
	}
	return err
}

func applySplit(ctx context.Context, tx *sql.Tx, s split) error {
	_, err := tx.ExecContext(ctx, `INSERT INTO archive_versions (unit, version, body)
		SELECT $1, version, body FROM archive_versions WHERE unit = $2`, s.To, s.From)
	for _, position := range s.Positions {
		if err == nil {
			_, err = tx.ExecContext(ctx, `UPDATE archive_documents SET unit = $1 WHERE unit = $2 AND place = $3`, s.To, s.From, position)
		}
	}
	return err
}

// indexed returns, by ID, what the index holds of a few documents.
func indexed(ctx context.Context, q querier, documents []Document) (map[string]Document, error) {
	keys := make([]any, len(documents))
	for i, d := range documents {
		keys[i] = key(d.ID)
	}
	found, err := collect(ctx, q, scanDocument, selectDocuments+`WHERE id IN `+placeholders(1, len(keys)), keys...)
	byID := make(map[string]Document, len(found))
	for _, d := range found {
		byID[d.ID] = d
	}
	return byID, err
}
