package xml

import (
	"cmp"
	"encoding/base64"
	"iter"
	"slices"
	"strings"
)

// Kind is the type of a node.
type Kind uint8

const (
	Absent Kind = iota // the zero Node
	Root
	Element
	Text // all adjacent character data, with CDATA sections and references resolved
	Comment
	Instruction
	Attribute
	Namespace
)

// Node is a place in a document. Nodes are comparable. The zero Node stands
// for one that is absent: it has no name, text, attributes or relatives, so
// that lookups can be chained and checked once.
type Node struct {
	doc   *Document
	index int32
	// binding is set for a node of the namespace axis, which is not stored:
	// index is then its element, and binding the declaration that is in scope.
	binding int32
}

// xmlBinding stands for the declaration of the prefix xml, which needs none.
const xmlBinding = 1<<31 - 1

var (
	noName  Name
	xmlName = Name{Local: "xml", Qualified: "xml"}
)

func (n Node) record() *record { return &n.doc.records[n.index] }

func (n Node) at(index int32) Node { return Node{doc: n.doc, index: index} }

// Present reports whether n is a node at all.
func (n Node) Present() bool { return n.doc != nil }

// Document returns the document that n belongs to.
func (n Node) Document() *Document { return n.doc }

// Kind returns the type of n.
func (n Node) Kind() Kind {
	switch {
	case n.doc == nil:
		return Absent
	case n.binding != 0:
		return Namespace
	}
	return n.record().kind()
}

// Index numbers the stored nodes in document order. A node from Namespaces has its element's.
func (n Node) Index() int { return int(n.index) }

// End returns the Index that follows n's attributes and descendants.
func (n Node) End() int { return int(n.record().end) }

// Compare orders two nodes of one document.
func Compare(a, b Node) int {
	return cmp.Or(cmp.Compare(a.index, b.index), cmp.Compare(a.binding, b.binding))
}

// Name returns the name of n, which the caller leaves unchanged. It is never nil.
func (n Node) Name() *Name {
	switch {
	case n.doc == nil:
		return &noName
	case n.binding == xmlBinding:
		return &xmlName
	case n.binding != 0:
		n.index = n.binding
	}
	return &n.doc.names[n.record().bits>>nameShift]
}

// Local returns the name without its prefix.
func (n Node) Local() string { return n.Name().Local }

// Space returns the namespace of the name.
func (n Node) Space() string { return n.Name().Space }

// Is reports whether n is an element with that name.
func (n Node) Is(space, local string) bool {
	name := n.Name()
	return name.Local == local && name.Space == space && n.Kind() == Element
}

// Text returns the string-value of XPath: for an element, all the text within
// it, so that a comment in the middle cannot cut a value short.
func (n Node) Text() string {
	switch n.Kind() {
	case Absent:
		return ""
	case Root, Element:
		return n.innerText()
	}
	switch {
	case n.binding == xmlBinding:
		return NamespaceXML
	case n.binding != 0:
		n.index = n.binding
	}
	return n.doc.value(n.record())
}

func (n Node) innerText() string {
	var first string
	var all strings.Builder
	for i := n.index + 1; i < n.record().end; i++ {
		r := &n.doc.records[i]
		switch {
		case r.kind() != Text:
		case first == "":
			first = n.doc.value(r)
		case all.Len() == 0:
			all.WriteString(first)
			fallthrough
		default:
			all.WriteString(n.doc.value(r))
		}
	}
	return cmp.Or(all.String(), first)
}

// Plain reports that the value of a text or attribute node is known to hold
// nothing that needs escaping.
func (n Node) Plain() bool { return n.record().bits&flagPlain != 0 }

// Verbatim returns an element as it is written, if that is known to be its
// canonical form wherever its parent is in the output too; otherwise "".
func (n Node) Verbatim() string {
	r := n.record()
	if r.bits&(kindMask|flagPlain) == uint32(Element)|flagPlain {
		return n.doc.text[r.from:r.to]
	}
	return ""
}

// Token returns Text without white space around it.
func (n Node) Token() string { return trimSpace(n.Text()) }

// Base64 decodes Text, in which white space may stand anywhere.
func (n Node) Base64() ([]byte, error) {
	s := n.Text()
	// The decoder skips line ends by itself.
	if strings.IndexByte(s, ' ') >= 0 || strings.IndexByte(s, '\t') >= 0 {
		packed := make([]byte, 0, len(s))
		for i := range len(s) {
			if !isSpace(s[i]) {
				packed = append(packed, s[i])
			}
		}
		s = view(packed)
	}
	return base64.StdEncoding.DecodeString(s)
}

// Parent returns the parent; for an attribute or a namespace, its element.
func (n Node) Parent() Node {
	switch {
	case n.binding != 0:
		return n.at(n.index)
	case n.index == 0:
		return Node{}
	}
	return n.at(n.record().parent)
}

// Contains reports whether other is n or lies within it.
func (n Node) Contains(other Node) bool {
	if n.doc == nil || n.doc != other.doc || n.binding != 0 {
		return n.doc != nil && n == other
	}
	return n.index <= other.index && other.index < n.record().end
}

// FirstChild returns the first child of any kind.
func (n Node) FirstChild() Node {
	if n.doc == nil || n.binding != 0 {
		return Node{}
	}
	for i := n.index + 1; i < n.record().end; i++ {
		if !n.doc.records[i].inTag() {
			return n.at(i)
		}
	}
	return Node{}
}

// Next returns the following sibling of any kind.
func (n Node) Next() Node {
	if n.index == 0 || n.binding != 0 {
		return Node{}
	}
	r := n.record()
	if !r.inTag() && r.end < n.doc.records[r.parent].end {
		return n.at(r.end)
	}
	return Node{}
}

// Previous returns the preceding sibling of any kind.
func (n Node) Previous() Node {
	if n.index == 0 || n.binding != 0 {
		return Node{}
	}
	parent, i := n.record().parent, n.index-1
	for i > parent && n.doc.records[i].parent != parent {
		i = n.doc.records[i].parent
	}
	if i == parent || n.doc.records[i].inTag() {
		return Node{}
	}
	return n.at(i)
}

// FirstElement returns the first child element.
func (n Node) FirstElement() Node { return n.FirstChild().skipToElement() }

// NextElement returns the following sibling element.
func (n Node) NextElement() Node { return n.Next().skipToElement() }

func (n Node) skipToElement() Node {
	for n.Present() && n.Kind() != Element {
		n = n.Next()
	}
	return n
}

// Elements yields the child elements.
func (n Node) Elements() iter.Seq[Node] {
	return func(yield func(Node) bool) {
		for c := n.FirstElement(); c.Present() && yield(c); c = c.NextElement() {
		}
	}
}

// Children yields the child elements with that name.
func (n Node) Children(space, local string) iter.Seq[Node] {
	return func(yield func(Node) bool) {
		for c := n.FirstChild(); c.Present(); c = c.Next() {
			if c.Is(space, local) && !yield(c) {
				return
			}
		}
	}
}

// Child returns the first child element with that name.
func (n Node) Child(space, local string) Node {
	for c := range n.Children(space, local) {
		return c
	}
	return Node{}
}

// Descendants yields the elements with that name anywhere below n, in document order.
func (n Node) Descendants(space, local string) iter.Seq[Node] {
	return func(yield func(Node) bool) {
		if n.doc == nil || n.binding != 0 {
			return
		}
		for i, end := n.index+1, n.record().end; i < end; i++ {
			if n.doc.records[i].kind() == Element && n.at(i).Is(space, local) && !yield(n.at(i)) {
				return
			}
		}
	}
}

// Ancestor returns the nearest element above n with that name.
func (n Node) Ancestor(space, local string) Node {
	for n = n.Parent(); n.Present() && !n.Is(space, local); n = n.Parent() {
	}
	return n
}

// Attributes yields an element's attributes, without its namespace declarations.
func (n Node) Attributes() iter.Seq[Node] { return n.tag(Attribute) }

// Declarations yields the namespace declarations on an element itself.
func (n Node) Declarations() iter.Seq[Node] { return n.tag(Namespace) }

func (n Node) tag(kind Kind) iter.Seq[Node] {
	return func(yield func(Node) bool) {
		if n.Kind() != Element {
			return
		}
		for i, end := n.index+1, n.record().end; i < end && n.doc.records[i].inTag(); i++ {
			if n.doc.records[i].kind() == kind && !yield(n.at(i)) {
				return
			}
		}
	}
}

// ScopeSize measures the work of Namespaces: the ancestors of n and n itself,
// with their attributes and declarations.
func (n Node) ScopeSize() int {
	size := 0
	for ; n.Present(); n = n.Parent() {
		child := n.FirstChild()
		if child.Present() {
			size += child.Index() - n.Index()
		} else {
			size += n.End() - n.Index()
		}
	}
	return size
}

// Attribute returns the attribute with that name.
func (n Node) Attribute(space, local string) Node {
	for a := range n.Attributes() {
		name := a.Name()
		if name.Local == local && name.Space == space {
			return a
		}
	}
	return Node{}
}

// Attr returns the value of an attribute that has no prefix, or "".
func (n Node) Attr(local string) string { return n.Attribute("", local).Text() }

// Namespaces returns an element's namespace axis in document order: a node for
// each prefix in scope, xml included, and for a default namespace that is not empty.
func (n Node) Namespaces() []Node {
	if n.Kind() != Element {
		return nil
	}
	var axis []Node
	seen := map[string]bool{}
	for e := n; e.Present(); e = e.Parent() {
		for d := range e.Declarations() {
			if !seen[d.Local()] && d.Text() != "" {
				axis = append(axis, Node{n.doc, n.index, d.index})
			}
			seen[d.Local()] = true
		}
	}
	slices.SortFunc(axis, Compare)
	return append(axis, Node{n.doc, n.index, xmlBinding})
}

// Resolve returns the namespace that a prefix stands for at n, or "". The
// empty prefix gives the default namespace.
func (n Node) Resolve(prefix string) string {
	if prefix == "xml" {
		return NamespaceXML
	}
	for ; n.Present(); n = n.Parent() {
		for d := range n.Declarations() {
			if d.Local() == prefix {
				return d.Text()
			}
		}
	}
	return ""
}
