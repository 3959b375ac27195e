package normal

import (
	"strconv"
	"strings"
	"time"
)

const timeOfDay = `(?: ?\([日月火水木金土]\))?(?:[ t]\d{1,2}:\d{2}(?::\d{2}(?:\.\d+)?)?(?: ?[ap]m)?(?: ?(?:z|[-+]\d{2}:?\d{2}))?)?$`

var (
	yearFirst = pattern(`^(明治|大正|昭和|平成|令和|[mtshr])? ?(\d{1,4}|元) ?[-/.年] ?(\d{1,2}) ?[-/.月] ?(\d{1,2}) ?日?` + timeOfDay)
	yearLast  = pattern(`^(\d{1,2})([-/.])(\d{1,2})[-/.](\d{4})` + timeOfDay)
	shortYear = pattern(`^(\d{1,2})/(\d{1,2})/\d{1,2}` + timeOfDay)
	dayFirst  = pattern(`^(\d{1,2})[- ]([a-z]{3,9})[-, ]+(\d{4})` + timeOfDay)
	nameFirst = pattern(`^([a-z]{3,9})\.? (\d{1,2}),? (\d{4})` + timeOfDay)
)

// eras holds the year before the first of each Japanese era, by name and by letter.
var eras = map[string]int{
	"明治": 1867, "m": 1867, "大正": 1911, "t": 1911, "昭和": 1925, "s": 1925, "平成": 1988, "h": 1988, "令和": 2018, "r": 2018,
}

// Date reads a day, and returns it as 2006-01-02: 2026/4/1, 2026年4月1日,
// 令和8年4月1日, R8.4.1, 1 Apr 2026, 1.4.2026, or 25/4/2026 where only one number
// can be the month. A time of day may follow, and is dropped.
func Date(s string) (day string, ok bool) {
	if len(s) < len("r8.4.1") || !hasDigit(s) {
		return "", false
	}
	s = Text(s)
	m := yearFirst().FindStringSubmatch(s)
	if m != nil && (m[1] != "") == (len(m[2]) < 4) {
		year := eras[m[1]] + number(strings.Replace(m[2], "元", "1", 1))
		return date(year, number(m[3]), number(m[4]))
	}
	m = yearLast().FindStringSubmatch(s)
	if m != nil {
		first, second, year := number(m[1]), number(m[3]), number(m[4])
		switch {
		case m[2] == "." || first > 12 || first == second: // nobody who writes points puts the month first
			return date(year, second, first)
		case second > 12:
			return date(year, first, second)
		}
	}
	m = dayFirst().FindStringSubmatch(s)
	if m != nil {
		return date(number(m[3]), month(m[2]), number(m[1]))
	}
	m = nameFirst().FindStringSubmatch(s)
	if m != nil {
		return date(number(m[3]), month(m[1]), number(m[2]))
	}
	return "", false
}

// AmbiguousDate reports whether s looks like a date that does not show which
// number is the month or the year, as 1/4/2026 and 26/4/1 do not.
func AmbiguousDate(s string) bool {
	if !strings.ContainsAny(s, "/／-") {
		return false
	}
	s = Text(s)
	m := shortYear().FindStringSubmatch(s)
	if m != nil {
		return min(number(m[1]), number(m[2])) <= 12
	}
	m = yearLast().FindStringSubmatch(s)
	if m == nil {
		return false
	}
	_, plain := Date(s)
	_, possible := date(number(m[4]), number(m[1]), number(m[3]))
	return possible && !plain
}

func number(digits string) int {
	n, _ := strconv.Atoi(digits) // the patterns let only digits through
	return n
}

// month is 0 for a word that does not begin an English month's name.
func month(name string) int {
	for m := time.January; m <= time.December; m++ {
		if strings.HasPrefix(strings.ToLower(m.String()), name) {
			return int(m)
		}
	}
	return 0
}

func date(year, month, day int) (string, bool) {
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	if year < 1000 || int(t.Month()) != month || t.Day() != day {
		return "", false
	}
	return t.Format(time.DateOnly), true
}
