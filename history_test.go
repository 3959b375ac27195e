package longsig_test

import (
	"flag"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

// life is all that the rule below knows about a certificate.
type life struct{ from, until, revoked time.Time }

func (l *life) goodAt(t time.Time) bool {
	return !t.Before(l.from) && !t.After(l.until) && (l.revoked.IsZero() || t.Before(l.revoked))
}

type stampEvent struct {
	at time.Time
	by *life
}

// shouldPass is the rule, stated apart from the engine. Walk back from now: a
// time-stamp whose authority was good at the time reached so far moves that
// time back to its own. The signer must be good at the time where this ends.
func shouldPass(signer *life, stamps []stampEvent, now time.Time) (pass bool, proven time.Time) {
	t := now
	for i := len(stamps) - 1; i >= 0; i-- {
		if stamps[i].by.goodAt(t) {
			t, proven = stamps[i].at, stamps[i].at
		}
	}
	return signer.goodAt(t), proven
}

// history plays random events against both longsig and the rule.
type history struct {
	world
	format      longsig.Format
	lives       map[*testpki.Identity]*life
	authorities []*testpki.TSA
	signed      []byte
	stamps      []stampEvent
	archived    bool
	// crls is every CRL that was ever published, so that evidence is never what is lacking.
	crls pki.Pool
}

const oneDay = 24 * time.Hour

func (h *history) spec(t *rapid.T) testpki.Spec {
	days := rapid.IntRange(30, 1500).Draw(t, "days of validity")
	return testpki.Spec{NotAfter: h.Clock.Now().Add(time.Duration(days)*oneDay + time.Minute), Revocation: testpki.CRLOnly}
}

func (h *history) born(id *testpki.Identity) {
	h.lives[id] = &life{from: id.Certificate.NotBefore, until: id.Certificate.NotAfter}
}

func (h *history) issueAuthority(t *rapid.T) {
	tsa := h.Root.NewTSA(h.spec(t))
	h.born(tsa.Identity)
	h.authorities = append(h.authorities, tsa)
}

func (h *history) revoke(t *rapid.T) {
	id := h.Signer
	if n := rapid.IntRange(-1, len(h.authorities)-1).Draw(t, "whom"); n >= 0 {
		id = h.authorities[n].Identity
	}
	if h.lives[id].revoked.IsZero() {
		id.Revoke(h.Clock.Now(), testpki.KeyCompromise)
		h.lives[id].revoked = h.Clock.Now()
	}
}

// protect signs if that is still to do, and extends whatever state things are in.
func (h *history) protect(t *rapid.T, level longsig.Level) {
	if h.signed == nil {
		// The signer always claims a time at which the certificate was good.
		h.signed = h.must(h.trySign(samples[h.format], longsig.SignOptions{Now: func() time.Time { return epoch }}))
	}
	tsa := h.authorities[len(h.authorities)-1-rapid.IntRange(0, len(h.authorities)-1).Draw(t, "authority")]
	if level == longsig.B || h.Clock.Now().After(tsa.Certificate.NotAfter) {
		return
	}
	opts := h.extendOptions(level)
	opts.TSA, opts.Force = tsa.Client(), true
	h.signed = h.must(h.tryExtend(h.signed, opts))
	_, proven := shouldPass(h.lives[h.Signer], h.stamps, h.Clock.Now())
	// Level T replaces useless time-stamps, until an archive time-stamp has fixed them. A PDF only ever appends.
	replaces := level == longsig.T && proven.IsZero() && (!h.archived || h.format == longsig.PAdES)
	h.archived = h.archived || level == longsig.LTA
	if len(h.stamps) == 0 || level == longsig.LTA || replaces {
		h.stamps = append(h.stamps, stampEvent{h.Clock.Now(), h.lives[tsa.Identity]})
	}
}

func (h *history) publish() {
	for _, ca := range []*testpki.CA{h.Root, h.CA} {
		h.must(nil, h.crls.Add(ca.CRL(testpki.StatusOptions{})))
	}
}

func (h *history) check(t *rapid.T) bool {
	pass, proven := shouldPass(h.lives[h.Signer], h.stamps, h.Clock.Now())
	informed := h.offline()
	informed.Data = &h.crls
	r := h.verify(h.signed, informed)
	if want := map[bool]report.Indication{true: report.TotalPassed, false: report.Indeterminate}[pass]; r.Indication != want {
		h.expect(r, want)
	}
	if got := r.Signatures[0].ProvenTime; !got.Equal(proven) {
		t.Fatalf("proven time %v, want %v", got, proven)
	}
	// With only what the CAs publish today, evidence may be lacking, but nothing more may pass.
	if r := h.verify(h.signed, h.Trust()); !pass {
		h.expect(r, report.Indeterminate)
	}
	return pass
}

func TestVerdictsFollowASimpleRuleOverRandomHistories(t *testing.T) {
	if seed := flag.Lookup("rapid.seed"); seed.Value.String() == "0" {
		seed.Value.Set("319102")
	}
	outcomes := map[bool]int{}
	rapid.Check(t, func(t *rapid.T) {
		h := &history{world: newWorld(t), format: rapid.SampledFrom(allFormats).Draw(t, "format"), lives: map[*testpki.Identity]*life{}}
		h.Signer = h.CA.NewSigner(h.spec(t))
		h.born(h.Signer)
		h.issueAuthority(t)
		events := []string{"LTA", "issue", "wait", "T", "LT", "revoke", "B"}
		for _, event := range append(rapid.SliceOfN(rapid.SampledFrom(events), 4, 12).Draw(t, "events"), "B", "wait") {
			switch event {
			case "issue":
				h.issueAuthority(t)
			case "revoke":
				h.revoke(t)
			case "wait":
				h.Clock.Advance(time.Duration(rapid.IntRange(1, 450).Draw(t, "days")) * oneDay)
			default:
				h.protect(t, longsig.Level(event))
			}
			h.publish()
			h.Clock.Advance(10 * oneDay) // longer than a CRL lasts
			if h.publish(); h.signed != nil {
				outcomes[h.check(t)]++
			}
		}
	})
	if outcomes[true] < 50 || outcomes[false] < 50 {
		t.Errorf("the histories are one-sided: %v", outcomes)
	}
}
