package extend

import (
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/trust/anchors"
)

var (
	leftSealed       = finding.Note("signature-left-sealed")
	expiredUnstamped = finding.Doubt("signer-expired-before-timestamp", finding.OutOfBoundsNoPOE)
)

// Refusal is a signature that is not fit to be extended.
type Refusal struct {
	Findings finding.List
	// RetryAt is set when all that is lacking is revocation data that will be issued by then.
	RetryAt time.Time
}

func (r *Refusal) Error() string { return r.Findings.Worst().Message.String() }

// standard says whether a finding that keeps a signature from passing also
// keeps it from being extended. The time-stamp is nil for the signature's own findings.
type standard func(f finding.Finding, t *validate.Timestamp) bool

// beforeStamp lets a signature have its first time-stamp unless it is known to
// be no good: waiting for trust or revocation data would only delay the proof.
func (j *job) beforeStamp(f finding.Finding, t *validate.Timestamp) bool {
	return t == nil && (f.Effect == finding.Fails || slices.Contains([]finding.Sub{
		finding.RevokedNoPOE, finding.RevokedCANoPOE, finding.OutOfBoundsNoPOE, finding.OutOfBoundsNotRevoked,
	}, f.Sub))
}

// complete demands a pass, but for detached content, which only an archive time-stamp needs.
func (j *job) complete(f finding.Finding, _ *validate.Timestamp) bool {
	return f.Sub != finding.SignedDataNotFound || j.Level == model.LTA
}

// afterSeal lets the new time-stamp lack revocation data, which the next renewal collects.
func (j *job) afterSeal(earlier map[string]bool) standard {
	return func(f finding.Finding, t *validate.Timestamp) bool {
		return f.Sub != finding.TryLater || t == nil || t.Facts.Token == nil || earlier[string(t.Facts.Token.RawInfo)]
	}
}

// demand holds the targets, their counter-signatures and their time-stamps to
// a standard. What it lets through becomes a warning.
func (j *job) demand(result *validate.Result, targets []*model.Signature, std standard) error {
	refusal, onlyEarly := &Refusal{}, true
	weigh := func(findings finding.List, t *validate.Timestamp, retryAt time.Time) {
		for _, f := range findings {
			switch {
			case f.Effect < finding.Undecides:
			case !j.Force && std(f, t) && !(j.Fresh && f.Code == validate.EnclosedNotPassed.Code):
				refusal.Findings = append(refusal.Findings, f)
				onlyEarly = onlyEarly && f.Sub == finding.TryLater && retryAt.After(result.Now)
				if retryAt.After(refusal.RetryAt) {
					refusal.RetryAt = retryAt
				}
			case j.Level > model.T || f.Sub != finding.NoCertificateChainFound || len(j.Validation.Anchors(anchors.Signing)) > 0:
				f.Effect = finding.Warns
				j.Warnings = append(j.Warnings, f)
			}
		}
	}
	weighStamps := func(stamps []*validate.Timestamp) {
		for _, t := range stamps {
			weigh(t.Findings, t, time.Time{})
		}
	}
	j.Warnings = slices.DeleteFunc(j.Warnings, func(f finding.Finding) bool { return f.Code != leftSealed.Code })
	if len(j.Document.Signatures) == 0 {
		weighStamps(result.Timestamps)
	}
	for _, facts := range (&model.Document{Signatures: targets}).All() {
		s := result.Of(facts)
		weighStamps(s.Timestamps) // first, as an unsound time-stamp is often the cause of the rest
		weigh(s.Findings, nil, retryAt(s))
		if s.Signer != nil && s.Proof == nil && len(s.Timestamps) == 0 && !s.Answer.Anchored && result.Now.After(s.Signer.NotAfter) {
			weigh(finding.List{expiredUnstamped.With(s.Signer, s.Signer.NotAfter)}, nil, time.Time{})
		}
	}
	if len(refusal.Findings) == 0 {
		return nil
	}
	if !onlyEarly {
		refusal.RetryAt = time.Time{}
	}
	return refusal
}

func retryAt(s *validate.Signature) time.Time {
	if s.Answer == nil {
		return time.Time{}
	}
	return s.Answer.RetryAt
}
