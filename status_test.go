package longsig_test

import (
	"crypto"
	"slices"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

// todaysCRLs returns an offline trust with what the CAs publish now, each current for a year.
func (w world) todaysCRLs() pki.Trust {
	trust := w.offline()
	trust.Data = new(pki.Pool)
	for _, ca := range []*testpki.CA{w.Root, w.CA} {
		w.must(nil, trust.Data.Add(ca.CRL(testpki.StatusOptions{Period: 365 * 24 * time.Hour})))
	}
	return trust
}

func (w world) expectFinding(r *report.Report, code string, want bool) {
	w.t.Helper()
	findings := r.Signatures[0].Findings
	if slices.ContainsFunc(findings, func(f report.Finding) bool { return f.Code == code }) != want {
		w.t.Fatal("want ", code, ": ", want, ", got ", findings)
	}
}

func TestAThiefCannotHideARevocationBehindAnOlderCRL(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		w := newWorld(t)
		opts := w.signOptions(longsig.LT)
		opts.Trust = w.todaysCRLs()
		w.Signer.Revoke(epoch.AddDate(0, 0, 1), testpki.KeyCompromise)
		w.Clock.Set(epoch.AddDate(0, 0, 3))
		signed := w.must(w.trySign(samples[format], opts))
		w.Clock.Advance(time.Hour)

		w.expect(w.verify(signed, w.Trust()), report.Indeterminate)
		if _, err := w.tryExtend(signed, w.extendOptions(longsig.LTA)); err == nil {
			t.Error("it got an archive time-stamp")
		}
		trust := w.offline()
		r := w.verify(signed, trust)
		w.expect(r, report.TotalPassed)
		w.expectFinding(r, "status-predates-signature", true)
		trust.MaxStatusAge = 24 * time.Hour
		w.expect(w.verify(signed, trust), report.Indeterminate)
	})
}

func TestExtendingClosesTheBlindInterval(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		w := newWorld(t)
		opts := w.signOptions(longsig.LT)
		opts.Trust = w.todaysCRLs()
		w.Clock.Set(epoch.AddDate(0, 0, 3))
		signed := w.must(w.trySign(samples[format], opts))
		w.Clock.Advance(time.Hour)
		for _, level := range []longsig.Level{longsig.LT, longsig.LTA} {
			r := w.verify(w.extend(signed, level), w.offline())
			w.expect(r, report.TotalPassed)
			w.expectFinding(r, "status-predates-signature", false)
		}
	})
}

func TestARevokedAuthorityCannotBackdateUnderAYearLongCRL(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		w := newWorld(t)
		opts := w.signOptions(longsig.LT)
		opts.Trust = w.todaysCRLs()
		signed := w.must(w.trySign(samples[format], opts)) // as its thief would make it later
		w.Signer.Revoke(epoch.AddDate(0, 1, 0), testpki.KeyCompromise)
		w.TSA.Revoke(epoch.AddDate(0, 2, 0), testpki.KeyCompromise)
		w.Clock.Set(epoch.AddDate(0, 6, 0))
		w.expect(w.verify(signed, w.Trust()), report.Indeterminate)
	})
}

func TestAnOutageAtTheAuthoritysCAMeansTryLater(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		w := newWorld(t)
		signed := w.sign(format, longsig.LTA)
		w.Clock.Set(epoch.AddDate(3, 0, 0))
		end := w.Outage()
		if s := w.verify(signed, w.Trust()).Signatures[0]; s.SubIndication != "TRY_LATER" || s.Findings[0].Code != "timestamp-status-missing" {
			t.Errorf("%s: %v", s.SubIndication, s.Findings)
		}
		end()
		w.expect(w.verify(signed, w.Trust()), report.TotalPassed)
	})
}

func TestAFileIsRenewedAfterItsAuthorityClosedInGoodOrder(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		w := newWorld(t)
		signed := w.sign(format, longsig.LTA)
		w.TSA.Revoke(epoch.AddDate(3, 0, 0), testpki.CessationOfOperation)
		w.Clock.Set(epoch.AddDate(4, 0, 0))
		if r := w.verify(signed, w.Trust()); !r.RenewBy.Equal(w.Clock.Now()) {
			t.Errorf("renew by %v", r.RenewBy)
		}
		w.TSA = w.Root.NewTSA(testpki.Spec{})
		renewed := w.extend(signed, longsig.LTA)
		w.Clock.Set(epoch.AddDate(12, 0, 0))
		r := w.verify(renewed, w.todaysCRLs())
		w.expect(r, report.TotalPassed)
		if !r.Signatures[0].ProvenTime.Equal(epoch) || !r.RenewBy.Equal(w.TSA.Certificate.NotAfter) {
			t.Errorf("proven at %v, renew by %v", r.Signatures[0].ProvenTime, r.RenewBy)
		}
	})
}

func TestAnArchiveTimestampTakesTheContentsDigestOutOfRenewBy(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		w := newWorld(t)
		end := epoch.AddDate(1, 0, 0).Truncate(24 * time.Hour)
		policy, err := pki.ParseAlgorithmPolicy([]byte(`{"version":1,"algorithms":[{"name":"ECDSA"},{"name":"SHA-256"},{"name":"SHA-384","end":"2025-04-01"}]}`))
		w.must(nil, err)
		w.Signer = w.CA.NewSigner(testpki.Spec{Key: testpki.NewKey(testpki.P384)})
		opts := w.signOptions(longsig.LT)
		opts.Hash = crypto.SHA384
		signed := w.must(w.trySign(samples[format], opts))
		trust := w.Trust()
		trust.Algorithms = policy
		if r := w.verify(signed, trust); !r.RenewBy.Equal(end) {
			t.Errorf("at LT, renew by %v", r.RenewBy)
		}
		if r := w.verify(w.extend(signed, longsig.LTA), trust); !r.RenewBy.Equal(w.TSA.Certificate.NotAfter) {
			t.Errorf("at LTA, renew by %v", r.RenewBy)
		}
	})
}
