package xpath

import (
	"math"
	"slices"

	"github.com/longsig/longsig/internal/syntax/xml"
)

type evaluator struct {
	doc    *xml.Document
	here   xml.Node
	budget *Budget
	// known holds the values that are the same in every context, such as that of an absolute path.
	known map[*expr]value
}

type context struct {
	node           xml.Node
	position, size int
}

func at(n xml.Node) context { return context{n, 1, 1} }

func (e *evaluator) spend(steps int) {
	if !e.budget.steps.Spend(int64(steps)) {
		panic(abort{e.budget.steps.Err()})
	}
}

// What it costs, in steps, to evaluate one part of an expression, to keep a
// node in a result, and to work out a node of the namespace axis.
const (
	namespaceSteps = 12
	evalSteps      = 2
	keepSteps      = 4
)

func (e *evaluator) eval(x *expr, c context) value {
	e.spend(evalSteps)
	switch {
	case x.op == opConstant:
		return x.constant
	case x.needsContext || x.needsPosition:
		return e.compute(x, c)
	}
	v, ok := e.known[x]
	if !ok {
		v = e.compute(x, c)
		e.known[x] = v
	}
	return v
}

func (e *evaluator) compute(x *expr, c context) value {
	switch x.op {
	case opContext:
		return nodesValue([]xml.Node{c.node})
	case opRoot:
		return nodesValue([]xml.Node{e.doc.Root()})
	case opPath:
		return nodesValue(e.path(x, c))
	case opCall:
		args := make([]value, len(x.args))
		for i, arg := range x.args {
			args[i] = e.eval(arg, c)
		}
		return x.function.call(e, c, args)
	}
	a := e.eval(x.args[0], c)
	switch x.op {
	case opFilter:
		e.spend(keepSteps * len(a.nodes))
		return nodesValue(e.filter(slices.Clone(a.nodes), x.predicates))
	case opNegate:
		return numberValue(-e.number(a))
	case opOr:
		return booleanValue(a.boolean() || e.eval(x.args[1], c).boolean())
	case opAnd:
		return booleanValue(a.boolean() && e.eval(x.args[1], c).boolean())
	}
	return e.binary(x.op, a, e.eval(x.args[1], c))
}

func (e *evaluator) binary(op op, a, b value) value {
	switch op {
	case opUnion:
		e.spend(keepSteps * (len(a.nodes) + len(b.nodes)))
		return nodesValue(e.ordered(slices.Concat(a.nodes, b.nodes)))
	case opAdd:
		return numberValue(e.number(a) + e.number(b))
	case opSubtract:
		return numberValue(e.number(a) - e.number(b))
	case opMultiply:
		return numberValue(e.number(a) * e.number(b))
	case opDivide:
		return numberValue(e.number(a) / e.number(b))
	case opModulo:
		x, y := e.number(a), e.number(b)
		_, bits := math.Frexp(x)
		if y != 0 { // math.Mod takes a round for each bit of the quotient
			_, less := math.Frexp(y)
			e.spend(max(bits-less, 0))
		}
		return numberValue(math.Mod(x, y))
	}
	return booleanValue(e.compare(op, a, b))
}

// ordered puts nodes into document order, each once.
func (e *evaluator) ordered(nodes []xml.Node) []xml.Node {
	if !slices.IsSortedFunc(nodes, xml.Compare) {
		e.spend(keepSteps * len(nodes))
		slices.SortFunc(nodes, xml.Compare)
	}
	return slices.Compact(nodes)
}

func (e *evaluator) path(x *expr, c context) []xml.Node {
	nodes := []xml.Node{c.node}
	if len(x.args) > 0 {
		nodes = e.eval(x.args[0], c).nodes
	}
	for i := range x.steps {
		nodes = e.step(&x.steps[i], nodes)
	}
	return nodes
}

func (e *evaluator) step(s *step, from []xml.Node) (found []xml.Node) {
	// Nearby nodes reach the same ones, so duplicates are dropped along the way.
	crowded := 2*e.doc.Len() + 1024
	for _, origin := range from {
		start := len(found)
		found = e.gather(found, s, origin)
		found = found[:start+len(e.filter(found[start:], s.predicates))]
		if s.axis >= ancestor {
			slices.Reverse(found[start:])
		}
		if len(found) > crowded {
			found = e.ordered(found)
			crowded = max(crowded, 2*len(found))
		}
	}
	return e.ordered(found)
}

// gather appends the nodes of a step's axis that pass its test.
func (e *evaluator) gather(found []xml.Node, s *step, origin xml.Node) []xml.Node {
	if s.axis == descendant && s.test.kind == xml.Element && origin.Kind() == xml.Root {
		all := e.elements(s.test)
		e.spend(keepSteps * len(all))
		return append(found, all...)
	}
	start, wanted := len(found), s.wanted()
	s.axis.walk(e, origin, func(n xml.Node) bool {
		e.spend(1)
		if s.test.passes(n) {
			e.spend(keepSteps)
			found = append(found, n)
		}
		return len(found)-start < wanted
	})
	return found
}

// filter applies predicates in place, to nodes that are in the order of their axis.
func (e *evaluator) filter(nodes []xml.Node, predicates []*expr) []xml.Node {
	for _, predicate := range predicates {
		e.spend(1)
		kept := nodes[:0]
		for i, n := range nodes {
			v := e.eval(predicate, context{n, i + 1, len(nodes)})
			if v.typ == number && v.number == float64(i+1) || v.typ != number && v.boolean() {
				kept = append(kept, n)
			}
		}
		nodes = kept
	}
	return nodes
}
