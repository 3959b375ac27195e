package report

import (
	"io"
	"slices"
	"strings"
	"time"
)

// WriteText writes the report for a person to read: the verdict, who signed,
// when that is proven, the time-stamps in order, and the date by which to renew.
func (r *Report) WriteText(w io.Writer, lang Language) error {
	p := newLayout(lang)
	p.report(r)
	return p.writeTo(w)
}

func (p *layout) report(r *Report) {
	p.headline(r.File, r.Indication, "", r.ValidationTime)
	i := slices.IndexFunc(r.Signatures, func(s Signature) bool { return s.Profile != nil && !s.Profile.Conforms })
	if i >= 0 {
		p.line(p.Say("text.violates-profile", r.File, r.Signatures[i].Profile.Name))
	}
	p.nested(func() {
		p.findings(r.Findings)
		for _, s := range r.Signatures {
			p.signature("text.signature", s)
		}
		if len(r.Signatures) == 0 {
			p.timeline(r.Timestamps)
			p.renewBy(r.RenewBy)
			for _, t := range r.Timestamps {
				p.findings(t.Findings)
			}
		}
		for _, record := range r.EvidenceRecords {
			p.evidenceRecord(record)
		}
		for _, part := range r.Parts {
			p.line("")
			p.line(p.Say("text.enclosed-file"))
			p.report(part)
		}
	})
}

func (p *layout) evidenceRecord(r EvidenceRecord) {
	p.line("")
	p.line(p.Say("text.evidence-record") + " " + r.Name + ": " + p.outcome(r.Indication, ""))
	p.nested(func() {
		p.field("text.protects", r.Covers...)
		p.timeline(r.Timestamps)
		p.findings(r.Findings)
	})
}

// WriteText writes the verdict on the certificate, and its path, for a person to read.
func (r *CertificateReport) WriteText(w io.Writer, lang Language) error {
	p := newLayout(lang)
	p.headline(r.File, r.Indication, r.SubIndication, r.ValidationTime)
	p.nested(func() {
		var path []string
		for _, c := range r.Path {
			path = append(path, p.Say("text.lifetime", holder(&c), p.day(c.NotBefore), p.day(c.NotAfter))+p.status(c))
		}
		p.field("text.path", path...)
		p.field("text.policies", strings.Join(r.Policies, ", "))
		if len(r.Path) > 0 {
			p.qualification("", &r.Path[0])
		}
		p.findings(r.Findings)
	})
	return p.writeTo(w)
}

func (p *layout) status(c Certificate) string {
	switch {
	case c.Anchor:
		return p.Say("text.trusted")
	case !c.RevokedAt.IsZero():
		return p.Say("text.revoked-on", p.moment(c.RevokedAt))
	case len(c.Revocation) > 0:
		return p.Say("text.status-source", strings.ToUpper(c.Revocation[0].Kind), p.moment(c.Revocation[0].ThisUpdate))
	}
	return ""
}

func (p *layout) outcome(i Indication, sub string) string {
	return withDetails(p.verdict(i), string(i), sub)
}

func (p *layout) headline(file string, i Indication, sub string, at time.Time) {
	p.line(p.Say("text.headline", file, p.outcome(i, sub), p.moment(at)))
}

func (p *layout) signature(title string, s Signature) {
	p.line("")
	p.line(p.Say(title) + " " + s.ID + ": " + p.outcome(s.Indication, s.SubIndication))
	p.nested(func() {
		p.signer(s)
		p.qualification(s.Qualification, s.Signer)
		if s.ProvenTime.IsZero() {
			p.field("text.proven-time", p.Say("text.no-proven-time"))
			p.field("text.claimed-time", p.moment(s.ClaimedTime))
		} else {
			p.field("text.proven-time", p.Say("text.it-existed-by", p.moment(s.ProvenTime)))
		}
		p.field("text.level", withDetails(s.Level, s.Form, s.Packaging, s.Algorithm))
		p.covers(s.Covers)
		p.field("text.policy", s.Policy)
		p.claims(s.Claims)
		p.timeline(s.Timestamps)
		p.renewBy(s.RenewBy)
		p.profile(s.Profile)
		p.findings(s.Findings)
		for _, counter := range s.CounterSignatures {
			p.signature("text.counter-signature", counter)
		}
	})
}

func (p *layout) profile(profile *Profile) {
	if profile == nil {
		return
	}
	result := "text.violated"
	if profile.Conforms {
		result = "text.conforms"
	}
	p.field("text.profile", p.Say(result, profile.Name))
}

// signer states as a fact only what the verdict bears out.
func (p *layout) signer(s Signature) {
	if s.Signer == nil {
		p.field("text.signer", p.Say("text.unknown"))
		return
	}
	label := "text.signed-by"
	if s.Indication != TotalPassed {
		label = "text.claimed-signer"
	}
	p.field(label, holder(s.Signer))
	issuer := s.Signer.Issuer
	if len(s.Path) > 1 {
		issuer = s.Path[1].Name
	}
	p.field("text.certified-by", issuer)
}

func (p *layout) covers(covers []Covered) {
	var names []string
	for _, c := range covers {
		switch {
		case c.Status != "matches":
			names = append(names, withDetails(c.In(Language(p.Language)), p.term("covered.status.", c.Status)))
		case c.Role != "structure":
			names = append(names, c.In(Language(p.Language)))
		}
	}
	more := len(names) - maxListed
	if more > 1 {
		names = append(names[:maxListed], p.Say("text.more-in-json", more))
	}
	p.field("text.covers", names...)
}

func (p *layout) timeline(stamps []Timestamp) {
	var lines []string
	for _, t := range slices.SortedStableFunc(slices.Values(stamps), func(a, b Timestamp) int { return a.Time.Compare(b.Time) }) {
		line := pad(p.moment(t.Time), timeWidth) + p.timestampKind(t.Kind)
		if t.Authority != nil {
			line = p.Say("text.by-authority", line, t.Authority.Name)
		}
		if t.Qualification != "" {
			line = withDetails(line, p.term("qualification.", t.Qualification))
		}
		if t.Indication != Passed {
			line += ": " + withDetails(p.verdict(t.Indication), t.SubIndication)
		}
		lines = append(lines, line)
	}
	p.field("text.timeline", lines...)
}

func (p *layout) renewBy(date time.Time) {
	if !date.IsZero() {
		p.field("text.renew-by", p.day(date))
	}
}
