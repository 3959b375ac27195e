package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/message"
)

const selectDocuments = `SELECT unit, body, held, retain_until FROM archive_documents `

func scanDocument(rows *sql.Rows) (Document, error) { return scanDocumentAnd(rows) }

func scanDocumentAnd(rows *sql.Rows, further ...any) (d Document, err error) {
	var unit, retainUntil int64
	var body sql.RawBytes
	if err = rows.Scan(append([]any{&unit, &body, &d.Held, &retainUntil}, further...)...); err == nil {
		err = json.Unmarshal(body, &d)
	}
	if err == nil && len(d.Files) == 0 {
		err = indexDamaged(message.New("store.no-file"))
	}
	d.Unit, d.RetainUntil = unit, fromUnix(retainUntil) // a split changes only the column
	return d, err
}

func readDocument(ctx context.Context, q querier, id string) (Document, error) {
	return one(collect(ctx, q, scanDocument, selectDocuments+`WHERE id = $1`, key(id)))
}

// Document finds a document by its ID. It is asked for every file that is added, so
// for SQLite it is prepared once, and goes without the goroutines that watch a context.
func (x *Index) Document(ctx context.Context, id string) (Document, error) {
	if x.byID == nil || ctx.Err() != nil {
		return readDocument(ctx, x.db, id)
	}
	rows, err := x.byID.QueryContext(context.WithoutCancel(ctx), key(id))
	if err != nil {
		return Document{}, err
	}
	return one(scanAll(rows, scanDocument))
}

// Lookup returns, by ID, those of some documents that are there.
func (x *Index) Lookup(ctx context.Context, ids []string) (map[string]Document, error) {
	return indexed(ctx, x.db, ids)
}

func indexed(ctx context.Context, q querier, ids []string) (map[string]Document, error) {
	byID := map[string]Document{}
	for some := range slices.Chunk(ids, rowsPerStatement) {
		keys := make([]any, len(some))
		for i, id := range some {
			keys[i] = key(id)
		}
		found, err := collect(ctx, q, scanDocument, selectDocuments+`WHERE id IN `+placeholders(1, len(keys)), keys...)
		if err != nil {
			return nil, err
		}
		for _, d := range found {
			byID[d.ID] = d
		}
	}
	return byID, nil
}

// Documents lists those that come after a unit and position, in that order.
func (x *Index) Documents(ctx context.Context, after Document) iter.Seq2[Document, error] {
	return pages(after, func(after Document) ([]Document, error) { return documentsAfter(ctx, x.db, after) })
}

func documentsAfter(ctx context.Context, q querier, after Document) ([]Document, error) {
	return collect(ctx, q, scanDocument, selectDocuments+`WHERE (unit, place) > ($1, $2) ORDER BY unit, place LIMIT $3`,
		after.Unit, after.Position, pageSize)
}

// Members lists a unit's documents by position.
func (x *Index) Members(ctx context.Context, unit int64) iter.Seq2[Document, error] {
	return pages(Document{Position: -1}, func(after Document) ([]Document, error) {
		return collect(ctx, x.db, scanDocument, selectDocuments+`WHERE unit = $1 AND place > $2 ORDER BY place LIMIT $3`,
			unit, after.Position, pageSize)
	})
}

const (
	unitColumns  = `u.id, v.body, u.problem, u.retry_at, u.failures, u.unexamined, u.documents`
	selectUnits  = `SELECT ` + unitColumns + ` FROM archive_units u JOIN archive_versions v ON v.unit = u.id `
	currentUnits = selectUnits + `AND v.version = u.version `
)

func scanUnit(rows *sql.Rows) (Unit, error) { return scanUnitAnd(rows) }

func scanUnitAnd(rows *sql.Rows, further ...any) (u Unit, err error) {
	var id, retryAt int64
	var documents int
	var body sql.RawBytes
	if err = rows.Scan(append([]any{&id, &body, &u.Problem, &retryAt, &u.Failures, &u.Unexamined, &documents}, further...)...); err == nil {
		err = json.Unmarshal(body, &u)
	}
	// Versions from before a split name the old unit, and a disposal changes only the column.
	u.ID, u.Documents, u.RetryAt = id, documents, fromUnix(retryAt)
	return u, err
}

func readUnit(ctx context.Context, q querier, id int64) (Unit, error) {
	return one(collect(ctx, q, scanUnit, currentUnits+`WHERE u.id = $1`, id))
}

// Unit returns a unit's current version.
func (x *Index) Unit(ctx context.Context, id int64) (Unit, error) { return readUnit(ctx, x.db, id) }

// Versions returns all of a unit's versions, oldest first.
func (x *Index) Versions(ctx context.Context, id int64) ([]Unit, error) {
	return readVersions(ctx, x.db, id)
}

func readVersions(ctx context.Context, q querier, id int64) ([]Unit, error) {
	return collect(ctx, q, scanUnit, selectUnits+`WHERE u.id = $1 ORDER BY v.version`, id)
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

// GroupKey is the same for the units of one [Group].
type GroupKey struct {
	class, problem      string
	unexamined, waiting bool
}

// GroupKey tells which of the groups of that time the unit is in.
func (u Unit) GroupKey(now time.Time) GroupKey {
	return GroupKey{u.Class, u.Problem, u.Unexamined, unix(u.RetryAt) > now.Unix()}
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
	return x.write(ctx, func(tx querier) error {
		for _, u := range units {
			err := tx.exec(ctx, `UPDATE archive_units SET problem = $1, retry_at = $2, failures = $3 WHERE id = $4 AND version = $5`,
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
	return x.write(ctx, func(tx querier) error {
		return tx.exec(ctx, `UPDATE archive_units SET problem = $1, retry_at = $2 WHERE problem = ''`, problem, retryAt.Unix())
	})
}

// Damage is a fault that a check found.
type Damage struct {
	Document string // empty for a fault in the archive's own files
	Problem  string
}

// SetDamage replaces what the last check found.
func (x *Index) SetDamage(ctx context.Context, found []Damage) error {
	return x.write(ctx, func(tx querier) error {
		if err := tx.exec(ctx, `DELETE FROM archive_damage`); err != nil {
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
