package server

import (
	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/render/html"
)

// archiveSummary is the archive's state, as the page shows it.
func archiveSummary(l html.Language, s *archive.Status) g.Node {
	return h.Section(h.Class("summary"), h.Lang(l.Pick("en", "ja")),
		h.H2(l.Text("The archive", "長期保存の状況")),
		h.P(l.Text(
			"Documents: %d. Protected %d, waiting %d, due for renewal %d, at risk %d.",
			"%d 件：保護済み %d、猶予期間の経過待ち %d、延長が必要 %d、要対応 %d",
			s.Documents, s.Protected, s.Waiting, s.Due, s.AtRisk)),
		g.If(s.AtRisk > 0 || s.Due > 0 || len(s.Damage) > 0,
			h.P(h.B(l.Text("The archive needs attention. Tell your administrator.", "対応が必要です。管理者に連絡してください。")))),
		g.If(len(s.Damage) > 0,
			h.P(html.Tag(l.Text("Damage", "破損")), l.Text("Problems found: %d", "見つかった問題：%d 件", len(s.Damage)))),
		g.If(len(s.Groups) > 0, groupTable(l, s.Groups)),
		h.P(h.Class("small"), l.Text("As of %s", "確認時刻：%s", l.Moment(s.Time))),
	)
}

func groupTable(l html.Language, groups []archive.Group) g.Node {
	const most = 10
	return html.Table([]g.Node{l.Text("State", "状態"), l.Text("Documents", "件数"), l.Text("Next step", "次の処理"), l.Text("Renew by", "延長期限")},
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

func stateBadge(l html.Language, state archive.State) g.Node {
	switch state {
	case archive.Protected:
		return html.Badge("valid", l.Text("Protected", "保護済み"))
	case archive.Waiting:
		return html.Badge("unread", l.Text("Waiting for the grace period", "猶予期間の経過待ち"))
	case archive.Due:
		return html.Badge("unknown", l.Text("Due for renewal", "延長が必要"))
	}
	return html.Badge("invalid", l.Text("At risk", "要対応"))
}
