package pades

import (
	"cmp"
	"slices"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format/pades/changes"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// history is what happened to the document after each slot that covers a revision.
type history struct {
	// all are in order; since gives the index of the first that came after a slot.
	all         []changes.Change
	since       map[*slot]int
	checkpoint  map[*slot]int
	permissions map[*slot]changes.Permissions
}

// signedRevisions returns the slots that cover a revision, oldest first.
func (f *file) signedRevisions() []*slot {
	slots := slices.DeleteFunc(slices.Clone(f.slots), func(s *slot) bool { return s.fault != nil || s.unchained })
	slices.SortStableFunc(slots, func(a, b *slot) int {
		return cmp.Or(a.view.Revision()-b.view.Revision(), cmp.Compare(a.end(), b.end()))
	})
	return slots
}

// tighten adds what the slot restricts. A time-stamp speaks for no one, and restricts nothing.
func (s *slot) tighten(p changes.Permissions) changes.Permissions {
	if s.signature == nil {
		return p
	}
	return p.With(s.view, s.field, s.dict)
}

func (f *file) trace() (*history, error) {
	slots := f.signedRevisions()
	points := make([]changes.Checkpoint, len(slots), len(slots)+1)
	for i, s := range slots {
		if points[i].View = s.view; s.signature != nil && s.signature.Findings.Passes() {
			points[i].Signature = s.contents.Hex
		}
	}
	if n := len(slots); n > 0 && !f.pdf.Blank(pdf.Span{Start: slots[n-1].end(), End: f.pdf.Size()}) {
		points = append(points, changes.Checkpoint{View: f.pdf.Latest()})
	}
	steps, err := changes.Trace(points)
	if err != nil {
		return nil, err
	}
	h := &history{since: map[*slot]int{}, checkpoint: map[*slot]int{}, permissions: map[*slot]changes.Permissions{}}
	var permissions changes.Permissions
	for i, s := range slots {
		permissions = s.tighten(permissions)
		h.since[s], h.checkpoint[s], h.permissions[s] = len(h.all), i, permissions
		if i < len(steps) {
			h.all = append(h.all, steps[i]...)
		}
	}
	return h, f.pdf.Err()
}

// maxReported is how many changes of one kind are named for a signature.
const maxReported = 20

// findings are those about the slot's ranges, and about what followed them.
func (s *slot) findings() (finding.List, error) {
	subject := theSignature
	if s.timestamp != nil {
		subject = message.Pair("the document time-stamp %q", "ドキュメントタイムスタンプ %q ", s.name)
	}
	if s.fault != nil {
		return finding.List{badByteRange.With(subject, *s.fault)}, nil
	}
	if s.unchained {
		return finding.List{s.forbidden(subject, changes.Unclassified(pdf.ErrNotInChain).Describe(), notAllowed)}, nil
	}
	h, err := s.f.history()
	if err != nil {
		return nil, err
	}
	later, p := h.all[h.since[s]:], h.permissions[s]
	if !s.f.pdf.Spend(len(later) * p.Cost() / 4) {
		return nil, s.f.pdf.Err()
	}
	var forbidden, allowed []changes.Change
	for _, c := range later {
		if c = c.SeenFrom(h.checkpoint[s]); !p.Allows(c) {
			forbidden = append(forbidden, c)
		} else if c.Class != changes.Signing {
			allowed = append(allowed, c)
		}
	}
	var list finding.List
	for _, c := range forbidden[:min(len(forbidden), maxReported)] {
		list = append(list, s.forbidden(subject, c.Describe(), whyNot(p, c)))
	}
	for _, c := range allowed[:min(len(allowed), maxReported)] {
		list = append(list, permitted(subject, c, p))
	}
	if rest := len(forbidden) + len(allowed) - len(list); rest > 0 {
		list.Add(furtherChanges, subject, rest)
	}
	return list, nil
}

func (s *slot) forbidden(subject, what, why message.Text) finding.Finding {
	f := modified.With(subject, what, why)
	// Where there are signatures, each answers for what came after it, and a
	// time-stamp must go on proving when the earlier ones existed.
	if s.timestamp != nil && len(s.f.doc.Signatures) > 0 {
		return asWarning(f)
	}
	return f
}

func asWarning(f finding.Finding) finding.Finding {
	f.Effect, f.Sub = finding.Warns, ""
	return f
}

func whyNot(p changes.Permissions, c changes.Change) message.Text {
	switch {
	case c.Class == changes.Altering:
		return notAllowed
	case p.Level == changes.NoChanges:
		return noneAllowed
	case c.Field != "" && p.Locks(c.Field):
		return fieldLocked
	}
	return notGranted
}

func permitted(subject message.Text, c changes.Change, p changes.Permissions) finding.Finding {
	switch {
	case c.Class == changes.Sealing:
		return sealedLater.With(subject, c.Describe())
	case c.Class != changes.Commenting && p.Level != changes.Unstated:
		return filledLater.With(subject, c.Describe())
	}
	return asWarning(modified.With(subject, c.Describe(), isAllowed))
}
