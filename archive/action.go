package archive

import (
	"context"
	"errors"
	"iter"
	"os"
	"os/user"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
)

// maxReason bounds a reason, and the name of an actor, in bytes.
const maxReason = 4096

// ActionKind is what was done to a document.
type ActionKind string

// The kinds of action.
const (
	ActionAdd     ActionKind = "add"
	ActionCorrect ActionKind = "correct" // its metadata
	ActionRetain  ActionKind = "retain"  // a new retention date
	ActionHold    ActionKind = "hold"
	ActionRelease ActionKind = "release"
	ActionDispose ActionKind = "dispose"
	ActionRead    ActionKind = "read"
	ActionExport  ActionKind = "export"
)

// Action records who did what to a document. Once that is disposed of, only the
// disposal keeps its Reason, and no action its Path, Meta or Was.
type Action struct {
	Time   time.Time  `json:"time"`
	Kind   ActionKind `json:"action"`
	ID     string     `json:"id"`
	Actor  string     `json:"actor,omitempty"`
	Reason string     `json:"reason,omitempty"`
	// Path names the entry, Meta has the values that were set in it, and Was those that they replaced.
	Path        string            `json:"path,omitempty"`
	Meta        map[string]string `json:"meta,omitempty"`
	Was         map[string]string `json:"was,omitempty"`
	RetainUntil time.Time         `json:"retainUntil,omitzero"`
}

type actorKey struct{}

// WithActor names the person or program in whose name the calls under ctx are
// recorded. Without it they are in that of [Options.Actor].
func WithActor(ctx context.Context, name string) context.Context {
	return context.WithValue(ctx, actorKey{}, name)
}

var systemUser = sync.OnceValue(func() string {
	u, err := user.Current()
	if err == nil {
		return u.Username
	}
	return strconv.Itoa(os.Getuid())
})

func (a *Archive) event(ctx context.Context, kind store.Kind, id string) store.Event {
	actor, _ := ctx.Value(actorKey{}).(string)
	if actor == "" {
		actor = a.opts.Actor
	}
	if actor == "" {
		actor = systemUser()
	}
	return store.Event{Kind: kind, Document: id, Time: a.now(), Actor: strings.ToValidUTF8(actor[:min(len(actor), maxReason)], "")}
}

// Actions gives what was done to a document, which may have been disposed of, or
// for "" to any. The oldest comes first, and an error last.
func (a *Archive) Actions(ctx context.Context, id string) iter.Seq2[Action, error] {
	return func(yield func(Action, error) bool) {
		id, err := id, error(nil)
		if id != "" {
			id, err = a.resolve(ctx, id)
		}
		if err != nil {
			yield(Action{}, err)
			return
		}
		for e, err := range a.store.Events(ctx, id) {
			if !yield(actionOf(e), err) {
				return
			}
		}
	}
}

func actionOf(e store.Event) Action {
	action := Action{Time: e.Time, Kind: ActionKind(e.Kind), ID: e.Document, Actor: e.Actor, Reason: e.Reason, RetainUntil: e.RetainUntil}
	d := e.Details
	if d != nil {
		action.Reason, action.Path, action.Meta, action.Was = d.Reason, string(d.Path), d.Meta, d.Was
	}
	return action
}

// RecordAccess records that documents, named by their whole IDs, were read or
// exported. The archive's own methods do so whenever they give out a document's bytes.
//
// Documents must stay readable on a full disk, from read-only media and from a
// mirror. So where nothing can be recorded, it only tells [Options.Warn].
func (a *Archive) RecordAccess(ctx context.Context, kind ActionKind, ids ...string) {
	if err := a.recordAccess(ctx, kind, ids); err != nil && ctx.Err() == nil {
		a.warn(message.Err("archive.not-recorded", err))
	}
}

func (a *Archive) recordAccess(ctx context.Context, kind ActionKind, ids []string) error {
	if kind != ActionRead && kind != ActionExport || slices.ContainsFunc(ids, func(id string) bool { return !isWholeID(id) }) {
		return ErrInvalid
	}
	mirror, err := a.store.IsMirror(ctx)
	if err != nil || len(ids) == 0 {
		return err
	}
	if mirror {
		return message.Err("archive.is-mirror")
	}
	for some := range slices.Chunk(ids, batchDocuments) {
		events := make([]store.Event, len(some))
		for i, id := range some {
			events[i] = a.event(ctx, store.Kind(kind), id)
		}
		if err := a.commitEvents(ctx, events); err != nil {
			return err
		}
	}
	return nil
}

func (a *Archive) commitEvents(ctx context.Context, events []store.Event) error {
	outcome, err := a.store.Session(ctx).Commit(nil, nil, events...)
	if err == nil && len(outcome.Gone) > 0 {
		return a.absent(ctx, outcome.Gone[0])
	}
	return err
}

// Hold keeps documents from being disposed of until they are released, whatever their retention date.
func (a *Archive) Hold(ctx context.Context, reason string, ids ...string) error {
	return a.change(ctx, store.Hold, time.Time{}, reason, ids)
}

// Release ends the hold on documents, however often it was placed.
func (a *Archive) Release(ctx context.Context, reason string, ids ...string) error {
	return a.change(ctx, store.Release, time.Time{}, reason, ids)
}

// Retain sets the date before which documents cannot be disposed of. Unlike
// adding them again, it can bring the date forward. A zero date removes it.
func (a *Archive) Retain(ctx context.Context, until time.Time, reason string, ids ...string) error {
	if err := checkRetention(until); err != nil {
		return err
	}
	return a.change(ctx, store.Retain, until.UTC(), reason, ids)
}

// change records the same event for each of some documents, in one commit.
func (a *Archive) change(ctx context.Context, kind store.Kind, until time.Time, reason string, ids []string) error {
	if err := errors.Join(checkReason(reason), checkCount(ids)); err != nil {
		return err
	}
	ids, err := a.resolveAll(ctx, ids)
	if err != nil {
		return err
	}
	events := make([]store.Event, len(ids))
	for i, id := range ids {
		if _, err := a.find(ctx, id); err != nil {
			return err
		}
		events[i] = a.event(ctx, kind, id)
		events[i].RetainUntil, events[i].Details = until, &store.Details{Reason: reason}
	}
	return a.commitEvents(ctx, events)
}

// Correct sets metadata in a document's entry under a path or, for "", in all of
// its entries. An empty value removes its key. [Archive.Actions] shows what it was.
func (a *Archive) Correct(ctx context.Context, id, path string, meta map[string]string, reason string) error {
	meta, err := cleanMeta(meta)
	if err = errors.Join(err, checkReason(reason)); err != nil {
		return err
	}
	d, err := a.find(ctx, id)
	if err != nil {
		return err
	}
	entries, err := a.store.EntriesOf(ctx, d.ID)
	if err != nil {
		return err
	}
	entries = slices.DeleteFunc(entries, func(e store.Entry) bool { return path != "" && !e.HasPath(store.Name(path)) })
	if len(entries) == 0 {
		return message.Err("archive.no-such-path", d.ID, path, ErrNotFound)
	}
	var events []store.Event
	for _, e := range entries {
		if err := checkKeyCount(e, meta); err != nil {
			return err
		}
		if e.Changes(meta) {
			event := a.event(ctx, store.Correct, d.ID)
			event.Details = &store.Details{Path: e.Path, Meta: meta, Reason: reason}
			events = append(events, event)
		}
	}
	return a.commitEvents(ctx, events)
}

func checkReason(reason string) error {
	if len(reason) > maxReason {
		return limit.Exceeded("limit.reason-size", maxReason)
	}
	if strings.TrimSpace(reason) == "" {
		return message.Err("archive.no-reason", ErrInvalid)
	}
	return nil
}

func checkCount(ids []string) error {
	if len(ids) > batchDocuments {
		return limit.Exceeded("limit.documents-at-once", batchDocuments)
	}
	if len(ids) == 0 {
		return message.Err("archive.no-ids", ErrInvalid)
	}
	return nil
}

// checkRetention refuses what can only be a slip, and what the index could not tell from no date.
func checkRetention(until time.Time) error {
	if !until.IsZero() && (until.UTC().Year() <= 1970 || until.UTC().Year() > 9999) {
		return message.Err("archive.bad-retention", until, ErrInvalid)
	}
	return nil
}
