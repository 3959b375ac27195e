package certpath_test

import (
	"crypto/x509"
	"slices"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/internal/trust/fetch"
	"github.com/longsig/longsig/testpki"
)

// connect lets the question fetch what the PKI publishes at the validation time.
func (s *scene) connect() {
	s.Clock.Set(s.q.Now)
	s.q.Fetcher = (*fetch.Client)(s.Fetcher())
}

func TestStatusFromBeforeTheTimeInQuestionIsFetchedAnew(t *testing.T) {
	bothKinds(t, func(t *testing.T, s *scene, status func(testpki.StatusOptions) []byte) {
		s.prove(3*day, status(at(0)), s.Signer.Certificate.Raw)
		s.times(3*day, 30*day)
		s.q.OfSigner = true
		a := s.expect(certpath.StatusPredatesSignature, certpath.StatusPredatesUse)
		mentions(t, a, "3 days", "--offline")

		s.connect()
		end := s.Outage()
		mentions(t, s.expect(certpath.StatusPredatesSignature), "fetching failed", "503")
		end()

		a = s.expect()
		if len(a.Findings) > 0 || a.Path[0].Newer.Empty() || !a.Path[0].Newer.Without(a.Used).Empty() {
			t.Errorf("the newer status is not used: %+v", a)
		}
		s.Signer.Revoke(start.Add(day), testpki.KeyCompromise)
		s.expect(certpath.Revoked)
	})
}

func TestACRLIsAskedWhenTheResponderLagsBehindAProvenTime(t *testing.T) {
	s := newScene(t)
	s.Signer.Revoke(start.Add(day), testpki.KeyCompromise)
	s.add(s.Signer.OCSP(at(0)))
	s.times(3*day, 4*day)
	s.goOnline().lag = 4 * day
	s.expect(certpath.Revoked)
}

func TestStatusFromAfterTheTimeInQuestionIsNotFetchedAgain(t *testing.T) {
	s := newScene(t)
	s.prove(2*day, s.Signer.Certificate.Raw, s.CA.CRL(at(day)), s.Root.CRL(at(2*day)))
	s.times(day, year)
	r := s.goOnline()
	s.expect()
	r.wasAsked()
}

func TestARememberedStatusMustHaveBeenAskedForAfterTheTimeInQuestion(t *testing.T) {
	s := newScene(t)
	s.q.Fetcher = must(fetch.New(fetch.Options{Transport: s.PKI, AllowPrivateNetwork: true}))
	s.expect()
	s.Signer.Revoke(start.Add(time.Second), testpki.KeyCompromise)
	s.times(2*time.Second, 3*time.Second)
	s.Clock.Set(s.q.Now)

	s.q.Began = s.q.At // the job's own time-stamp: no signer chose that time
	s.expect()
	s.q.Began = time.Time{}
	s.expect(certpath.Revoked)
}

func TestMaxStatusAgeBindsEveryCertificate(t *testing.T) {
	s := newScene(t)
	s.times(3*day, 3*day)
	s.add(s.CA.CRL(at(2 * day)))
	s.q.MaxStatusAge = 3 * day
	s.expect()
	s.q.MaxStatusAge -= time.Second
	a := s.expect(certpath.StatusTooOld)
	mentions(t, a, "the CA certificate above")
	if a.RetryAt.IsZero() {
		t.Error("newer data would help")
	}
	s.q.MaxStatusAge = time.Hour
	s.expect(certpath.StatusTooOld, certpath.StatusTooOld)
	s.connect()
	s.expect()
}

func TestAResponseOlderThanTheCertificateSaysNothing(t *testing.T) {
	s := newScene(t)
	signer := s.CA.NewSigner(testpki.Spec{NotBefore: start})
	s.ask(signer)
	s.add(signer.OCSP(at(-time.Second)))
	mentions(t, s.expect(certpath.NoRevocationData), "older than the certificate")
	s.add(signer.OCSP(at(0)))
	s.expect()
}

func TestDataCountsOnlyIfItExistedWhileItsSignerWasValid(t *testing.T) {
	for name, forge := range map[string]func(*scene, testpki.Spec) []byte{
		"responder": func(s *scene, short testpki.Spec) []byte {
			return s.Signer.OCSP(testpki.StatusOptions{Signer: s.CA.NewResponder(short), Period: 20 * year})
		},
		"responder that the user trusts": func(s *scene, short testpki.Spec) []byte {
			responder := s.Root.NewResponder(short)
			s.q.Responders = []*pkix.Certificate{s.cert(responder)}
			return s.Signer.OCSP(testpki.StatusOptions{Signer: responder, Period: 20 * year})
		},
		"CRL signer": func(s *scene, short testpki.Spec) []byte {
			short.Name = s.CA.Certificate.Subject.CommonName
			short.Edit = func(c *x509.Certificate) { c.KeyUsage = x509.KeyUsageCRLSign }
			signer := s.Root.NewSigner(short)
			s.add(signer.Certificate.Raw)
			return s.CA.CRL(testpki.StatusOptions{Signer: signer, Period: 20 * year})
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			end := start.Add(10 * day)
			data := forge(s, testpki.Spec{NotAfter: end})
			s.add(data)
			s.times(0, 10*day)
			a := s.expect()
			if id := slices.Collect(s.decode(data).Fingerprints())[0]; !hasDeadline(a, id, end) {
				t.Errorf("deadlines %v", a.Deadlines)
			}
			s.times(0, 11*day)
			mentions(t, s.expect(certpath.NoRevocationData), "expired")
			s.prove(10*day, data)
			s.expect()
		})
	}
}

func TestAnswersOfAResponderThatLivesForMinutesCountForADay(t *testing.T) {
	s := newScene(t)
	s.CA.NewResponder(testpki.Spec{NotBefore: start, NotAfter: start.Add(10 * time.Minute)})
	s.add(s.Signer.OCSP(at(0)))
	s.times(0, day)
	s.expect()
	s.times(0, day+11*time.Minute)
	s.expect(certpath.NoRevocationData)
}

func TestAStolenResponderKeyCannotKeepTheVerifierFromAsking(t *testing.T) {
	for name, revocation := range map[string]testpki.Revocation{"no check": 0, "checked by an old CRL": testpki.CRLOnly} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			stolen := s.CA.NewResponder(testpki.Spec{Revocation: revocation})
			s.CA.NewResponder(testpki.Spec{})
			stolen.Revoke(start.Add(5*day), testpki.KeyCompromise)
			forged := s.Signer.OCSP(testpki.StatusOptions{Signer: stolen, ThisUpdate: start.Add(3 * day)})
			s.add(forged, s.CA.CRL(at(0)))
			s.Signer.Revoke(start.Add(day), testpki.KeyCompromise)
			s.times(2*day, 9*day)
			s.expect()
			s.connect()
			s.expect(certpath.Revoked)
		})
	}
}

func TestACertificateNeedsProofFromBeforeTheRevocationOfACAAboveIt(t *testing.T) {
	s := newScene(t)
	rogue := s.NewRoot(testpki.Spec{})
	signer := rogue.NewSigner(testpki.Spec{})
	cross := s.CA.CrossCertify(rogue, testpki.Spec{})
	s.ask(signer)
	s.prove(day, signer.Certificate.Raw, rogue.CRL(at(day)), s.CA.CRL(at(day)), s.Root.CRL(at(day)))
	s.add(cross.Certificate.Raw)
	s.CA.Revoke(start.Add(2*day), testpki.CACompromise)
	s.times(day, 9*day)
	s.expect() // nothing at hand shows the revocation

	s.connect()
	mentions(t, s.expect(certpath.CertificateUnproven), "CA compromise")
	s.q.StatusOptional, s.q.Constraints.EndEntityCheck = true, certpath.CheckNone
	s.expect(certpath.CertificateUnproven)
	s.prove(2*day, cross.Certificate.Raw)
	s.expect(certpath.CertificateUnproven)
	s.prove(2*day-time.Second, cross.Certificate.Raw)
	s.expect()
}

func TestStatusThatARevokedCAKeyMayHaveForgedIsLookedInto(t *testing.T) {
	s := newScene(t)
	s.prove(day, s.Signer.Certificate.Raw, s.Root.CRL(at(day)))
	s.add(s.CA.CRL(at(day)))
	s.CA.Revoke(start.Add(2*day), testpki.CACompromise)
	s.times(day, 9*day)
	s.expect()
	s.connect()
	s.expect(certpath.NoRevocationData)
}

func TestAnUnprovenCertificateUnderAnExpiredCAGetsAWarning(t *testing.T) {
	s := newScene(t)
	s.prove(day, s.CA.CRL(at(0)), s.Signer.Certificate.Raw)
	s.q.Now = s.Root.Certificate.NotAfter
	s.expect()
	s.q.Now = s.q.Now.Add(time.Second)
	s.expect(certpath.UnprovenUnderExpiredCA)
	s.prove(day, s.CA.Certificate.Raw)
	s.expect()
}

func TestOnlyGoodStatusThatStillCoversTheCertificateLiftsAHoldAfterwards(t *testing.T) {
	for name, c := range map[string]struct {
		then  func(*scene)
		later time.Duration
	}{
		"revoked":           {func(s *scene) { s.Signer.Revoke(start.Add(4*day), testpki.KeyCompromise) }, 5 * day},
		"dropped on expiry": {func(*scene) {}, 3 * year},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.Signer.Revoke(start, testpki.CertificateHold)
			c.then(s)
			s.add(s.CA.CRL(at(day)), s.CA.CRL(at(c.later)))
			s.times(3*day, c.later)
			s.expect(certpath.OnHold)
		})
	}
}

func TestAnOrderlyClosingLeavesEarlierTokensGood(t *testing.T) {
	for reason, orderly := range map[testpki.Reason]bool{
		testpki.AffiliationChanged: true, testpki.Superseded: true, testpki.CessationOfOperation: true,
		testpki.Unspecified: false, testpki.KeyCompromise: false, testpki.CACompromise: false,
	} {
		bothKinds(t, func(t *testing.T, s *scene, status func(testpki.StatusOptions) []byte) {
			closed := start.Add(day)
			s.Signer.Revoke(closed, reason)
			s.add(status(at(2 * day)))
			s.times(2*day, 2*day)
			for _, s.q.TokenTime = range []time.Time{{}, closed} {
				s.expect(certpath.Revoked)
			}
			s.q.TokenTime = closed.Add(-time.Second)
			if !orderly {
				s.expect(certpath.Revoked)
			} else if a := s.expect(certpath.AuthorityClosed); !a.ClosedAt.Equal(closed) {
				t.Errorf("closed at %v", a.ClosedAt)
			}
		})
	}
}

func TestAnOrderlyReasonCannotHideACompromise(t *testing.T) {
	s := newScene(t)
	s.q.TokenTime = start
	s.Signer.Revoke(start.Add(2*day), testpki.Superseded)
	expired := s.CA.NewResponder(testpki.Spec{NotAfter: start.Add(3 * day)})
	s.CA.NewResponder(testpki.Spec{})
	s.times(4*day, 4*day)
	s.add(s.Signer.OCSP(testpki.StatusOptions{Signer: expired, ThisUpdate: start.Add(3 * day)}))
	s.expect(certpath.NoRevocationData)

	s.add(s.CA.CRL(at(3 * day)))
	s.expect(certpath.AuthorityClosed)
	s.Signer.Revoke(start.Add(day), testpki.KeyCompromise)
	s.connect()
	s.expect(certpath.Revoked)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
