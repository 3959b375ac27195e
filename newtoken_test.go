package longsig_test

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

// badAuthorities spoil the world's authority, and are keyed by what the refusal must say.
var badAuthorities = map[string]func(w world){
	"has revoked":                         func(w world) { w.TSA.Revoke(w.Clock.Now().Add(-time.Minute), testpki.KeyCompromise) },
	"cessation":                           func(w world) { w.TSA.Revoke(w.Clock.Now().Add(-time.Minute), testpki.CessationOfOperation) },
	"on hold":                             func(w world) { w.TSA.Revoke(w.Clock.Now().Add(-time.Minute), testpki.CertificateHold) },
	"2024-04-01T19:00:00Z, and our clock": func(w world) { w.TSA.Serves.Time = w.Clock.Now().Add(9 * time.Hour) },
	"2023-04-01T10:00:00Z, and our clock": func(w world) { w.TSA.Serves.Time = w.Clock.Now().AddDate(-1, 0, 0) },
}

func TestAUselessNewTimestampIsRefusedByEveryVerb(t *testing.T) {
	for cause, spoil := range badAuthorities {
		for _, format := range allFormats {
			w := newWorld(t)
			plain, archived := w.sign(format, longsig.B), w.sign(format, longsig.LTA)
			w.Clock.Advance(time.Hour)
			spoil(w)
			expect := func(verb string, out []byte, err error) {
				if len(out) > 0 || err == nil || !strings.Contains(err.Error(), cause) {
					t.Errorf("%s, %s: wrote %d bytes with the error %v, want one with %q", format, verb, len(out), err, cause)
				}
			}
			out, err := w.tryExtend(plain, w.extendOptions(longsig.T))
			expect("extend", out, err)
			out, err = w.trySign(samples[format], w.signOptions(longsig.T))
			expect("sign", out, err)
			var token bytes.Buffer
			_, err = longsig.Timestamp(t.Context(), &token, longsig.FromBytes("sample", samples[format]),
				longsig.TimestampOptions{TSA: w.TSA.Client(), Now: w.Clock.Now, Trust: w.Trust(), Embed: format == longsig.PAdES})
			expect("timestamp", token.Bytes(), err)
			out, err = w.tryExtend(archived, w.extendOptions(longsig.LTA))
			expect("renew", out, err)
		}
	}
}

func TestTheClockIsComparedWithoutAnyTrust(t *testing.T) {
	w := newWorld(t)
	signed, opts := w.sign(longsig.CAdES, longsig.B), w.extendOptions(longsig.T)
	opts.Trust = pki.Trust{}
	for off, refused := range map[time.Duration]bool{4 * time.Minute: false, -4 * time.Minute: false, 6 * time.Minute: true, -6 * time.Minute: true} {
		w.TSA.Serves.Time = epoch.Add(off)
		if _, err := w.tryExtend(signed, opts); (err != nil) != refused {
			t.Errorf("with the clock %v off: %v", off, err)
		}
	}
}

func TestAFileWithOnlyUselessTimestampsGetsAGoodOne(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		w := newWorld(t)
		signed := w.sign(format, longsig.T)
		w.Clock.Advance(oneDay)
		w.TSA.Revoke(time.Time{}, testpki.KeyCompromise)
		w.TSA = w.Root.NewTSA(testpki.Spec{})
		w.Clock.Advance(oneDay)
		second := w.Clock.Now()

		_, err := w.tryExtend(signed, w.extendOptions(longsig.LTA))
		refusal, ok := errors.AsType[*longsig.RefusedError](err)
		if !ok || !slices.ContainsFunc(refusal.Findings, func(f report.Finding) bool { return f.Code == "signature-needs-another-timestamp" }) {
			t.Fatalf("the loss of the first date went unremarked: %v", err)
		}
		signed = w.extend(signed, longsig.T)
		if again := w.extend(signed, longsig.T); !bytes.Equal(again, signed) {
			t.Error("a good time-stamp was followed by another")
		}
		signed = w.extend(signed, longsig.LTA)
		w.Clock.Advance(3 * 365 * oneDay)
		r := w.verify(signed, w.Trust())
		if w.expect(r, report.TotalPassed); !r.Signatures[0].ProvenTime.Equal(second) {
			t.Errorf("the proven time is %v, want %v", r.Signatures[0].ProvenTime, second)
		}
	})
}

// ECOM's CAdES profile, 1.6.
func TestTheLastAuthoritysStatusIsFetchedJustBeforeEachRenewal(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		w := newWorld(t)
		w.Root.Serves.Period = 365 * oneDay
		signed := w.sign(format, longsig.LTA)
		w.Clock.Advance(30 * oneDay)
		w.TSA = w.Root.NewTSA(testpki.Spec{})
		r := w.verify(w.extend(signed, longsig.LTA), w.offline())
		renewed := r.Signatures[0].Timestamps[1]
		status := renewed.Path[0].Revocation
		if !slices.ContainsFunc(status, func(r report.Revocation) bool { return r.ThisUpdate.Equal(w.Clock.Now()) }) {
			t.Errorf("the renewed time-stamp rests on %+v", status)
		}
	})
}

func TestExtendingOfflineSaysThatItFixesABlindInterval(t *testing.T) {
	w := newWorld(t)
	opts := w.extendOptions(longsig.LTA)
	opts.Trust.Fetcher, opts.Trust.Data = nil, new(pki.Pool)
	w.must(nil, errors.Join(opts.Trust.Data.Add(w.Root.CRL(testpki.StatusOptions{})), opts.Trust.Data.Add(w.CA.CRL(testpki.StatusOptions{}))))
	w.Clock.Advance(3 * oneDay)
	result, err := longsig.Extend(t.Context(), new(bytes.Buffer), longsig.FromBytes("sample", w.sign(longsig.CAdES, longsig.B)), opts)
	if err != nil || !hasCode(result.Warnings, "status-predates-signature") {
		t.Errorf("got %+v, %v", result, err)
	}
}
