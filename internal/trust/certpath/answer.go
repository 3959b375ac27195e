package certpath

import (
	"cmp"
	"slices"

	"github.com/longsig/longsig/internal/syntax/pkix"
)

func (v *verdict) answer(j *judge) *Answer {
	a := &Answer{Anchored: true, Policies: v.policies, Used: v.Without(pkix.Data{})}
	// The first finding gives the sub-indication, so the gravest leads.
	slices.SortStableFunc(v.issues, func(a, b issue) int { return cmp.Compare(faultOf(b.kind), faultOf(a.kind)) })
	for _, i := range v.issues {
		a.Findings = append(a.Findings, i.finding())
	}
	if v.passes() {
		a.Findings = append(a.Findings, j.blindIntervals(v)...)
	}
	if v.faults == lacksData {
		a.RetryAt = v.retryAt
	}
	for _, d := range v.deadlines {
		if !slices.ContainsFunc(a.Deadlines, func(e Deadline) bool { return e.Object == d.Object && e.Date.Equal(d.Date) }) {
			d.Fetched = j.justFetched(d.Object)
			a.Deadlines = append(a.Deadlines, d)
		}
	}
	for _, h := range v.path {
		a.Path = append(a.Path, h.link())
	}
	for _, r := range v.reliances {
		status := Status{Cert: r.path[0].cert}
		for _, e := range r.status.evidence {
			for _, s := range e.statements() {
				status.Evidence = append(status.Evidence, s.Fingerprint)
			}
		}
		a.Statuses = append(a.Statuses, status)
	}
	s := v.path[0].status
	if s != nil && s.closed {
		a.ClosedAt = s.revocation.Since()
	}
	return a
}

func (h hop) link() Link {
	link := Link{Cert: h.cert}
	if h.status == nil {
		return link
	}
	for _, e := range h.status.evidence {
		link.CRLs = append(link.CRLs, e.crls...)
		link.OCSP = cmp.Or(link.OCSP, e.response)
	}
	for _, e := range h.status.newer {
		link.Newer.Add(e.data())
	}
	r := h.status.revocation
	if r != nil {
		link.RevokedAt, link.Reason = r.Since(), r.Reason
	}
	return link
}
