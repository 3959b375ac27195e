package jws

import (
	"fmt"
	"io"
	"slices"
	"unicode/utf8"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
)

// Edit puts Text in place of the bytes from Start up to End, counted as a Value's are.
type Edit struct {
	Start, End int64
	Text       []byte
}

// Replace returns the edit that puts text in v's place.
func (v *Value) Replace(text []byte) Edit { return Edit{v.Start, v.End, text} }

// Append returns the edit that adds an item to an array, or a member to an object.
func (v *Value) Append(text []byte) Edit {
	if len(v.children) == 0 {
		return Edit{v.Start + 1, v.Start + 1, text}
	}
	end := v.children[len(v.children)-1].End
	return Edit{end, end, append([]byte{','}, text...)}
}

// Members returns the members of a signature in the JSON forms. Both texts are
// base64url, and unprotected is a JSON object or nil.
func Members(protected, unprotected, value []byte) []byte {
	if unprotected != nil {
		unprotected = append([]byte(`,"header":`), unprotected...)
	}
	return fmt.Appendf(nil, `"protected":%s%s,"signature":%s`, AppendString(nil, protected), unprotected, AppendString(nil, value))
}

// AddUnprotected returns the edits that add items, with commas between them, to
// an array in a signature's unprotected header. The compact form, which has no
// such header, becomes the flattened one.
func (m *Message) AddUnprotected(s *Signature, name string, items []byte) ([]Edit, error) {
	member := fmt.Appendf(nil, "%q:[%s]", name, items)
	header := fmt.Appendf(nil, "{%s}", member)
	list := s.Unprotected.Get(name)
	switch {
	case s.Fault != nil:
		return nil, s.Fault
	case m.Form == Compact:
		return m.rewrite(Members(s.Protected, header, s.Encoded))
	case s.Unprotected == nil:
		return []Edit{s.Object.Append(append([]byte(`"header":`), header...))}, nil
	case list == nil:
		return []Edit{s.Unprotected.Append(member)}, nil
	case list.kind == Array:
		return []Edit{list.Append(items)}, nil
	}
	return nil, message.Err("jws.member-not-array", name)
}

// AddSignature returns the edits that add a signature, given by its Members. The
// result has the general form.
func (m *Message) AddSignature(members []byte) ([]Edit, error) {
	if m.Form == General {
		return []Edit{m.Root.Get("signatures").Append(fmt.Appendf(nil, "{%s}", members))}, nil
	}
	s := m.Signatures[0]
	var unprotected, others []byte
	if s.Unprotected != nil {
		unprotected = s.Unprotected.Raw
	}
	for _, v := range m.Root.Members() {
		if !slices.Contains([]string{"payload", "protected", "header", "signature"}, v.Name) {
			others = fmt.Appendf(others, ",%s:%s", AppendString(nil, []byte(v.Name)), v.Raw)
		}
	}
	return m.rewrite(fmt.Appendf(nil, `"signatures":[{%s},{%s}]%s`, Members(s.Protected, unprotected, s.Encoded), members, others))
}

// rewrite returns the edits that leave a JSON object of the payload and the members.
func (m *Message) rewrite(members []byte) ([]Edit, error) {
	around := func(quote string) []Edit {
		return []Edit{
			{m.whole.start, m.text.start, []byte(`{"payload":` + quote)},
			{m.text.end, m.whole.end, fmt.Appendf(nil, "%s,%s}", quote, members)},
		}
	}
	switch {
	case m.Payload.Size() == 0:
		return []Edit{{m.whole.start, m.whole.end, fmt.Appendf(nil, "{%s}", members)}}, nil
	case m.Form != Compact:
		return around(""), nil
	case m.text.size() > 0 && !m.Signatures[0].Unencoded():
		// Anything but base64url could end the string that it is put into.
		return around(`"`), DecodeTo(io.Discard, m.Payload)
	}
	quoted, err := QuotePayload(m.Payload)
	return []Edit{{m.whole.start, m.whole.end, fmt.Appendf(nil, `{"payload":%s,%s}`, quoted, members)}}, err
}

// MaxUnencoded bounds a payload that is written as a JSON string. It leaves room
// within MaxSize for its escapes and for decades of time-stamps.
const MaxUnencoded = 32 << 20

// QuotePayload returns an unencoded payload as a JSON string (RFC 7797 5.3).
func QuotePayload(payload *io.SectionReader) ([]byte, error) {
	tooLarge := limit.Exceeded("limit.jws-unencoded", MaxUnencoded)
	if payload.Size() > MaxUnencoded {
		return nil, tooLarge
	}
	text := make([]byte, payload.Size())
	if err := readAt(payload, text, 0); err != nil {
		return nil, err
	}
	if !utf8.Valid(text) {
		return nil, message.Err("jws.unencoded-not-utf8")
	}
	text = AppendString(nil, text)
	if len(text) > MaxUnencoded {
		return nil, tooLarge
	}
	return text, nil
}
