package xades

import (
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
)

// checkUnsignedInside points out content that lies in the signature without being
// signed. An enveloped reference leaves the signature out, so anyone can put
// elements there for a program to find in place of the document's own.
func (c *checker) checkUnsignedInside() {
	r := insideSearch{checker: c, tops: map[xml.Node][]*xmldsig.Data{}, above: map[xml.Node]bool{}}
	var around []*xmldsig.Data // what reaches into the signature from outside
	for _, p := range c.found {
		top := p.top()
		if top.Contains(c.Element) {
			around = append(around, p.data)
		} else {
			r.tops[top] = append(r.tops[top], p.data)
			for ; top.Present() && !r.above[top]; top = top.Parent() {
				r.above[top] = true
			}
		}
	}
	unsigned := r.within(c.Element, around)
	for _, q := range c.qualifiers {
		if !unsigned.Present() && !c.Element.Contains(q.Node) && q.file == "" {
			unsigned = r.within(q.Node, slices.Concat(around, r.tops[q.Node]))
		}
	}
	if unsigned.Present() {
		c.add(objectUnsigned, unsigned.Path())
	}
}

type insideSearch struct {
	*checker
	// tops holds the signed data by the lowest node that contains it.
	tops map[xml.Node][]*xmldsig.Data
	// above holds those nodes and their ancestors.
	above map[xml.Node]bool
}

// within returns the first unsigned content in an element, given the data that starts at or above it.
func (r insideSearch) within(parent xml.Node, signed []*xmldsig.Data) xml.Node {
	for n := parent.FirstChild(); n.Present(); n = n.Next() {
		here := append(slices.Clip(signed), r.tops[n]...)
		untouched := func() bool {
			return !r.above[n] && !slices.ContainsFunc(here, func(d *xmldsig.Data) bool { return d.Touches(n) })
		}
		switch {
		case !r.file.afford(4 * nodeWork * int64(1+len(here))):
			return xml.Node{}
		case n.Kind() == xml.Text:
			if parent.Is(xmldsig.Namespace, "Object") && n.Token() != "" && untouched() {
				return parent
			}
		case n.Kind() != xml.Element, n == r.SignedInfo, slices.ContainsFunc(here, func(d *xmldsig.Data) bool { return d.Covers(n) }):
		case r.file.byElement[n] != nil: // it answers for itself
		case nameOf(parent) == "UnsignedSignatureProperties" && nameOf(n) == "" && slices.Contains(r.unsigned, n): // reported as not evaluated
		case parent.Is(xmldsig.Namespace, "Object") && (parent != r.holder || !strings.HasPrefix(nameOf(n), "QualifyingProperties")) && untouched():
			return n
		case !isSignatureMarkup(n) && !slices.ContainsFunc(here, func(d *xmldsig.Data) bool { return !d.Decoded() && d.CoversInside(n) }):
			return n
		default:
			unsigned := r.within(n, here)
			if unsigned.Present() {
				return unsigned
			}
		}
	}
	return xml.Node{}
}

// isSignatureMarkup reports whether an element is of XML Signature, its companions or XAdES.
func isSignatureMarkup(n xml.Node) bool {
	space := n.Space()
	return strings.HasPrefix(space, etsi) || space == exclusive.URI() || strings.HasPrefix(space, "http://www.w3.org/") && strings.Contains(space, "/xmldsig")
}
