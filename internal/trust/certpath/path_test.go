package certpath_test

import (
	"bytes"
	"context"
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/testpki"
)

func TestAnchorsMayBeRootsIntermediatesOrTheCertificateItself(t *testing.T) {
	s := newScene(t)
	s.addCAs(s.CA)
	for length, anchor := range map[int]*testpki.Identity{3: s.Root.Identity, 2: s.CA.Identity, 1: s.Signer} {
		s.trust(anchor)
		if a := s.expect(); len(a.Path) != length || !a.Anchored || len(a.Used.Certs) != length || len(a.Used.CRLs) != length-1 {
			t.Errorf("path of %d, using %+v; want %d", len(a.Path), a.Used, length)
		}
	}
}

func TestATrustedCertificateStillExpires(t *testing.T) {
	s := newScene(t)
	s.trust(s.Signer)
	s.times(3*year, 3*year)
	s.expect(certpath.Expired)
}

func TestATrustedSignerCannotIssueCertificates(t *testing.T) {
	s := newScene(t)
	for _, change := range []func(*x509.Certificate){
		func(c *x509.Certificate) { c.IsCA, c.MaxPathLen = false, -1 },
		func(c *x509.Certificate) { c.KeyUsage = x509.KeyUsageCRLSign },
		func(c *x509.Certificate) { c.BasicConstraintsValid, c.KeyUsage = false, 0 },
	} {
		holder := s.Root.NewCA(edit(change))
		s.ask(holder.NewSigner(testpki.Spec{}))
		s.addCAs(holder)
		s.trust(holder.Identity)
		s.expect(certpath.NotCA)
	}
}

func TestAnOldRootNeedsNoBasicConstraints(t *testing.T) {
	s := newScene(t)
	root := s.NewRoot(edit(func(c *x509.Certificate) { c.BasicConstraintsValid, c.KeyUsage = false, 0 }))
	s.ask(root.NewSigner(testpki.Spec{}))
	s.addCAs(root)
	s.trust(root.Identity)
	s.expect()
}

func TestAnExpiredAnchorOnlyWarnsAndItsRenewalIsPreferred(t *testing.T) {
	s := newScene(t)
	old := s.NewRoot(testpki.Spec{Name: "Root", NotBefore: start.Add(-year), NotAfter: start.Add(-day)})
	renewed := s.NewRoot(testpki.Spec{Name: "Root", Key: old.Key})
	s.ask(old.NewSigner(testpki.Spec{}))
	s.addCAs(old)
	s.trust(old.Identity)
	s.expect(certpath.AnchorOutOfValidity)
	s.trust(old.Identity, renewed.Identity)
	s.expect()
}

func TestValidityIncludesBothEnds(t *testing.T) {
	s := newScene(t)
	s.addCAs(s.CA)
	s.ask(s.CA.NewSigner(testpki.Spec{NotBefore: start, NotAfter: start.Add(time.Hour)}))
	s.expect()
	s.times(time.Hour, time.Hour)
	s.expect()
	s.times(time.Hour+time.Second, 2*time.Hour)
	s.expect(certpath.Expired)
	s.times(-time.Second, 0)
	s.expect(certpath.NotYetValid)
}

func TestAMissingPathIsExplained(t *testing.T) {
	s := newScene(t)
	s.trust()
	if a := s.expect(certpath.NoAnchors); len(a.Path) != 2 || a.Anchored {
		t.Errorf("path of %d, anchored %v", len(a.Path), a.Anchored)
	}
	s.trust(s.NewRoot(testpki.Spec{}).Identity)
	mentions(t, s.expect(certpath.IssuerMissing), "the signer", s.Root.Certificate.Subject.CommonName, "--certs", "--trust", "--offline")
	s.add(s.Root.Certificate.Raw)
	mentions(t, s.expect(certpath.UntrustedRoot), fmt.Sprintf("%x", s.cert(s.Root.Identity).Fingerprint))
	s.trust(s.NewRoot(testpki.Spec{Name: s.Root.Certificate.Subject.CommonName}).Identity)
	s.expect(certpath.OtherKey)
}

func TestAnAlteredCertificateIsRefused(t *testing.T) {
	s := newScene(t)
	s.addCAs(s.CA)
	der := s.CA.NewSigner(testpki.Spec{Name: "Alice"}).Certificate.Raw
	s.q.Cert = s.decode(bytes.Replace(der, []byte("Alice"), []byte("Alyce"), 1)).Certs[0]
	s.expect(certpath.BadSignature)
}

func TestRootsOfOneNameAreToldApartByKey(t *testing.T) {
	s := newScene(t)
	var roots []*testpki.Identity
	var last *testpki.CA
	for i := range 3 {
		last = s.NewRoot(testpki.Spec{Name: "Yearly Root"})
		if roots = append(roots, last.Identity); i < 2 {
			s.addCAs(last)
		}
	}
	s.trust(roots...)
	signer := last.NewSigner(testpki.Spec{})
	s.ask(signer)
	s.expect(certpath.NoRevocationData) // the other roots' CRLs do not speak for it
	s.addCAs(last)
	if a := s.expect(); !bytes.Equal(a.Path[1].Cert.Raw, last.Certificate.Raw) {
		t.Error("the path ends at another root")
	}
}

func TestAWrongKeyIdentifierDoesNotHideTheIssuer(t *testing.T) {
	s := newScene(t)
	s.addCAs(s.CA)
	s.ask(s.CA.NewSigner(edit(func(c *x509.Certificate) {
		c.ExtraExtensions = extension(false, ber.Sequence(ber.Primitive(ber.Context(0), []byte("wrong"))), 2, 5, 29, 35)
	})))
	s.expect()
}

func TestABridgeIsCrossedAndARevokedCrossingAvoided(t *testing.T) {
	s := newScene(t)
	ours, bridge := s.NewRoot(testpki.Spec{}), s.NewRoot(testpki.Spec{})
	for _, ca := range []*testpki.CA{ours, s.NewRoot(testpki.Spec{}), s.NewRoot(testpki.Spec{}), s.Root} {
		s.add(ca.CrossCertify(bridge, testpki.Spec{}).Certificate.Raw, bridge.CrossCertify(ca, testpki.Spec{}).Certificate.Raw)
	}
	shortcut := ours.CrossCertify(s.Root, testpki.Spec{})
	shortcut.Revoke(start.Add(-time.Hour), testpki.CACompromise)
	s.add(shortcut.Certificate.Raw)
	s.addCAs(ours, s.CA)
	s.trust(ours.Identity)
	s.expect(certpath.NoRevocationData) // the path through the bridge is the nearer to passing
	s.addCAs(bridge)
	if a := s.expect(); len(a.Path) != 5 {
		t.Errorf("path of %d, want 5", len(a.Path))
	}
}

// mesh has n roots that all certify each other, and the scene's root among them.
func (s *scene) mesh(n int) []*testpki.CA {
	cas := []*testpki.CA{s.Root}
	for len(cas) < n {
		cas = append(cas, s.NewRoot(testpki.Spec{}))
	}
	for _, a := range cas {
		for _, b := range cas {
			if a != b {
				s.add(a.CrossCertify(b, testpki.Spec{}).Certificate.Raw)
			}
		}
	}
	return cas
}

func TestAMeshIsSearchedWithinBounds(t *testing.T) {
	s := newScene(t)
	cas := s.mesh(10)
	s.trust(s.NewRoot(testpki.Spec{}).Identity)
	s.expect(certpath.IssuerMissing)

	s.trust(cas[9].Identity)
	if _, err := certpath.Judge(t.Context(), s.question(s.data)); !limit.Is(err) {
		t.Errorf("with no path that passes: %v, want a limit", err)
	}
	s.addCAs(cas[9], s.CA)
	s.expect()
	s.ask(s.CA.NewSigner(testpki.Spec{NotAfter: start.Add(-time.Hour)}))
	s.expect(certpath.Expired)
}

func TestTooLongAPathIsALimit(t *testing.T) {
	s := newScene(t)
	ca := s.CA
	for range certpath.MaxPathLength - 3 {
		s.addCAs(ca)
		ca = ca.NewCA(testpki.Spec{})
	}
	s.addCAs(ca)
	s.ask(ca.NewSigner(testpki.Spec{}))
	s.expect()
	ca = ca.NewCA(testpki.Spec{})
	s.addCAs(ca)
	s.ask(ca.NewSigner(testpki.Spec{}))
	if _, err := certpath.Judge(t.Context(), s.question(s.data)); !limit.Is(err) {
		t.Errorf("got %v, want a limit", err)
	}
}

func TestCancellingIsAnError(t *testing.T) {
	s := newScene(t)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := certpath.Judge(ctx, s.question(s.data)); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestAnUnreadableRestrictionBarsACertificate(t *testing.T) {
	s := newScene(t)
	s.addCAs(s.CA)
	s.ask(s.CA.NewSigner(edit(func(c *x509.Certificate) { c.ExtraExtensions = extension(false, ber.Null(), 2, 5, 29, 15) })))
	s.expect(certpath.UnprocessedExtension)
	s.ask(s.CA.NewSigner(edit(func(c *x509.Certificate) { c.ExtraExtensions = extension(false, ber.Null(), 2, 5, 29, 9) })))
	s.expect()
}

func TestNameConstraintsOfFormsThatPKITSLeavesOut(t *testing.T) {
	_, network, _ := net.ParseCIDR("192.0.2.0/24")
	s := newScene(t)
	root := s.NewRoot(edit(func(c *x509.Certificate) {
		c.PermittedIPRanges = []*net.IPNet{network}
		c.ExcludedDNSDomains = []string{"secret.example.test"}
		c.ExcludedURIDomains = []string{"secret.example.test"}
		c.PermittedEmailAddresses = []string{"ann@example.test"}
	}))
	s.trust(root.Identity)
	s.addCAs(root)
	ip := func(text string) func(*x509.Certificate) {
		return func(c *x509.Certificate) { c.IPAddresses = []net.IP{net.ParseIP(text)} }
	}
	host := func(text string) func(*x509.Certificate) {
		return func(c *x509.Certificate) { c.DNSNames = []string{text} }
	}
	mail := func(text string) func(*x509.Certificate) {
		return func(c *x509.Certificate) { c.EmailAddresses = []string{text} }
	}
	uri := func(text string) func(*x509.Certificate) {
		u, _ := url.Parse(text)
		return func(c *x509.Certificate) { c.URIs = []*url.URL{u} }
	}
	for _, name := range []func(*x509.Certificate){
		ip("192.0.2.7"), host("notsecret.example.test"), mail("ann@EXAMPLE.test"), uri("https://a.secret.example.test/"),
	} {
		s.ask(root.NewSigner(edit(name)))
		s.expect()
	}
	for _, name := range []func(*x509.Certificate){
		ip("192.0.3.7"), ip("2001:db8::1"), host("A.Secret.example.test"), host("*.example.test"), mail("Ann@example.test"),
		uri("https://secret.example.test:8443/"), uri("urn:no:host"), uri("https://192.0.2.7/"),
		func(c *x509.Certificate) { c.ExtraExtensions = extension(false, ber.Null(), 2, 5, 29, 17) },
	} {
		s.ask(root.NewSigner(edit(name)))
		s.expect(certpath.NameNotPermitted)
	}
}

func TestATrustPointAddsItsConstraints(t *testing.T) {
	s := newScene(t)
	s.addCAs(s.CA)
	s.q.Constraints = certpath.Constraints{MaxPathLength: new(1), ExplicitPolicyAfter: new(3)}
	s.expect()
	s.q.Constraints = certpath.Constraints{MaxPathLength: new(0)}
	s.expect(certpath.PathTooLong)
	s.q.Constraints = certpath.Constraints{ExplicitPolicyAfter: new(2)}
	s.expect(certpath.NoValidPolicy)
	s.q.Constraints = certpath.Constraints{Names: pkix.NameConstraints{Excluded: []pkix.GeneralName{s.q.Cert.Subject.GeneralName()}}}
	s.expect(certpath.NameNotPermitted)
}

func TestMappedPoliciesAreReportedInTheAnchorsTerms(t *testing.T) {
	s := newScene(t)
	ca := s.CA.NewCA(testpki.Spec{Policies: []string{"2.999.1"}, Edit: func(c *x509.Certificate) {
		c.ExtraExtensions = extension(true, ber.Sequence(ber.Sequence(ber.OID("2.999.1"), ber.OID("2.999.2"))), 2, 5, 29, 33)
	}})
	s.addCAs(s.CA, ca)
	s.ask(ca.NewSigner(testpki.Spec{Policies: []string{"2.999.2", "2.999.3"}}))
	s.q.Constraints = certpath.Constraints{RequireExplicitPolicy: true, InhibitMappingAfter: new(2)}
	if a := s.expect(); !slices.Equal(a.Policies, []string{"2.999.1"}) {
		t.Errorf("policies %v", a.Policies)
	}
	s.q.Constraints.InhibitMappingAfter = new(1)
	s.expect(certpath.NoValidPolicy)
}

// retiring returns a policy under which SHA-384 ends a year after start.
func retiring(t *testing.T) *algo.Policy {
	p, err := algo.ParsePolicy([]byte(`{"version": 1, "algorithms": [
		{"name": "ECDSA"}, {"name": "SHA-256"}, {"name": "SHA-384", "end": "2031-01-01"}]}`))
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func hasDeadline(a *certpath.Answer, object pkix.Fingerprint, date time.Time) bool {
	return slices.ContainsFunc(a.Deadlines, func(d certpath.Deadline) bool { return d.Object == object && d.Date.Equal(date) })
}

func TestARetiredAlgorithmNeedsProofFromBeforeItsEnd(t *testing.T) {
	s := newScene(t)
	signer := s.CA.NewSigner(testpki.Spec{Hash: crypto.SHA384})
	s.ask(signer)
	s.addCAs(s.CA)
	s.q.Algorithms = retiring(t)
	if a := s.expect(); !hasDeadline(a, s.q.Cert.Fingerprint, start.Add(year)) {
		t.Errorf("deadlines %v", a.Deadlines)
	}
	s.times(0, year)
	s.expect(certpath.AlgorithmRetired)
	s.prove(year-time.Second, signer.Certificate.Raw)
	s.expect()
}

func BenchmarkJudge(b *testing.B) {
	s := newScene(b)
	s.CA.NewResponder(testpki.Spec{})
	s.add(s.Signer.OCSP(at(0)))
	q := s.question(s.data)
	q.Algorithms = algo.DefaultPolicy()
	for name, cache := range map[string]*pkix.Cache{"cached": pkix.NewCache(), "uncached": nil} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for q.Cache = cache; b.Loop(); {
				if a, err := certpath.Judge(b.Context(), q); err != nil || !a.Findings.Passes() {
					b.Fatal(a, err)
				}
			}
		})
	}
}
