package changes

import (
	"slices"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// privateKeys are a program's own notes (ISO 32000-2, 14.3 and 14.5), which no viewer draws.
// ITXT is the version that iText leaves behind.
var privateKeys = []pdf.Name{"Metadata", "PieceInfo", "LastModified", "ITXT"}

var (
	inheritedKeys = []pdf.Name{"Resources", "MediaBox", "CropBox", "Rotate"}
	// Tabs orders the widgets for the keyboard; tagged files get it with their first one.
	freePageKeys = append([]pdf.Name{"Annots", "Tabs"}, privateKeys...)
)

func (s *step) comparePages() {
	samePages := slices.Equal(s.old.Pages, s.new.Pages)
	if !samePages {
		s.reportPageList()
	}
	for i, r := range s.old.Pages {
		if s.new.has(r, asPage) && s.affects(r) {
			s.comparePage(r, i+1)
		}
	}
	for _, r := range s.old.Branches {
		if !s.new.has(r, asBranch) {
			continue // its parent's Kids have changed
		}
		_, _, keys := s.differingNode(r, privateKeys...)
		for _, key := range keys {
			if samePages || key != "Kids" && key != "Count" {
				s.report(model.Altering, 0, "change.tree-entry", label(key))
			}
		}
	}
}

func (s *step) reportPageList() {
	reported := len(s.changes)
	for i, r := range s.old.Pages {
		if !s.new.has(r, asPage) {
			s.report(model.Altering, i+1, "change.page-removed")
		}
	}
	for i, r := range s.new.Pages {
		if !s.old.has(r, asPage) {
			s.report(model.Altering, i+1, "change.page-added")
		}
	}
	if len(s.changes) == reported {
		s.report(model.Altering, 0, "change.pages-reordered")
	}
}

func (s *step) comparePage(r pdf.Ref, page int) {
	old, new, keys := s.differingNode(r, freePageKeys...)
	for _, key := range keys {
		switch {
		case slices.Contains(inheritedKeys, key) && s.sameInherited(old, new, key):
		case key == "StructParents" && old[key] == nil && s.addsField(): // iText tags the page with a widget
		case key == "Contents":
			s.report(model.Altering, page, "change.content")
		case key == "Resources":
			s.report(model.Altering, page, "change.resources")
		default:
			s.report(model.Altering, page, "change.page-entry", label(key))
		}
	}
	s.compareAnnots(s.old.annots[r], s.new.annots[r], page)
}

func (s *step) addsField() bool { return len(s.new.fields) > len(s.old.fields) }

// sameInherited allows a page to spell out what it had by inheritance or by default.
func (s *step) sameInherited(old, new pdf.Dict, key pdf.Name) bool {
	return !s.old.Tangled && !s.new.Tangled && s.same(pair{old: s.old.effective(old, key), new: s.new.Inherited(new, key), key: key})
}

// effective returns what a page has under one of inheritedKeys, or else the default.
func (l *layout) effective(page pdf.Dict, key pdf.Name) pdf.Object {
	value := l.Inherited(page, key)
	switch {
	case value != nil:
	case key == "Rotate":
		return pdf.Int(0)
	case key == "CropBox":
		return l.Inherited(page, "MediaBox")
	case key == "Resources":
		return pdf.Dict{}
	}
	return value
}

// listDiff is how a list of annotations or fields changed.
type listDiff struct {
	added, removed []pdf.Object
	reordered      bool
}

// diffList matches indirect items by reference, and direct ones by position and value.
func (s *step) diffList(old, new pdf.Object) (d listDiff, ok bool) {
	before, after, ok := s.arrays(old, new)
	s.file.Spend(len(before) + len(after))
	shared := 0
	for shared < min(len(before), len(after)) && s.sameItem(before[shared], after[shared]) {
		shared++
	}
	before, after = before[shared:], after[shared:]
	places := map[pdf.Ref]int{}
	for i, o := range slices.Backward(after) {
		if r, ok := o.(pdf.Ref); ok {
			places[r] = i
		}
	}
	kept, last := map[int]bool{}, -1
	for _, o := range before {
		r, _ := o.(pdf.Ref)
		if i, found := places[r]; found && s.sameItem(o, r) {
			d.reordered = d.reordered || i < last
			kept[i], last = true, i
		} else if !s.old.isNothing(o) {
			d.removed = append(d.removed, o)
		}
	}
	for i, o := range after {
		if !kept[i] && !s.new.isNothing(o) {
			d.added = append(d.added, o)
		}
	}
	return d, ok
}

func (s *step) sameItem(old, new pdf.Object) bool {
	a, aIsRef := old.(pdf.Ref)
	b, bIsRef := new.(pdf.Ref)
	return aIsRef == bIsRef && a == b && s.same(pair{old: old, new: new})
}
