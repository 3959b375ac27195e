package store

import (
	"fmt"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/japanese"

	"github.com/longsig/longsig/internal/base/normal"
)

// A value's sortable form starts with its kind, so that a range holds values of one kind only.
const (
	dateKind   = "d"
	numberKind = "n"
	textKind   = "t"
	// last sorts after all UTF-8.
	last = "\xff"
	// maxSortable keeps a row within what PostgreSQL can index.
	maxSortable = 512
)

// Readable returns a name that is not UTF-8 as it reads in Shift_JIS, which such names mostly are.
func Readable(name string) string {
	if utf8.ValidString(name) {
		return name
	}
	decoded, _ := japanese.ShiftJIS.NewDecoder().String(name) // it replaces what it cannot decode
	return decoded
}

// fold gives the form in which text is matched.
func fold(text string) []byte { return []byte(normal.Text(Readable(text))) }

// sortable gives bytes that sort as the value does: as a date, as a number, or else as text.
func sortable(value string) string {
	if day, ok := normal.Date(value); ok {
		return dateKind + day
	}
	form := textKind + normal.Text(value)
	decimal, _, ok := normal.Number(value)
	if ok {
		form = numberKind + sortableNumber(decimal)
	}
	return form[:min(len(form), maxSortable)]
}

// sortableNumber writes the sign, the number of digits before the point, and the
// digits. Unlike a float, it is exact for any amount or account number.
func sortableNumber(decimal string) string {
	digits, negative := strings.CutPrefix(decimal, "-")
	whole, fraction, _ := strings.Cut(digits, ".")
	whole = strings.TrimLeft(whole, "0")
	form := fmt.Sprintf("%04d%s%s", len(whole), whole, fraction)
	if !negative {
		return "p" + form
	}
	return "m" + strings.Map(func(digit rune) rune { return '9' - digit + '0' }, form) + "~"
}

// span is the sortable forms from one up to, but not including, another.
type span struct{ from, to string }

// spans returns the forms that stand in a relation to a value.
func spans(op, value string) []span {
	form := sortable(value)
	all := []span{relate(op, form, span{form[:1], form[:1] + last})}
	if form[:1] == dateKind { // 20260401 is kept as a number
		compact := sortable(strings.ReplaceAll(form[1:], "-", ""))
		all = append(all, relate(op, compact, span{sortable("19000101"), sortable("22000101")}))
	}
	return all
}

// relate returns the part of within that stands in a relation to form.
func relate(op, form string, within span) span {
	next := form + "\x00"
	related := map[string]span{"=": {form, next}, "<": {"", form}, "<=": {"", next}, ">": {next, last}, ">=": {form, last}}
	return within.intersect(related[op])
}

func (s span) intersect(t span) span { return span{max(s.from, t.from), min(s.to, t.to)} }

func intersectAll(a, b []span) (both []span) {
	for _, s := range a {
		for _, t := range b {
			common := s.intersect(t)
			if common.from < common.to {
				both = append(both, common)
			}
		}
	}
	return both
}

// glob is a pattern for paths, element by element. It also matches all that lies
// below a folder that it matches. Without a slash it matches at any depth.
type glob []string

func parseGlob(pattern string) (glob, error) {
	pattern = strings.TrimPrefix(strings.ReplaceAll(string(fold(pattern)), `\`, "/"), "./")
	if !strings.Contains(strings.TrimSuffix(pattern, "/"), "/") {
		pattern = "**/" + pattern
	}
	g := glob(slices.DeleteFunc(strings.Split(pattern, "/"), func(element string) bool { return element == "" }))
	for _, element := range g {
		if _, err := path.Match(element, ""); err != nil {
			return nil, err
		}
	}
	return g, nil
}

func (g glob) matches(folded string) bool {
	elements := strings.Split(folded, "/")
	// reached[i] says that the pattern so far matches the first i elements.
	reached := make([]bool, len(elements)+1)
	reached[0] = true
	for _, pattern := range g {
		next := make([]bool, len(reached))
		for i := range next {
			if pattern == "**" {
				next[i] = reached[i] || i > 0 && next[i-1]
			} else if i > 0 && reached[i-1] {
				matched, _ := path.Match(pattern, elements[i-1])
				next[i] = matched || pattern == elements[i-1] // a name may itself hold brackets
			}
		}
		reached = next
	}
	return slices.Contains(reached, true)
}

// literal returns the longest text that every matching path holds.
func (g glob) literal() (longest string) {
	for _, element := range g {
		element, _, _ = strings.Cut(element, "[")
		for _, part := range strings.FieldsFunc(element, func(r rune) bool { return r == '*' || r == '?' }) {
			if len(part) > len(longest) {
				longest = part
			}
		}
	}
	return longest
}
