package validate

import (
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/engine/permission"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/anchors"
	"github.com/longsig/longsig/internal/trust/certpath"
)

// claimTolerance is how far a signer's clock may be off without a warning.
const claimTolerance = 5 * time.Minute

// Signature is the judgment on one signature.
type Signature struct {
	Facts     *model.Signature
	Integrity *model.Integrity
	Intact    bool
	Signer    *pkix.Certificate // nil if it was not found
	Answer    *certpath.Answer  // about Signer, at the proven time
	// Proof is the earliest sound time-stamp that covers the signature, or nil.
	Proof   *Timestamp
	RenewBy time.Time
	// RetryAt is set when revocation data, about the signer or an authority, is
	// all that is lacking, and is when that can be expected.
	RetryAt time.Time
	// Timestamps are its own and those of the file that cover it, oldest first.
	Timestamps        []*Timestamp
	CounterSignatures []*Signature
	Roles             []*CertifiedRole
	Findings          finding.List
	// Changes are those that later updates made to a PDF.
	Changes []permission.Judged

	key     *algo.PublicKey // that made the value
	bound   bool            // signed attributes name Signer
	tried   bool            // a key has been tried on the value
	signed  *model.Coverage
	proof   proof
	listing listing
	pending *pending // nil unless a time-stamp of the file lacks only status
}

func (v *run) judgeSignature(s *Signature) error {
	v.work.Spend(len(v.fileStamps))
	for _, t := range v.fileStamps {
		// What an unreadable token was meant to cover is unknown.
		if t.reach.signatures[s] || t.Imprint == nil {
			if !v.work.Spend(listingSteps) {
				return v.work.Err()
			}
			s.Timestamps = append(s.Timestamps, t)
		}
	}
	slices.SortStableFunc(s.Timestamps, func(a, b *Timestamp) int { return a.Time().Compare(b.Time()) })
	s.Proof = s.proof.earliest
	at := s.proof.time(v.Now)
	if s.Signer != nil {
		if err := v.judgeSigner(s, at); err != nil {
			return err
		}
	}
	v.show(s.Signer, s.Answer)
	for _, t := range s.Timestamps {
		v.show(t.Authority, t.Answer)
	}
	if err := v.checkPolicy(s, at); err != nil {
		return err
	}
	v.checkAlgorithms(&s.Findings, s, at)
	v.checkStamps(s)
	s.checkReferencesOrder()
	claimed := s.Facts.ClaimedTime
	if claimed.After(at.Add(claimTolerance)) {
		s.Findings.Add(claimedTooLate, claimed, at)
	}
	for _, facts := range s.Facts.CounterSignatures {
		counter := v.signatures[facts]
		s.CounterSignatures = append(s.CounterSignatures, counter)
		if !counter.Findings.Passes() {
			s.Findings.Add(counterSignatureFails, facts.ID)
		}
	}
	v.checkContentDigests(s)
	s.RenewBy = v.signatureLasts(s)
	if err := v.checkPending(s); err != nil {
		return err
	}
	v.qualifySignature(s, at)
	return nil
}

func (v *run) judgeSigner(s *Signature, at time.Time) (err error) {
	// Where the value is wrong, nothing that could be fetched would change the verdict.
	s.Answer, err = v.ask(anchors.Question{Cert: s.Signer, Role: anchors.Signer, At: at, Offline: s.key == nil})
	if err != nil {
		return err
	}
	for _, f := range s.Answer.Findings {
		if s.key != nil || f.Sub != finding.TryLater {
			s.Findings = append(s.Findings, f)
		}
	}
	v.advisePath(&s.Findings, s.Answer, at)
	s.checkSignerPurpose()
	if s.Intact && s.Answer.Anchored {
		s.checkLifetime(at)
	}
	s.Findings = append(s.Findings, v.HPKI.check(s.Signer, s.Answer)...)
	v.checkReferences(s)
	v.checkSurplus(s)
	return v.checkRoles(s, at)
}

// checkLifetime looks for proof that the signature was made when the
// certificate was no good, which is worse than a lack of proof that it was
// (EN 319 102-1 5.3.4 and 5.5.4).
func (s *Signature) checkLifetime(at time.Time) {
	if s.Proof != nil && at.Before(s.Signer.NotBefore) {
		s.Findings.Add(signedBeforeIssue, s.Proof.Label(), s.Signer, s.Signer.NotBefore)
	}
	link := s.Answer.Path[0]
	for _, t := range s.Timestamps {
		if t.Facts.Kind != model.ContentStamp || !t.sound {
			continue
		}
		after := t.Time().Add(-t.Facts.Token.Accuracy)
		switch {
		case !link.RevokedAt.IsZero() && link.Reason != pkix.CertificateHold && after.After(link.RevokedAt):
			s.Findings.Add(signedAfterRevocation, t.Label(), s.Signer, link.RevokedAt)
		case after.After(s.Signer.NotAfter):
			s.Findings.Add(signedAfterExpiry, t.Label(), s.Signer, s.Signer.NotAfter)
		}
	}
}

// checkStamps says what the signature's unsound time-stamps mean for it.
func (v *run) checkStamps(s *Signature) {
	for _, t := range s.Timestamps {
		if t.sound {
			// A reader who looks no further than the signature must still hear of these.
			s.Findings = append(s.Findings, t.reservations()...)
			continue
		}
		cause := t.Findings.Worst()
		switch {
		case t.outOfOrder:
			s.Findings = append(s.Findings, cause)
		case v.StrictTimestamps:
			f := stampRequired.With(t.Label(), cause.Message)
			if cause.Effect == finding.Undecides {
				f.Sub = cause.Sub
			}
			s.Findings = append(s.Findings, f)
		default:
			s.Findings.Add(stampUnsound, t.Label(), cause.Message)
		}
	}
}
