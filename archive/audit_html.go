package archive

import (
	"bufio"
	"cmp"
	"io"
	"slices"
	"time"

	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"

	"github.com/longsig/longsig/internal/render/html"
	"github.com/longsig/longsig/report"
)

// WriteHTML writes the report as one page that needs nothing else, with what does not pass first.
func (a *Audit) WriteHTML(w io.Writer) error {
	l := html.Reader{Reader: a.reader}
	rows := slices.Clone(a.rows)
	slices.SortStableFunc(rows, func(x, y auditRow) int { return y.gravity() - x.gravity() })
	var counts [4]int
	var judged time.Time
	for _, row := range rows {
		counts[row.gravity()]++
		if row.judged.After(judged) {
			judged = row.judged
		}
	}
	keys := a.sortedKeys()
	// One row is built at a time, as there can be any number.
	body := g.NodeFunc(func(w io.Writer) (err error) {
		for _, row := range rows {
			err = cmp.Or(err, row.markup(l, keys).Render(w))
		}
		return err
	})
	headings := []g.Node{l.Text("audit.document"), l.Text("audit.result"), l.Text("audit.signers"), l.Text("audit.proof")}
	page := l.Document(
		g.Group{
			h.Meta(h.Name("generator"), h.Content("longsig")),
			h.Meta(g.Attr("http-equiv", "Content-Security-Policy"), h.Content("default-src 'none'; style-src "+html.StyleSource())),
			html.Viewport(), h.TitleEl(l.Text("audit.title")), html.Style(),
		},
		h.Main(h.H1(l.Text("audit.title")), h.Section(h.Class("summary"),
			h.Dl(h.Class("facts"),
				html.Fact(l.Text("audit.selection"), html.Text(a.selection.For(a.reader))),
				g.If(!judged.IsZero(), html.Fact(l.Text("audit.judged"), html.Text(l.Moment(judged)))),
				html.Fact(l.Text("audit.result"), l.Text("audit.tally", len(rows), counts[0], counts[3], counts[1], counts[2])),
			),
			html.Table(headings, body),
			h.P(h.Class("small"), l.Text("audit.meaning")),
		)),
	)
	buffered := bufio.NewWriter(w)
	return cmp.Or(page.Render(buffered), buffered.Flush())
}

// gravity orders the verdicts, mildest first.
func (row auditRow) gravity() int {
	return slices.Index([]report.Indication{report.TotalPassed, report.Indeterminate, "", report.TotalFailed}, row.indication)
}

func (row auditRow) markup(l html.Reader, keys []string) g.Node {
	lines := func(texts []string, attributes ...g.Node) g.Node {
		return g.Map(texts, func(s string) g.Node { return h.Div(g.Group(attributes), html.Text(s)) })
	}
	var meta []string
	for _, key := range keys {
		value := row.value(key)
		if value != "" {
			meta = append(meta, key+": "+value)
		}
	}
	class := [...]string{"valid", "unknown", "unread", "invalid"}[row.gravity()]
	small := h.Class("small")
	return g.Group{h.Tr(h.Data("indication", string(row.indication)), h.Data("id", row.id),
		h.Td(h.B(html.Text(row.path)), lines(meta), h.Div(small, h.Code(html.Text(row.id[:16])))),
		h.Td(h.Class(class), html.Badge(class, l.Text(row.verdict())), lines(row.findings, small)),
		h.Td(lines(row.signers)),
		h.Td(
			g.If(!row.proven.IsZero(), h.Div(html.Text(l.Moment(row.proven)))), lines(row.authorities, small),
			g.If(!row.renewBy.IsZero(), h.Div(small, l.Text("audit.renew-by", l.Day(row.renewBy)))),
		),
	), g.Text("\n")}
}
