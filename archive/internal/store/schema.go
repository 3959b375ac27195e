package store

import (
	"context"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
)

// migration is one step from an empty database to the current schema.
type migration struct {
	// statements are in SQL that both databases read, but for the words in [dialect].
	statements string
	// fill completes the new tables from the old ones.
	fill func(context.Context, querier) error
}

// A released step is never changed; a new one is appended. What users wrote is
// held as bytes, which compare alike everywhere and suit a database in any encoding.
var migrations = []migration{{statements: `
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
`}, {fill: catalogueFormat1, statements: `
-- inherited: the entries that were indexed under the first schema.
-- unlisted: whether archive_packs still lacks their packs.
-- erasing: the last entry whose disposals are not yet carried out.
ALTER TABLE archive_head ADD COLUMN inherited BIGINT NOT NULL DEFAULT 0;
ALTER TABLE archive_head ADD COLUMN unlisted BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE archive_head ADD COLUMN erasing BIGINT NOT NULL DEFAULT 0;
UPDATE archive_head SET inherited = number, unlisted = number > 0;

ALTER TABLE archive_units ADD COLUMN unexamined BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE archive_units ADD COLUMN added BIGINT NOT NULL DEFAULT 0;
ALTER TABLE archive_units ADD COLUMN proven BIGINT NOT NULL DEFAULT 0;
UPDATE archive_units SET unexamined = TRUE WHERE id IN (SELECT unit FROM archive_documents WHERE ` + isSigned + `);

ALTER TABLE archive_documents ADD COLUMN held BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE archive_documents ADD COLUMN retain_until BIGINT NOT NULL DEFAULT 0;
CREATE INDEX ix_archive_held ON archive_documents (id) WHERE held;
CREATE INDEX ix_archive_retention ON archive_documents (retain_until) WHERE retain_until <> 0;
CREATE INDEX ix_archive_damage ON archive_damage (document);
CREATE TABLE archive_content (digest BYTEA NOT NULL, document BYTEA NOT NULL, PRIMARY KEY (digest, document)) {clustered};

CREATE TABLE archive_entries (
	id {key}, document BYTEA NOT NULL, provisional BOOLEAN NOT NULL,
	folded_path BYTEA NOT NULL, folded_signers BYTEA NOT NULL, path BYTEA NOT NULL, meta BYTEA NOT NULL);
CREATE INDEX ix_archive_entries ON archive_entries (document);
CREATE TABLE archive_values (
	entry BIGINT NOT NULL, name BYTEA NOT NULL, sortable BYTEA NOT NULL, folded BYTEA NOT NULL,
	PRIMARY KEY (entry, name)) {clustered};
CREATE INDEX ix_archive_values ON archive_values (name, sortable, entry);

-- left_unit: the unit that a disposal took the document out of.
CREATE TABLE archive_events (
	id {key}, document BYTEA NOT NULL, left_unit BIGINT NOT NULL, unread BOOLEAN NOT NULL, body BYTEA NOT NULL, details BYTEA);
CREATE INDEX ix_archive_events ON archive_events (document);
CREATE INDEX ix_archive_disposals ON archive_events (left_unit) WHERE left_unit <> 0;
CREATE INDEX ix_archive_unread ON archive_events (id) WHERE unread;

CREATE TABLE archive_packs (id TEXT PRIMARY KEY, size BIGINT NOT NULL, sha256 TEXT NOT NULL, erasing BOOLEAN NOT NULL DEFAULT FALSE) {clustered};
CREATE TABLE archive_erased (pack TEXT NOT NULL, start BIGINT NOT NULL, size BIGINT NOT NULL, PRIMARY KEY (pack, start)) {clustered};
CREATE TABLE archive_mirrors (source BYTEA NOT NULL, place BYTEA NOT NULL, number BIGINT NOT NULL, PRIMARY KEY (source, place))
`}}

// isSigned is true of the documents that have a Format.
const isSigned = `body LIKE '%"format":"%'`

// dialect lets SQLite keep a table in the order of its key, instead of beside an index.
func (x *Index) dialect() *strings.Replacer {
	if x.Pool != nil {
		return strings.NewReplacer("{key}", "BIGINT PRIMARY KEY", "{clustered}", "")
	}
	return strings.NewReplacer("{key}", "INTEGER PRIMARY KEY", "{clustered}", "WITHOUT ROWID")
}

// migrate takes the steps that the database lacks, all or none.
func (x *Index) migrate(ctx context.Context, steps []migration) error {
	const versionQuery = `SELECT COALESCE(MAX(version), 0) FROM archive_schema`
	var version int
	if x.db.row(ctx, versionQuery).Scan(&version) == nil && version == len(steps) {
		return nil
	}
	return x.transact(ctx, func(tx querier) error {
		if x.Pool != nil {
			if err := tx.exec(ctx, `SELECT pg_advisory_xact_lock(hashtext($1))`, x.Schema+".archive_schema"); err != nil {
				return err
			}
		}
		if err := tx.exec(ctx, `CREATE TABLE IF NOT EXISTS archive_schema (version INTEGER NOT NULL)`); err != nil {
			return err
		}
		if err := tx.row(ctx, versionQuery).Scan(&version); err != nil {
			return err
		}
		if version > len(steps) {
			return message.Err("store.newer-schema", version, len(steps))
		}
		for ; version < len(steps); version++ {
			if err := x.takeStep(ctx, tx, steps[version], version+1); err != nil {
				return message.Err("store.migrating", version+1, err)
			}
		}
		return nil
	})
}

func (x *Index) takeStep(ctx context.Context, tx querier, step migration, version int) error {
	if err := tx.exec(ctx, x.dialect().Replace(step.statements)); err != nil {
		return err
	}
	if step.fill != nil {
		if err := step.fill(ctx, tx); err != nil {
			return err
		}
	}
	return tx.exec(ctx, `INSERT INTO archive_schema VALUES ($1)`, version)
}

// catalogueFormat1 gives each document of an older index its entry in the
// catalogue. It reads no blob, so the index survives even if the journal has not.
func catalogueFormat1(ctx context.Context, tx querier) error {
	firstID, lastUnit := int64(1), int64(0)
	for after := (Document{}); ; {
		page, err := documentsAfter(ctx, tx, after)
		if err != nil || len(page) == 0 {
			return err
		}
		if err := catalogueByName(ctx, tx, page, firstID); err != nil {
			return err
		}
		for _, d := range page {
			if d.Unit == lastUnit {
				continue
			}
			lastUnit = d.Unit
			if err := tx.exec(ctx, `UPDATE archive_units SET added = $1 WHERE id = $2`, d.Added.Unix(), d.Unit); err != nil {
				return err
			}
		}
		after, firstID = page[len(page)-1], firstID+int64(len(page))
	}
}
