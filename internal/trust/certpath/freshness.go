package certpath

import (
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// What is in a file was chosen by its signer, who may have picked the last data
// from before a revocation. Data that is current therefore lets a certificate
// pass, but does not end the search: with a network, newer data is fetched
// wherever it could tell more, and what stays unknown is reported.

// Slack is the age up to which status is as good as new. It allows for dates
// that are cut to whole seconds, and for clocks that differ a little.
const Slack = time.Minute

// reliance is a good status that a verdict rests on.
type reliance struct {
	path   path // from the certificate up
	status *status
	at     time.Time // when the certificate is judged
	// until is the latest time at which a revocation would change the verdict.
	// For an issuer that is when all that it vouches for provably existed.
	until time.Time
}

// age says how recent the good news about a certificate is.
type age struct {
	// asOf is the date of the newest evidence that counts.
	asOf time.Time
	// checkedAsOf leaves out what a responder with a revoked key could have put in the file.
	checkedAsOf time.Time
	// fetchedAsOf is set if evidence that counts has just been fetched.
	fetchedAsOf time.Time
	// newer is relied on beside the status's own evidence, if that is too old.
	newer []*evidence
}

func dateOf(set []*evidence) time.Time {
	return slices.MinFunc(set, func(a, b *evidence) int { return a.thisUpdate.Compare(b.thisUpdate) }).thisUpdate
}

// weighAge looks at the newest evidence about a certificate that is good.
func (j *judge) weighAge(p path, all []*evidence, want demand, s *status) {
	s.asOf = dateOf(s.evidence)
	stale := want.at.Sub(s.asOf) > Slack
	if !stale && j.Fetcher == nil {
		return
	}
	want.check = CheckEither
	all = slices.SortedStableFunc(slices.Values(all), newestFirst)
	newest := func(match func(*evidence) bool) (time.Time, *status) {
		found := new(status)
		if !j.cover(p, all, want, found, match) {
			return time.Time{}, nil
		}
		return dateOf(found.evidence), found
	}
	if date, found := newest(nil); stale && date.After(s.asOf) {
		found.deadlines = nil // without it the certificate still passes
		s.add(found.support)
		s.asOf, s.newer = date, found.evidence
	}
	if j.Fetcher != nil {
		s.fetchedAsOf, _ = newest(func(e *evidence) bool { return j.brought[e.object()] })
		s.checkedAsOf, _ = newest(func(e *evidence) bool { return !j.examine(p, e).unchecked })
	}
}

// settled reports whether fetching more could not change the verdict.
func (j *judge) settled(r reliance) bool {
	s := r.status
	if !s.checkedAsOf.Before(earliest(r.until, j.Now)) {
		return true
	}
	// One source has just answered. Another is worth asking only if this one lags behind a proven time.
	return !s.fetchedAsOf.IsZero() && (j.isPresent(r.at) || r.at.Sub(s.fetchedAsOf) <= Slack)
}

// isPresent reports whether a time is that of the work itself, which no signer chose.
func (j *judge) isPresent(t time.Time) bool {
	return !t.Before(j.Now) || !j.Began.IsZero() && !t.Before(j.Began.Add(-Slack))
}

// refresh asks one more source about each certificate that is not settled, and
// reports whether the verdict must be worked out again.
func (j *judge) refresh(v *verdict) (again bool) {
	asked := map[pkix.Fingerprint]bool{}
	for _, r := range v.reliances {
		id := r.path[0].cert.Fingerprint
		if asked[id] || j.settled(r) {
			continue
		}
		asked[id] = true
		want := demand{at: r.at}
		if j.fetchStatus(ocspSource, r.path, want) || j.fetchStatus(crlSource, r.path, want) {
			again = true
		}
	}
	return again
}

// provenBy is the time by which all of some data provably existed.
func (j *judge) provenBy(d pkix.Data) (t time.Time) {
	for id := range d.Fingerprints() {
		if j.spend(1) {
			t = latest(t, j.existed(id))
		}
	}
	return t
}

// blindIntervals names each certificate whose newest status is older than the
// time at which it is judged.
func (j *judge) blindIntervals(v *verdict) (findings finding.List) {
	told := map[pkix.Fingerprint]bool{}
	for _, r := range slices.Backward(v.reliances) {
		cert, asOf := r.path[0].cert, r.status.asOf
		if asOf.IsZero() || r.at.Sub(asOf) <= Slack || told[cert.Fingerprint] {
			continue
		}
		told[cert.Fingerprint] = true
		kind := StatusPredatesUse
		if j.OfSigner && same(cert)(j.Cert) {
			kind = StatusPredatesSignature
		}
		findings.Add(kind, j.describe(cert), asOf, interval(r.at.Sub(asOf)), r.at, j.newerRemedy(cert))
	}
	return findings
}

// BlindInterval gives the same note, if it is due, for something that is on no path.
func BlindInterval(what message.Text, asOf, at time.Time) (findings finding.List) {
	if at.Sub(asOf) > Slack {
		findings.Add(StatusPredatesUse, what, asOf, interval(at.Sub(asOf)), at, message.New("certpath.give-crl"))
	}
	return findings
}
