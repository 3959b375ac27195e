package server

import (
	"slices"
	"time"

	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/render/html"
	"github.com/longsig/longsig/report"
)

// maxHistory bounds the lines of a history on the page. The API gives all.
const maxHistory = 200

// documentScreen is one document: how it stands, its history, and what can be done to it.
// The script fetches its verdict and picture afterwards, as those take longer.
func (c *call) documentScreen() (*reply, error) {
	status, err := c.status()
	if err != nil {
		return nil, err
	}
	d, err := c.document()
	if err != nil {
		return nil, err
	}
	actions, err := collect(c.archive.Actions(c.r.Context(), d.ID))
	if err != nil {
		return nil, err
	}
	s, route := c.screen(status), "v1/archive/documents/"+d.ID
	return c.spooled(htmlType, g.Group{
		h.P(h.Class("no-print"), h.A(h.ID("back"), h.Href("#archive"), s.Text("screen.back"))),
		h.Section(h.Class("summary document"),
			h.H2(h.ID("found"), h.TabIndex("-1"), name(d.Name)),
			s.standing(d.Document), s.unverifiedNotice(), s.facts(d),
			h.P(h.Class("actions no-print"),
				downloadButton(route+"/export", s.Text("screen.download-document")),
				downloadButton("v1/archive/bundle?id="+d.ID, s.Text("screen.download-bundle")),
				printButton(s.Reader), alert()),
			h.Div(h.Class("no-print"), s.changeForms(d)),
		),
		h.Div(h.Data("verdict", route+"/report"), h.P(s.Text("script.checking"))),
		h.Section(h.Class("summary history"), h.H2(s.Text("screen.history")), s.history(d.Versions, actions)),
	}.Render)
}

// signerKey calls someone the signer only if the signature passed.
func signerKey(d archive.Document) string {
	if d.Indication == report.TotalPassed {
		return "html.signed-by"
	}
	return "html.claimed-signer"
}

func (s screen) facts(d documentHistory) g.Node {
	return h.Dl(h.Class("facts"),
		g.Map(d.Entries, func(e filing) g.Node {
			return g.Group{
				html.Fact(s.Text("screen.path"), name(e.Path)),
				g.Map(sortedKeys(e.Meta), func(key string) g.Node { return html.Fact(name(key), name(e.Meta[key])) }),
			}
		}),
		g.Map(s.signers(d.Document), func(signer string) g.Node { return html.Fact(s.Text(signerKey(d.Document)), name(signer)) }),
		s.dayFact("screen.added", d.Added),
		s.dayFact("screen.next-renewal", d.Due),
		s.dayFact("screen.retain-until", d.RetainUntil),
		html.Fact(s.Text("screen.id"), h.Code(html.Text(d.ID))),
	)
}

// changeForms has the changes that the user may make.
func (s screen) changeForms(d documentHistory) g.Node {
	fixed := func(field, value string) g.Node { return h.Input(h.Type("hidden"), h.Name(field), h.Value(value)) }
	id, mayHold := fixed("id", d.ID), s.may(scopeArchiveHold)
	confirm := h.Label(h.Class("box"), h.Input(h.Type("checkbox"), h.Required()), space,
		s.Text("screen.confirm-disposal"))
	return g.Group{
		g.If(mayHold && !d.Held, s.changeForm("hold", "v1/archive/hold", "screen.hold", id)),
		g.If(mayHold && d.Held, s.changeForm("release", "v1/archive/release", "screen.release", id)),
		g.If(mayHold, s.changeForm("retain", "v1/archive/retain", "screen.retain", id,
			s.input("screen.retain-until", h.Type("date"), h.Name("retainUntil"), h.Required()))),
		g.Map(d.Entries, func(e filing) g.Node {
			return g.If(s.may(scopeArchiveWrite), s.changeForm("correct", "v1/archive/documents/"+d.ID+"/metadata", "screen.correct",
				fixed("path", e.Path), g.If(len(d.Entries) > 1, h.P(name(e.Path))),
				g.Map(sortedKeys(e.Meta), func(key string) g.Node { return s.metadataRow(key, e.Meta[key]) }), s.metadataRow("", ""), s.moreRows()))
		}),
		g.If(s.may(scopeArchiveDispose), s.changeForm("dispose", "v1/archive/dispose", "screen.dispose", id, confirm)),
	}
}

func (s screen) changeForm(class, route, label string, controls ...g.Node) g.Node {
	return h.Details(h.Class(class), h.Summary(s.Text(label)), h.Form(h.Data("post", route),
		g.Group(controls),
		s.input("screen.reason", h.Name("reason"), h.Required()),
		h.P(h.Button(h.Class("primary"), s.Text(label))), alert(),
	))
}

// historyLine is a version or an action.
type historyLine struct {
	time    time.Time
	what    string
	who     string
	details []string
}

// history shows the newest first.
func (s screen) history(versions []archive.Version, actions []archive.Action) g.Node {
	var lines []historyLine
	for _, a := range actions {
		lines = append(lines, historyLine{a.Time, s.Term("screen.action.", string(a.Kind)), a.Actor, s.detailsOf(a)})
	}
	for _, v := range versions[min(1, len(versions)):] { // the first is the adding
		lines = append(lines, historyLine{time: v.Made, what: s.Say("screen.version", v.Number, v)})
	}
	slices.SortStableFunc(lines, func(a, b historyLine) int { return a.time.Compare(b.time) })
	slices.Reverse(lines)
	return html.Table([]g.Node{s.Text("screen.when"), s.Text("screen.what"), s.Text("screen.who")},
		g.Map(lines[:min(maxHistory, len(lines))], func(line historyLine) g.Node {
			details := g.Map(line.details, func(text string) g.Node { return h.Div(h.Class("small"), name(text)) })
			return h.Tr(h.Td(html.Text(s.Moment(line.time))), h.Td(html.Text(line.what), details), h.Td(name(line.who)))
		}),
		g.If(len(lines) > maxHistory, h.Tr(h.Td(h.ColSpan("3"), s.More(len(lines)-maxHistory)))),
	)
}

func (s screen) detailsOf(a archive.Action) (details []string) {
	for _, key := range sortedKeys(a.Meta) {
		was := a.Was[key]
		if was != "" && was != a.Meta[key] {
			details = append(details, s.Say("screen.corrected", key, a.Meta[key], was))
		} else {
			details = append(details, s.Say("in", key, a.Meta[key]))
		}
	}
	if !a.RetainUntil.IsZero() {
		details = append(details, s.Say("in", s.Say("screen.retain-until"), s.Day(a.RetainUntil)))
	}
	if a.Reason != "" {
		details = append(details, s.Say("in", s.Say("screen.reason"), a.Reason))
	}
	return details
}
