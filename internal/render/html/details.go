package html

import (
	"strings"

	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"

	"github.com/longsig/longsig/report"
)

// details is the part of a proof that is for specialists.
func (l Reader) details(p *proof) g.Node {
	return h.Details(h.Open(),
		h.Summary(l.Text("html.technical-details")),
		l.technicalFacts(p.signature),
		l.findingList(p.notes),
		l.stampTable(p.stamps),
		l.certificateTable(p.picture),
	)
}

func (l Reader) technicalFacts(s *report.Signature) g.Node {
	if s == nil {
		return nil
	}
	level := s.Level
	for _, more := range []string{s.Form, l.Term("packaging.", s.Packaging), s.Algorithm} {
		if more != "" {
			level += ", " + more
		}
	}
	return h.Dl(h.Class("facts"),
		Fact(l.Text("html.indication"), Text(string(s.Indication)+" "+s.SubIndication)),
		Fact(l.Text("html.signature-id"), Text(s.ID)),
		Fact(l.Text("html.level"), Text(level)),
		g.Map(s.Covers, func(c report.Covered) g.Node {
			isRevision := c.Subject != nil && c.Subject.Kind == report.SubjectRevision
			return g.If(isRevision, Fact(l.Text("html.what-is-signed"), Text(c.In(report.Language(l.Language)))))
		}),
		g.If(s.Policy != "", Fact(l.Text("html.signature-policy"), Text(s.Policy))),
	)
}

func (l Reader) stampTable(stamps listed[report.Timestamp]) g.Node {
	if len(stamps.items) == 0 {
		return nil
	}
	return Table([]g.Node{l.Text("html.time-stamp"), l.Text("html.authority"), l.Text("html.result")},
		g.Map(stamps.items, l.stampRow),
		g.If(stamps.more > 0, h.Tr(h.Td(h.ColSpan("3"), l.More(stamps.more)))),
	)
}

func (l Reader) stampRow(t report.Timestamp) g.Node {
	return h.Tr(
		h.Td(Text(l.Term("timestamp-kind.", t.Kind)), g.If(!t.Time.IsZero(), h.Div(Text(l.Moment(t.Time))))),
		h.Td(g.Iff(t.Authority != nil, func() g.Node { return Text(t.Authority.Name) })),
		h.Td(Text(l.outcome(t.Indication)), space, g.If(t.SubIndication != "", h.Code(Text(t.SubIndication)))),
	)
}

// certificateTable lists the certificates that the picture shows.
func (l Reader) certificateTable(pic *picture) g.Node {
	if pic == nil {
		return nil
	}
	return Table([]g.Node{l.Text("html.certificate"), l.Text("html.revocation-data-used")},
		g.Map(pic.rows.items, func(r *row) g.Node { return l.certificateRow(r.certificate) }))
}

func (l Reader) certificateRow(c *report.Certificate) g.Node {
	if c == nil {
		return nil
	}
	var used []string
	for _, data := range c.Revocation {
		used = append(used, strings.ToUpper(data.Kind)+" "+l.Moment(data.ThisUpdate))
	}
	return h.Tr(
		h.Td(Text(c.Subject), h.Div(h.Code(l.Text("html.key-and-serial", c.Key, c.Serial, c.SHA256)))),
		h.Td(lines(used)),
	)
}
