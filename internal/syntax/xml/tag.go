package xml

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"github.com/longsig/longsig/internal/base/message"
)

// spelling is a name as it is written, with what has been worked out about it.
type spelling struct {
	qualified, prefix, local string
	wellFormed               bool
	binding                  *binding // of the prefix
	declares                 *binding // for xmlns and xmlns:p
	isID                     bool
	attributes               *attributeList // from the DTD, for an element of this name
	lastTag                  int32          // the last element that had an attribute of this name

	// The name's index in the namespace that it had last, and in the others.
	space   string
	index   uint32
	indexes map[string]uint32
}

// binding is what a prefix stands for at present.
type binding struct{ space string }

// shadow is what a binding was before an open element declared it anew.
type shadow struct {
	binding *binding
	space   string
}

// tagPart is an attribute or a declaration, until the tag's namespaces are known.
type tagPart struct {
	name     *spelling
	flags    uint32
	from, to int
	isID     bool
}

func (p *parser) spell(qualified string) *spelling {
	slot := &p.recent[(uint(qualified[0])+5*uint(qualified[len(qualified)-1])+11*uint(len(qualified)))%uint(len(p.recent))]
	if *slot == nil || (*slot).qualified != qualified {
		*slot = p.lookUp(qualified)
	}
	return *slot
}

func (p *parser) lookUp(qualified string) *spelling {
	s := p.spellings[qualified]
	if s != nil {
		return s
	}
	p.bound(len(p.spellings), maxNames, "limit.xml-names")
	s = &spelling{qualified: qualified, local: qualified, wellFormed: true}
	prefix, local, found := strings.Cut(qualified, ":")
	if found {
		s.prefix, s.local = prefix, local
		s.wellFormed = prefix != "" && local != "" && NCName(local) == local
	}
	s.binding = p.binding(s.prefix)
	switch {
	case qualified == "xmlns":
		s.declares = s.binding
	case s.prefix == "xmlns":
		s.declares = p.binding(s.local)
	default:
		s.isID = identifies(s.local)
	}
	p.spellings[qualified] = s
	return s
}

// identifies reports whether attributes of that name are taken for IDs, which
// only a schema could tell. The longer names are those of SAML 1.
func identifies(local string) bool {
	switch local {
	case "Id", "ID", "id", "AssertionID", "RequestID", "ResponseID":
		return true
	}
	return false
}

func (p *parser) binding(prefix string) *binding {
	b := p.bindings[prefix]
	if b == nil {
		b = &binding{}
		if prefix == "xml" {
			b.space = NamespaceXML
		}
		p.bindings[prefix] = b
	}
	return b
}

// intern returns the index of a name in the document's table.
func (p *parser) intern(s *spelling, space string) uint32 {
	if s.index != 0 {
		if s.space == space {
			return s.index
		}
		if s.indexes == nil {
			s.indexes = map[string]uint32{}
		}
		s.indexes[s.space] = s.index
	}
	s.space, s.index = space, s.indexes[space]
	if s.index == 0 {
		p.bound(len(p.doc.names), maxNames, "limit.xml-names")
		s.index = uint32(len(p.doc.names))
		p.doc.names = append(p.doc.names, Name{space, s.prefix, s.local, s.qualified})
	}
	return s.index
}

// qName is production 7 of Namespaces in XML.
func (p *parser) qName() *spelling {
	s := p.spell(p.name())
	if !s.wellFormed {
		p.pos -= len(s.qualified)
		p.fail("xml.bad-qualified-name", s.qualified)
	}
	return s
}

// startTag is productions 40 and 44. It stores the element and opens it.
func (p *parser) startTag() (qualified string, empty bool) {
	start, index := p.pos, int32(len(p.records))
	p.pos++
	name := p.qName()
	p.tag = p.tag[:0]
	for {
		spaced := p.space()
		c := p.peek()
		if c == '>' || c == '/' {
			empty = p.accept("/")
			p.expect('>')
			break
		}
		if !spaced {
			p.unexpected(message.New("xml.space-or-tag-end"))
		}
		p.attribute(index)
	}
	if name.attributes != nil {
		p.applyDTD(name.attributes, index)
	}
	end := p.pos
	if p.isCanonical(name, start) {
		p.countVerbatim(end - start)
	}
	p.pos = start // for errors
	p.store(name, start)
	p.pos = end
	return name.qualified, empty
}

// isCanonical reports whether the start tag that was just read is written the
// same by every canonicalization that has written its parent's.
func (p *parser) isCanonical(name *spelling, start int) bool {
	if name.attributes != nil || name.prefix != p.doc.names[p.records[p.parent].bits>>nameShift].Prefix {
		return false
	}
	at, previous := start+len("<")+len(name.qualified), ""
	for i := range p.tag {
		part := &p.tag[i]
		s := part.name
		if part.flags != flagPlain || s.prefix != "" || s.declares != nil || i > 0 && s.local < previous ||
			p.in[at] != ' ' || part.from != at+len(` ="`)+len(s.local) || p.in[part.to] != '"' {
			return false
		}
		at, previous = part.to+len(`"`), s.local
	}
	return p.in[at] == '>'
}

// attribute is production 41.
func (p *parser) attribute(element int32) {
	name := p.qName()
	if name.lastTag == element {
		p.pos -= len(name.qualified)
		p.fail("xml.repeated-attribute", name.qualified)
	}
	name.lastTag = element
	p.equals()
	flags, from, to := p.attributeValue()
	p.tag = append(p.tag, tagPart{name, flags, from, to, name.isID})
	p.bound(len(p.tag), maxAttributes, "limit.xml-attributes")
}

// attributeValue is production 10, normalised as CDATA (3.3.3).
func (p *parser) attributeValue() (flags uint32, from, to int) {
	quote := p.peek()
	if quote != '"' && quote != '\'' {
		p.unexpected(message.New("xml.an-attribute-value"))
	}
	p.pos++
	in, i := p.in, p.pos
	for i < len(in) && classes[in[i]]&stopsValue == 0 {
		i++
	}
	if i < len(in) && in[i] == quote && len(p.entities) == 0 {
		from, p.pos = p.pos, i+1
		return flagPlain, from, i
	}
	from = len(p.extra)
	p.normalise(quote)
	p.expect(quote)
	return flagExtra, from, len(p.extra)
}

// normalise appends a value to extra, up to the quote or the end of the input.
func (p *parser) normalise(quote byte) {
	for p.more() && p.peek() != quote {
		c := p.peek()
		switch {
		case c == '<':
			p.fail("xml.bare-less-than")
		case c == '&':
			char, e := p.reference()
			if e != nil {
				p.expand(e, func() { p.normalise(0) })
			} else {
				p.extra = utf8.AppendRune(p.extra, char)
			}
		case len(p.entities) == 0 && p.accept("\r\n"):
			p.extra = append(p.extra, ' ')
		default:
			if isSpace(c) {
				c = ' '
			}
			p.extra = append(p.extra, c)
			p.pos++
		}
	}
}

func (p *parser) partValue(part *tagPart) string {
	if part.flags&flagExtra != 0 {
		return view(p.extra[part.from:part.to])
	}
	return p.doc.text[part.from:part.to]
}

// collapse applies the further normalisation of types other than CDATA.
func (p *parser) collapse(part *tagPart) {
	value := p.partValue(part)
	if !strings.Contains(value, " ") {
		return
	}
	from := len(p.extra)
	for token := range strings.SplitSeq(value, " ") {
		if token != "" {
			p.extra = append(append(p.extra, token...), ' ')
		}
	}
	p.extra = p.extra[:from+len(bytes.TrimSuffix(p.extra[from:], []byte(" ")))]
	part.flags, part.from, part.to = flagExtra, from, len(p.extra)
}

// store resolves the names of the tag that was just read, and adds its nodes.
func (p *parser) store(name *spelling, start int) {
	for i := range p.tag {
		part := &p.tag[i]
		if part.name.declares != nil {
			p.bind(part.name, p.partValue(part))
		}
	}
	bits := uint32(Element) | p.resolve(name)<<nameShift
	if len(p.entities) > 0 {
		bits |= flagExtra
	}
	p.add(bits, start, start)
	p.parent = int32(len(p.records) - 1)

	prefixed := 0
	for i := range p.tag {
		part, kind := &p.tag[i], Attribute
		var index uint32
		s := part.name
		switch {
		case s.qualified == "xmlns":
			kind = Namespace
		case s.qualified == "xmlns:xml":
			continue
		case s.declares != nil:
			kind, index = Namespace, p.intern(p.spell(s.local), "")
		case s.prefix == "":
			index = p.intern(s, "")
		default:
			index = p.resolve(s)
			prefixed++
		}
		if part.isID && kind == Attribute {
			p.doc.ids = append(p.doc.ids, int32(len(p.records)))
		}
		p.add(uint32(kind)|part.flags|index<<nameShift, part.from, part.to)
	}
	if prefixed > 1 {
		p.checkExpandedNames()
	}
}

func (p *parser) resolve(s *spelling) uint32 {
	if s.prefix != "" && s.binding.space == "" {
		p.fail("xml.undeclared-prefix", s.qualified, s.prefix)
	}
	return p.intern(s, s.binding.space)
}

// checkExpandedNames refuses one attribute under two prefixes (Namespaces in XML, 6.3).
func (p *parser) checkExpandedNames() {
	seen := map[[2]string]bool{}
	for _, part := range p.tag {
		s := part.name
		if s.prefix != "" && s.declares == nil {
			key := [2]string{s.binding.space, s.local}
			if seen[key] {
				p.fail("xml.repeated-qualified-attribute", s.local)
			}
			seen[key] = true
		}
	}
}

// bind applies a declaration (Namespaces in XML, 3).
func (p *parser) bind(s *spelling, space string) {
	switch {
	case s.qualified == "xmlns:xmlns" || space == namespaceXMLNS || (s.qualified == "xmlns:xml") != (space == NamespaceXML):
		p.fail("xml.reserved-namespace", s.qualified, space)
	case space == "" && s.prefix != "":
		p.fail("xml.empty-namespace", s.qualified)
	}
	p.bound(len(space), maxNamespaceLength, "limit.xml-namespace-length")
	p.shadowed = append(p.shadowed, shadow{s.declares, s.declares.space})
	p.bound(len(p.shadowed), maxNamespaces, "limit.xml-namespaces")
	s.declares.space = space
}

// unbind undoes all but the first n declarations.
func (p *parser) unbind(n int) {
	for len(p.shadowed) > n {
		last := p.shadowed[len(p.shadowed)-1]
		last.binding.space, p.shadowed = last.space, p.shadowed[:len(p.shadowed)-1]
	}
}
