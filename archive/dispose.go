package archive

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
)

// KeptError says why a document may not be disposed of. One field besides ID is set.
type KeptError struct {
	ID   string `json:"id"`
	Held bool   `json:"held,omitempty"`
	// RetainUntil is the retention date that has not come.
	RetainUntil time.Time `json:"retainUntil,omitzero"`
	// ContentOf is a signature that stays, and keeps the same bytes as its detached content.
	ContentOf string `json:"contentOf,omitempty"`
}

func (e *KeptError) Error() string { return e.Message().String() }

// Message gives the error for longsig's own faces to word.
func (e *KeptError) Message() message.Text {
	switch {
	case e.Held:
		return message.New("archive.kept-held", e.ID)
	case e.ContentOf != "":
		return message.New("archive.kept-content", e.ID, e.ContentOf)
	}
	return message.New("archive.kept-retained", e.ID, e.RetainUntil)
}

// Disposal is what a disposal did.
type Disposal struct {
	// IDs are the documents that are gone.
	IDs []string `json:"disposed"`
	// Kept has those that have expired, and may not go yet.
	Kept []*KeptError `json:"kept,omitempty"`
	// MirrorsBehind says which mirrors could not be reached, and so still hold the documents.
	MirrorsBehind []Problem `json:"mirrorsBehind,omitempty"`
}

// Dispose removes documents for good: the bytes of every version, the paths and
// the metadata, from the store, the index and the mirrors. What stays is each
// one's digest, who did what to it and when, and the reason given here.
//
// If one is held or within its retention, none goes, and the error is a
// [*KeptError]. After any other error the result says which are gone from the
// catalogue; calling again, or opening the archive, finishes erasing them.
func (a *Archive) Dispose(ctx context.Context, reason string, ids ...string) (*Disposal, error) {
	d := &Disposal{IDs: []string{}}
	if err := errors.Join(checkReason(reason), checkCount(ids)); err != nil {
		return d, err
	}
	ids, err := a.resolveAll(ctx, ids)
	if err != nil {
		return d, err
	}
	event := a.event(ctx, store.Dispose, "")
	event.Reason = reason
	err = a.store.Dispose(ctx, ids, event, func(candidates []store.Candidate) ([]store.Candidate, error) {
		free, kept := sortOut(candidates, event.Time)
		if len(kept) > 0 {
			return nil, kept[0]
		}
		return free, nil
	})
	if err != nil {
		return d, err
	}
	d.IDs = ids
	return d, a.carryOut(ctx, d)
}

// DisposeExpired is Dispose for every document whose retention date has come.
// It passes over those that may not go, and those that have no such date.
func (a *Archive) DisposeExpired(ctx context.Context, reason string) (*Disposal, error) {
	d := &Disposal{IDs: []string{}}
	if err := checkReason(reason); err != nil {
		return d, err
	}
	if err := a.store.Refresh(ctx); err != nil {
		return d, err
	}
	event := a.event(ctx, store.Dispose, "")
	event.Reason = reason
	expired, err := a.store.Expired(ctx, event.Time)
	if err != nil {
		return d, err
	}
	for ids := range slices.Chunk(expired, batchDocuments) {
		var free []store.Candidate
		var kept []*KeptError
		err = a.store.Dispose(ctx, ids, event, func(candidates []store.Candidate) ([]store.Candidate, error) {
			free, kept = sortOut(slices.DeleteFunc(candidates, func(c store.Candidate) bool { return c.RetainUntil.IsZero() }), event.Time)
			return free, nil
		})
		if err != nil {
			break
		}
		d.Kept = append(d.Kept, kept...)
		for _, c := range free {
			d.IDs = append(d.IDs, c.ID)
		}
	}
	return d, errors.Join(err, a.carryOut(ctx, d))
}

func (a *Archive) carryOut(ctx context.Context, d *Disposal) error {
	erasing := a.store.Erase(ctx)
	if erasing != nil {
		erasing = message.Err("archive.erasure-stopped", erasing)
	}
	var err error
	d.MirrorsBehind, err = a.reachMirrors(ctx)
	return errors.Join(erasing, err)
}

// sortOut parts the documents that may go together from those that must stay.
func sortOut(candidates []store.Candidate, now time.Time) (free []store.Candidate, kept []*KeptError) {
	going := map[string]bool{}
	for _, c := range candidates {
		going[c.ID] = true
	}
	// Keeping a signature keeps its content, which may be a signature in turn.
	for before := -1; before != len(kept); {
		before = len(kept)
		for _, c := range candidates {
			why := whyKept(c, now, going)
			if why != nil && going[c.ID] {
				kept, going[c.ID] = append(kept, why), false
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(candidates), func(c store.Candidate) bool { return !going[c.ID] }), kept
}

func whyKept(c store.Candidate, now time.Time, going map[string]bool) *KeptError {
	staying := slices.IndexFunc(c.ContentOf, func(signature string) bool { return !going[signature] })
	switch {
	case c.Held:
		return &KeptError{ID: c.ID, Held: true}
	case now.Before(c.RetainUntil):
		return &KeptError{ID: c.ID, RetainUntil: c.RetainUntil}
	case staying >= 0:
		return &KeptError{ID: c.ID, ContentOf: c.ContentOf[staying]}
	}
	return nil
}
