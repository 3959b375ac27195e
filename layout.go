package longsig

import (
	"cmp"
	"context"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/profile"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// Layout is a kind of document that has its own place for signatures.
type Layout string

// The layouts.
const (
	// Prescription is Japan's electronic prescription, which a doctor or a dentist signs.
	Prescription Layout = "prescription"
	// Dispensing is the record of its dispensing, which holds the signed
	// prescription and which a pharmacist signs. To have a prescription
	// embedded, give it as [SignOptions.Content].
	Dispensing Layout = "dispensing"
	// FHIR is an HL7 FHIR Bundle in JSON, with a JAdES signature in Bundle.signature.
	FHIR Layout = "fhir"
)

// inLayout returns the options with the format and the packaging of their layout.
func (o SignOptions) inLayout() (SignOptions, error) {
	layout, err := profile.NamedLayout(string(o.Layout))
	if layout == nil {
		return o, err
	}
	o.Layout, o.Format, o.Packaging = Layout(layout.Name), cmp.Or(o.Format, Format(layout.Format)), cmp.Or(o.Packaging, Enveloped)
	if o.Format != Format(layout.Format) || o.Packaging != Enveloped {
		return o, message.Err("layout.other-form", layout.Name, layout.Format)
	}
	return o, nil
}

func (l Layout) checkSigner(signer *pkix.Certificate) finding.List {
	layout, _ := profile.NamedLayout(string(l)) // inLayout has refused an unknown one
	if layout == nil {
		return nil
	}
	return layout.CheckSigner(signer)
}

// judgeInLayout judges a document, and demands the layout of it if one is named.
func judgeInLayout(ctx context.Context, doc *model.Document, name Layout, options validate.Options) (*validate.Result, error) {
	layout, err := profile.NamedLayout(string(name))
	switch {
	case err != nil:
		return nil, err
	case layout == nil:
		return validate.Document(ctx, doc, options)
	}
	var references []model.Reference
	for _, s := range doc.Signatures {
		integrity, err := s.Check()
		if err != nil {
			return nil, err
		}
		references = append(references, integrity.References...)
	}
	doc.Findings = append(doc.Findings, layout.CheckFile(references)...)
	options.HPKI.Roles = layout.WidenRoles(options.HPKI.Roles)
	result, err := validate.Document(ctx, doc, options)
	if err != nil {
		return nil, err
	}
	for _, s := range result.Signatures {
		s.Findings = append(s.Findings, layout.CheckSignature(s.Facts, s.Integrity.References, s.Signer)...)
	}
	return result, nil
}
