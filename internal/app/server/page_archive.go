package server

import (
	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/render/html"
)

// archiveSummary is the archive's state, as the page shows it.
func archiveSummary(l html.Reader, s *archive.Status) g.Node {
	return h.Section(h.Class("summary"),
		h.H2(l.Text("archive-page.archive")),
		h.P(l.Text("archive-page.documents-protected-waiting-due",
			s.Documents, s.Protected, s.Waiting, s.Due, s.AtRisk)),
		g.If(s.AtRisk > 0 || s.Due > 0 || len(s.Damage) > 0,
			h.P(h.B(l.Text("archive-page.archive-needs-attention-tell")))),
		g.If(len(s.Damage) > 0,
			h.P(html.Tag(l.Text("archive-page.damage")), l.Text("archive-page.problems-found", len(s.Damage)))),
		g.If(len(s.Groups) > 0, groupTable(l, s.Groups)),
		h.P(h.Class("small"), l.Text("archive-page.as-of", l.Moment(s.Time))),
	)
}

func groupTable(l html.Reader, groups []archive.Group) g.Node {
	const most = 10
	return html.Table([]g.Node{l.Text("archive-page.state"), l.Text("archive-page.documents"), l.Text("archive-page.next-step"), l.Text("archive-page.renew-by")},
		g.Map(groups[:min(most, len(groups))], func(group archive.Group) g.Node {
			return h.Tr(
				h.Td(stateBadge(l, group.State), g.If(group.Problem != "", h.Div(h.Class("small"), h.Lang("en"), html.Text(group.Problem)))),
				h.Td(g.Textf("%d", group.Documents)),
				l.DayCell(group.Due),
				l.DayCell(group.RenewBy),
			)
		}),
		g.If(len(groups) > most, h.Tr(h.Td(h.ColSpan("4"), l.More(len(groups)-most)))),
	)
}

func stateBadge(l html.Reader, state archive.State) g.Node {
	switch state {
	case archive.Protected:
		return html.Badge("valid", l.Text("archive-page.protected"))
	case archive.Waiting:
		return html.Badge("unread", l.Text("archive-page.waiting-for-grace-period"))
	case archive.Due:
		return html.Badge("unknown", l.Text("archive-page.due-for-renewal"))
	}
	return html.Badge("invalid", l.Text("archive-page.at-risk"))
}
