package conformance

import (
	"slices"
	"strings"
)

// testCase is an ability, which a verifier has if it gets all of some items right.
// The catalogue describes each under its name.
type testCase struct{ name, items string }

// testCases follows 2.13 to 2.19. The report gives OFF-T-OP-10 the heading OFF-T-OP-11.
var testCases = []testCase{
	{"OFF-T-1", "10001"},
	{"OFF-T-2", "10001 10002"},
	{"OFF-T-3", "10001 10003"},
	{"OFF-T-4", "10001 10002 10003"},
	{"OFF-T-5", "10001 10003 10004 10005"},
	{"OFF-T-6", "10001 10006"},
	{"OFF-T-7", "10001 10007"},
	{"OFF-T-8", "10001 10008"},
	{"OFF-T-9", "10001 10009"},
	{"OFF-T-10", "10010"},
	{"OFF-T-OP-1", "10001 20001"},
	{"OFF-T-OP-2", "10001 20002"},
	{"OFF-T-OP-3", "10001 20003"},
	{"OFF-T-OP-4", "10001 20004"},
	{"OFF-T-OP-5", "10001 20005"},
	{"OFF-T-OP-6", "10001 20006"},
	{"OFF-T-OP-7", "10001 20007 20008"},
	{"OFF-T-OP-8", "10001 20007 20009"},
	{"OFF-T-OP-9", "10001 20007 20010"},
	{"OFF-T-OP-10", "10001 20007 20011"},
	{"OFF-C-OP-1", "40001"},
	{"OFF-C-OP-2", "40001 40002"},
	{"OFF-X-1", "50001"},
	{"OFF-X-2", "50002"},
	{"OFF-X-OP-1", "50001 60001"},
	{"OFF-A-1", "70001"},
	{"OFF-A-2", "70002"},
	{"OFF-A-OP-1", "80001"},
	{"OFF-A-OP-2", "80002"},
}

// among returns the case's trials in a format, or nil if the format lacks one of its items.
func (c testCase) among(trials []*trial, format string) (own []*trial) {
	numbers := strings.Fields(c.items)
	if format == formatXAdES && c.name == "OFF-T-5" { // XAdES 2.6.5
		numbers = append(numbers, "10002")
	}
	for _, number := range numbers {
		i := slices.IndexFunc(trials, func(t *trial) bool { return t.format == format && t.id == number })
		if i < 0 {
			return nil
		}
		own = append(own, trials[i])
	}
	return own
}

// column is the case's place in the report's verdict (part 1, 2.5), or "" for
// an optional case that has none. ES-C and v1.5.1 have only optional ones.
func (c testCase) column() string {
	letter, optional := c.name[4:5], strings.Contains(c.name, "-OP-")
	switch {
	case letter == "A" && optional:
		return "ES-A 1.5.1"
	case letter == "C", !optional:
		return "ES-" + letter
	}
	return ""
}

var columns = []string{"ES-T", "ES-C", "ES-X", "ES-A", "ES-A 1.5.1"}
