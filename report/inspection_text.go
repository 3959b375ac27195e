package report

import (
	"io"
	"strings"
)

// WriteText writes the inspection for a person to read, in English.
func (r *Inspection) WriteText(w io.Writer) error { return r.WriteTextIn(w, English) }

// WriteTextIn writes the inspection for a person to read.
func (r *Inspection) WriteTextIn(w io.Writer, lang Language) error {
	p := newLayout(lang)
	p.line(p.Say("text.inspection", r.File, r.Format))
	p.nested(func() {
		p.signatureFields(r.Fields)
		p.inspectedStamps(r.Timestamps)
		p.validationData(r.ValidationData)
		for _, s := range r.Signatures {
			p.inspectedSignature("text.signature", s)
		}
	})
	return p.writeTo(w)
}

func (p *layout) signatureFields(fields []SignatureField) {
	var lines []string
	for _, f := range fields {
		place := p.Say("text.field-invisible")
		if f.Visible {
			place = p.Say("text.field-on-page", f.Page)
		}
		lines = append(lines, withDetails(f.Name, p.term("text.field-holds.", f.Holds), place))
	}
	p.field("text.fields", lines...)
}

func (p *layout) inspectedSignature(title string, s InspectedSignature) {
	p.line("")
	p.line(p.Say(title) + " " + s.ID)
	p.nested(func() {
		if s.Signer != nil {
			p.field("text.claimed-signer", holder(s.Signer), s.Signer.Subject)
		}
		p.field("text.claimed-time", p.moment(s.ClaimedTime))
		p.field("text.level", withDetails(s.Level, s.Form, s.Packaging, s.Algorithm))
		p.field("text.next-level", p.nextLevel(s))
		p.field("text.policy", s.Policy)
		p.claims(s.Claims)
		p.inspectedStamps(s.Timestamps)
		p.validationData(s.ValidationData)
		p.findings(s.Findings)
		for _, counter := range s.CounterSignatures {
			p.inspectedSignature("text.counter-signature", counter)
		}
	})
}

func (p *layout) inspectedStamps(stamps []InspectedTimestamp) {
	var lines []string
	for _, t := range stamps {
		line := pad(p.moment(t.Time), timeWidth) + withDetails(p.timestampKind(t.Kind), t.Form, t.Hash)
		if t.Authority != nil {
			line = p.Say("text.by-authority-until", line, t.Authority.Name, p.day(t.Authority.NotAfter))
		}
		lines = append(lines, line)
	}
	p.field("text.timestamps", lines...)
}

func (p *layout) validationData(d ValidationData) {
	var certs, revocation []string
	for _, c := range d.Certificates {
		certs = append(certs, p.Say("text.lifetime", c.Name, p.day(c.NotBefore), p.day(c.NotAfter)))
	}
	for _, r := range d.Revocation {
		revocation = append(revocation, withDetails(p.Say("text.status-of", strings.ToUpper(r.Kind), p.moment(r.ThisUpdate)), r.Issuer))
	}
	p.field("text.certificates", certs...)
	p.field("text.revocation", revocation...)
}

func (p *layout) nextLevel(s InspectedSignature) string {
	if text, found := p.Template("next-level." + s.Level); found {
		return text
	}
	return s.NextLevel
}
