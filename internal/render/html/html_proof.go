package html

import (
	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"

	"github.com/longsig/longsig/report"
)

// section is all that is said of one proof.
func (l Language) section(p *proof) g.Node {
	id := ""
	if p.signature != nil {
		id = p.signature.ID
	}
	return h.Section(h.Class("proof"), g.If(p.extractable, h.Data("extract", id)),
		g.If(p.title != "", g.Group{
			h.H3(h.Class(p.verdict.class), Text(p.title), space, h.Span(p.verdict.badge())),
			g.If(p.verdict.class != valid, h.P(Text(p.verdict.meaning))),
		}),
		h.Dl(h.Class("facts"),
			l.signerFacts(p),
			l.timeFacts(p),
			l.coverFact(p),
			g.Map(p.claims, func(c claim) g.Node { return fact(Text(c.label), lines(c.values)) }),
			l.profileFact(p.signature),
			l.renewalFact(p),
		),
		l.findingList(p.findings),
		l.figure(p.picture),
		l.details(p),
	)
}

func fact(term g.Node, value ...g.Node) g.Node { return g.Group{h.Dt(term), h.Dd(value...)} }

func (l Language) signerFacts(p *proof) g.Node {
	if p.signature == nil {
		return nil
	}
	class := "signer"
	signer, role, issuer := l.Text("Claimed signer", "署名者（未確認）"), l.Text("Claimed qualification", "資格（未確認）"), l.Text("Claimed issuer", "発行者（未確認）")
	if p.confirmed {
		class = "signer confirmed"
		signer, role, issuer = l.Text("Signed by", "署名者"), l.Text("Qualification (hcRole)", "資格（hcRole）"), l.Text("Certified by", "証明書の発行者")
	}
	name := l.Text("unknown", "不明")
	if p.signer != "" {
		name = bdi(h.Class(class), Text(p.signer))
	}
	return g.Group{
		fact(signer, name),
		g.If(len(p.roles) > 0, fact(role, g.Map(p.roles, func(r string) g.Node { return h.Div(h.Class("role"), Text(r)) }))),
		g.If(p.issuer != "", fact(issuer, Text(p.issuer))),
	}
}

func (l Language) timeFacts(p *proof) g.Node {
	proven, s := l.Text("Proven time", "証明された時刻"), p.signature
	switch {
	case s == nil && p.provenTime.IsZero():
		return fact(proven, l.Text("None", "なし"))
	case s == nil:
		return fact(proven, l.Text("The document existed by %s", "%sには文書が存在", l.Moment(p.provenTime)))
	case !p.provenTime.IsZero():
		return fact(proven, l.Text("The signature existed by %s", "%sには署名が存在", l.Moment(p.provenTime)))
	}
	return g.Group{
		fact(proven, l.Text("None: no valid time-stamp shows when it was signed.", "なし（署名時刻を示す有効なタイムスタンプがありません）")),
		g.If(!s.ClaimedTime.IsZero(), fact(l.Text("Stated time", "署名時刻（申告）"), Text(l.Moment(s.ClaimedTime)))),
	}
}

func (l Language) coverFact(p *proof) g.Node {
	if len(p.covers.items) == 0 {
		return nil
	}
	return fact(l.Text("What is signed", "署名対象"),
		g.Map(p.covers.items, func(c cover) g.Node { return h.Div(g.If(c.status != "", Tag(Text(c.status))), bdi(Text(c.name))) }),
		g.If(p.covers.more > 0, h.Div(l.More(p.covers.more))),
		g.If(p.partial, h.Div(h.Class("small"),
			l.Text("Anything else in the file is not covered by this signature.", "ファイル内のこれ以外の部分は、この署名の対象ではありません。"))),
	)
}

func (l Language) profileFact(s *report.Signature) g.Node {
	if s == nil || s.Profile == nil {
		return nil
	}
	result := Tag(l.Text("does not conform", "不適合"))
	if s.Profile.Conforms {
		result = l.Text("conforms", "適合")
	}
	return fact(l.Text("Profile", "プロファイル"), Text(s.Profile.Name+": "), result)
}

func (l Language) renewalFact(p *proof) g.Node {
	if p.renewBy.IsZero() {
		return nil
	}
	return fact(l.Text("Renew by", "延長期限"),
		g.If(p.renewSoon, Tag(l.Text("soon", "期限間近"))),
		h.B(h.Class("renew"), Text(l.Day(p.renewBy))),
		h.Div(h.Class("small"), l.Text(
			"To stay provable after this date, the file needs a new time-stamp before it.",
			"この日以降も証明するには、それまでにタイムスタンプを追加（署名延長）する必要があります。")),
	)
}

func (l Language) findingList(findings listed[report.Finding]) g.Node {
	if len(findings.items) == 0 {
		return nil
	}
	return h.Ul(h.Class("findings"),
		g.Map(findings.items, func(f report.Finding) g.Node {
			return h.Li(h.Class(f.Severity), h.B(Text(l.severity(f.Severity))), space, h.Span(Text(f.Message), space, h.Code(Text(f.Code))))
		}),
		g.If(findings.more > 0, h.Li(l.More(findings.more))),
	)
}
