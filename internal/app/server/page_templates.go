package server

import (
	"strings"

	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"

	"github.com/longsig/longsig/internal/render/html"
)

// scriptKeys are the phrases that the scripts show. They fill the placeholders themselves.
var scriptKeys = []string{
	"script.checking",
	"script.progress",
	"script.tally",
	"script.too-large",
	"script.unreachable",
	"script.wrong-password",
	"script.wrong-token",
	"script.signed-in",
	"script.not-this-document",
	"script.download-pdf",
	"script.adding",
}

func scriptPhrases(l html.Reader) g.Node {
	return h.Div(h.ID("phrases"), g.Map(scriptKeys, func(key string) g.Node {
		template, _ := l.Template(key)
		return h.Data(strings.TrimPrefix(key, "script."), template)
	}))
}

// scriptTemplates are the pieces that the scripts copy into the results.
func scriptTemplates(l html.Reader) g.Node {
	return g.Group{
		h.Template(h.ID("problem"), h.Article(h.Class("report"), h.Header(h.Class("verdict unread"), html.Icon("unread"), h.Div(
			h.H2(g.El("bdi", h.Class("name")), space, h.Span(h.Class("word"))),
			h.P(h.Class("advice")),
			h.P(h.Class("small detail")),
		)))),
		h.Template(h.ID("summary-line"), h.Li(h.Class("pending"), button(h.Class("link"), g.El("bdi")), space, h.B(h.Class("badge")))),
		h.Template(h.ID("ask-content"), h.Div(h.Class("ask"),
			button(h.Class("primary"), l.Text("page.choose-content")), space,
			h.Span(h.Class("small"), l.Text("page.or-drop")), space,
			filePicker(), h.P(h.Class("small tried")),
		)),
		h.Template(h.ID("ask-password"), h.Form(h.Class("ask"),
			h.Label(l.Text("page.password"), space, h.Input(h.Type("password"), h.AutoComplete("off"), h.Required())), space,
			h.Button(h.Class("primary"), l.Text("page.check")), alert(),
		)),
		h.Template(h.ID("ask-again"), h.Div(h.Class("ask"), button(l.Text("page.try-again")))),
		h.Template(h.ID("download"), h.Div(h.Class("download"),
			button(l.Text("page.download")), alert(),
			h.P(h.Class("small canonical"), hidden, l.Text("page.canonical")),
		)),
	}
}
