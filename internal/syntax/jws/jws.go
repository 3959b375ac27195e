// Package jws reads and splices JSON Web Signatures (RFC 7515, RFC 7797) in all
// three serializations. It keeps every byte where it was, and leaves a large
// payload in its file.
package jws

import (
	"bytes"
	"errors"
	"io"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
)

const (
	// MaxSize bounds what is held in memory: the whole file, but for a payload
	// that has no JSON escapes. Each signer at level LT carries its own CRLs, which
	// two layers of base64 make 16/9 of their size.
	MaxSize = 1 << 30
	// MaxSignatures bounds the signatures of a file, counter-signatures included.
	MaxSignatures = 100
)

// ErrNotJWS is a file that does not have the shape of a JWS.
var ErrNotJWS = message.Err("jws.shape")

// ErrInResource is a FHIR resource with a signature element, in which a JWS may lie.
var ErrInResource = message.Err("jws.in-resource")

// Form is a serialization (RFC 7515 7).
type Form string

const (
	General   Form = "general"
	Flattened Form = "flattened"
	Compact   Form = "compact"
)

// Message is a payload with its signatures.
type Message struct {
	Form Form
	// Root is the JSON object, and nil for the compact form.
	Root *Value
	// Payload is as it goes into the signing input, so in base64url unless b64 is
	// false. It is empty if the content is detached.
	Payload    *io.SectionReader
	Signatures []*Signature

	whole span
	// text is where the payload is written; for the compact form, without quotes.
	text span
}

// Signature is one signature of a Message.
type Signature struct {
	// Protected and Encoded are the header and the value as written, in base64url.
	Protected, Encoded []byte
	Header             *Value
	Value              []byte
	Unprotected        *Value
	// Object holds the signature's members, and is nil for the compact form.
	Object *Value
	// Fault says why the signature is not well formed. What could be read is still set.
	Fault error
}

// File reads a JWS. A fault in a single signature is left in that signature.
func (p *Parser) File(r io.ReaderAt, size int64) (*Message, error) {
	l, err := scan(r, size)
	if err != nil {
		return nil, err
	}
	if l.resource && l.signatureObject {
		return nil, ErrInResource
	}
	if !l.isJWS {
		return nil, ErrNotJWS
	}
	gap := l.payload
	if !l.compact && gap.size() < blockSize {
		gap = span{size, size}
	}
	held := size - l.start - gap.size()
	if held > MaxSize {
		return nil, limit.Exceeded("limit.jws-size", MaxSize)
	}
	text := make([]byte, held)
	before := gap.start - l.start
	if err := errors.Join(readAt(r, text[:before], l.start), readAt(r, text[before:], gap.end)); err != nil {
		return nil, err
	}
	m, err := p.held(text, l, gap)
	if err != nil {
		return nil, err
	}
	if l.compact {
		m.whole, m.text = span{l.start, size}, gap
	}
	if l.compact || gap.size() > 0 && m.text == (span{gap.start - 1, gap.end + 1}) {
		m.Payload = io.NewSectionReader(r, gap.start, gap.size())
	}
	return m, nil
}

func (p *Parser) held(text []byte, l layout, gap span) (*Message, error) {
	if l.compact {
		return p.compact(bytes.TrimRight(text, " \t\r\n"))
	}
	if gap.size() == 0 {
		gap = span{}
	}
	root, err := p.parse(text, l.start, gap)
	if err != nil {
		return nil, err
	}
	return p.Nested(root)
}

// Nested reads a JWS that is a JSON value: an object, or a string in the compact form.
func (p *Parser) Nested(v *Value) (m *Message, err error) {
	if v.Kind() == String {
		m, err = p.compact(v.text)
	} else {
		m, err = p.object(v)
	}
	if err != nil {
		return nil, err
	}
	m.whole = span{v.Start, v.End}
	return m, nil
}

func inMemory(b []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(b), 0, int64(len(b)))
}

func (p *Parser) compact(text []byte) (*Message, error) {
	parts := bytes.SplitN(text, []byte("."), 4)
	if len(parts) != 3 {
		return nil, ErrNotJWS
	}
	m := &Message{Form: Compact, Payload: inMemory(parts[1])}
	return m, p.add(m, &Signature{Protected: parts[0], Encoded: parts[2]})
}

func (p *Parser) object(root *Value) (*Message, error) {
	payload, list := root.Get("payload"), root.Get("signatures")
	m := &Message{Form: General, Root: root, Payload: inMemory(payload.Bytes())}
	objects := list.Items()
	switch {
	case root.Kind() != Object:
		return nil, ErrNotJWS
	case payload.Kind() > Null && payload.Kind() != String:
		return nil, message.Err("jws.payload-not-string")
	case list == nil:
		m.Form, objects = Flattened, []*Value{root}
	case len(objects) == 0:
		return nil, message.Err("jws.signatures-not-list")
	case root.Get("signature") != nil || root.Get("protected") != nil || root.Get("header") != nil: // RFC 7515 7.2.2
		return nil, message.Err("jws.forms-mixed")
	}
	if payload != nil {
		m.text = span{payload.Start, payload.End}
	}
	for _, o := range objects {
		s := &Signature{Object: o, Protected: o.Get("protected").Bytes(), Encoded: o.Get("signature").Bytes(), Unprotected: o.Get("header")}
		if err := p.add(m, s); err != nil {
			return nil, err
		}
	}
	return m, nil
}

func (p *Parser) add(m *Message, s *Signature) error {
	p.signatures++
	if p.signatures > MaxSignatures {
		return limit.Exceeded("limit.jws-signatures", MaxSignatures)
	}
	m.Signatures = append(m.Signatures, s)
	s.Fault = p.decode(s)
	if limit.Is(s.Fault) {
		return s.Fault
	}
	return nil
}

func (p *Parser) decode(s *Signature) (err error) {
	s.Header, err = p.Encoded(s.Protected)
	if err != nil {
		return message.Err("jws.in-protected", err)
	}
	s.Value, err = Decode(s.Encoded)
	if err != nil {
		return message.Err("jws.in-value", err)
	}
	kind := s.Unprotected.Kind()
	if kind != Absent && kind != Object {
		return message.Err("jws.unprotected-not-object")
	}
	signed := map[string]bool{}
	for _, m := range s.Header.Members() {
		signed[m.Name] = true
	}
	for _, m := range s.Unprotected.Members() {
		if signed[m.Name] && p.Duplicate == nil { // RFC 7515 7.2.1
			p.Duplicate = &m.Name
		}
	}
	return nil
}

// Encoded reads a JSON object in base64url.
func (p *Parser) Encoded(text []byte) (*Value, error) {
	p.decoded += len(text)
	if p.decoded > MaxSize { // counter-signatures are encoded again at each level
		return nil, limit.Exceeded("limit.jws-encoded", MaxSize)
	}
	decoded, err := Decode(text)
	if err != nil {
		return nil, err
	}
	v, err := p.JSON(bytes.TrimLeft(decoded, " \t\r\n")) // so that offsets count from the start of Raw
	if err == nil && v.kind != Object {
		return nil, message.Err("json.not-object")
	}
	return v, err
}

// Unencoded reports whether the payload goes into the signing input as it is (RFC 7797).
func (s *Signature) Unencoded() bool { return s.Header.Get("b64").Is("false") }
