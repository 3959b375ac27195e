package archive

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/validate"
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
)

// RenewOptions widens a renewal beyond what is due.
type RenewOptions struct {
	// All renews everything now, as when an authority can no longer be relied on.
	// Each document is at risk until its turn comes, in this run or a later one.
	All bool
	// Restart gives up on proofs that no longer verify and on signatures that
	// cannot be made to pass, and starts new proofs from today. The old versions stay.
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

// Renew does what is due: it stamps what is new, secures the validation data of
// signed files whose grace period has ended, and renews proofs that are within
// the margin of their end. Each new version is verified before it becomes current.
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
	// validation knows when the pass began, so that its tokens share downloads of revocation data.
	validation validate.Options

	// rounds gathers the batches that will share a token, by its digest algorithm.
	rounds    map[algo.Hash]*round
	completed map[store.Ref]*completion
	updates   []store.Update
	troubled  []store.Unit
	// next holds new versions that can go a step further at once.
	next []store.Unit
	// stamped holds the IDs of the units whose records have got a token, and
	// split those of the units that the pass has made, and has in next already.
	stamped, split map[int64]bool

	authorityErr   error // the last failure
	authorityFails int   // in a row
	futile         map[string]error
}

func (a *Archive) newPass(ctx context.Context, opts RenewOptions) *pass {
	validation := a.validation
	validation.Trust = validation.Beginning(a.now())
	return &pass{
		validation: validation,
		Archive:    a, ctx: ctx, opts: opts, session: a.store.Session(ctx), result: Renewal{Problems: []Problem{}},
		rounds: map[algo.Hash]*round{}, completed: map[store.Ref]*completion{}, futile: map[string]error{},
		stamped: map[int64]bool{}, split: map[int64]bool{},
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
		if err := p.store.NoteTroubleForAll(p.ctx, encodeProblem(message.Err("archive.not-reached")), p.now().Add(headStart)); err != nil {
			return err
		}
	}
	for _, g := range groups {
		problem := p.assessment(g.Sample).problem
		if problem != nil && !p.due(g.Sample, p.opts) && wanted(g.Sample) {
			p.count(g.Sample, g.Documents, problem)
		}
	}
	for u, err := range p.dueUnits(p.ctx, groups, p.opts) {
		switch {
		case err != nil || p.split[u.ID]:
		case p.Archive.opts.TSA != nil && wanted(u):
			err = p.advance(u)
		case p.Archive.opts.TSA == nil && (!u.Native || p.dueForProof(u, p.opts)): // the examination of an extended file can wait
			err = message.Err("archive.no-authority")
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
	switch {
	case u.Scope == "":
		step = p.upgrade
	case u.Native:
		step = p.extend
	case keepsData(u):
		step = p.prepareSigned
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
	if failure != nil && !errors.Is(failure, ErrNotFound) { // which means that it has been disposed of meanwhile
		p.trouble(u, failure)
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
		switch {
		case u.Change == changeExamined:
		case u.Stage == store.Protected:
			p.result.Renewed += u.Documents
		default:
			p.next = append(p.next, u)
		}
	}
	for _, u := range outcome.Apart {
		p.next, p.split[u.ID] = append(p.next, u), true
	}
	for _, u := range outcome.Left {
		p.trouble(u, message.Err("archive.left-damaged"))
	}
	return nil
}

func (p *pass) trouble(u store.Unit, problem error) {
	backoff := min(time.Minute<<min(u.Failures, 16), maxBackoff)
	u.Trouble = store.Trouble{Problem: encodeProblem(problem), RetryAt: p.now().Add(backoff), Failures: u.Failures + 1}
	p.troubled = append(p.troubled, u)
	p.count(u, u.Documents, problem)
}

func (p *pass) mayWait(u store.Unit, until time.Time) bool {
	return mayWait(u, until, p.now(), p.Archive.opts.Trust.Grace)
}

// wait puts a unit off until revocation data can be expected.
func (p *pass) wait(u store.Unit, until time.Time) {
	latest := p.now().Add(p.Archive.opts.Trust.Grace + patience)
	u.Trouble = store.Trouble{RetryAt: earlier(until.Add(time.Second), latest)}
	p.troubled = append(p.troubled, u)
	p.result.Waiting += u.Documents
}

func (p *pass) count(u store.Unit, documents int, problem error) {
	r, sentence := &p.result, problem.Error()
	r.Failed += documents
	i := slices.IndexFunc(r.Problems, func(q Problem) bool { return q.Message == sentence })
	if i >= 0 {
		r.Problems[i].Documents += documents
	} else if len(r.Problems) < maxProblems {
		d, _ := p.firstMember(p.ctx, u) // the problem stands without an example
		r.Problems = append(r.Problems, newProblem(problem, documents, d.ID))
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
	p.authorityErr = message.Err("archive.no-timestamp", err)
	p.authorityFails++
	return p.authorityErr
}

// demandGain refuses a renewal that was called for by the date and does not
// move it, which would otherwise be repeated at every run.
func (p *pass) demandGain(old, renewed store.Unit) error {
	end := p.assessment(old).renewBy
	if p.opts.All || !p.expiring(old) || renewed.RenewBy.IsZero() || renewed.RenewBy.After(end) {
		return nil
	}
	p.futile[old.Class] = message.Err("archive.no-gain", end)
	return p.futile[old.Class]
}

// chooseHash keeps to the current algorithm, if there is one, until the policy
// is about to retire it. Twice the margin keeps a new proof from being due at once.
func (p *pass) chooseHash(current algo.Hash) (h algo.Hash, err error) {
	asked, now, margin := algo.HashByCrypto(p.Archive.opts.Hash), p.now(), p.Archive.opts.Margin
	for _, at := range []time.Time{now.Add(margin).Add(margin), now} {
		h, err = p.validation.Algorithms.ChooseHash(asked, cmp.Or(current, algo.SHA256), at)
		if err == nil {
			return h, nil
		}
	}
	return 0, message.Err("archive.hash-retired", err)
}
