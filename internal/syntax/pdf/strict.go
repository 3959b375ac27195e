package pdf

import (
	"bytes"
	"slices"
	"strings"
)

// The strict syntax is the part of 7.2 and 7.3 that programs write and all
// viewers read alike. It is a grammar of its own, which says what is allowed,
// so that it does not depend on knowing what any viewer does with the rest.

const (
	strictSpace   = " \t\r\n"
	strictNesting = 32
	strictName    = 127 // bytes, as in annex C
	strictNumber  = 32  // characters
)

// inheritable are the keys under which some viewers take null for a value that
// hides the parent's (7.7.3.4, 12.7.4).
var inheritable = []Name{"Resources", "MediaBox", "CropBox", "Rotate", "FT", "Ff", "V", "DA", "Q"}

// blanks passes white space, and reports whether there was any.
func (p *parser) blanks() bool {
	start := p.pos
	for p.more() && strings.IndexByte(strictSpace, p.b[p.pos]) >= 0 {
		p.pos++
	}
	return p.pos > start
}

// strictSkip passes white space and comments.
func (p *parser) strictSkip() {
	for p.blanks(); p.more() && p.b[p.pos] == '%'; p.blanks() {
		for p.more() && p.b[p.pos] != '\n' && p.b[p.pos] != '\r' {
			p.pos++
		}
	}
}

// lineEnd passes one end of a line, with any spaces before it.
func (p *parser) lineEnd() bool {
	for p.accept(" ") {
	}
	return p.accept("\r\n") || p.accept("\n") || p.accept("\r")
}

// strictWord passes white space and then exactly the word.
func (p *parser) strictWord(word string) bool {
	p.blanks()
	return string(p.word()) == word
}

func isDigits(word []byte) bool {
	return len(word) > 0 && len(word) <= strictNumber && len(bytes.Trim(word, "0123456789")) == 0
}

func isStrictNumber(word []byte) bool {
	return isDigits(bytes.Replace(bytes.TrimPrefix(word, []byte("-")), []byte("."), nil, 1))
}

// strictValue passes one object, and reports whether it is in strict syntax.
func (p *parser) strictValue(depth int) bool {
	p.strictSkip()
	p.items++
	switch {
	case depth > strictNesting || !p.more():
		return false
	case p.b[p.pos] == '/':
		return p.strictName()
	case p.accept("("):
		return p.strictLiteral()
	case p.accept("["):
		return p.strictArray(depth)
	case p.accept("<<"):
		return p.strictDict(depth)
	case p.accept("<"):
		return p.strictHex()
	}
	word := p.word()
	after := p.pos
	if isDigits(word) && p.blanks() && isDigits(p.word()) && p.blanks() && string(p.word()) == "R" {
		return depth > 0 // only some viewers follow a reference to a reference
	}
	p.pos = after
	return isStrictNumber(word) || string(word) == "true" || string(word) == "false" || string(word) == "null"
}

func (p *parser) strictArray(depth int) bool {
	for p.strictSkip(); !p.accept("]"); p.strictSkip() {
		if !p.strictValue(depth + 1) {
			return false
		}
	}
	return true
}

// strictDict allows a key to be given twice only in the same spelling of the same value.
func (p *parser) strictDict(depth int) bool {
	values := map[Name][]byte{}
	for p.strictSkip(); !p.accept(">>"); p.strictSkip() {
		start := p.pos
		if !p.more() || p.b[p.pos] != '/' || !p.strictName() {
			return false
		}
		p.pos = start
		key := p.name()
		p.strictSkip()
		start = p.pos
		if key == "" || !p.strictValue(depth+1) {
			return false
		}
		value := p.b[start:p.pos]
		earlier, repeated := values[key]
		if repeated && !bytes.Equal(earlier, value) || string(value) == "null" && slices.Contains(inheritable, key) {
			return false
		}
		values[key] = value
	}
	return true
}

// isNameByte allows the bytes beyond ASCII of which Japanese font names are
// made, but for the first and the last, which some viewers take for white space.
func isNameByte(c byte) bool { return c >= '!' && c != 0x7f && c != 0x80 && c != 0xff }

// strictName allows an escape only for what may need one.
func (p *parser) strictName() bool {
	p.pos++
	word := p.word()
	length := len(word)
	for i, c := range word {
		if !isNameByte(c) {
			return false
		}
		if c == '#' {
			escaped, ok := decodeHex(word[i+1 : min(i+3, len(word))])
			if !ok || i+2 >= len(word) || escaped[0] == 0 || isAlphanumeric(escaped[0]) {
				return false
			}
			length -= 2
		}
	}
	return length <= strictName
}

func isAlphanumeric(c byte) bool { return c-'0' <= 9 || c|0x20-'a' < 26 }

func (p *parser) strictHex() bool {
	digits := 0
	for p.blanks(); p.more() && unhex(p.b[p.pos]) < 16; p.blanks() {
		p.pos++
		digits++
	}
	return digits%2 == 0 && p.accept(">")
}

// strictLiteral refuses a bare carriage return, which only some readers turn
// into a line feed, and an octal escape beyond a byte.
func (p *parser) strictLiteral() bool {
	for open := 1; p.more(); {
		c := p.b[p.pos]
		p.pos++
		switch c {
		case '(':
			open++
		case ')':
			open--
			if open == 0 {
				return true
			}
		case '\r':
			return false
		case '\\':
			start := p.pos
			p.escape(nil)
			if p.pos-start == 3 && p.b[start] > '3' {
				return false
			}
		}
	}
	return false
}

// strictTable passes a cross-reference table after its keyword, with its trailer (7.5.4).
func (p *parser) strictTable() bool {
	for ok := p.lineEnd(); ok; {
		p.blanks()
		if p.accept("trailer") {
			p.blanks()
			return p.accept("<<") && p.strictDict(0)
		}
		if !isDigits(p.word()) || !p.accept(" ") {
			return false
		}
		start := p.pos
		ok = isDigits(p.word())
		p.pos = start
		count, _ := p.unsigned()
		for ok = ok && p.lineEnd(); ok && count > 0; count-- {
			ok = p.strictRow()
		}
	}
	return false
}

// strictRow passes an entry of exactly twenty bytes.
func (p *parser) strictRow() bool {
	offset, spaced := p.word(), p.accept(" ")
	gen := p.word()
	return len(offset) == 10 && isDigits(offset) && spaced && len(gen) == 5 && isDigits(gen) &&
		(p.accept(" n") || p.accept(" f")) && (p.accept(" \n") || p.accept(" \r") || p.accept("\r\n"))
}
