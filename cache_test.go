package longsig_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

// cacheTrial demands the same whole report without a cache and with one that
// all earlier files have filled, under whatever trust and time they had.
type cacheTrial struct {
	*testing.T
	shared   *pkix.Cache
	verdicts map[report.Indication]int
}

func newCacheTrial(t *testing.T) *cacheTrial {
	return &cacheTrial{t, pkix.NewCache(), map[report.Indication]int{}}
}

func reportText(t *testing.T, r any, err error) string {
	text, fault := json.Marshal(r)
	if fault != nil {
		t.Fatal(fault)
	}
	return fmt.Sprint(string(text), " ", err)
}

func (c *cacheTrial) compare(name string, trust pki.Trust, judge func(*longsig.Verifier) (any, error)) {
	c.Helper()
	v := longsig.NewVerifier(trust)
	r, err := judge(longsig.WithCache(v, nil))
	want := reportText(c.T, r, err)
	var verdict struct{ Indication report.Indication }
	if err := json.NewDecoder(bytes.NewBufferString(want)).Decode(&verdict); err != nil {
		c.Fatal(err)
	}
	c.verdicts[verdict.Indication]++
	// The second time, the cache holds this file's own objects and checks too.
	for round := range 2 {
		r, err := judge(longsig.WithCache(v, c.shared))
		if got := reportText(c.T, r, err); got != want {
			c.Fatalf("%s, round %d with the cache:\n%s\nand without:\n%s", name, round+1, got, want)
		}
	}
}

func (c *cacheTrial) verify(name string, f *longsig.File, trust pki.Trust, opts longsig.VerifyOptions) {
	c.Helper()
	c.compare(name, trust, func(v *longsig.Verifier) (any, error) { return v.Verify(c.Context(), f, opts) })
}

// sawAll keeps a trial from passing on files that all fail alike.
func (c *cacheTrial) sawAll(indications ...report.Indication) {
	c.Helper()
	for _, i := range indications {
		if c.verdicts[i] == 0 {
			c.Errorf("no verdict was %v: %v", i, c.verdicts)
		}
	}
}

func TestTheCacheChangesNoReportOnTheCorpus(t *testing.T) {
	trial := newCacheTrial(t)
	for _, c := range testenv.Cases(t, "") {
		trust, opts := circumstances(t, c)
		if opts.At.IsZero() {
			opts.At = epoch
		}
		trial.verify(c.ID, openAll(t, c.File)[0], trust, opts)
	}
	trial.sawAll(report.TotalPassed, report.Indeterminate, report.TotalFailed)
}

// The certificates of PKITS share names, keys and CRLs, and differ in one thing each.
func TestTheCacheChangesNoReportOnPKITS(t *testing.T) {
	cases, err := os.ReadFile(testenv.Corpus(t, "pkits", "cases.jsonl"))
	if err != nil {
		t.Fatal(err)
	}
	trial, w := newCacheTrial(t), world{t: t}
	pool := func(paths ...string) *pki.Pool {
		p := new(pki.Pool)
		for _, path := range paths {
			w.must(nil, p.Load(testenv.Corpus(t, "pkits", path)))
		}
		return p
	}
	for line := range bytes.Lines(cases) {
		var c struct {
			ID, Anchor, Target string
			Certs, CRLs        []string
		}
		w.must(nil, json.Unmarshal(line, &c))
		target := openAll(t, testenv.Corpus(t, "pkits", c.Target))[0]
		trust := pki.Trust{Anchors: pool(c.Anchor), Data: pool(append(c.Certs, c.CRLs...)...), Algorithms: pki.AnyAlgorithms()}
		trial.compare(c.ID, trust, func(v *longsig.Verifier) (any, error) {
			return v.VerifyCertificate(t.Context(), target, longsig.CertificateOptions{At: epoch})
		})
	}
	trial.sawAll(report.Passed, report.Indeterminate)
}

func TestAFileThatPassedLendsNothingToALaterOne(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		trial, w := newCacheTrial(t), newWorld(t)
		signed := w.sign(format, longsig.LTA)
		verify := func(name string, file []byte, trust pki.Trust) {
			trial.verify(name, longsig.FromBytes("sample", file), trust, longsig.VerifyOptions{At: w.Clock.Now()})
		}
		verify("as signed", signed, w.offline())
		for i := 0; i < len(signed); i += 149 {
			changed := bytes.Clone(signed)
			changed[i] ^= 1
			verify(fmt.Sprint("byte ", i, " changed"), changed, w.offline())
		}
		verify("without the validation data of the first", w.sign(format, longsig.B), w.offline())
		verify("under another root of the same name", signed, newWorld(t).offline())
		w.Signer.Revoke(epoch.Add(-time.Minute), testpki.KeyCompromise)
		w.Clock.Advance(30 * oneDay)
		informed := w.offline()
		informed.Data = new(pki.Pool)
		w.must(nil, informed.Data.Add(w.CA.CRL(testpki.StatusOptions{})))
		verify("after a revocation", signed, informed)
		w.Clock.AdvanceDate(15, 0, 0)
		verify("after the authority has expired", signed, w.offline())
		trial.sawAll(report.TotalPassed, report.Indeterminate, report.TotalFailed)
	})
}

// A fetcher may hold an answer for an hour, so the steps here are longer than that.
func TestAFetcherThatRemembersChangesNoVerdict(t *testing.T) {
	w := newWorld(t)
	signed, remembering := w.sign(longsig.CAdES, longsig.B), w.Trust()
	var err error
	if remembering.Fetcher, err = pki.NewFetcher(pki.FetchOptions{Transport: w.PKI, AllowPrivateNetwork: true}); err != nil {
		t.Fatal(err)
	}
	step := func(want report.Indication) {
		t.Helper()
		w.Clock.Advance(time.Hour + time.Minute)
		w.expect(w.verify(signed, w.Trust()), want)
		w.expect(w.verify(signed, remembering), want)
		w.Requests() // starts a new list
		w.expect(w.verify(signed, remembering), want)
		if asked := w.Requests(); len(asked) > 0 {
			t.Errorf("the fetcher did not remember: %v", asked)
		}
	}
	step(report.TotalPassed)
	w.Signer.Revoke(w.Clock.Now(), testpki.CertificateHold)
	step(report.Indeterminate)
	w.Signer.Release(w.Clock.Now())
	step(report.TotalPassed)
	w.CA.Revoke(w.Clock.Now(), testpki.KeyCompromise)
	step(report.Indeterminate)
}
