package store

import (
	"context"
	"database/sql"
	"encoding/hex"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"
	"unicode/utf16"
)

const (
	// rowsPerStatement saves round trips to PostgreSQL. Many more would slow SQLite's binding.
	rowsPerStatement = 32
	// pageSize bounds how long a listing holds the database, and its memory.
	pageSize = 1000
)

// querier is the database or a transaction.
type querier struct {
	runner interface {
		ExecContext(context.Context, string, ...any) (sql.Result, error)
		PrepareContext(context.Context, string) (*sql.Stmt, error)
		QueryContext(context.Context, string, ...any) (*sql.Rows, error)
		QueryRowContext(context.Context, string, ...any) *sql.Row
	}
	// schema is PostgreSQL's, quoted. Statements name it, since a pooler keeps no search_path.
	schema string
}

func (q querier) qualify(statement string) string {
	if q.schema == "" {
		return statement
	}
	return strings.ReplaceAll(statement, " archive_", " "+q.schema+".archive_")
}

func (q querier) exec(ctx context.Context, statement string, args ...any) error {
	_, err := q.runner.ExecContext(ctx, q.qualify(statement), args...)
	return err
}

func (q querier) row(ctx context.Context, query string, args ...any) *sql.Row {
	return q.runner.QueryRowContext(ctx, q.qualify(query), args...)
}

func (q querier) rows(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	return q.runner.QueryContext(ctx, q.qualify(query), args...)
}

// collect reads every row before it returns, which frees the connection.
func collect[T any](ctx context.Context, q querier, scan func(*sql.Rows) (T, error), query string, args ...any) ([]T, error) {
	rows, err := q.rows(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	return scanAll(rows, scan)
}

func scanAll[T any](rows *sql.Rows, scan func(*sql.Rows) (T, error)) ([]T, error) {
	defer rows.Close()
	var all []T
	for rows.Next() {
		item, err := scan(rows)
		if err != nil {
			return nil, err
		}
		all = append(all, item)
	}
	return all, rows.Err()
}

func scanColumn[T any](rows *sql.Rows) (value T, err error) {
	err = rows.Scan(&value)
	return value, err
}

func scanID(rows *sql.Rows) (string, error) {
	id, err := scanColumn[[]byte](rows)
	return hex.EncodeToString(id), err
}

func one[T any](items []T, err error) (item T, _ error) {
	if err != nil {
		return item, err
	}
	if len(items) == 0 {
		return item, ErrNotFound
	}
	return items[0], nil
}

// pages strings together the pages that next gives; it is passed the last item so far.
func pages[T any](start T, next func(after T) ([]T, error)) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for last := start; ; {
			page, err := next(last)
			if err != nil {
				yield(start, err)
				return
			}
			for _, last = range page {
				if !yield(last, nil) {
					return
				}
			}
			if len(page) < pageSize {
				return
			}
		}
	}
}

// insert runs a statement, whose VALUES are %s, for each item.
func insert[T any](ctx context.Context, tx querier, statement string, items []T, row func(T) ([]any, error)) error {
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
		filled := func() string { return fmt.Sprintf(statement, placeholders(len(chunk), len(args)/len(chunk))) }
		if len(items) <= rowsPerStatement {
			return tx.exec(ctx, filled(), args...)
		}
		if len(chunk) != size {
			var err error
			size = len(chunk)
			prepared, err = tx.runner.PrepareContext(ctx, tx.qualify(filled()))
			if err != nil {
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

// placeholders returns "($1,$2),($3,$4)" for two rows of two columns.
func placeholders(rows, columns int) string {
	var b []byte
	for i := range rows * columns {
		separator := ","
		if i%columns == 0 {
			separator = "),("
		}
		b = fmt.Appendf(b, "%s$%d", separator, i+1)
	}
	return string(b[2:]) + ")"
}

// key is the form in which the index holds a document's ID. Text that is no ID matches nothing.
func key(id string) []byte {
	b, err := hex.DecodeString(id)
	if err != nil {
		return []byte{}
	}
	return b
}

// unix is the form in which the index holds a time: 0 stands for none.
func unix(t time.Time) int64 {
	if t.IsZero() {
		return 0
	}
	return t.Unix()
}

func fromUnix(seconds int64) time.Time {
	if seconds == 0 {
		return time.Time{}
	}
	return time.Unix(seconds, 0).UTC()
}

// ASCII escapes the rest of Unicode in JSON, so that a database in any encoding takes it as text.
func ASCII(encoded []byte) string {
	ascii := make([]byte, 0, len(encoded))
	for _, r := range string(encoded) {
		if r < 0x80 {
			ascii = append(ascii, byte(r))
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			ascii = fmt.Appendf(ascii, `\u%04x`, unit)
		}
	}
	return string(ascii)
}
