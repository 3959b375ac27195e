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

func TestEachLevelIsReachedBySigningOrStepByStep(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		w := newWorld(t)
		stepped := w.sign(format, longsig.B)
		for _, level := range []longsig.Level{longsig.T, longsig.LT, longsig.LTA} {
			w.Clock.Advance(time.Minute)
			stepped = w.extend(stepped, level)
			for _, signed := range [][]byte{stepped, w.sign(format, level)} {
				trust := w.offline() // from LT on, the file must hold all that is needed
				if level == longsig.T {
					trust = w.Trust()
				}
				r := w.verify(signed, trust)
				w.expect(r, report.TotalPassed)
				if s := r.Signatures[0]; r.Format != string(format) || s.Level != string(level) || s.ProvenTime.IsZero() || len(s.Findings) > 0 {
					t.Errorf("asked for %v, got %v %v, proven %v, %v", level, r.Format, s.Level, s.ProvenTime, s.Findings)
				}
			}
		}
	})
}

func TestExtendingAFileStampsItsCounterSignatures(t *testing.T) {
	for _, format := range []longsig.Format{longsig.CAdES, longsig.XAdES, longsig.JAdES} {
		t.Run(string(format), func(t *testing.T) {
			w := newWorld(t)
			signed := w.sign(format, longsig.T)
			opts := w.signOptions(longsig.B)
			opts.CounterSign = w.verify(signed, w.Trust()).Signatures[0].ID
			signed = w.extend(w.must(w.trySign(signed, opts)), longsig.LT)
			w.Clock.AdvanceDate(3, 0, 0) // the signer's certificate has expired
			w.expect(w.verify(signed, w.Trust()), report.TotalPassed)
		})
	}
}

func TestRenewalsCarryASignatureThroughThirtyYears(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		w := newWorld(t)
		first := w.sign(format, longsig.LTA)
		renewed := first
		for range 3 {
			w.Clock.AdvanceDate(9, 0, 0)
			w.TSA = w.Root.NewTSA(testpki.Spec{NotAfter: w.Clock.Now().AddDate(9, 6, 0)})
			renewed = w.extend(renewed, longsig.LTA)
		}
		w.Clock.Set(epoch.AddDate(30, 0, 0))
		trust := w.offline()
		trust.Data = new(pki.Pool)
		w.must(nil, trust.Data.Add(w.Root.CRL(testpki.StatusOptions{})))
		r := w.verify(renewed, trust)
		w.expect(r, report.TotalPassed)
		if s := r.Signatures[0]; !s.ProvenTime.Equal(epoch) || !s.RenewBy.Equal(w.TSA.Certificate.NotAfter) || len(s.Timestamps) != 5 {
			t.Errorf("proven %v, renew by %v, %d time-stamps", s.ProvenTime, s.RenewBy, len(s.Timestamps))
		}
		w.expect(w.verify(first, trust), report.Indeterminate)
	})
}

func TestValidationDataIsEmbeddedOnce(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		w := newWorld(t)
		signed := w.sign(format, longsig.LT)
		if again := w.extend(signed, longsig.LT); !bytes.Equal(again, signed) {
			t.Errorf("it grew from %d to %d bytes", len(signed), len(again))
		}
	})
}

func TestAnExtensionThatComesTooEarlySaysWhenToComeBack(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(longsig.CAdES, longsig.T)
	opts := w.extendOptions(longsig.LTA)
	opts.Trust.Grace = 24 * time.Hour
	w.Clock.Advance(time.Hour)
	out, err := w.tryExtend(signed, opts)
	refused, ok := errors.AsType[*longsig.RefusedError](err)
	if !ok || len(out) > 0 || refused.RetryAt.Before(epoch.Add(24*time.Hour)) || !strings.Contains(err.Error(), "come back after 2024-04-0") {
		t.Fatalf("wrote %d bytes: %v", len(out), err)
	}
	w.Clock.Set(refused.RetryAt)
	trust := w.offline()
	trust.Grace = opts.Trust.Grace
	w.expect(w.verify(w.must(w.tryExtend(signed, opts)), trust), report.TotalPassed)
}

func TestWhatDoesNotPassIsExtendedOnlyByForce(t *testing.T) {
	for code, spoil := range map[string]func(world, []byte, *longsig.ExtendOptions){
		"digest-mismatch": func(_ world, signed []byte, _ *longsig.ExtendOptions) {
			copy(signed[bytes.Index(signed, []byte("five")):], "nine")
		},
		"certificate-expired": func(w world, _ []byte, _ *longsig.ExtendOptions) { w.Clock.AdvanceDate(3, 0, 0) },
		"certificate-revoked": func(w world, _ []byte, _ *longsig.ExtendOptions) { w.Signer.Revoke(epoch, testpki.KeyCompromise) },
		"no-revocation-data":  func(w world, _ []byte, _ *longsig.ExtendOptions) { w.Outage(w.CA.CRLURL, w.CA.OCSPURL) },
		"root-not-trusted": func(w world, _ []byte, o *longsig.ExtendOptions) {
			o.TSA = w.NewRoot(testpki.Spec{}).NewTSA(testpki.Spec{}).Client()
		},
		"signer-expired-before-timestamp": func(w world, _ []byte, o *longsig.ExtendOptions) {
			w.Clock.AdvanceDate(3, 0, 0)
			o.Level, o.Trust = longsig.T, pki.Trust{}
		},
	} {
		t.Run(code, func(t *testing.T) {
			w := newWorld(t)
			signed, opts := w.sign(longsig.CAdES, longsig.B), w.extendOptions(longsig.LTA)
			spoil(w, signed, &opts)
			has := func(f report.Finding) bool { return f.Code == code }
			out, err := w.tryExtend(signed, opts)
			if refused, ok := errors.AsType[*longsig.RefusedError](err); !ok || len(out) > 0 || !slices.ContainsFunc(refused.Findings, has) {
				t.Fatalf("wrote %d bytes: %v", len(out), err)
			}
			opts.Force = true
			var forced bytes.Buffer
			result, err := longsig.Extend(t.Context(), &forced, longsig.FromBytes("sample", signed), opts)
			if err != nil || !slices.ContainsFunc(result.Warnings, has) {
				t.Fatalf("by force: %v, %+v", err, result)
			}
			if got := w.verify(forced.Bytes(), w.offline()).Signatures[0].Level; got != string(opts.Level) {
				t.Errorf("by force, it reached %v", got)
			}
		})
	}
}

func TestARenewalUnderAnUntrustedAuthorityIsRefused(t *testing.T) {
	w := newWorld(t)
	signed, opts := w.sign(longsig.CAdES, longsig.LTA), w.extendOptions(longsig.LTA)
	opts.TSA = w.NewRoot(testpki.Spec{}).NewTSA(testpki.Spec{}).Client()
	if out, err := w.tryExtend(signed, opts); err == nil || len(out) > 0 {
		t.Errorf("wrote %d bytes: %v", len(out), err)
	}
}

func TestEmbeddedDataMustReachTheTimeThatWillBeProven(t *testing.T) {
	w := newWorld(t)
	w.TSA.Serves.Accuracy = time.Minute
	opts := w.signOptions(longsig.LT)
	opts.Trust.Data = new(pki.Pool)
	w.must(nil, opts.Trust.Data.Add(w.CA.CRL(testpki.StatusOptions{Period: 30 * time.Second})))
	signed := w.must(w.trySign(samples[longsig.CAdES], opts))
	w.Clock.Advance(time.Hour)
	w.expect(w.verify(signed, w.offline()), report.TotalPassed)
}

func TestADamagedTimestampDoesNotCountAsLevelT(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(longsig.CAdES, longsig.T)
	w.extend(signed, longsig.T)
	signed[bytes.Index(signed, []byte("20240401090000Z"))+3]--
	if out, err := w.tryExtend(signed, longsig.ExtendOptions{Level: longsig.T, Now: w.Clock.Now}); err == nil || len(out) > 0 {
		t.Errorf("with no authority, wrote %d bytes: %v", len(out), err)
	}
	if r := w.verify(w.extend(signed, longsig.T), w.Trust()); !r.Signatures[0].ProvenTime.Equal(epoch) {
		t.Errorf("the second time-stamp proves %v", r.Signatures[0].ProvenTime)
	}
	opts := w.extendOptions(longsig.LTA)
	opts.Force = true
	if r := w.verify(w.must(w.tryExtend(signed, opts)), w.offline()); !r.Signatures[0].ProvenTime.Equal(epoch) {
		t.Errorf("the forced time-stamp proves %v", r.Signatures[0].ProvenTime)
	}
}
