// Package profile holds the signature profiles as tables. A profile says how to
// write each format, and the same tables then check what was written, or what
// someone else wrote. Conformance is about structure; the verdict is apart from it.
package profile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
)

// Profile is one specification's demands.
type Profile struct {
	Name string
	// StrictTimestamps lets an unsound time-stamp keep its signature from passing.
	StrictTimestamps bool
	// Algorithms, if set, takes the place of the default algorithm policy.
	Algorithms func() *algo.Policy

	formats map[string]*Format
	// containers says that the rules for a format also hold for its signatures in a container.
	containers bool
}

// Format is what a profile says about one signature format.
type Format struct {
	// Levels are those that can be written, lowest first.
	Levels []model.Level
	// Style is how to write, where the user leaves it open.
	Style model.Style
	// ArchiveStamps, if any, are the only kinds of CAdES archive time-stamp that can be written.
	ArchiveStamps []string
	// NoReferences refuses the references of the C form on the way to LT.
	NoReferences bool
	// Canonicalization, SignKeyInfo and NoDataFormat are the defaults for the XAdES options of those names.
	Canonicalization          string
	SignKeyInfo, NoDataFormat bool
	// Reserve is the room in a PDF for a signature time-stamp whose authority is not known yet.
	Reserve int

	// rename, if set, gives the elements of an outline the names that the tables use.
	rename func([]model.Element) []model.Element
	tables []table
}

var all = []*Profile{baseline, jahis3, jahis2, ecom}

// Named returns a profile, or nil for the empty name.
func Named(name string) (*Profile, error) {
	for _, p := range all {
		if strings.EqualFold(p.Name, name) {
			return p, nil
		}
	}
	if name == "" {
		return nil, nil
	}
	return nil, message.Err("profile.unknown", name)
}

// For returns the rules for writing a format.
func (p *Profile) For(format string) (*Format, error) {
	f := p.formats[format]
	if f != nil {
		return f, nil
	}
	return nil, message.Err("profile.no-rules", p.Name, format)
}

// ForFile is For where the file may be a container, with signatures in another format.
func (p *Profile) ForFile(file, signature string) (*Format, error) {
	if p.containers {
		return p.For(signature)
	}
	return p.For(file)
}

// unpacked gives a signature in a container as its own file has it, if the profile allows containers.
func (p *Profile) unpacked(doc *model.Document, s *model.Signature) (*model.Document, *model.Signature) {
	if !p.containers || s.Contained == nil {
		return doc, s
	}
	own := *s
	own.Level = s.Contained.Level
	return s.Contained.Document, &own
}

// Allow refuses a level or a form that the format's tables are certain to reject.
func (p *Profile) Allow(f *Format, level model.Level, style model.Style, references, referencesStamp bool) error {
	switch {
	case !slices.Contains(f.Levels, level):
		return message.Err("profile.no-level", p.Name, level, strings.Trim(fmt.Sprint(f.Levels), "[]"))
	case referencesStamp && !slices.Contains(f.Levels, model.X):
		return message.Err("profile.no-references-stamp", p.Name)
	case references && f.NoReferences:
		return message.Err("profile.no-references", p.Name)
	case style.ArchiveStamp != "" && f.ArchiveStamps != nil && !slices.Contains(f.ArchiveStamps, style.ArchiveStamp):
		return message.Err("profile.no-archive-kind", p.Name, style.ArchiveStamp, anyOf(f.ArchiveStamps))
	}
	return nil
}

// Restyle fills in what the user's style leaves open.
func (f *Format) Restyle(s model.Style) model.Style {
	if s.ArchiveStamp == "" {
		s.ArchiveStamp = f.Style.ArchiveStamp
	}
	// Version 3 keeps validation data in the SignedData, not in attributes (JAHIS appendix 2).
	s.Legacy = s.Legacy || f.Style.Legacy && (s.ArchiveStamp != "v3" || f.ArchiveStamps == nil)
	s.SigT = f.Style.SigT
	s.XAdESVersion, s.StampData, s.CertificateHash = f.Style.XAdESVersion, f.Style.StampData, f.Style.CertificateHash
	return s
}

// Check returns what the profile has against a signature. It conforms unless a finding violates.
// Counter-signatures are not for checking: JAHIS 5.4 and ECOM leave them out.
func (p *Profile) Check(doc *model.Document, s *model.Signature) finding.List {
	doc, s = p.unpacked(doc, s)
	f := p.formats[doc.Format]
	if f == nil {
		return finding.List{wrongFormat.With(p.Name, doc.Format)}
	}
	return p.check(f, f.subject(doc, s, max(s.Level, f.Levels[0])))
}

// CheckSoFar is Check for a new signature in a format that For has accepted. It
// is yet to be extended, and so may be below the profile's lowest level.
func (p *Profile) CheckSoFar(doc *model.Document, s *model.Signature) finding.List {
	doc, s = p.unpacked(doc, s)
	f := p.formats[doc.Format]
	return p.check(f, f.subject(doc, s, s.Level))
}

func (p *Profile) check(f *Format, s *subject) (found finding.List) {
	for _, t := range f.tables {
		if !t.applies(s) {
			continue
		}
		found = append(found, t.check(p.Name, s)...)
		if t.closed {
			found = append(found, t.unlisted(p.Name, s, f.tables)...)
		}
	}
	return found
}

// Conforms reports whether the outcome of Check holds no violation.
func Conforms(found finding.List) bool { return found.Worst().Effect < finding.Violates }

// NothingToCheck is the warning for a file that has only time-stamps.
func (p *Profile) NothingToCheck() finding.Finding { return nothingToCheck.With(p.Name) }
