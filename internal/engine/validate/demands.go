package validate

import (
	"encoding/hex"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

var (
	signerAbsent    = finding.Doubt("required-signer-absent", finding.ChainConstraintsFailure)
	signerPartial   = finding.Warning("required-signer-covers-part")
	levelTooLow     = finding.Doubt("required-level-not-reached", finding.SigConstraintsFailure)
	levelOnlyInName = finding.Doubt("required-level-not-proven", finding.NoPOE)
	nothingSigned   = finding.Doubt("required-signature-absent", finding.SigConstraintsFailure)
)

// Demands are what the caller wants of a file, beyond its being valid. They do
// not apply to counter-signatures, or to a signed file inside it.
type Demands struct {
	// Signers must each have signed. See [isCalled].
	Signers []string
	// Level is the least that each signature must have.
	Level model.Level
}

// weighSigners says which of the demanded signers have not signed. One whose
// signature does not pass is left to that signature's own verdict.
func (v *run) weighSigners(p *part) (found finding.List) {
	if len(p.doc.Signatures) == 0 && (len(v.Demands.Signers) > 0 || v.Demands.Level > 0) {
		return finding.List{nothingSigned.With()}
	}
	for _, name := range v.Demands.Signers {
		var theirs, others []model.Reference
		signed := false
		for _, facts := range p.doc.Signatures {
			s := v.signatures[facts]
			if s.Signer != nil && isCalled(s.Signer, name) {
				signed, theirs = true, append(theirs, s.Integrity.References...)
			} else {
				others = append(others, s.Integrity.References...)
			}
		}
		if !signed {
			found.Add(signerAbsent, name)
		} else if ref, ok := v.firstOutside(others, theirs); ok {
			found.Add(signerPartial, name, nameOf(ref))
		}
	}
	return found
}

// firstOutside finds a document that others signed and theirs do not cover.
// Anyone can paste an old signature of the demanded signer beside their own.
// What follows a PDF's signed revision has findings of its own.
func (v *run) firstOutside(others, theirs []model.Reference) (model.Reference, bool) {
	for _, other := range others {
		if other.Role == model.Structure || other.Subject.Kind == model.PDFRevision || !v.work.Spend(len(theirs)) {
			continue
		}
		covers := func(own model.Reference) bool {
			return own.Name == other.Name || own.Subject.Kind == model.WholeDocument && other.Subject.Kind != model.OtherFile
		}
		if !slices.ContainsFunc(theirs, covers) {
			return other, true
		}
	}
	return model.Reference{}, false
}

// isCalled reports whether name is the certificate's fingerprint after
// "sha256:", its subject, or the whole of its common or Japanese name. Width,
// case and spacing do not count.
func isCalled(cert *pkix.Certificate, name string) bool {
	name = foldName(name)
	if digits, ok := strings.CutPrefix(name, "sha256:"); ok {
		return strings.ReplaceAll(digits, ":", "") == hex.EncodeToString(cert.Fingerprint[:])
	}
	// A common name must not be able to pose as someone else's whole subject.
	if strings.Contains(name, "=") {
		return name == foldName(cert.Subject.String())
	}
	return name != "" && (name == foldName(cert.Subject.Short()) || name == foldName(cert.LocalName()))
}

func foldName(name string) string {
	return strings.Join(strings.Fields(strings.ToLower(norm.NFKC.String(name))), "")
}

// checkLevel wants the time-stamps that a level stands for to be sound, since anyone can add ones that are not.
func (v *run) checkLevel(s *Signature) {
	want := v.Demands.Level
	archived := slices.ContainsFunc(s.proof.by, func(t *Timestamp) bool { return t.reach.whole[s] })
	switch {
	case s.Facts.Level < want:
		s.Findings.Add(levelTooLow, s.Facts.Level, want)
	case want >= model.T && s.Proof == nil, want == model.LTA && !archived:
		s.Findings.Add(levelOnlyInName, want)
	}
}
