package archive

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format/ers"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/report"
)

const (
	// roundBatches bounds the memory of a round.
	roundBatches = 25_000
	// roundTime closes a round while the revocation data in it is still current.
	roundTime = time.Hour
)

// round is the batches that will share one token. It holds little for each, as
// their trees and tokens are written to packs on the way.
type round struct {
	began time.Time
	steps []*step
}

func (r *round) full(now time.Time) bool {
	return len(r.steps) >= roundBatches || now.Sub(r.began) > roundTime
}

// step is a batch's next archive time-stamp, but for the token.
type step struct {
	unit store.Unit
	// base is the evidence that is continued; it is zero for a new start.
	base store.Ref
	// previous replaces base's newest token.
	previous *completion
	// leaves is set if the stamp opens a chain.
	leaves store.Ref
	// damaged holds the positions that such a chain has to leave out.
	damaged []int
	node    []byte // to go under the token

	// data is a signed file's validation data, to go into the previous token.
	data pkix.Data
	// lacksData says that the unit is a signed file which this step does not protect yet.
	lacksData bool
	// mustOutlast, if set, is the end of the record that the step is there to put off.
	mustOutlast time.Time
	// change, if set, names the new version.
	change string
}

// prepareBatch does all for a batch that comes before the request for a token.
func (p *pass) prepareBatch(u store.Unit) error {
	s := &step{unit: u, base: u.Evidence, lacksData: u.Stage == store.Stored && u.Scope != store.ScopeFiles}
	if u.Stage == store.Stamped || p.opts.Restart && u.Evidence.Size > 0 {
		done, err := p.review(s)
		if done || err != nil {
			return err
		}
	}
	return p.join(s)
}

// join works out what the next token must cover, and puts the step into a round.
func (p *pass) join(s *step) error {
	if err := cmp.Or(p.authorityDown(), p.futile[s.unit.Class]); err != nil {
		return err
	}
	e, current, err := p.continued(s)
	if err != nil {
		return err
	}
	h, err := p.chooseHash(current)
	if err != nil {
		return err
	}
	if p.rounds[h] == nil {
		p.rounds[h] = &round{began: p.now()}
	}
	if h == current {
		err = p.renewTimestamp(s, e, h)
	} else {
		err = p.renewTree(s, e, h)
	}
	if err == nil {
		p.rounds[h].steps = append(p.rounds[h].steps, s)
	}
	return err
}

// review verifies the current version. A first time-stamp that could not be
// verified when it was made may pass now, and needs no further one.
func (p *pass) review(s *step) (done bool, err error) {
	u := s.unit
	if u.Stage == store.Stamped {
		u.Evidence, err = p.recertify(u.Evidence)
		if err != nil {
			return false, err
		}
	}
	r, err := p.verifyRecord(p.ctx, p.session, u, nil)
	if err != nil {
		return false, err
	}
	v := summarize(r, false)
	switch {
	case v.grade == passes && u.Stage == store.Stamped:
		p.updates = append(p.updates, store.Update{Unit: protected(u, changeVerified, r)})
		return true, nil
	case v.grade == passes:
		return false, nil
	case p.opts.Restart && !v.statusPending:
		s.base = store.Ref{}
		return false, nil
	}
	return false, message.Err("archive.record-unsound", v.cause)
}

// continued loads the evidence that a step builds on, with the validation data
// for its newest token embedded, and returns its digest algorithm.
func (p *pass) continued(s *step) (*evidence, algo.Hash, error) {
	e, err := loadEvidence(p.session, s.base)
	if err != nil || len(e.Chains) == 0 {
		return e, 0, err
	}
	if s.previous == nil {
		s.previous = p.complete(e.newest().Token)
		if s.previous.err == nil && !s.data.Empty() {
			s.previous, err = p.withData(s.previous, s.data)
			if err != nil {
				return nil, 0, err
			}
			s.data = pkix.Data{}
		}
	}
	e.newest().Token = s.previous.ref
	return e, algo.HashByOID(e.lastChain().Hash), s.previous.err
}

// renewTimestamp needs the chain's tokens, and no document.
func (p *pass) renewTimestamp(s *step, e *evidence, h algo.Hash) error {
	earlier, err := e.loadEarlier(p.session)
	if err != nil {
		return err
	}
	tokens, err := e.lastChain().tokens(p.session)
	if err == nil {
		s.node = ers.Node(h, earlier.TimestampRenewal(h, tokens))
	}
	return err
}

// renewTree hashes every document anew, together with its record so far.
func (p *pass) renewTree(s *step, e *evidence, h algo.Hash) error {
	b, err := p.trees.load(p.session, e)
	if err != nil {
		return err
	}
	var leaves []leaf
	damage := errLeaves
	for d, err := range p.store.Members(p.ctx, s.unit.ID) {
		if err != nil {
			return err
		}
		sums, err := digests(p.session, files(s.unit, d), h)
		if errors.Is(err, ErrDamaged) {
			s.damaged, damage = append(s.damaged, d.Position), err
			continue
		} else if err != nil {
			return err
		}
		record, err := b.record(d.Position)
		if err != nil {
			return err
		}
		values, err := b.earlier.TreeRenewal(record, h, sums[0])
		if err != nil {
			return err
		}
		leaves = append(leaves, leaf{d.Position, values})
	}
	if len(leaves) == 0 {
		return damage
	}
	s.node = treeOver(h, leaves).Root()
	s.leaves, err = p.session.AppendBytes(encodeLeaves(leaves))
	return err
}

func (p *pass) closeRounds() error {
	for _, h := range slices.Sorted(maps.Keys(p.rounds)) {
		steps := p.rounds[h].steps
		if len(steps) > 0 {
			if err := p.closeRound(h, steps); err != nil {
				return err
			}
		}
	}
	clear(p.rounds)
	clear(p.completed)
	return nil
}

// closeRound gets one token for all the steps, and makes a version of each.
func (p *pass) closeRound(h algo.Hash, steps []*step) error {
	nodes := make([][]byte, len(steps))
	for i, s := range steps {
		nodes[i] = s.node
	}
	tree := ers.NewTree(h, nodes)
	token, stampErr := p.stamp(h, tree.Root())
	for i, s := range steps {
		failure := stampErr
		if failure == nil {
			failure = p.conclude(s, token, tree.Path(i))
		}
		if err := p.settle(s.unit, failure); err != nil {
			return err
		}
	}
	return nil
}

// conclude adds the new token to a batch's evidence, and verifies the result.
func (p *pass) conclude(s *step, token newToken, path [][]byte) error {
	e, _, err := p.continued(s)
	if err != nil {
		return err
	}
	if s.leaves.Size > 0 {
		e.Chains = append(e.Chains, storedChain{Hash: token.Hash.OID(), Leaves: s.leaves})
	}
	e.lastChain().Stamps = append(e.lastChain().Stamps, stamp{token.ref, path})
	u := s.unit
	u.Evidence, err = e.save(p.session)
	if err != nil {
		return err
	}
	u, err = p.nextVersion(s, u, token)
	if err != nil {
		return err
	}
	update := store.Update{Unit: u, Leave: s.damaged}
	if s.previous != nil && s.previous.own {
		update.Own = []store.Ref{s.previous.ref}
	}
	p.updates, p.stamped[u.ID] = append(p.updates, update), true
	return nil
}

// nextVersion verifies a unit that has its new evidence, and says how it stands.
func (p *pass) nextVersion(s *step, u store.Unit, token newToken) (_ store.Unit, err error) {
	if err := p.selfContained(s.previous, token.Token); err != nil {
		return u, err
	}
	var r *report.Report
	withSignatures := verifiedUnderRecord(u) && !s.lacksData
	if withSignatures {
		r, err = p.verifyAlone(u, token.data)
	} else {
		r, err = p.verifyRecord(p.ctx, p.session, u, s.damaged)
	}
	if err != nil {
		return u, err
	}
	v := summarize(r, withSignatures)
	switch afterToken(u.Stage, v, s.lacksData) {
	case store.Protected:
		u = protected(u, s.changeMade(), r)
		return u, p.demandGain(s.unit, u)
	case store.Stamped:
		if !s.mustOutlast.IsZero() && !v.renewBy.After(s.mustOutlast) {
			return u, message.Err("archive.no-gain", s.mustOutlast)
		}
		u = staged(u, store.Stamped, s.changeMade(), p.now())
		u.RenewBy, u.Proven = v.renewBy, earlier(u.Proven, provenTime(r))
		return u, nil
	}
	return u, message.Err("archive.new-record-unsound", v.cause)
}

func (s *step) changeMade() string {
	switch {
	case s.change != "":
		return s.change
	case s.unit.Stage == store.Stored:
		return changeTimestamped
	case s.previous == nil:
		return changeRestarted
	case s.leaves.Size > 0:
		return changeTreeRenewal
	}
	return changeTimestampRenewal
}
