// Package xpath evaluates XPath 1.0 as XML signatures use it: with the
// function here(), without variables, and within a budget of steps.
package xpath

import (
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/xml"
)

// Bounds on an expression and its evaluation. A step is about one node visited.
const (
	maxLength    = 64 << 10
	maxNesting   = 100
	baseSteps    = 20_000_000
	stepsPerNode = 100
)

// Budget is the work that the evaluations for one document share.
type Budget struct {
	steps limit.Budget
	// found spares each of many signatures its own search for the same elements.
	found map[search][]xml.Node
}

type search struct {
	doc  *xml.Document
	test nodeTest
}

// NewBudget returns a budget that suits a document.
func NewBudget(doc *xml.Document) *Budget {
	b := &Budget{steps: limit.Budget{What: "limit.xpath-steps", Max: baseSteps}, found: map[search][]xml.Node{}}
	b.Allow(doc)
	return b
}

// Allow raises the budget for a further document that the user has brought.
func (b *Budget) Allow(doc *xml.Document) { b.steps.Max += stepsPerNode * int64(doc.Len()) }

// Expr is a compiled expression.
type Expr struct {
	root *expr
	here xml.Node
}

// Compile parses an expression that stands in the element here, which gives
// the prefixes their meaning and is what here() returns.
func Compile(text string, here xml.Node) (*Expr, error) { return CompileWith(text, here, here.Resolve) }

// CompileWith is Compile with prefixes that are declared elsewhere, as in an XPointer.
func CompileWith(text string, here xml.Node, resolve func(prefix string) string) (x *Expr, err error) {
	if len(text) > maxLength {
		return nil, limit.Exceeded("limit.xpath-length", maxLength)
	}
	defer catch(&err)
	p := &parser{text: text, resolve: resolve}
	root := p.expression()
	p.space()
	if p.pos < len(text) {
		p.fail("xpath.operator-needed")
	}
	return &Expr{root, here}, nil
}

// abort carries an error up through the parser or the evaluator.
type abort struct{ err error }

func catch(err *error) {
	switch r := recover().(type) {
	case nil:
	case abort:
		*err = r.err
	default:
		panic(r)
	}
}

func fail(key string, args ...any) { panic(abort{message.Err(key, args...)}) }

func (x *Expr) evaluator(doc *xml.Document, budget *Budget) *evaluator {
	return &evaluator{doc: doc, here: x.here, budget: budget, known: map[*expr]value{}}
}

// Select returns the nodes that the expression gives from the root of doc, in document order.
func (x *Expr) Select(doc *xml.Document, budget *Budget) (nodes []xml.Node, err error) {
	if x.root.typ != nodeSet {
		return nil, message.Err("xpath.not-a-node-set")
	}
	defer catch(&err)
	return x.evaluator(doc, budget).eval(x.root, at(doc.Root())).nodes, nil
}

// Filter returns the nodes of a set for which the expression is true, as the
// XPath transform does (XML Signature 6.6.3).
func (x *Expr) Filter(set xml.Set, budget *Budget) (kept xml.Set, err error) {
	defer catch(&err)
	e := x.evaluator(set.Document(), budget)
	keep := func(n xml.Node) bool { return e.eval(x.root, at(n)).boolean() }
	if tests, ok := x.root.ancestry(nil); ok {
		return set.Intersect(xml.Partition(e.doc, e.matching(tests), keep)), nil
	}
	top := set.Top()
	if top.Present() {
		e.spend(top.End() - top.Index())
	}
	return set.Filter(func(n xml.Node) bool {
		if n.Kind() == xml.Element {
			e.spend(keepSteps * n.ScopeSize())
		}
		return keep(n)
	})
}

// ancestry reports whether the expression sees the context node only through
// steps such as ancestor-or-self::ds:Signature, and adds their tests. Its value
// can then change only at elements that pass one of them.
func (x *expr) ancestry(tests []nodeTest) (_ []nodeTest, ok bool) {
	switch {
	case !x.needsContext:
		return tests, true
	case x.op == opPath && len(x.args) == 0:
		first := x.steps[0]
		return append(tests, first.test), first.axis == ancestorOrSelf && first.test.kind == xml.Element
	case x.op == opContext:
		return nil, false
	}
	for _, arg := range x.args {
		tests, ok = arg.ancestry(tests)
		if !ok {
			return nil, false
		}
	}
	return tests, true
}

// matching returns the elements that pass any of the tests.
func (e *evaluator) matching(tests []nodeTest) (elements []xml.Node) {
	for _, test := range tests {
		found := e.elements(test)
		e.spend(keepSteps * len(found))
		elements = append(elements, found...)
	}
	return e.ordered(elements)
}

// elements returns all the document's elements that pass a test. The result is shared.
func (e *evaluator) elements(test nodeTest) []xml.Node {
	found, known := e.budget.found[search{e.doc, test}]
	if known {
		return found
	}
	for i := range e.doc.Len() {
		n := e.doc.At(i)
		if n.Kind() == xml.Element && test.passes(n) {
			found = append(found, n)
		}
	}
	e.spend(e.doc.Len() + keepSteps*len(found))
	e.budget.found[search{e.doc, test}] = found
	return found
}
