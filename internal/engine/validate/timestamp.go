package validate

import (
	"errors"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/permission"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/internal/trust/anchors"
	"github.com/longsig/longsig/internal/trust/certpath"
)

// clockSkew is how far an authority's clock may be ahead of the verifier's.
const clockSkew = 5 * time.Minute

// Timestamp is the judgment on one time-stamp.
type Timestamp struct {
	Facts     *model.Timestamp
	Imprint   *model.Imprint // nil if it could not be compared
	Authority *pkix.Certificate
	// Answer is about the authority at JudgedAt. It is nil if the token is not the authority's.
	Answer   *certpath.Answer
	JudgedAt time.Time
	Findings finding.List
	// Changes are those that later updates made to a PDF.
	Changes []permission.Judged
	// RenewBy is when a sound time-stamp stops proving anything, unless a further one covers it.
	RenewBy time.Time
	// Closed says that the authority had closed in good order by JudgedAt.
	Closed bool

	owner      *Signature // nil for one of the file
	authentic  bool       // the authority's key signed the token
	bound      bool       // and its certificate is the one that the token names
	confirmed  bool       // or it has no signature, and its authority says that it issued it
	outOfOrder bool
	visited    bool
	sound      bool
	proves     time.Time
	proof      proof
	reach      *reach
	coveredBy  []*Timestamp
	sha256     string
	listing    listing
}

// Sound reports whether the time-stamp proves anything.
func (t *Timestamp) Sound() bool { return t.sound }

// reservations are the warnings that weaken what a sound time-stamp proves.
func (t *Timestamp) reservations() (list finding.List) {
	kinds := []*finding.Kind{certpath.AuthorityClosed, anchors.ListedUnitExpired, anchors.ListNotUpdated, anchors.ListOverdue}
	for _, f := range t.Findings {
		if slices.ContainsFunc(kinds, func(k *finding.Kind) bool { return k.Code == f.Code }) {
			list = append(list, f)
		}
	}
	return list
}

// Matches reports whether the imprint is that of what the time-stamp should cover.
func (t *Timestamp) Matches() bool { return t.Imprint != nil && t.Imprint.Match == model.Matches }

// Time is the time in the token, or zero if it cannot be read.
func (t *Timestamp) Time() time.Time {
	if t.Facts.Token == nil {
		return time.Time{}
	}
	return t.Facts.Token.Time
}

// Label names the time-stamp in a message.
func (t *Timestamp) Label() message.Text {
	if t.Facts.Token == nil {
		return message.New("stamp.label", stampKinds[t.Facts.Kind])
	}
	return message.New("stamp.label-with-time", stampKinds[t.Facts.Kind], t.Time())
}

func (v *run) judgeTimestamps() error {
	for _, t := range v.ordered {
		var err error
		t.reach, err = v.reachOf(t)
		if err != nil {
			return err
		}
		for _, covered := range t.reach.stamps {
			covered.coveredBy = append(covered.coveredBy, t)
		}
	}
	v.coverReferences()
	newestFirst := slices.Clone(v.ordered)
	slices.Reverse(newestFirst)
	slices.SortStableFunc(newestFirst, func(a, b *Timestamp) int { return b.Time().Compare(a.Time()) })
	for _, t := range newestFirst {
		if err := v.judgeTimestamp(t); err != nil {
			return err
		}
	}
	return v.findPending(newestFirst)
}

// checkToken makes the checks that need neither trust nor a time.
func (v *run) checkToken(t *Timestamp) error {
	if t.Facts.Err != nil {
		return t.Facts.Err
	}
	t.Findings = slices.Clone(t.Facts.Findings)
	token := t.Facts.Token
	if token == nil {
		return nil
	}
	if err := v.checkImprint(t); err != nil {
		return err
	}
	if token.Mechanism != rfc3161.Signature {
		return v.confirm(t)
	}
	return v.findAuthority(t, token)
}

func (v *run) checkImprint(t *Timestamp) (err error) {
	if t.Facts.Token.Hash == 0 {
		t.Findings.Add(imprintUnsupported, t.Label())
		return nil
	}
	t.Imprint, err = t.Facts.Check()
	if err != nil {
		return err
	}
	t.Findings = append(t.Findings, t.Imprint.Findings...)
	t.judgeChanges(v.doc)
	switch t.Imprint.Match {
	case model.Differs:
		t.Findings.Add(imprintDiffers, t.Label())
	case model.Missing:
		t.Findings.Add(imprintMissing, t.Label())
	case model.Unchecked:
		t.Findings.Add(imprintUnchecked, t.Label())
	}
	return nil
}

func (v *run) findAuthority(t *Timestamp, token *rfc3161.Token) error {
	named := func(cert *pkix.Certificate) bool {
		return !slices.ContainsFunc(token.SigningCerts, func(ref pkix.CertRef) bool { return !v.matches(&ref, cert) })
	}
	refs := append([]pkix.CertRef{token.Signer}, token.SigningCerts...)
	candidates, err := v.candidates(refs, v.Anchors(anchors.Timestamping), named)
	if err == nil && len(candidates) == 0 && v.inquiry.Lists() != nil {
		candidates, err = v.candidates(refs, v.inquiry.Lists().Authorities(), named)
	}
	if err != nil {
		return err
	}
	if len(candidates) == 0 {
		t.Findings.Add(authorityNotFound, t.Label())
		return nil
	}
	t.Authority = candidates[0]
	for i, cert := range candidates {
		if !v.attempt(cert.Key, i == 0, len(token.Raw)) {
			return v.work.Err()
		}
		if err = token.Verify(cert, v.Cache); err == nil {
			t.Authority, t.authentic, t.bound = cert, true, named(cert) && len(token.SigningCerts) > 0
			break
		}
	}
	switch {
	case errors.Is(err, algo.ErrUnsupported):
		t.Findings.Add(algorithmUnsupported, t.Label(), err)
	case err != nil:
		t.Findings.Add(tokenForged, t.Label(), t.Authority, err)
	case len(token.SigningCerts) == 0: // RFC 3161 2.4.2
		t.Findings.Add(authorityUnnamed, t.Label())
	case !t.bound:
		t.Findings.Add(authorityMismatch, t.Label(), t.Authority)
	}
	return nil
}

// judgeTimestamp judges t after those that cover it, whatever time they claim.
func (v *run) judgeTimestamp(t *Timestamp) error {
	if t.visited {
		return nil
	}
	t.visited = true
	for _, later := range slices.Backward(t.coveredBy) {
		if err := v.judgeTimestamp(later); err != nil {
			return err
		}
	}
	if t.confirmed {
		v.judgeConfirmed(t)
	}
	if !t.authentic {
		return nil
	}
	token := t.Facts.Token
	t.JudgedAt = t.proof.time(v.Now)
	if err := v.askAboutAuthority(t); err != nil {
		return err
	}
	t.checkAuthority()
	imprintHash := v.imprintHash(t)
	v.checkHash(&t.Findings, t.Label(), imprintHash, t.JudgedAt)
	if token.ContentDigest != imprintHash && token.ContentDigest != token.Algorithm.Hash {
		v.checkHash(&t.Findings, t.Label(), token.ContentDigest, t.JudgedAt)
	}
	v.checkKey(&t.Findings, t.Label(), token.Algorithm, t.Authority.Key, t.JudgedAt)
	t.Findings = append(t.Findings, t.Answer.Findings...)
	v.advisePath(&t.Findings, t.Answer, t.JudgedAt)
	v.qualifyTimestamp(t)
	v.conclude(t, v.stampLasts)
	return nil
}

// conclude makes the checks of the time itself, and credits a sound time-stamp to what it covers.
func (v *run) conclude(t *Timestamp, lasts func(*Timestamp) time.Time) {
	token := t.Facts.Token
	if token.Time.After(v.Now.Add(clockSkew)) {
		t.Findings.Add(tokenInFuture, t.Label(), v.Now)
	}
	v.checkOrder(t)
	t.sound = t.Findings.Passes() && t.Matches()
	if t.sound {
		// The true time may be as late as the accuracy allows.
		// Data that is embedded must reach that far, though what we hold exists now.
		t.proves = token.Time.Add(token.Accuracy)
		if !v.Embedding {
			t.proves = earliest(t.proves, v.Now)
		}
		t.RenewBy = lasts(t)
		v.prove(t)
	}
}

func (v *run) askAboutAuthority(t *Timestamp) (err error) {
	q := anchors.Question{Cert: t.Authority, Role: anchors.TimestampAuthority, At: t.JudgedAt}
	if !v.StrictTimestamps { // ECOM and JAHIS know no harmless revocation
		q.TokenTime = t.Time().Add(t.Facts.Token.Accuracy)
	}
	t.Answer, err = v.ask(q)
	if err != nil {
		return err
	}
	t.Closed = !t.Answer.ClosedAt.IsZero()
	return nil
}

func (t *Timestamp) checkAuthority() {
	token, cert := t.Facts.Token, t.Authority
	t.checkAuthorityPurpose()
	if token.Time.Add(token.Accuracy).Before(cert.NotBefore) || token.Time.After(cert.NotAfter) {
		t.Findings.Add(tokenOutsideValidity, t.Label(), cert, cert.NotBefore, cert.NotAfter)
	}
}

// checkOrder catches a token dated after a sound one that covers it.
func (v *run) checkOrder(t *Timestamp) {
	for _, later := range t.proof.by {
		if provablyBefore(later.Facts.Token, t.Facts.Token) {
			t.outOfOrder = t.Findings.Passes()
			t.Findings.Add(stampOrder, t.Label(), later.Label())
			return
		}
	}
}

// provablyBefore reports whether a was made before b, allowing for the
// accuracy of both and for a time that was cut to whole seconds.
func provablyBefore(a, b *rfc3161.Token) bool {
	latest := a.Time.Add(a.Accuracy)
	if a.Time.Nanosecond() == 0 {
		latest = latest.Add(time.Second - 1)
	}
	return latest.Before(b.Time.Add(-b.Accuracy))
}
