package c14n

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/syntax/xml"
)

// encoder walks the tree once, in document order.
type encoder struct {
	output
	version  Version
	comments bool
	set      xml.Set
	doc      *xml.Document
	regular  bool
	// runs are the set's ranges of nodes that have not been passed yet.
	runs [][2]int

	namespaces
	attributes []attribute // of the tag being written
}

type attribute struct {
	name  *xml.Name
	value string
	plain bool
}

func newEncoder(m Method, set xml.Set) *encoder {
	e := &encoder{version: m.Version, comments: m.Comments && set.KeepsComments(), set: set, doc: set.Document(), regular: set.Regular()}
	for from, to := range set.Runs() {
		e.runs = append(e.runs, [2]int{from, to})
	}
	e.runs = append(e.runs, [2]int{math.MaxInt, math.MaxInt})
	e.inForce = map[string]string{}
	if m.Version == Exclusive && len(m.Prefixes) > 0 {
		e.listed = map[string]bool{}
		for _, prefix := range m.Prefixes {
			e.listed[prefix] = true
		}
	}
	return e
}

// nextIn returns the first index from i on that is in the set. It is called with rising i.
func (e *encoder) nextIn(i int) int {
	for e.runs[0][1] <= i {
		e.runs = e.runs[1:]
	}
	return max(i, e.runs[0][0])
}

func (e *encoder) has(i int) bool { return e.nextIn(i) == i }

func (e *encoder) node(n xml.Node, parentIn bool) {
	in := e.has(n.Index())
	kind := n.Kind()
	switch {
	case kind == xml.Element:
		e.element(n, in, parentIn)
	case kind == xml.Root:
		e.children(n.Index()+1, n.End(), false)
	case !in:
	case kind == xml.Text && n.Plain():
		e.string(n.Text())
	case kind == xml.Text:
		e.escaped(n.Text(), &textEscapes)
	case kind == xml.Attribute:
		e.attribute(attribute{n.Name(), n.Text(), n.Plain()})
	case kind == xml.Instruction, kind == xml.Comment && e.comments:
		e.aside(n)
	}
}

func (e *encoder) children(from, to int, parentIn bool) {
	for from < to && e.err == nil {
		child := e.doc.At(from)
		e.node(child, parentIn)
		from = child.End()
	}
}

// aside writes a comment or a processing instruction. Outside the document
// element, a line end parts it from that element.
func (e *encoder) aside(n xml.Node) {
	outside, before := n.Parent().Kind() == xml.Root, n.Index() < e.doc.Element().Index()
	if outside && !before {
		e.byte('\n')
	}
	if n.Kind() == xml.Comment {
		e.string("<!--")
		e.string(n.Text())
		e.string("-->")
	} else {
		e.string("<?")
		e.string(n.Local())
		if n.Text() != "" {
			e.byte(' ')
			e.string(n.Text())
		}
		e.string("?>")
	}
	if outside && before {
		e.byte('\n')
	}
}

// element writes what the set has of an element: one that is left out can
// still have namespaces, attributes and content that are not.
func (e *encoder) element(n xml.Node, in, parentIn bool) {
	if !in && e.regular && e.nextIn(n.Index()) >= n.End() {
		return
	}
	text := n.Verbatim()
	if text != "" && in && parentIn && e.regular && n.End() <= e.runs[0][1] {
		e.string(text)
		return
	}
	name, scope := n.Name(), len(e.replaced)
	content, declares := e.readTag(n)
	if in {
		e.byte('<')
		e.string(name.Qualified)
	}
	e.chooseNamespaces(n, in, parentIn, declares)
	e.writeNamespaces()
	if in && e.version == Inclusive11 {
		e.keepBase(n)
	}
	if in && !parentIn && e.version != Exclusive {
		e.inherit(n)
	}
	e.writeAttributes()
	if in {
		e.byte('>')
	}
	e.children(content, n.End(), in)
	if in {
		e.string("</")
		e.string(name.Qualified)
		e.byte('>')
	}
	e.restore(scope)
}

// readTag gathers the attributes that are in the set, and returns the index of the content.
func (e *encoder) readTag(n xml.Node) (content int, declares bool) {
	e.attributes = e.attributes[:0]
	i := n.Index() + 1
	for end := n.End(); i < end; i++ {
		part := e.doc.At(i)
		switch part.Kind() {
		case xml.Namespace:
			declares = true
		case xml.Attribute:
			if e.has(i) {
				e.attributes = append(e.attributes, attribute{part.Name(), part.Text(), part.Plain()})
			}
		default:
			return i, declares
		}
	}
	return i, declares
}

func (e *encoder) writeAttributes() {
	if len(e.attributes) > 1 {
		slices.SortFunc(e.attributes, func(a, b attribute) int {
			return cmp.Or(strings.Compare(a.name.Space, b.name.Space), strings.Compare(a.name.Local, b.name.Local))
		})
	}
	for _, a := range e.attributes {
		e.attribute(a)
	}
}

func (e *encoder) attribute(a attribute) {
	e.byte(' ')
	e.string(a.name.Qualified)
	e.string(`="`)
	if a.plain {
		e.string(a.value)
	} else {
		e.escaped(a.value, &valueEscapes)
	}
	e.byte('"')
}
