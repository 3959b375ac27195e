package jws

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"
)

// AppendCanonical appends v in the canonical form of RFC 8785.
func (v *Value) AppendCanonical(b []byte) []byte { return Canonical{}.Append(b, v) }

// AppendCompact is like AppendCanonical, but leaves members in their order.
func (v *Value) AppendCompact(b []byte) []byte { return Canonical{unsorted: true}.Append(b, v) }

// Canonical writes the form of RFC 8785, or one that departs from it.
type Canonical struct {
	// LiteralNumbers leaves numbers as they are written. RFC 8785 takes them
	// for binary floating point, to which 1.50 and 1.5 are the same.
	LiteralNumbers bool
	// Omit, if set, says which members of an object are left out.
	Omit func(object, member *Value) bool

	unsorted bool
}

// Append appends v.
func (c Canonical) Append(b []byte, v *Value) []byte {
	switch {
	case v.kind == String:
		return AppendString(b, v.text)
	case v.kind == Number && !c.LiteralNumbers:
		return appendNumber(b, v.Raw)
	case v.kind != Array && v.kind != Object:
		return append(b, v.Raw...)
	}
	b = append(b, v.Raw[0])
	for i, child := range c.children(v) {
		if i > 0 {
			b = append(b, ',')
		}
		if v.kind == Object {
			b = append(AppendString(b, []byte(child.Name)), ':')
		}
		b = c.Append(b, child)
	}
	return append(b, v.Raw[len(v.Raw)-1])
}

func (c Canonical) children(v *Value) []*Value {
	if v.kind == Array || c.unsorted {
		return v.children
	}
	return slices.DeleteFunc(byName(v.children), func(member *Value) bool { return c.Omit != nil && c.Omit(v, member) })
}

// byName sorts by UTF-16 code units (RFC 8785 3.2.3).
func byName(members []*Value) []*Value {
	keys := make(map[*Value][]uint16, len(members))
	for _, m := range members {
		keys[m] = utf16.Encode([]rune(m.Name))
	}
	return slices.SortedStableFunc(slices.Values(members), func(a, b *Value) int { return slices.Compare(keys[a], keys[b]) })
}

// appendNumber writes as ECMAScript does, which encoding/json follows but for -0.
func appendNumber(b, raw []byte) []byte {
	n, err := strconv.ParseFloat(string(raw), 64)
	if err != nil { // out of range, so it has no canonical form
		return append(b, raw...)
	}
	if n == 0 {
		return append(b, '0')
	}
	text, _ := json.Marshal(n) // n is finite
	return append(b, text...)
}

// AppendString appends UTF-8 text as a JSON string, with the fewest escapes.
func AppendString(b, text []byte) []byte {
	b = append(slices.Grow(b, len(text)+2), '"')
	for _, c := range text {
		if c >= ' ' && c != '"' && c != '\\' {
			b = append(b, c)
			continue
		}
		i := strings.IndexByte(escapedBytes, c)
		if i >= 0 {
			b = append(b, '\\', escapeLetters[i])
		} else {
			b = fmt.Appendf(b, `\u%04x`, c)
		}
	}
	return append(b, '"')
}
