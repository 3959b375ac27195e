package html

import (
	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"

	"github.com/longsig/longsig/internal/render"
	"github.com/longsig/longsig/report"
)

// qualificationFacts says what the EU's trusted lists make of a proof, and what the signer's certificate claims.
func (l Reader) qualificationFacts(p *proof) g.Node {
	var facts g.Group
	s := p.signature
	if s == nil {
		return l.timestampQualification(p)
	}
	if reason, ok := render.QualificationReason(s); ok {
		facts = append(facts, Fact(l.Text("html.eu-status"),
			h.B(h.Class("qualification"), Text(l.Term("qualification.", s.Qualification))),
			h.Div(h.Class("small"), Text(reason.In(report.Language(l.Language)))),
		))
	}
	if s.Signer != nil && len(s.Signer.QCStatements) > 0 {
		var claims []string
		for _, statement := range s.Signer.QCStatements {
			claims = append(claims, l.Term("qc-statement.", statement))
		}
		facts = append(facts, Fact(l.Text("html.qc-statements"), lines(claims)))
	}
	return append(facts, l.timestampQualification(p))
}

// timestampQualification is about the time-stamp that gives the proven time.
func (l Reader) timestampQualification(p *proof) g.Node {
	for _, t := range p.stamps.items {
		if t.Qualification != "" && t.Time.Equal(p.provenTime) {
			return Fact(l.Text("html.eu-timestamp"), Text(l.Term("qualification.", t.Qualification)))
		}
	}
	return nil
}
