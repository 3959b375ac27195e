package html

import (
	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"
)

func (l Reader) figure(pic *picture) g.Node {
	if pic == nil {
		return nil
	}
	return h.Figure(h.Class("picture"),
		h.FigCaption(l.Text("html.picture-caption")),
		g.Map(pic.gaps, func(note string) g.Node { return h.P(h.Class("gap-note"), Tag(l.Text("html.gap")), Text(note)) }),
		h.Div(h.Class("row axis"), h.Div(), drawing(
			pic.now.flag("now", "27", "31"),
			pic.renewBy.flag("due", "12", "16"),
			g.Map(pic.ticks, func(tick label) g.Node { return tick.caption("46") }),
		)),
		g.Map(pic.rows.items, pic.strip),
		g.If(pic.rows.more > 0, h.P(l.More(pic.rows.more))),
		h.Ul(h.Class("legend"), g.Map(legend, func(kind string) g.Node {
			return g.If(pic.shown[kind], h.Li(drawing(sample(kind)), l.Text("legend."+kind)))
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

// legend lists the kinds of bar and mark.
var legend = []string{"proven", "ahead", "unproven", "gap", "life", "stamp", "unsound", "status", "revoked"}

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
