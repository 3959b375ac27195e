package certpath_test

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"math/big"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/testpki"
)

// bothKinds runs a test once with CRLs and once with OCSP responses about the signer.
func bothKinds(t *testing.T, test func(t *testing.T, s *scene, status func(testpki.StatusOptions) []byte)) {
	t.Run("CRL", func(t *testing.T) { s := newScene(t); test(t, s, s.CA.CRL) })
	t.Run("OCSP", func(t *testing.T) { s := newScene(t); test(t, s, s.Signer.OCSP) })
}

func TestNoDataNeverPasses(t *testing.T) {
	s := newScene(t)
	a := s.expect(certpath.NoRevocationData)
	mentions(t, a, "the signer", s.q.Cert.String(), s.q.Cert.Issuer.Short(), "--crls", "--ocsp", "--offline")
	if !a.RetryAt.Equal(start) {
		t.Errorf("retry at %v", a.RetryAt)
	}
}

func TestDataCountsIfCurrentOrIssuedLater(t *testing.T) {
	open := func(after time.Duration) testpki.StatusOptions {
		return testpki.StatusOptions{ThisUpdate: start.Add(after), Period: -1}
	}
	bothKinds(t, func(t *testing.T, s *scene, status func(testpki.StatusOptions) []byte) {
		s.times(10*day, 3*year)
		kept := at(3 * year)
		kept.KeepExpired = true
		before := s.data
		for _, c := range []struct {
			options testpki.StatusOptions
			why     string // empty if it counts
		}{
			{at(3 * day), ""},
			{at(3*day - time.Second), "current only until"},
			{open(9 * day), ""},
			{open(9*day - time.Second), "current only until"},
			{at(2 * year), ""},
			{at(2*year + time.Second), "after the certificate expired"},
			{kept, ""},
		} {
			s.data = before
			if s.add(status(c.options)); c.why == "" {
				s.expect()
			} else {
				mentions(t, s.expect(certpath.NoRevocationData), c.why)
			}
		}
	})
}

func TestDataFromAfterTheValidationTimeShowsOnlyAnEarlierRevocation(t *testing.T) {
	bothKinds(t, func(t *testing.T, s *scene, status func(testpki.StatusOptions) []byte) {
		s.add(status(at(5*time.Minute + time.Second)))
		mentions(t, s.expect(certpath.NoRevocationData), "after the validation time")
		s.add(status(at(5 * time.Minute)))
		s.expect()
		s.Signer.Revoke(start.Add(-time.Hour), testpki.KeyCompromise)
		s.add(status(at(day)))
		s.expect(certpath.Revoked)
	})
}

func TestOnlyARevocationByTheTimeInQuestionCounts(t *testing.T) {
	bothKinds(t, func(t *testing.T, s *scene, status func(testpki.StatusOptions) []byte) {
		s.Signer.Revoke(start.Add(day), testpki.KeyCompromise)
		s.add(status(at(2 * day)))
		s.times(day-time.Second, 3*day)
		if link := s.expect().Path[0]; !link.RevokedAt.Equal(start.Add(day)) || link.Reason != 1 {
			t.Errorf("link %+v", link)
		}
		s.times(day, 3*day)
		mentions(t, s.expect(certpath.Revoked), "key compromise")
	})
}

func TestAStaleRevocationWinsOverFreshGoodNews(t *testing.T) {
	bothKinds(t, func(t *testing.T, s *scene, status func(testpki.StatusOptions) []byte) {
		s.add(s.CA.CRL(at(year)), s.Signer.OCSP(at(year)))
		s.times(year, year)
		s.expect()
		s.Signer.Revoke(start, testpki.Superseded)
		s.add(status(at(0)))
		if a := s.expect(certpath.Revoked); !a.RetryAt.IsZero() {
			t.Error("waiting cannot help")
		}
	})
}

func TestAForgerCanNeitherRevokeNorVouch(t *testing.T) {
	bothKinds(t, func(t *testing.T, s *scene, status func(testpki.StatusOptions) []byte) {
		honest := status(at(0))
		elsewhere := s.NewRoot(testpki.Spec{})
		name := testpki.Spec{Name: s.CA.Certificate.Subject.CommonName}
		sibling := s.Root.NewCA(testpki.Spec{})
		s.addCAs(sibling)
		forgers := []*testpki.Identity{
			s.Signer, sibling.Identity, sibling.NewResponder(testpki.Spec{}),
			sibling.NewCA(name).Identity, elsewhere.NewCA(name).Identity,
		}
		s.addCAs(elsewhere)
		s.trust(s.Root.Identity, elsewhere.Identity)
		forge := func() {
			for _, forger := range forgers {
				s.add(forger.Certificate.Raw, status(testpki.StatusOptions{Signer: forger}))
			}
		}
		forge()
		mentions(t, s.expect(certpath.NoRevocationData), "is not signed by the issuer")
		s.Signer.Revoke(start, testpki.KeyCompromise)
		forge()
		s.add(honest)
		s.expect()
	})
}

func TestAnEarlierInvalidityDateCounts(t *testing.T) {
	s := newScene(t)
	crl, err := x509.CreateRevocationList(rand.Reader, &x509.RevocationList{
		Number: big.NewInt(1), ThisUpdate: start.Add(9 * day), NextUpdate: start.Add(10 * day),
		RevokedCertificateEntries: []x509.RevocationListEntry{{
			SerialNumber: s.Signer.Certificate.SerialNumber, RevocationTime: start.Add(8 * day),
			ExtraExtensions: extension(false, ber.GeneralizedTime(start.Add(2*day)), 2, 5, 29, 24),
		}},
	}, s.CA.Certificate, s.CA.Key)
	if err != nil {
		t.Fatal(err)
	}
	s.add(crl)
	s.times(day, 9*day)
	s.expect()
	s.times(3*day, 9*day)
	s.expect(certpath.Revoked)
}

func TestAHoldIsLiftedByDataFromBetweenOrWithAWarningByLaterData(t *testing.T) {
	bothKinds(t, func(t *testing.T, s *scene, status func(testpki.StatusOptions) []byte) {
		s.Signer.Revoke(start.Add(day), testpki.CertificateHold)
		s.Signer.Release(start.Add(3 * day))
		s.add(status(at(0)), status(at(2*day)), status(at(5*day)))
		s.times(time.Hour, 6*day)
		s.expect()
		s.times(day, 6*day)
		s.expect(certpath.OnHold)
		s.times(2*day, 6*day)
		s.expect(certpath.OnHold)
		s.times(4*day, 6*day)
		s.expect(certpath.HoldLifted)
		s.add(status(at(3 * day)))
		if link := s.expect().Path[0]; !link.RevokedAt.IsZero() {
			t.Errorf("link %+v", link)
		}
	})
}

func TestAHoldIsLiftedWithinTheSecondByAHigherCRLNumber(t *testing.T) {
	s := newScene(t)
	s.addCAs(s.CA)
	s.Signer.Revoke(start, testpki.CertificateHold)
	s.addCAs(s.CA)
	s.expect(certpath.OnHold)
	s.Signer.Release(start)
	s.addCAs(s.CA)
	s.expect()
}

func TestGraceDemandsLaterDataForTheCertificateAlone(t *testing.T) {
	s := newScene(t)
	s.q.Grace = 2 * day
	s.times(day, 2*day)
	if a := s.expect(certpath.TooEarly); !a.RetryAt.Equal(start.Add(3 * day)) {
		t.Errorf("without data, retry at %v", a.RetryAt)
	}
	s.addCAs(s.CA)
	if a := s.expect(certpath.TooEarly); !a.RetryAt.Equal(start.Add(7 * day)) {
		t.Errorf("with a weekly CRL, retry at %v", a.RetryAt)
	}
	s.times(day, 4*day)
	s.add(s.Signer.OCSP(at(3*day - time.Second)))
	s.expect(certpath.TooEarly)
	s.add(s.Signer.OCSP(at(3 * day)))
	s.expect()
}

func TestUnknownIsNoData(t *testing.T) {
	s := newScene(t)
	s.add(s.resign(s.Signer.OCSP(at(0)), []byte{0x80, 0, 0x18}, []byte{0x82, 0, 0x18}))
	mentions(t, s.expect(certpath.NoRevocationData), "does not know")
}

func TestAnUnknownCriticalExtensionBarsData(t *testing.T) {
	bothKinds(t, func(t *testing.T, s *scene, status func(testpki.StatusOptions) []byte) {
		s.add(status(testpki.StatusOptions{Extensions: extension(true, ber.Null(), 2, 999)}))
		mentions(t, s.expect(certpath.NoRevocationData), "2.999")
		s.add(status(testpki.StatusOptions{Extensions: extension(false, ber.Null(), 2, 999)}))
		s.expect()
	})
}

func TestAResponderWithoutNoCheckNeedsAStatusFromElsewhere(t *testing.T) {
	s := newScene(t)
	s.q.Constraints.EndEntityCheck = certpath.CheckOCSP
	responder := s.CA.NewResponder(testpki.Spec{Revocation: testpki.CRLAndOCSP})
	s.add(s.Signer.OCSP(at(0)), responder.OCSP(testpki.StatusOptions{Signer: responder}))
	mentions(t, s.expect(certpath.NoRevocationData), "whose own status is not known")
	s.addCAs(s.CA)
	if a := s.expect(); len(a.Used.CRLs) != 2 || len(a.Used.OCSP) != 1 {
		t.Errorf("used %+v", a.Used)
	}
}

func TestAResponderOfTheRootDoesNotSpeakForTheCABelow(t *testing.T) {
	s := newScene(t)
	s.add(s.Signer.OCSP(testpki.StatusOptions{Signer: s.Root.NewResponder(testpki.Spec{Name: "Root Responder"})}))
	mentions(t, s.expect(certpath.NoRevocationData), "Root Responder", "another CA")
}

func TestTheUserCanLetAResponderSpeakForAnyCA(t *testing.T) {
	s := newScene(t)
	other := s.NewRoot(testpki.Spec{})
	for _, ca := range []*testpki.CA{s.Root, other} {
		responder := ca.NewResponder(testpki.Spec{})
		for trusted, counts := range map[*testpki.Identity]bool{responder: true, ca.Identity: true, s.TSA.Identity: false} {
			q := s.question(s.decode(s.CA.Certificate.Raw, s.Root.CRL(at(0)), s.Signer.OCSP(testpki.StatusOptions{Signer: responder})))
			q.Responders = s.decode(trusted.Certificate.Raw).Certs
			if findings := s.judge(q).Findings; findings.Passes() != counts {
				t.Errorf("trusting %v: %v", q.Responders, findings)
			}
		}
	}
	// What such a CA certified for another purpose is no responder.
	s.q.Responders = s.decode(other.Certificate.Raw).Certs
	s.add(s.Signer.OCSP(testpki.StatusOptions{Signer: other.NewSigner(testpki.Spec{})}))
	s.expect(certpath.NoRevocationData)
}

func TestAResponderMustHaveBeenValidWhenItAnswered(t *testing.T) {
	s := newScene(t)
	s.times(0, 9*day)
	s.CA.NewResponder(testpki.Spec{NotAfter: start.Add(day)})
	s.add(s.Signer.OCSP(at(2 * day)))
	mentions(t, s.expect(certpath.NoRevocationData), "not valid when the data was issued")
	s.prove(day, s.Signer.OCSP(at(day)))
	s.expect()
}

func TestARevokedResponderCountsOnlyWithEarlierProof(t *testing.T) {
	for _, revocation := range []testpki.Revocation{0, testpki.CRLOnly} {
		s := newScene(t)
		s.times(0, 9*day)
		s.q.Constraints.EndEntityCheck = certpath.CheckOCSP
		s.CA.NewResponder(testpki.Spec{Revocation: revocation}).Revoke(start.Add(2*day), testpki.KeyCompromise)
		response := s.Signer.OCSP(at(0))
		s.add(response, s.CA.CRL(at(3*day)))
		mentions(t, s.expect(certpath.NoRevocationData), "which was revoked")
		s.prove(day, response)
		s.expect()
	}
}

func TestDataOfACARevokedLaterNeedsEarlierProof(t *testing.T) {
	bothKinds(t, func(t *testing.T, s *scene, status func(testpki.StatusOptions) []byte) {
		s.CA.Revoke(start.Add(2*day), testpki.CACompromise)
		data := status(at(0))
		s.add(data, s.Root.CRL(at(3*day)))
		s.times(0, 9*day)
		s.prove(day, s.Signer.Certificate.Raw)
		s.expect(certpath.NoRevocationData)
		s.prove(day, data)
		if a := s.expect(); !a.Path[1].RevokedAt.Equal(start.Add(2 * day)) {
			t.Errorf("link %+v", a.Path[1])
		}
		s.times(2*day, 9*day)
		s.expect(certpath.CARevoked)
	})
}

func TestDataOutlivesItsIssuerOnlyWithProof(t *testing.T) {
	bothKinds(t, func(t *testing.T, s *scene, status func(testpki.StatusOptions) []byte) {
		data, end := status(at(0)), s.CA.Certificate.NotAfter
		s.add(data)
		s.q.Now = end
		a := s.expect()
		for id := range s.decode(data).Fingerprints() {
			if !hasDeadline(a, id, end) || len(a.Deadlines) != 1 {
				t.Errorf("deadlines %v", a.Deadlines)
			}
		}
		s.q.Now = end.Add(time.Second)
		s.expect(certpath.RevocationDataExpired)
		s.prove(year, s.Signer.Certificate.Raw)
		s.trust(s.CA.Identity)
		s.expect()
		s.trust(s.Root.Identity)
		s.prove(year, data)
		s.expect()
	})
}

func TestACARenewedWithItsKeyGoesOnReporting(t *testing.T) {
	for _, kind := range []certpath.Check{certpath.CheckCRL, certpath.CheckOCSP} {
		s := newScene(t)
		old := s.Root.NewCA(testpki.Spec{Name: "CA", NotAfter: start.Add(day)})
		signer := old.NewSigner(testpki.Spec{})
		s.ask(signer)
		s.times(0, 9*day)
		s.q.Constraints.EndEntityCheck = kind
		s.prove(0, signer.Certificate.Raw)
		s.add(old.Certificate.Raw, old.CRL(at(2*day)), signer.OCSP(at(2*day)))
		s.expect(certpath.NoRevocationData)
		s.add(s.Root.NewCA(testpki.Spec{Name: "CA", Key: old.Key, NotBefore: start.Add(day)}).Certificate.Raw)
		s.expect()
	}
}

func TestARetiredAlgorithmOnDataNeedsProof(t *testing.T) {
	bothKinds(t, func(t *testing.T, s *scene, status func(testpki.StatusOptions) []byte) {
		s.q.Algorithms = retiring(t)
		s.times(0, year)
		data := status(testpki.StatusOptions{Hash: crypto.SHA384})
		s.add(data)
		s.expect(certpath.RevocationAlgorithmRetired)
		s.prove(day, data)
		s.expect()

		s.Signer.Revoke(start, testpki.KeyCompromise)
		s.add(status(testpki.StatusOptions{Hash: crypto.SHA384}))
		s.expect(certpath.Revoked)
	})
}

func TestARetiredAlgorithmOnAResponderCountsToo(t *testing.T) {
	s := newScene(t)
	s.q.Algorithms = retiring(t)
	s.times(0, year)
	s.CA.NewResponder(testpki.Spec{Hash: crypto.SHA384})
	s.add(s.Signer.OCSP(at(0)))
	s.expect(certpath.RevocationAlgorithmRetired)
}

func TestOnePieceOfEvidenceIsUsed(t *testing.T) {
	s := newScene(t)
	s.times(0, 9*day)
	crl := s.CA.CRL(at(day))
	s.add(s.CA.CRL(at(0)), crl, s.Signer.OCSP(at(0)), s.Signer.OCSP(at(day)))
	if a := s.expect(); a.Path[0].OCSP == nil || len(a.Used.OCSP) != 1 || len(a.Used.CRLs) != 1 {
		t.Errorf("OCSP is not preferred: %+v", a.Used)
	}
	s.prove(2*day, crl)
	if a := s.expect(); len(a.Used.OCSP) != 0 || len(a.Path[0].CRLs) != 1 || string(a.Path[0].CRLs[0].Raw) != string(crl) {
		t.Errorf("proven data is not preferred: %+v", a.Used)
	}
}

func TestAPolicyChoosesTheKindsOfData(t *testing.T) {
	for check, passes := range map[certpath.Check][4]bool{ // with nothing, a CRL, OCSP, both
		certpath.CheckEither: {false, true, true, true},
		certpath.CheckCRL:    {false, true, false, true},
		certpath.CheckOCSP:   {false, false, true, true},
		certpath.CheckBoth:   {false, false, false, true},
		certpath.CheckNone:   {true, true, true, true},
	} {
		for has, pass := range passes {
			s := newScene(t)
			s.q.Constraints.EndEntityCheck = check
			if has&1 != 0 {
				s.addCAs(s.CA)
			}
			if has&2 != 0 {
				s.add(s.Signer.OCSP(at(0)))
			}
			if pass {
				s.expect()
			} else {
				s.expect(certpath.NoRevocationData)
			}
			s.Signer.Revoke(start, testpki.KeyCompromise)
			s.addCAs(s.CA)
			s.expect(certpath.Revoked)
		}
	}
	s := newScene(t)
	s.addCAs(s.CA)
	s.q.Constraints.CACheck = certpath.CheckOCSP
	mentions(t, s.expect(certpath.NoRevocationData), "the CA certificate above the signer")
}

// The rules once more, for a certificate that lives from day 0 to day 20 and
// data that is current for three days, in any mix and order.
func TestRandomDataAgreesWithAPlainStatementOfTheRules(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		days := func(name string) time.Duration { return time.Duration(rapid.IntRange(0, 30).Draw(r, name)) * day }
		s := newScene(t)
		signer := s.CA.NewSigner(testpki.Spec{NotAfter: start.Add(20 * day)})
		s.ask(signer)
		when, revoked := days("at"), days("revoked")
		now := when + days("later")
		s.times(when, now)
		s.q.Grace = time.Duration(rapid.IntRange(0, 2).Draw(r, "grace")) * day
		signer.Revoke(start.Add(revoked), testpki.KeyCompromise)

		shownRevoked, vouched := false, false
		for range rapid.IntRange(0, 4).Draw(r, "pieces") {
			issued, keeps := days("issued"), rapid.Bool().Draw(r, "keeps expired")
			options := testpki.StatusOptions{ThisUpdate: start.Add(issued), Period: 3 * day, KeepExpired: keeps}
			status, covers := s.CA.CRL, issued <= 20*day || keeps
			lists := covers
			if rapid.Bool().Draw(r, "OCSP") {
				status, lists = signer.OCSP, true // this responder forgets no revocation
			}
			shownRevoked = shownRevoked || lists && revoked <= issued && revoked <= when
			if s.add(status(options)); issued <= now {
				vouched = vouched || covers && when <= issued+3*day && (s.q.Grace == 0 || issued >= when+s.q.Grace)
			}
		}
		a := s.judge(s.question(s.data))
		if want := when <= 20*day && vouched && !shownRevoked; a.Findings.Passes() != want {
			r.Fatalf("passes: %v, want %v: %v", !want, want, a.Findings)
		}
		if shownRevoked && a.Findings.Worst().Sub != finding.RevokedNoPOE {
			r.Fatalf("the revocation does not lead: %v", a.Findings)
		}
	})
}

// resign changes bytes of the same length in a response, and has the CA sign it again.
func (s *scene) resign(response, old, changed []byte) []byte {
	o := s.decode(response).OCSP[0]
	tbs := bytes.Replace(o.TBS, old, changed, 1)
	value, err := algo.Sign(s.CA.Key, o.Algorithm, algo.Message{Bytes: tbs})
	if err != nil {
		s.t.Fatal(err)
	}
	return ber.Sequence(tbs, o.Algorithm.Identifier(), ber.BitString(value))
}

func TestAnUnreadableEntryIsNotOutvoted(t *testing.T) {
	s := newScene(t)
	listing := func(issuer *testpki.CA) []byte {
		crl, err := x509.CreateRevocationList(rand.Reader, &x509.RevocationList{
			Number: big.NewInt(99), ThisUpdate: start, NextUpdate: start.Add(day),
			RevokedCertificateEntries: []x509.RevocationListEntry{{
				SerialNumber: s.Signer.Certificate.SerialNumber, RevocationTime: start.Add(-time.Hour),
				ExtraExtensions: extension(true, ber.Null(), 2, 999, 1),
			}},
		}, s.CA.Certificate, issuer.Key)
		if err != nil {
			t.Fatal(err)
		}
		return crl
	}
	s.add(s.CA.CRL(at(-day)), listing(s.Root))
	s.expect() // a forger's entry says nothing
	s.add(listing(s.CA))
	mentions(t, s.expect(certpath.NoRevocationData), "cannot be read")
}
