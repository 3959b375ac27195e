package certpath

import (
	"slices"

	"github.com/longsig/longsig/internal/syntax/pkix"
)

// Two kinds of revocation do not always count against a certificate: a hold
// that was lifted, and the closing of a time-stamp authority in good order.

// weighHold looks for a hold that began by the time in question, and for its
// end. A release carries no date, so only data from before that time shows that
// it came in time. Later good status leaves that open, and passes with a
// warning, unless the hold is known to have lasted until that time.
func (j *judge) weighHold(p path, all []*evidence, want demand, s *status) {
	hold := j.firstAuthentic(p, all, func(e *evidence) bool {
		return e.showsHold() && !e.revocation.Since().After(want.at)
	}, newestFirst)
	if hold == nil {
		return
	}
	inTime := want.at
	if !want.at.Before(j.Now) { // data fetched for the present is dated a little after it
		inTime = j.Now.Add(clockSkew)
	}
	release := j.findRelease(p, all, hold, func(e *evidence) bool { return !e.thisUpdate.After(inTime) && e.vouchesUntil(want.at) })
	if release == nil && want.at.Sub(hold.thisUpdate) > Slack {
		release = j.findRelease(p, all, hold, func(e *evidence) bool { return e.revocation == nil && e.covers(p[0].cert) })
		if release != nil {
			s.liftedHold, s.liftedBy = hold, release.thisUpdate
		}
	}
	if release != nil {
		s.add(release.authority.support)
		return
	}
	s.standing = held
	if s.revocation == nil {
		s.revocation = hold.revocation
	}
	s.rely(hold)
}

// findRelease returns sound evidence from after a hold that would have shown it, or nil.
func (j *judge) findRelease(p path, all []*evidence, hold *evidence, match func(*evidence) bool) *evidence {
	const holdFlag pkix.Reasons = 1 << 6
	for _, e := range all {
		if newestFirst(e, hold) < 0 && e.reasons&holdFlag != 0 && match(e) && j.examine(p, e).sound() {
			return e
		}
	}
	return nil
}

// orderly has the reasons after which an authority's earlier tokens stay good
// (RFC 3161 4): affiliationChanged, superseded and cessationOfOperation. That
// clause also lists "unspecified", which cannot be told from no reason at all.
var orderly = []int{3, 4, 5}

// setClosuresAside lets evidence of an orderly closing after a token vouch for
// that token. It must then be as sound and as current as any good news, since
// the CA can still change the reason to a compromise.
func setClosuresAside(all []*evidence, want demand) {
	if want.tokenTime.IsZero() {
		return
	}
	for _, e := range all {
		r := e.revocation
		if r != nil && slices.Contains(orderly, r.Reason) && r.Since().After(want.tokenTime) && !r.Since().After(want.at) {
			e.closure, e.revocation = r, nil
		}
	}
}

func (j *judge) weighClosure(p path, all []*evidence, s *status) {
	e := j.firstAuthentic(p, all, func(e *evidence) bool { return e.closure != nil }, newestFirst)
	if e != nil {
		s.closed, s.revocation = true, e.closure
		s.Data.Add(e.authority.Data)
	}
}
