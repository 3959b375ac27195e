package archive

import (
	"errors"
	"fmt"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/engine/extend"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/internal/trust/anchors"
)

// A token in an evidence record gets its authority's certificates when it is
// new, and the revocation data just before the next token covers it: only then
// can that data show that the authority was good to the end.

// stamp gets a token, and stores it with its certificates.
func (p *pass) stamp(h algo.Hash, digest []byte) (*rfc3161.Token, store.Ref, error) {
	got, err := p.Archive.opts.TSA.Stamp(p.ctx, h.Crypto(), digest)
	if err != nil {
		return nil, store.Ref{}, p.authorityFailed(err)
	}
	p.authorityFails = 0
	token, err := rfc3161.ParseToken(got.Raw, p.validation.Cache)
	if err != nil {
		return nil, store.Ref{}, err
	}
	ref, err := p.certify(token)
	return token, ref, err
}

func (p *pass) certify(token *rfc3161.Token) (store.Ref, error) {
	judged, data, err := p.judge(token)
	if err != nil {
		return store.Ref{}, err
	}
	if judged.Answer != nil {
		for _, link := range judged.Answer.Path {
			data.Certs = append(data.Certs, link.Cert)
		}
	}
	var certs pkix.Data
	certs.Add(pkix.Data{Certs: data.Certs})
	return p.embed(token, judged.Authority, certs)
}

// recertify gives the newest token of some evidence the certificates that have come to hand since.
func (p *pass) recertify(ref store.Ref) (store.Ref, error) {
	e, err := loadEvidence(p.session, ref)
	if err != nil {
		return ref, err
	}
	token, err := p.loadToken(e.newest().Token)
	if err != nil {
		return ref, err
	}
	if e.newest().Token, err = p.certify(token); err != nil {
		return ref, err
	}
	return e.save(p.session)
}

func (p *pass) judge(token *rfc3161.Token) (*validate.Timestamp, pkix.Data, error) {
	opts := p.validation
	opts.Now = p.now()
	return extend.TokenData(p.ctx, token, opts)
}

func (p *pass) loadToken(ref store.Ref) (*rfc3161.Token, error) {
	raw, err := p.session.Load(ref)
	if err != nil {
		return nil, err
	}
	return rfc3161.ParseToken(raw, p.validation.Cache)
}

// embed stores a token with further data. Verifiers differ on whether a renewal
// is over a token's own bytes or its DER, so those are made the same if they can be.
func (p *pass) embed(token *rfc3161.Token, authority *pkix.Certificate, data pkix.Data) (store.Ref, error) {
	token, err := token.WithData(data)
	if err != nil {
		return store.Ref{}, err
	}
	element, _, _ := ber.Parse(token.Raw)
	if der, err := element.DER(); err == nil && authority != nil {
		recoded, err := rfc3161.ParseToken(der, p.validation.Cache)
		if err == nil && recoded.Verify(authority, p.validation.Cache) == nil && token.Data.Without(recoded.Data).Empty() {
			token = recoded
		}
	}
	return p.session.AppendBytes(token.Raw)
}

// completion is a token with all its validation data, ready to be covered.
type completion struct {
	ref       store.Ref
	authority *pkix.Certificate
	err       error
	// checkedFor is the covering token for which selfContained has passed.
	checkedFor *rfc3161.Token
}

// complete works once for all the batches that share the token.
func (p *pass) complete(ref store.Ref) *completion {
	c := p.completed[ref]
	if c == nil {
		c = &completion{}
		c.err = p.fill(c, ref)
		p.completed[ref] = c
	}
	return c
}

func (p *pass) fill(c *completion, ref store.Ref) error {
	token, err := p.loadToken(ref)
	if err != nil {
		return err
	}
	judged, data, err := p.judge(token)
	if err != nil {
		return err
	}
	if !judged.Sound() {
		return fmt.Errorf("the last time-stamp cannot be renewed: %s", judged.Findings.Worst().Message.String())
	}
	c.authority = judged.Authority
	c.ref, err = p.embed(token, c.authority, data)
	return err
}

var errStale = errors.New("the revocation data for the last time-stamp ran out while it was being renewed; the next run will fetch newer data")

// selfContained makes sure that a token's own data serves for the time that the
// next token proves. A verification would not tell, as it can fetch what is lacking.
func (p *pass) selfContained(c *completion, next *rfc3161.Token) error {
	if c == nil || c.checkedFor == next {
		return nil
	}
	token, err := p.loadToken(c.ref)
	if err != nil {
		return err
	}
	at, now := next.Time.Add(next.Accuracy), p.now()
	if now.Before(at) {
		now = at
	}
	inquiry := p.validation.Bare().Inquire(now, token.Data)
	answer, err := inquiry.Ask(p.ctx, anchors.Question{Cert: c.authority, Role: anchors.TimestampAuthority, At: at})
	if err != nil {
		return err
	}
	if !answer.Findings.Passes() {
		return errStale
	}
	c.checkedFor = next
	return nil
}
