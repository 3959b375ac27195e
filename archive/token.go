package archive

import (
	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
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

// newToken is one that has just been stored with its certificates.
type newToken struct {
	*rfc3161.Token
	ref store.Ref
	// data is what the judgment on its authority used.
	data pkix.Data
}

// stamp gets a token, and refuses one that would prove nothing or the wrong time.
func (p *pass) stamp(h algo.Hash, digest []byte) (newToken, error) {
	asked := p.now()
	got, err := p.Archive.opts.TSA.Stamp(p.ctx, h.Crypto(), digest)
	if err != nil {
		return newToken{}, p.authorityFailed(err)
	}
	token, err := rfc3161.ParseToken(got.Raw, p.validation.Cache)
	if err != nil {
		return newToken{}, err
	}
	opts := p.validation
	opts.Now = p.now()
	found, err := extend.CheckNewToken(p.ctx, token, asked, opts)
	if err != nil {
		return newToken{}, err
	}
	if !found.Passes() {
		return newToken{}, p.authorityFailed(&message.Error{Text: found.Worst().Message})
	}
	p.authorityFails = 0
	return p.certify(token)
}

func (p *pass) certify(token *rfc3161.Token) (newToken, error) {
	judged, data, err := p.judge(token)
	if err != nil {
		return newToken{}, err
	}
	var certs pkix.Data
	certs.Add(pkix.Data{Certs: data.Certs})
	if judged.Answer != nil {
		for _, link := range judged.Answer.Path {
			certs.Add(pkix.Data{Certs: []*pkix.Certificate{link.Cert}})
		}
	}
	ref, err := p.embed(token, judged.Authority, certs)
	return newToken{token, ref, data}, err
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
	certified, err := p.certify(token)
	if err != nil {
		return ref, err
	}
	e.newest().Token = certified.ref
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
	der, err := element.DER()
	if err == nil && authority != nil {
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
	// own says that it serves one document alone.
	own bool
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
		return message.Err("archive.cannot-renew", judged.Findings.Worst().Message)
	}
	c.authority = judged.Authority
	c.ref, err = p.embed(token, c.authority, data)
	return err
}

// withData returns a copy of a completed token that also holds a signed file's
// validation data, or the same token if it has that already.
func (p *pass) withData(c *completion, data pkix.Data) (*completion, error) {
	token, err := p.loadToken(c.ref)
	if err != nil || data.Without(token.Data).Empty() {
		return c, err
	}
	ref, err := p.embed(token, c.authority, data)
	return &completion{ref: ref, authority: c.authority, own: true}, err
}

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
	answer, err := inquiry.Ask(p.ctx, anchors.Question{Cert: c.authority, Role: anchors.TimestampAuthority, At: at, TokenTime: token.Time.Add(token.Accuracy)})
	if err != nil {
		return err
	}
	if !answer.Findings.Passes() {
		return message.Err("archive.status-ran-out")
	}
	c.checkedFor = next
	return nil
}
