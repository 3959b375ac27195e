package certpath

import (
	"cmp"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

func validAt(c *pkix.Certificate, t time.Time) bool {
	return !t.Before(c.NotBefore) && !t.After(c.NotAfter)
}

// issue is a finding whose message has not been formatted.
type issue struct {
	kind *finding.Kind
	args []any
}

func raise(kind *finding.Kind, args ...any) issue { return issue{kind, args} }

func (i issue) finding() finding.Finding { return i.kind.With(spell(i.args)...) }

// faults is a set of the kinds of trouble with a path. As a number it ranks
// paths: the lower, the nearer to passing.
type faults int

const (
	lacksData faults = 1 << iota
	dataUnproven
	weakAlgorithm
	outOfBounds
	revoked
	violation
)

func faultOf(kind *finding.Kind) faults {
	switch kind {
	case AnchorOutOfValidity:
		return 0
	case NoRevocationData, TooEarly:
		return lacksData
	case RevocationDataExpired, RevocationAlgorithmRetired:
		return dataUnproven
	case AlgorithmRetired:
		return weakAlgorithm
	case Expired, NotYetValid:
		return outOfBounds
	case Revoked, CARevoked, OnHold:
		return revoked
	}
	return violation
}

// verdict is the judgment on one path.
type verdict struct {
	path     path
	issues   []issue
	faults   faults
	policies []string
	support
	retryAt time.Time
	// inherent has the faults of the certificate itself, which no other path can mend.
	inherent faults
}

func (v *verdict) add(i issue) {
	v.issues = append(v.issues, i)
	v.faults |= faultOf(i.kind)
}

func (v *verdict) passes() bool { return v.faults == 0 }

// final reports whether there is no point in trying another path. After a
// revocation there is harm in it, since that path might not reach the evidence.
func (v *verdict) final() bool { return v.faults == v.inherent || v.inherent&revoked != 0 }

func (j *judge) judgePath(p path) *verdict {
	v := &verdict{path: p}
	for _, h := range p {
		v.Certs = append(v.Certs, h.cert)
	}
	if i := j.checkStructure(p, &j.Constraints); i.kind != nil {
		v.add(i)
	} else if v.policies, i = j.checkPolicies(p); i.kind != nil {
		v.add(i)
	}
	if len(p) > 1 && len(j.Cert.Unprocessed) > 0 {
		v.inherent |= violation
	}
	j.judgeValidity(v)
	if v.faults&violation == 0 {
		j.judgeRevocation(v)
	}
	for i := len(p) - 2; i >= 0; i-- {
		if cause := j.checkAlgorithm(&p[i].cert.Signed, p[i+1].key, &v.support); cause != nil {
			v.add(raise(AlgorithmRetired, j.describe(p[i].cert), cause))
		}
	}
	return v
}

// judgeValidity is RFC 5280 6.1.3 (a)(2).
func (j *judge) judgeValidity(v *verdict) {
	for i, h := range v.path {
		switch c := h.cert; {
		case validAt(c, j.At):
			continue
		case i > 0 && i == len(v.path)-1:
			v.add(raise(AnchorOutOfValidity, c, c.NotBefore, c.NotAfter, j.At))
		case j.At.After(c.NotAfter):
			v.add(raise(Expired, j.describe(c), c.NotAfter, j.At))
		default:
			v.add(raise(NotYetValid, j.describe(c), c.NotBefore, j.At))
		}
		if i == 0 {
			v.inherent |= outOfBounds
		}
	}
}

// judgeRevocation is RFC 5280 6.1.3 (a)(3). It goes from the top down, because
// data about a certificate counts only if the CAs above it were sound.
func (j *judge) judgeRevocation(v *verdict) {
	var lacking []issue
	for i := len(v.path) - 2; i >= 0; i-- {
		want := demand{at: j.At, check: j.Constraints.CACheck}
		if i == 0 {
			want.check, want.grace = j.Constraints.EndEntityCheck, j.Grace
		}
		if !v.passes() {
			want.check = CheckNone // no data could help, but a revocation is worth telling
		}
		s := j.establish(v.path[i:], want)
		v.path[i].status = s
		v.support.add(s.support)
		who := j.describe(v.path[i].cert)
		switch {
		case s.standing == good:
		case s.standing == lacks:
			lacking = append(lacking, j.explainLack(v.path[i].cert, want, s))
			v.retryAt = latest(v.retryAt, j.retryAt(want, s))
		case s.standing == held:
			v.add(raise(OnHold, who, s.revocation.Since(), j.At))
		case i == 0:
			v.add(raise(Revoked, who, s.revocation.Since(), reasonText(s.revocation.Reason), j.At))
			v.inherent |= revoked
		default:
			v.add(raise(CARevoked, who, s.revocation.Since(), reasonText(s.revocation.Reason), j.At))
		}
	}
	if v.passes() {
		for _, i := range slices.Backward(lacking) {
			v.add(i)
		}
	}
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

func (v *verdict) answer() *Answer {
	a := &Answer{Anchored: true, Policies: v.policies, Used: v.Without(pkix.Data{})}
	// The first finding gives the sub-indication, so the gravest leads.
	slices.SortStableFunc(v.issues, func(a, b issue) int { return cmp.Compare(faultOf(b.kind), faultOf(a.kind)) })
	for _, i := range v.issues {
		a.Findings = append(a.Findings, i.finding())
	}
	if v.faults == lacksData {
		a.RetryAt = v.retryAt
	}
	for _, d := range v.deadlines {
		if !slices.ContainsFunc(a.Deadlines, func(e Deadline) bool { return e.Object == d.Object && e.Date.Equal(d.Date) }) {
			a.Deadlines = append(a.Deadlines, d)
		}
	}
	for _, h := range v.path {
		a.Path = append(a.Path, h.link())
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
	if r := h.status.revocation; r != nil {
		link.RevokedAt, link.Reason = r.Since(), r.Reason
	}
	return link
}
