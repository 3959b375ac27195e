package changes

import (
	"slices"

	"github.com/longsig/longsig/internal/syntax/pdf"
)

// findAffected returns the objects under which something may read differently.
// It goes up from those that were written, and stops at nodes, as a comparison
// does on its way down. So a new widget on a page does not affect the structure
// tree, all of which leads to that page.
func (s *step) findAffected() map[uint32]bool {
	uses := s.file.Uses()
	pending := slices.Clone(s.written)
	if s.checkpoint == 1 {
		pending = append(pending, uses.Damaged...) // to learn whether the document uses any
	}
	for num, n := range s.old.nodes {
		if n.roles&^s.new.nodes[num].roles != 0 {
			pending = append(pending, num)
		}
	}
	for _, f := range s.new.fields {
		if f.Ref.Num != 0 && s.old.field(f.Ref) == nil {
			pending = append(pending, f.Ref.Num) // it may have had another use
		}
	}
	affected := map[uint32]bool{}
	for len(pending) > 0 {
		num := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		if affected[num] {
			continue
		}
		affected[num] = true
		isNode := s.isNode(pdf.Ref{Num: num})
		for use := range uses.Of(num) {
			asTable := !use.InArray && (use.Key == "" || slices.Contains(tablesOfNames, use.Key))
			if use.Holder != 0 && (!isNode || asTable) {
				pending = append(pending, use.Holder)
			}
		}
	}
	return affected
}

func (s *step) affects(r pdf.Ref) bool { return s.affected == nil || s.affected[r.Num] }

// rewrites reports whether the update replaces or frees an object that was there.
func (s *step) rewrites(r pdf.Ref) bool {
	return s.old.Defines(r.Num) && !s.new.SamePlace(s.old.View, r.Num)
}

// backKeys point from the parts of a tree to what leads to them anyway.
var backKeys = []pdf.Name{"P", "Parent", "Prev"}

// reachedFrom returns a set that has those of the objects to which a top leads,
// through no node and none of the keys. Zero stands for the trailer. It climbs
// to the tops, and comes down again by the ways that it found.
func (l *layout) reachedFrom(isTop func(uint32) bool, objects []uint32, except ...pdf.Name) map[uint32]bool {
	pending, except := slices.Clone(objects), slices.Concat(except, backKeys)
	below, seen := map[uint32][]uint32{}, map[uint32]bool{}
	var tops []uint32
	for len(pending) > 0 {
		num := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		switch {
		case seen[num]:
		case isTop(num):
			tops = append(tops, num)
		case num != 0 && l.nodes[num].roles == 0:
			for use := range l.File().Uses().Of(num) {
				if !slices.Contains(except, use.Key) && l.Holds(use) {
					below[use.Holder], pending = append(below[use.Holder], num), append(pending, use.Holder)
				}
			}
		}
		seen[num] = true
	}
	used := map[uint32]bool{}
	for i := 0; i < len(tops); i++ {
		if !used[tops[i]] {
			used[tops[i]] = true
			tops = append(tops, below[tops[i]]...)
		}
	}
	return used
}
