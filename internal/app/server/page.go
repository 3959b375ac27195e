package server

import (
	"embed"
	"fmt"
	"net/http"
	"time"

	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"

	"github.com/longsig/longsig/internal/app/options"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/render/html"
)

// assets are the page's style sheet and scripts, each served under its name.
//
//go:embed page
var assets embed.FS

func asset(mediaType string, body []byte) func(*call) (*reply, error) {
	return func(*call) (*reply, error) { return bytesReply(http.StatusOK, mediaType+"; charset=utf-8", body), nil }
}

// pageReader is the person at the page.
func (c *call) pageReader() html.Reader { return html.NewReader(c.reader.Language) }

// worded marks an element that the script replaces when the language is changed.
func worded(id string) g.Node { return g.Group{h.ID(id), h.Data("worded", "")} }

var space, hidden = g.Text(" "), g.Attr("hidden")

func (c *call) page() (*reply, error) {
	l := c.pageReader()
	title := l.Text("page.title")
	head := g.Group{
		html.Viewport(),
		h.TitleEl(title, g.Text(" – longsig")),
		h.Link(h.Rel("icon"), h.Href("data:,")),
		html.Style(),
		h.Link(h.Rel("stylesheet"), h.Href("page.css")),
		h.Script(h.Type("module"), h.Src("page.js")),
	}
	main := h.Main(
		h.Header(worded("top"), h.Class("top"),
			h.H1(h.Span(h.Class("of-check"), title), h.Span(h.Class("of-archive"), l.Text("page.archive-title"))),
			h.Nav(g.If(c.archive != nil, viewLinks(l)), languageLinks(l))),
		h.NoScript(h.P(h.Class("notice"), l.Text("page.needs-script"))),
		g.If(!c.open(), account(l)),
		h.Div(h.ID("check-view"),
			h.Div(worded("controls"),
				g.If(!c.trustsAnything(), h.P(h.Class("notice"), l.Text("page.nothing-trusted"))),
				dropZone(l, c.opts.MaxUpload),
				toolbar(l),
			),
			h.P(h.ID("status"), h.Role("status")),
			h.Ol(h.ID("summary"), hidden),
			h.Div(h.ID("results")),
		),
		g.If(c.archive != nil, h.Div(h.ID("archive-view"), hidden)),
	)
	return c.spooled(htmlType, l.Document(head, main, h.Div(worded("templates"), hidden, scriptPhrases(l), scriptTemplates(l))).Render)
}

func viewLinks(l html.Reader) g.Node {
	return g.Group{
		h.A(h.ID("to-check"), h.Href("#"), l.Text("page.to-check")),
		h.A(h.ID("to-archive"), h.Href("#archive"), l.Text("page.to-archive")),
	}
}

func languageLinks(l html.Reader) g.Node {
	return g.Map(message.Languages(), func(tag string) g.Node {
		name := html.NewReader(tag).Text("layout.language-name")
		return g.If(tag != l.Language, h.A(h.Class("language"), h.Href("?lang="+tag), h.Lang(tag), name))
	})
}

// button is one that submits no form.
func button(children ...g.Node) g.Node { return h.Button(h.Type("button"), g.Group(children)) }

func filePicker(more ...g.Node) g.Node {
	return h.Input(g.Group(more), h.Type("file"), h.Multiple(), hidden)
}

// alert is where the script says what went wrong.
func alert() g.Node { return h.Span(h.Class("alert"), h.Role("alert")) }

func account(l html.Reader) g.Node {
	return h.Div(worded("account"),
		h.Form(h.ID("sign-in"), h.Class("notice"), hidden,
			h.Label(l.Text("page.token"), h.Br(),
				h.Input(h.ID("token"), h.Type("password"), h.AutoComplete("current-password"), h.Required())),
			space, h.Button(l.Text("page.use-token")), alert(),
		),
		h.P(h.ID("signed-in"), h.Class("small"), hidden,
			h.Span(), space, button(h.ID("change-token"), h.Class("link"), l.Text("page.change-token"))),
	)
}

func dropZone(l html.Reader, maxUpload int64) g.Node {
	return h.Section(h.ID("drop"), h.Data("max", fmt.Sprint(maxUpload)),
		h.P(h.B(l.Text("page.drop")), space,
			button(h.ID("choose"), h.Class("primary"), l.Text("page.choose-files")), space,
			button(h.ID("choose-folder"), l.Text("page.choose-folder"))),
		h.P(h.Class("small"), l.Text("page.what-to-drop", float64(maxUpload)/(1<<20))),
		filePicker(h.ID("files")),
		filePicker(h.ID("folder"), g.Attr("webkitdirectory")),
	)
}

func toolbar(l html.Reader) g.Node {
	forget, zone := h.AutoComplete("off"), time.Time{}.In(l.Zone)
	choice := func(id, label string, values []string) g.Node {
		return h.Label(l.Text(label), space, h.Select(h.ID(id), h.Name(id), forget,
			h.Option(h.Value(""), l.Text("page.no-choice")),
			g.Map(values, func(value string) g.Node { return h.Option(h.Value(value), g.Text(l.Term("page.choice.", value))) })))
	}
	return h.Div(h.Class("bar"),
		h.Details(h.ID("options"),
			h.Summary(l.Text("page.options")),
			h.Label(l.Text("page.as-of"), space,
				h.Input(h.ID("date"), h.Type("date"), h.Max("9999-12-31"), h.Data("offset", zone.Format("Z07:00")), forget), space,
				h.Input(h.ID("time"), h.Type("time"), h.Aria("label", l.Say("page.time-of-day")), forget), space, g.Text(zone.Format("MST"))),
			choice("profile", "html.profile", profiles),
			choice("layout", "page.layout", options.Layouts),
			h.Label(h.Input(h.ID("hpki"), h.Type("checkbox"), forget), space,
				l.Text("page.demand-hpki")),
		),
		h.Span(h.ID("tools"), hidden,
			printButton(l), space, button(h.ID("clear"), l.Text("page.clear"))),
	)
}

func printButton(l html.Reader) g.Node { return button(h.Class("print"), l.Text("page.print")) }
