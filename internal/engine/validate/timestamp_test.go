package validate_test

import (
	"bytes"
	"crypto"
	"crypto/x509"
	"math/big"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

func (s *scene) token(o testpki.TokenOptions) []byte {
	return s.TSA.Stamp(crypto.SHA256, make([]byte, 32), o)
}

func (s *scene) stampAs(spec testpki.Spec) *testpki.TSA {
	tsa := s.Root.NewTSA(spec)
	s.stamp(model.SignatureStamp, tsa, testpki.TokenOptions{})
	return tsa
}

// Each case spoils the signature time-stamp in one way. It must then prove
// nothing, and cost the verdict only under a strict profile.
func TestEachCheckOnATimestampFailsAlone(t *testing.T) {
	with := func(o testpki.TokenOptions) func(*scene) {
		return func(s *scene) { s.stamp(model.SignatureStamp, s.TSA, o) }
	}
	matching := func(m model.Match) func(*scene) {
		return func(s *scene) { s.stampNow(model.SignatureStamp).Match = m }
	}
	for _, c := range []struct {
		name, code string
		arrange    func(*scene)
	}{
		{"not a token", "timestamp-malformed", func(s *scene) { s.stampToken(model.SignatureStamp, ber.Sequence()) }},
		{"another imprint", "timestamp-imprint-mismatch", matching(model.Differs)},
		{"absent content", "timestamp-content-missing", matching(model.Missing)},
		{"an imprint that was not worked out", "timestamp-imprint-unchecked", matching(model.Unchecked)},
		{"an unknown imprint algorithm", "timestamp-hash-unsupported", func(s *scene) {
			s.stampNow(model.SignatureStamp)
			s.sig.Timestamps[0].Token.Hash = 0
		}},
		{"a changed time", "timestamp-signature-mismatch", func(s *scene) {
			s.stampToken(model.SignatureStamp, bytes.Replace(s.token(testpki.TokenOptions{}), []byte("20240401090000Z"), []byte("20240401080000Z"), 1))
		}},
		{"an unsigned token", "timestamp-needs-confirmation", func(s *scene) {
			info := rfc3161.Info{Policy: "2.999", Hash: algo.SHA256, Imprint: make([]byte, 32), Serial: big.NewInt(1), Time: start}
			s.stampToken(model.SignatureStamp, rfc3161.NewArchivalToken(info.Encode()))
		}},
		{"no certificate", "timestamp-certificate-missing", with(testpki.TokenOptions{Certificates: [][]byte{}})},
		{"no ESSCertID", "timestamp-certificate-unsigned", with(testpki.TokenOptions{SigningCertificate: []byte{}})},
		{"the ESSCertID of another certificate", "timestamp-certificate-mismatch", func(s *scene) {
			with(testpki.TokenOptions{SigningCertificate: s.Root.NewTSA(testpki.Spec{Key: s.TSA.Key}).Certificate.Raw})(s)
		}},
		{"no time-stamping purpose", "timestamp-certificate-purpose", func(s *scene) {
			s.stamp(model.SignatureStamp, &testpki.TSA{Identity: s.Signer}, testpki.TokenOptions{})
		}},
		{"a key for encryption", "key-usage-not-signing", func(s *scene) { s.stampAs(testpki.Spec{Edit: keyUsage(x509.KeyUsageKeyAgreement)}) }},
		{"a time before its certificate", "timestamp-outside-validity", with(testpki.TokenOptions{Time: start.Add(-2 * day)})},
		{"a time after the validation time", "timestamp-after-validation-time", with(testpki.TokenOptions{Time: start.Add(3 * day)})},
		{"an expired authority", "certificate-expired", func(s *scene) { s.stampAs(testpki.Spec{NotAfter: start.Add(time.Hour)}) }},
		{"an authority revoked since", "certificate-revoked", func(s *scene) {
			s.stampAs(testpki.Spec{}).Revoke(start.Add(time.Hour), testpki.KeyCompromise)
		}},
		{"a root that is trusted only for signers", "root-not-trusted", func(s *scene) {
			root := s.NewRoot(testpki.Spec{})
			s.trust.SignerAnchors = poolOf(root.Identity)
			s.sig.Data.Certs = append(s.sig.Data.Certs, parsed(root.Identity))
			s.stamp(model.SignatureStamp, root.NewTSA(testpki.Spec{}), testpki.TokenOptions{})
		}},
		{"a retired imprint algorithm", "algorithm-retired", func(s *scene) {
			s.stampToken(model.SignatureStamp, s.TSA.Stamp(crypto.SHA1, make([]byte, 20), testpki.TokenOptions{}))
		}},
		{"a retired signature algorithm", "algorithm-retired", with(testpki.TokenOptions{Hash: crypto.SHA1})},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newScene(t)
			c.arrange(s)
			s.Clock.Advance(day)
			result := s.judge()
			sig := result.Signatures[0]
			s.expect(sig.Timestamps[0].Findings, c.code)
			s.expect(sig.Findings, "timestamp-not-sound")
			if r := result.Report().Signatures[0]; !r.ProvenTime.IsZero() || r.Timestamps[0].Indication == report.Passed {
				t.Errorf("the time-stamp proves %v and is %v", r.ProvenTime, r.Timestamps[0].Indication)
			}
			s.options.StrictTimestamps = true
			result = s.judge()
			s.expect(result.Signatures[0].Findings, "timestamp-must-be-sound")
			if result.Report().Indication != unknown {
				t.Error("it passes under a strict profile")
			}
		})
	}
}

func TestOrderAllowsForAccuracy(t *testing.T) {
	for _, c := range []struct {
		behind, accuracy time.Duration
		codes            []string
	}{
		{0, 0, nil},
		{time.Minute, 0, []string{"timestamp-order"}},
		{time.Minute, 31 * time.Second, nil},
		{time.Minute, 29 * time.Second, []string{"timestamp-order"}},
	} {
		for _, kinds := range [][2]model.Kind{{model.ContentStamp, model.SignatureStamp}, {model.SignatureStamp, model.ArchiveStamp}} {
			s := newScene(t)
			s.stamp(kinds[0], s.TSA, testpki.TokenOptions{Accuracy: c.accuracy})
			s.stamp(kinds[1], s.TSA, testpki.TokenOptions{Accuracy: c.accuracy, Time: start.Add(-c.behind)})
			s.Clock.Advance(day)
			s.expect(s.judge().Signatures[0].Findings, c.codes...)
		}
	}
}

// renewed is an LTA signature whose first authority expires after ten years,
// renewed after the given time under one that lasts twenty.
func renewed(t *testing.T, after time.Duration) (*scene, *testpki.TSA) {
	s := newScene(t)
	s.offline = true
	s.stampNow(model.SignatureStamp)
	s.collect()
	s.stampNow(model.ArchiveStamp)
	s.Clock.Advance(after)
	second := s.Root.NewTSA(testpki.Spec{NotAfter: start.Add(after + 20*year)})
	s.collect()
	s.stamp(model.ArchiveStamp, second, testpki.TokenOptions{Hash: crypto.SHA384})
	s.Clock.Set(start.Add(25 * year))
	s.options.Data.CRLs = s.crls().CRLs[:1]
	return s, second
}

func TestEachAuthorityIsJudgedAtTheNextTimestamp(t *testing.T) {
	s, second := renewed(t, 9*year)
	sig := s.judge().Signatures[0]
	s.expect(sig.Findings)
	s.expectTime("the proven time", sig.Proof.Time(), start)
	for i, want := range []time.Time{start, start.Add(9 * year), s.Clock.Now()} {
		s.expectTime("the time of judgment", sig.Timestamps[i].JudgedAt, want)
	}
	s.expectTime("renewBy", sig.RenewBy, second.Certificate.NotAfter)
}

func TestARenewalAfterExpiryComesTooLate(t *testing.T) {
	s, _ := renewed(t, 11*year)
	sig := s.judge().Signatures[0]
	s.expect(sig.Findings, "certificate-expired", "timestamp-not-sound", "timestamp-not-sound")
	s.expectTime("the proven time", sig.Proof.Time(), start.Add(11*year))
	s.expectTime("renewBy", sig.RenewBy, time.Time{})
}

func TestDataThatMerelySitsInTheFileIsNotProven(t *testing.T) {
	s, _ := renewed(t, 9*year)
	for _, stamp := range s.sig.Timestamps {
		must(stamp.Check()).Covers.Data = pkix.Data{}
	}
	// The signer's CA, which signed that CRL, expired five years ago.
	s.expect(s.judge().Signatures[0].Findings, "revocation-data-expired")
}

func TestAReferencesTimestampProvesWhatTheReferencesName(t *testing.T) {
	for _, covered := range []bool{true, false} {
		s := newScene(t)
		s.TSA = s.Root.NewTSA(testpki.Spec{NotAfter: start.Add(30 * year)})
		s.stampNow(model.SignatureStamp)
		s.collect()
		for _, crl := range s.sig.Data.CRLs {
			s.sig.RevocationRefs = append(s.sig.RevocationRefs, model.RevocationRef{Hash: algo.SHA256, Digest: algo.SHA256.Sum(crl.Raw)})
		}
		s.stampNow(model.ReferencesStamp).Covers.References = covered
		s.Clock.Advance(25 * year)
		if findings := s.judge().Signatures[0].Findings; findings.Has("revocation-data-expired") == covered || findings.Passes() != covered {
			t.Errorf("references covered: %v, findings: %v", covered, findings)
		}
	}
}

func policy(rows string) *algo.Policy {
	return must(algo.ParsePolicy([]byte(`{"version":1,"algorithms":[{"name":"ECDSA"},{"name":"SHA-256"},` + rows + `]}`)))
}

func TestATimestampBeforeTheEndDateKeepsAnAlgorithmValid(t *testing.T) {
	for wait, codes := range map[time.Duration][]string{0: {"content-digest-retired"}, 40 * day: {"algorithm-retired"}} {
		s := newScene(t)
		s.options.Algorithms = policy(`{"name":"SHA-1","end":"2024-05-01"}`)
		s.signWith(s.Signer, algo.SHA1)
		s.Clock.Advance(wait)
		s.stampNow(model.SignatureStamp)
		s.Clock.Advance(year)
		s.expect(s.judge().Signatures[0].Findings, codes...)
	}
}

func TestRenewByIsTheFirstDateThatWouldCostTheProof(t *testing.T) {
	s := newScene(t)
	renewBy := func() time.Time { return s.judge().RenewBy() }
	s.expectTime("at B, renewBy", renewBy(), s.Signer.Certificate.NotAfter)
	s.stamp(model.SignatureStamp, s.TSA, testpki.TokenOptions{Hash: crypto.SHA384})
	s.expectTime("at T, whose revocation data will vanish, renewBy", renewBy(), s.Signer.Certificate.NotAfter)
	s.collect()
	s.expectTime("at LT, renewBy", renewBy(), s.TSA.Certificate.NotAfter)
	s.options.Algorithms = policy(`{"name":"SHA-384","end":"2030-01-01"}`)
	s.expectTime("with the token's algorithm ending, renewBy", renewBy(), time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC))
	second := s.Root.NewTSA(testpki.Spec{NotAfter: start.Add(30 * year)})
	s.stamp(model.ArchiveStamp, second, testpki.TokenOptions{})
	s.expectTime("at LTA, renewBy", renewBy(), second.Certificate.NotAfter)
}

func TestAFileOfTimestampsGetsTheWorstOfTheirVerdicts(t *testing.T) {
	for match, want := range map[model.Match]report.Indication{model.Matches: passed, model.Missing: unknown, model.Differs: failed} {
		s := newScene(t)
		s.stampNow(model.ArchiveStamp).Match = match
		s.stampNow(model.ArchiveStamp)
		s.doc.Signatures, s.doc.Timestamps = nil, s.sig.Timestamps
		if got := s.judge().Report().Indication; got != want {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}
