package html

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"

	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"

	"github.com/longsig/longsig/report"
)

// standalone is a document that needs nothing else, and may load nothing else.
func (l Reader) standalone(title string, content ...g.Node) g.Node {
	return l.Document(
		g.Group{
			h.Meta(h.Name("generator"), h.Content("longsig")),
			h.Meta(g.Attr("http-equiv", "Content-Security-Policy"), h.Content("default-src 'none'; style-src "+StyleSource())),
			Viewport(),
			h.TitleEl(Text(title+" – "), l.Text("html.verification-report")),
			Style(),
		},
		h.Main(
			h.H1(l.Text("html.report-heading")), newline,
			g.Group(content),
			h.Footer(l.Text("html.footer")),
		),
	)
}

// summary is the table of many files, the gravest first.
func (l Reader) summary(title string, entries []entry) g.Node {
	counts := map[string]int{}
	for _, e := range entries {
		counts[e.verdict.class]++
	}
	slices.SortStableFunc(entries, func(a, b entry) int { return b.verdict.rank() - a.verdict.rank() })
	// One row is built at a time, as there can be any number.
	rows := g.NodeFunc(func(w io.Writer) error {
		for _, e := range entries {
			if err := (g.Group{l.summaryRow(e), newline}).Render(w); err != nil {
				return err
			}
		}
		return nil
	})
	return h.Section(h.Class("summary"),
		h.H2(Text(title)),
		h.P(l.Text("html.tally",
			counts[valid], counts[invalid], counts[unknown], counts[unread])),
		Table([]g.Node{
			l.Text("html.file"), l.Text("html.result"), l.Text("html.confirmed-signers"), l.Text("html.renew-by"),
		}, rows),
	)
}

func (e entry) anchor() string { return fmt.Sprint("file-", e.number) }

func (l Reader) summaryRow(e entry) g.Node {
	return h.Tr(
		h.Td(h.A(h.Href("#"+e.anchor()), Text(e.name))),
		h.Td(h.Class(e.verdict.class), h.B(e.verdict.badge())),
		h.Td(lines(e.signers)),
		l.DayCell(e.renewBy),
	)
}

func (v verdict) badge() g.Node { return g.Group{h.Class("badge"), Icon(v.class), Text(v.word)} }

func lines(texts []string) g.Node {
	return g.Map(texts, func(s string) g.Node { return h.Div(Text(s)) })
}

// article is all that is said of one file.
func (l Reader) article(f *file) g.Node {
	var data, asOf g.Node
	r := f.report
	if r != nil {
		data = g.Group{h.Data("indication", string(r.Indication)), h.Data("format", r.Format), f.contentData()}
		asOf = h.P(h.Class("small"), l.Text("html.as-of", l.Moment(r.ValidationTime)))
	}
	v := f.verdict
	return g.Group{h.Article(h.Class("report"), h.ID(f.anchor()), data,
		h.Header(h.Class("verdict "+v.class), Icon(v.class), h.Div(
			h.H2(bdi(h.Class("name"), Text(f.name)), space, h.Span(h.Class("word"), Text(v.word))),
			g.If(v.meaning != "", h.P(Text(v.meaning))),
			g.If(len(f.changes.items) > 0, h.Ul(h.Class("changes"),
				g.Map(f.changes.items, func(change string) g.Node { return h.Li(Text(change)) }),
				g.If(f.changes.more > 0, h.Li(l.More(f.changes.more))))),
			g.If(v.advice != "", h.P(h.B(Text(v.advice)))),
			g.If(f.cause != "", h.P(h.Class("small"), Text(f.cause))),
			asOf,
		)),
		g.Map(f.proofs, l.section),
		l.evidenceRecords(f.report),
		l.circumstances(f.circumstances),
	), newline}
}

// contentData tells the page how the detached content that was given fits:
// data-missing lists the names still wanted, and data-differs marks a mismatch.
func (f *file) contentData() g.Node {
	names, wanted, differs := []string{}, false, false
	for _, p := range f.proofs {
		wanted = wanted || p.verdict.sub == report.SubSignedDataNotFound
		differs = differs || p.verdict.sub == report.SubHashFailure || p.verdict.sub == report.SubSigCryptoFailure
		if p.signature == nil {
			continue
		}
		for _, c := range p.signature.Covers {
			differs = differs || c.Status == "differs"
			if c.Status == "missing" {
				names = append(names, fileName(c))
			}
		}
	}
	list, _ := json.Marshal(names)
	return g.Group{g.If(wanted || len(names) > 0, h.Data("missing", string(list))), g.If(differs, h.Data("differs", ""))}
}

// fileName is empty for detached content that the signature does not name.
func fileName(c report.Covered) string {
	if c.Subject == nil {
		return c.Name
	}
	return c.Subject.Path
}

func (l Reader) evidenceRecords(r *report.Report) g.Node {
	if r == nil || len(r.EvidenceRecords) == 0 {
		return nil
	}
	return h.Section(h.Class("appendix"), g.Map(first(maxCovers, r.EvidenceRecords).items, func(record report.EvidenceRecord) g.Node {
		v := l.verdict(record.Indication, "")
		return g.Group{
			h.H3(h.Class(v.class), l.Text("text.evidence-record"), space, bdi(Text(record.Name)), space, h.Span(v.badge())),
			l.findingList(first(maxFindings, record.Findings)),
			h.Details(h.Open(), h.Summary(l.Text("html.technical-details")), l.stampTable(first(maxStamps, record.Timestamps))),
		}
	}))
}
