package xml

import (
	"cmp"
	"iter"
	"slices"
	"sort"

	"github.com/longsig/longsig/internal/base/limit"
)

// Set is a node-set: any part of one document. Since a subtree is a run of
// consecutive nodes, the usual sets take a few words however large they are.
// A Set is not changed once made, and the zero Set is empty.
type Set struct {
	doc *Document
	// spans are in order, and neither overlap nor touch.
	spans      []span
	noComments bool
	// odd holds the namespace nodes that are in the set while their element
	// is not, or the reverse. All others go with their element.
	odd map[Node]bool
}

type span struct{ from, to int32 }

// Subtree returns n with its attributes, namespaces and descendants, comments included.
func Subtree(n Node) Set { return Subtrees(n.doc, n) }

// Subtrees returns the union of the subtrees of nodes, which belong to doc.
func Subtrees(doc *Document, nodes ...Node) Set {
	if !slices.IsSortedFunc(nodes, Compare) {
		nodes = slices.SortedFunc(slices.Values(nodes), Compare)
	}
	s := Set{doc: doc}
	for _, n := range nodes {
		switch {
		case !n.Present():
		case n.binding == 0:
			s.add(n.index, n.record().end)
		case !s.has(n.index):
			s.markOdd(n)
		}
	}
	return s
}

// Partition returns the set that is decided piece by piece: the root and each
// of the marks, which are elements in document order, decide for all within
// them that is not within a further mark.
func Partition(doc *Document, marks []Node, keep func(Node) bool) Set {
	type piece struct {
		end  int32
		keep bool
	}
	s, at := Set{doc: doc}, int32(0)
	open := []piece{{int32(doc.Len()), keep(doc.Root())}}
	advance := func(to int32) {
		for at < to {
			inner := open[len(open)-1]
			if inner.end <= at {
				open = open[:len(open)-1]
				continue
			}
			next := min(inner.end, to)
			if inner.keep {
				s.add(at, next)
			}
			at = next
		}
	}
	for _, mark := range marks {
		advance(mark.index)
		open = append(open, piece{mark.record().end, keep(mark)})
	}
	advance(int32(doc.Len()))
	return s
}

// add extends the set by a span that starts no earlier than the last.
func (s *Set) add(from, to int32) {
	last := len(s.spans) - 1
	if last >= 0 && from <= s.spans[last].to {
		s.spans[last].to = max(s.spans[last].to, to)
	} else {
		s.spans = append(s.spans, span{from, to})
	}
}

func (s *Set) markOdd(n Node) {
	if s.odd == nil {
		s.odd = map[Node]bool{}
	}
	s.odd[n] = true
}

// Document returns the document that the set is a part of.
func (s Set) Document() *Document { return s.doc }

// WithoutComments returns the set less its comments.
func (s Set) WithoutComments() Set {
	s.noComments = true
	return s
}

// KeepsComments is false for a set from which all comments were removed.
func (s Set) KeepsComments() bool { return !s.noComments }

// Regular reports whether every namespace node is in the set just when its element is.
func (s Set) Regular() bool { return len(s.odd) == 0 }

// after returns the first span that ends after index i, or an empty one past all nodes.
func (s Set) after(i int32) span {
	k := sort.Search(len(s.spans), func(k int) bool { return s.spans[k].to > i })
	if k < len(s.spans) {
		return s.spans[k]
	}
	return span{xmlBinding, xmlBinding}
}

func (s Set) has(i int32) bool { return s.after(i).from <= i }

// Has reports whether the node n itself is in the set.
func (s Set) Has(n Node) bool {
	switch {
	case n.doc != s.doc || n.doc == nil || s.noComments && n.Kind() == Comment:
		return false
	case n.binding != 0:
		return s.has(n.index) != s.odd[n]
	}
	return s.has(n.index)
}

// Covers reports whether n and all that is within it are in the set, comments aside.
func (s Set) Covers(n Node) bool {
	if !s.Has(n) {
		return false
	}
	for i, end := n.index, n.record().end; ; i++ {
		run := s.after(i)
		if run.from <= i {
			i = run.to
		}
		if i >= end {
			return !s.oddWithin(n)
		}
		if s.doc.records[i].kind() != Comment {
			return false
		}
	}
}

// Touches reports whether n or anything within it is in the set.
func (s Set) Touches(n Node) bool {
	return n.doc == s.doc && n.doc != nil && (s.after(n.index).from < n.record().end || s.oddWithin(n))
}

func (s Set) oddWithin(n Node) bool {
	for odd := range s.odd {
		if n.Contains(odd) {
			return true
		}
	}
	return false
}

// Uneven yields the attributes and children of n at or within which the set
// differs from what it has of n itself. It spends no time on the others.
func (s Set) Uneven(n Node) iter.Seq[Node] {
	return func(yield func(Node) bool) {
		in := s.has(n.index)
		for i := n.index + 1; ; {
			run := s.after(i)
			if !in {
				i = max(i, run.from)
			} else if run.from <= i {
				i = run.to
			}
			if i >= n.record().end {
				return
			}
			for s.doc.records[i].parent != n.index {
				i = s.doc.records[i].parent
			}
			if !yield(n.at(i)) {
				return
			}
			i = s.doc.records[i].end
		}
	}
}

// Pieces measures the memory that the set takes: its runs, and the namespace
// nodes that do not go with their element.
func (s Set) Pieces() int { return len(s.spans) + len(s.odd) }

// Runs yields the set as ranges of Index, leaving aside WithoutComments and
// namespace nodes that do not go with their element.
func (s Set) Runs() iter.Seq2[int, int] {
	return func(yield func(from, to int) bool) {
		for _, run := range s.spans {
			if !yield(int(run.from), int(run.to)) {
				return
			}
		}
	}
}

// Nodes yields the nodes in document order, without namespace nodes.
func (s Set) Nodes() iter.Seq[Node] {
	return func(yield func(Node) bool) {
		for _, run := range s.spans {
			for i := run.from; i < run.to; i++ {
				kind := s.doc.records[i].kind()
				if kind != Namespace && (kind != Comment || !s.noComments) && !yield(Node{doc: s.doc, index: i}) {
					return
				}
			}
		}
	}
}

// Top returns the lowest node that contains the whole set. It is absent for an empty set.
func (s Set) Top() Node {
	var top Node
	include := func(n Node) {
		for top = cmp.Or(top, n); !top.Contains(n); top = top.Parent() {
		}
	}
	if len(s.spans) > 0 {
		include(Node{doc: s.doc, index: s.spans[0].from})
		include(Node{doc: s.doc, index: s.spans[len(s.spans)-1].to - 1})
	}
	for n := range s.odd {
		include(n.Parent())
	}
	return top
}

// Intersect returns the nodes that are in both sets. Like Subtract and Union,
// it takes two sets of one document, and leaves comments out if s does.
func (s Set) Intersect(t Set) Set { return s.combine(t, func(a, b bool) bool { return a && b }) }

// Subtract returns the nodes of s that are not in t.
func (s Set) Subtract(t Set) Set { return s.combine(t, func(a, b bool) bool { return a && !b }) }

// Union returns the nodes that are in either set.
func (s Set) Union(t Set) Set { return s.combine(t, func(a, b bool) bool { return a || b }) }

func (s Set) combine(t Set, keep func(inS, inT bool) bool) Set {
	out := Set{doc: cmp.Or(s.doc, t.doc), noComments: s.noComments}
	// state tells whether index i is in the spans, and where that changes.
	state := func(spans *[]span, i int32) (bool, int32) {
		for len(*spans) > 0 && (*spans)[0].to <= i {
			*spans = (*spans)[1:]
		}
		switch {
		case len(*spans) == 0:
			return false, xmlBinding
		case (*spans)[0].from <= i:
			return true, (*spans)[0].to
		}
		return false, (*spans)[0].from
	}
	for a, b, i := s.spans, t.spans, int32(0); i < xmlBinding; {
		inS, nextS := state(&a, i)
		inT, nextT := state(&b, i)
		next := min(nextS, nextT)
		if keep(inS, inT) {
			out.add(i, next)
		}
		i = next
	}
	for _, odd := range []map[Node]bool{s.odd, t.odd} {
		for n := range odd {
			if keep(s.Has(n), t.Has(n)) != out.has(n.index) {
				out.markOdd(n)
			}
		}
	}
	return out
}

// maxOdd bounds the memory of a set that parts namespace nodes from their elements.
const maxOdd = 500_000

// Filter returns the nodes of the set that keep accepts, asking about each in
// document order. The error is a limit.
func (s Set) Filter(keep func(Node) bool) (Set, error) {
	out := Set{doc: s.doc, noComments: s.noComments}
	top := s.Top()
	if !top.Present() {
		return out, nil
	}
	for i := top.index; i < top.record().end; i++ {
		n := top.at(i)
		var in bool
		kind := n.Kind()
		switch {
		case kind == Namespace:
			in = out.has(n.record().parent) // a declaration is no node of the set; this spares a gap
		case kind == Comment && s.noComments:
			in = s.has(i) && out.has(i-1) // likewise
		default:
			in = s.has(i) && keep(n)
		}
		if in {
			out.add(i, i+1)
		}
		if !s.has(i) && s.Regular() {
			continue
		}
		for _, ns := range n.Namespaces() {
			if (s.Has(ns) && keep(ns)) != in {
				out.markOdd(ns)
			}
		}
		if len(out.odd) > maxOdd {
			return Set{}, limit.Exceeded("limit.xml-namespace-nodes", maxOdd)
		}
	}
	return out, nil
}
