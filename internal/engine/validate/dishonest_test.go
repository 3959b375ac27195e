package validate_test

import (
	"crypto/x509"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/testpki"
)

func purposes(list ...x509.ExtKeyUsage) testpki.Spec {
	return testpki.Spec{Edit: func(c *x509.Certificate) { c.ExtraExtensions, c.ExtKeyUsage = nil, list }}
}

func TestAnAuthorityNeedsAKeyKeptForTimeStamping(t *testing.T) {
	s := newScene(t)
	subscriber := s.Root.NewTSA(purposes(x509.ExtKeyUsageEmailProtection, x509.ExtKeyUsageTimeStamping))
	s.stamp(model.SignatureStamp, subscriber, testpki.TokenOptions{})
	sig := s.judge().Signatures[0]
	s.expect(sig.Timestamps[0].Findings, "timestamp-certificate-not-dedicated")
	if sig.Proof != nil {
		t.Error("a subscriber's token is taken as proof")
	}

	s.trust.TSAAnchors = poolOf(subscriber.Identity)
	sig = s.judge().Signatures[0]
	s.expect(sig.Timestamps[0].Findings, "timestamp-certificate-purpose-lax")
	if sig.Proof == nil {
		t.Error("an authority that is trusted itself proves nothing")
	}

	s = newScene(t)
	s.stamp(model.SignatureStamp, s.Root.NewTSA(purposes(x509.ExtKeyUsageTimeStamping)), testpki.TokenOptions{})
	s.expect(s.judge().Signatures[0].Proof.Findings, "timestamp-certificate-purpose-lax")
}

func TestASignerWithOnlyAMachinesPurposesGetsAWarning(t *testing.T) {
	server, client, mail := x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth, x509.ExtKeyUsageEmailProtection
	s := newScene(t)
	for _, list := range [][]x509.ExtKeyUsage{{server}, {server, client}, {x509.ExtKeyUsageTimeStamping}, {x509.ExtKeyUsageOCSPSigning}} {
		s.signAs(purposes(list...))
		s.expect(s.judge().Signatures[0].Findings, "signer-certificate-purpose")
	}
	for _, list := range [][]x509.ExtKeyUsage{nil, {client}, {server, mail}, {server, x509.ExtKeyUsageAny}} {
		s.signAs(purposes(list...))
		s.expect(s.judge().Signatures[0].Findings)
	}
}

func TestTheEndOfTheContentsDigestIsADateToRenewBy(t *testing.T) {
	end := time.Date(2025, 1, 1, 0, 0, 0, 0, time.UTC)
	build := func() *scene {
		s := newScene(t)
		s.options.Algorithms = policy(`{"name":"SHA-384","end":"2025-01-01"}`)
		s.integrity.References[0].Hash = algo.SHA384
		s.stampNow(model.SignatureStamp)
		s.collect()
		return s
	}
	check := func(s *scene, renewBy time.Time, findings ...string) {
		t.Helper()
		sig := s.judge().Signatures[0]
		s.expect(sig.Findings, findings...)
		s.expectTime("renewBy", sig.RenewBy, renewBy)
	}
	s := build()
	check(s, end)
	s.Clock.Set(end)
	check(s, end, "content-digest-retired")
	s.stampNow(model.ArchiveStamp)
	check(s, s.TSA.Certificate.NotAfter, "content-digest-retired")

	s = build()
	s.stampNow(model.ArchiveStamp)
	s.Clock.Set(end)
	check(s, s.TSA.Certificate.NotAfter)
}

func TestMissingStatusOfAnAuthorityIsNamedBeforeWhatFollowsFromIt(t *testing.T) {
	s := newScene(t)
	first := s.Root.NewTSA(testpki.Spec{NotAfter: start.Add(year)})
	s.stamp(model.SignatureStamp, first, testpki.TokenOptions{})
	s.collect()
	s.stampNow(model.ArchiveStamp)
	s.Clock.Advance(3 * year)
	s.offline = true
	sig := s.judge().Signatures[0]
	for _, list := range []finding.List{sig.Findings, sig.Timestamps[0].Findings} {
		if worst := list.Worst(); worst.Code != "timestamp-status-missing" || worst.Sub != finding.TryLater {
			t.Errorf("findings %v", list)
		}
	}
	s.expectTime("retryAt", sig.RetryAt, s.Clock.Now())
	s.expectTime("renewBy", sig.RenewBy, s.TSA.Certificate.NotAfter)
	if sig.Proof != nil {
		t.Error("the assumption became a proof")
	}
}

func TestMissingStatusIsNotBlamedWhereItWouldNotHelp(t *testing.T) {
	s := newScene(t)
	s.Clock.Advance(3 * year)
	s.stampNow(model.SignatureStamp) // after the signer's expiry
	s.offline = true
	sig := s.judge().Signatures[0]
	if sig.Findings.Worst().Sub != finding.OutOfBoundsNoPOE || !sig.RetryAt.IsZero() {
		t.Errorf("retry at %v, findings %v", sig.RetryAt, sig.Findings)
	}
}

func TestTokensOutlastAnAuthorityThatClosedInGoodOrder(t *testing.T) {
	s := newScene(t)
	s.stampNow(model.SignatureStamp)
	s.collect()
	s.Clock.Advance(3 * year)
	s.TSA.Revoke(time.Time{}, testpki.CessationOfOperation)
	s.Clock.Advance(day)
	sig := s.judge().Signatures[0]
	s.expect(sig.Findings, "timestamp-authority-closed")
	s.expectTime("renewBy", sig.RenewBy, s.Clock.Now())

	s.options.StrictTimestamps = true
	if sig := s.judge().Signatures[0]; sig.Findings.Passes() {
		t.Error("a strict profile lets it pass")
	}
	s.options.StrictTimestamps = false

	s.stampNow(model.SignatureStamp)
	if late := s.judge().Signatures[0].Timestamps[1]; late.Sound() {
		t.Error("a token from after the closing counts")
	}
	s.sig.Timestamps = s.sig.Timestamps[:1]

	next := s.Root.NewTSA(testpki.Spec{})
	s.collect()
	s.stamp(model.ArchiveStamp, next, testpki.TokenOptions{})
	s.Clock.Advance(8 * year)
	sig = s.judge().Signatures[0]
	s.expect(sig.Findings, "timestamp-authority-closed")
	s.expectTime("renewBy", sig.RenewBy, next.Certificate.NotAfter)
}

func TestRenewByAllowsForTheResponder(t *testing.T) {
	build := func(spec testpki.Spec) *scene {
		s := newScene(t)
		s.CA.NewResponder(spec)
		s.stampNow(model.SignatureStamp)
		s.sig.Data.Add(must(pkix.Decode(s.Signer.OCSP(testpki.StatusOptions{}), nil)))
		s.sig.Data.CRLs = s.crls().CRLs[:1]
		return s
	}
	end := start.Add(30 * day)
	s := build(testpki.Spec{NotAfter: end})
	s.expectTime("renewBy", s.judge().Signatures[0].RenewBy, end)
	s.stampNow(model.ArchiveStamp)
	s.expectTime("renewBy once covered", s.judge().Signatures[0].RenewBy, s.TSA.Certificate.NotAfter)

	s = build(testpki.Spec{NotAfter: end, Revocation: testpki.CRLOnly})
	s.stampNow(model.ArchiveStamp)
	s.expectTime("renewBy without the responder's status", s.judge().Signatures[0].RenewBy, end)
}

func TestTheNewestAuthoritysResponderSetsNoDate(t *testing.T) {
	s := newScene(t)
	s.collect()
	s.stampNow(model.ArchiveStamp)
	s.Root.NewResponder(testpki.Spec{NotAfter: start.Add(30 * day)})
	next := s.Root.NewTSA(testpki.Spec{})
	s.Clock.Advance(10 * day)
	s.collect()
	s.stamp(model.ArchiveStamp, next, testpki.TokenOptions{})
	s.Clock.Advance(10 * day)
	s.sig.Data.Add(must(pkix.Decode(next.OCSP(testpki.StatusOptions{}), nil)))
	s.offline = true
	s.expectTime("renewBy", s.judge().Signatures[0].RenewBy, s.TSA.Certificate.NotAfter)
}
