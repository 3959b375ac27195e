package html

import (
	"errors"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/report"
)

// gap is a period in which nothing protected a signature.
type gap struct {
	from, to    time.Time
	ofAlgorithm bool
}

// reach is how far a signature or a time-stamp holds by itself. It is zero for one without trust.
type reach struct {
	until       time.Time
	ofAlgorithm bool
}

func reachOf(path []report.Certificate, findings []report.Finding) (r reach) {
	if len(path) == 0 || !path[len(path)-1].Anchor {
		return r
	}
	for _, c := range path[:max(1, len(path)-1)] {
		r.until = earlier(earlier(r.until, c.NotAfter), c.RevokedAt)
	}
	for _, f := range findings {
		end := algorithmEnd(f)
		if !end.IsZero() && end.Before(r.until) {
			r = reach{end, true}
		}
	}
	return r
}

// algorithmEnd is the end date in a finding about a retired algorithm, which is the first time among its arguments.
func algorithmEnd(f report.Finding) time.Time {
	cause, ok := errors.AsType[*message.Error](f.Cause)
	if !ok || subOf(f) != report.SubCryptoConstraintsFailureNoPOE {
		return time.Time{}
	}
	return firstTime(cause.Text)
}

func firstTime(text message.Text) (first time.Time) {
	for _, arg := range text.Args {
		switch v := arg.(type) {
		case time.Time:
			first = v
		case message.Text:
			first = firstTime(v)
		}
		if !first.IsZero() {
			break
		}
	}
	return first
}

func revokedAt(path []report.Certificate) (at time.Time) {
	for _, c := range path {
		at = earlier(at, c.RevokedAt)
	}
	return at
}

// findGaps returns the periods in which every certificate or algorithm so far had
// ended, and the next time-stamp had not yet come. It only illustrates a verdict:
// a proof that passes has none, and nor has one that renewal would not have helped.
func findGaps(p *proof, stamps []report.Timestamp, now time.Time) (gaps []gap) {
	if p.confirmed || p.verdict.sub == report.SubTryLater {
		return nil
	}
	var held reach
	s := p.signature
	if s != nil {
		held = reachOf(s.Path, s.Findings)
		if !s.Intact || held.until.IsZero() || neverInTime(s, held.until, stamps) {
			return nil
		}
	}
	for _, t := range stamps {
		next := reachOf(t.Path, t.Findings)
		if !t.ImprintMatches || next.until.Before(t.Time) || t.Time.After(now) || t.Kind == "content" && p.signature != nil {
			continue
		}
		if !held.until.IsZero() && t.Time.After(held.until) {
			gaps = append(gaps, gap{held.until, t.Time, held.ofAlgorithm})
		}
		if next.until.After(held.until) {
			held = next
		}
	}
	if !held.until.IsZero() && now.After(held.until) {
		gaps = append(gaps, gap{held.until, now, held.ofAlgorithm})
	}
	return gaps
}

// neverInTime reports whether a signature may have been made after its end:
// it says so itself, or its key was revoked before any time-stamp.
func neverInTime(s *report.Signature, end time.Time, stamps []report.Timestamp) bool {
	stampedBefore := slices.ContainsFunc(stamps, func(t report.Timestamp) bool { return t.Kind != "content" && t.Time.Before(end) })
	return s.ClaimedTime.After(end) || revokedAt(s.Path).Equal(end) && !stampedBefore
}
