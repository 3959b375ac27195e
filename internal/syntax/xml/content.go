package xml

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

// element is production 39.
func (p *parser) element() {
	p.depth++
	p.bound(p.depth, maxDepth, "limit.xml-depth")
	index, parent, scope, start := int32(len(p.records)), p.parent, len(p.shadowed), p.pos
	verbatim := p.verbatim
	name, empty := p.startTag()
	if !empty {
		p.content()
		p.endTag(name, start)
	}
	r := &p.records[index]
	r.end, r.to = int32(len(p.records)), uint32(p.pos)
	if p.verbatim-verbatim == p.pos-start && len(p.entities) == 0 {
		r.bits |= flagPlain
	}
	p.unbind(scope)
	p.parent = parent
	p.depth--
}

// endTag is production 42.
func (p *parser) endTag(name string, start int) {
	if !p.more() {
		p.pos = start
		p.fail("xml.element-not-closed", name)
	}
	p.pos += len("</")
	end := p.pos + len(name)
	if end < len(p.in) && p.in[end] == '>' && p.in[p.pos:end] == name {
		p.pos = end + 1
		p.countVerbatim(len("</>") + len(name))
		return
	}
	found := p.name()
	if found != name {
		p.pos -= len("</") + len(found)
		p.fail("xml.wrong-end-tag", name, found)
	}
	p.space()
	p.expect('>')
}

func (p *parser) countVerbatim(n int) {
	if len(p.entities) == 0 {
		p.verbatim += n
	}
}

// content is production 43. It stops before an end tag or at the end of the input.
func (p *parser) content() {
	for p.pos < len(p.in) {
		c := p.in[p.pos]
		if c == '&' {
			p.referenceInContent()
			continue
		} else if c != '<' {
			p.charData()
			continue
		}
		var next byte
		if p.pos+1 < len(p.in) {
			next = p.in[p.pos+1]
		}
		switch {
		case next == '/':
			return
		case next != '!' && next != '?':
			p.element()
		case p.accept("<?"):
			p.addInstruction()
		case p.accept("<!--"):
			p.addComment()
		case p.accept("<![CDATA["):
			from, to := p.until("]]>", "xml.a-cdata-section")
			p.addText(0, from, to)
		default:
			p.fail("xml.bad-markup")
		}
	}
}

// charData is production 14.
func (p *parser) charData() {
	in, from, i, flags := p.in, p.pos, p.pos, uint32(flagPlain)
	inPlace := len(p.entities) == 0
	for ; ; i++ {
		for i < len(in) && classes[in[i]]&stopsText == 0 {
			i++
		}
		if i == len(in) || in[i] == '<' || in[i] == '&' {
			break
		}
		if in[i] == '>' && strings.HasSuffix(in[from:i], "]]") {
			p.pos = i - len("]]")
			p.fail("xml.bare-cdata-end")
		}
		if in[i] == '>' || len(p.entities) > 0 {
			flags = 0
		}
		inPlace = inPlace && in[i] != '\r'
	}
	p.pos = i
	if !inPlace || p.inText() {
		p.addText(flags, from, i)
		return
	}
	p.add(uint32(Text)|flags, from, i)
	if flags == flagPlain {
		p.countVerbatim(i - from)
	}
}

// inText reports whether the last thing read was character data.
func (p *parser) inText() bool {
	last := &p.records[len(p.records)-1]
	return last.kind() == Text && last.parent == p.parent
}

func (p *parser) addText(flags uint32, from, to int) {
	switch {
	case from == to:
	case p.inText():
		r := p.openText()
		p.extra = p.appendLines(p.extra, p.in[from:to])
		r.to = uint32(len(p.extra))
	default:
		p.addLeaf(uint32(Text)|flags, from, to)
	}
}

// openText returns the current text node, with its value at the end of extra.
func (p *parser) openText() *record {
	if !p.inText() {
		p.add(uint32(Text)|flagExtra, len(p.extra), len(p.extra))
	}
	r := &p.records[len(p.records)-1]
	if r.bits&flagExtra == 0 {
		from := len(p.extra)
		p.extra = append(p.extra, p.doc.text[r.from:r.to]...)
		r.from = uint32(from)
	}
	r.bits = uint32(Text) | flagExtra
	return r
}

func (p *parser) referenceInContent() {
	char, e := p.reference()
	if e == nil {
		r := p.openText()
		p.extra = utf8.AppendRune(p.extra, char)
		r.to = uint32(len(p.extra))
		return
	}
	p.expand(e, func() {
		p.content()
		if p.more() {
			p.fail("xml.end-tag-outside")
		}
	})
}

// reference is production 67. It gives a character or an entity.
func (p *parser) reference() (rune, *entity) {
	start := p.pos
	if p.accept("&#") {
		return p.charRef(), nil
	}
	name := p.entityRef()
	switch name {
	case "lt":
		return '<', nil
	case "gt":
		return '>', nil
	case "amp":
		return '&', nil
	case "apos":
		return '\'', nil
	case "quot":
		return '"', nil
	}
	if p.dtd == nil || p.dtd.general[name] == nil {
		p.pos = start
		p.fail("xml.undeclared-entity", name)
	}
	return 0, p.dtd.general[name]
}

// entityRef is production 68.
func (p *parser) entityRef() string {
	rest := p.in[p.pos+1:]
	n := tokenLength(rest)
	if !startsName(rest) || !strings.HasPrefix(rest[n:], ";") {
		p.fail("xml.bare-ampersand")
	}
	p.pos += len("&;") + n
	return rest[:n]
}

// charRef is production 66, after its opening.
func (p *parser) charRef() rune {
	start, base := p.pos-len("&#"), 10
	if p.accept("x") {
		base = 16
	}
	digits := p.in[p.pos : p.pos+tokenLength(p.in[p.pos:])]
	p.pos += len(digits)
	code, err := strconv.ParseUint(digits, base, 31)
	p.expect(';')
	if err != nil || !isChar(rune(code)) {
		spelled := p.in[start:p.pos]
		p.pos = start
		p.fail("xml.bad-character-reference", spelled)
	}
	return rune(code)
}

// expand has read parse the replacement text of an entity.
func (p *parser) expand(e *entity, read func()) {
	switch {
	case e.external:
		p.fail("xml.external-entity", e.name)
	case e.open:
		p.fail("xml.recursive-entity", e.name)
	case len(p.entities) == 0:
		p.outer = p.pos
	}
	p.bound(len(p.entities)+1, maxEntityDepth, "limit.xml-entity-depth")
	p.grow(len(e.text))
	in, pos := p.in, p.pos
	p.in, p.pos, p.entities, e.open = e.text, 0, append(p.entities, e), true
	read()
	p.in, p.pos, p.entities, e.open = in, pos, p.entities[:len(p.entities)-1], false
}

// grow accounts for text that the DTD adds. Even an empty addition costs.
func (p *parser) grow(n int) {
	p.expanded += n + 1
	p.bound(p.expanded, min(baseExpansion+len(p.doc.text), maxExpansion), "limit.xml-expansion")
}
