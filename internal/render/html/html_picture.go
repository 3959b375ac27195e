package html

import (
	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"
)

func (l Language) figure(pic *picture) g.Node {
	if pic == nil {
		return nil
	}
	return h.Figure(h.Class("picture"),
		h.FigCaption(l.Text("How the proof holds over time", "証明のつながり")),
		g.Map(pic.gaps, func(period string) g.Node {
			return h.P(h.Class("gap-note"), Tag(l.Text("Gap", "空白期間")), l.Text(
				"%s. The certificates had ended, and no new time-stamp had been added.",
				"%s。証明書の効力が終わった後、新しいタイムスタンプがないままの期間です。", period))
		}),
		h.Div(h.Class("row axis"), h.Div(), drawing(
			pic.now.flag("now", "27", "31"),
			pic.renewBy.flag("due", "12", "16"),
			g.Map(pic.ticks, func(tick label) g.Node { return tick.caption("46") }),
		)),
		g.Map(pic.rows.items, pic.strip),
		g.If(pic.rows.more > 0, h.P(l.More(pic.rows.more))),
		h.Ul(h.Class("legend"), g.Map(legend, func(k key) g.Node {
			return g.If(pic.shown[k.kind], h.Li(drawing(sample(k.kind)), l.Text(k.en, k.ja)))
		})),
	)
}

// strip is a row's words and its drawing.
func (pic *picture) strip(r *row) g.Node {
	class := "row"
	if r.certificate == nil {
		class = "row whole"
	}
	return h.Div(h.Class(class),
		h.Div(
			g.If(r.role != "", g.Group{h.Span(h.Class("kind"), Text(r.role)), space}),
			bdi(Text(r.name)), space, h.Span(h.Class("small"), Text(r.text)),
		),
		drawing(
			g.Map(pic.ticks, func(tick label) g.Node { return tick.line("tick") }),
			pic.now.line("now"),
			pic.renewBy.line("due"),
			g.Map(r.bars, bar.draw),
			g.Map(r.marks, func(m mark) g.Node { return shapeAt(m.kind, m.x, "50%") }),
		),
	)
}

func (b bar) draw() g.Node {
	y, height := "-9", "18"
	if b.kind == "life" {
		y, height = "-4", "8"
	}
	return h.SVG(g.Attr("y", "50%"), rect(b.kind, b.x, y, b.width, height))
}

func (at *label) caption(y string, more ...g.Node) g.Node {
	return g.El("text", g.Group(more), g.Attr("x", at.x), g.Attr("y", y), g.Attr("text-anchor", at.anchor), Text(at.text))
}

// line runs down through a row. A nil label has none.
func (at *label) line(class string, more ...g.Node) g.Node {
	if at == nil {
		return nil
	}
	return g.El("line", h.Class(class), g.Attr("x1", at.x), g.Attr("x2", at.x), g.Group(more), g.Attr("y2", "100%"))
}

// flag is a caption on the axis, with the top of its line. A nil label has none.
func (at *label) flag(class, captionY, lineY string) g.Node {
	if at == nil {
		return nil
	}
	return g.Group{at.caption(captionY, h.Class("flag")), at.line(class, g.Attr("y1", lineY))}
}

func rect(class, x, y, width, height string) g.Node {
	return g.El("rect", h.Class(class), g.Attr("x", x), g.Attr("y", y), h.Width(width), h.Height(height))
}

func shapeAt(kind, x, y string) g.Node { return h.SVG(g.Attr("x", x), g.Attr("y", y), shapes[kind]) }

// key explains a kind of bar or mark.
type key struct{ kind, en, ja string }

var legend = []key{
	{"proven", "proven", "証明済み"},
	{"ahead", "will hold without renewal", "延長しなくても証明できる期間"},
	{"unproven", "not proven", "証明できない期間"},
	{"gap", "gap", "空白期間"},
	{"life", "certificate's lifetime", "証明書の有効期間"},
	{"stamp", "time-stamp", "タイムスタンプ"},
	{"unsound", "time-stamp that does not hold", "有効でないタイムスタンプ"},
	{"status", "revocation data", "失効情報"},
	{"revoked", "revoked", "失効"},
}

// sample is a bar or mark as the legend shows it.
func sample(kind string) g.Node {
	switch {
	case shapes[kind] == nil:
		return rect(kind, "1", "5", "26", "10")
	case kind == "status": // it hangs below the origin
		return shapeAt(kind, "14", "-1")
	}
	return shapeAt(kind, "14", "10")
}
