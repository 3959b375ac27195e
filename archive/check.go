package archive

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
)

// Checked is the outcome of [Archive.Check].
type Checked struct {
	Documents int   `json:"documents"`
	Bytes     int64 `json:"bytes"`
	// Verified says that the proofs were judged under trust anchors. Without
	// any, they are only checked to cover what they should.
	Verified bool `json:"verified"`
	// Problems is empty if all is well.
	Problems []Problem `json:"problems"`
	// Leftovers names the packs that crashes left. Nothing in them was ever acknowledged.
	Leftovers []string `json:"leftovers,omitempty"`
}

// Check rereads every stored byte, old versions included, and checks that each
// document's current proof covers it. What it finds shows in [Archive.Status]
// until the next check.
func (a *Archive) Check(ctx context.Context) (*Checked, error) {
	c := &checker{Archive: a, ctx: ctx, session: a.store.Session(ctx)}
	audited, err := a.store.Audit(ctx, func(damage error) { c.note("", damage) })
	if err != nil {
		return nil, err
	}
	for u, err := range a.store.Units(ctx) {
		if err == nil {
			err = c.unit(u)
		}
		if err != nil {
			return nil, err
		}
	}
	unfinished, err := a.unfinished(ctx)
	if err != nil {
		return nil, err
	}
	a.met.Store(nil)
	result := &Checked{c.documents, audited.Bytes, a.trusts(), problems(slices.Concat(c.found, unfinished)), audited.Leftovers}
	earlier, err := a.store.Damage(ctx)
	if err == nil && len(earlier)+len(c.found) == 0 {
		return result, nil // and so a read-only copy can be checked
	}
	if err := a.store.SetDamage(ctx, c.found); store.IsUnwritable(err) {
		a.warn(message.Err("archive.result-not-kept", err))
	} else if err != nil {
		result.Problems = append(result.Problems, newProblem(message.Err("archive.result-not-kept", err), 0, ""))
	}
	return result, nil
}

// CheckHead makes sure that the journal still has a head that [Status] once gave
// and that was kept elsewhere. If so, and Check finds no problem, nothing from before
// that time has been lost or rewritten. If not, the error wraps [ErrDamaged].
func (a *Archive) CheckHead(ctx context.Context, head string) error {
	return a.store.DemandHead(ctx, head)
}

// unfinished returns what the index knows to be amiss without reading anything.
func (a *Archive) unfinished(ctx context.Context) (found []store.Damage, err error) {
	unread, err := a.store.Unread(ctx)
	if err != nil {
		return nil, err
	}
	if unread > 0 {
		found = append(found, store.Damage{Problem: encodeProblem(message.Err("archive.notes-unread", unread))})
	}
	erasing, err := a.store.Erasing(ctx)
	if erasing > 0 && a.store.ReadOnly == nil {
		found = append(found, store.Damage{Problem: encodeProblem(message.Err("archive.erasure-unfinished"))})
	}
	return found, err
}

// problems joins the documents that have the same damage.
func problems(damage []store.Damage) []Problem {
	all, at := []Problem{}, map[string]int{}
	for _, d := range damage {
		i, ok := at[d.Problem]
		if !ok {
			i, at[d.Problem] = len(all), len(all)
			all = append(all, newProblem(decodeProblem(d.Problem), 0, ""))
		}
		if d.Document != "" {
			all[i].Documents++
			all[i].ID = d.Document
		}
	}
	return all
}

type checker struct {
	*Archive
	ctx       context.Context
	session   *store.Session
	documents int
	found     []store.Damage
}

func (c *checker) note(id string, damage error) {
	c.found = append(c.found, store.Damage{Document: id, Problem: encodeProblem(damage)})
}

func (c *checker) unit(u store.Unit) error {
	b, shared := c.trees.loadBatch(c.session, u.Evidence)
	if shared == nil && u.Stage != store.Stored {
		shared = c.proof(u)
	}
	for d, err := range c.store.Members(c.ctx, u.ID) {
		if err != nil {
			return err
		}
		c.documents++
		if err = c.member(u, b, d); err == nil {
			err = shared
		}
		if err == nil || c.disposedMeanwhile(d) {
			continue
		}
		outage := cmp.Or(c.ctx.Err(), c.store.Outage(c.ctx, err))
		if outage != nil {
			return outage
		}
		c.note(d.ID, err)
	}
	return nil
}

func (c *checker) disposedMeanwhile(d store.Document) bool {
	_, err := c.store.Document(c.ctx, d.ID)
	return errors.Is(err, ErrNotFound)
}

// proof verifies a unit. The lack of trust or of fresh revocation data is no fault in the archive.
func (c *checker) proof(u store.Unit) error {
	if !u.Native && u.Stage != store.Protected {
		u.Scope = store.ScopeFiles // its signatures are not said to be provable yet
	}
	r, err := c.verify(c.ctx, c.session, u, nil)
	if err != nil {
		return err
	}
	v := summarize(r, verifiedUnderRecord(u))
	if v.grade == fails || c.trusts() && u.Stage == store.Protected && v.grade != passes && !v.statusPending {
		return message.Err("archive.proof-unsound", v.cause)
	}
	return nil
}

// member checks a document's files, and that they give the leaves of its record.
func (c *checker) member(u store.Unit, b batch, d store.Document) error {
	if u.File.Size > 0 {
		if _, err := digests(c.session, d.Files[:1]); err != nil {
			return err
		}
	}
	record, err := b.record(d.Position)
	if err != nil {
		return err
	}
	hashes := make([]algo.Hash, len(record))
	for i, chain := range record {
		hashes[i] = chain.Hash
	}
	sums, err := digests(c.session, files(u, d), hashes...)
	if err != nil {
		return err
	}
	for i, chain := range record {
		values, err := b.earlier.TreeRenewal(record[:i], chain.Hash, sums[i])
		if err != nil || !slices.EqualFunc(values, chain.Stamps[0].Values, bytes.Equal) {
			return message.Err("archive.record-covers-not")
		}
	}
	return nil
}
