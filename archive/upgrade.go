package archive

import (
	"errors"
	"slices"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/report"
)

// Format 1 kept no validation data for a signed file under an evidence record,
// or for one inside another, and its units have no scope. The first renewal
// examines those with signed files, and mends what can still be mended.

// upgrade gives a unit of format 1 its scope, and takes it on from there.
func (p *pass) upgrade(u store.Unit) error {
	if u.Native {
		return p.upgradeNative(u)
	}
	signed, err := p.signedMembers(u)
	switch {
	case err != nil:
		return err
	case len(signed) == 0:
		u.Scope = store.ScopeFiles
		return p.prepareBatch(u)
	case u.Documents > 1:
		return p.setApart(u, signed)
	}
	return p.upgradeSigned(u)
}

// upgradeNative leaves a file as it is if it passes and envelops no other signed file.
func (p *pass) upgradeNative(u store.Unit) error {
	due := p.dueForProof(u, p.opts)
	u.Scope = store.ScopeSignatures
	if !due {
		r, err := p.verify(p.ctx, p.session, u, nil)
		if err != nil {
			return err
		}
		v := summarize(r, false)
		if v.grade == passes && v.newest == passes && len(r.Parts) == 0 {
			p.updates = append(p.updates, store.Update{Unit: protected(u, changeExamined, r)})
			return nil
		}
	}
	return p.extend(u)
}

// signedMembers lists positions. It looks into the files that were stored as
// unsigned too, since the release that stored them could not read every signed file.
func (p *pass) signedMembers(u store.Unit) (positions []int, err error) {
	for d, err := range p.store.Members(p.ctx, u.ID) {
		if err != nil {
			return nil, err
		}
		if d.Format != "" || p.holdsSignature(d) {
			positions = append(positions, d.Position)
		}
	}
	return positions, nil
}

func (p *pass) holdsSignature(d store.Document) bool {
	_, err := format.Read(contentsOf(p.session, d.Files, p.validation.Cache))
	return err == nil || tooLargeToVerify(p.session, d, err)
}

// setApart gives each signed file of a batch a unit to itself.
func (p *pass) setApart(u store.Unit, signed []int) error {
	stillDue := p.dueForProof(u, p.opts)
	rest := u
	rest.Change, rest.Made = changeExamined, p.now()
	if len(signed) < u.Documents {
		rest.Scope = store.ScopeFiles
	} else {
		signed, stillDue = signed[1:], true
	}
	p.updates = append(p.updates, store.Update{Unit: rest, Apart: signed})
	if err := p.commit(); err != nil || !stillDue {
		return err
	}
	rest, err := p.store.Unit(p.ctx, u.ID)
	if errors.Is(err, ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	// The new version has cleared any mark of a renewal of everything.
	rest.Trouble = u.Trouble
	p.next = append(p.next, rest)
	return p.store.NoteTrouble(p.ctx, []store.Unit{rest})
}

func (p *pass) upgradeSigned(u store.Unit) error {
	d, err := p.firstMember(p.ctx, u)
	if err != nil {
		return err
	}
	versions, err := p.store.Versions(p.ctx, u.ID)
	if err != nil {
		return err
	}
	u.Scope = store.ScopeSignatures
	_, v, err := p.judgeSigned(u, p.validation, true)
	if err != nil {
		return err
	}
	restarted := slices.ContainsFunc(versions, func(old store.Unit) bool {
		return old.Change == changeRestarted || old.Change == changeRestartedRecord
	})
	// A file that the verifier still refuses has no indication, and has never been known to be bad.
	u.Scope = scopeOfOld(v, d.Indication == string(report.TotalPassed) || d.Indication == "", restarted)
	if u.Stage == store.Stored {
		return p.prepareBatch(u)
	}
	u.Stage = store.Stamped
	return p.prepareSigned(u)
}
