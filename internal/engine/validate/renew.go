package validate

import (
	"slices"
	"time"

	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/anchors"
	"github.com/longsig/longsig/internal/trust/certpath"
)

// The functions here work out how long a proof lasts. A zero time is "no end".

func earliest(times ...time.Time) (first time.Time) {
	for _, t := range times {
		if first.IsZero() || !t.IsZero() && t.Before(first) {
			first = t
		}
	}
	return first
}

// lasts is how long an object counts whose own term ends at end. Once
// time-stamps cover it in time, it lasts as long as the longest-lived of them.
func (p *proof) lasts(end time.Time) time.Time {
	var longest time.Time
	if p != nil {
		for _, t := range p.by {
			if !ended(end, t.proves) && t.RenewBy.After(longest) {
				longest = t.RenewBy
			}
		}
	}
	if longest.IsZero() {
		return end
	}
	return longest
}

// pathEnd is the first expiry in a path. An anchor's counts while it is still
// ahead, as no revocation data is published after it.
func (v *run) pathEnd(a *certpath.Answer) (end time.Time) {
	for i, link := range a.Path {
		if i == 0 || i < len(a.Path)-1 || link.Cert.NotAfter.After(v.Now) {
			end = earliest(end, link.Cert.NotAfter)
		}
	}
	return end
}

// evidenceLasts is how long the validation data behind an answer will serve.
// Data about a certificate that is judged at the present has to be fetched
// anew in any case, so the expiry of whoever signed it ends nothing.
func (v *run) evidenceLasts(a *certpath.Answer, judgedNow bool) (end time.Time) {
	for _, d := range a.Deadlines {
		replaceable := judgedNow || d.Fetched && !v.Embedding
		if !d.Expiry || !replaceable {
			end = earliest(end, v.data[d.Object].lasts(d.Date))
		}
	}
	for _, status := range a.Statuses {
		// Issuers drop a certificate from their lists once it expires.
		needed := !judgedNow || slices.ContainsFunc(a.Path, func(link certpath.Link) bool { return link.Cert == status.Cert })
		if needed && !v.Embedding && !v.holds(status.Evidence) && status.Cert.NotAfter.After(v.Now) {
			end = earliest(end, status.Cert.NotAfter)
		}
	}
	return end
}

// holds reports whether the file has all of some evidence.
func (v *run) holds(evidence []pkix.Fingerprint) bool {
	return len(evidence) > 0 && !slices.ContainsFunc(evidence, func(id pkix.Fingerprint) bool { return !v.embedded[id] })
}

func (v *run) stampLasts(t *Timestamp) time.Time {
	token := t.Facts.Token
	end, _ := v.Algorithms.SignatureEnd(token.Algorithm, t.Authority.Key)
	end = earliest(end, v.Algorithms.HashEnd(v.imprintHash(t)), v.pathEnd(t.Answer))
	if token.ContentDigest != 0 {
		end = earliest(end, v.Algorithms.HashEnd(token.ContentDigest))
	}
	uncovered := t.proof.earliest == nil
	if t.Closed && uncovered {
		return v.Now // nobody guards the authority's key any more
	}
	if t.Findings.Has(anchors.ListedUnitExpired.Code) && !uncovered {
		end = time.Time{} // it counted when it was covered
	}
	return earliest(t.proof.lasts(end), v.evidenceLasts(t.Answer, uncovered))
}

// signatureLasts gives no date where there is no proof left to keep.
func (v *run) signatureLasts(s *Signature) time.Time {
	if !s.Intact || s.Answer == nil || !s.Answer.Anchored || !s.Findings.Passes() && s.Answer.RetryAt.IsZero() {
		return time.Time{}
	}
	end, _ := v.Algorithms.SignatureEnd(s.Facts.Algorithm, s.key)
	end = earliest(end, v.pathEnd(s.Answer))
	for _, h := range s.contentHashes() {
		end = earliest(end, v.Algorithms.HashEnd(h))
	}
	end = earliest(s.proof.lasts(end), v.evidenceLasts(s.Answer, s.Proof == nil))
	if s.Proof != nil {
		end = earliest(end, s.Proof.RenewBy) // later time-stamps prove only a later time
	}
	for _, t := range s.Timestamps {
		end = earliest(end, t.RenewBy) // once any has lapsed, extending is refused
	}
	if end.Before(v.Now) && !s.Findings.Has(anchors.ListedUnitExpired.Code) {
		end = time.Time{}
	}
	if s.rehashed() == nil {
		_, digestEnd := v.weakestDigest(s)
		end = earliest(end, digestEnd) // this one may have passed
	}
	return end
}

// RenewBy is the first date by which anything in the file must be extended, or zero.
func (r *Result) RenewBy() (first time.Time) {
	for _, s := range r.signatures {
		first = earliest(first, s.RenewBy)
	}
	if len(r.signatures) == 0 {
		for _, t := range r.Timestamps {
			first = earliest(first, t.RenewBy)
		}
	}
	return first
}
