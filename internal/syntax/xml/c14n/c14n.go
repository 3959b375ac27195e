// Package c14n writes node-sets in Canonical XML 1.0 and 1.1 and in Exclusive
// XML Canonicalization 1.0.
package c14n

import (
	"bytes"
	"io"
	"strings"
	"sync"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/xml"
)

// Version is one of the three recommendations.
type Version uint8

const (
	Inclusive10 Version = iota
	Inclusive11
	Exclusive
)

// NamespaceExclusive is that of the InclusiveNamespaces element.
const NamespaceExclusive = "http://www.w3.org/2001/10/xml-exc-c14n#"

// Method is a canonicalization algorithm with its parameters. The zero Method
// is Canonical XML 1.0 without comments, which applies wherever none is named.
type Method struct {
	Version  Version
	Comments bool
	// Prefixes is the InclusiveNamespaces PrefixList of the exclusive form,
	// with "" for the default namespace.
	Prefixes []string
}

var uris = [...][2]string{
	Inclusive10: {"http://www.w3.org/TR/2001/REC-xml-c14n-20010315", "http://www.w3.org/TR/2001/REC-xml-c14n-20010315#WithComments"},
	Inclusive11: {"http://www.w3.org/2006/12/xml-c14n11", "http://www.w3.org/2006/12/xml-c14n11#WithComments"},
	Exclusive:   {NamespaceExclusive, NamespaceExclusive + "WithComments"},
}

// ByURI finds a method by its identifier.
func ByURI(uri string) (m Method, ok bool) {
	for version, pair := range uris {
		if uri == pair[0] || uri == pair[1] {
			return Method{Version: Version(version), Comments: uri == pair[1]}, true
		}
	}
	return Method{}, false
}

// Parse reads a CanonicalizationMethod or Transform element, with any prefix
// list. An absent element gives the zero Method.
func Parse(element xml.Node) (m Method, ok bool) {
	if !element.Present() {
		return Method{}, true
	}
	m, ok = ByURI(element.Attribute("", "Algorithm").Token())
	if m.Version == Exclusive {
		for prefix := range strings.FieldsSeq(element.Child(NamespaceExclusive, "InclusiveNamespaces").Attr("PrefixList")) {
			if prefix == "#default" {
				prefix = ""
			}
			m.Prefixes = append(m.Prefixes, prefix)
		}
	}
	return m, ok
}

// URI returns the method's identifier.
func (m Method) URI() string {
	if m.Comments {
		return uris[m.Version][1]
	}
	return uris[m.Version][0]
}

// CheckPortable refuses a document with a relative namespace name. This package
// writes one as it stands, so that what others have signed can be checked, but
// the recommendations have an implementation fail on it, as libxml2 does.
func CheckPortable(doc *xml.Document) error {
	for i := range doc.Len() {
		n := doc.At(i)
		if n.Kind() == xml.Namespace && n.Text() != "" && splitURI(n.Text()).scheme == "" {
			return message.Err("c14n.relative-namespace", n.Line(), n.Text())
		}
	}
	return nil
}

// WriteElement writes an element and all within it, in the context of its document.
func (m Method) WriteElement(w io.Writer, element xml.Node) error {
	return m.Write(w, xml.Subtree(element))
}

// Bytes returns what WriteElement writes.
func (m Method) Bytes(element xml.Node) ([]byte, error) {
	var b bytes.Buffer
	err := m.WriteElement(&b, element)
	return b.Bytes(), err
}

// A namespace declaration can be written again on each of many elements, so
// the work is bounded, in bytes, relative to the size of the document.
const (
	baseWork    = 64 << 20
	workPerByte = 32
	// lookupWork is what it costs to look at a node that may not be written.
	lookupWork = 16
)

const bufferSize = 32 << 10

var buffers = sync.Pool{New: func() any { return new([2 * bufferSize]byte) }}

// Write writes the canonical form of a node-set. The error is w's, or a limit.
func (m Method) Write(w io.Writer, set xml.Set) error {
	top := set.Top()
	if !top.Present() {
		return nil
	}
	buffer := buffers.Get().(*[2 * bufferSize]byte)
	defer buffers.Put(buffer)
	e := newEncoder(m, set)
	work := limit.Budget{What: "limit.c14n-bytes", Max: baseWork + workPerByte*int64(len(set.Document().Source()))}
	e.output = output{w: w, buf: buffer[:0], work: work}
	e.node(top, false)
	e.flush()
	return e.err
}

// output gathers small writes, and keeps the first error.
type output struct {
	w    io.Writer
	buf  []byte
	err  error
	work limit.Budget
}

func (o *output) spend(n int) {
	if !o.work.Spend(int64(n)) && o.err == nil {
		o.err = o.work.Err()
	}
}

func (o *output) flush() {
	o.spend(len(o.buf))
	if o.err == nil && len(o.buf) > 0 {
		_, o.err = o.w.Write(o.buf)
	}
	o.buf = o.buf[:0]
}

func (o *output) byte(c byte) { o.buf = append(o.buf, c) }

func (o *output) string(s string) {
	for len(o.buf)+len(s) > bufferSize {
		n := max(bufferSize-len(o.buf), 0)
		o.buf, s = append(o.buf, s[:n]...), s[n:]
		o.flush()
	}
	o.buf = append(o.buf, s...)
}

type escapes ['>' + 1]string

var (
	textEscapes  = escapes{'&': "&amp;", '<': "&lt;", '>': "&gt;", '\r': "&#xD;"}
	valueEscapes = escapes{'&': "&amp;", '<': "&lt;", '"': "&quot;", '\t': "&#x9;", '\n': "&#xA;", '\r': "&#xD;"}
)

func (o *output) escaped(s string, table *escapes) {
	from := 0
	for i := range len(s) {
		c := s[i]
		if int(c) < len(table) && table[c] != "" {
			o.string(s[from:i])
			o.string(table[c])
			from = i + 1
		}
	}
	o.string(s[from:])
}
