package profile

import (
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

var (
	layoutUnsigned  = finding.Doubt("layout-signature-absent", finding.SigConstraintsFailure)
	layoutForeign   = finding.Doubt("layout-signature-foreign", finding.SigConstraintsFailure)
	layoutMisplaced = finding.Doubt("layout-signature-misplaced", finding.SigConstraintsFailure)
	layoutWrongRole = finding.Doubt("layout-role-missing", finding.ChainConstraintsFailure)
)

// Layout is a kind of document that says what is signed, where, and by whom.
type Layout struct {
	Name, Format string
	parts        []signedPart
}

// signedPart is one thing that a layout has signed.
type signedPart struct {
	kind model.SubjectKind
	// path has no positions, so an element with a namesake on the way does not fit it.
	path string
	// holder, if set, is the element in which the signature lies.
	holder string
	// roles, if any, are the hcRoles of which the signer must have one.
	roles []string
}

func prescriptionIn(parent string) signedPart {
	return signedPart{model.XMLElement, parent + "/PrescriptionDocument", parent + "/PrescriptionSign", []string{"Medical Doctor", "Dentist"}}
}

var layouts = []*Layout{
	{"prescription", "xades", []signedPart{prescriptionIn("/Document/Prescription")}},
	{"dispensing", "xades", []signedPart{
		prescriptionIn("/Document/Dispensing/ReferencePrescription"),
		{model.XMLElement, "/Document/Dispensing", "/Document/DispensingSign", []string{"Pharmacist"}},
	}},
	{"fhir", "jades", []signedPart{{kind: model.WholeDocument, path: "Bundle"}}},
}

// NamedLayout returns a layout, or nil for the empty name.
func NamedLayout(name string) (*Layout, error) {
	i := slices.IndexFunc(layouts, func(l *Layout) bool { return strings.EqualFold(l.Name, name) })
	switch {
	case i >= 0:
		return layouts[i], nil
	case name == "":
		return nil, nil
	}
	return nil, message.Err("layout.unknown", name)
}

func (p signedPart) among(references []model.Reference) bool {
	return slices.ContainsFunc(references, func(r model.Reference) bool {
		s := r.Subject
		return r.Role == model.Data && s.Kind == p.kind && s.Path == p.path && (s.Kind != model.XMLElement || len(s.Excluded) == 0)
	})
}

func (p signedPart) allows(roles []string) bool {
	return slices.ContainsFunc(roles, func(role string) bool {
		return slices.ContainsFunc(p.roles, func(allowed string) bool { return strings.EqualFold(role, allowed) })
	})
}

// CheckFile names each part of the layout that none of the references covers.
func (l *Layout) CheckFile(references []model.Reference) (found finding.List) {
	for _, p := range l.parts {
		if !p.among(references) {
			found.Add(layoutUnsigned, l.Name, p.path)
		}
	}
	return found
}

// CheckSignature says what is wrong with one signature's place or signer. A
// signer that is nil, as its certificate was not found, is left to the verdict.
func (l *Layout) CheckSignature(s *model.Signature, references []model.Reference, signer *pkix.Certificate) (found finding.List) {
	parts := slices.DeleteFunc(slices.Clone(l.parts), func(p signedPart) bool { return !p.among(references) })
	if len(parts) == 0 {
		found.Add(layoutForeign, l.Name)
	}
	for _, p := range parts {
		if p.holder != "" && s.Holder() != p.holder {
			found.Add(layoutMisplaced, l.Name, p.holder, s.Holder())
		}
		if p.roles != nil && signer != nil && !p.allows(signer.HCRoles()) {
			found.Add(layoutWrongRole, signer, p.path, anyOf(p.roles))
		}
	}
	return found
}

// CheckSigner warns one who is about to sign the layout's last part, and may not.
func (l *Layout) CheckSigner(signer *pkix.Certificate) finding.List {
	p := l.parts[len(l.parts)-1]
	if p.roles == nil || p.allows(signer.HCRoles()) {
		return nil
	}
	f := layoutWrongRole.With(signer, p.path, anyOf(p.roles))
	f.Effect = finding.Warns
	return finding.List{f}
}

// WidenRoles keeps hcRoles that are demanded of one of the layout's signers from
// being demanded of the others, by adding the roles that those may have.
func (l *Layout) WidenRoles(demanded []string) []string {
	if !slices.ContainsFunc(l.parts, func(p signedPart) bool { return p.allows(demanded) }) {
		return demanded
	}
	widened := slices.Clone(demanded)
	for _, p := range l.parts {
		if !p.allows(demanded) {
			widened = append(widened, p.roles...)
		}
	}
	return widened
}
