package certpath

import (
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

func (i issue) finding() finding.Finding { return i.kind.With(i.args...) }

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
	if kind.Effect < finding.Undecides {
		return 0
	}
	switch kind {
	case NoRevocationData, TooEarly, StatusTooOld:
		return lacksData
	case RevocationDataExpired, RevocationAlgorithmRetired:
		return dataUnproven
	case AlgorithmRetired:
		return weakAlgorithm
	case Expired, NotYetValid:
		return outOfBounds
	case Revoked, CARevoked, CertificateUnproven, OnHold:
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

// add passes over the zero issue.
func (v *verdict) add(i issue) {
	if i.kind == nil {
		return
	}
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
	i := j.checkStructure(p, &j.Constraints)
	if i.kind != nil {
		v.add(i)
	} else {
		v.policies, i = j.checkPolicies(p)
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
		cause := j.checkAlgorithm(&p[i].cert.Signed, p[i+1].key, &v.support)
		if !cause.IsZero() {
			v.add(raise(AlgorithmRetired, j.describe(p[i].cert), cause))
		}
	}
	if v.passes() {
		v.add(j.checkExpiredIssuers(p))
	}
	return v
}

// judgeValidity is RFC 5280 6.1.3 (a)(2).
func (j *judge) judgeValidity(v *verdict) {
	for i, h := range v.path {
		c := h.cert
		switch {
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
		v.add(j.checkRevokedIssuers(v.path[i:]))
		want := demand{at: j.At, check: j.Constraints.CACheck}
		if i == 0 {
			want.check, want.grace, want.tokenTime = j.Constraints.EndEntityCheck, j.Grace, j.TokenTime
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
			v.issues = append(v.issues, j.reservations(who, s)...)
		case s.standing == lacks && j.StatusOptional:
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
	j.noteReliances(v)
}

// reservations are the warnings about a good status.
func (j *judge) reservations(who described, s *status) (issues []issue) {
	if s.liftedHold != nil {
		issues = append(issues, raise(HoldLifted, who, s.liftedHold.revocation.Since(), s.liftedHold.thisUpdate, j.At, s.liftedBy))
	}
	if s.closed {
		issues = append(issues, raise(AuthorityClosed, who, s.revocation.Since(), reasonText(s.revocation.Reason)))
	}
	return issues
}

// noteReliances goes from the bottom up, as a CA's key could have forged all
// that lies below it, up to the time at which that is proven.
func (j *judge) noteReliances(v *verdict) {
	until := j.At
	var own []reliance
	for i, h := range v.path[:len(v.path)-1] {
		if h.status.demanded {
			own = append(own, reliance{v.path[i:], h.status, j.At, until})
		}
		until = latest(until, latest(j.existed(h.cert.Fingerprint), j.provenBy(h.status.Data)))
	}
	slices.Reverse(own)
	v.reliances = append(v.reliances, own...)
}

// checkRevokedIssuers demands that p[0] provably existed before any CA above it
// was revoked, since that CA's key could give it any date (EN 319 102-1 5.6.2.4).
func (j *judge) checkRevokedIssuers(p path) issue {
	existed := j.existed(p[0].cert.Fingerprint)
	for _, ca := range p[1:] {
		s := ca.status
		if s != nil && s.standing != withdrawn && s.standing != held && s.revokedBy(existed) {
			return raise(CertificateUnproven, j.describe(p[0].cert), ca.cert, s.revocation.Since(), reasonText(s.revocation.Reason))
		}
	}
	return issue{}
}

// checkExpiredIssuers is the same for a CA that has merely expired since the time in question.
func (j *judge) checkExpiredIssuers(p path) issue {
	for i, h := range p {
		existed := j.existed(h.cert.Fingerprint)
		for _, ca := range p[i+1:] {
			if validAt(ca.cert, j.At) && existed.After(ca.cert.NotAfter) {
				return raise(UnprovenUnderExpiredCA, j.describe(h.cert), ca.cert, ca.cert.NotAfter)
			}
		}
	}
	return issue{}
}

func earliest(a, b time.Time) time.Time {
	if a.Before(b) {
		return a
	}
	return b
}

func latest(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
