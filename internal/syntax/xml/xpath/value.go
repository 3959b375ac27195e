package xpath

import (
	"math"
	"strconv"
	"strings"

	"github.com/longsig/longsig/internal/syntax/xml"
)

type valueType uint8

const (
	nodeSet valueType = iota
	boolean
	number
	text
)

// value is one of the four types. A boolean is held as the number 0 or 1.
type value struct {
	typ    valueType
	nodes  []xml.Node // in document order; shared, so never changed
	number float64
	text   string
}

func nodesValue(nodes []xml.Node) value { return value{nodes: nodes} }
func numberValue(f float64) value       { return value{typ: number, number: f} }
func textValue(s string) value          { return value{typ: text, text: s} }

func booleanValue(b bool) value {
	if b {
		return value{typ: boolean, number: 1}
	}
	return value{typ: boolean}
}

func (v value) boolean() bool {
	return len(v.nodes) > 0 || v.text != "" || v.number != 0 && !math.IsNaN(v.number)
}

// first returns the first node, which is absent in an empty set.
func (v value) first() xml.Node {
	if len(v.nodes) == 0 {
		return xml.Node{}
	}
	return v.nodes[0]
}

// bytesPerStep sets the cost of handling a string.
const bytesPerStep = 4

func (e *evaluator) stringValue(n xml.Node) string {
	if n.Kind() == xml.Element || n.Kind() == xml.Root {
		e.spend(n.End() - n.Index())
	}
	s := n.Text()
	e.spend(1 + len(s)/bytesPerStep)
	return s
}

// text is the function string() of 4.2.
func (e *evaluator) text(v value) string {
	switch {
	case v.typ == nodeSet:
		return e.stringValue(v.first())
	case v.typ == text:
		e.spend(len(v.text) / bytesPerStep)
		return v.text
	case v.typ == boolean:
		return strconv.FormatBool(v.boolean())
	case v.number == 0:
		return "0" // of either sign
	case math.IsInf(v.number, 1):
		return "Infinity"
	case math.IsInf(v.number, -1):
		return "-Infinity"
	}
	s := strconv.FormatFloat(v.number, 'f', -1, 64)
	e.spend(len(s))
	return s
}

// number is the function number() of 4.4.
func (e *evaluator) number(v value) float64 {
	if v.typ == number || v.typ == boolean {
		return v.number
	}
	return parseNumber(e.text(v))
}

func parseNumber(s string) float64 {
	s = strings.Trim(s, spaces)
	digits := strings.TrimPrefix(s, "-")
	if digits == "" || numberLength(digits) != len(digits) {
		return math.NaN()
	}
	f, _ := strconv.ParseFloat(s, 64) // infinite, as it should be, when out of range
	return f
}

// numberLength returns the length of the production 30 that s starts with.
func numberLength(s string) int {
	const digits = "0123456789"
	rest := strings.TrimLeft(s, digits)
	if fraction, ok := strings.CutPrefix(rest, "."); ok {
		rest = strings.TrimLeft(fraction, digits)
	}
	n := len(s) - len(rest)
	if s[:n] != "." {
		return n
	}
	return 0
}

// compare is 3.4.
func (e *evaluator) compare(op op, a, b value) bool {
	switch {
	case a.typ == nodeSet && b.typ == boolean:
		a = booleanValue(a.boolean())
	case a.typ == boolean && b.typ == nodeSet:
		b = booleanValue(b.boolean())
	case a.typ == nodeSet:
		for _, n := range a.nodes {
			if e.compare(op, textValue(e.stringValue(n)), b) {
				return true
			}
		}
		return false
	case b.typ == nodeSet:
		for _, n := range b.nodes {
			if e.compare(op, a, textValue(e.stringValue(n))) {
				return true
			}
		}
		return false
	}
	switch op {
	case opLess:
		return e.number(a) < e.number(b)
	case opLessEqual:
		return e.number(a) <= e.number(b)
	case opGreater:
		return e.number(a) > e.number(b)
	case opGreaterEqual:
		return e.number(a) >= e.number(b)
	}
	return e.equal(a, b) == (op == opEqual)
}

func (e *evaluator) equal(a, b value) bool {
	switch {
	case a.typ == boolean || b.typ == boolean:
		return a.boolean() == b.boolean()
	case a.typ == number || b.typ == number:
		return e.number(a) == e.number(b)
	}
	return e.text(a) == e.text(b)
}
