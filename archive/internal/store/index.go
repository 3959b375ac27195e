package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"modernc.org/sqlite"
	sqlitelib "modernc.org/sqlite/lib"
)

// migrations lead from an empty database to the current schema, in SQL that
// both databases read. A released step is never changed; a new one is appended.
var migrations = []string{`
CREATE TABLE archive_head (number BIGINT NOT NULL, digest TEXT NOT NULL);
INSERT INTO archive_head VALUES (0, '');
CREATE TABLE archive_documents (
	id BYTEA NOT NULL UNIQUE, unit BIGINT NOT NULL, place INTEGER NOT NULL, body TEXT NOT NULL,
	PRIMARY KEY (unit, place));
CREATE TABLE archive_versions (
	unit BIGINT NOT NULL, version INTEGER NOT NULL, body TEXT NOT NULL,
	PRIMARY KEY (unit, version));
CREATE TABLE archive_units (
	id BIGINT PRIMARY KEY, version INTEGER NOT NULL, class TEXT NOT NULL, documents INTEGER NOT NULL,
	problem TEXT NOT NULL DEFAULT '', retry_at BIGINT NOT NULL DEFAULT 0, failures INTEGER NOT NULL DEFAULT 0);
CREATE TABLE archive_damage (document TEXT NOT NULL, problem TEXT NOT NULL)
`, `
ALTER TABLE archive_units ADD COLUMN unexamined BOOLEAN NOT NULL DEFAULT FALSE;
UPDATE archive_units SET unexamined = TRUE WHERE id IN (SELECT unit FROM archive_documents WHERE ` + isSigned + `)
`}

// isSigned is true of the documents that have a Format.
const isSigned = `body LIKE '%"format":"%'`

// Index is the database that answers questions about the journal.
type Index struct {
	db   *sql.DB
	byID *sql.Stmt
	// Pool is set for PostgreSQL.
	Pool *pgxpool.Pool
}

// OpenSQLite opens or creates an index in a file.
func OpenSQLite(ctx context.Context, path string) (*Index, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	// Unlike a write-ahead log, the rollback journal lets a full or read-only disk be read.
	u := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/"), RawQuery: url.Values{
		"_txlock": {"immediate"},
		"_pragma": {"busy_timeout(600000)", "synchronous(full)", "cache_size(-32768)"},
	}.Encode()}
	db, err := sql.Open("sqlite", u.String())
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1) // goroutines then queue in order, instead of polling the file's lock
	return (&Index{db: db}).open(ctx, migrations)
}

// minConnections serves a worker's jobs and its queue at once.
const minConnections = 8

// OpenPostgres opens or creates an index in the database at a URL.
func OpenPostgres(ctx context.Context, address string) (*Index, error) {
	config, err := pgxpool.ParseConfig(address)
	if err != nil {
		return nil, err
	}
	config.MaxConns = max(config.MaxConns, minConnections)
	pool, err := pgxpool.NewWithConfig(ctx, config)
	if err != nil {
		return nil, err
	}
	return (&Index{db: stdlib.OpenDBFromPool(pool), Pool: pool}).open(ctx, migrations)
}

// Close ends the connections.
func (x *Index) Close() error {
	err := x.db.Close()
	if x.Pool != nil {
		x.Pool.Close()
	}
	return err
}

// open makes the index ready, or closes it.
func (x *Index) open(ctx context.Context, steps []string) (*Index, error) {
	err := x.migrate(ctx, steps)
	if err == nil {
		x.byID, err = x.db.PrepareContext(ctx, selectDocuments+`WHERE id = $1`)
	}
	if err != nil {
		x.Close()
		return nil, fmt.Errorf("opening the index: %w", err)
	}
	return x, nil
}

// migrate takes the steps that the database lacks, all or none.
func (x *Index) migrate(ctx context.Context, steps []string) error {
	const versionQuery = `SELECT COALESCE(MAX(version), 0) FROM archive_schema`
	var version int
	if x.db.QueryRowContext(ctx, versionQuery).Scan(&version) == nil && version == len(steps) {
		return nil
	}
	return x.transact(ctx, func(tx *sql.Tx) error {
		prepare := `CREATE TABLE IF NOT EXISTS archive_schema (version INTEGER NOT NULL)`
		if x.Pool != nil {
			prepare = `SELECT pg_advisory_xact_lock(hashtext(current_schema() || '.archive_schema'));` + prepare
		}
		if _, err := tx.ExecContext(ctx, prepare); err != nil {
			return err
		}
		if err := tx.QueryRowContext(ctx, versionQuery).Scan(&version); err != nil {
			return err
		}
		if version > len(steps) {
			return fmt.Errorf("it has schema %d, and this release knows only up to %d; use a newer longsig", version, len(steps))
		}
		for ; version < len(steps); version++ {
			if _, err := tx.ExecContext(ctx, fmt.Sprintf("%s; INSERT INTO archive_schema VALUES (%d)", steps[version], version+1)); err != nil {
				return fmt.Errorf("migrating to schema %d: %w", version+1, err)
			}
		}
		return nil
	})
}

func (x *Index) transact(ctx context.Context, work func(*sql.Tx) error) error {
	// Whoever waited for a lock must see what its holder committed.
	options := &sql.TxOptions{}
	if x.Pool != nil {
		options.Isolation = sql.LevelReadCommitted
	}
	tx, err := x.db.BeginTx(ctx, options)
	if err != nil {
		return err
	}
	defer tx.Rollback()
	if err := work(tx); err != nil {
		return err
	}
	return tx.Commit()
}

// write does work in a transaction that no other writer overlaps.
func (x *Index) write(ctx context.Context, work func(*sql.Tx) error) error {
	return x.transact(ctx, func(tx *sql.Tx) error {
		if x.Pool != nil { // SQLite takes its lock as the transaction begins
			if _, err := tx.ExecContext(ctx, `SELECT FROM archive_head FOR UPDATE`); err != nil {
				return err
			}
		}
		return work(tx)
	})
}

func sqliteCode(err error) int {
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		return e.Code() & 0xff
	}
	return 0
}

func isFull(err error) bool { return sqliteCode(err) == sqlitelib.SQLITE_FULL }

// IsCorrupt reports whether err shows an SQLite index to be beyond use.
func IsCorrupt(err error) bool {
	return sqliteCode(err) == sqlitelib.SQLITE_CORRUPT || sqliteCode(err) == sqlitelib.SQLITE_NOTADB
}

// querier is the database or a transaction.
type querier interface {
	QueryContext(context.Context, string, ...any) (*sql.Rows, error)
	QueryRowContext(context.Context, string, ...any) *sql.Row
}

// collect reads every row before it returns, which frees the connection.
func collect[T any](ctx context.Context, q querier, scan func(*sql.Rows) (T, error), query string, args ...any) ([]T, error) {
	rows, err := q.QueryContext(ctx, query, args...)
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
