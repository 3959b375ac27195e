package longsig_test

import (
	"bytes"
	"slices"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

// cadesScene signs, renews and verifies CAdES under one test PKI.
type cadesScene struct {
	*testing.T
	*testpki.PKI
	tsa *testpki.TSA
}

func newCAdESScene(t *testing.T) *cadesScene {
	p := testpki.New(testpki.Options{})
	return &cadesScene{t, p, p.TSA}
}

func (s *cadesScene) sign(id *testpki.Identity, f *longsig.File, opts longsig.SignOptions) *longsig.File {
	s.Helper()
	opts.Format, opts.TSA, opts.Trust, opts.Now = longsig.CAdES, s.tsa.Client(), s.Trust(), s.Clock.Now
	var out bytes.Buffer
	if _, err := longsig.Sign(s.Context(), &out, f, id.SigningKey(), opts); err != nil {
		s.Fatal(err)
	}
	return longsig.FromBytes("signed.p7m", out.Bytes())
}

func (s *cadesScene) extend(f *longsig.File, opts longsig.ExtendOptions) *longsig.File {
	s.Helper()
	opts.TSA, opts.Trust, opts.Now = s.tsa.Client(), s.Trust(), s.Clock.Now
	var out bytes.Buffer
	if _, err := longsig.Extend(s.Context(), &out, f, opts); err != nil {
		s.Fatal(err)
	}
	return longsig.FromBytes("extended.p7m", out.Bytes())
}

// verify works offline.
func (s *cadesScene) verify(f *longsig.File, content ...*longsig.File) *report.Report {
	s.Helper()
	r, err := longsig.NewVerifier(pki.Trust{Anchors: s.Trust().Anchors}).Verify(s.Context(), f, longsig.VerifyOptions{At: s.Clock.Now(), Content: content})
	if err != nil {
		s.Fatal(err)
	}
	return r
}

// wantClean demands a pass without a single warning.
func (s *cadesScene) wantClean(signatures []report.Signature, level string) {
	s.Helper()
	for _, sig := range signatures {
		warned := slices.ContainsFunc(sig.Findings, func(f report.Finding) bool { return f.Severity != "info" })
		if sig.Indication != report.TotalPassed || warned || level != "" && sig.Level != level {
			s.Errorf("%s is %s at level %s, with %v", sig.ID, sig.Indication, sig.Level, sig.Findings)
		}
		s.wantClean(sig.CounterSignatures, "")
	}
}

func cadesLetter() *longsig.File {
	return longsig.FromBytes("letter.txt", []byte("A referral letter.\n"))
}

func TestCAdESOutlivesItsAuthoritiesInEveryForm(t *testing.T) {
	for name, forms := range map[string]longsig.Forms{
		"baseline": {}, "legacy": {Legacy: true}, "v1": {ArchiveTimestamp: "v1"}, "v1.5.1": {ArchiveTimestamp: "v1.5.1"},
		"references": {References: true}, "X type 1": {Legacy: true, ReferencesTimestamp: 1}, "X type 2": {ArchiveTimestamp: "v1", ReferencesTimestamp: 2},
	} {
		t.Run(name, func(t *testing.T) {
			s, content := newCAdESScene(t), []*longsig.File{cadesLetter()}
			first := s.sign(s.Signer, cadesLetter(), longsig.SignOptions{Level: longsig.LTA, Packaging: longsig.Detached, Forms: forms, ContentTimestamp: true})
			s.wantClean(s.verify(first, content...).Signatures, "LTA")
			f := s.sign(s.CA.NewSigner(testpki.Spec{}), first, longsig.SignOptions{Level: longsig.LTA, Parallel: true, Content: content, Forms: forms})
			for range 4 {
				s.Clock.AdvanceDate(8, 0, 0)
				s.tsa = s.Root.NewTSA(testpki.Spec{})
				f = s.extend(f, longsig.ExtendOptions{Level: longsig.LTA, Content: content})
			}
			s.wantClean(s.verify(f, content...).Signatures, "LTA")
			if got := s.verify(first, content...).Indication; got != report.Indeterminate {
				t.Errorf("the copy that was not renewed is %s", got)
			}
			if got := s.verify(f, longsig.FromBytes("letter.txt", []byte("Another.\n"))).Indication; got != report.TotalFailed {
				t.Errorf("with other content it is %s", got)
			}
		})
	}
}

func TestCAdESCounterSignatureLastsUnderItsParentsStamps(t *testing.T) {
	for _, kind := range []string{"v1", "v2", "v3"} {
		t.Run(kind, func(t *testing.T) {
			s := newCAdESScene(t)
			forms := longsig.Forms{ArchiveTimestamp: kind}
			f := s.sign(s.Signer, cadesLetter(), longsig.SignOptions{Level: longsig.T})
			f = s.sign(s.CA.NewSigner(testpki.Spec{}), f, longsig.SignOptions{Level: longsig.LT, CounterSign: "sig-1", Forms: forms})
			f = s.extend(f, longsig.ExtendOptions{Level: longsig.LTA, Forms: forms})
			for range 2 {
				s.Clock.AdvanceDate(8, 0, 0)
				s.tsa = s.Root.NewTSA(testpki.Spec{})
				f = s.extend(f, longsig.ExtendOptions{Level: longsig.LTA})
			}
			s.wantClean(s.verify(f).Signatures, "LTA")
		})
	}
}

func TestCAdESSignedWithRSAIsRenewedUnderMLDSA(t *testing.T) {
	s := newCAdESScene(t)
	f := s.sign(s.CA.NewSigner(testpki.Spec{Key: testpki.NewKey(testpki.RSA2048)}), cadesLetter(), longsig.SignOptions{Level: longsig.LTA})
	s.tsa = s.Root.NewTSA(testpki.Spec{Key: testpki.NewKey(testpki.MLDSA65)})
	f = s.sign(s.CA.NewSigner(testpki.Spec{Key: testpki.NewKey(testpki.MLDSA87)}), f, longsig.SignOptions{Parallel: true})
	s.wantClean(s.verify(s.extend(f, longsig.ExtendOptions{Level: longsig.LTA})).Signatures, "LTA")
}

func TestCAdESInsideCAdESIsJudgedToo(t *testing.T) {
	s := newCAdESScene(t)
	lt := longsig.SignOptions{Level: longsig.LT}
	var signed bytes.Buffer
	if _, err := longsig.Sign(t.Context(), &signed, cadesLetter(), s.Signer.SigningKey(), longsig.SignOptions{Now: s.Clock.Now}); err != nil {
		t.Fatal(err)
	}
	for want, inner := range map[string]*longsig.File{
		"inner-file-passed":     s.sign(s.Signer, cadesLetter(), lt),
		"inner-file-unreadable": longsig.FromBytes("cut", signed.Bytes()[:100]),
	} {
		r := s.verify(s.sign(s.Signer, inner, lt))
		if s.wantClean(r.Signatures, "LT"); len(r.Signatures) != 1 || len(r.Findings) != 1 || r.Findings[0].Code != want {
			t.Errorf("got %v, want %s", r.Findings, want)
		}
	}
}

func TestCAdESRefersToContentByItsIdentifier(t *testing.T) {
	s := newCAdESScene(t)
	ref, err := longsig.ReferenceTo(t.Context(), s.sign(s.Signer, cadesLetter(), longsig.SignOptions{CAdES: &longsig.CAdESOptions{ContentIdentifier: []byte("r-1")}}))
	if err != nil || string(ref.Identifier) != "r-1" {
		t.Fatalf("got %+v, %v", ref, err)
	}
	reply := s.sign(s.Signer, cadesLetter(), longsig.SignOptions{Level: longsig.LT, CAdES: &longsig.CAdESOptions{ContentReference: ref, NoSigningTime: true}})
	if sig := s.verify(reply).Signatures[0]; sig.Indication != report.TotalPassed || !sig.ClaimedTime.IsZero() {
		t.Errorf("the reply is %s, claimed at %v", sig.Indication, sig.ClaimedTime)
	}
	if _, err := longsig.ReferenceTo(t.Context(), reply); err == nil {
		t.Error("content without an identifier was referred to")
	}
}

// The corpus names real hosts, so there is no fetcher.
func TestCAdESFromOtherProducersTakesAnArchiveStampWhenForced(t *testing.T) {
	s := newCAdESScene(t)
	open := func(path string) *longsig.File {
		f, err := longsig.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { f.Close() })
		return f
	}
	matching := func(sig report.Signature) (n int) {
		for _, stamp := range sig.Timestamps {
			if stamp.ImprintMatches {
				n++
			}
		}
		return n
	}
	for _, c := range testenv.Cases(t, "cades/") {
		if intact, known := c.Expect["intact"]; known && intact < c.Expect["signatures"] {
			continue
		}
		opts := longsig.ExtendOptions{Level: longsig.LTA, TSA: s.TSA.Client(), Trust: pki.Trust{Anchors: s.Trust().Anchors}, Now: s.Clock.Now}
		for _, path := range c.Content {
			opts.Content = append(opts.Content, open(path))
		}
		f := open(c.File)
		var out bytes.Buffer
		if _, err := longsig.Extend(t.Context(), &out, f, opts); err == nil {
			t.Errorf("%s: an untrusted signer was extended without force", c.ID)
		}
		opts.Force = true
		if result, err := longsig.Extend(t.Context(), &out, f, opts); err != nil || len(result.Warnings) == 0 {
			t.Errorf("%s: no warning, or %v", c.ID, err)
			continue
		}
		before := s.verify(f, opts.Content...).Signatures
		for i, sig := range s.verify(longsig.FromBytes("renewed", out.Bytes()), opts.Content...).Signatures {
			added := len(sig.Timestamps) - len(before[i].Timestamps)
			if sig.Level != "LTA" || sig.Intact != before[i].Intact || added == 0 || matching(sig) != matching(before[i])+added {
				t.Errorf("%s: %s is at level %s, with %d matching of %d", c.ID, sig.ID, sig.Level, matching(sig), len(sig.Timestamps))
			}
		}
	}
}
