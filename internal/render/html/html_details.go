package html

import (
	"strings"

	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"

	"github.com/longsig/longsig/report"
)

// details is the part of a proof that is for specialists.
func (l Language) details(p *proof) g.Node {
	return h.Details(h.Open(),
		h.Summary(l.Text("Technical details", "技術的な詳細")),
		l.technicalFacts(p.signature),
		l.findingList(p.notes),
		l.stampTable(p.stamps),
		l.certificateTable(p.picture),
	)
}

func (l Language) technicalFacts(s *report.Signature) g.Node {
	if s == nil {
		return nil
	}
	level := s.Level
	for _, more := range []string{s.Form, s.Packaging, s.Algorithm} {
		if more != "" {
			level += ", " + more
		}
	}
	return h.Dl(h.Class("facts"),
		fact(l.Text("Result", "検証結果"), Text(string(s.Indication)+" "+s.SubIndication)),
		fact(l.Text("Signature ID", "署名の ID"), Text(s.ID)),
		fact(l.Text("Level", "レベル"), Text(level)),
		g.If(s.Policy != "", fact(l.Text("Signature policy", "署名ポリシー"), Text(s.Policy))),
	)
}

func (l Language) stampTable(stamps listed[report.Timestamp]) g.Node {
	if len(stamps.items) == 0 {
		return nil
	}
	return Table([]g.Node{l.Text("Time-stamp", "タイムスタンプ"), l.Text("Authority", "タイムスタンプ局"), l.Text("Result", "結果")},
		g.Map(stamps.items, l.stampRow),
		g.If(stamps.more > 0, h.Tr(h.Td(h.ColSpan("3"), l.More(stamps.more)))),
	)
}

func (l Language) stampRow(t report.Timestamp) g.Node {
	return h.Tr(
		h.Td(Text(l.stampKind(t.Kind)), g.If(!t.Time.IsZero(), h.Div(Text(l.Moment(t.Time))))),
		h.Td(g.Iff(t.Authority != nil, func() g.Node { return Text(t.Authority.Name) })),
		h.Td(Text(l.outcome(t.Indication)), space, g.If(t.SubIndication != "", h.Code(Text(t.SubIndication)))),
	)
}

// certificateTable lists the certificates that the picture shows.
func (l Language) certificateTable(pic *picture) g.Node {
	if pic == nil {
		return nil
	}
	return Table([]g.Node{l.Text("Certificate", "証明書"), l.Text("Revocation data used", "使用した失効情報")},
		g.Map(pic.rows.items, func(r *row) g.Node { return l.certificateRow(r.certificate) }))
}

func (l Language) certificateRow(c *report.Certificate) g.Node {
	if c == nil {
		return nil
	}
	var used []string
	for _, data := range c.Revocation {
		used = append(used, strings.ToUpper(data.Kind)+" "+l.Moment(data.ThisUpdate))
	}
	return h.Tr(
		h.Td(Text(c.Subject), h.Div(h.Code(l.Text("%s; serial %s; SHA-256 %s", "%s; シリアル番号 %s; SHA-256 %s", c.Key, c.Serial, c.SHA256)))),
		h.Td(lines(used)),
	)
}
