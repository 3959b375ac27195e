package anchors

import (
	"context"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/internal/trust/listed"
)

// Role is what the holder of a certificate is relied on as.
type Role int

// The roles. A Subject's certificate is judged for its own sake, under the signers' anchors.
const (
	Subject Role = iota
	Signer
	TimestampAuthority
	AttributeAuthority
)

// Message names the role.
func (r Role) Message() message.Text {
	switch r {
	case Signer:
		return message.New("role.signer")
	case TimestampAuthority:
		return message.New("role.timestamp-authority")
	case AttributeAuthority:
		return message.New("role.attribute-authority")
	}
	return message.New("role.subject")
}

func (r Role) purpose() Purpose {
	if r == TimestampAuthority {
		return Timestamping
	}
	return Signing
}

// Inquiry is the questions about one file, which share its validation data,
// its proofs of existence and one bound on their work.
type Inquiry struct {
	// Existed gives the earliest time at which a certificate, CRL or OCSP
	// response provably existed. If it is nil, nothing has a proof.
	Existed func(pkix.Fingerprint) time.Time
	Work    *certpath.Work

	trust Trust
	now   time.Time
	pool  *certpath.Pool
	lists *listed.Set
}

// Inquire begins an inquiry at a validation time, with data that came with a file.
func (t Trust) Inquire(now time.Time, data ...pkix.Data) *Inquiry {
	return &Inquiry{Work: new(certpath.Work), trust: t, now: now, pool: t.index.With(data...), lists: t.lists.Set()}
}

// Question asks whether a certificate was good for a role at a time.
type Question struct {
	Cert *pkix.Certificate
	Role Role
	// At is the time that a time-stamp proves, or the validation time.
	At time.Time

	// What a signature policy adds: its constraints, a trust point to use in
	// place of the user's anchors, and a grace period, of which the longer counts.
	Constraints certpath.Constraints
	TrustPoint  *pkix.Certificate
	Grace       time.Duration

	// TokenTime, for an authority, is the latest that its token can have been made.
	// If it is set, the authority's closing in good order after then is no fault.
	TokenTime time.Time

	// Offline is for a question whose answer is not worth a request.
	Offline bool
	// PathOnly asks only whether the key was certified by then, whatever its
	// own status and however strong the algorithms.
	PathOnly bool
}

// Ask answers a question. An error comes from the context or from a limit.
func (in *Inquiry) Ask(ctx context.Context, q Question) (*certpath.Answer, error) {
	answer := in.expiredUnit(q)
	if answer == nil {
		var err error
		if answer, err = certpath.Judge(ctx, in.complete(q)); err != nil {
			return nil, err
		}
	}
	if in.trust.assumeStatus && !answer.RetryAt.IsZero() {
		answer.Findings = nil
	}
	if q.TrustPoint == nil {
		in.explainLists(q, answer)
	}
	return answer, nil
}

// complete adds to a question all that the trust and the file contribute.
func (in *Inquiry) complete(q Question) *certpath.Question {
	t := &in.trust
	full := &certpath.Question{
		Cert: q.Cert, Role: q.Role.Message(), At: q.At, Now: in.now, Grace: q.Grace, Constraints: q.Constraints,
		OfSigner: q.Role == Signer, TokenTime: q.TokenTime, MaxStatusAge: t.maxStatusAge, Began: t.began,
		Anchors: t.anchors[q.Role.purpose()], Pinned: t.pinned[q.Role.purpose()], Responders: t.responders, Algorithms: t.Algorithms,
		Pool: in.pool, Existed: in.Existed, Fetcher: t.fetcher, Cache: t.Cache, Work: in.Work,
	}
	if q.TrustPoint != nil {
		full.Anchors, full.Pinned = []*pkix.Certificate{q.TrustPoint}, nil
	} else if in.lists != nil {
		full.Listing = in.listing(q.Role, q.At)
	}
	if q.Offline {
		full.Fetcher = nil
	}
	switch {
	case q.PathOnly:
		full.Algorithms = nil
		full.Constraints.EndEntityCheck, full.StatusOptional = certpath.CheckNone, true
	case q.Role == Signer:
		full.Grace = max(q.Grace, t.grace)
	}
	return full
}

// FetchCRLs gets the CRLs that an attribute certificate names. It returns none when offline.
func (in *Inquiry) FetchCRLs(ctx context.Context, cert *pkix.AttributeCertificate) ([]*pkix.CRL, error) {
	if in.trust.fetcher == nil {
		return nil, nil
	}
	return in.trust.fetcher.CRLs(ctx, &cert.Certificate, certpath.Freshness{Now: in.now, AskedAfter: in.now.Add(-certpath.Slack)})
}
