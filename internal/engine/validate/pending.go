package validate

import (
	"slices"
	"sync"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// A time-stamp whose authority's status cannot be had proves nothing, so what it
// covers is judged at the present, and may look expired or revoked for good. To
// tell that from a real loss, the file is judged once more as if the missing
// data had come and were good. That gives no verdict: it only chooses the cause
// that is named first.

var stampStatusMissing = finding.Doubt("timestamp-status-missing", finding.TryLater)

// pending is a file's time-stamps that lack only revocation data.
type pending struct {
	stamps []*Timestamp
	// assumed gives the judgment if all missing status were good.
	assumed func() (*assumption, error)
}

// assumption maps each signature and time-stamp to that second judgment on it.
type assumption struct {
	signatures map[*Signature]*Signature
	stamps     map[*Timestamp]*Timestamp
}

// lacksOnlyStatus reports whether revocation data is all that keeps a time-stamp from being sound.
func (t *Timestamp) lacksOnlyStatus() bool {
	other := func(f finding.Finding) bool { return f.Effect >= finding.Undecides && f.Sub != finding.TryLater }
	return !t.sound && t.Matches() && t.Answer != nil && !t.Answer.RetryAt.IsZero() && !slices.ContainsFunc(t.Findings, other)
}

// findPending runs once the time-stamps are judged, newest first. It tells the
// signatures, and names the cause in the time-stamps that wait on another.
func (v *run) findPending(newestFirst []*Timestamp) error {
	p := &pending{stamps: slices.DeleteFunc(slices.Clone(newestFirst), func(t *Timestamp) bool { return !t.lacksOnlyStatus() })}
	if len(p.stamps) == 0 || v.AssumesStatus() {
		return nil
	}
	p.assumed = sync.OnceValues(v.judgeAssumingStatus)
	for _, s := range v.signatures {
		s.pending = p
	}
	for _, t := range newestFirst {
		if t.sound || !t.authentic || len(t.coveredBy) == 0 || t.lacksOnlyStatus() {
			continue
		}
		assumed, err := p.assumed()
		if err != nil {
			return err
		}
		if assumed.stamps[t].sound {
			t.Findings = slices.Insert(t.Findings, 0, p.cause(t.coveredBy))
		}
	}
	return nil
}

func (v *run) judgeAssumingStatus() (*assumption, error) {
	sources := []pkix.Data{v.Data} // with what has been fetched, as the second run is offline
	for _, t := range v.ordered {
		if t.Answer != nil {
			sources = append(sources, t.Answer.Used)
		}
	}
	for _, s := range v.signatures {
		if s.Answer != nil {
			sources = append(sources, s.Answer.Used)
		}
	}
	opts := v.Options
	opts.Trust, opts.Data = v.AssumingStatus(), merge(sources)
	second, err := judge(v.ctx, v.parts[0].doc, opts)
	if err != nil {
		return nil, err
	}
	// Enveloped files have been read again, so the two runs agree only in order.
	a := &assumption{map[*Signature]*Signature{}, map[*Timestamp]*Timestamp{}}
	for i, t := range v.ordered {
		a.stamps[t] = second.ordered[i]
	}
	for i, p := range v.parts {
		again := second.parts[i].doc.All()
		for k, facts := range p.doc.All() {
			a.signatures[v.signatures[facts]] = second.signatures[again[k]]
		}
	}
	return a, nil
}

// cause names the newest pending time-stamp, from among some if it can.
func (p *pending) cause(among []*Timestamp) finding.Finding {
	t := p.stamps[max(0, slices.IndexFunc(p.stamps, func(t *Timestamp) bool { return slices.Contains(among, t) }))]
	return stampStatusMissing.With(t.Label(), t.Findings.Worst().Message)
}

// checkPending puts missing status first, where that alone keeps a signature from passing.
func (v *run) checkPending(s *Signature) error {
	if s.Answer != nil {
		s.RetryAt = s.Answer.RetryAt
	}
	if s.pending == nil || !s.Intact || s.Findings.Worst().Effect != finding.Undecides {
		return nil
	}
	result, err := s.pending.assumed()
	if err != nil {
		return err
	}
	assumed := result.signatures[s]
	if !assumed.Findings.Passes() {
		return nil
	}
	s.RetryAt, s.RenewBy = latest(s.RetryAt, v.Now), assumed.RenewBy
	if s.Findings.Worst().Sub != finding.TryLater {
		s.Findings = slices.Insert(s.Findings, 0, s.pending.cause(s.Timestamps))
	}
	return nil
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
