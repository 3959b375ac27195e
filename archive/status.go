package archive

import (
	"cmp"
	"context"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/metrics"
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

	// Head stands for the whole journal so far. Keep it elsewhere, for [Archive.CheckHead].
	Head    string        `json:"head,omitempty"`
	Mirrors []MirrorState `json:"mirrors,omitempty"`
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
	var met []store.Damage
	for _, g := range groups {
		if g.Sample.Stage == store.Protected {
			o := a.assessment(g.Sample)
			s.Verified = s.Verified && o.verified
			met = append(met, o.faults...)
		}
	}
	a.met.Store(&met)
	if err := s.group(ctx, a, groups); err != nil {
		return nil, err
	}
	s.Damage, err = a.knownDamage(ctx, met)
	if err != nil {
		return nil, err
	}
	s.Head, err = a.store.Head(ctx)
	if err != nil {
		return nil, err
	}
	s.Mirrors, err = a.mirrorStates(ctx)
	if err != nil {
		return nil, err
	}
	return s, nil
}

// knownDamage is all that can be told without a check.
func (a *Archive) knownDamage(ctx context.Context, met []store.Damage) ([]Problem, error) {
	damage, err := a.store.Damage(ctx)
	if err != nil {
		return nil, err
	}
	found, err := a.unfinished(ctx)
	if err != nil {
		return nil, err
	}
	if err := a.store.CheckHead(ctx); store.IsFault(err) {
		found = append(found, store.Damage{Problem: encodeProblem(err)})
	} else if err != nil {
		return nil, err
	}
	for _, fault := range slices.Concat(found, met) {
		if !slices.Contains(damage, fault) {
			damage = append(damage, fault)
		}
	}
	return problems(damage), nil
}

// group counts the documents. A damaged one leaves the group of its proof for one that is at risk.
func (s *Status) group(ctx context.Context, a *Archive, groups []store.Group) error {
	d, err := a.newDescriber(ctx)
	if err != nil {
		return err
	}
	damaged, leaving, err := d.damagedGroups()
	if err != nil {
		return err
	}
	for _, g := range damaged {
		s.count(g)
	}
	for _, g := range groups {
		example, err := a.firstMember(ctx, g.Sample)
		if err != nil && ctx.Err() != nil { // otherwise the group stands without an example
			return err
		}
		s.count(Group{a.standing(g.Sample, d.now), g.Documents - leaving[g.Sample.GroupKey(d.now)], example.ID})
	}
	slices.SortStableFunc(s.Groups, func(a, b Group) int {
		return cmp.Or(min(len(b.Problem), 1)-min(len(a.Problem), 1), a.Due.Compare(b.Due))
	})
	return nil
}

func (s *Status) count(g Group) {
	if g.Documents <= 0 {
		return
	}
	s.Groups = append(s.Groups, g)
	s.Documents += g.Documents
	*s.counts()[g.State] += g.Documents
	s.NextDue, s.RenewBy = earlier(s.NextDue, g.Due), earlier(s.RenewBy, g.RenewBy)
}

// damagedGroups groups the damaged documents, and counts them by the group that their proofs are in.
func (d *describer) damagedGroups() (groups []Group, leaving map[store.GroupKey]int, err error) {
	type key struct {
		store.GroupKey
		damage string
	}
	at, leaving := map[key]int{}, map[store.GroupKey]int{}
	for ids := range slices.Chunk(slices.Sorted(maps.Keys(d.damage)), entriesAtOnce) {
		stored, err := d.store.Lookup(d.ctx, ids)
		if err != nil {
			return nil, nil, err
		}
		for _, id := range slices.Sorted(maps.Keys(stored)) {
			document, ok, err := d.document(stored[id])
			if err != nil {
				return nil, nil, err
			}
			if !ok {
				continue
			}
			k := key{d.unit.GroupKey(d.now), d.damage[id]}
			_, seen := at[k]
			if !seen {
				at[k], groups = len(groups), append(groups, Group{Standing: document.Standing, ID: id})
			}
			groups[at[k]].Documents++
			leaving[k.GroupKey]++
		}
	}
	return groups, leaving, nil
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
	m := metrics.Writer{Prefix: "longsig_archive_"}
	documents := m.Gauge("documents", "Documents by the state of their proof.")
	for _, state := range states {
		documents.Sample(*s.counts()[state], "state", string(state))
	}
	m.Gauge("damage", "Problems that the last check or this status found.").Sample(len(s.Damage))
	if !s.NextDue.IsZero() {
		m.Gauge("next_due_timestamp_seconds", "When the next step is due.").Sample(s.NextDue.Unix())
	}
	if !s.RenewBy.IsZero() {
		m.Gauge("renew_by_timestamp_seconds", "When the first proof ends unless it is renewed.").Sample(s.RenewBy.Unix())
	}
	if len(s.Mirrors) > 0 {
		behind := m.Gauge("mirror_behind_entries", "Journal entries that a mirror lacks.")
		for _, mirror := range s.Mirrors {
			behind.Sample(mirror.Behind, "mirror", mirror.Place)
		}
	}
	_, err := w.Write(m.Bytes())
	return err
}
