package archive

import (
	"cmp"
	"errors"
	"io"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/extend"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/report"
)

// extend takes a signed file a step along JAHIS 5.2: a signature time-stamp at
// once, validation data and an archive time-stamp after the grace period, and a
// further archive time-stamp at each renewal.
func (p *pass) extend(u store.Unit) error {
	if err := cmp.Or(p.authorityDown(), p.futile[u.Class]); err != nil {
		return err
	}
	d, err := p.firstMember(p.ctx, u)
	if err != nil {
		return err
	}
	// A time-stamp over changed bytes would be worse than none.
	if _, err := digests(p.session, files(u, d)); err != nil {
		return err
	}
	mark, pending := p.session.Size(), len(p.updates)
	refusal, err := p.attempt(u, d, false)
	if refusal != nil {
		err = p.refused(u, d, refusal)
	}
	if len(p.updates) == pending {
		p.session.Rewind(mark)
	}
	return err
}

// attempt extends the file, and verifies the result. With a refusal, the error says the same.
func (p *pass) attempt(u store.Unit, d store.Document, force bool) (*longsig.RefusedError, error) {
	h, err := p.chooseHash(0)
	if err != nil {
		return nil, err
	}
	current := files(u, d)
	opened, faults := open(p.session, current), p.session.Faults
	opts := longsig.ExtendOptions{
		Level: longsig.LTA, TSA: p.Archive.opts.TSA, Trust: p.Archive.opts.Trust, Now: p.Archive.opts.Now,
		Content: opened[1:], Force: force, Forms: longsig.Forms{TimestampHash: h.Crypto()},
	}
	if u.Stage == store.Stored {
		opts.Level = longsig.T
	}
	next := u
	next.File, err = p.session.AppendVersion(current[0].Ref, func(w io.Writer) error {
		result, err := longsig.Extend(p.ctx, w, opened[0], opts)
		if err != nil {
			return err
		}
		// Force is for the file's faults, and not for the authority's.
		return model.FromAuthority(noted(result.Warnings, "timestamp-clock-differs"))
	})
	if failure, ok := errors.AsType[*model.AuthorityError](err); ok {
		return nil, p.authorityFailed(failure.Err)
	}
	refusal, refused := errors.AsType[*longsig.RefusedError](err)
	switch {
	case err == nil:
		p.authorityFails = 0
		return nil, p.accept(u, next)
	case refused:
		return refusal, cannotExtend(refusal)
	case errors.Is(err, extend.ErrNoAnchors):
		return nil, extend.ErrNoAnchors
	case p.session.Faults > faults || p.fatal() != nil || u.Stage == store.Protected && !p.opts.Restart && !limit.Is(err):
		return nil, err
	}
	// What is left is a form that takes no time-stamps, such as a plain XML
	// signature, or a file that one more would put over a limit.
	p.toRecord(u, store.ScopeSignatures, changeToRecord)
	return nil, nil
}

func cannotExtend(refusal *longsig.RefusedError) error {
	return message.Err("archive.cannot-extend", firstCause(refusal.Findings, ""))
}

// verifyExtended demands of an archive time-stamp that the file then passes on
// its own. Only the status of the newest authority may come from elsewhere.
func (p *pass) verifyExtended(u store.Unit) (*report.Report, error) {
	if u.Stage != store.Stored {
		r, err := p.verifyAlone(u, pkix.Data{})
		if err != nil || summarize(r, false).newest != lacksStatus {
			return r, err
		}
	}
	result, v, err := p.judgeSigned(u, p.validation, false)
	if result == nil {
		return nil, cmp.Or(err, v.cause)
	}
	return result.Report(), nil
}

func (p *pass) accept(old, next store.Unit) error {
	r, err := p.verifyExtended(next)
	if err != nil {
		return err
	}
	v := summarize(r, false)
	stage := afterExtension(old.Stage, v)
	switch {
	case stage == store.Stamped:
		next = staged(next, stage, changeTimestamped, p.now())
		next.RenewBy, next.Proven = r.RenewBy, provenTime(r)
	case stage == "":
		return message.Err("archive.extended-unsound", cmp.Or(v.cause, v.newestCause))
	case old.Stage == store.Stamped:
		next = protected(next, changeArchiveTimestamp, r)
	default:
		next = protected(next, changeArchiveRenewal, r)
		if err := p.demandGain(old, next); err != nil {
			return err
		}
	}
	p.updates = append(p.updates, store.Update{Unit: next})
	return nil
}

// refused deals with a file that may not be extended as it stands.
func (p *pass) refused(u store.Unit, d store.Document, refusal *longsig.RefusedError) error {
	if p.mayWait(u, refusal.RetryAt) {
		p.wait(u, refusal.RetryAt)
		return nil
	}
	r, err := p.verifyFiles(p.ctx, p.session, files(u, d))
	if err != nil {
		return err
	}
	switch afterRefusal(u.Stage, summarize(r, false), p.opts.Restart) {
	case extendByForce:
		_, err := p.attempt(u, d, true)
		return err
	case restartUnderRecord:
		p.toRecord(u, scopeEvidence, changeRestartedRecord)
		return nil
	}
	return cannotExtend(refusal)
}

// toRecord puts the file, as far as it has been extended, under an evidence record.
func (p *pass) toRecord(u store.Unit, scope store.Scope, change string) {
	u.Native, u.Scope = false, scope
	p.updates = append(p.updates, store.Update{Unit: staged(u, store.Stored, change, p.now())})
}
