package message

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// For words the message for a reader. The placeholders count from 1:
//
//	{1}             the argument; a time is in RFC 3339
//	{1:q}           the same under a verb of package fmt, such as q, x or .1f
//	{1:date}        the day of a time
//	{1?file|files}  the first word if the argument is 1, and otherwise the second
func (t Text) For(r Reader) string {
	if t.IsZero() {
		return ""
	}
	if t.Key == pairKey {
		return t.pair(r)
	}
	template, found := r.Template(t.Key)
	if !found {
		return fmt.Sprint(t.Key, t.Args)
	}
	if t.Key == listKey {
		items := make([]string, len(t.Args))
		for i, arg := range t.Args {
			items[i] = r.word(arg, "")
		}
		return strings.Join(items, template)
	}
	var b strings.Builder
	for {
		before, rest, found := strings.Cut(template, "{")
		b.WriteString(before)
		if !found {
			return b.String()
		}
		inside, after, closed := strings.Cut(rest, "}")
		n, form := splitPlaceholder(inside)
		if !closed || n < 1 || n > len(t.Args) {
			b.WriteByte('{')
			template = rest
			continue
		}
		b.WriteString(r.word(t.Args[n-1], form))
		template = after
	}
}

// splitPlaceholder parts the number from the form. The number is 0 if there is none.
func splitPlaceholder(inside string) (n int, form string) {
	if i := strings.IndexAny(inside, ":?"); i >= 0 {
		inside, form = inside[:i], inside[i:]
	}
	n, _ = strconv.Atoi(inside)
	return n, form
}

func (r Reader) word(arg any, form string) string {
	if choice, ok := strings.CutPrefix(form, "?"); ok {
		one, many, _ := strings.Cut(choice, "|")
		if fmt.Sprint(arg) == "1" {
			return one
		}
		return many
	}
	verb := cmp.Or(strings.TrimPrefix(form, ":"), "v")
	switch v := arg.(type) {
	case Text:
		arg = v.For(r)
	case Source:
		arg = v.Message().For(r)
	case error:
		arg = r.Explain(v)
	case time.Time:
		return v.In(cmp.Or(r.Zone, time.UTC)).Format(r.layout(verb == "date"))
	}
	return fmt.Sprintf("%"+verb, arg)
}

// layout is how the reader sees a time: as the language writes it on the page, and otherwise in RFC 3339.
func (r Reader) layout(dayOnly bool) string {
	switch {
	case r.Face == Page && dayOnly:
		return r.Say("page-layout.day")
	case r.Face == Page:
		return r.Say("page-layout.moment")
	case dayOnly:
		return time.DateOnly
	}
	return time.RFC3339
}
