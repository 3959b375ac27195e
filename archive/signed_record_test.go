package archive_test

import (
	"bytes"
	"context"
	"crypto"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

var (
	underRecord = archive.AddOptions{EvidenceRecord: true}
	restart     = archive.RenewOptions{Restart: true}
)

// signedAt returns a signed file at a level, with time-stamps from the authority in use.
func (s *scene) signedAt(level longsig.Level, signer *testpki.Identity, name string, content []byte) []byte {
	return s.signBy(signer, name, content, longsig.SignOptions{Level: level, TSA: s.tsa.Client(), Trust: s.Trust()})
}

// oldToken returns a bare token from the authority in use, with its content.
func (s *scene) oldToken(text string) archive.Input {
	sum := sha256.Sum256([]byte(text))
	in := input("note.txt.tst", s.tsa.Stamp(crypto.SHA256, sum[:], testpki.TokenOptions{}))
	in.Content = []archive.Input{input("note.txt", []byte(text))}
	return in
}

func (s *scene) enveloping(inner []byte) []byte {
	return s.signBy(s.Signer, "inner.p7m", inner, longsig.SignOptions{Format: longsig.CAdES, Packaging: longsig.Enveloping})
}

func (s *scene) addWith(opts archive.AddOptions, inputs ...archive.Input) []archive.Added {
	s.Helper()
	all, err := s.tryAdd(opts, inputs...)
	s.must(err)
	for _, added := range all {
		s.must(added.Err)
	}
	return all
}

// verifyAlone verifies exported files as a recipient without a network would, who
// has the roots and the status of one authority, and of nobody else.
func (s *scene) verifyAlone(export []exported, authority *testpki.TSA, at time.Time) *report.Report {
	s.Helper()
	trust := pki.Trust{Anchors: s.Trust().Anchors, Data: new(pki.Pool), Algorithms: s.opts.Trust.Algorithms}
	s.must(trust.Data.Add(authority.OCSP(testpki.StatusOptions{ThisUpdate: at, Hash: crypto.SHA384})))
	opts := longsig.VerifyOptions{At: at}
	for _, f := range export[1:] {
		if f.name == export[0].name+".ers" {
			opts.EvidenceRecords = append(opts.EvidenceRecords, longsig.FromBytes(f.name, f.content))
		} else {
			opts.Content = append(opts.Content, longsig.FromBytes(f.name, f.content))
		}
	}
	r, err := longsig.NewVerifier(trust).Verify(ctx, longsig.FromBytes(export[0].name, export[0].content), opts)
	s.must(err)
	return r
}

// passesFrom demands that all in a document's export passes alone, and is proven from a time.
func (s *scene) passesFrom(id string, proven time.Time) *report.Report {
	s.Helper()
	r := s.verifyAlone(s.export(id, 0), s.tsa, s.Clock.Now())
	late := slices.ContainsFunc(r.Signatures, func(s report.Signature) bool { return !s.ProvenTime.Equal(proven) })
	if r.Indication != report.TotalPassed || late || len(r.Signatures) == 0 && !r.Timestamps[0].Time.Equal(proven) {
		s.Fatalf("%s is not proven from %v: %s", r.File, proven, describeReport(r))
	}
	return r
}

func describeReport(r *report.Report) string {
	var b strings.Builder
	r.WriteText(&b, report.English)
	return b.String()
}

// outliveAuthority renews in time, and goes on until the authority in use has expired.
func (s *scene) outliveAuthority(documents int) {
	s.Helper()
	end := s.tsa.Certificate.NotAfter
	s.Clock.Set(end.Add(-60 * day))
	s.newTSA(10)
	s.renew(due, documents)
	s.Clock.Set(end.AddDate(1, 0, 0))
}

func TestARecordKeepsSignaturesAndOldTokensProvable(t *testing.T) {
	s := newScene(t)
	inputs := []archive.Input{
		s.oldToken("a note"), input("nested.p7m", s.enveloping(s.signedAt(longsig.T, s.Root.NewSigner(testpki.Spec{}), "a", []byte("inner")))),
		input("a.p7m", s.signedAt(longsig.LT, s.Signer, "a.txt", []byte("a"))), input("a.pdf", s.signedAt(longsig.LTA, s.Signer, "a.pdf", emptyPDF())),
		input("a.xml", s.signedAt(longsig.T, s.Signer, "a.xml", []byte("<a/>"))), input("a.json", s.signedAt(longsig.LT, s.Signer, "a.json", []byte("{}"))),
	}
	s.Clock.Advance(30 * day)
	s.newTSA(10)
	s.tokens()
	added, all := s.Clock.Now(), s.addWith(underRecord, append(inputs, plainFiles("doc", 1)...)...)
	if n := s.tokens(); n != 2 {
		t.Errorf("%d tokens were used", n)
	}
	if bytes.Contains(s.export(all[len(inputs)].ID, 0)[1].content, s.Signer.Certificate.Raw) {
		t.Error("an unsigned file's record shows who signed another")
	}
	s.outliveAuthority(len(all))
	s.opts.Hash = sha512
	s.outliveAuthority(len(all))
	s.expect(len(all), 0, 0, 0)
	for _, d := range all[:len(inputs)] {
		if d.Name != "nested.p7m" {
			s.passesFrom(d.ID, start)
		} else if inner := s.passesFrom(d.ID, added).Parts[0]; !inner.Signatures[0].ProvenTime.Equal(start) {
			t.Errorf("the inner file: %s", describeReport(inner))
		}
		s.history(d.ID, "added, time-stamped, validation data added, time-stamp renewal, hash-tree renewal")
	}
	s.sound()
}

func TestARecordWaitsForTheGracePeriodAndSeesWhatItShows(t *testing.T) {
	s := newScene(t)
	s.opts.Trust.Grace = day
	thief := s.CA.NewSigner(testpki.Spec{})
	all := s.addWith(underRecord, input("a.p7m", s.signed("a")), input("b.p7m", s.signBy(thief, "b", []byte("b"), longsig.SignOptions{})))
	s.expect(0, 2, 0, 0)
	thief.Revoke(start.Add(-time.Hour), testpki.KeyCompromise)
	s.Clock.Advance(2 * day)
	s.renewFails(due, 1, "revoked")
	s.expect(1, 0, 0, 1)

	// The record of the one at risk is kept alive all the same.
	s.Clock.Set(s.TSA.Certificate.NotAfter.Add(-60 * day))
	s.newTSA(10)
	s.renewFails(due, 1, "proves only that the file existed")
	s.Clock.AdvanceDate(1, 0, 0)
	s.renew(restart, 1)
	s.expect(2, 0, 0, 0)
	s.history(all[1].ID, "added, time-stamped, time-stamp renewal, signatures given up")
	if s.passesFrom(all[0].ID, start); !s.proves(all[1].ID).Equal(start) {
		t.Error("the proof of existence was lost")
	}
}

func TestARecordDoesNotPreserveAThiefsChoiceOfStatus(t *testing.T) {
	s := newScene(t)
	stale := pki.Trust{Anchors: s.Trust().Anchors, Data: new(pki.Pool)}
	for _, data := range [][]byte{s.CA.CRL(s.CA.Serves), s.Root.CRL(s.Root.Serves), s.CA.Certificate.Raw} {
		s.must(stale.Data.Add(data))
	}
	s.Signer.Revoke(start.Add(day), testpki.KeyCompromise)
	s.Clock.Advance(3 * day)
	forged := s.signBy(s.Signer, "a", []byte("a"), longsig.SignOptions{Level: longsig.LT, TSA: s.tsa.Client(), Trust: stale})
	added := s.add(input("a.p7m", forged))[0]
	s.Clock.AdvanceDate(5, 0, 0)
	r := s.verifyAlone(s.export(added.ID, 0), s.tsa, s.Clock.Now())
	if added.Indication == report.TotalPassed || r.Signatures[0].SubIndication != report.SubRevokedNoPOE {
		t.Errorf("added as %s, and then: %s", added.Indication, describeReport(r))
	}
}

func TestASignatureIsNotGivenUpForWhatItsAuthorityLacksToday(t *testing.T) {
	for name, lack := range map[string]func(*scene, *testpki.CA) (end func()){
		"revocation data": func(s *scene, root *testpki.CA) func() {
			s.opts.Trust = s.Trust()
			return s.Outage(root.CRLURL, root.OCSPURL)
		},
		"an anchor": func(s *scene, _ *testpki.CA) func() { return func() { s.opts.Trust = s.Trust() } },
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			root := s.NewRoot(testpki.Spec{})
			s.tsa = root.NewTSA(testpki.Spec{})
			file := s.signedAt(longsig.LTA, s.Signer, "a", []byte("a"))
			s.Clock.AdvanceDate(3, 0, 0)
			s.newTSA(10)
			end := lack(s, root)
			added := s.add(input("a.p7m", file))[0]
			if added.State != archive.AtRisk {
				t.Errorf("%+v", added)
			}
			end()
			s.Clock.Advance(day)
			s.renew(due, 1)
			s.outliveAuthority(1)
			s.passesFrom(added.ID, start)
		})
	}
}

func TestAnInnerSignatureIsKeptProvableByTheOuterTimestamps(t *testing.T) {
	s := newScene(t)
	inner := s.signBy(s.Root.NewCA(testpki.Spec{}).NewSigner(testpki.Spec{}), "a", []byte("pay 100"), longsig.SignOptions{})
	stranger := s.signBy(testpki.New(testpki.Options{Start: start}).Signer, "a", []byte("a"), longsig.SignOptions{})
	altered := bytes.Replace(inner, []byte("pay 100"), []byte("pay 900"), 1)
	all := s.add(input("a.p7m", s.enveloping(inner)), input("b.p7m", s.enveloping(stranger)), input("c.p7m", s.enveloping(altered)))
	if all[0].Warning != "" || all[0].Protection != archive.ArchiveTimestamp || all[1].Warning == "" || all[2].Indication == report.TotalPassed {
		t.Errorf("%+v", all)
	}
	s.outliveAuthority(3)
	if r := s.passesFrom(all[0].ID, start).Parts[0]; r.Indication != report.TotalPassed {
		t.Errorf("the inner file: %s", describeReport(r))
	}
}

func TestATokenWithTheWrongTimeIsNotKept(t *testing.T) {
	for _, off := range []time.Duration{9 * time.Hour, -9 * time.Hour, 365 * day} {
		s := newScene(t)
		s.Clock.Advance(30 * day)
		s.TSA.Serves.Time = s.Clock.Now().Add(off)
		all, err := s.tryAdd(archive.AddOptions{}, input("plain", []byte("plain")), input("a.p7m", s.signed("a")))
		if err == nil || !strings.Contains(err.Error(), "clock") {
			t.Errorf("off by %v: %v", off, err)
		}
		s.renewFails(restart, 2, "clock")
		s.TSA.Serves.Time = time.Time{}
		s.renew(due, 2)
		s.history(all[0].ID, "added, time-stamped")
		s.history(all[1].ID, "added, time-stamped, sealed")
	}
}

func TestProofsUnderAnAuthorityThatClosedInGoodOrderAreRenewed(t *testing.T) {
	s := newScene(t)
	plain, signed := s.pair()
	kept := s.addWith(underRecord, input("b.p7m", s.signed("b")))[0].ID
	s.Clock.AdvanceDate(3, 0, 0)
	s.TSA.Revoke(time.Time{}, testpki.CessationOfOperation)
	s.Clock.Advance(30 * day)
	if status := s.expect(0, 0, 0, 3); !strings.Contains(status.Groups[0].Problem, "runs out") {
		t.Errorf("%+v", status)
	}
	s.renewFails(due, 3, "no time-stamp could be had")
	s.newTSA(10)
	s.renew(due, 3)
	s.Clock.AdvanceDate(8, 0, 0)
	s.expect(3, 0, 0, 0)
	for _, id := range []string{plain, signed, kept} {
		s.passesFrom(id, start)
	}
}

func TestASignedFileOverTheVerifiersLimitsIsNotCalledProtected(t *testing.T) {
	s := newScene(t)
	deep := strings.Repeat("<b>", 100_000) + strings.Repeat("</b>", 100_000)
	signed := bytes.Replace(s.signBy(s.Signer, "a.xml", []byte("<a>text</a>"), longsig.SignOptions{}), []byte("text"), []byte(deep), 1)
	all := s.add(input("signed.xml", signed), input("unsigned.xml", []byte(deep)))
	if all[0].State != archive.AtRisk || !strings.Contains(all[0].Problem, "cannot read") || all[1].State != archive.Protected {
		t.Fatalf("%+v", all)
	}
	s.renew(restart, 1)
	if !s.proves(all[0].ID).Equal(start) {
		t.Error("its existence is not proved")
	}
}

func TestASilentResponderIsWaitedForOnce(t *testing.T) {
	s := newScene(t)
	var inputs []archive.Input
	for i := range 5 {
		inputs = append(inputs, input("a.p7m", s.signBy(s.CA.NewSigner(testpki.Spec{}), "a", fmt.Append(nil, i), longsig.SignOptions{})))
	}
	var waits atomic.Int32
	s.fetchThrough(roundTripper(func(r *http.Request) (*http.Response, error) {
		if !strings.HasPrefix(r.URL.String(), s.CA.OCSPURL) {
			return s.RoundTrip(r)
		}
		waits.Add(1)
		<-r.Context().Done()
		return nil, r.Context().Err()
	}), time.Second)
	s.add(inputs...)
	if s.expect(5, 0, 0, 0); waits.Load() > 2 { // by GET and by POST
		t.Errorf("the responder was waited for %d times", waits.Load())
	}
}

// fetchThrough gives the archive a fetcher that remembers, as the command's does. It opens no socket.
func (s *scene) fetchThrough(transport http.RoundTripper, timeout time.Duration) {
	var err error
	s.opts.Trust.Fetcher, err = pki.NewFetcher(pki.FetchOptions{
		AllowPrivateNetwork: true, Timeout: timeout, Transport: transport,
		Resolve: func(context.Context, string) ([]netip.Addr, error) { return nil, errors.ErrUnsupported },
	})
	s.must(err)
}

func TestABatchDoesNotDownloadACRLForEachFile(t *testing.T) {
	s := newScene(t)
	signer := s.CA.NewSigner(testpki.Spec{Revocation: testpki.CRLOnly})
	for name, opts := range map[string]archive.AddOptions{"extended": {}, "under records": underRecord} {
		var inputs []archive.Input
		for i := range 12 {
			inputs = append(inputs, input("a.p7m", s.signBy(signer, "a", fmt.Append(nil, name, i), longsig.SignOptions{})))
		}
		s.fetchThrough(s.PKI, 0)
		s.opts.Now = func() time.Time {
			s.Clock.Advance(20 * time.Millisecond)
			return s.Clock.Now()
		}
		s.Requests()
		s.addWith(opts, inputs...)
		if n := len(slices.DeleteFunc(s.Requests(), func(url string) bool { return url != s.CA.CRLURL })); n > 3 {
			t.Errorf("%s: the CRL was downloaded %d times", name, n)
		}
	}
}

func TestAWorkerRecoversFromAClockThatWasAhead(t *testing.T) {
	s := newScene(t)
	s.tsa = nil
	s.pair()
	s.tsa = s.TSA
	s.opts.Now = func() time.Time { return s.Clock.Now().AddDate(1, 0, 0) }
	s.renewFails(due, 2, "")
	s.opts.Now = s.Clock.Now
	working, stop := context.WithTimeout(ctx, time.Minute)
	defer stop()
	s.must(s.open().Work(working, archive.WorkOptions{Report: func(*archive.Renewal, error) { stop() }}))
	s.expect(2, 0, 0, 0)
}
