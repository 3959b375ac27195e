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
func (v *Value) AppendCanonical(b []byte) []byte { return v.appendCompact(b, true) }

// AppendCompact is like AppendCanonical, but leaves members in their order.
func (v *Value) AppendCompact(b []byte) []byte { return v.appendCompact(b, false) }

func (v *Value) appendCompact(b []byte, sorted bool) []byte {
	switch v.kind {
	case String:
		return AppendString(b, v.text)
	case Number:
		return appendNumber(b, v.Raw)
	case Null, Bool:
		return append(b, v.Raw...)
	}
	children := v.children
	if sorted && v.kind == Object {
		children = byName(children)
	}
	b = append(b, v.Raw[0])
	for i, child := range children {
		if i > 0 {
			b = append(b, ',')
		}
		if v.kind == Object {
			b = append(AppendString(b, []byte(child.Name)), ':')
		}
		b = child.appendCompact(b, sorted)
	}
	return append(b, v.Raw[len(v.Raw)-1])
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
