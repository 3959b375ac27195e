package pdf

import (
	"bytes"
	"math"
	"strconv"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
)

const (
	regular = iota
	space
	delimiter
)

var class = [256]uint8{
	0: space, '\t': space, '\n': space, '\f': space, '\r': space, ' ': space,
	'(': delimiter, ')': delimiter, '<': delimiter, '>': delimiter, '[': delimiter, ']': delimiter,
	'{': delimiter, '}': delimiter, '/': delimiter, '%': delimiter,
}

const whitespace = "\x00\t\n\f\r "

// parser reads objects (7.3) from a buffer. It holds its first error.
type parser struct {
	b   []byte
	pos int
	// base is the file offset of b, or negative if b is not part of the file.
	base int64
	// starved is set once the parser has wanted a byte beyond b.
	starved bool
	items   int
	// gap is the offset at which a key last had no value. Some viewers take
	// the >> for one, and read on into what follows.
	gap int64
	// odd is set by a word that viewers may split into other tokens.
	odd bool
	err error
}

func (p *parser) offset() int64 { return max(p.base, 0) + int64(p.pos) }

func (p *parser) fail(err error) {
	if p.err == nil {
		p.err = err
	}
}

// expected takes the key of what should have come.
func (p *parser) expected(what string) {
	p.fail(message.Err("pdf.expected", message.New(what), p.offset()))
}

func (p *parser) more() bool {
	if p.pos < len(p.b) {
		return true
	}
	p.starved = true
	return false
}

// skip passes white space and comments.
func (p *parser) skip() {
	for p.more() {
		c := p.b[p.pos]
		switch {
		case class[c] == space:
			p.pos++
		case c == '%':
			for p.more() && p.b[p.pos] != '\n' && p.b[p.pos] != '\r' {
				p.pos++
			}
		default:
			return
		}
	}
}

// accept consumes the text if it comes next.
func (p *parser) accept(text string) bool {
	rest := p.b[p.pos:]
	if len(rest) < len(text) {
		p.starved = true
		return false
	}
	if string(rest[:len(text)]) != text {
		return false
	}
	p.pos += len(text)
	return true
}

// keyword consumes the word if it is the next token, or starts it.
func (p *parser) keyword(word string) bool {
	p.skip()
	return p.accept(word)
}

// runsOn reports whether the bytes after a keyword make it a longer word.
func runsOn(rest []byte) bool { return len(rest) > 0 && class[rest[0]] == regular }

// unsigned consumes the digits that come next, if there are any.
func (p *parser) unsigned() (n int64, ok bool) {
	p.skip()
	for p.more() && p.b[p.pos]-'0' <= 9 && n < math.MaxInt64/10-1 {
		n, ok = n*10+int64(p.b[p.pos]-'0'), true
		p.pos++
	}
	return n, ok
}

func (p *parser) word() []byte {
	start := p.pos
	for p.more() && class[p.b[p.pos]] == regular {
		p.pos++
	}
	return p.b[start:p.pos]
}

func (p *parser) object(depth int) Object {
	p.skip()
	p.items++
	switch {
	case depth > maxNesting:
		p.fail(limit.Exceeded("limit.pdf-nesting", maxNesting))
	case p.items > maxObjectItems:
		p.fail(limit.Exceeded("limit.pdf-object-items", maxObjectItems))
	case !p.more():
		p.expected("pdf.want-object")
	}
	if p.err != nil {
		return nil
	}
	switch p.b[p.pos] {
	case '/':
		return p.name()
	case '(':
		return p.literalString()
	case '[':
		return p.array(depth)
	case '<':
		if p.accept("<<") {
			return p.dict(depth)
		}
		return p.hexString()
	}
	return p.simple()
}

func (p *parser) simple() Object {
	start := p.pos
	n, isNumber := p.unsigned()
	if isNumber && p.more() && class[p.b[p.pos]] != regular { // most words are such, and need no more
		return p.intOrRef(n)
	}
	p.pos = start
	w := p.word()
	switch string(w) {
	case "true":
		return true
	case "false":
		return false
	case "null":
		return nil
	case "", "obj", "endobj", "stream", "endstream":
		p.expected("pdf.want-object")
		return nil
	}
	if len(bytes.TrimLeft(w, "+-.0123456789")) > 0 {
		p.odd = true
		return Keyword(w)
	}
	n, err := strconv.ParseInt(string(w), 10, 64)
	if err == nil {
		return p.intOrRef(n)
	}
	f, err := strconv.ParseFloat(string(w), 64)
	if err == nil && bytes.IndexByte(w, '.') >= 0 {
		return Real(f)
	}
	return Keyword(w)
}

func (p *parser) intOrRef(n int64) Object {
	after := p.pos
	if gen, ok := p.unsigned(); ok && p.keyword("R") && len(p.word()) == 0 {
		if n < 0 || n > math.MaxInt32 || gen > math.MaxUint16 {
			p.expected("pdf.want-number")
		}
		return Ref{uint32(n), uint16(gen)}
	}
	p.pos = after
	return Int(n)
}

func (p *parser) name() Name {
	p.pos++
	w := p.word()
	for _, c := range w {
		p.odd = p.odd || !isNameByte(c)
	}
	if bytes.IndexByte(w, '#') < 0 {
		return Name(w)
	}
	var name []byte
	for i := 0; i < len(w); i++ {
		c := w[i]
		if c == '#' && i+2 < len(w) {
			hi, lo := unhex(w[i+1]), unhex(w[i+2])
			if hi|lo < 16 && hi|lo != 0 {
				c, i = hi<<4|lo, i+2
			}
		}
		name = append(name, c)
	}
	return Name(name)
}

func (p *parser) array(depth int) Object {
	p.pos++
	a := Array{}
	for p.err == nil && !p.keyword("]") {
		a = append(a, p.object(depth+1))
	}
	return a
}

// dictItems is how many items a dictionary counts as, for the memory that it takes.
const dictItems = 8

func (p *parser) dict(depth int) Object {
	d := Dict{}
	p.items += dictItems
	var nulls []Name
	var repeated Array
	gap := p.gap
	for p.err == nil && !p.keyword(">>") {
		if !p.more() || p.b[p.pos] != '/' {
			p.expected("pdf.want-key")
			break
		}
		key := p.name()
		if p.keyword(">>") {
			p.gap = p.offset()
			break
		}
		value := p.object(depth + 1)
		if earlier, ok := d[key]; ok && !Equal(earlier, value) {
			repeated = append(repeated, key)
		}
		d[key] = value
		if value == nil {
			nulls = append(nulls, key)
		}
	}
	for _, key := range nulls {
		if d[key] == nil {
			delete(d, key)
		}
	}
	if p.gap != gap {
		repeated = append(repeated, Int(p.gap))
	}
	if repeated != nil {
		d[Repeated] = repeated
	}
	return d
}

// header reads "12 0 obj".
func (p *parser) header() Ref {
	num, ok1 := p.unsigned()
	gen, ok2 := p.unsigned()
	if !ok1 || !ok2 || num > math.MaxInt32 || gen > math.MaxUint16 || !p.keyword("obj") {
		p.expected("pdf.want-header")
	}
	return Ref{uint32(num), uint16(gen)}
}

// indirect is an indirect object as it lies in the file.
type indirect struct {
	ref   Ref
	value Object
	// end is after the value, or at the data of a stream.
	end int64
	// described says that it is in an object stream whose dictionary refers to other objects.
	described bool
	// odd says that viewers may find other tokens in it.
	odd bool
	// weight is roughly the memory that the value takes.
	weight int
	err    error
}

func (p *parser) indirect() indirect {
	o := indirect{ref: p.header()}
	joined := runsOn(p.b[p.pos:])
	start := p.pos
	if p.keyword("endobj") {
		p.pos = start
	} else {
		o.value = p.object(0)
	}
	// Viewers part obj from an integer, as in "obj12", and from no other word.
	n, whole := o.value.(Int)
	if joined && (!whole || n < 0) {
		p.expected("pdf.want-space")
	}
	o.end = p.offset()
	if d, ok := o.value.(Dict); ok && p.keyword("stream") {
		start := p.pos
		for p.accept(" ") {
		}
		cr, lf := p.accept("\r"), p.accept("\n")
		if !cr && !lf {
			p.pos = start // some viewers skip the rest of the line
			faults, _ := d[Repeated].(Array)
			d[Repeated] = append(faults, Int(p.offset()))
		}
		o.end = p.offset()
		o.value = &Stream{Dict: d, Start: o.end, ref: o.ref}
	}
	o.weight, o.odd = p.weight(0), p.odd || p.gap != 0
	return o
}

// weight estimates the memory for what was parsed since start.
func (p *parser) weight(start int) int { return 200 + 50*p.items + p.pos - start }
