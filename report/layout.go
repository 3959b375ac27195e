package report

import (
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"golang.org/x/text/width"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/plain"
)

const (
	labelWidth = 16
	// timeWidth has room for a time, its zone and a gap.
	timeWidth = 25
	// maxListed keeps a manifest of thousands of files from burying the verdict.
	maxListed = 12
)

// layout sets text out as labelled lines. Everything in it goes through plain.Line.
type layout struct {
	message.Reader
	text   strings.Builder
	indent int
}

// newLayout gives times in UTC in English, as scripts expect, and otherwise in the local zone.
func newLayout(lang Language) *layout {
	p := &layout{Reader: message.Reader{Language: string(lang), Zone: time.UTC}}
	if slices.Contains(message.Languages()[1:], p.Language) {
		p.Zone = time.Local
	}
	return p
}

func (p *layout) line(text string) {
	p.text.WriteString(strings.TrimRight(strings.Repeat(" ", p.indent)+plain.Line(text), " "))
	p.text.WriteByte('\n')
}

// field writes the values one to a line, with the label under key beside the first.
func (p *layout) field(key string, values ...string) { p.labelled(p.Say(key), values...) }

func (p *layout) labelled(label string, values ...string) {
	for _, value := range values {
		if value != "" {
			p.line(pad(label, labelWidth) + value)
			label = ""
		}
	}
}

func (p *layout) nested(write func()) {
	p.indent += 2
	write()
	p.indent -= 2
}

func (p *layout) writeTo(w io.Writer) error {
	_, err := io.WriteString(w, p.text.String())
	return err
}

// pad fills a label to a number of columns, of which a wide character takes two.
func pad(label string, columns int) string {
	for _, r := range label {
		columns--
		kind := width.LookupRune(r).Kind()
		if kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
			columns--
		}
	}
	return label + strings.Repeat(" ", max(columns, 1))
}

func (p *layout) moment(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.In(p.Zone).Format(p.Say("layout.text-moment"))
}

func (p *layout) day(t time.Time) string {
	return t.In(p.Zone).Format(p.Say("layout.text-day"))
}

// term looks a value of the report up under key, and leaves one that the catalogue lacks as it is.
func (p *layout) term(key, value string) string {
	if text, found := p.Template(key + value); found {
		return text
	}
	return value
}

func (p *layout) verdict(i Indication) string {
	switch i {
	case TotalPassed, Passed:
		return p.Say("text.valid")
	case TotalFailed, Failed:
		return p.Say("text.not-valid")
	}
	return p.Say("text.cannot-be-confirmed")
}

func (p *layout) timestampKind(kind string) string {
	return p.Say("text.timestamp-of-kind", p.term("timestamp-kind.", kind))
}

// holder names a certificate's subject, with any Japanese name and roles.
func holder(c *Certificate) string {
	name := c.Name
	if c.LocalName != "" && c.LocalName != name {
		name += " (" + c.LocalName + ")"
	}
	return strings.Join(append([]string{name}, c.HCRoles...), ", ")
}

func (p *layout) findings(findings []Finding) {
	for _, f := range findings {
		p.labelled(p.term("severity.", f.Severity), f.In(Language(p.Language))+" ["+f.Code+"]")
	}
}

func (p *layout) claims(claims map[string][]string) {
	for _, name := range slices.Sorted(maps.Keys(claims)) {
		p.labelled(p.term("text.claim.", name), claims[name]...)
	}
}

// withDetails puts the details that are not empty in brackets after a name.
func withDetails(name string, details ...string) string {
	details = slices.DeleteFunc(details, func(s string) bool { return s == "" })
	if len(details) == 0 {
		return name
	}
	return name + " (" + strings.Join(details, ", ") + ")"
}
