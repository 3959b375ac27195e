package xpath

import (
	"errors"
	"math"
	"strings"
	"unicode/utf8"

	"github.com/longsig/longsig/internal/syntax/xml"
)

// function is one of section 4, or here(). One that takes at most one
// argument is given the context node in place of none.
type function struct {
	name       string
	result     valueType
	min, max   int
	takesNodes bool
	call       func(e *evaluator, c context, args []value) value
}

func findFunction(name string) *function {
	for i := range functions {
		if functions[i].name == name {
			return &functions[i]
		}
	}
	return nil
}

var functions = []function{
	{"last", number, 0, 0, false, func(_ *evaluator, c context, _ []value) value { return numberValue(float64(c.size)) }},
	{"position", number, 0, 0, false, func(_ *evaluator, c context, _ []value) value { return numberValue(float64(c.position)) }},
	{"count", number, 1, 1, true, func(_ *evaluator, _ context, a []value) value { return numberValue(float64(len(a[0].nodes))) }},
	{"id", nodeSet, 1, 1, false, id},
	{"here", nodeSet, 0, 0, false, here},
	{"local-name", text, 0, 1, true, func(_ *evaluator, _ context, a []value) value { return textValue(a[0].first().Local()) }},
	{"namespace-uri", text, 0, 1, true, func(_ *evaluator, _ context, a []value) value { return textValue(a[0].first().Space()) }},
	{"name", text, 0, 1, true, func(_ *evaluator, _ context, a []value) value { return textValue(a[0].first().Name().Qualified) }},

	{"string", text, 0, 1, false, onText(func(s []string) value { return textValue(s[0]) })},
	{"concat", text, 2, math.MaxInt, false, onText(func(s []string) value { return textValue(strings.Join(s, "")) })},
	{"starts-with", boolean, 2, 2, false, onText(func(s []string) value { return booleanValue(strings.HasPrefix(s[0], s[1])) })},
	{"contains", boolean, 2, 2, false, onText(func(s []string) value { return booleanValue(strings.Contains(s[0], s[1])) })},
	{"substring-before", text, 2, 2, false, onText(func(s []string) value { return textValue(s[0][:max(strings.Index(s[0], s[1]), 0)]) })},
	{"substring-after", text, 2, 2, false, onText(substringAfter)},
	{"substring", text, 2, 3, false, substring},
	{"string-length", number, 0, 1, false, onText(func(s []string) value { return numberValue(float64(utf8.RuneCountInString(s[0]))) })},
	{"normalize-space", text, 0, 1, false, onText(func(s []string) value { return textValue(strings.Join(strings.FieldsFunc(s[0], isSpace), " ")) })},
	{"translate", text, 3, 3, false, onText(translate)},

	{"boolean", boolean, 1, 1, false, func(_ *evaluator, _ context, a []value) value { return booleanValue(a[0].boolean()) }},
	{"not", boolean, 1, 1, false, func(_ *evaluator, _ context, a []value) value { return booleanValue(!a[0].boolean()) }},
	{"true", boolean, 0, 0, false, func(*evaluator, context, []value) value { return booleanValue(true) }},
	{"false", boolean, 0, 0, false, func(*evaluator, context, []value) value { return booleanValue(false) }},
	{"lang", boolean, 1, 1, false, lang},

	{"number", number, 0, 1, false, onNumber(func(f float64) float64 { return f })},
	{"sum", number, 1, 1, true, sum},
	{"floor", number, 1, 1, false, onNumber(math.Floor)},
	{"ceiling", number, 1, 1, false, onNumber(math.Ceil)},
	{"round", number, 1, 1, false, onNumber(round)},
}

func onText(f func([]string) value) func(*evaluator, context, []value) value {
	return func(e *evaluator, _ context, args []value) value {
		texts := make([]string, len(args))
		for i, arg := range args {
			texts[i] = e.text(arg)
		}
		return f(texts)
	}
}

func onNumber(f func(float64) float64) func(*evaluator, context, []value) value {
	return func(e *evaluator, _ context, args []value) value { return numberValue(f(e.number(args[0]))) }
}

func isSpace(r rune) bool { return strings.ContainsRune(spaces, r) }

// id fails on an ambiguous identifier, where XPath would take the first element.
func id(e *evaluator, _ context, args []value) value {
	var found []xml.Node
	look := func(list string) {
		for token := range strings.FieldsFuncSeq(list, isSpace) {
			e.spend(keepSteps)
			n, err := e.doc.ByID(token)
			switch {
			case err == nil:
				found = append(found, n)
			case errors.Is(err, xml.ErrAmbiguousID):
				fail("xpath.in-id", token, err)
			}
		}
	}
	if args[0].typ != nodeSet {
		look(e.text(args[0]))
	}
	for _, n := range args[0].nodes {
		look(e.stringValue(n))
	}
	return nodesValue(e.ordered(found))
}

// here is XML Signature 6.6.3.
func here(e *evaluator, _ context, _ []value) value {
	if e.here.Document() != e.doc {
		fail("xpath.here-elsewhere")
	}
	return nodesValue([]xml.Node{e.here})
}

func substringAfter(s []string) value {
	_, after, _ := strings.Cut(s[0], s[1])
	return textValue(after)
}

func substring(e *evaluator, _ context, args []value) value {
	from, to := round(e.number(args[1])), math.Inf(1)
	if len(args) > 2 {
		to = from + round(e.number(args[2]))
	}
	position := 0.0
	return textValue(strings.Map(func(r rune) rune {
		position++
		if from <= position && position < to {
			return r
		}
		return -1
	}, e.text(args[0])))
}

func translate(s []string) value {
	table, to := map[rune]rune{}, []rune(s[2])
	for i, r := range []rune(s[1]) {
		_, seen := table[r]
		if seen {
			continue
		}
		table[r] = -1
		if i < len(to) {
			table[r] = to[i]
		}
	}
	return textValue(strings.Map(func(r rune) rune {
		if other, ok := table[r]; ok {
			return other
		}
		return r
	}, s[0]))
}

// lang is given the context node as a second argument.
func lang(e *evaluator, _ context, args []value) value {
	n := args[1].first()
	for e.spend(n.ScopeSize()); n.Present(); n = n.Parent() {
		attr := n.Attribute(xml.NamespaceXML, "lang")
		if attr.Present() {
			return booleanValue(strings.HasPrefix(strings.ToLower(e.stringValue(attr))+"-", strings.ToLower(e.text(args[0]))+"-"))
		}
	}
	return booleanValue(false)
}

func sum(e *evaluator, _ context, args []value) value {
	total := 0.0
	for _, n := range args[0].nodes {
		total += parseNumber(e.stringValue(n))
	}
	return numberValue(total)
}

// round takes halves upwards, and keeps the sign of a zero.
func round(f float64) float64 {
	down := math.Floor(f)
	if f-down >= 0.5 {
		return math.Copysign(down+1, f)
	}
	return down
}
