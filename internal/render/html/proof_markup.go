package html

import (
	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"

	"github.com/longsig/longsig/report"
)

// section is all that is said of one proof.
func (l Reader) section(p *proof) g.Node {
	id := ""
	if p.signature != nil {
		id = p.signature.ID
	}
	return h.Section(h.Class("proof"), g.If(p.extractable, h.Data("extract", id)), g.If(p.canonical, h.Data("canonical", "")), g.If(p.modified, h.Data("modified", "")),
		g.If(p.title != "", g.Group{
			h.H3(h.Class(p.verdict.class), Text(p.title), space, h.Span(p.verdict.badge())),
			g.If(p.verdict.class != valid, h.P(Text(p.verdict.meaning))),
		}),
		h.Dl(h.Class("facts"),
			l.signerFacts(p),
			l.qualificationFacts(p),
			l.timeFacts(p),
			l.coverFact(p),
			g.Map(p.claims, func(c claim) g.Node { return Fact(Text(c.label), lines(c.values)) }),
			l.profileFact(p.signature),
			l.renewalFact(p),
		),
		l.findingList(p.findings),
		l.figure(p.picture),
		l.details(p),
	)
}

// Fact is a term and its value, in a list of the class "facts".
func Fact(term g.Node, value ...g.Node) g.Node { return g.Group{h.Dt(term), h.Dd(value...)} }

func (l Reader) signerFacts(p *proof) g.Node {
	if p.signature == nil {
		return nil
	}
	class := "signer"
	signer, role, issuer := l.Text("html.claimed-signer"), l.Text("html.claimed-qualification"), l.Text("html.claimed-issuer")
	if p.confirmed {
		class = "signer confirmed"
		signer, role, issuer = l.Text("html.signed-by"), l.Text("html.qualification"), l.Text("html.certified-by")
	}
	name := l.Text("html.unknown")
	if p.signer != "" {
		name = bdi(h.Class(class), Text(p.signer))
	}
	return g.Group{
		Fact(signer, name),
		g.If(len(p.roles) > 0, Fact(role, g.Map(p.roles, func(r string) g.Node { return h.Div(h.Class("role"), Text(r)) }))),
		g.If(p.issuer != "", Fact(issuer, Text(p.issuer))),
	}
}

func (l Reader) timeFacts(p *proof) g.Node {
	proven, s := l.Text("html.proven-time"), p.signature
	switch {
	case s == nil && p.provenTime.IsZero():
		return Fact(proven, l.Text("html.none"))
	case s == nil:
		return Fact(proven, l.Text("html.document-existed-by", l.Moment(p.provenTime)))
	case !p.provenTime.IsZero():
		return Fact(proven, l.Text("html.signature-existed-by", l.Moment(p.provenTime)))
	}
	return g.Group{
		Fact(proven, l.Text("html.no-proven-time")),
		g.If(!s.ClaimedTime.IsZero(), Fact(l.Text("html.stated-time"), Text(l.Moment(s.ClaimedTime)))),
	}
}

func (l Reader) coverFact(p *proof) g.Node {
	if len(p.covers.items) == 0 {
		return nil
	}
	return Fact(l.Text("html.what-is-signed"),
		g.Map(p.covers.items, func(c cover) g.Node { return h.Div(g.If(c.status != "", Tag(Text(c.status))), bdi(Text(c.name))) }),
		g.If(p.covers.more > 0, h.Div(l.More(p.covers.more))),
		g.If(p.partial, h.Div(h.Class("small"),
			l.Text("html.rest-not-covered"))),
	)
}

func (l Reader) profileFact(s *report.Signature) g.Node {
	if s == nil || s.Profile == nil {
		return nil
	}
	result := Tag(l.Text("html.does-not-conform"))
	if s.Profile.Conforms {
		result = l.Text("html.conforms")
	}
	return Fact(l.Text("html.profile"), Text(s.Profile.Name+": "), result)
}

func (l Reader) renewalFact(p *proof) g.Node {
	if p.renewBy.IsZero() {
		return nil
	}
	return Fact(l.Text("html.renew-by"),
		g.If(p.renewSoon, Tag(l.Text("html.soon"))),
		h.B(h.Class("renew"), Text(l.Day(p.renewBy))),
		h.Div(h.Class("small"), l.Text("html.renewal-meaning")),
	)
}

func (l Reader) findingList(findings listed[report.Finding]) g.Node {
	if len(findings.items) == 0 {
		return nil
	}
	return h.Ul(h.Class("findings"),
		g.Map(findings.items, func(f report.Finding) g.Node {
			return h.Li(h.Class(f.Severity), h.B(Text(l.Term("severity.", f.Severity))), space, h.Span(Text(l.Finding(f)), space, h.Code(Text(f.Code))))
		}),
		g.If(findings.more > 0, h.Li(l.More(findings.more))),
	)
}
