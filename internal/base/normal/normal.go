// Package normal gives the one form under which text, numbers and dates are
// compared, however a person or a spreadsheet wrote them.
//
// What could be read in two ways, such as 01/02/2026, is neither a date nor a
// number, and stays text.
package normal

import (
	"regexp"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// Text folds width, case and Unicode form, and makes each run of spaces one.
func Text(s string) string {
	if isASCII(s) {
		s = strings.ToLower(s)
	} else {
		s = norm.NFKC.String(cases.Fold().String(norm.NFKC.String(strings.Map(unify, s))))
	}
	return strings.Join(strings.Fields(s), " ")
}

func isASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r >= 0x80 })
}

// unify joins the characters that one Shift_JIS code becomes on different
// systems, and drops those that are not seen.
func unify(r rune) rune {
	switch {
	case r == '\u2212' || r >= '\u2010' && r <= '\u2015': // the minus sign, hyphens and dashes
		return '-'
	case r == '\u301c': // the wave dash
		return '~'
	case r == '\ufeff' || r == '\u200b':
		return -1
	case r >= '\ufe00' && r <= '\ufe0f' || r >= '\U000e0100' && r <= '\U000e01ef': // variation selectors
		return -1
	}
	return r
}

// pattern compiles on first use, which spares every start of the program.
func pattern(expr string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expr) })
}

// The yen sign of Shift_JIS is read as a backslash.
var (
	amount = pattern(`^([-+▲△]?) ?(?:[¥\\$€£]|jpy|usd|eur)? ?(-?)([\d.][\d.,' ]*?)(e[-+]\d{1,2})? ?(?:円|[€£$]|jpy|usd|eur)?(-?)$`)
	// The point is the decimal sign, unless the comma can be nothing else.
	withPoint = pattern(`^(?:\d*|[1-9]\d{0,2}(?:(?:,\d{3})+|(?: \d{3})+|(?:'\d{3})+))(?:\.\d+)?$`)
	withComma = pattern(`^(?:\d+,\d{1,2}|(?:0|\d{4,}),\d+|[1-9]\d{0,2}(?:(?:\.\d{3})+|(?: \d{3})+),\d+|[1-9]\d{0,2}(?:\.\d{3}){2,})$`)
)

// Number reads an amount: 1200, 1,200.50, 1.200,50, ¥1,200-, １２００円, and for
// negative ones -5, ▲5 or (5). The canonical form is a plain decimal without
// needless zeros, and is exact where value is rounded.
func Number(s string) (canonical string, value float64, ok bool) {
	if !hasDigit(s) {
		return "", 0, false
	}
	s = Text(s)
	negative := strings.HasPrefix(s, "(") && strings.HasSuffix(s, ")")
	if negative {
		s = s[1 : len(s)-1]
	}
	parts := amount().FindStringSubmatch(s)
	if parts == nil {
		return "", 0, false
	}
	sign, digits, exponent, closed := parts[1]+parts[2], parts[3], parts[4], parts[5] != ""
	// A dash after an amount in yen closes it; elsewhere it could be a minus.
	if closed && !strings.ContainsAny(s, `¥\円`) || parts[1] != "" && parts[2] != "" || negative && sign != "" {
		return "", 0, false
	}
	canonical, ok = decimal(digits)
	if !ok {
		return "", 0, false
	}
	if (negative || sign != "" && sign != "+") && canonical != "0" {
		canonical = "-" + canonical
	}
	value, err := strconv.ParseFloat(canonical+exponent, 64)
	if exponent != "" {
		canonical = strconv.FormatFloat(value, 'f', -1, 64)
	}
	return canonical, value, err == nil
}

func hasDigit(s string) bool {
	return strings.ContainsFunc(s, func(r rune) bool { return r >= '0' && r <= '9' || r >= '０' && r <= '９' })
}

// decimal removes the grouping and the zeros that say nothing.
func decimal(digits string) (string, bool) {
	sign := "."
	if !withPoint().MatchString(digits) {
		if !withComma().MatchString(digits) {
			return "", false
		}
		sign = ","
	}
	whole, fraction, _ := strings.Cut(digits, sign)
	whole = strings.TrimLeft(strings.Map(func(r rune) rune {
		if r < '0' || r > '9' {
			return -1
		}
		return r
	}, whole), "0")
	if whole == "" {
		whole = "0"
	}
	return strings.TrimSuffix(whole+"."+strings.TrimRight(fraction, "0"), "."), true
}
