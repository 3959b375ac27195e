// Package xml parses XML 1.0 with namespaces into a read-only tree that has
// the shape of the XPath data model and remembers where each element stands in
// the source, so that a document can be added to without being rewritten.
//
// The parser demands well-formedness, applies an internal DTD subset, and
// never loads anything from outside the bytes that it is given.
package xml

import (
	"strings"
	"unicode/utf8"

	"github.com/longsig/longsig/internal/base/message"
)

// Bounds on a document. The number of nodes follows from the first two.
const (
	// MaxSize is the length of the largest source, in bytes.
	MaxSize = 1 << 30
	// Entities and default attributes may add baseExpansion bytes and the
	// document's own size again, up to maxExpansion.
	baseExpansion  = 4 << 20
	maxExpansion   = 256 << 20
	maxDepth       = 2000
	maxEntityDepth = 40
	maxAttributes  = 10000   // on one element
	maxNamespaces  = 1000    // declarations in scope at once
	maxNames       = 500_000 // distinct names of elements and attributes
	maxDeclared    = 100_000 // entities and attributes in the DTD

	maxNamespaceLength = 4096
)

// Namespaces that are bound without a declaration.
const (
	NamespaceXML   = "http://www.w3.org/XML/1998/namespace"
	namespaceXMLNS = "http://www.w3.org/2000/xmlns/"
)

// Document is a parsed document. It serves one goroutine.
type Document struct {
	source  []byte
	charset *charset
	bom     int    // length of the byte order mark in source
	text    string // source in UTF-8, without the mark; for UTF-8, the same memory
	extra   string // values that differ from their spelling in text

	// records holds the nodes in document order, each element followed by its
	// namespace declarations and attributes, and then by its content.
	records []record
	names   []Name
	element int32

	ids       []int32 // attributes that identify their element
	idLookups int
	idIndex   map[string]int32

	siblingsPassed int
	places         []int32
}

// record is a stored node. It is small and holds no pointer, so that millions
// of them cost the garbage collector nothing.
type record struct {
	bits   uint32 // the kind, the flags, and above them the index of the name
	parent int32
	end    int32 // the index after the last descendant
	// from and to enclose an element in text, and any other node's value in text or extra.
	from, to uint32
}

const (
	kindMask = 7
	// flagExtra marks a value that is in extra, or an element that came from an entity.
	flagExtra = 1 << 3
	// flagPlain marks a value with no character that needs escaping, or an element that is Verbatim.
	flagPlain = 1 << 4
	nameShift = 8
)

func (r *record) kind() Kind { return Kind(r.bits & kindMask) }

// inTag reports whether the record is a part of a start tag.
func (r *record) inTag() bool { return r.kind() >= Attribute }

func (d *Document) value(r *record) string {
	if r.bits&flagExtra != 0 {
		return d.extra[r.from:r.to]
	}
	return d.text[r.from:r.to]
}

// Name is the name of an element or attribute. A processing instruction has
// its target, and a namespace node its prefix, as Local and Qualified.
type Name struct {
	Space, Prefix, Local string
	Qualified            string // as it is written
}

// Root returns the root node, which is the parent of the document element.
func (d *Document) Root() Node { return Node{doc: d} }

// Element returns the document element.
func (d *Document) Element() Node { return Node{doc: d, index: d.element} }

// Source returns the bytes that were parsed. The caller leaves them unchanged.
func (d *Document) Source() []byte { return d.source }

// Len returns the number of stored nodes.
func (d *Document) Len() int { return len(d.records) }

// At returns the node with the given Index.
func (d *Document) At(index int) Node { return Node{doc: d, index: int32(index)} }

// Errors of ByID.
var (
	ErrNoID        = message.Err("xml.no-id")
	ErrAmbiguousID = message.Err("xml.ambiguous-id")
)

// scansBeforeIndex spares a document with millions of identifiers an index
// that the handful of references in a signature would not repay.
const scansBeforeIndex = 32

const noElement, manyElements = 0, -1

// ByID finds the one element that is identified by id: through an attribute
// whose local name is Id, ID, id or one of SAML 1, or which the DTD declares to be an ID. All
// of these share one space, so that no reader can take another element for it.
func (d *Document) ByID(id string) (Node, error) {
	var found int32
	d.idLookups++
	if d.idLookups > scansBeforeIndex {
		found = d.indexIDs()[id]
	} else {
		for _, i := range d.ids {
			r := &d.records[i]
			if trimSpace(d.value(r)) == id {
				found = claim(found, r.parent)
			}
		}
	}
	switch found {
	case noElement:
		return Node{}, ErrNoID
	case manyElements:
		return Node{}, ErrAmbiguousID
	}
	return Node{doc: d, index: found}, nil
}

func claim(holder, element int32) int32 {
	if holder == noElement || holder == element {
		return element
	}
	return manyElements
}

func (d *Document) indexIDs() map[string]int32 {
	if d.idIndex == nil {
		d.idIndex = make(map[string]int32, len(d.ids))
		for _, i := range d.ids {
			r := &d.records[i]
			id := trimSpace(d.value(r))
			d.idIndex[id] = claim(d.idIndex[id], r.parent)
		}
	}
	return d.idIndex
}

// SyntaxError says where and why a document is not well-formed.
type SyntaxError struct {
	Line, Column int // from 1; the column counts characters
	Reason       message.Text
}

func (e *SyntaxError) Error() string { return e.Message().String() }

// Message implements [message.Source].
func (e *SyntaxError) Message() message.Text {
	return message.New("xml.malformed", e.Line, e.Column, e.Reason)
}

// errorAfter places an error at the end of the text that precedes it.
func errorAfter(before, key string, args ...any) error {
	line, column := position(before)
	return &SyntaxError{line, column, message.New(key, args...)}
}

func position(before string) (line, column int) {
	line = 1 + strings.Count(before, "\n") + strings.Count(before, "\r") - strings.Count(before, "\r\n")
	return line, 1 + utf8.RuneCountInString(before[strings.LastIndexAny(before, "\r\n")+1:])
}
