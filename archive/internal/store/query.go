package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"iter"
	"math"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/message"
)

// pageSize bounds how long a listing holds the database, and its memory.
const pageSize = 1000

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

const selectDocuments = `SELECT unit, body FROM archive_documents `

func scanDocument(rows *sql.Rows) (d Document, err error) {
	var unit int64
	var body sql.RawBytes
	if err = rows.Scan(&unit, &body); err == nil {
		err = json.Unmarshal(body, &d)
	}
	if err == nil && len(d.Files) == 0 {
		err = indexDamaged(message.New("store.no-file"))
	}
	d.Unit = unit // a split changes only the column
	return d, err
}

// Document finds a document by its ID. It is asked for every file that is
// added, so it is prepared once, and spares SQLite the goroutines that watch a context.
func (x *Index) Document(ctx context.Context, id string) (Document, error) {
	if x.Pool == nil && ctx.Err() == nil {
		ctx = context.WithoutCancel(ctx)
	}
	rows, err := x.byID.QueryContext(ctx, key(id))
	if err != nil {
		return Document{}, err
	}
	return one(scanAll(rows, scanDocument))
}

// Documents lists those that come after a unit and position, in that order.
func (x *Index) Documents(ctx context.Context, after Document) iter.Seq2[Document, error] {
	return x.documents(ctx, after, math.MaxInt64)
}

// Members lists a unit's documents by position.
func (x *Index) Members(ctx context.Context, unit int64) iter.Seq2[Document, error] {
	return x.documents(ctx, Document{Unit: unit, Position: -1}, unit)
}

func (x *Index) documents(ctx context.Context, after Document, lastUnit int64) iter.Seq2[Document, error] {
	return pages(after, func(after Document) ([]Document, error) {
		if after.Unit == lastUnit { // SQLite seeks further this way
			return collect(ctx, x.db, scanDocument, selectDocuments+`WHERE unit = $1 AND place > $2 ORDER BY place LIMIT $3`,
				after.Unit, after.Position, pageSize)
		}
		return collect(ctx, x.db, scanDocument, selectDocuments+`WHERE (unit, place) > ($1, $2) ORDER BY unit, place LIMIT $3`,
			after.Unit, after.Position, pageSize)
	})
}

const (
	unitColumns  = `u.id, v.body, u.problem, u.retry_at, u.failures, u.unexamined`
	selectUnits  = `SELECT ` + unitColumns + ` FROM archive_units u JOIN archive_versions v ON v.unit = u.id `
	currentUnits = selectUnits + `AND v.version = u.version `
)

func scanUnit(rows *sql.Rows) (Unit, error) { return scanUnitAnd(rows) }

func scanUnitAnd(rows *sql.Rows, further ...any) (u Unit, err error) {
	var id, retryAt int64
	var body sql.RawBytes
	if err = rows.Scan(append([]any{&id, &body, &u.Problem, &retryAt, &u.Failures, &u.Unexamined}, further...)...); err == nil {
		err = json.Unmarshal(body, &u)
	}
	u.ID = id // versions from before a split name the old unit
	if retryAt != 0 {
		u.RetryAt = time.Unix(retryAt, 0).UTC()
	}
	return u, err
}

func readUnit(ctx context.Context, q querier, id int64) (Unit, error) {
	return one(collect(ctx, q, scanUnit, currentUnits+`WHERE u.id = $1`, id))
}

// Unit returns a unit's current version.
func (x *Index) Unit(ctx context.Context, id int64) (Unit, error) { return readUnit(ctx, x.db, id) }

// Versions returns all of a unit's versions, oldest first.
func (x *Index) Versions(ctx context.Context, id int64) ([]Unit, error) {
	return collect(ctx, x.db, scanUnit, selectUnits+`WHERE u.id = $1 ORDER BY v.version`, id)
}

// maxClasses is how many classes are worth naming in a query.
const maxClasses = 200

// Units lists the current versions by ID. Classes, if there are any, are a
// hint that only units of those are wanted.
func (x *Index) Units(ctx context.Context, classes ...string) iter.Seq2[Unit, error] {
	var args []any
	filter := ""
	if len(classes) > 0 && len(classes) <= maxClasses {
		filter = "u.class IN " + placeholders(1, len(classes)) + " AND "
		for _, c := range classes {
			args = append(args, c)
		}
	}
	query := fmt.Sprintf("%s WHERE %su.id > $%d ORDER BY u.id LIMIT %d", currentUnits, filter, len(args)+1, pageSize)
	return pages(Unit{}, func(after Unit) ([]Unit, error) {
		return collect(ctx, x.db, scanUnit, query, append(args, after.ID)...)
	})
}

// Group is the units that share a class, a problem, and whether their time to retry has come.
type Group struct {
	Sample    Unit
	Documents int
}

// Groups sums up the whole archive.
func (x *Index) Groups(ctx context.Context, now time.Time) ([]Group, error) {
	return collect(ctx, x.db, func(rows *sql.Rows) (g Group, err error) {
		g.Sample, err = scanUnitAnd(rows, &g.Documents)
		return g, err
	}, `SELECT `+unitColumns+`, g.documents FROM (
			SELECT MIN(id) AS id, CAST(SUM(documents) AS BIGINT) AS documents FROM archive_units GROUP BY class, problem, unexamined, retry_at > $1
		) g JOIN archive_units u ON u.id = g.id JOIN archive_versions v ON v.unit = u.id AND v.version = u.version
		ORDER BY u.id`, now.Unix())
}

// text makes a message fit for PostgreSQL, whatever file names are in it.
func text(s string) string { return strings.ToValidUTF8(strings.ReplaceAll(s, "\x00", ""), "\uFFFD") }

// NoteTrouble stores the Trouble of the units that are still at their version.
func (x *Index) NoteTrouble(ctx context.Context, units []Unit) error {
	if len(units) == 0 {
		return nil
	}
	return x.write(ctx, func(tx *sql.Tx) error {
		for _, u := range units {
			_, err := tx.ExecContext(ctx, `UPDATE archive_units SET problem = $1, retry_at = $2, failures = $3 WHERE id = $4 AND version = $5`,
				text(u.Problem), max(u.RetryAt.Unix(), 0), u.Failures, u.ID, u.Version)
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// NoteTroubleForAll gives a problem to every unit that has none. Its next version clears it.
func (x *Index) NoteTroubleForAll(ctx context.Context, problem string, retryAt time.Time) error {
	return x.write(ctx, func(tx *sql.Tx) error {
		_, err := tx.ExecContext(ctx, `UPDATE archive_units SET problem = $1, retry_at = $2 WHERE problem = ''`, problem, retryAt.Unix())
		return err
	})
}

// Damage is a fault that a check found.
type Damage struct {
	Document string // empty for a fault in the archive's own files
	Problem  string
}

// SetDamage replaces what the last check found.
func (x *Index) SetDamage(ctx context.Context, found []Damage) error {
	return x.write(ctx, func(tx *sql.Tx) error {
		if _, err := tx.ExecContext(ctx, `DELETE FROM archive_damage`); err != nil {
			return err
		}
		return insert(ctx, tx, `INSERT INTO archive_damage (document, problem) VALUES %s`, found, func(d Damage) ([]any, error) {
			return []any{d.Document, text(d.Problem)}, nil
		})
	})
}

// Damage returns what the last check found.
func (x *Index) Damage(ctx context.Context) ([]Damage, error) {
	return collect(ctx, x.db, func(rows *sql.Rows) (d Damage, err error) {
		err = rows.Scan(&d.Document, &d.Problem)
		return d, err
	}, `SELECT document, problem FROM archive_damage ORDER BY document, problem`)
}
