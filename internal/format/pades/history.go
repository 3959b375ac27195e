package pades

import (
	"cmp"
	"slices"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format/pades/changes"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// history is what happened to the document after each slot that covers a revision.
type history struct {
	// all are in order.
	all   []changes.Change
	slots map[*slot]placeInHistory
}

type placeInHistory struct {
	checkpoint int
	// since is the index of the first change that came after it.
	since        int
	restrictions []model.Restriction
}

// signedRevisions returns the slots that cover a revision, oldest first.
func (f *file) signedRevisions() []*slot {
	slots := slices.DeleteFunc(slices.Clone(f.slots), func(s *slot) bool { return s.fault != nil || s.unchained })
	slices.SortStableFunc(slots, func(a, b *slot) int {
		return cmp.Or(a.view.Revision()-b.view.Revision(), cmp.Compare(a.end(), b.end()))
	})
	return slots
}

// restrictions has none for a time-stamp, which speaks for no one.
func (s *slot) restrictions() []model.Restriction {
	if s.signature == nil {
		return nil
	}
	return changes.Restrictions(s.view, s.field, s.dict)
}

func (f *file) trace() (*history, error) {
	slots := f.signedRevisions()
	points := make([]changes.Checkpoint, len(slots), len(slots)+1)
	for i, s := range slots {
		points[i].View = s.view
		if s.signature != nil && s.signature.Findings.Passes() {
			points[i].Signature = s.contents.Hex
		}
	}
	if len(slots) > 0 && !f.pdf.Blank(pdf.Span{Start: slots[len(slots)-1].end(), End: f.pdf.Size()}) {
		points = append(points, changes.Checkpoint{View: f.pdf.Latest()})
	}
	steps, err := changes.Trace(points)
	if err != nil {
		return nil, err
	}
	h := &history{slots: map[*slot]placeInHistory{}}
	var restrictions []model.Restriction
	for i, s := range slots {
		restrictions = append(restrictions, s.restrictions()...)
		h.slots[s] = placeInHistory{i, len(h.all), slices.Clip(restrictions)}
		if i < len(steps) {
			h.all = append(h.all, steps[i]...)
		}
	}
	return h, f.pdf.Err()
}

// rangeFindings are those about the slot's ByteRange.
func (s *slot) rangeFindings() finding.List {
	switch {
	case s.fault == nil:
		return nil
	case s.timestamp != nil:
		return finding.List{badByteRange.With(message.New("change.document-timestamp", s.name), *s.fault)}
	}
	return finding.List{badByteRange.With(message.New("change.this-signature"), *s.fault)}
}

// later tells what followed the slot's revision. It gives nil if the ranges are no revision.
func (s *slot) later() (*model.Revision, error) {
	if s.fault != nil {
		return nil, nil
	}
	if s.unchained {
		return &model.Revision{Field: s.name, Changes: slices.Values([]model.Change{changes.Unclassified(pdf.ErrNotInChain)})}, nil
	}
	h, err := s.f.history()
	if err != nil {
		return nil, err
	}
	at := h.slots[s]
	// The engine holds each change against each locked name.
	cost := 1
	for _, r := range at.restrictions {
		cost++
		if r.Lock != nil {
			cost += len(r.Lock.Fields) / 8
		}
	}
	if !s.f.pdf.Spend((1 + len(h.all) - at.since) * cost / 4) {
		return nil, s.f.pdf.Err()
	}
	return &model.Revision{Field: s.name, Restrictions: at.restrictions, Changes: func(yield func(model.Change) bool) {
		for _, c := range h.all[at.since:] {
			if !yield(c.SeenFrom(at.checkpoint)) {
				return
			}
		}
	}}, nil
}
