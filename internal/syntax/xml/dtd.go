package xml

import (
	"strings"
	"unicode/utf8"

	"github.com/longsig/longsig/internal/base/message"
)

// dtd holds the entities of the internal subset. Its attribute lists hang on
// the names of their elements.
type dtd struct {
	general, parameter map[string]*entity
	declared           int
}

type entity struct {
	name     string // as it is referred to
	text     string
	external bool
	open     bool
}

type attributeList struct {
	types    map[*spelling]attributeType
	defaults []tagPart
}

type attributeType uint8

const (
	typeCDATA attributeType = iota + 1
	typeTokens
	typeID
)

// applyDTD gives the tag that was just read its declared types and defaults.
func (p *parser) applyDTD(list *attributeList, element int32) {
	for i := range p.tag {
		p.applyType(&p.tag[i], list.types[p.tag[i].name])
	}
	for _, part := range list.defaults {
		if part.name.lastTag != element {
			p.grow(len(` =""`) + len(part.name.qualified) + part.to - part.from)
			p.tag = append(p.tag, part)
		}
	}
	p.bound(len(p.tag), maxAttributes, "limit.xml-attributes")
}

func (p *parser) applyType(part *tagPart, t attributeType) {
	if t >= typeTokens {
		p.collapse(part)
	}
	part.isID = part.name.isID || t == typeID
}

// doctype is production 28, after its opening. An external subset is not read.
func (p *parser) doctype() {
	p.dtd = &dtd{general: map[string]*entity{}, parameter: map[string]*entity{}}
	p.needSpace()
	p.name()
	if p.space() && p.externalID(false) {
		p.space()
	}
	if p.accept("[") {
		p.subset()
		p.expect(']')
		p.space()
	}
	p.expect('>')
}

// externalID is production 75 or, for a notation, 83 as well.
func (p *parser) externalID(notation bool) bool {
	switch {
	case p.accept("SYSTEM"):
		p.needSpace()
	case p.accept("PUBLIC"):
		p.needSpace()
		id := p.literal()
		if strings.ContainsFunc(id, notPublicIDChar) {
			p.fail("xml.bad-public-id", id)
		}
		spaced := p.space()
		if notation && p.peek() == '>' {
			return true
		}
		if !spaced {
			p.unexpected(message.New("xml.a-space"))
		}
	default:
		return false
	}
	p.literal()
	return true
}

func notPublicIDChar(r rune) bool {
	return r > 'z' || r == '\t' || strings.ContainsRune("\"&<>[\\]^`", r)
}

// subset is production 28b.
func (p *parser) subset() {
	for p.space(); p.more() && p.peek() != ']'; p.space() {
		switch {
		case p.accept("<!--"):
			p.comment()
		case p.accept("<?"):
			p.instruction()
		case p.accept("%"):
			p.parameterReference()
		default:
			p.markupDeclaration()
		}
	}
}

func (p *parser) parameterReference() {
	name := p.name()
	p.expect(';')
	e := p.dtd.parameter[name]
	if e == nil {
		p.fail("xml.undeclared-parameter-entity", name)
	}
	p.expand(e, func() {
		p.subset()
		if p.more() {
			p.unexpected(message.New("xml.a-declaration"))
		}
	})
}

// markupDeclaration is production 29, without comments and instructions.
func (p *parser) markupDeclaration() {
	var body func()
	switch {
	case p.accept("<!ELEMENT"):
		body = p.elementDeclaration
	case p.accept("<!ATTLIST"):
		body = p.attributeListDeclaration
	case p.accept("<!ENTITY"):
		body = p.entityDeclaration
	case p.accept("<!NOTATION"):
		body = p.notationDeclaration
	default:
		p.unexpected(message.New("xml.a-declaration"))
	}
	p.needSpace()
	body()
	p.space()
	p.expect('>')
}

// elementDeclaration is production 45. The content model is checked for form and not applied.
func (p *parser) elementDeclaration() {
	p.name()
	p.needSpace()
	if p.accept("EMPTY") || p.accept("ANY") {
		return
	}
	p.expect('(')
	p.space()
	if !p.accept("#PCDATA") {
		p.group(1)
		return
	}
	mixed := false
	for p.space(); p.accept("|"); p.space() {
		p.space()
		p.name()
		mixed = true
	}
	p.expect(')')
	if !p.accept("*") && mixed {
		p.unexpected(message.Verbatim("*"))
	}
}

// group is productions 49 and 50, after the parenthesis.
func (p *parser) group(depth int) {
	p.bound(depth, maxDepth, "limit.xml-depth")
	var separator byte
	for {
		p.space()
		if p.accept("(") {
			p.group(depth + 1)
		} else {
			p.name()
			p.occurrence()
		}
		p.space()
		if p.accept(")") {
			p.occurrence()
			return
		}
		if separator == 0 {
			separator = ','
			if p.peek() == '|' {
				separator = '|'
			}
		}
		p.expect(separator)
	}
}

func (p *parser) occurrence() {
	c := p.peek()
	if c == '?' || c == '*' || c == '+' {
		p.pos++
	}
}

// attributeListDeclaration is production 52. The first declaration of an attribute binds.
func (p *parser) attributeListDeclaration() {
	element := p.spell(p.name())
	if element.attributes == nil {
		element.attributes = &attributeList{types: map[*spelling]attributeType{}}
	}
	for list := element.attributes; p.space() && p.peek() != '>'; {
		p.countDeclaration()
		part := tagPart{name: p.qName()}
		p.needSpace()
		t := p.attributeType()
		p.needSpace()
		hasDefault := !p.accept("#REQUIRED") && !p.accept("#IMPLIED")
		if hasDefault {
			if p.accept("#FIXED") {
				p.needSpace()
			}
			part.flags, part.from, part.to = p.attributeValue()
			p.applyType(&part, t)
		}
		if list.types[part.name] == 0 {
			list.types[part.name] = t
			if hasDefault {
				list.defaults = append(list.defaults, part)
			}
		}
	}
}

func (p *parser) countDeclaration() {
	p.dtd.declared++
	p.bound(p.dtd.declared, maxDeclared, "limit.xml-declarations")
}

// attributeType is production 54.
func (p *parser) attributeType() attributeType {
	if p.peek() != '(' {
		name := p.name()
		switch name {
		case "CDATA":
			return typeCDATA
		case "ID":
			return typeID
		case "IDREF", "IDREFS", "ENTITY", "ENTITIES", "NMTOKEN", "NMTOKENS":
			return typeTokens
		case "NOTATION":
			p.needSpace()
		default:
			p.fail("xml.bad-attribute-type", name)
		}
	}
	p.expect('(')
	for more := true; more; more = p.accept("|") {
		p.space()
		n := tokenLength(p.in[p.pos:])
		if n == 0 {
			p.unexpected(message.New("xml.a-name"))
		}
		p.pos += n
		p.space()
	}
	p.expect(')')
	return typeTokens
}

// entityDeclaration is production 70. The first declaration of a name binds.
func (p *parser) entityDeclaration() {
	p.countDeclaration()
	table, sigil := p.dtd.general, "&"
	if p.accept("%") {
		p.needSpace()
		table, sigil = p.dtd.parameter, "%"
	}
	name := p.name()
	p.needSpace()
	e := &entity{name: sigil + name + ";", external: p.externalID(false)}
	if !e.external {
		e.text = p.entityValue()
	} else if p.space() && sigil == "&" && p.accept("NDATA") {
		p.needSpace()
		p.name()
	}
	if table[name] == nil {
		table[name] = e
	}
}

// entityValue is production 9. It returns the replacement text (4.5).
func (p *parser) entityValue() string {
	start := p.pos + 1
	end := start + len(p.literal())
	var text []byte
	for p.pos = start; p.pos < end; {
		from := p.pos
		switch {
		case p.accept("&#"):
			text = utf8.AppendRune(text, p.charRef())
			continue
		case p.peek() == '&':
			p.entityRef()
		case p.peek() == '%':
			p.fail("xml.bare-percent")
		default:
			for p.pos < end && p.peek() != '&' && p.peek() != '%' {
				p.pos++
			}
		}
		text = p.appendLines(text, p.in[from:p.pos])
	}
	p.pos = end + 1
	return view(text)
}

// notationDeclaration is production 82.
func (p *parser) notationDeclaration() {
	p.name()
	p.needSpace()
	if !p.externalID(true) {
		p.unexpected(message.New("xml.system-or-public"))
	}
}
