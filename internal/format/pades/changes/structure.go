package changes

import (
	"slices"

	"github.com/longsig/longsig/internal/syntax/pdf"
)

// The structure tree is not drawn, but it decides what is copied and read aloud
// (ISO 32000-2, 14.7 and 14.9). It may gain elements for widgets, and nothing else.

// tagsOnlyWidgets is the rule for StructTreeRoot. Every element leads to every
// other, so the objects that were written are judged each by itself.
func (s *step) tagsOnlyWidgets(old, new pdf.Object) bool {
	root, indirect := old.(pdf.Ref)
	if !indirect || !pdf.Equal(old, new) || !s.affects(root) || !s.addsWidget && !s.fills {
		return false
	}
	inTree := s.old.reachedFrom(func(num uint32) bool { return num == root.Num }, s.written, "ParentTree")
	for _, num := range s.written {
		if inTree[num] && !s.gainsTags(pdf.Ref{Num: num}) {
			return false
		}
	}
	before, after := s.old.parentTree(), s.new.parentTree()
	for key, value := range after {
		if before[key] == nil && !s.isTag(value) && !pdf.Equal(s.new.Resolve(value), pdf.Array{}) {
			return false
		}
	}
	for key, value := range before {
		if !pdf.Equal(value, after[key]) && s.old.Array(value) == nil || !pdf.Equal(s.old.Array(value), s.new.Array(after[key])) {
			return false
		}
	}
	return true
}

// gainsTags reports whether an element, or a list of them, is as it was but for tags of widgets.
func (s *step) gainsTags(r pdf.Ref) bool {
	p, ok := s.lookup(pair{old: r, new: r})
	old, isDict := p.old.(pdf.Dict)
	new, _ := p.new.(pdf.Dict)
	if !isDict {
		return ok && s.keepsKids(p.old, p.new)
	}
	old, new = old.Clone(), new.Clone()
	ok = ok && s.keepsKids(old["K"], new["K"])
	for _, key := range []pdf.Name{"K", "ParentTree", "ParentTreeNextKey"} {
		delete(old, key)
		delete(new, key)
	}
	return ok && pdf.Equal(old, new)
}

func (s *step) keepsKids(old, new pdf.Object) bool {
	others := func(l *layout, kids pdf.Object) pdf.Array {
		return slices.DeleteFunc(slices.Clone(l.List(kids)), s.isTag)
	}
	return pdf.Equal(old, new) || pdf.Equal(others(s.old, old), others(s.new, new))
}

// isTag reports whether o is a new element that holds one widget, and stands for nothing else.
func (s *step) isTag(o pdf.Object) bool {
	r, indirect := o.(pdf.Ref)
	if !indirect || s.old.Defines(r.Num) {
		return false
	}
	element := s.new.Dict(r)
	for key := range element {
		if !slices.Contains([]pdf.Name{"Type", "S", "P", "Pg", "K", "T", "Alt", "A"}, key) {
			return false
		}
	}
	kids := s.new.List(element["K"])
	if element["S"] != pdf.Name("Form") || len(kids) != 1 {
		return false
	}
	kid := s.new.Dict(kids[0])
	widget, _ := kid["Obj"].(pdf.Ref)
	return kid["Type"] == pdf.Name("OBJR") && kid["MCID"] == nil && s.new.field(widget) != nil
}

// isUnusedStructKey is the rule for the key under which the parent tree has a page or an annotation.
func (s *step) isUnusedStructKey(old, new pdf.Object) bool {
	key, ok := new.(pdf.Int)
	return old == nil && ok && s.old.parentTree()[key] == nil
}

func (l *layout) parentTree() map[pdf.Int]pdf.Object {
	if l.parents == nil {
		l.parents = l.NumberTree(l.Dict(l.Catalog()["StructTreeRoot"])["ParentTree"])
	}
	return l.parents
}
