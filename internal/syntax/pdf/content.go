package pdf

import (
	"bytes"
	"iter"
	"maps"
	"slices"
)

// Operators yields each operator of a content stream with its operands. At
// a fault of syntax it yields an empty operator and stops.
func Operators(content []byte) iter.Seq2[Keyword, Array] {
	return func(yield func(Keyword, Array) bool) {
		p := parser{b: content, base: -1}
		var operands Array
		for p.skip(); p.more(); p.skip() {
			o := p.object(0)
			op, isOperator := o.(Keyword)
			if p.err != nil || !isOperator && holdsKeyword(o) {
				yield("", nil)
				return
			}
			if !isOperator {
				operands = append(operands, o)
				continue
			}
			if !yield(op, operands) {
				return
			}
			operands = nil
		}
	}
}

// holdsKeyword finds an operator inside an operand, which some viewers carry out.
func holdsKeyword(o Object) bool {
	switch o := o.(type) {
	case Keyword:
		return true
	case Array:
		return slices.ContainsFunc(o, holdsKeyword)
	case Dict:
		return slices.ContainsFunc(slices.Collect(maps.Values(o)), holdsKeyword)
	}
	return false
}

// Names yields whatever could be read as a name in a content stream, even inside a string.
func Names(content []byte) iter.Seq[Name] {
	return func(yield func(Name) bool) {
		for _, rest, found := bytes.Cut(content, []byte("/")); found; _, rest, found = bytes.Cut(rest, []byte("/")) {
			p := parser{b: rest, pos: -1, base: -1}
			if !yield(p.name()) {
				return
			}
		}
	}
}
