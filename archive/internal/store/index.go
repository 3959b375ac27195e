package store

import (
	"context"
	"database/sql"
	"errors"
	"net/url"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/jackc/pgx/v5/stdlib"
	"modernc.org/sqlite"
	sqlitelib "modernc.org/sqlite/lib"

	"github.com/longsig/longsig/internal/base/message"
)

// Index is the database that answers questions about the journal.
type Index struct {
	connections *sql.DB
	db          querier
	byID        *sql.Stmt // only for SQLite
	// Pool and Schema are set for PostgreSQL. The connections have no search_path of their own.
	Pool   *pgxpool.Pool
	Schema string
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
	return (&Index{connections: db}).open(ctx, migrations)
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
	// A pooler refuses a search_path at the start of a connection, and may send each
	// transaction to another one, where a statement that was prepared is unknown.
	settings := config.ConnConfig.RuntimeParams
	searchPath := settings["search_path"]
	delete(settings, "search_path")
	settings["client_encoding"] = "UTF8"
	if config.ConnConfig.DefaultQueryExecMode == pgx.QueryExecModeCacheStatement {
		config.ConnConfig.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	}
	pool, err := pgxpool.NewWithConfig(ctx, config)
	if err != nil {
		return nil, err
	}
	schema, err := findSchema(ctx, pool, searchPath)
	if err != nil {
		pool.Close()
		return nil, message.Err("store.opening-index", err)
	}
	return (&Index{connections: stdlib.OpenDBFromPool(pool), Pool: pool, Schema: schema}).open(ctx, migrations)
}

// findSchema returns the first schema of a search path that exists. An empty path is the server's default.
func findSchema(ctx context.Context, pool *pgxpool.Pool, searchPath string) (schema string, err error) {
	err = pgx.BeginFunc(ctx, pool, func(tx pgx.Tx) error {
		if searchPath != "" {
			if _, err := tx.Exec(ctx, `SELECT set_config('search_path', $1, true)`, searchPath); err != nil {
				return err
			}
		}
		return tx.QueryRow(ctx, `SELECT COALESCE(current_schema(), ''), current_setting('search_path')`).Scan(&schema, &searchPath)
	})
	if err == nil && schema == "" {
		err = message.Err("store.no-schema", searchPath)
	}
	return schema, err
}

// Close ends the connections.
func (x *Index) Close() error {
	err := x.connections.Close()
	if x.Pool != nil {
		x.Pool.Close()
	}
	return err
}

// open makes the index ready, or closes it.
func (x *Index) open(ctx context.Context, steps []migration) (*Index, error) {
	x.db = querier{runner: x.connections}
	if x.Pool != nil {
		x.db.schema = pgx.Identifier{x.Schema}.Sanitize()
	}
	err := x.migrate(ctx, steps)
	if err == nil && x.Pool == nil {
		x.byID, err = x.connections.PrepareContext(ctx, selectDocuments+`WHERE id = $1`)
	}
	if err != nil {
		x.Close()
		return nil, message.Err("store.opening-index", err)
	}
	return x, nil
}

func (x *Index) transact(ctx context.Context, work func(tx querier) error) error {
	// Whoever waited for a lock must see what its holder committed.
	options := &sql.TxOptions{}
	if x.Pool != nil {
		options.Isolation = sql.LevelReadCommitted
	}
	tx, err := x.connections.BeginTx(ctx, options)
	if err != nil {
		return err
	}
	defer tx.Rollback()
	if err := work(querier{tx, x.db.schema}); err != nil {
		return err
	}
	return tx.Commit()
}

// write does work in a transaction that no other writer overlaps.
func (x *Index) write(ctx context.Context, work func(tx querier) error) error {
	return x.transact(ctx, func(tx querier) error {
		if x.Pool != nil { // SQLite takes its lock as the transaction begins
			if err := tx.exec(ctx, `SELECT FROM archive_head FOR UPDATE`); err != nil {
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

// IsFull reports whether err comes from a full disk.
func IsFull(err error) bool {
	return sqliteCode(err) == sqlitelib.SQLITE_FULL || errors.Is(err, syscall.ENOSPC)
}

// IsUnwritable reports whether err shows that an SQLite index cannot be made or changed where it lies.
func IsUnwritable(err error) bool {
	code := sqliteCode(err)
	return code == sqlitelib.SQLITE_READONLY || code == sqlitelib.SQLITE_CANTOPEN || code == sqlitelib.SQLITE_FULL
}

// IsCorrupt reports whether err shows an SQLite index to be beyond use.
func IsCorrupt(err error) bool {
	return sqliteCode(err) == sqlitelib.SQLITE_CORRUPT || sqliteCode(err) == sqlitelib.SQLITE_NOTADB
}
