package xpath

import (
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/xml"
)

type op uint8

const (
	opConstant op = iota
	opContext     // the context node, as the argument that a function takes by default
	opRoot
	opPath   // steps, from args[0] or else from the context node
	opFilter // args[0] with predicates
	opCall
	opNegate
	opUnion
	opOr
	opAnd
	opEqual
	opNotEqual
	opLess
	opLessEqual
	opGreater
	opGreaterEqual
	opAdd
	opSubtract
	opMultiply
	opDivide
	opModulo
)

// expr is a node of the syntax tree. Without variables, every type is known here.
type expr struct {
	op         op
	typ        valueType
	args       []*expr
	steps      []step
	predicates []*expr
	function   *function
	constant   value
	// needsContext and needsPosition say whether the value can depend on the
	// context node, and on the context position or size.
	needsContext, needsPosition bool
}

func newExpr(op op, typ valueType, args ...*expr) *expr {
	x := &expr{op: op, typ: typ, args: args}
	for _, arg := range args {
		x.needsContext = x.needsContext || arg.needsContext
		x.needsPosition = x.needsPosition || arg.needsPosition
	}
	return x
}

// positional reports whether a predicate looks at the position.
func (x *expr) positional() bool { return x.typ == number || x.needsPosition }

// parser reads the grammar straight from the text. Whether a name or a star is
// an operator (3.7) then follows from the production that meets it.
type parser struct {
	text    string
	pos     int
	resolve func(prefix string) string
	nesting int
}

func (p *parser) fail(key string, args ...any) {
	fail("xpath.malformed", message.New(key, args...), 1+utf8.RuneCountInString(p.text[:p.pos]))
}

const spaces = " \t\r\n"

func (p *parser) space() { p.pos = len(p.text) - len(strings.TrimLeft(p.text[p.pos:], spaces)) }

func (p *parser) rest() string {
	p.space()
	return p.text[p.pos:]
}

func (p *parser) accept(token string) bool {
	rest := p.rest()
	if !strings.HasPrefix(rest, token) || 'a' <= token[0] && token[0] <= 'z' && xml.NCName(rest) != token {
		return false
	}
	p.pos += len(token)
	return true
}

func (p *parser) expect(token string) {
	if !p.accept(token) {
		p.fail("xpath.expected", token)
	}
}

// operators lists productions 21 to 26, from the loosest.
var operators = [...][]struct {
	token string
	op    op
}{
	{{"or", opOr}},
	{{"and", opAnd}},
	{{"=", opEqual}, {"!=", opNotEqual}},
	{{"<=", opLessEqual}, {"<", opLess}, {">=", opGreaterEqual}, {">", opGreater}},
	{{"+", opAdd}, {"-", opSubtract}},
	{{"*", opMultiply}, {"div", opDivide}, {"mod", opModulo}},
}

func (p *parser) expression() *expr {
	p.nesting++
	if p.nesting > maxNesting {
		panic(abort{limit.Exceeded("limit.xpath-depth", maxNesting)})
	}
	x := p.binary(0)
	p.nesting--
	return x
}

func (p *parser) binary(level int) *expr {
	if level == len(operators) {
		return p.unary()
	}
	x := p.binary(level + 1)
	for i := 0; i < len(operators[level]); i++ {
		o := operators[level][i]
		if p.accept(o.token) {
			typ := boolean
			if o.op >= opAdd {
				typ = number
			}
			x, i = newExpr(o.op, typ, x, p.binary(level+1)), -1
		}
	}
	return x
}

// unary is productions 27 and 18.
func (p *parser) unary() *expr {
	signs := 0
	for p.accept("-") {
		signs++
	}
	x := p.path()
	for p.accept("|") {
		x = newExpr(opUnion, nodeSet, p.nodes(x), p.nodes(p.path()))
	}
	for range signs {
		x = newExpr(opNegate, number, x)
	}
	return x
}

func (p *parser) nodes(x *expr) *expr {
	if x.typ != nodeSet {
		p.fail("xpath.node-set-needed")
	}
	return x
}

// path is production 19.
func (p *parser) path() *expr {
	if strings.HasPrefix(p.rest(), "/") {
		root := newExpr(opRoot, nodeSet)
		after := strings.TrimLeft(p.rest()[1:], spaces)
		if !strings.HasPrefix(p.rest(), "//") && !startsStep(after) {
			p.pos++
			return root
		}
		return p.moreSteps(newExpr(opPath, nodeSet, root))
	}
	x := p.primary()
	if x == nil {
		return p.moreSteps(&expr{op: opPath, typ: nodeSet, steps: []step{p.step()}, needsContext: true})
	}
	predicates := p.predicates()
	if predicates != nil {
		x = newExpr(opFilter, nodeSet, p.nodes(x))
		x.predicates = predicates
	}
	if strings.HasPrefix(p.rest(), "/") {
		return p.moreSteps(newExpr(opPath, nodeSet, p.nodes(x)))
	}
	return x
}

func startsStep(s string) bool {
	return s != "" && (strings.IndexByte(".@*", s[0]) >= 0 || xml.NCName(s) != "")
}

func (p *parser) moreSteps(path *expr) *expr {
	for {
		deep := p.accept("//")
		if !deep && !p.accept("/") {
			return path
		}
		s := p.step()
		switch {
		case !deep:
		case s.axis == child && !slices.ContainsFunc(s.predicates, (*expr).positional):
			s.axis = descendant // the same nodes, without listing the whole document first
		default:
			path.steps = append(path.steps, step{axis: descendantOrSelf})
		}
		path.steps = append(path.steps, s)
	}
}

// step is production 4.
func (p *parser) step() step {
	s := step{axis: child}
	name := xml.NCName(p.rest())
	switch {
	case p.accept(".."):
		return step{axis: parent}
	case p.accept("."):
		return step{axis: self}
	case p.accept("@"):
		s.axis = attribute
	case name != "" && p.follows(len(name), "::"):
		i := slices.Index(axisNames[:], name)
		if i < 0 {
			p.fail("xpath.unknown-axis", name)
		}
		s.axis, p.pos = axis(i), p.pos+len(name)
		p.expect("::")
	}
	s.test = p.nodeTest(s.axis)
	s.predicates = p.predicates()
	return s
}

// follows reports whether token comes after the next n bytes.
func (p *parser) follows(n int, token string) bool {
	return strings.HasPrefix(strings.TrimLeft(p.text[p.pos+n:], spaces), token)
}

// nodeType is production 38.
func nodeType(name string) (kind xml.Kind, ok bool) {
	switch name {
	case "comment":
		return xml.Comment, true
	case "text":
		return xml.Text, true
	case "processing-instruction":
		return xml.Instruction, true
	}
	return xml.Absent, name == "node"
}

// nodeTest is production 7.
func (p *parser) nodeTest(a axis) nodeTest {
	t := nodeTest{kind: a.principal()}
	if p.accept("*") {
		return t
	}
	name := p.ncName()
	if kind, ok := nodeType(name); ok && p.accept("(") {
		t.kind = kind
		if kind == xml.Instruction && !p.follows(0, ")") {
			t.local, t.hasLocal = p.literal(), true
		}
		p.expect(")")
		return t
	}
	t.hasSpace = true
	if strings.HasPrefix(p.text[p.pos:], ":") {
		t.space = p.resolve(name)
		if t.space == "" {
			p.fail("xpath.unknown-prefix", name)
		}
		p.pos++
		if p.accept("*") {
			return t
		}
		name = p.ncName()
	}
	t.local, t.hasLocal = name, true
	return t
}

func (p *parser) ncName() string {
	name := xml.NCName(p.rest())
	if name == "" {
		p.fail("xpath.name-needed")
	}
	p.pos += len(name)
	return name
}

func (p *parser) predicates() (list []*expr) {
	for p.accept("[") {
		list = append(list, p.expression())
		p.expect("]")
	}
	return list
}

// primary is production 15. It gives nil where a location path starts.
func (p *parser) primary() *expr {
	rest := p.rest()
	name, digits := xml.NCName(rest), numberLength(rest)
	_, isType := nodeType(name)
	switch {
	case p.accept("("):
		x := p.expression()
		p.expect(")")
		return x
	case p.accept("$"):
		p.fail("xpath.variable")
	case strings.HasPrefix(rest, `"`) || strings.HasPrefix(rest, "'"):
		return &expr{typ: text, constant: textValue(p.literal())}
	case digits > 0:
		p.pos += digits
		return &expr{typ: number, constant: numberValue(parseNumber(rest[:digits]))}
	case name != "" && !isType && p.follows(len(name), "("):
		return p.call(p.ncName())
	}
	return nil
}

func (p *parser) literal() string {
	rest := p.rest()
	if rest == "" || rest[0] != '"' && rest[0] != '\'' {
		p.fail("xpath.string-needed")
	}
	s, _, closed := strings.Cut(rest[1:], rest[:1])
	if !closed {
		p.fail("xpath.string-not-closed")
	}
	p.pos += len(s) + 2
	return s
}

// call is production 16, after the name.
func (p *parser) call(name string) *expr {
	f := findFunction(name)
	if f == nil {
		p.fail("xpath.unknown-function", name)
	}
	var args []*expr
	for p.expect("("); !p.accept(")"); args = append(args, p.expression()) {
		if len(args) > 0 {
			p.expect(",")
		}
	}
	if len(args) < f.min || len(args) > f.max {
		p.fail("xpath.argument-count", name)
	}
	if len(args) == 0 && f.max == 1 || name == "lang" {
		args = append(args, &expr{op: opContext, typ: nodeSet, needsContext: true})
	}
	if f.takesNodes {
		p.nodes(args[0])
	}
	x := newExpr(opCall, f.result, args...)
	x.function, x.needsPosition = f, x.needsPosition || name == "position" || name == "last"
	return x
}
