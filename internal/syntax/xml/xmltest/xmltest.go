// Package xmltest generates XML documents for property tests.
package xmltest

import (
	"flag"
	"maps"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// RunSeeded runs a package's tests on the same documents each time, unless
// -rapid.seed asks for others.
func RunSeeded(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}

// Documents generates well-formed documents that are dense in what parsers and
// canonicalization get wrong. The prefixes p and q, where declared, stand for
// urn:one, urn:two or urn:three.
func Documents() *rapid.Generator[string] {
	return rapid.Custom(func(t *rapid.T) string {
		g := &generator{t: t}
		g.pick("", `<?xml version="1.0"?>`, "<?xml version='1.0' encoding='utf-8' standalone='yes' ?>\r\n", "\uFEFF")
		g.misc()
		g.hasDTD = rapid.Bool().Draw(t, "DTD")
		if g.hasDTD {
			g.WriteString(doctype)
			g.misc()
		}
		g.element(map[string]bool{}, 0)
		g.misc()
		return g.String()
	})
}

const doctype = `<!DOCTYPE a [
<!ENTITY word "w&#38;#60; &#233;">
<!ENTITY nested "(&word;
)">
<!ENTITY markup "x<!--c--><?i d?><![CDATA[<]]>y">
<!ENTITY % lists "<!ATTLIST b t NMTOKENS #IMPLIED d CDATA ' one  two '>">
%lists;
<!ATTLIST b d CDATA "ignored" e (x|y) #FIXED " x ">
<!-- not a node -->
]>`

type generator struct {
	strings.Builder
	t      *rapid.T
	hasDTD bool
}

func (g *generator) upTo(n int) int { return rapid.IntRange(0, n).Draw(g.t, "count") }

func (g *generator) choose(from ...string) string { return rapid.SampledFrom(from).Draw(g.t, "choice") }

func (g *generator) pick(from ...string) { g.WriteString(g.choose(from...)) }

func (g *generator) misc() {
	for range g.upTo(2) {
		g.pick("\n", " \r\n", "<!-- a\r\n<b> & -->", "<!---->", "<?i?>", "<?i  d\r\n<&> ?>")
	}
}

func (g *generator) characters(more ...string) {
	choices := append([]string{"x", "12", " ", "  ", "\t", "\n", "\r\n", "\r", ">", "処方", "𠮷", "\u0085",
		"&amp;", "&lt;", "&gt;", "&quot;", "&apos;", "&#9;", "&#10;", "&#xD;", "&#x20BB7;"}, more...)
	if g.hasDTD {
		choices = append(choices, "&word;", "&nested;")
	}
	for range g.upTo(4) {
		g.pick(choices...)
	}
}

func (g *generator) element(scope map[string]bool, depth int) {
	scope = maps.Clone(scope)
	var declarations string
	for _, prefix := range []string{"q", "", "p"} {
		switch {
		case g.upTo(2) < 2:
		case prefix == "":
			declarations += ` xmlns="` + g.choose("", "urn:one", "urn:two") + `"`
		default:
			scope[prefix+":"] = true
			declarations += "\n xmlns:" + prefix + "='" + g.choose("urn:one", "urn:two", "urn:three") + "'"
		}
	}
	prefixes := append([]string{""}, slices.Sorted(maps.Keys(scope))...)
	name := g.choose(prefixes...) + g.choose("a", "b", "c", "名")
	g.WriteString("<" + name)
	g.attributes(prefixes)
	g.WriteString(declarations)
	if depth > 0 && g.upTo(3) == 3 {
		g.pick("/>", " />")
		return
	}
	g.WriteString(">")
	g.content(scope, depth)
	g.WriteString("</" + name + g.choose(">", "\r\n>"))
}

func (g *generator) attributes(prefixes []string) {
	for _, local := range []string{"z", "t", "d", "A"} {
		if g.upTo(2) == 2 {
			quote := g.choose(`"`, "'")
			g.WriteString(" " + g.choose(prefixes...) + local + g.choose("=", " = ") + quote)
			g.characters(strings.Trim(`"'`, quote))
			g.WriteString(quote)
		}
	}
	g.pick("", "", ` xml:lang="ja"`, ` xml:lang="en-GB" xml:space="preserve"`, ` xml:other="o"`)
}

func (g *generator) content(scope map[string]bool, depth int) {
	for range g.upTo(5) {
		kind := g.upTo(6)
		switch {
		case kind < 3 && depth < 3:
			g.element(scope, depth+1)
		case kind == 6:
			g.nearlyCanonical(scope)
		case kind == 3:
			g.misc()
		case kind == 4 && g.hasDTD:
			g.WriteString("&markup;")
		default:
			g.characters(`"`, "<![CDATA[ <&\r\n]] ]]>", "] ")
		}
	}
}

// nearlyCanonical writes an element that is in canonical form, or misses it by one thing.
func (g *generator) nearlyCanonical(scope map[string]bool) {
	name := g.choose(append([]string{""}, slices.Sorted(maps.Keys(scope))...)...) + g.choose("a", "b")
	tag := g.choose("", "", ` d="1>" z=""`, ` z="" d="1"`, ` d='1'`, "\td=\"1\"", ` d ="1"`, ` t="1  2"`, " ", ` xmlns=""`, ` a="" xml:lang="ja" z=""`)
	g.WriteString("<" + name + tag + ">" + g.choose("", "x", "<a>x</a>", "<a/>", ">", "\r", "<![CDATA[]]>", "<!---->") + "</" + name + g.choose(">", ">", " >"))
}
