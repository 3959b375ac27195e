package certpath_test

import (
	"context"
	"crypto/x509"
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/testpki"
)

// repository answers for the scene's signer and CA, and records what it is asked.
type repository struct {
	s                *scene
	asked            []string
	wanted           certpath.Freshness
	noOCSP, noAnswer error
	lag              time.Duration // of the responder
}

func (s *scene) goOnline() *repository {
	r := &repository{s: s}
	s.q.Fetcher = r
	return r
}

func (r *repository) find(what string, cert *pkix.Certificate) *testpki.Identity {
	if cert.IsCA {
		r.asked = append(r.asked, what+" of CA")
		return r.s.CA.Identity
	}
	r.asked = append(r.asked, what+" of signer")
	return r.s.Signer
}

func (r *repository) Issuers(_ context.Context, cert *pkix.Certificate) ([]*pkix.Certificate, error) {
	if id := r.find("issuer", cert); r.noAnswer == nil {
		return []*pkix.Certificate{r.s.cert(id.Issuer.Identity)}, nil
	}
	return nil, r.noAnswer
}

func (r *repository) OCSP(_ context.Context, cert, _ *pkix.Certificate, want certpath.Freshness) (*pkix.OCSP, error) {
	if !cert.IsCA {
		r.wanted = want
	}
	if id := r.find("OCSP", cert); r.noOCSP == nil {
		return r.s.decode(id.OCSP(testpki.StatusOptions{ThisUpdate: want.Now.Add(-r.lag)})).OCSP[0], nil
	}
	return nil, r.noOCSP
}

func (r *repository) CRLs(_ context.Context, cert *pkix.Certificate, want certpath.Freshness) ([]*pkix.CRL, error) {
	if id := r.find("CRL", cert); r.noAnswer == nil {
		return r.s.decode(id.Issuer.CRL(testpki.StatusOptions{ThisUpdate: want.Now})).CRLs, nil
	}
	return nil, r.noAnswer
}

func (r *repository) wasAsked(want ...string) {
	r.s.t.Helper()
	if !slices.Equal(r.asked, want) {
		r.s.t.Errorf("asked for %q, want %q", r.asked, want)
	}
	r.asked = nil
}

func TestOnlyWhatIsMissingIsFetched(t *testing.T) {
	s := newScene(t)
	r := s.goOnline()
	s.expect()
	r.wasAsked("OCSP of signer")

	s.data = pkix.Data{}
	s.data = s.expect().Used
	r.wasAsked("issuer of signer", "OCSP of CA", "OCSP of signer")
	s.expect()
	r.wasAsked()
}

func TestCRLsAreFetchedWhenOCSPFails(t *testing.T) {
	s := newScene(t)
	r := s.goOnline()
	r.noOCSP = errors.New("the responder is down")
	s.expect()
	r.wasAsked("OCSP of signer", "CRL of signer")

	r.noAnswer = errors.New("the repository is down")
	mentions(t, s.expect(certpath.NoRevocationData), "the responder is down", "the repository is down")
	s.data = pkix.Data{}
	mentions(t, s.expect(certpath.IssuerMissing), "the repository is down")
}

func TestNoStatusIsFetchedWithoutAGoodPath(t *testing.T) {
	s := newScene(t)
	r := s.goOnline()
	s.q.Constraints.MaxPathLength = new(0)
	s.expect(certpath.PathTooLong)
	s.q.Constraints.MaxPathLength = nil
	s.times(3*year, 3*year)
	s.expect(certpath.Expired)
	r.wasAsked()

	s.trust(s.NewRoot(testpki.Spec{}).Identity)
	s.expect(certpath.UntrustedRoot)
	r.wasAsked("issuer of CA", "issuer of signer")
}

func TestFetchingAsksForDataFromAfterTheGracePeriod(t *testing.T) {
	s := newScene(t)
	s.addCAs(s.CA)
	r := s.goOnline()
	s.q.Grace = day
	s.times(0, 2*day)
	if s.expect(); !r.wanted.IssuedAfter.Equal(start.Add(day)) || !r.wanted.Now.Equal(s.q.Now) {
		t.Errorf("wanted %+v", r.wanted)
	}
}

func TestFetchingFindsARevocationAndTheEndOfAHold(t *testing.T) {
	s := newScene(t)
	s.goOnline()
	s.Signer.Revoke(start, testpki.CertificateHold)
	s.addCAs(s.CA)
	s.Signer.Release(start.Add(day))
	s.times(2*day, 2*day)
	s.expect()
	s.Signer.Revoke(start.Add(2*day), testpki.KeyCompromise)
	s.expect(certpath.Revoked)
}

func TestTheQuestionsAboutOneFileShareTheirRequests(t *testing.T) {
	s := newScene(t)
	r := s.goOnline()
	r.noOCSP, r.noAnswer, s.q.Work = errors.New("down"), errors.New("down"), new(certpath.Work)
	s.expect(certpath.NoRevocationData)
	mentions(t, s.expect(certpath.NoRevocationData), "down")
	r.wasAsked("OCSP of signer", "CRL of signer")

	s.data = pkix.Data{}
	for range certpath.MaxFileIssuerRequests + 5 {
		s.ask(s.CA.NewSigner(testpki.Spec{Key: s.Signer.Key}))
		s.expect(certpath.IssuerMissing)
	}
	if len(r.asked) != certpath.MaxFileIssuerRequests {
		t.Errorf("%d requests", len(r.asked))
	}
}

// directory is a repository that also finds certificates by name.
type directory struct {
	*repository
	crlSigner *testpki.Identity
}

func (directory) SearchesDirectories() bool { return true }

func (d directory) CRLSigners(_ context.Context, crl *pkix.CRL, _ *pkix.Certificate) ([]*pkix.Certificate, error) {
	d.asked = append(d.asked, "signer of CRL at "+strings.Join(crl.IssuerURLs, " "))
	return []*pkix.Certificate{d.s.cert(d.crlSigner)}, nil
}

func TestADirectoryIsAskedForIssuersThatHaveNoAddress(t *testing.T) {
	s := newScene(t)
	s.Signer = s.CA.NewSigner(edit(func(c *x509.Certificate) { c.IssuingCertificateURL = nil }))
	s.ask(s.Signer)
	s.data.Certs = nil
	r := s.goOnline()
	s.expect(certpath.IssuerMissing)
	s.q.Fetcher = directory{repository: r}
	s.expect()
}

func TestTheCertificateOfACRLsSignerIsFetched(t *testing.T) {
	s := newScene(t)
	spec := edit(func(c *x509.Certificate) { c.KeyUsage = x509.KeyUsageCRLSign })
	spec.Name = s.CA.Certificate.Subject.CommonName
	signer := s.Root.NewSigner(spec)
	access := ber.Sequence(ber.Sequence(ber.OID("1.3.6.1.5.5.7.48.2"), ber.Primitive(ber.Context(6), []byte("http://pki.test/signer"))))
	s.add(s.CA.CRL(testpki.StatusOptions{Signer: signer, Extensions: extension(false, access, 1, 3, 6, 1, 5, 5, 7, 1, 1)}))
	s.expect(certpath.NoRevocationData)
	r := s.goOnline()
	s.q.Fetcher = directory{r, signer}
	s.expect()
	r.wasAsked("signer of CRL at http://pki.test/signer")
}

func TestFreshDataFromTheFutureMentionsTheClock(t *testing.T) {
	s := newScene(t)
	s.connect()
	s.Clock.Advance(time.Hour)
	mentions(t, s.expect(certpath.NoRevocationData), "clock")
}
