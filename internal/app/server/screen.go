package server

import (
	"maps"
	"slices"
	"time"

	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/render/html"
)

// screen renders the archive for a records manager. The page's script puts it in
// place, and works its controls: a form with data-post is sent to that route, and
// a button with data-download saves what that route answers.
type screen struct {
	html.Reader
	status *archive.Status
	scopes []Scope
}

func (c *call) screen(status *archive.Status) screen { return screen{c.pageReader(), status, c.scopes} }

func (s screen) may(scope Scope) bool { return slices.Contains(s.scopes, scope) }

// name shows what a user wrote, whatever its direction of writing.
func name(text string) g.Node { return g.El("bdi", html.Text(text)) }

func documentLink(id string, text g.Node) g.Node { return h.A(h.Href("#archive/"+id), text) }

func downloadButton(route string, label g.Node) g.Node {
	return button(h.Data("download", route), label)
}

// overview counts the documents by state, and leads to those in each.
func (s screen) overview() g.Node {
	const mostDamage = 10
	st := s.status
	count := func(state archive.State, n int) g.Node {
		return g.If(n > 0, h.Li(h.A(h.Href("#archive?state="+string(state)), s.badge(state), space, h.B(g.Textf("%d", n)))))
	}
	return h.Section(h.Class("summary overview"),
		h.H2(s.Text("screen.documents", st.Documents)),
		h.Ul(h.Class("counts"),
			count(archive.AtRisk, st.AtRisk), count(archive.Due, st.Due), count(archive.Waiting, st.Waiting), count(archive.Protected, st.Protected)),
		g.If(st.AtRisk > 0 || len(st.Damage) > 0, h.P(h.B(s.Text("screen.needs-attention")))),
		s.unverifiedNotice(),
		g.If(len(st.Damage) > 0, h.Ul(h.Class("findings"),
			g.Map(st.Damage[:min(mostDamage, len(st.Damage))], func(p archive.Problem) g.Node {
				return h.Li(h.Class("error"), h.B(s.Text("screen.damage")), space,
					h.Span(html.Text(p.Message), space, g.If(p.ID != "", documentLink(p.ID, s.Text("screen.open")))))
			}),
			h.Li(h.A(h.Href("#archive?damaged=true"), s.Text("screen.list-damaged"))))),
		h.P(h.Class("small"), s.Text("html.as-of", s.Moment(st.Time)),
			g.If(st.NextDue.After(st.Time), g.Group{h.Br(), s.Text("screen.next-due", s.Day(st.NextDue))})),
	)
}

func (s screen) unverifiedNotice() g.Node {
	return g.If(!s.status.Verified, h.P(h.Class("notice"), s.Text("screen.unverified")))
}

// badge is green only for what has just been verified.
func (s screen) badge(state archive.State) g.Node {
	switch {
	case state == archive.Protected && s.status.Verified:
		return html.Badge("valid", s.Text("screen.protected"))
	case state == archive.Protected:
		return html.Badge("unread", s.Text("screen.not-verified"))
	case state == archive.Waiting:
		return html.Badge("unread", s.Text("screen.waiting"))
	case state == archive.Due:
		return html.Badge("unknown", s.Text("screen.due"))
	}
	return html.Badge("invalid", s.Text("screen.at-risk"))
}

// standing says how a document stands, and why.
func (s screen) standing(d archive.Document) g.Node {
	why := d.Problem
	if d.State == archive.Due && !d.RenewBy.IsZero() {
		why = s.Say("screen.why-due", s.Day(d.RenewBy))
	} else if d.State == archive.Due {
		why = s.Say("screen.why-unstamped")
	}
	return g.Group{
		h.Div(h.Class("standing"), s.badge(d.State), space, g.If(d.Held, h.B(h.Class("tag held"), s.Text("screen.held")))),
		g.If(why != "", h.Div(h.Class("why"), html.Text(why))),
	}
}

func (s screen) signers(d archive.Document) (names []string) {
	for _, signer := range d.Signers {
		name := s.Holder(signer.Name, signer.LocalName)
		for _, role := range signer.Roles {
			name += " " + s.Role(role)
		}
		names = append(names, name)
	}
	return names
}

// dayFact is left out for the zero time.
func (s screen) dayFact(key string, t time.Time) g.Node {
	return g.If(!t.IsZero(), html.Fact(s.Text(key), html.Text(s.Day(t))))
}

func sortedKeys(meta map[string]string) []string { return slices.Sorted(maps.Keys(meta)) }

func (s screen) input(label string, attributes ...g.Node) g.Node {
	return h.Label(h.Span(s.Text(label)), h.Input(attributes...))
}

// metadataRow is a key and its value, which the script joins into one field.
func (s screen) metadataRow(key, value string) g.Node {
	return h.Div(h.Class("pair"), h.Data("field", "meta"),
		s.input("screen.key", h.Value(key), h.List("keys"), g.If(key != "", h.ReadOnly())),
		h.Input(h.Type("hidden"), h.Value("=")),
		s.input("screen.value", h.Value(value)),
	)
}

// moreRows is a button that copies the row before it.
func (s screen) moreRows() g.Node {
	return button(h.Class("link more-rows"), s.Text("screen.more-rows"))
}
