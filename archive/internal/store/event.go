package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"iter"
	"time"
)

// Kind is what an event did.
type Kind string

const (
	Add     Kind = "add"
	Correct Kind = "correct"
	Retain  Kind = "retain"
	Hold    Kind = "hold"
	Release Kind = "release"
	Dispose Kind = "dispose"
	Read    Kind = "read"
	Export  Kind = "export"
)

// Event is something that was done to a document. Its JSON is in the journal,
// and so stays for ever: whatever could tell what the document is goes into Details.
type Event struct {
	Kind     Kind      `json:"kind"`
	Document string    `json:"document"`
	Time     time.Time `json:"time"`
	Actor    string    `json:"actor,omitempty"`
	// RetainUntil replaces the document's date in a Retain, and can only extend it in an Add.
	RetainUntil time.Time `json:"retainUntil,omitzero"`
	// Reason is that of a disposal.
	Reason string `json:"reason,omitempty"`
	// Note locates the note that holds Details. Commit sets it.
	Note Ref `json:"note,omitzero"`

	// Details is nil if there are none, or they were erased.
	Details *Details `json:"-"`
	// ID orders the events of an archive.
	ID int64 `json:"-"`
}

// Details is the part of an event that a disposal erases.
type Details struct {
	// Path names the document's entry in the catalogue, and Meta has the values
	// that are set in it. An empty value removes its key.
	Path Name              `json:"path,omitempty"`
	Meta map[string]string `json:"meta,omitempty"`
	// Was has the values that Meta replaced. Only the index holds it.
	Was    map[string]string `json:"was,omitempty"`
	Reason string            `json:"reason,omitempty"`
	// Signers come with the first event that knows them.
	Signers []Signer `json:"signers,omitempty"`
}

// Signer is someone who signed a document.
type Signer struct {
	Name      string   `json:"name"`
	LocalName string   `json:"localName,omitempty"`
	Subject   string   `json:"subject"`
	SHA256    string   `json:"sha256"`
	Roles     []string `json:"roles,omitempty"`
}

// eventRow is an event as the index holds it.
type eventRow struct {
	Event
	leftUnit int64
}

func insertEvents(ctx context.Context, tx querier, events []eventRow) error {
	return insert(ctx, tx, `INSERT INTO archive_events (id, document, left_unit, unread, body, details) VALUES %s`, events, func(e eventRow) ([]any, error) {
		body, err := json.Marshal(e.Event)
		var details any
		if err == nil && e.Details != nil {
			shown := *e.Details
			shown.Signers = nil
			details, err = json.Marshal(shown)
		}
		return []any{e.ID, key(e.Document), e.leftUnit, e.Note.Size > 0 && e.Details == nil, body, details}, err
	})
}

const selectEvents = `SELECT id, body, details FROM archive_events `

func scanEvent(rows *sql.Rows) (e Event, err error) {
	var body, details sql.RawBytes
	if err = rows.Scan(&e.ID, &body, &details); err == nil {
		err = json.Unmarshal(body, &e)
	}
	if err == nil && len(details) > 0 {
		err = json.Unmarshal(details, &e.Details)
	}
	return e, err
}

// Events lists in order what was done to a document or, for "", to any.
func (x *Index) Events(ctx context.Context, document string) iter.Seq2[Event, error] {
	return events(ctx, x.db, document)
}

func events(ctx context.Context, q querier, document string) iter.Seq2[Event, error] {
	return pages(Event{}, func(after Event) ([]Event, error) {
		if document == "" {
			return collect(ctx, q, scanEvent, selectEvents+`WHERE id > $1 ORDER BY id LIMIT $2`, after.ID, pageSize)
		}
		return collect(ctx, q, scanEvent, selectEvents+`WHERE document = $1 AND id > $2 ORDER BY id LIMIT $3`, key(document), after.ID, pageSize)
	})
}

// Disposal returns the last event that disposed of a document. It may have been added again since.
func (x *Index) Disposal(ctx context.Context, document string) (Event, error) {
	return disposal(ctx, x.db, document)
}

func disposal(ctx context.Context, q querier, document string) (Event, error) {
	return one(collect(ctx, q, scanEvent, selectEvents+`WHERE document = $1 AND left_unit <> 0 ORDER BY id DESC LIMIT 1`, key(document)))
}

// Unread counts the events whose notes were damaged when they were indexed.
func (x *Index) Unread(ctx context.Context) (int, error) { return unread(ctx, x.db) }

func unread(ctx context.Context, q querier) (n int, err error) {
	err = q.row(ctx, `SELECT COUNT(*) FROM archive_events WHERE unread`).Scan(&n)
	return n, err
}
