package archive

import (
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/report"
)

const (
	// outlookLife is how long the verdict on a class is reused.
	outlookLife = 10 * time.Minute
	// neglect is how long something may be left unstamped or unsealed before it is at risk.
	neglect = 7 * 24 * time.Hour
	// maxSamples is how many faulty units of a class are tried. Finding them all is for Check.
	maxSamples = 20
)

// outlook is how a class of units stands today. The date that was stored with
// them does not know of an authority's revocation, or of a new algorithm policy.
type outlook struct {
	judged  time.Time
	renewBy time.Time
	// verified is false if no unit gave a verdict, so that renewBy is the stored date.
	verified bool
	// problem says why none of them passes, and sub classifies it.
	problem string
	sub     finding.Sub
	// faults are those of single units that were met on the way.
	faults []store.Damage
}

// survey groups the units and, given anchors, verifies one of each class.
func (a *Archive) survey(ctx context.Context) ([]store.Group, error) {
	if err := a.store.Refresh(ctx); err != nil {
		return nil, err
	}
	now := a.now()
	groups, err := a.store.Groups(ctx, now)
	if err != nil || !a.trusts() {
		return groups, err
	}
	s := a.store.Session(ctx)
	for _, g := range groups {
		if u := g.Sample; u.Stage == store.Protected && now.Sub(a.outlook(u).judged).Abs() > outlookLife {
			o := a.assess(ctx, s, u)
			if ctx.Err() != nil {
				return nil, ctx.Err()
			}
			a.mu.Lock()
			a.outlooks[u.Class] = o
			a.mu.Unlock()
		}
	}
	return groups, nil
}

// assess verifies units of a class until one tells how they all stand. It keeps
// to the stored date if none does, or revocation data is not to be had just now.
func (a *Archive) assess(ctx context.Context, s *store.Session, sample store.Unit) outlook {
	o := outlook{judged: a.now(), renewBy: sample.RenewBy}
	settled := func(u store.Unit) bool {
		fault := a.judge(ctx, s, u, &o)
		if fault != nil {
			d, _ := a.firstMember(ctx, u) // the problem stands without an example
			o.faults = append(o.faults, store.Damage{Document: d.ID, Problem: fault.Error()})
		}
		return fault == nil || len(o.faults) == maxSamples
	}
	if settled(sample) {
		return o
	}
	for u, err := range a.store.Units(ctx, sample.Class) {
		if err != nil || u.ID != sample.ID && settled(u) {
			break
		}
	}
	return o
}

// judge fills in an outlook from one unit, or returns a fault that is the unit's own.
func (a *Archive) judge(ctx context.Context, s *store.Session, u store.Unit, o *outlook) error {
	r, err := a.verify(ctx, s, u, nil)
	if err != nil {
		return err
	}
	last, subs := newest(r), append(reasons(r), stampReasons(r)...)
	switch sub := finding.Sub(last.SubIndication); {
	case last.Indication != report.Passed && sub == finding.TryLater:
		return nil
	case last.Indication != report.Passed:
		o.problem, o.sub = "the newest time-stamp does not verify: "+stampCause(last), sub
	case r.Indication == report.TotalPassed:
		o.renewBy = r.RenewBy
	case slices.Contains(subs, finding.NoCertificateChainFound): // a class has its anchors in common
		o.problem, o.sub = unsound(r).Error(), finding.NoCertificateChainFound
	case slices.Contains(subs, finding.TryLater):
		return nil
	default:
		return unsound(r)
	}
	o.verified = true
	return nil
}

func stampCause(t report.Timestamp) string {
	if len(t.Findings) == 0 {
		return "it is " + string(t.Indication)
	}
	first := slices.IndexFunc(t.Findings, func(f report.Finding) bool { return f.Severity == "error" })
	return t.Findings[max(first, 0)].Message
}

func (a *Archive) outlook(u store.Unit) outlook {
	a.mu.Lock()
	defer a.mu.Unlock()
	if o, ok := a.outlooks[u.Class]; ok {
		return o
	}
	return outlook{renewBy: u.RenewBy}
}

// expiring reports whether a proof is within the margin of its end.
func (a *Archive) expiring(u store.Unit) bool {
	end := a.outlook(u).renewBy
	return u.Stage == store.Protected && !end.IsZero() && !a.now().Before(end.Add(-a.opts.Margin))
}

// due reports whether to attempt a new version. A failed attempt is repeated
// whatever called for it, so that a renewal of everything is carried through.
func (a *Archive) due(u store.Unit, opts RenewOptions) bool {
	o := a.outlook(u)
	lost := o.problem != "" && (opts.Restart || incurable(o.sub))
	return opts.All || u.Stage != store.Protected || u.Problem != "" || lost || a.expiring(u)
}

func (a *Archive) dueUnits(ctx context.Context, groups []store.Group, opts RenewOptions) iter.Seq2[store.Unit, error] {
	return func(yield func(store.Unit, error) bool) {
		classes := map[string]bool{}
		for _, g := range groups {
			if a.due(g.Sample, opts) {
				classes[g.Sample.Class] = true
			}
		}
		if len(classes) == 0 {
			return
		}
		for u, err := range a.store.Units(ctx, slices.Collect(maps.Keys(classes))...) {
			if (err != nil || classes[u.Class] && a.due(u, opts)) && !yield(u, err) {
				return
			}
		}
	}
}

// standing says where a unit stands.
func (a *Archive) standing(u store.Unit, now time.Time) Standing {
	o := a.outlook(u)
	s := Standing{Protection: protection(u), State: Protected}
	if u.Stage != store.Protected {
		if s.State, s.Due = Due, u.Made; u.RetryAt.After(u.Made) {
			s.Due = u.RetryAt
		}
		if now.Before(u.RetryAt) {
			s.State = Waiting
		} else if now.Sub(s.Due) > neglect {
			s.Problem = fmt.Sprintf("its protection has been due since %s; run `longsig archive renew`", s.Due.Format(time.DateOnly))
		}
	} else if s.RenewBy = o.renewBy; !s.RenewBy.IsZero() {
		s.Due = s.RenewBy.Add(-a.opts.Margin)
		switch left := s.RenewBy.Sub(now); {
		case left <= 0:
			s.Problem = fmt.Sprintf("its proof ran out on %s; `longsig archive renew --restart` starts a new one", s.RenewBy.Format(time.DateOnly))
		case left <= a.opts.Margin/3:
			s.Problem = fmt.Sprintf("its proof runs out on %s; run `longsig archive renew`", s.RenewBy.Format(time.DateOnly))
		case left <= a.opts.Margin:
			s.State = Due
		}
	}
	for _, problem := range []string{s.Problem, u.Problem, o.problem} {
		if problem != "" {
			s.State, s.Problem = AtRisk, problem
		}
	}
	return s
}

func protection(u store.Unit) Protection {
	if u.Native {
		return ArchiveTimestamp
	}
	return EvidenceRecord
}
