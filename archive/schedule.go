package archive

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
)

const (
	// assessmentLife is how long the verdict on a class is reused.
	assessmentLife = 10 * time.Minute
	// neglect is how long something may be left short of protection before it is at risk.
	neglect = 7 * 24 * time.Hour
	// maxSamples is how many faulty units of a class are tried. Finding them all is for Check.
	maxSamples = 20
)

// assessment is how a class of units stands today. The date that was stored with
// them does not know of an authority's revocation, or of a new algorithm policy.
type assessment struct {
	judged  time.Time
	renewBy time.Time
	// verified is false if no unit gave a verdict, so that renewBy is the stored date.
	verified bool
	// problem says why none of them passes, and grade how far they are from it.
	problem error
	grade   grade
	// faults are those of single units that were met on the way.
	faults []store.Damage
}

// with returns the assessment of a class after the verdict on one of its units,
// or a fault that is the unit's own. While revocation data is not to be had, the stored date stands.
func (a assessment) with(v verdict) (_ assessment, fault error) {
	switch {
	case v.newest == lacksStatus:
		return a, nil
	case v.newest != passes:
		a.problem, a.grade = message.Err("archive.newest-unsound", v.newestCause), v.newest
	case v.grade == passes:
		a.renewBy = v.renewBy
	case v.rootMissing: // a class has its anchors in common
		a.problem, a.grade = message.Err("archive.proof-unsound", v.cause), lacksCertificate
	case v.statusPending:
		return a, nil
	default:
		return a, message.Err("archive.proof-unsound", v.cause)
	}
	a.verified = true
	return a, nil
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
		if g.Sample.Stage != store.Protected || now.Sub(a.assessment(g.Sample).judged).Abs() <= assessmentLife {
			continue
		}
		found := a.assessClass(ctx, s, g.Sample)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		a.mu.Lock()
		a.assessments[g.Sample.Class] = found
		a.mu.Unlock()
	}
	return groups, nil
}

// assessClass verifies units of a class until one tells how they all stand.
func (a *Archive) assessClass(ctx context.Context, s *store.Session, sample store.Unit) assessment {
	found := assessment{judged: a.now(), renewBy: sample.RenewBy}
	settled := func(u store.Unit) bool {
		r, fault := a.verify(ctx, s, u, nil)
		if fault == nil {
			found, fault = found.with(summarize(r, verifiedUnderRecord(u)))
		}
		if fault != nil {
			d, _ := a.firstMember(ctx, u) // the problem stands without an example
			found.faults = append(found.faults, store.Damage{Document: d.ID, Problem: encodeProblem(fault)})
		}
		return fault == nil || len(found.faults) == maxSamples
	}
	if settled(sample) {
		return found
	}
	for u, err := range a.store.Units(ctx, sample.Class) {
		if err != nil || u.ID != sample.ID && settled(u) {
			break
		}
	}
	return found
}

func (a *Archive) assessment(u store.Unit) assessment {
	a.mu.Lock()
	defer a.mu.Unlock()
	if found, ok := a.assessments[u.Class]; ok {
		return found
	}
	return assessment{renewBy: u.RenewBy}
}

func (a *Archive) withinMargin(end time.Time) bool {
	return !end.IsZero() && !a.now().Before(end.Add(-a.opts.Margin))
}

// expiring reports whether a proof is within the margin of its end.
func (a *Archive) expiring(u store.Unit) bool {
	return u.Stage == store.Protected && a.withinMargin(a.assessment(u).renewBy)
}

// dueForProof reports whether a unit needs a new time-stamp. A failed attempt is
// repeated whatever called for it, so that a renewal of everything is carried through.
func (a *Archive) dueForProof(u store.Unit, opts RenewOptions) bool {
	class := a.assessment(u)
	lost := class.problem != nil && (opts.Restart || !class.grade.curable())
	return opts.All || u.Stage != store.Protected || u.Problem != "" || lost || a.expiring(u)
}

// due reports whether to attempt a new version. An extended file of format 1
// is most likely sound, so its examination waits until a verdict can be had.
func (a *Archive) due(u store.Unit, opts RenewOptions) bool {
	if u.Unexamined {
		class := a.assessment(u)
		if !u.Native || class.problem == nil && (class.verified || len(class.faults) > 0) {
			return true
		}
	}
	return a.dueForProof(u, opts)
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
	return standingOf(u, a.assessment(u), now, a.opts.Margin)
}

func standingOf(u store.Unit, class assessment, now time.Time, margin time.Duration) Standing {
	s := Standing{Protection: protection(u)}
	var overdue error
	if u.Stage == store.Protected {
		s.RenewBy = class.renewBy
		s.State, s.Due, overdue = standingByEnd(class, now, margin)
	} else {
		s.State, s.Due, overdue = standingBeforeProtection(u, now)
	}
	if u.Unexamined && !u.Native && s.State == Protected { // its validation data has yet to be kept
		s.State, s.Due = Due, now
	}
	s.Cause = cmp.Or(class.problem, decodeProblem(u.Problem), overdue)
	if s.Cause != nil {
		s.State, s.Problem = AtRisk, s.Cause.Error()
	}
	return s
}

func standingBeforeProtection(u store.Unit, now time.Time) (_ State, due time.Time, overdue error) {
	due = earlier(u.Made, now) // the clock may have been ahead
	if u.RetryAt.After(due) && !u.Made.After(now) {
		due = u.RetryAt
	}
	switch {
	case due.After(now):
		return Waiting, due, nil
	case now.Sub(due) > neglect:
		return Due, due, message.Err("archive.neglected", due)
	}
	return Due, due, nil
}

func standingByEnd(class assessment, now time.Time, margin time.Duration) (_ State, due time.Time, overdue error) {
	end := class.renewBy
	if end.IsZero() {
		return Protected, end, nil
	}
	due = end.Add(-margin)
	left := end.Sub(now)
	switch {
	case left <= 0 && !class.verified:
		return Due, due, message.Err("archive.ran-out", end)
	case left <= margin/3: // a proof that verifies can be renewed even at its end, as when its authority has closed
		return Due, due, message.Err("archive.runs-out", end)
	case left <= margin:
		return Due, due, nil
	}
	return Protected, due, nil
}
