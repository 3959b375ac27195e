// Package permission decides which later changes to a PDF count against a
// signature. A format says what each update did and what each signer allowed
// (ISO 32000-2, 12.8.2); here that becomes findings.
package permission

import (
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
)

// The two doubts are only warnings where the change is allowed.
var (
	modified       = finding.Doubt("modified-after-signing", finding.SigConstraintsFailure)
	irregular      = finding.Doubt("irregular-update-after-signing", finding.SigConstraintsFailure)
	filledLater    = finding.Warning("form-filled-after-signing")
	sealedLater    = finding.Warning("seal-added-after-signing")
	furtherChanges = finding.Note("pdf-further-changes")
)

// permissions are what the signers so far allow. A later one can only tighten them.
type permissions struct {
	access model.Access
	// certified says that the access comes from a certification, not only from a lock.
	certified bool
	locks     []*model.FieldLock
}

func combine(restrictions []model.Restriction) (p permissions) {
	for _, r := range restrictions {
		p.certified = p.certified || r.Certifies
		if r.Access != model.Unrestricted && (p.access == model.Unrestricted || r.Access < p.access) {
			p.access = r.Access
		}
		if r.Lock != nil {
			p.locks = append(p.locks, r.Lock)
		}
	}
	return p
}

// isLocked reports whether the field, or one above it, is locked.
func (p permissions) isLocked(field string) bool {
	takesIn := func(name string) bool {
		rest, ok := strings.CutPrefix(field, name)
		return ok && (rest == "" || rest[0] == '.')
	}
	return field != "" && slices.ContainsFunc(p.locks, func(l *model.FieldLock) bool {
		return l.Except != slices.ContainsFunc(l.Fields, takesIn)
	})
}

func (p permissions) allows(c model.Change) bool {
	if p.access == model.NoChanges || p.isLocked(c.Field) {
		return false
	}
	switch c.Kind {
	case model.Signing, model.Filling:
		return true
	case model.Sealing:
		// A certifier who allows only filling and signing has chosen where seals go.
		return !p.certified || p.access == model.Annotating
	case model.Refilling:
		return p.access >= model.FormFilling
	case model.Commenting:
		return p.access == model.Annotating
	case model.Irregular:
		// A certifier has promised readers that nothing else can change.
		return !p.certified
	}
	return false
}

// Permits implements [model.Permits].
func Permits(restrictions []model.Restriction, c model.Change) bool {
	return combine(restrictions).allows(c)
}

// Judged is a change with the decision on it.
type Judged struct {
	model.Change
	Allowed bool
}

// Verdict is what the changes after a revision mean for whoever signed or stamped it.
type Verdict struct {
	// Changes are those that have a finding, the forbidden ones first.
	Changes  []Judged
	Findings finding.List
}

// maxReported is how many forbidden changes are named, and how many allowed ones.
const maxReported = 20

// Judge words its findings for the subject, such as "this signature". r may be nil.
func Judge(r *model.Revision, subject message.Text) (v Verdict) {
	if r == nil {
		return v
	}
	p := combine(r.Restrictions)
	var forbidden, allowed []Judged
	unlisted := 0
	for c := range r.Changes {
		judged, list := Judged{c, p.allows(c)}, &forbidden
		if judged.Allowed {
			list = &allowed
		}
		switch {
		case judged.Allowed && c.Kind == model.Signing: // the new signature speaks for itself
		case len(*list) < maxReported:
			*list = append(*list, judged)
		default:
			unlisted++
		}
	}
	v.Changes = append(forbidden, allowed...)
	for _, c := range v.Changes {
		v.Findings = append(v.Findings, p.finding(c, subject))
	}
	if unlisted > 0 {
		v.Findings.Add(furtherChanges, subject, unlisted)
	}
	return v
}

// JudgeTimestamp is Judge for a document time-stamp. In a file that has
// signatures, each of those answers for what came after it, and the time-stamp
// must go on proving when the earlier ones existed.
func JudgeTimestamp(r *model.Revision, fileIsSigned bool) Verdict {
	if r == nil {
		return Verdict{}
	}
	v := Judge(r, message.New("change.document-timestamp", r.Field))
	for i := range v.Changes {
		if fileIsSigned {
			v.Findings[i] = asWarning(v.Findings[i])
		}
	}
	return v
}

func (p permissions) finding(c Judged, subject message.Text) finding.Finding {
	var f finding.Finding
	switch {
	case c.Kind == model.Irregular:
		f = irregular.With(subject, c.Describe())
	case c.Allowed && c.Kind == model.Sealing:
		f = sealedLater.With(subject, c.Describe())
	case c.Allowed && c.Kind != model.Commenting && p.access != model.Unrestricted:
		f = filledLater.With(subject, c.Describe())
	default:
		f = modified.With(subject, c.Describe(), p.reason(c))
	}
	if c.Allowed {
		return asWarning(f)
	}
	return f
}

func (p permissions) reason(c Judged) message.Text {
	switch {
	case c.Allowed:
		return message.New("change.allowed")
	case c.Kind == model.Altering:
		return message.New("change.never-allowed")
	case p.access == model.NoChanges:
		return message.New("change.none-allowed")
	case p.isLocked(c.Field):
		return message.New("change.field-locked")
	}
	return message.New("change.not-granted")
}

func asWarning(f finding.Finding) finding.Finding {
	f.Effect, f.Sub = finding.Warns, ""
	return f
}
