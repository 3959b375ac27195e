package xmldsig

import (
	"fmt"
	"io"
	"strings"

	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/c14n"
)

// Data is what a reference signs, a node-set or octets, and where that came from.
type Data struct {
	// File and Source are the other file that the data comes from, if any.
	File   string
	Source Content

	set    xml.Set               // the data, unless octets is set
	octets func(io.Writer) error // writes the data
	// content is set while the data is a whole file as it is.
	content Content

	// origin is the part of a document that the data comes from. It is the
	// zero Set for a file that has not been parsed.
	origin xml.Set
	// decoded says that only the text of origin counts, as base64; partial,
	// that a filter dropped some of what had been made of origin.
	decoded, partial bool
}

// Stream writes the octets that the digest is over. Besides w's errors, it can
// give those of Reference.Data.
func (d *Data) Stream(w io.Writer) error { return d.StreamAs(w, c14n.Method{}) }

// StreamAs is Stream with the choice of how a node-set becomes octets, as the
// time-stamps of XAdES have it. Data that is octets already stays as it is.
func (d *Data) StreamAs(w io.Writer, method c14n.Method) error {
	if d.octets != nil {
		return d.octets(w)
	}
	return method.Write(w, d.set)
}

// IsNodeSet reports whether the method given to StreamAs matters.
func (d *Data) IsNodeSet() bool { return d.octets == nil }

// Decoded reports whether the data went through the base64 transform.
func (d *Data) Decoded() bool { return d.decoded }

// Covers reports whether an element is signed whole, with its attributes and
// all its content. Comments do not count.
func (d *Data) Covers(element xml.Node) bool {
	return !d.decoded && !d.partial && d.origin.Covers(element)
}

// Touches reports whether anything of an element may be signed.
func (d *Data) Touches(element xml.Node) bool { return d.origin.Touches(element) }

// CoversInside reports whether content added at the end of an element would be
// signed too, going by whether the element itself is.
func (d *Data) CoversInside(element xml.Node) bool { return d.origin.Has(element) }

// Top returns the lowest node that holds all that is signed. It is absent for
// a file that was not parsed, and when nothing is signed.
func (d *Data) Top() xml.Node { return d.origin.Top() }

// Empty reports whether the transforms left no node to sign.
func (d *Data) Empty() bool { return d.origin.Document() != nil && !d.Top().Present() }

// Nodes returns the nodes that are signed as they stand or, of Decoded data,
// whose text is. It is empty where a filter has left that unknown.
func (d *Data) Nodes() xml.Set {
	if d.partial {
		return xml.Set{}
	}
	return d.origin
}

// Excluded returns what is left out of Top. It is not ok if the data is
// anything but Top less a few whole subtrees and attributes.
func (d *Data) Excluded() (excluded []xml.Node, ok bool) {
	if d.decoded || d.partial || !d.origin.Regular() || !d.origin.Has(d.Top()) {
		return nil, false
	}
	var walk func(parent xml.Node) bool
	walk = func(parent xml.Node) bool {
		for n := range d.origin.Uneven(parent) {
			switch {
			case n.Kind() == xml.Comment || n.Kind() == xml.Namespace:
			case d.origin.Has(n):
				if !walk(n) {
					return false
				}
			case d.origin.Touches(n) || len(excluded) == maxListed:
				return false
			default:
				excluded = append(excluded, n)
			}
		}
		return true
	}
	ok = walk(d.Top())
	return excluded, ok
}

// String says what is signed, such as "/Order except /Order/ds:Signature".
func (d *Data) String() string {
	what := d.File
	doc := d.origin.Document()
	if doc != nil {
		nodes := describe(d.origin)
		switch {
		case d.File == "":
			what = nodes
		case nodes != wholeDocument:
			what += ": " + nodes
		}
	}
	if d.decoded {
		what = "the base64-decoded text of " + what
	}
	if d.partial {
		what = "a part, chosen by XPath, of " + what
	}
	return what
}

const (
	wholeDocument = "the whole document"
	// maxListed is how many paths a description spells out.
	maxListed = 24
)

// outline describes a set by the nodes at which being signed changes.
type outline struct {
	set             xml.Set
	listed, omitted int
}

func describe(set xml.Set) string {
	top := set.Top()
	if !top.Present() {
		return "nothing"
	}
	o := &outline{set: set}
	text := strings.Join(o.changes(top, false), ", ")
	switch {
	case text == "":
		return "namespace nodes of " + top.Path()
	case o.omitted > 0:
		text += fmt.Sprintf(", and %d more changes between signed and unsigned", o.omitted)
	}
	if !set.Regular() {
		text += ", with namespace nodes chosen one by one"
	}
	return text
}

// changes lists the topmost nodes from n down that are not as their
// surroundings are, each with its own exceptions.
func (o *outline) changes(n xml.Node, signed bool) []string {
	if n.Kind() == xml.Comment || n.Kind() == xml.Namespace {
		return nil
	}
	if o.set.Has(n) == signed {
		return o.within(n, signed)
	}
	if o.listed == maxListed {
		o.omitted++
		return o.within(n, !signed)
	}
	o.listed++
	text := n.Path()
	if n.Kind() == xml.Root {
		text = wholeDocument
	}
	word := " except "
	if signed {
		word = " but with "
	}
	inner := o.within(n, !signed)
	switch {
	case len(inner) == 1 && !strings.Contains(inner[0], " "):
		text += word + inner[0]
	case len(inner) > 0:
		text += word + "(" + strings.Join(inner, ", ") + ")"
	}
	return []string{text}
}

func (o *outline) within(n xml.Node, signed bool) (list []string) {
	for part := range o.set.Uneven(n) {
		list = append(list, o.changes(part, signed)...)
	}
	return list
}
