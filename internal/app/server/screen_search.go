package server

import (
	"maps"
	"net/url"

	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/render/html"
)

// searchScreen is the overview, the search form, and one page of what it finds.
func (c *call) searchScreen(f archive.Filter) (*reply, error) {
	status, err := c.status()
	if err != nil {
		return nil, err
	}
	list, err := c.entries(f)
	if err != nil {
		return nil, err
	}
	total := len(list.Entries)
	if list.Next != "" || c.form.has("after") {
		if total, err = c.archive.Count(c.r.Context(), f); err != nil {
			return nil, archiveFault(err)
		}
	}
	keys, err := c.archive.Keys(c.r.Context())
	if err != nil {
		return nil, archiveFault(err)
	}
	query := maps.Clone(c.form.values)
	query.Del("lang")
	query.Del("after")
	s := c.screen(status)
	return c.spooled(htmlType, g.Group{
		s.overview(),
		g.If(s.may(scopeArchiveWrite), s.addForm()),
		h.Section(h.Class("summary"), s.searchForm(query, f.Where), s.found(query, list, total)),
		h.DataList(h.ID("keys"), g.Map(keys, func(key string) g.Node { return h.Option(h.Value(key)) })),
	}.Render)
}

func (s screen) addForm() g.Node {
	return h.Details(h.ID("add"), h.Class("summary no-print"),
		h.Summary(s.Text("screen.add-files")),
		h.Form(h.ID("add-form"),
			h.Div(h.Class("fields"),
				s.input("screen.files", h.Type("file"), h.Multiple(), h.Required()),
				s.input("screen.folder", h.ID("add-folder")),
				s.input("screen.retain-until", h.Type("date"), h.Name("retainUntil")),
			),
			s.metadataRow("", ""), s.moreRows(),
			h.P(h.Button(h.Class("primary"), s.Text("screen.add"))), alert(),
		),
		h.Ul(h.ID("added"), h.Role("status"),
			h.Data("stored", s.Say("screen.stored")), h.Data("existing", s.Say("screen.existing"))),
	)
}

func (s screen) searchForm(query url.Values, where []archive.Condition) g.Node {
	given := func(field string) g.Node { return g.Group{h.Name(field), h.Value(query.Get(field))} }
	option := func(value, label string) g.Node {
		return h.Option(h.Value(value), g.If(value == query.Get("state"), h.Selected()), s.Text(label))
	}
	box := func(field, label string) g.Node {
		return h.Label(h.Class("box"), h.Input(h.Type("checkbox"), h.Name(field), h.Value("true"), g.If(query.Has(field), h.Checked())), space, s.Text(label))
	}
	narrowed := len(where) > 0 || query.Has("path") || query.Has("signer") || query.Has("from") || query.Has("to")
	return h.Form(h.ID("search"), h.Role("search"),
		h.Div(h.Class("fields"),
			s.input("screen.words", h.Type("search"), h.ID("words"), given("text")),
			h.Label(h.Span(s.Text("screen.state")), h.Select(h.Name("state"),
				option("", "screen.any-state"), option(string(archive.AtRisk), "screen.at-risk"), option(string(archive.Due), "screen.due"),
				option(string(archive.Waiting), "screen.waiting"), option(string(archive.Protected), "screen.protected"))),
		),
		h.P(box("damaged", "screen.only-damaged"), box("held", "screen.held"), box("expired", "screen.only-expired")),
		h.Details(g.If(narrowed, h.Open()), h.Class("conditions"), h.Summary(s.Text("screen.more-conditions")),
			h.Div(h.Class("fields"),
				s.input("screen.path", given("path")), s.input("html.signer", given("signer")),
				s.input("screen.from", h.Type("date"), given("from")), s.input("screen.to", h.Type("date"), given("to")),
			),
			g.Map(append(where, archive.Condition{}), s.conditionRow), s.moreRows(),
		),
		h.P(h.Class("no-print"), h.Button(h.ID("find"), h.Class("primary"), s.Text("screen.search"))), alert(),
	)
}

// comparisons pairs each operator with the key of its words.
var comparisons = [][2]string{
	{"=", "screen.equals"}, {"~", "screen.contains"}, {">=", "screen.at-least"}, {"<=", "screen.at-most"},
	{">", "screen.above"}, {"<", "screen.below"}, {"!=", "screen.differs"},
}

func (s screen) conditionRow(c archive.Condition) g.Node {
	return h.Div(h.Class("pair"), h.Data("field", "where"),
		s.input("screen.key", h.Value(c.Key), h.List("keys")),
		h.Label(h.Span(s.Text("screen.comparison")), h.Select(g.Map(comparisons, func(pair [2]string) g.Node {
			return h.Option(h.Value(pair[0]), g.If(pair[0] == c.Op, h.Selected()), s.Text(pair[1]))
		}))),
		s.input("screen.value", h.Value(c.Value)),
	)
}

func (s screen) found(query url.Values, list entryList, total int) g.Node {
	next := maps.Clone(query)
	next.Set("after", list.Next)
	query.Del("limit")
	selection := "?" + query.Encode()
	return g.Group{
		h.H3(h.ID("found"), h.TabIndex("-1"), s.Text("screen.found", total)),
		g.If(total > 0, h.P(h.Class("actions no-print"),
			downloadButton("v1/archive/entries.csv"+selection, s.Text("screen.download-list")),
			downloadButton("v1/archive/audit"+selection, s.Text("screen.download-audit")),
			downloadButton("v1/archive/bundle"+selection, s.Text("screen.download-bundle")),
			printButton(s.Reader), alert())),
		h.Ol(h.Class("entries"), g.Map(list.Entries, s.entry)),
		g.If(list.Next != "", h.P(
			s.Text("screen.shown", len(list.Entries)), space,
			h.A(h.Class("no-print"), h.Href("#archive?"+next.Encode()), s.Text("screen.next-page")))),
	}
}

func (s screen) entry(e archive.Entry) g.Node {
	detail := func(term, value g.Node) g.Node {
		return g.Group{h.Span(h.Span(h.Class("kind"), term), space, value), space}
	}
	return h.Li(
		documentLink(e.ID, name(e.Path)),
		s.standing(e.Document),
		h.Div(h.Class("particulars"),
			g.Map(sortedKeys(e.Meta), func(key string) g.Node { return detail(name(key), name(e.Meta[key])) }),
			g.Map(s.signers(e.Document), func(signer string) g.Node { return detail(s.Text(signerKey(e.Document)), name(signer)) }),
			g.If(!e.ProvenTime.IsZero(), detail(s.Text("html.proven-time"), html.Text(s.Day(e.ProvenTime)))),
			g.If(!e.RenewBy.IsZero(), detail(s.Text("html.renew-by"), html.Text(s.Day(e.RenewBy)))),
		),
	)
}
