package fetch_test

import (
	"context"
	"crypto/x509"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/internal/trust/fetch"
	"github.com/longsig/longsig/testpki"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func parse(id *testpki.Identity) *pkix.Certificate {
	return must((*pkix.Cache)(nil).Certificate(id.Certificate.Raw))
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(message.Reader{Face: message.Command}.Explain(err), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}

// world is a PKI behind a handler that a test may replace.
type world struct {
	*testpki.PKI
	*fetch.Client
	handler      http.HandlerFunc
	cert, issuer *pkix.Certificate
	requests     atomic.Int32
}

func newWorld(o fetch.Options) *world {
	w := &world{PKI: testpki.New(testpki.Options{})}
	w.handler, w.cert, w.issuer = w.PKI.ServeHTTP, parse(w.Signer), parse(w.CA.Identity)
	o.Transport, o.AllowPrivateNetwork = w, true
	w.Client = must(fetch.New(o))
	return w
}

func (w *world) RoundTrip(r *http.Request) (*http.Response, error) {
	w.requests.Add(1)
	recorder := httptest.NewRecorder()
	w.handler(recorder, r)
	return recorder.Result(), r.Context().Err()
}

func (w *world) now() certpath.Freshness { return certpath.Freshness{Now: w.Clock.Now()} }

func (w *world) crls(ctx context.Context) ([]*pkix.CRL, error) { return w.CRLs(ctx, w.cert, w.now()) }

func (w *world) ocsp(ctx context.Context) (*pkix.OCSP, error) {
	return w.OCSP(ctx, w.cert, w.issuer, w.now())
}

func naming(ca *testpki.CA, crlURLs ...string) *pkix.Certificate {
	return parse(ca.NewSigner(testpki.Spec{Edit: func(c *x509.Certificate) { c.CRLDistributionPoints = crlURLs }}))
}

func TestEachKindIsFetchedOnceOverLoopback(t *testing.T) {
	p := must(testpki.Listen(testpki.Options{}))
	defer p.Close()
	c, cert, want := must(fetch.New(fetch.Options{AllowPrivateNetwork: true})), parse(p.Signer), certpath.Freshness{Now: p.Clock.Now()}
	for range 2 {
		issuer := must(c.Issuers(t.Context(), cert))[0]
		crl := must(c.CRLs(t.Context(), cert, want))[0]
		answer := must(c.OCSP(t.Context(), cert, issuer, want)).Find(cert, issuer)
		if !issuer.Subject.Equal(cert.Issuer) || !crl.Issuer.Equal(cert.Issuer) || answer.Status != pkix.StatusGood {
			t.Errorf("issuer %v, CRL of %v, status %v", issuer, crl.Issuer, answer.Status)
		}
	}
	if got := p.Requests(); !slices.Equal(got, []string{p.CA.CertURL, p.CA.CRLURL, p.CA.OCSPURL}) {
		t.Errorf("requests %v", got)
	}
}

func TestCertificateWithoutAddressesGivesNothing(t *testing.T) {
	w := newWorld(fetch.Options{})
	w.cert = parse(w.Root.Identity)
	issuers, crls, response := must(w.Issuers(t.Context(), w.cert)), must(w.crls(t.Context())), must(w.ocsp(t.Context()))
	if issuers != nil || crls != nil || response != nil || w.requests.Load() != 0 {
		t.Errorf("got %v, %v, %v after %d requests", issuers, crls, response, w.requests.Load())
	}
}

func TestRememberedDataIsUsedOnlyWhileItWillDo(t *testing.T) {
	for _, c := range []struct {
		name            string
		period, advance time.Duration
		newer, again    bool
	}{
		{name: "current", advance: 59 * time.Minute},
		{name: "over an hour old", advance: time.Hour, again: true},
		{name: "past nextUpdate", period: time.Minute, advance: time.Minute, again: true},
		{name: "no nextUpdate, just fetched", period: -1, advance: time.Second},
		{name: "no nextUpdate", period: -1, advance: time.Minute, again: true},
		{name: "too early for the grace period", advance: time.Second, newer: true, again: true},
		{name: "fetched for a later time", advance: -time.Second, again: true},
	} {
		w := newWorld(fetch.Options{})
		w.CA.Serves.Period = c.period
		must(w.crls(t.Context()))
		must(w.ocsp(t.Context()))
		w.Clock.Advance(c.advance)
		want := w.now()
		if c.newer {
			want.IssuedAfter = want.Now
		}
		crl, response := must(w.CRLs(t.Context(), w.cert, want))[0], must(w.OCSP(t.Context(), w.cert, w.issuer, want))
		if crl.ThisUpdate.Equal(want.Now) != c.again || response.ProducedAt.Equal(want.Now) != c.again {
			t.Errorf("%s: CRL of %v and response of %v at %v", c.name, crl.ThisUpdate, response.ProducedAt, want.Now)
		}
	}
}

func TestCacheDropsTheLeastRecentlyUsed(t *testing.T) {
	w := newWorld(fetch.Options{CacheSize: 3000}) // two small CRLs
	a, b, c := w.cert, parse(w.TSA.Identity), parse(w.Root.NewCA(testpki.Spec{}).NewSigner(testpki.Spec{}))
	var counts []int32
	for _, cert := range []*pkix.Certificate{a, b, a, c, a, b} {
		must(w.CRLs(t.Context(), cert, w.now()))
		counts = append(counts, w.requests.Load())
	}
	if !slices.Equal(counts, []int32{1, 2, 2, 3, 3, 4}) {
		t.Errorf("requests after each call: %v", counts)
	}
}

func TestConcurrentCallersShareADownloadAndOutliveTheFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(fetch.Options{})
		w.handler = func(rw http.ResponseWriter, r *http.Request) { time.Sleep(time.Second); w.ServeHTTP(rw, r) }
		impatient, cancel := context.WithCancel(t.Context())
		var callers sync.WaitGroup
		callers.Go(func() {
			if _, err := w.crls(impatient); !errors.Is(err, context.Canceled) {
				t.Errorf("the cancelled caller got %v", err)
			}
		})
		synctest.Wait()
		for range 20 {
			callers.Go(func() {
				if crls, err := w.crls(t.Context()); len(crls) != 1 {
					t.Errorf("a waiting caller got %v", err)
				}
			})
		}
		synctest.Wait()
		cancel()
		if callers.Wait(); w.requests.Load() != 2 {
			t.Errorf("%d requests", w.requests.Load())
		}
	})
}

func TestOnlyPassingFaultsAreRetried(t *testing.T) {
	for _, c := range []struct {
		status, failures, requests int32
		want                       string
	}{{503, 2, 3, ""}, {429, 1, 2, ""}, {503, 3, 3, "503 Service Unavailable"}, {404, 1, 1, "404 Not Found"}} {
		synctest.Test(t, func(t *testing.T) {
			w := newWorld(fetch.Options{})
			w.handler = func(rw http.ResponseWriter, r *http.Request) {
				if w.requests.Load() <= c.failures {
					rw.WriteHeader(int(c.status))
				}
				w.ServeHTTP(rw, r)
			}
			_, err := w.crls(t.Context())
			if c.want != "" {
				wantError(t, err, w.CA.CRLURL+`": the server answered `+c.want)
			}
			if (err == nil) != (c.want == "") || w.requests.Load() != c.requests {
				t.Errorf("%+v: %v after %d requests", c, err, w.requests.Load())
			}
		})
	}
}

func TestSilentServerIsLeftAloneForTenTimeouts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(fetch.Options{})
		w.handler = func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }
		for range 3 {
			_, err := w.crls(t.Context())
			wantError(t, err, "no answer in time (30s)")
		}
		time.Sleep(5*time.Minute + time.Second)
		w.handler = w.ServeHTTP
		if _, err := w.crls(t.Context()); err != nil || w.requests.Load() != 2 {
			t.Errorf("%v after %d requests", err, w.requests.Load())
		}
	})
}

func TestMirrorIsTriedOnlyWhenTheFirstAddressWillNotDo(t *testing.T) {
	w := newWorld(fetch.Options{Retries: -1, CacheSize: -1})
	for first, want := range map[string]int32{w.CA.CRLURL + "?a": 1, w.CA.CertURL: 2, w.Root.CRLURL: 2, w.URL() + "/gone": 2, "file:///etc/passwd": 1} {
		w.requests.Store(0)
		crls := must(w.CRLs(t.Context(), naming(w.CA, first, w.CA.CRLURL), w.now()))
		if !crls[len(crls)-1].Issuer.Equal(w.cert.Issuer) || w.requests.Load() != want {
			t.Errorf("%s: %d requests, want %d", first, w.requests.Load(), want)
		}
	}
}

func TestBadAnswersAreRefused(t *testing.T) {
	w := newWorld(fetch.Options{MaxCRLSize: 1000})
	answer := func(body []byte) { w.handler = func(rw http.ResponseWriter, _ *http.Request) { rw.Write(body) } }
	for want, body := range map[string][]byte{
		"over the limit of 1000 bytes": make([]byte, 1001),
		"holds no CRL":                 []byte("<html>Please log in</html>"),
	} {
		answer(body)
		_, err := w.crls(t.Context())
		wantError(t, err, want)
	}
	earlier := must(w.PKI.Client().Post(w.CA.OCSPURL, "", strings.NewReader(string(pkix.NewOCSPRequest(w.cert, w.issuer, []byte("earlier"))))))
	for want, body := range map[string][]byte{
		"replay":                    must(io.ReadAll(earlier.Body)),
		"about another certificate": w.CA.NewSigner(testpki.Spec{}).OCSP(testpki.StatusOptions{}),
		"not an OCSP response":      []byte("<html>"),
	} {
		answer(body)
		_, err := w.ocsp(t.Context())
		wantError(t, err, want)
	}
	w.handler = func(rw http.ResponseWriter, r *http.Request) { http.Redirect(rw, r, r.URL.String(), http.StatusFound) }
	_, err := w.crls(t.Context())
	wantError(t, err, "redirects more than 5 times")
}

func TestResponderMayIgnoreOrRefuseTheNonce(t *testing.T) {
	for _, refuses := range []bool{false, true} {
		w := newWorld(fetch.Options{})
		w.handler = func(rw http.ResponseWriter, r *http.Request) {
			if refuses && w.hasNonce(r) {
				rw.Write([]byte{0x30, 3, 0x0a, 1, 1}) // malformedRequest
				return
			}
			rw.Write(w.Signer.OCSP(testpki.StatusOptions{}))
		}
		if response, err := w.ocsp(t.Context()); response == nil {
			t.Errorf("refuses %v: %v", refuses, err)
		}
	}
}
