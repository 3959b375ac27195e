package extend

import (
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/trust/certpath"
)

// objection is a finding that keeps something from passing.
type objection struct {
	finding.Finding
	about subject
	// retryAt is when the revocation data that it lacks can be expected, or zero.
	retryAt time.Time
}

// subject is what an objection is about.
type subject int

const (
	ofSignature subject = iota
	// ofTimestamp is one that the file had, and that its proof may rest on.
	ofTimestamp
	// ofSpareTimestamp is one that can never prove anything, beside one that does.
	ofSpareTimestamp
	// ofNewTimestamp is one that this extension added.
	ofNewTimestamp
)

// stage is a point at which an extension may be refused.
type stage int

const (
	beforeSignatureTimestamp stage = iota
	beforeEmbedding
	afterArchiveTimestamp
)

// rules decide whether an extension goes on.
type rules struct {
	stage                    stage
	level                    model.Level
	force, fresh, hasAnchors bool
}

// decide gives either the warnings with which the work goes on, or a refusal.
func (r rules) decide(objections []objection, now time.Time) (finding.List, *Refusal) {
	var warnings finding.List
	var refusal Refusal
	onlyEarly := true
	for _, o := range objections {
		switch {
		case r.refuses(o):
			refusal.Findings = append(refusal.Findings, o.Finding)
			onlyEarly = onlyEarly && o.Sub == finding.TryLater && o.retryAt.After(now)
			if o.retryAt.After(refusal.RetryAt) {
				refusal.RetryAt = o.retryAt
			}
		case r.level > model.T || r.hasAnchors || o.Sub != finding.NoCertificateChainFound: // level T needs no trust
			warnings = append(warnings, asWarning(o.Finding))
		}
	}
	if len(refusal.Findings) == 0 {
		return warnings, nil
	}
	if !onlyEarly {
		refusal.RetryAt = time.Time{}
	}
	return nil, &refusal
}

func (r rules) refuses(o objection) bool {
	switch {
	case r.force, o.about == ofSpareTimestamp:
		return false
	case r.fresh && o.Code == validate.EnclosedNotPassed.Code:
		return false // a signer may need to attest to a bad file as it was received
	case r.stage == beforeSignatureTimestamp:
		// Waiting for trust or revocation data would only delay the proof.
		return o.about == ofSignature && knownBad(o.Finding)
	case r.stage == afterArchiveTimestamp && o.about == ofNewTimestamp:
		return o.Sub != finding.TryLater // the next renewal collects its revocation data
	}
	// Only an archive time-stamp needs detached content.
	return o.Sub != finding.SignedDataNotFound || r.level == model.LTA
}

// knownBad reports whether a finding holds whatever else the verifier is given.
func knownBad(f finding.Finding) bool {
	return f.Effect == finding.Fails || slices.Contains([]finding.Sub{
		finding.RevokedNoPOE, finding.RevokedCANoPOE, finding.OutOfBoundsNoPOE, finding.OutOfBoundsNotRevoked,
	}, f.Sub)
}

// isFlaw reports whether a finding makes a time-stamp useless, rather than
// showing what the verifier lacks. anchored says that its authority is trusted.
func isFlaw(f finding.Finding, anchored bool) bool {
	switch {
	case f.Effect < finding.Undecides:
		return false
	case knownBad(f), f.Sub == finding.NoPOE, f.Code == certpath.OnHold.Code:
		return true
	}
	return anchored && f.Sub != finding.TryLater && f.Sub != finding.SignedDataNotFound
}

func flaws(t *validate.Timestamp) finding.List {
	anchored := t.Answer != nil && t.Answer.Anchored
	return slices.DeleteFunc(slices.Clone(t.Findings), func(f finding.Finding) bool { return !isFlaw(f, anchored) })
}

func asWarning(f finding.Finding) finding.Finding {
	f.Effect = finding.Warns
	return f
}
