package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/archive/internal/store"
)

// Status says what is due when, and what is at risk and why.
type Status struct {
	Time time.Time `json:"time"`
	// Verified says that the newest time-stamps were verified just now, which
	// needs trust anchors and revocation data. Otherwise the dates are those of the last renewal.
	Verified bool `json:"verified"`

	// Documents is the sum of the four counts by state.
	Documents int `json:"documents"`
	Protected int `json:"protected"`
	Waiting   int `json:"waiting"`
	Due       int `json:"due"`
	AtRisk    int `json:"atRisk"`
	// NextDue and RenewBy are the earliest of the groups' dates.
	NextDue time.Time `json:"nextDue,omitzero"`
	RenewBy time.Time `json:"renewBy,omitzero"`

	// Groups has those at risk first, and is otherwise in the order of Due.
	Groups []Group `json:"groups"`
	// Damage is what the last check found, and any that was met just now.
	Damage []Problem `json:"damage"`
}

// Group is documents that stand alike.
type Group struct {
	Standing
	Documents int `json:"documents"`
	// ID names one of them.
	ID string `json:"id"`
}

// Status reports on the whole archive. It changes nothing.
func (a *Archive) Status(ctx context.Context) (*Status, error) {
	groups, err := a.survey(ctx)
	if err != nil {
		return nil, err
	}
	s := &Status{Time: a.now(), Verified: a.trusts(), Groups: []Group{}}
	damage, err := a.store.Damage(ctx)
	if err != nil {
		return nil, err
	}
	meet := func(faults ...store.Damage) {
		for _, fault := range faults {
			if !slices.Contains(damage, fault) {
				damage = append(damage, fault)
			}
		}
	}
	if err := a.store.CheckHead(ctx); errors.Is(err, ErrDamaged) {
		meet(store.Damage{Problem: err.Error()})
	} else if err != nil {
		return nil, err
	}
	counts := s.counts()
	for _, g := range groups {
		d, err := a.firstMember(ctx, g.Sample)
		if err != nil && ctx.Err() != nil { // otherwise the group stands without an example
			return nil, err
		}
		if g.Sample.Stage == store.Protected {
			o := a.assessment(g.Sample)
			s.Verified = s.Verified && o.verified
			meet(o.faults...)
		}
		standing := a.standing(g.Sample, s.Time)
		s.Groups = append(s.Groups, Group{standing, g.Documents, d.ID})
		s.Documents += g.Documents
		*counts[standing.State] += g.Documents
		s.NextDue, s.RenewBy = earlier(s.NextDue, standing.Due), earlier(s.RenewBy, standing.RenewBy)
	}
	slices.SortStableFunc(s.Groups, func(a, b Group) int {
		return cmp.Or(min(len(b.Problem), 1)-min(len(a.Problem), 1), a.Due.Compare(b.Due))
	})
	s.Damage = problems(damage)
	return s, nil
}

func (s *Status) counts() map[State]*int {
	return map[State]*int{Protected: &s.Protected, Waiting: &s.Waiting, Due: &s.Due, AtRisk: &s.AtRisk}
}

// earlier takes a zero time for never.
func earlier(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

// WriteMetrics writes the status as gauges in the text format of Prometheus.
func (s *Status) WriteMetrics(w io.Writer) error {
	var b strings.Builder
	declare := func(name, help string) {
		fmt.Fprintf(&b, "# HELP longsig_archive_%s %s\n# TYPE longsig_archive_%[1]s gauge\n", name, help)
	}
	gauge := func(name, help string, value int64) {
		declare(name, help)
		fmt.Fprintf(&b, "longsig_archive_%s %d\n", name, value)
	}
	declare("documents", "Documents by the state of their proof.")
	for _, state := range []State{Protected, Waiting, Due, AtRisk} {
		fmt.Fprintf(&b, "longsig_archive_documents{state=%q} %d\n", state, *s.counts()[state])
	}
	gauge("damage", "Problems that the last check or this status found.", int64(len(s.Damage)))
	if !s.NextDue.IsZero() {
		gauge("next_due_timestamp_seconds", "When the next step is due.", s.NextDue.Unix())
	}
	if !s.RenewBy.IsZero() {
		gauge("renew_by_timestamp_seconds", "When the first proof ends unless it is renewed.", s.RenewBy.Unix())
	}
	_, err := io.WriteString(w, b.String())
	return err
}
