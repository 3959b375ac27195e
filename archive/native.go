package archive

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/engine/extend"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/report"
)

// patience is how long after the grace period an issuer may take to publish
// revocation data before the wait counts as a problem. Weekly CRLs are common.
const patience = 8 * 24 * time.Hour

// extend takes a signed file a step along JAHIS 5.2: a signature time-stamp at
// once, validation data and an archive time-stamp after the grace period, and a
// further archive time-stamp at each renewal.
func (p *pass) extend(u store.Unit) error {
	if err := errors.Join(p.authorityDown(), p.futile[u.Class]); err != nil {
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
	err = p.attempt(u, d, false)
	if refusal, ok := errors.AsType[*longsig.RefusedError](err); ok {
		err = p.refused(u, d, refusal)
	}
	if len(p.updates) == pending {
		p.session.Rewind(mark)
	}
	return err
}

// attempt extends the file, and verifies the result.
func (p *pass) attempt(u store.Unit, d store.Document, force bool) error {
	h, err := p.chooseHash(0)
	if err != nil {
		return err
	}
	opened, faults := open(p.session, files(u, d)), p.session.Faults
	opts := longsig.ExtendOptions{
		Level: longsig.LTA, TSA: p.Archive.opts.TSA, Trust: p.Archive.opts.Trust, Now: p.Archive.opts.Now,
		Content: opened[1:], Force: force, Forms: longsig.Forms{TimestampHash: h.Crypto()},
	}
	if u.Stage == store.Stored {
		opts.Level = longsig.T
	}
	next := u
	next.File, err = p.session.Append(func(w io.Writer) error {
		_, err := longsig.Extend(p.ctx, w, opened[0], opts)
		return err
	})
	if failure, ok := errors.AsType[*model.AuthorityError](err); ok {
		return p.authorityFailed(failure.Err)
	}
	refusal, refused := errors.AsType[*longsig.RefusedError](err)
	switch {
	case err == nil:
		p.authorityFails = 0
		return p.accept(u, next, d)
	case refused:
		return refusal
	case errors.Is(err, extend.ErrNoAnchors):
		return extend.ErrNoAnchors
	case p.session.Faults > faults || p.fatal() != nil || u.Stage == store.Protected && !p.opts.Restart:
		return err
	}
	// What is left is a form that takes no time-stamps, such as a plain XML signature.
	why, _, _ := strings.Cut(err.Error(), "; ") // the remedy that follows is to archive the file
	p.toRecord(u, fmt.Sprintf("given an evidence record, as it cannot be extended (%s)", why))
	return nil
}

func (p *pass) accept(old, next store.Unit, d store.Document) error {
	r, err := p.verifyFiles(p.ctx, p.session, files(next, d))
	switch {
	case err != nil:
		return err
	case old.Stage == store.Stored && r.Indication != report.TotalFailed && !slices.ContainsFunc(reasons(r), incurable):
		next = staged(next, store.Stamped, "time-stamped", p.now())
		next.RenewBy = r.RenewBy
	case r.Indication != report.TotalPassed:
		return fmt.Errorf("the extended file does not verify: %s", cause(r))
	case newest(r).Indication != report.Passed:
		return fmt.Errorf("the new archive time-stamp does not verify: %s", stampCause(newest(r)))
	case old.Stage == store.Stamped:
		next = protected(next, "sealed", r)
	default:
		next = protected(next, "archive time-stamp renewal", r)
		if err := p.gains(old, next); err != nil {
			return err
		}
	}
	p.updates = append(p.updates, store.Update{Unit: next})
	return nil
}

// refused decides what becomes of a file that may not be extended as it stands.
func (p *pass) refused(u store.Unit, d store.Document, refusal *longsig.RefusedError) error {
	if p.mayWait(u, refusal.RetryAt) {
		u.Trouble = store.Trouble{RetryAt: refusal.RetryAt.Add(time.Second)}
		p.troubled = append(p.troubled, u)
		p.result.Waiting += u.Documents
		return nil
	}
	r, err := p.verifyFiles(p.ctx, p.session, files(u, d))
	if err != nil {
		return err
	}
	stamps := stampReasons(r)
	restart := p.opts.Restart && !slices.Contains(append(reasons(r), stamps...), finding.TryLater)
	// A signature that passes without some hopeless time-stamp is not held up by
	// it, unless that is the archive's own, whose loss the user has to know of.
	harmless := len(stamps) > 0 && !slices.ContainsFunc(stamps, curable) &&
		(u.Stage != store.Protected || newest(r).Indication == report.Passed)
	switch {
	case r.Indication == report.TotalPassed && (harmless || restart):
		return p.attempt(u, d, true)
	case restart:
		p.toRecord(u, "restarted under an evidence record")
		return nil
	}
	return errors.New("it cannot be extended: " + refusal.Findings[0].Message)
}

// mayWait reports whether a wait for revocation data is the grace period taking its course.
func (p *pass) mayWait(u store.Unit, until time.Time) bool {
	grace := p.Archive.opts.Trust.Grace
	return u.Stage == store.Stamped && grace > 0 && !until.IsZero() &&
		p.now().Before(u.Made.Add(grace+patience)) && (u.RenewBy.IsZero() || until.Before(u.RenewBy))
}

// toRecord puts the file, as far as it has been extended, under an evidence record.
func (p *pass) toRecord(u store.Unit, change string) {
	u.Native = false
	p.updates = append(p.updates, store.Update{Unit: staged(u, store.Stored, change, p.now())})
}
