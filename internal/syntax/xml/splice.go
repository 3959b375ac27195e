package xml

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/longsig/longsig/internal/base/message"
)

// Splice replaces the source from Start up to End with Bytes, which are in the
// document's own encoding. For an insertion Start equals End, except that a
// tag such as <a/> has to give up its slash to take content.
type Splice struct {
	Start, End int
	Bytes      []byte
}

// InsertBefore puts markup, given in UTF-8, just before the element n.
func (n Node) InsertBefore(markup string) (Splice, error) {
	e, err := n.extent()
	if err != nil {
		return Splice{}, err
	}
	return n.doc.splice(e.start, e.start, markup)
}

// InsertAfter puts markup just after the element n.
func (n Node) InsertAfter(markup string) (Splice, error) {
	e, err := n.extent()
	if err != nil {
		return Splice{}, err
	}
	return n.doc.splice(e.end, e.end, markup)
}

// Append puts markup at the end of the element n's content.
func (n Node) Append(markup string) (Splice, error) {
	e, err := n.extent()
	return n.fill(e, e.contentEnd, e.contentEnd, markup, err)
}

// Prepend puts markup at the start of the element n's content.
func (n Node) Prepend(markup string) (Splice, error) {
	e, err := n.extent()
	return n.fill(e, e.contentStart, e.contentStart, markup, err)
}

// AddAttributes puts markup, which starts with a space, into the element n's start tag.
func (n Node) AddAttributes(markup string) (Splice, error) {
	e, err := n.extent()
	if err != nil {
		return Splice{}, err
	}
	afterName := e.start + len("<") + len(n.Name().Qualified)
	return n.doc.splice(afterName, afterName, markup)
}

// ReplaceContent puts markup in place of all the element n's content.
func (n Node) ReplaceContent(markup string) (Splice, error) {
	e, err := n.extent()
	return n.fill(e, e.contentStart, e.contentEnd, markup, err)
}

func (n Node) fill(e extent, from, to int, markup string, err error) (Splice, error) {
	switch {
	case err != nil:
		return Splice{}, err
	case e.contentStart == e.end:
		slash := e.end - len("/>")
		return n.doc.splice(slash, slash+1, ">"+markup+"</"+n.Name().Qualified)
	}
	return n.doc.splice(from, to, markup)
}

// Markup returns the element n as it is written, in UTF-8. It lacks whatever
// the element inherits: namespaces, entities and default attributes.
func (n Node) Markup() (string, error) {
	e, err := n.extent()
	if err != nil {
		return "", err
	}
	return n.doc.text[e.start:e.end], nil
}

// Line returns the line on which the element n, or the nearest one around it, starts.
func (n Node) Line() int {
	for ; n.Present(); n = n.Parent() {
		e, err := n.extent()
		if err == nil {
			line, _ := position(n.doc.text[:e.start])
			return line
		}
	}
	return 1
}

// extent is where an element lies in the document's text.
type extent struct{ start, contentStart, contentEnd, end int }

func (n Node) extent() (extent, error) {
	if n.Kind() != Element {
		return extent{}, message.Err("xml.no-element-to-add-to")
	}
	r := n.record()
	if r.bits&flagExtra != 0 {
		return extent{}, message.Err("xml.element-from-entity", n.Path())
	}
	e := extent{start: int(r.from), end: int(r.to)}
	e.contentStart = e.start + tagLength(n.doc.text[e.start:])
	e.contentEnd = e.end
	if e.contentStart < e.end {
		e.contentEnd = strings.LastIndexByte(n.doc.text[:e.end], '<')
	}
	return e, nil
}

// tagLength returns the length of the tag that s starts with.
func tagLength(s string) int {
	var quote byte
	for i := range len(s) {
		c := s[i]
		switch {
		case c == quote:
			quote = 0
		case quote != 0:
		case c == '"' || c == '\'':
			quote = c
		case c == '>':
			return i + 1
		}
	}
	return len(s)
}

func (d *Document) splice(from, to int, markup string) (Splice, error) {
	i := firstIllegal(markup)
	if i >= 0 {
		r, _ := utf8.DecodeRuneInString(markup[i:])
		return Splice{}, message.Err("xml.cannot-carry", r)
	}
	encoded, err := d.charset.encodeMarkup(markup)
	if err != nil {
		return Splice{}, err
	}
	start := d.bom + d.charset.sourceLength(d.source[d.bom:], from)
	return Splice{start, start + d.charset.sourceLength(d.source[start:], to-from), encoded}, nil
}

// Spliced returns a copy of the source with the splices made. They must not
// overlap; those at one place keep their order.
func (d *Document) Spliced(splices ...Splice) ([]byte, error) {
	splices = slices.Clone(splices)
	slices.SortStableFunc(splices, func(a, b Splice) int { return cmp.Compare(a.Start, b.Start) })
	parts, at := make([][]byte, 0, 2*len(splices)+1), 0
	for _, s := range splices {
		if s.Start < at {
			return nil, message.Err("xml.changes-overlap")
		}
		parts, at = append(parts, d.source[at:s.Start], s.Bytes), s.End
	}
	return slices.Concat(append(parts, d.source[at:])...), nil
}

// Apply parses the document that the splices make, reading its encoding as d does.
func (d *Document) Apply(splices ...Splice) (*Document, error) {
	makeRoom(len(d.source) + len(d.records)*recordSize)
	source, err := d.Spliced(splices...)
	if err != nil {
		return nil, err
	}
	return parseAs(source, d.charset, d.bom)
}

// encodeMarkup encodes well-formed markup. In text and attribute values, a
// character that the encoding lacks, or that its readers disagree on, goes in
// as a character reference.
func (c *charset) encodeMarkup(markup string) ([]byte, error) {
	if c.encode == nil {
		return []byte(markup), nil
	}
	out := make([]byte, 0, len(markup))
	for markup != "" {
		piece, reference := nextPiece(markup)
		markup = markup[len(piece):]
		isTag := piece[0] == '<' && reference == "&#x%X;"
		var quote rune
		for _, r := range piece {
			if r == quote {
				quote = 0
			} else if quote == 0 && (r == '"' || r == '\'') {
				quote = r
			}
			var ok bool
			canRefer := reference != "" && (!isTag || quote != 0)
			if !canRefer || !c.isDisputed(r) {
				out, ok = c.encode(out, r)
			}
			if !ok && !canRefer {
				return nil, message.Err("xml.not-in-encoding", c.name, r)
			}
			if !ok {
				for _, ascii := range fmt.Sprintf(reference, r) {
					out, _ = c.encode(out, ascii)
				}
			}
		}
	}
	return out, nil
}

// nextPiece splits off one tag, section or run of text, and gives the form
// that a character reference takes in it, if any.
func nextPiece(s string) (piece, reference string) {
	through := func(end string) string {
		i := strings.Index(s, end)
		if i >= 0 {
			return s[:i+len(end)]
		}
		return s
	}
	switch {
	case strings.HasPrefix(s, "<!--"):
		return through("-->"), ""
	case strings.HasPrefix(s, "<?"):
		return through("?>"), ""
	case strings.HasPrefix(s, "<![CDATA["):
		return through("]]>"), "]]>&#x%X;<![CDATA["
	case s[0] == '<':
		return s[:tagLength(s)], "&#x%X;"
	}
	return strings.TrimSuffix(through("<"), "<"), "&#x%X;"
}
