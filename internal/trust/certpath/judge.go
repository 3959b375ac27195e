package certpath

import (
	"cmp"
	"context"
	"time"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// Bounds on the work for one question.
const (
	MaxPathLength = 16
	MaxCandidates = 2000
	MaxPaths      = 1000
	MaxPolicies   = 256
	MaxFetches    = 64
	// MaxSignatureChecks counts each by its algo.PublicKey.Cost.
	MaxSignatureChecks = 4000
	// MaxSteps counts the small things: names compared, CRLs looked at, edges followed.
	MaxSteps = 1_000_000
)

// clockSkew is how far an issuer's clock may be ahead of the verifier's.
const clockSkew = 5 * time.Minute

// judge is the state of answering one question.
type judge struct {
	*Question
	ctx  context.Context
	pool *Pool // the question's, with what has been fetched
	// err is the first limit or cancellation. After it, every search comes up
	// empty and the answer is thrown away.
	err error

	steps, paths, checked limit.Budget
	work                  *Work
	// online is set for the second pass, once the data at hand has proved too little.
	online  bool
	fetches map[fetch]error
	// brought has the objects that those requests gave.
	brought map[pkix.Fingerprint]bool
	// pending has the certificates whose status is being established.
	pending []*pkix.Certificate
}

// Judge answers a question. An error comes from the context or from a limit.
func Judge(ctx context.Context, q *Question) (*Answer, error) {
	j := &judge{Question: q, ctx: ctx, pool: q.Pool, work: q.Work, err: ctx.Err()}
	j.steps = limit.Budget{What: "limit.certificate-steps", Max: MaxSteps}
	j.paths = limit.Budget{What: "limit.paths", Max: MaxPaths}
	j.checked = limit.Budget{What: "limit.certificate-checks", Max: MaxSignatureChecks}
	if j.work == nil {
		j.work = new(Work)
	}
	answer := j.answer()
	if j.err != nil {
		return nil, j.err
	}
	return answer, nil
}

func (j *judge) answer() *Answer {
	if j.isAnchor(j.Cert) {
		return j.judgePath(path{{cert: j.Cert, key: j.Cert.Key}}).answer(j)
	}
	g := j.buildGraph(j.Cert)
	for !g.anchored() && j.fetchIssuers(g) {
		g = j.buildGraph(j.Cert)
	}
	best := j.bestPath(g)
	if best == nil {
		return j.unanchored(g)
	}
	if j.Fetcher != nil && !best.passes() && !best.final() {
		j.online = true
		best = cmp.Or(j.bestPath(g), best)
	}
	for j.Fetcher != nil && best.passes() && j.refresh(best) {
		j.online = true
		best = cmp.Or(j.bestPath(g), best)
	}
	return best.answer(j)
}

// bestPath tries paths, the most promising first, until one settles the matter.
func (j *judge) bestPath(g *graph) (best *verdict) {
	for p := range j.pathsOf(g) {
		v := j.judgePath(p)
		if v.final() {
			return v
		}
		if best == nil || v.faults < best.faults {
			best = v
		}
	}
	return best
}

func (j *judge) fail(err error) {
	if j.err == nil {
		j.err = err
	}
}

// spend accounts for work, and reports whether it may go on.
func (j *judge) spend(steps int) bool {
	j.fail(j.steps.Charge(int64(steps)))
	if !j.work.Spend(steps * stepCost) {
		j.fail(j.work.Err())
	}
	return j.err == nil
}

func (j *judge) verify(key *algo.PublicKey, object *pkix.Signed) error {
	j.fail(j.ctx.Err())
	if j.err != nil {
		return errAbandoned
	}
	before := j.work.checked.Spent()
	err := j.work.Verify(j.Cache, key, object)
	j.fail(j.checked.Charge(j.work.checked.Spent() - before))
	j.fail(j.work.Err())
	return err
}

func (j *judge) existed(object pkix.Fingerprint) time.Time {
	if j.Existed == nil {
		return j.Now
	}
	return j.Existed(object)
}

// support is what a conclusion rests on.
type support struct {
	pkix.Data
	deadlines []Deadline
	reliances []reliance
}

func (s *support) add(more support) {
	s.Certs = append(s.Certs, more.Certs...)
	s.CRLs = append(s.CRLs, more.CRLs...)
	s.OCSP = append(s.OCSP, more.OCSP...)
	s.deadlines = append(s.deadlines, more.deadlines...)
	s.reliances = append(s.reliances, more.reliances...)
}

// checkAlgorithm notes in s when the signature on an object stops counting.
// It returns the cause if that was before the object provably existed.
func (j *judge) checkAlgorithm(object *pkix.Signed, key *algo.PublicKey, s *support) message.Text {
	end, name := j.Algorithms.SignatureEnd(object.Algorithm, key)
	if end.IsZero() {
		return message.Text{}
	}
	cause := message.New("certpath.algorithm-ends", name, end)
	s.deadlines = append(s.deadlines, Deadline{Object: object.Fingerprint, Date: end, Cause: cause})
	if j.existed(object.Fingerprint).Before(end) {
		return message.Text{}
	}
	return cause
}
