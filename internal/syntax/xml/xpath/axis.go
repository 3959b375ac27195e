package xpath

import (
	"math"

	"github.com/longsig/longsig/internal/syntax/xml"
)

type step struct {
	axis       axis
	test       nodeTest
	predicates []*expr
}

// wanted returns how many nodes of the axis can matter: for a[2], two.
func (s *step) wanted() int {
	if len(s.predicates) > 0 {
		first := s.predicates[0]
		if first.op == opConstant && first.typ == number {
			return int(min(first.constant.number, math.MaxInt32))
		}
	}
	return math.MaxInt32
}

// nodeTest is 2.3. The zero test is node().
type nodeTest struct {
	kind               xml.Kind
	space, local       string
	hasSpace, hasLocal bool
}

func (t *nodeTest) passes(n xml.Node) bool {
	return t.kind == xml.Absent || n.Kind() == t.kind && (!t.hasLocal || n.Local() == t.local) && (!t.hasSpace || n.Space() == t.space)
}

type axis uint8

// The axes from ancestor on are the reverse ones.
const (
	self axis = iota
	child
	parent
	attribute
	namespace
	descendant
	descendantOrSelf
	following
	followingSibling
	ancestor
	ancestorOrSelf
	preceding
	precedingSibling
)

var axisNames = [...]string{
	"self", "child", "parent", "attribute", "namespace", "descendant", "descendant-or-self",
	"following", "following-sibling", "ancestor", "ancestor-or-self", "preceding", "preceding-sibling",
}

func (a axis) principal() xml.Kind {
	switch a {
	case attribute:
		return xml.Attribute
	case namespace:
		return xml.Namespace
	}
	return xml.Element
}

// walk visits the axis from n in its own direction, until visit returns false.
func (a axis) walk(e *evaluator, n xml.Node, visit func(xml.Node) bool) {
	e.spend(1)
	switch a {
	case self:
		visit(n)
	case parent:
		if n.Parent().Present() {
			visit(n.Parent())
		}
	case child:
		e.spend(max(n.FirstChild().Index()-n.Index(), 0))
		chain(n.FirstChild(), xml.Node.Next, visit)
	case followingSibling:
		chain(n.Next(), xml.Node.Next, visit)
	case precedingSibling:
		chain(n.Previous(), xml.Node.Previous, visit)
	case ancestor:
		chain(n.Parent(), xml.Node.Parent, visit)
	case ancestorOrSelf:
		chain(n, xml.Node.Parent, visit)
	case attribute:
		n.Attributes()(visit)
	case namespace:
		e.spend(namespaceSteps * n.ScopeSize())
		for _, ns := range n.Namespaces() {
			if !visit(ns) {
				return
			}
		}
	case descendant, descendantOrSelf:
		if (a == descendant || visit(n)) && n.Kind() != xml.Namespace {
			e.scan(n.Index()+1, n.End(), 1, visit)
		}
	case following:
		from := n.End()
		if n.Kind() == xml.Namespace {
			from = n.Index() + 1
		}
		e.scan(from, e.doc.Len(), 1, visit)
	case preceding:
		e.scan(n.Index()-1, -1, -1, func(m xml.Node) bool { return m.Contains(n) || visit(m) })
	}
}

func chain(n xml.Node, next func(xml.Node) xml.Node, visit func(xml.Node) bool) {
	for n.Present() && visit(n) {
		n = next(n)
	}
}

// scan visits a range of the document, but for attributes and namespaces.
func (e *evaluator) scan(from, to, direction int, visit func(xml.Node) bool) {
	for i := from; i != to; i += direction {
		n := e.doc.At(i)
		if n.Kind() == xml.Attribute || n.Kind() == xml.Namespace {
			e.spend(1)
		} else if !visit(n) {
			return
		}
	}
}
