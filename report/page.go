package report

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/plain"
)

const (
	labelWidth = 16
	// maxListed keeps a manifest of thousands of files from burying the verdict.
	maxListed = 12
)

// page lays text out as labelled lines. Everything on it goes through plain.Line.
type page struct {
	Language
	text   strings.Builder
	indent int
}

func (p *page) line(format string, args ...any) {
	p.text.WriteString(strings.TrimRight(strings.Repeat(" ", p.indent)+plain.Line(fmt.Sprintf(format, args...)), " "))
	p.text.WriteByte('\n')
}

// field writes the values one to a line, with the label beside the first.
func (p *page) field(label string, values ...string) {
	for _, value := range values {
		if value != "" {
			p.line("%s%s", pad(label, labelWidth), value)
			label = ""
		}
	}
}

func (p *page) nested(write func()) {
	p.indent += 2
	write()
	p.indent -= 2
}

func (p *page) writeTo(w io.Writer) error {
	_, err := io.WriteString(w, p.text.String())
	return err
}

// pad fills a label to a number of columns, of which a Japanese character takes two.
func pad(label string, columns int) string {
	for _, r := range label {
		if columns--; r >= 0x2e80 {
			columns--
		}
	}
	return label + strings.Repeat(" ", max(columns, 1))
}

func moment(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format("2006-01-02 15:04:05 UTC")
}

func day(t time.Time) string { return t.UTC().Format(time.DateOnly) }

// holder names a certificate's subject, with any Japanese name and roles.
func holder(c *Certificate) string {
	name := c.Name
	if c.LocalName != "" && c.LocalName != name {
		name += " (" + c.LocalName + ")"
	}
	return strings.Join(append([]string{name}, c.HCRoles...), ", ")
}

func (p *page) findings(findings []Finding) {
	for _, f := range findings {
		p.field(p.severity(f.Severity), f.In(p.Language)+" ["+f.Code+"]")
	}
}

func (p *page) claims(claims map[string][]string) {
	for _, name := range slices.Sorted(maps.Keys(claims)) {
		p.field(p.claim(name), claims[name]...)
	}
}

func level(name string, details ...string) string {
	if details = slices.DeleteFunc(details, func(s string) bool { return s == "" }); len(details) > 0 {
		name += " (" + strings.Join(details, ", ") + ")"
	}
	return name
}
