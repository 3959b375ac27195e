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
	var room [256]byte
	return string(r.appendText(room[:0], t))
}

func (r Reader) appendText(b []byte, t Text) []byte {
	if t.IsZero() {
		return b
	}
	template, found := r.Template(t.Key)
	if !found {
		return fmt.Append(b, t.Key, t.Args)
	}
	if t.Key == listKey {
		for i, arg := range t.Args {
			if i > 0 {
				b = append(b, template...)
			}
			b = r.appendArg(b, arg, "")
		}
		return b
	}
	for {
		before, rest, found := strings.Cut(template, "{")
		b = append(b, before...)
		if !found {
			return b
		}
		inside, after, closed := strings.Cut(rest, "}")
		n, form := splitPlaceholder(inside)
		if closed && n >= 1 && n <= len(t.Args) {
			b, template = r.appendArg(b, t.Args[n-1], form), after
		} else {
			b, template = append(b, '{'), rest
		}
	}
}

// splitPlaceholder parts the number from the form. The number is 0 if there is none.
func splitPlaceholder(inside string) (n int, form string) {
	i := strings.IndexAny(inside, ":?")
	if i >= 0 {
		inside, form = inside[:i], inside[i:]
	}
	n, _ = strconv.Atoi(inside)
	return n, form
}

func (r Reader) appendArg(b []byte, arg any, form string) []byte {
	if choice, ok := strings.CutPrefix(form, "?"); ok {
		one, many, _ := strings.Cut(choice, "|")
		if fmt.Sprint(arg) == "1" {
			return append(b, one...)
		}
		return append(b, many...)
	}
	switch v := arg.(type) {
	case Text:
		if form == "" {
			return r.appendText(b, v)
		}
		arg = v.For(r)
	case Source:
		return r.appendArg(b, v.Message(), form)
	case error:
		arg = r.Explain(v)
	case time.Time:
		return v.In(cmp.Or(r.Zone, time.UTC)).AppendFormat(b, r.layout(form == ":date"))
	}
	if form == "" {
		return fmt.Append(b, arg)
	}
	return fmt.Appendf(b, "%"+form[1:], arg)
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
