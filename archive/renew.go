package archive

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/syntax/algo"
)

const (
	// A pass commits when it has gathered so much, which bounds what a crash wastes.
	commitUnits = 2000
	commitFiles = 100
	// authorityTries is how many requests in a row may fail before a pass stops asking.
	authorityTries = 3
	// maxBackoff bounds how long a worker leaves alone what keeps failing.
	maxBackoff = 6 * time.Hour
	// maxProblems bounds the distinct problems that one result lists.
	maxProblems = 100
	// headStart is how long workers leave a renewal of everything to the run that began it.
	headStart = time.Hour

	notReached = "a renewal of everything has not reached it; if that run has stopped, `longsig archive renew` carries it on"
)

// RenewOptions widens a renewal beyond what is due.
type RenewOptions struct {
	// All renews everything now, as when an authority can no longer be relied on.
	// Each document is at risk until its turn comes, in this run or a later one.
	All bool
	// Restart gives up on proofs that no longer verify and on signatures that
	// cannot be sealed, and starts new proofs from today. The old versions stay.
	Restart bool
}

// Renewal is what one run did, counted in documents.
type Renewal struct {
	// Renewed documents got a new version that verifies.
	Renewed int `json:"renewed"`
	// Waiting documents have to wait for the end of the grace period.
	Waiting int `json:"waiting"`
	// Failed documents are at risk; Problems gives the first hundred reasons.
	Failed   int       `json:"failed"`
	Problems []Problem `json:"problems"`
}

// Renew does what is due: it stamps what is new, seals signed files whose
// grace period has ended, and renews proofs that are within the margin of their
// end. Each new version is verified before it becomes current.
//
// The result counts what was done even if there is an error, as there is when
// the authority failed.
func (a *Archive) Renew(ctx context.Context, opts RenewOptions) (*Renewal, error) {
	p := a.newPass(ctx, opts)
	return &p.result, p.renew(func(store.Unit) bool { return true })
}

// pass advances many units, and commits their new versions in groups.
type pass struct {
	*Archive
	ctx     context.Context
	opts    RenewOptions
	session *store.Session
	result  Renewal

	// rounds gathers the batches that will share a token, by its digest algorithm.
	rounds    map[algo.Hash]*round
	completed map[store.Ref]*completion
	updates   []store.Update
	troubled  []store.Unit
	// next holds new versions that can go a step further at once.
	next []store.Unit

	authorityErr   error // the last failure
	authorityFails int   // in a row
	futile         map[string]error
}

func (a *Archive) newPass(ctx context.Context, opts RenewOptions) *pass {
	return &pass{
		Archive: a, ctx: ctx, opts: opts, session: a.store.Session(ctx), result: Renewal{Problems: []Problem{}},
		rounds: map[algo.Hash]*round{}, completed: map[store.Ref]*completion{}, futile: map[string]error{},
	}
}

// renew advances the units that are due and wanted.
func (p *pass) renew(wanted func(store.Unit) bool) error {
	defer p.session.Close()
	groups, err := p.survey(p.ctx)
	if err != nil {
		return err
	}
	if p.opts.All && p.Archive.opts.TSA != nil {
		// Noted first, so that a run that is killed leaves no document that passes for renewed.
		if err := p.store.NoteTroubleForAll(p.ctx, notReached, p.now().Add(headStart)); err != nil {
			return err
		}
	}
	for _, g := range groups {
		if o := p.outlook(g.Sample); o.problem != "" && !p.due(g.Sample, p.opts) && wanted(g.Sample) {
			p.count(g.Sample, g.Documents, o.problem)
		}
	}
	for u, err := range p.dueUnits(p.ctx, groups, p.opts) {
		if err == nil && p.Archive.opts.TSA == nil {
			err = errors.New("time-stamps are due, and no authority was given; name one with --tsa")
		}
		if err == nil && wanted(u) {
			err = p.advance(u)
		}
		if err != nil {
			return err
		}
	}
	return cmp.Or(p.finish(), p.authorityErr)
}

// advance takes a unit one step. An error ends the pass; what concerns only
// the unit is noted against it.
func (p *pass) advance(u store.Unit) error {
	step := p.prepareBatch
	if u.Native {
		step = p.extend
	}
	if err := p.settle(u, step(u)); err != nil {
		return err
	}
	if slices.ContainsFunc(slices.Collect(maps.Values(p.rounds)), func(r *round) bool { return r.full(p.now()) }) {
		return p.closeRounds()
	}
	if u.Native && len(p.updates) >= commitFiles {
		return p.commit()
	}
	return nil
}

// settle notes how a step ended, and commits if enough has gathered.
func (p *pass) settle(u store.Unit, failure error) error {
	if err := p.fatal(); err != nil {
		return err
	}
	if failure != nil {
		p.trouble(u, failure.Error())
	}
	if len(p.updates)+len(p.troubled) >= commitUnits || p.session.Size() >= batchBytes {
		return p.commit()
	}
	return nil
}

func (p *pass) fatal() error { return cmp.Or(p.ctx.Err(), p.session.Err()) }

// finish does all that is left of what advance began.
func (p *pass) finish() error {
	for {
		if err := p.closeRounds(); err != nil {
			return err
		}
		if err := p.commit(); err != nil || len(p.next)+len(p.troubled) == 0 {
			return err
		}
		next := p.next
		p.next = nil
		for _, u := range next {
			if err := p.advance(u); err != nil {
				return err
			}
		}
	}
}

func (p *pass) commit() error {
	if len(p.updates)+len(p.rounds) == 0 {
		p.session.Close() // all that was written belongs to attempts that failed
		clear(p.completed)
	}
	outcome, err := p.session.Commit(nil, p.updates)
	if err != nil {
		return err
	}
	if err := p.store.NoteTrouble(p.ctx, p.troubled); err != nil {
		return err
	}
	p.updates, p.troubled = nil, nil
	for _, u := range outcome.Updated {
		if u.Stage == store.Protected {
			p.result.Renewed += u.Documents
		} else {
			p.next = append(p.next, u)
		}
	}
	for _, u := range outcome.Left {
		p.trouble(u, "the stored file is damaged, so its hash tree could not be renewed; restore the pack that `longsig archive check` names")
	}
	return nil
}

func (p *pass) trouble(u store.Unit, problem string) {
	backoff := min(time.Minute<<min(u.Failures, 16), maxBackoff)
	u.Trouble = store.Trouble{Problem: problem, RetryAt: p.now().Add(backoff), Failures: u.Failures + 1}
	p.troubled = append(p.troubled, u)
	p.count(u, u.Documents, problem)
}

func (p *pass) count(u store.Unit, documents int, problem string) {
	r := &p.result
	r.Failed += documents
	if i := slices.IndexFunc(r.Problems, func(q Problem) bool { return q.Message == problem }); i >= 0 {
		r.Problems[i].Documents += documents
	} else if len(r.Problems) < maxProblems {
		d, _ := p.firstMember(p.ctx, u) // the problem stands without an example
		r.Problems = append(r.Problems, newProblem(errors.New(problem), documents, d.ID))
	}
}

// authorityDown returns an error once it is no use asking again in this pass.
func (p *pass) authorityDown() error {
	if p.authorityFails >= authorityTries {
		return p.authorityErr
	}
	return nil
}

func (p *pass) authorityFailed(err error) error {
	p.authorityErr = fmt.Errorf("no time-stamp could be had: %w", err)
	p.authorityFails++
	return p.authorityErr
}

// gains refuses a renewal that was called for by the date and does not move
// it, which would otherwise be repeated at every run.
func (p *pass) gains(old, renewed store.Unit) error {
	end := p.outlook(old).renewBy
	if p.opts.All || !p.expiring(old) || renewed.RenewBy.IsZero() || renewed.RenewBy.After(end) {
		return nil
	}
	p.futile[old.Class] = fmt.Errorf("the proof ends on %s, and a new time-stamp from this authority would last no longer; "+
		"name one with a newer certificate or stronger algorithms", end.Format(time.DateOnly))
	return p.futile[old.Class]
}

// chooseHash keeps to the current algorithm, if there is one, until the policy
// is about to retire it. Twice the margin keeps a new proof from being due at once.
func (p *pass) chooseHash(current algo.Hash) (algo.Hash, error) {
	candidates := []algo.Hash{cmp.Or(current, algo.SHA256), algo.SHA512, algo.SHA384, algo.SHA3_512, algo.SHA3_384, algo.SHA3_256}
	if asked := p.Archive.opts.Hash; asked != 0 {
		candidates = []algo.Hash{algo.HashByCrypto(asked)}
	}
	policy, now, margin := p.validation.Algorithms, p.now(), p.Archive.opts.Margin
	for _, at := range []time.Time{now.Add(margin).Add(margin), now} {
		for _, h := range candidates {
			if policy.CheckHash(h, at) == nil {
				return h, nil
			}
		}
	}
	return 0, fmt.Errorf("%w; choose a stronger digest algorithm", policy.CheckHash(candidates[0], now))
}
