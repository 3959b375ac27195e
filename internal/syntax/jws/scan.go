package jws

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"io"
)

// blockSize is a multiple of 4, so that blocks of base64 decode apart.
const blockSize = 64 << 10

// span is a range of bytes in a file.
type span struct{ start, end int64 }

func (s span) size() int64 { return s.end - s.start }

// layout is what one pass over a file finds, without holding any of it.
type layout struct {
	isJWS, compact bool
	// resource says that it is a FHIR resource, and signatureObject that its signature is an object.
	resource, signatureObject bool
	start                     int64 // after any byte-order mark and white space
	// payload is its text, without quotes. It is empty if that has escapes.
	payload span
}

type scanner struct {
	*bufio.Reader
	at  int64
	err error
}

func scan(r io.ReaderAt, size int64) (l layout, err error) {
	s := &scanner{Reader: bufio.NewReaderSize(io.NewSectionReader(r, 0, size), int(min(size, blockSize)))}
	head, _ := s.Peek(3)
	if string(head) == "\xef\xbb\xbf" { // RFC 8259 8.1 lets a reader ignore it
		s.skip(3)
	}
	for block := s.block(); len(block) > 0 && isSpace(block[0]); block = s.block() {
		s.skip(1)
	}
	l.start = s.at
	head, _ = s.Peek(4)
	if len(head) == 4 && head[0] == '{' {
		s.object(&l)
	} else if len(head) == 4 && startsObject(head) {
		s.compact(&l)
	}
	if s.err == io.EOF {
		return l, nil
	}
	return l, s.err
}

// startsObject reports whether base64url text decodes to the start of a JSON object.
func startsObject(text []byte) bool {
	b, _ := base64.RawURLEncoding.AppendDecode(nil, text[:3])
	return len(b) == 2 && b[0] == '{' && (b[1] == '"' || b[1] == '}' || isSpace(b[1]))
}

// block returns some of what comes next, and nothing at the end.
func (s *scanner) block() []byte {
	if s.Buffered() == 0 && s.err == nil {
		_, s.err = s.Peek(1)
	}
	b, _ := s.Peek(s.Buffered())
	return b
}

func (s *scanner) skip(n int) {
	n, _ = s.Discard(n)
	s.at += int64(n)
}

// past moves behind the next c, and reports whether there was one.
func (s *scanner) past(c byte) bool {
	for block := s.block(); len(block) > 0; block = s.block() {
		i := bytes.IndexByte(block, c)
		if i >= 0 {
			s.skip(i + 1)
			return true
		}
		s.skip(len(block))
	}
	return false
}

func (s *scanner) compact(l *layout) {
	for block := s.block(); len(block) > 0; block = s.block() {
		rest := bytes.TrimLeft(block, "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_=")
		s.skip(len(block) - len(rest))
		if len(rest) == 0 {
			continue
		}
		start := s.at + 1
		if rest[0] == '.' && s.past('.') && s.past('.') {
			l.payload = span{start, s.at - 1}
			l.isJWS, l.compact = !s.past('.'), true
		}
		return
	}
}

// object looks for the members of a JWS. It does not check the syntax: the
// parser does, on everything but the payload's text.
func (s *scanner) object(l *layout) {
	var depth int
	var last, member, top string // the latest string, and the names whose value is being read
	var protected, signature bool
	for block := s.block(); len(block) > 0; block = s.block() {
		c := block[0]
		s.skip(1)
		switch c {
		case '{', '[':
			l.signatureObject = l.signatureObject || depth == 1 && member == "signature" && c == '{'
			depth, member = depth+1, ""
		case '}', ']':
			depth, member = depth-1, ""
			if depth == 0 {
				return
			}
		case ',':
			member = ""
		case ':':
			member = last
			if depth == 1 {
				top = last
			}
		case '"':
			start := s.at
			var escaped bool
			last, escaped = s.string()
			l.resource = l.resource || depth == 1 && member == "resourceType"
			if depth == 1 && member == "payload" && !escaped && s.err == nil {
				l.payload = span{start, s.at - 1}
			}
			if depth == 1 || depth == 3 && top == "signatures" {
				protected, signature = protected || member == "protected", signature || member == "signature"
				l.isJWS = protected && signature
			}
		}
	}
}

// string moves behind the closing quote. It returns the text if that is short.
func (s *scanner) string() (short string, escaped bool) {
	const longestName = len("resourceType")
	head, _ := s.Peek(longestName + 1)
	if bytes.IndexByte(head, '"') >= 0 {
		short = string(head[:bytes.IndexByte(head, '"')])
	}
	for block := s.block(); len(block) > 0; block = s.block() {
		block = block[:min(len(block), 512)] // so that a run of escapes is not searched again and again
		quote := bytes.IndexByte(block, '"')
		if quote >= 0 {
			block = block[:quote]
		}
		i := bytes.IndexByte(block, '\\')
		if i >= 0 {
			s.skip(i + 2)
			escaped = true
			continue
		}
		s.skip(len(block))
		if quote >= 0 {
			s.skip(1)
			break
		}
	}
	return short, escaped
}
