package extend

import (
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/trust/anchors"
	"github.com/longsig/longsig/internal/trust/certpath"
)

var (
	expiredUnstamped = finding.Doubt("signer-expired-before-timestamp", finding.OutOfBoundsNoPOE)
	needsAnother     = finding.Doubt("signature-needs-another-timestamp", finding.NoPOE)
)

// Refusal is a signature that is not fit to be extended, or a time-stamp that is not fit to extend it.
type Refusal struct {
	Findings finding.List
	// RetryAt is set when all that is lacking is revocation data that will be issued by then.
	RetryAt time.Time
}

func (r *Refusal) Error() string { return r.Message().String() }

// Message implements [message.Source].
func (r *Refusal) Message() message.Text { return r.Findings.Worst().Message }

// demand judges the file, and holds the targets, their counter-signatures and
// their time-stamps to what the stage needs. What it lets through becomes a warning.
func (j *job) demand(targets []*model.Signature, at stage) (*validate.Result, error) {
	result, err := j.validate()
	if err != nil {
		return nil, err
	}
	rules := rules{stage: at, level: j.Level, force: j.Force, fresh: j.Fresh, hasAnchors: j.Validation.Trusts(anchors.Signing)}
	warnings, refusal := rules.decide(j.objections(result, targets), result.Now)
	if refusal != nil {
		return nil, refusal
	}
	j.objected = append(warnings, reservations(result, targets)...)
	return result, nil
}

// objections lists all that keeps the targets from passing.
func (j *job) objections(result *validate.Result, targets []*model.Signature) (all []objection) {
	add := func(findings finding.List, about subject, retryAt time.Time) {
		for _, f := range findings {
			if f.Effect >= finding.Undecides {
				all = append(all, objection{f, about, retryAt})
			}
		}
	}
	if len(result.Signatures) == 0 {
		for _, t := range result.Timestamps {
			add(t.Findings, j.subjectOf(t, nil, result.Now), time.Time{})
		}
	}
	for _, facts := range (&model.Document{Signatures: targets}).All() {
		s := result.Of(facts)
		// An unsound time-stamp is often the cause of the rest, so those come first.
		for _, t := range s.Timestamps {
			add(t.Findings, j.subjectOf(t, s, result.Now), time.Time{})
		}
		if j.Level > model.T && len(onlyUseless(s)) > 0 && takesAnotherTimestamp(facts) && s.Findings.Passes() {
			add(finding.List{needsAnother.With(facts.ID)}, ofTimestamp, time.Time{})
		}
		add(s.Findings, ofSignature, s.RetryAt)
		// Without an anchor the verifier does not get as far as the dates.
		if s.Signer != nil && s.Proof == nil && len(s.Timestamps) == 0 && !s.Answer.Anchored && result.Now.After(s.Signer.NotAfter) {
			add(finding.List{expiredUnstamped.With(s.Signer, s.Signer.NotAfter)}, ofSignature, time.Time{})
		}
	}
	return all
}

// reservations are the warnings that bear on what an extension is about to fix for good.
func reservations(result *validate.Result, targets []*model.Signature) (found finding.List) {
	for _, facts := range (&model.Document{Signatures: targets}).All() {
		for _, f := range result.Of(facts).Findings {
			if f.Code == certpath.StatusPredatesSignature.Code || f.Code == certpath.AuthorityClosed.Code {
				found = append(found, f)
			}
		}
	}
	return found
}

// subjectOf tells what a time-stamp is to the signature s, which is nil in a file that has none.
func (j *job) subjectOf(t *validate.Timestamp, s *validate.Signature, now time.Time) subject {
	token := t.Facts.Token
	if token != nil && j.bought[string(token.RawInfo)] {
		return ofNewTimestamp
	}
	// Under an archive time-stamp, a token from the future would be out of order for good.
	outOfOrder := j.Level == model.LTA && t.Time().After(now)
	// Any other damaged time-stamp shows that the file was tampered with.
	damaged := t.Findings.Worst().Effect == finding.Fails && t.Facts.Kind != model.SignatureStamp && t.Facts.Kind != model.DocumentStamp
	if s != nil && s.Proof != nil && len(flaws(t)) > 0 && !outOfOrder && !damaged {
		return ofSpareTimestamp
	}
	return ofTimestamp
}

// onlyUseless lists the flaws of a signature's time-stamps if none of them can ever prove its time.
func onlyUseless(s *validate.Signature) (all finding.List) {
	if s.Proof != nil {
		return nil
	}
	for _, t := range s.Timestamps {
		if t.Facts.Kind == model.ContentStamp {
			continue
		}
		if len(flaws(t)) == 0 {
			return nil
		}
		all = append(all, flaws(t)...)
	}
	return all
}

// takesAnotherTimestamp is false once a later time-stamp has fixed which signature time-stamps there are.
func takesAnotherTimestamp(s *model.Signature) bool {
	return !slices.ContainsFunc(s.Timestamps, func(t *model.Timestamp) bool {
		return t.Kind == model.ReferencesStamp || t.Kind == model.ArchiveStamp
	})
}
