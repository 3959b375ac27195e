package xades

import (
	"math"
	"slices"
	"sort"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/xml"
)

// A reference can sign any part of a document, and a signature can be pasted
// into any document. What no signature covers is therefore pointed out.

// maxNamed is how many unsigned places a finding spells out.
const maxNamed = 8

// signedParts is what the signatures of a document cover of it.
type signedParts struct {
	file *file
	// markup is signed as it stands. Of text, which includes it, the text is.
	markup, text nodeRuns
	// roots are the signed elements whose parents the same reference leaves out.
	roots map[xml.Node]bool
	// unsigned are the first places with content outside both, and unnamed counts the rest.
	unsigned []string
	unnamed  int
	siblings map[xml.Node]*siblings
}

// nodeRuns is a set of nodes, as ranges of their indexes.
type nodeRuns []nodeRun

type nodeRun struct{ from, to int }

func (r *nodeRuns) add(set xml.Set) {
	for from, to := range set.Runs() {
		*r = append(*r, nodeRun{from, to})
	}
}

// merged puts the runs in order, and joins those that meet.
func (r nodeRuns) merged() (out nodeRuns) {
	slices.SortFunc(r, func(a, b nodeRun) int { return a.from - b.from })
	for _, run := range r {
		last := len(out) - 1
		if last >= 0 && run.from <= out[last].to {
			out[last].to = max(out[last].to, run.to)
		} else {
			out = append(out, run)
		}
	}
	return out
}

// around returns the first run that ends after the start of n, or one past all nodes.
func (r nodeRuns) around(n xml.Node) (from, to int) {
	i := sort.Search(len(r), func(i int) bool { return r[i].to > n.Index() })
	if i == len(r) {
		return math.MaxInt, math.MaxInt
	}
	return r[i].from, r[i].to
}

func (r nodeRuns) has(n xml.Node) bool {
	from, _ := r.around(n)
	return from <= n.Index()
}

func (r nodeRuns) covers(n xml.Node) bool {
	from, to := r.around(n)
	return from <= n.Index() && n.End() <= to
}

func (r nodeRuns) touches(n xml.Node) bool {
	from, _ := r.around(n)
	return from < n.End()
}

func (f *file) findSignedParts() *signedParts {
	p := &signedParts{file: f, roots: map[xml.Node]bool{}, siblings: map[xml.Node]*siblings{}}
	for _, s := range f.signatures {
		for _, data := range s.signedHere() {
			p.text.add(data.Nodes())
			if !data.Decoded() {
				p.markup.add(data.Nodes())
			}
		}
		for _, root := range s.signedRoots() {
			p.roots[root] = true
		}
	}
	p.markup, p.text = p.markup.merged(), p.text.merged()
	p.search(f.dsig.XML.Root())
	return p
}

// search notes the unsigned content within a node that is partly signed, or holds a signature.
func (p *signedParts) search(parent xml.Node) {
	for a := range parent.Attributes() {
		if !p.markup.has(a) && !onlyLocates(a) {
			p.note(a)
		}
	}
	for n := parent.FirstChild(); n.Present(); n = n.Next() {
		switch {
		case p.markup.covers(n), n.Kind() == xml.Comment:
		case n.Kind() == xml.Text && (p.text.has(n) || n.Token() == ""):
		case p.file.byElement[n] != nil, p.file.claimed[n]: // checkUnsignedInside looks there
		case n.Kind() == xml.Element && (p.text.touches(n) || p.file.holdsSignature(n)):
			p.search(n)
		default:
			p.note(n)
		}
	}
}

func (p *signedParts) note(n xml.Node) {
	if len(p.unsigned) == maxNamed {
		p.unnamed++
		return
	}
	p.unsigned = append(p.unsigned, n.Path())
}

// onlyLocates reports whether an attribute says where an element or its schema is, and nothing of the matter.
func onlyLocates(a xml.Node) bool {
	const schemaInstance = "http://www.w3.org/2001/XMLSchema-instance"
	return strings.EqualFold(a.Local(), "id") || a.Is(schemaInstance, "schemaLocation") || a.Is(schemaInstance, "noNamespaceSchemaLocation")
}

// holdsSignature reports whether n is a signature, or has one within it.
func (f *file) holdsSignature(n xml.Node) bool {
	i := sort.Search(len(f.signatures), func(i int) bool { return f.signatures[i].Element.Index() >= n.Index() })
	return i < len(f.signatures) && n.Contains(f.signatures[i].Element)
}

// checkUnsignedOutside names the content of the document that no signature covers.
func (c *checker) checkUnsignedOutside() {
	p := c.file.signedParts()
	if len(p.unsigned) == 0 || c.parent != nil {
		return
	}
	places := message.List(p.unsigned)
	if p.unnamed > 0 {
		places = message.New("xades.and-more", places, p.unnamed)
	}
	c.add(contentUnsigned, places)
}
