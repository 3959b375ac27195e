package xml

import (
	"strconv"
	"strings"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
)

// Parse reads a document. The tree points into source, which the caller leaves
// unchanged. The error is a *SyntaxError or a limit.
func Parse(source []byte) (*Document, error) {
	if len(source) > MaxSize {
		return nil, limit.Exceeded("limit.xml-size", MaxSize)
	}
	cs, bom, err := detect(source)
	if err != nil {
		return nil, err
	}
	return parseAs(source, cs, bom)
}

func parseAs(source []byte, cs *charset, bom int) (doc *Document, err error) {
	text, err := cs.decodeAll(source[bom:])
	if err != nil {
		return nil, err
	}
	if len(text) > MaxSize {
		return nil, limit.Exceeded("limit.xml-utf8-bytes", MaxSize)
	}
	doc = &Document{source: source, charset: cs, bom: bom, text: text, names: make([]Name, 1, 64)}
	p := &parser{doc: doc, in: text, spellings: make(map[string]*spelling, 64), bindings: map[string]*binding{}}
	p.records = make([]record, 1, estimateNodes(text))
	p.records[0] = record{bits: uint32(Root), parent: -1}
	defer func() {
		switch r := recover().(type) {
		case nil:
		case abort:
			doc, err = nil, r.err
		default:
			panic(r)
		}
	}()
	p.document()
	p.records[0].end = int32(len(p.records))
	doc.records, doc.extra = p.records, view(p.extra)
	return doc, nil
}

// estimateNodes errs upwards, so that the records are seldom moved. What is
// left over is never touched, and so takes no memory.
func estimateNodes(text string) int {
	tags := strings.Count(text, "<")
	return min(2*tags-strings.Count(text, "</")+strings.Count(text, "="), len(text)/2) + 2
}

// abort carries an error up through the parser, which has a method for each
// production of the grammar.
type abort struct{ err error }

type parser struct {
	doc     *Document
	records []record
	extra   []byte

	// in is the document, or the replacement text of an entity that is being read.
	in  string
	pos int
	// entities lists those being read; outer is where the document called the first.
	entities []*entity
	outer    int
	expanded int

	parent int32 // the open element
	depth  int
	// verbatim counts the bytes so far that are known to be canonical as they stand.
	verbatim int

	spellings map[string]*spelling
	recent    [64]*spelling // spares most lookups in spellings
	bindings  map[string]*binding
	shadowed  []shadow
	tag       []tagPart
	dtd       *dtd
}

func (p *parser) fail(key string, args ...any) {
	at := p.pos
	if len(p.entities) > 0 {
		at = p.outer
		key, args = "xml.in-entity", []any{p.entities[len(p.entities)-1].name, message.New(key, args...)}
	}
	panic(abort{errorAfter(p.doc.text[:at], key, args...)})
}

func (p *parser) bound(count, max int, limitKey string) {
	if count > max {
		panic(abort{limit.Exceeded(limitKey, int64(max))})
	}
}

// unexpected fails, saying what stands where something else should.
func (p *parser) unexpected(want message.Text) {
	for _, r := range p.in[p.pos:] {
		p.fail("xml.expected", want, r)
	}
	p.fail("xml.ends-early", want)
}

func (p *parser) more() bool { return p.pos < len(p.in) }

// peek returns the next byte, or zero, which is no XML character, at the end.
func (p *parser) peek() byte {
	if p.pos < len(p.in) {
		return p.in[p.pos]
	}
	return 0
}

func (p *parser) accept(s string) bool {
	if strings.HasPrefix(p.in[p.pos:], s) {
		p.pos += len(s)
		return true
	}
	return false
}

func (p *parser) expect(c byte) {
	if p.peek() != c {
		p.unexpected(message.Verbatim(strconv.QuoteRune(rune(c))))
	}
	p.pos++
}

func (p *parser) space() bool {
	start := p.pos
	for p.pos < len(p.in) && isSpace(p.in[p.pos]) {
		p.pos++
	}
	return p.pos > start
}

func (p *parser) needSpace() {
	if !p.space() {
		p.unexpected(message.New("xml.a-space"))
	}
}

func (p *parser) name() string {
	rest := p.in[p.pos:]
	if !startsName(rest) {
		p.unexpected(message.New("xml.a-name"))
	}
	n := tokenLength(rest)
	p.pos += n
	return rest[:n]
}

// until moves past the next end, and returns where what precedes it lies.
func (p *parser) until(end, whatKey string) (from, to int) {
	n := strings.Index(p.in[p.pos:], end)
	if n < 0 {
		p.fail("xml.not-closed", message.New(whatKey), end)
	}
	from = p.pos
	p.pos += n + len(end)
	return from, from + n
}

// literal reads a quoted string in which nothing is replaced.
func (p *parser) literal() string {
	quote := p.peek()
	if quote != '"' && quote != '\'' {
		p.unexpected(message.New("xml.a-quotation-mark"))
	}
	p.pos++
	from, to := p.until(p.in[p.pos-1:p.pos], "xml.a-quoted-value")
	return p.in[from:to]
}

// document is production 1.
func (p *parser) document() {
	p.declaration()
	p.misc()
	if p.accept("<!DOCTYPE") {
		p.doctype()
		p.misc()
	}
	if p.peek() != '<' {
		p.unexpected(message.New("xml.the-document-element"))
	}
	p.doc.element = int32(len(p.records))
	p.element()
	p.misc()
	if p.more() {
		p.fail("xml.after-document-element")
	}
}

// declaration is production 23. The encoding has been acted on already.
func (p *parser) declaration() {
	if len(p.in) < 6 || !isSpace(p.in[5]) || !p.accept("<?xml") {
		return
	}
	version, ok := p.pseudoAttribute("version")
	minor, is1 := strings.CutPrefix(version, "1.")
	if !ok || !is1 || minor == "" || strings.Trim(minor, "0123456789") != "" {
		p.fail("xml.no-version")
	}
	if label, ok := p.pseudoAttribute("encoding"); ok && label != declaredEncoding(p.in) {
		p.fail("xml.bad-encoding-name", label)
	}
	if value, ok := p.pseudoAttribute("standalone"); ok && value != "yes" && value != "no" {
		p.fail("xml.bad-standalone")
	}
	p.space()
	if !p.accept("?>") {
		p.unexpected(message.New("xml.declaration-end"))
	}
}

func (p *parser) pseudoAttribute(name string) (value string, ok bool) {
	start := p.pos
	if !p.space() || !p.accept(name) {
		p.pos = start
		return "", false
	}
	p.equals()
	return p.literal(), true
}

func (p *parser) equals() {
	p.space()
	p.expect('=')
	p.space()
}

// misc is any number of production 27.
func (p *parser) misc() {
	for {
		p.space()
		switch {
		case p.accept("<!--"):
			p.addComment()
		case p.accept("<?"):
			p.addInstruction()
		default:
			return
		}
	}
}

// comment is production 15, after its opening.
func (p *parser) comment() (from, to int) {
	from, to = p.until("--", "xml.a-comment")
	if !p.accept(">") {
		p.fail("xml.hyphens-in-comment")
	}
	return from, to
}

func (p *parser) addComment() {
	from, to := p.comment()
	p.addLeaf(uint32(Comment), from, to)
}

// instruction is production 16, after its opening.
func (p *parser) instruction() (target string, from, to int) {
	target = p.name()
	switch {
	case strings.EqualFold(target, "xml"):
		p.pos -= len("<?xml")
		p.fail("xml.late-declaration")
	case strings.Contains(target, ":"):
		p.fail("xml.colon-in-target")
	case p.accept("?>"):
		return target, p.pos, p.pos
	}
	p.needSpace()
	from, to = p.until("?>", "xml.an-instruction")
	return target, from, to
}

func (p *parser) addInstruction() {
	target, from, to := p.instruction()
	p.addLeaf(uint32(Instruction)|p.intern(p.spell(target), "")<<nameShift, from, to)
}

// add stores a node that has no children, or none yet.
func (p *parser) add(bits uint32, from, to int) {
	p.records = append(p.records, record{bits, p.parent, int32(len(p.records) + 1), uint32(from), uint32(to)})
}

// addLeaf stores a node whose value is in[from:to], but for its line ends.
func (p *parser) addLeaf(bits uint32, from, to int) {
	s := p.in[from:to]
	if len(p.entities) > 0 || strings.Contains(s, "\r") {
		from = len(p.extra)
		p.extra = p.appendLines(p.extra, s)
		bits, to = bits|flagExtra, len(p.extra)
	}
	p.add(bits, from, to)
}

// appendLines normalises line ends (2.11). In an entity that has been done,
// and a carriage return that remains came from a character reference.
func (p *parser) appendLines(b []byte, s string) []byte {
	for len(p.entities) == 0 {
		line, rest, found := strings.Cut(s, "\r")
		if !found {
			break
		}
		b, s = append(append(b, line...), '\n'), strings.TrimPrefix(rest, "\n")
	}
	return append(b, s...)
}
