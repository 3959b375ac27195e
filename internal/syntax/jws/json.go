package jws

import (
	"bytes"
	"cmp"
	"encoding/json"
	"strconv"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
)

const (
	// MaxDepth bounds the nesting of one JSON text. A payload is a string, so it does not count.
	MaxDepth = 64
	// MaxValues bounds the JSON values of a file, with those in its encoded parts.
	MaxValues = 250_000
)

// Kind is the type of a JSON value.
type Kind uint8

const (
	Absent Kind = iota
	Null
	Bool
	Number
	String
	Array
	Object
)

// Value is a JSON value that knows where it was written. The methods take a nil
// Value as an absent one, so that paths into optional members need no checks.
type Value struct {
	Name       string // if it is a member of an object
	Raw        []byte
	Start, End int64 // in the file, or in the decoded part that holds it
	kind       Kind
	text       []byte // of a string
	children   []*Value
}

// Kind returns the value's type.
func (v *Value) Kind() Kind {
	if v == nil {
		return Absent
	}
	return v.kind
}

// Members returns an object's members in order, and nil for anything else.
func (v *Value) Members() []*Value {
	if v.Kind() != Object {
		return nil
	}
	return v.children
}

// Items returns an array's items, and nil for anything else.
func (v *Value) Items() []*Value {
	if v.Kind() != Array {
		return nil
	}
	return v.children
}

// Get follows member names, and returns nil if one is missing.
func (v *Value) Get(path ...string) *Value {
	if len(path) == 0 {
		return v
	}
	for _, m := range v.Members() {
		if m.Name == path[0] {
			return m.Get(path[1:]...)
		}
	}
	return nil
}

// Bytes returns a string without its escapes, and nil for anything else.
func (v *Value) Bytes() []byte {
	if v == nil {
		return nil
	}
	return v.text
}

// Text is Bytes as a string.
func (v *Value) Text() string { return string(v.Bytes()) }

// Is reports whether v is written as the literal, such as "false".
func (v *Value) Is(literal string) bool { return v != nil && string(v.Raw) == literal }

// A Parser reads the JSON texts of one file under one budget.
type Parser struct {
	// MaxValues, if set, takes the place of the constant.
	MaxValues int
	// Duplicate is the first member name that an object had twice. Programs
	// disagree about which one counts, so such a file has no single meaning.
	Duplicate                   *string
	values, signatures, decoded int
}

// JSON parses a text of RFC 8259.
func (p *Parser) JSON(text []byte) (*Value, error) { return p.parse(text, 0, span{}) }

// parse reads text, which starts at base in its file and had the span gap cut out.
func (p *Parser) parse(text []byte, base int64, gap span) (*Value, error) {
	c := &cursor{Parser: p, text: text, base: base, gap: gap}
	v, err := c.value(0)
	c.space()
	if err == nil && c.at < len(text) {
		return nil, c.fault("json.trailing")
	}
	return v, err
}

type cursor struct {
	*Parser
	text []byte
	at   int
	base int64
	gap  span
}

func (c *cursor) offset() int64 {
	at := c.base + int64(c.at)
	if at >= c.gap.start {
		at += c.gap.size()
	}
	return at
}

func (c *cursor) fault(key string, args ...any) error {
	cause := message.New(key, args...)
	if c.at >= len(c.text) {
		cause = message.New("json.cut-short")
	}
	return message.Err("json.malformed", c.offset(), cause)
}

func isSpace(b byte) bool { return b == ' ' || b == '\n' || b == '\r' || b == '\t' }

func (c *cursor) space() {
	for c.at < len(c.text) && isSpace(c.text[c.at]) {
		c.at++
	}
}

func (c *cursor) take(b byte) bool {
	c.space()
	if c.at == len(c.text) || c.text[c.at] != b {
		return false
	}
	c.at++
	return true
}

func (c *cursor) value(depth int) (v *Value, err error) {
	if depth > MaxDepth {
		return nil, limit.Exceeded("limit.json-depth", MaxDepth)
	}
	c.values++
	most := cmp.Or(c.MaxValues, MaxValues)
	if c.values > most {
		return nil, limit.Exceeded("limit.json-values", int64(most))
	}
	c.space()
	start := c.at
	v = &Value{Start: c.offset()}
	switch {
	case c.take('{'):
		v.kind, err = Object, c.object(v, depth)
	case c.take('['):
		v.kind, err = Array, c.array(v, depth)
	case c.take('"'):
		v.kind = String
		v.text, err = c.string()
	default:
		v.kind, err = c.literal()
	}
	if err != nil {
		return nil, err
	}
	v.Raw, v.End = c.text[start:c.at:c.at], c.offset()
	return v, nil
}

func (c *cursor) object(v *Value, depth int) error {
	seen := map[string]bool{}
	return c.list('}', func() error {
		if !c.take('"') {
			return c.fault("json.name-expected")
		}
		name, err := c.string()
		if err != nil {
			return err
		}
		if !c.take(':') {
			return c.fault("json.colon-expected")
		}
		member, err := c.value(depth + 1)
		if err != nil {
			return err
		}
		member.Name = string(name)
		if seen[member.Name] && c.Duplicate == nil {
			c.Duplicate = &member.Name
		}
		seen[member.Name] = true
		v.children = append(v.children, member)
		return nil
	})
}

func (c *cursor) array(v *Value, depth int) error {
	return c.list(']', func() error {
		item, err := c.value(depth + 1)
		v.children = append(v.children, item)
		return err
	})
}

func (c *cursor) list(end byte, element func() error) error {
	for first := true; !c.take(end); first = false {
		if !first && !c.take(',') {
			return c.fault("json.comma-expected", end)
		}
		if err := element(); err != nil {
			return err
		}
	}
	return nil
}

func (c *cursor) literal() (Kind, error) {
	word := c.text[c.at:]
	end := bytes.IndexAny(word, ",]} \t\r\n")
	if end >= 0 {
		word = word[:end]
	}
	if !json.Valid(word) {
		return Absent, c.fault("json.value-expected")
	}
	c.at += len(word)
	switch word[0] {
	case 'n':
		return Null, nil
	case 't', 'f':
		return Bool, nil
	}
	return Number, nil
}

// string reads from after the opening quote. The result points into the text
// unless it had escapes.
func (c *cursor) string() ([]byte, error) {
	var unescaped []byte
	for {
		rest, n := c.text[c.at:], 0
		for n < len(rest) && rest[n] >= ' ' && rest[n] != '"' && rest[n] != '\\' {
			n++
		}
		if !utf8.Valid(rest[:n]) {
			return nil, c.fault("json.not-utf8")
		}
		c.at += n
		if n == len(rest) || rest[n] < ' ' {
			return nil, c.fault("json.control-character")
		}
		if rest[n] == '"' {
			c.at++
			if unescaped == nil {
				return rest[:n:n], nil
			}
			return append(unescaped, rest[:n]...), nil
		}
		r, size := unescape(rest[n:])
		if size == 0 {
			return nil, c.fault("json.bad-escape")
		}
		unescaped = utf8.AppendRune(append(unescaped, rest[:n]...), r)
		c.at += size
	}
}

const escapeLetters, escapedBytes = `"\bfnrt/`, "\"\\\b\f\n\r\t/"

// unescape reads the escape at the start of b; size is 0 for a bad one. Half a
// surrogate pair is bad, as there are no bytes that it stands for.
func unescape(b []byte) (r rune, size int) {
	if len(b) > 1 {
		i := bytes.IndexByte([]byte(escapeLetters), b[1])
		if i >= 0 {
			return rune(escapedBytes[i]), 2
		}
	}
	r = codeUnit(b)
	if r < 0 {
		return 0, 0
	}
	if !utf16.IsSurrogate(r) {
		return r, 6
	}
	r = utf16.DecodeRune(r, codeUnit(b[6:]))
	if r == utf8.RuneError {
		return 0, 0
	}
	return r, 12
}

func codeUnit(b []byte) rune {
	if len(b) >= 6 && b[0] == '\\' && b[1] == 'u' {
		n, err := strconv.ParseUint(string(b[2:6]), 16, 16)
		if err == nil {
			return rune(n)
		}
	}
	return -1
}
