package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/longsig/longsig/internal/base/normal"
)

// Entry is a document under one path in the catalogue.
type Entry struct {
	// ID is that of the event that made it.
	ID   int64
	Path Name
	Meta map[string]string
	// Provisional says that Path is only the file's name, which is all that format 1
	// kept. The first path that the document is given takes its place.
	Provisional bool
	Document    Document
}

// HasPath reports whether the entry is under a path, in whichever Unicode form.
func (e Entry) HasPath(path Name) bool {
	return norm.NFC.String(string(e.Path)) == norm.NFC.String(string(path))
}

// Changes reports whether setting meta would make any difference.
func (e Entry) Changes(meta map[string]string) bool {
	_, was := merge(e.Meta, meta)
	return len(was) > 0
}

// With returns the metadata that the entry would have after setting meta.
func (e Entry) With(meta map[string]string) map[string]string {
	merged, _ := merge(e.Meta, meta)
	return merged
}

// Value returns the key as the entry spells it, and its value.
func (e Entry) Value(key string) (spelled, value string) { return lookUp(e.Meta, key) }

func lookUp(meta map[string]string, key string) (spelled, value string) {
	if value, ok := meta[key]; ok {
		return key, value
	}
	folded := normal.Text(key)
	for k, value := range meta {
		if normal.Text(k) == folded {
			return k, value
		}
	}
	return key, ""
}

// merge sets values, and returns the former ones of those that differ.
func merge(old, set map[string]string) (merged, was map[string]string) {
	merged, was = map[string]string{}, map[string]string{}
	maps.Copy(merged, old)
	for key, value := range set {
		spelled, former := lookUp(old, key)
		if value != former {
			was[key] = former
		}
		merged[spelled] = value
		if value == "" {
			delete(merged, spelled)
		}
	}
	return merged, was
}

func firstEntry(d Document, e Event) Entry {
	if e.Details == nil {
		return Entry{ID: e.ID, Path: d.Files[0].Name, Provisional: true, Document: d}
	}
	meta, _ := merge(nil, e.Details.Meta)
	return Entry{ID: e.ID, Path: e.Details.Path, Meta: meta, Document: d}
}

// catalogueByName enters documents of format 1, which came without events.
func catalogueByName(ctx context.Context, tx querier, documents []Document, firstID int64) error {
	entries, rows := make([]Entry, len(documents)), make([]eventRow, len(documents))
	for i, d := range documents {
		rows[i].Event = Event{ID: firstID + int64(i), Kind: Add, Document: d.ID, Time: d.Added}
		entries[i] = firstEntry(d, rows[i].Event)
	}
	if err := insertDocumentEntries(ctx, tx, entries); err != nil {
		return err
	}
	return insertEvents(ctx, tx, rows)
}

// insertDocumentEntries is insertEntries for new documents, and notes their detached content too.
func insertDocumentEntries(ctx context.Context, tx querier, entries []Entry) error {
	var content [][]any
	for _, e := range entries {
		for _, f := range e.Document.Files[1:] {
			content = append(content, []any{key(f.SHA256), key(e.Document.ID)})
		}
	}
	if err := insert(ctx, tx, `INSERT INTO archive_content (digest, document) VALUES %s ON CONFLICT DO NOTHING`, content, asRow); err != nil {
		return err
	}
	return insertEntries(ctx, tx, entries)
}

func asRow(values []any) ([]any, error) { return values, nil }

func insertEntries(ctx context.Context, tx querier, entries []Entry) error {
	var values [][]any
	err := insert(ctx, tx, `INSERT INTO archive_entries (id, document, provisional, folded_path, folded_signers, path, meta) VALUES %s`,
		entries, func(e Entry) ([]any, error) {
			for name, value := range e.Meta {
				values = append(values, []any{e.ID, fold(name), []byte(sortable(value)), fold(value)})
			}
			meta, err := json.Marshal(e.Meta)
			return []any{e.ID, key(e.Document.ID), e.Provisional, fold(string(e.Path)), foldSigners(e.Document.Signers), []byte(e.Path), meta}, err
		})
	if err != nil {
		return err
	}
	return insert(ctx, tx, `INSERT INTO archive_values (entry, name, sortable, folded) VALUES %s ON CONFLICT DO NOTHING`, values, asRow)
}

func foldSigners(signers []Signer) []byte {
	folded := []byte{}
	for _, s := range signers {
		for _, text := range append([]string{s.Name, s.LocalName, s.Subject, s.SHA256}, s.Roles...) {
			folded = append(append(folded, foldName(text)...), '\n')
		}
	}
	return folded
}

// foldName drops spaces, which Japanese names have or lack at will.
func foldName(name string) string { return strings.ReplaceAll(normal.Text(name), " ", "") }

func deleteEntry(ctx context.Context, tx querier, id int64) error {
	if err := tx.exec(ctx, `DELETE FROM archive_values WHERE entry = $1`, id); err != nil {
		return err
	}
	return tx.exec(ctx, `DELETE FROM archive_entries WHERE id = $1`, id)
}

// changeEntry makes or corrects the entry that an event names, and notes in the event what it replaced.
func changeEntry(ctx context.Context, tx querier, e *Event) error {
	if e.Details == nil {
		return nil
	}
	d, err := readDocument(ctx, tx, e.Document)
	if errors.Is(err, ErrNotFound) { // the journal entry that added it was skipped as damaged
		return nil
	}
	if err == nil && len(d.Signers) == 0 && len(e.Details.Signers) > 0 {
		d.Signers = e.Details.Signers
		err = setSigners(ctx, tx, d)
	}
	if err != nil {
		return err
	}
	entries, err := entriesOf(ctx, tx, d.ID)
	if err != nil {
		return err
	}
	changed := Entry{ID: e.ID, Path: e.Details.Path}
	i := slices.IndexFunc(entries, func(old Entry) bool { return old.HasPath(changed.Path) || old.Provisional })
	if i >= 0 {
		changed.ID, changed.Meta = entries[i].ID, entries[i].Meta
		changed.Provisional = entries[i].Provisional && e.Kind == Correct
		if err := deleteEntry(ctx, tx, changed.ID); err != nil {
			return err
		}
	}
	details := *e.Details
	changed.Meta, details.Was = merge(changed.Meta, details.Meta)
	maps.DeleteFunc(details.Was, func(_, value string) bool { return value == "" })
	changed.Document, e.Details = d, &details
	return insertEntries(ctx, tx, []Entry{changed})
}

func setSigners(ctx context.Context, tx querier, d Document) error {
	body, err := json.Marshal(d)
	if err == nil {
		err = tx.exec(ctx, `UPDATE archive_documents SET body = $1 WHERE id = $2`, ASCII(body), key(d.ID))
	}
	if err != nil {
		return err
	}
	return tx.exec(ctx, `UPDATE archive_entries SET folded_signers = $1 WHERE document = $2`, foldSigners(d.Signers), key(d.ID))
}

const selectEntries = `SELECT d.unit, d.body, d.held, d.retain_until, e.id, e.provisional, e.path, e.meta
	FROM archive_entries e JOIN archive_documents d ON d.id = e.document `

func scanEntry(rows *sql.Rows) (e Entry, err error) {
	var path, meta sql.RawBytes
	e.Document, err = scanDocumentAnd(rows, &e.ID, &e.Provisional, &path, &meta)
	if err == nil {
		err = json.Unmarshal(meta, &e.Meta)
	}
	e.Path = Name(path)
	return e, err
}

// EntriesOf returns the entries of one document, oldest first.
func (x *Index) EntriesOf(ctx context.Context, document string) ([]Entry, error) {
	return entriesOf(ctx, x.db, document)
}

func entriesOf(ctx context.Context, q querier, document string) ([]Entry, error) {
	return collect(ctx, q, scanEntry, selectEntries+`WHERE e.document = $1 ORDER BY e.id`, key(document))
}

// Entries returns a few entries by ID, without those that have gone meanwhile.
func (x *Index) Entries(ctx context.Context, ids []int64) ([]Entry, error) {
	args := make([]any, len(ids))
	for i, id := range ids {
		args[i] = id
	}
	return collect(ctx, x.db, scanEntry, selectEntries+`WHERE e.id IN `+placeholders(1, len(ids))+` ORDER BY e.id`, args...)
}

// Keys returns the keys of all metadata, each as some entry spells it.
func (x *Index) Keys(ctx context.Context) (keys []string, err error) {
	for name := []byte{0}; ; {
		var raw []byte
		var meta map[string]string
		err := x.db.row(ctx, `SELECT v.name, e.meta FROM (SELECT name, entry FROM archive_values WHERE name > $1 ORDER BY name LIMIT 1) v
			JOIN archive_entries e ON e.id = v.entry`, name).Scan(&name, &raw)
		if errors.Is(err, sql.ErrNoRows) {
			return keys, nil
		}
		if err == nil {
			err = json.Unmarshal(raw, &meta)
		}
		if err != nil {
			return nil, err
		}
		spelled, _ := lookUp(meta, string(name))
		keys = append(keys, spelled)
	}
}
