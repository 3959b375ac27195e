package fetch_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/internal/trust/fetch"
	"github.com/longsig/longsig/testpki"
)

// hasNonce looks at a request by either method, and leaves it as it was.
func (w *world) hasNonce(r *http.Request) bool {
	request := must(io.ReadAll(r.Body))
	r.Body = io.NopCloser(bytes.NewReader(request))
	if r.Method == http.MethodGet {
		request = must(base64.StdEncoding.DecodeString(strings.TrimPrefix(r.URL.Path, path.Clean(strings.TrimPrefix(w.CA.OCSPURL, w.URL()))+"/")))
	}
	return len(request) > len(pkix.NewOCSPRequest(w.cert, w.issuer, nil))
}

func TestRespondersAsTheyBehave(t *testing.T) {
	tryLater := []byte{0x30, 3, 0x0a, 1, 3}
	// quirk reports whether it has dealt with the request.
	type quirk func(w *world, rw http.ResponseWriter, r *http.Request) bool
	refusing := func(status int, when func(*world, *http.Request) bool) quirk {
		return func(w *world, rw http.ResponseWriter, r *http.Request) bool {
			if when(w, r) {
				rw.WriteHeader(status)
			}
			return when(w, r)
		}
	}
	by := func(method string) func(*world, *http.Request) bool {
		return func(_ *world, r *http.Request) bool { return r.Method == method }
	}
	for name, c := range map[string]struct {
		quirk
		methods string
		takes   time.Duration
	}{
		"takes only GET":  {refusing(http.StatusMethodNotAllowed, by("POST")), "GET", 0},
		"takes only POST": {refusing(http.StatusInternalServerError, by("GET")), "GET POST", 0},
		"400 for a nonce": {refusing(http.StatusBadRequest, (*world).hasNonce), "GET POST GET", 0},
		"hangs on GET": {func(_ *world, _ http.ResponseWriter, r *http.Request) bool {
			if r.Method == "GET" {
				<-r.Context().Done()
			}
			return r.Method == "GET"
		}, "GET POST", 10 * time.Second},
		"has moved, and drops the path": {func(w *world, rw http.ResponseWriter, r *http.Request) bool {
			if r.URL.RawQuery == "" {
				http.Redirect(rw, r, w.CA.OCSPURL+"?moved", http.StatusMovedPermanently)
			}
			return r.URL.RawQuery == ""
		}, "GET GET POST POST", 0},
		"tryLater": {func(w *world, rw http.ResponseWriter, _ *http.Request) bool {
			if w.requests.Load() == 1 {
				rw.Header().Set("Retry-After", "7")
				rw.Write(tryLater)
			}
			return w.requests.Load() == 1
		}, "GET GET", 7 * time.Second},
	} {
		synctest.Test(t, func(t *testing.T) {
			w, start := newWorld(fetch.Options{}), time.Now()
			var methods []string
			w.handler = func(rw http.ResponseWriter, r *http.Request) {
				methods = append(methods, r.Method)
				if !c.quirk(w, rw, r) {
					w.ServeHTTP(rw, r)
				}
			}
			_, err := w.ocsp(t.Context())
			if err != nil || strings.Join(methods, " ") != c.methods || time.Since(start) != c.takes {
				t.Errorf("%s: %v in %v: %v", name, methods, time.Since(start), err)
			}
		})
	}
}

func TestALongRetryAfterKeepsTheHostFromBeingAsked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(fetch.Options{})
		w.handler = func(rw http.ResponseWriter, _ *http.Request) {
			rw.Header().Set("Retry-After", "120")
			rw.WriteHeader(http.StatusTooManyRequests)
		}
		for range 3 {
			_, err := w.crls(t.Context())
			wantError(t, err, "a pause of 2m0s")
			time.Sleep(41 * time.Second)
		}
		w.handler = w.ServeHTTP
		if _, err := w.crls(t.Context()); err != nil || w.requests.Load() != 2 {
			t.Errorf("%v after %d requests", err, w.requests.Load())
		}
	})
}

func TestASilentResponderIsWaitedForOnceForAllSigners(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w, start := newWorld(fetch.Options{}), time.Now()
		w.handler = func(rw http.ResponseWriter, r *http.Request) {
			if strings.HasPrefix(r.URL.String(), w.CA.OCSPURL) {
				<-r.Context().Done()
			}
			w.ServeHTTP(rw, r)
		}
		ask := func() {
			_, err := w.OCSP(t.Context(), parse(w.CA.NewSigner(testpki.Spec{})), w.issuer, w.now())
			wantError(t, err, "no answer in time")
		}
		var callers sync.WaitGroup
		callers.Go(ask)
		time.Sleep(25 * time.Second)
		callers.Go(ask) // it is waiting when the first gives up
		callers.Wait()
		ask()
		if _, err := w.crls(t.Context()); err != nil || time.Since(start) != 40*time.Second {
			t.Errorf("after %v, the CRL on the same host gives %v", time.Since(start), err)
		}
	})
}

func TestOneAddressThatHangsDoesNotSilenceAHostThatAnswers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(fetch.Options{CacheSize: -1})
		w.handler = func(rw http.ResponseWriter, r *http.Request) {
			if r.URL.RawQuery == "hang" {
				<-r.Context().Done()
			}
			w.ServeHTTP(rw, r)
		}
		go w.CRLs(t.Context(), naming(w.CA, w.CA.CRLURL+"?hang"), w.now())
		for range 3 {
			time.Sleep(20 * time.Second)
			must(w.crls(t.Context()))
		}
	})
}

func TestAProxyThatServesAnExpiredCRLIsAskedPast(t *testing.T) {
	w := newWorld(fetch.Options{})
	stale := w.CA.CRL(testpki.StatusOptions{Period: time.Hour})
	w.handler = func(rw http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Cache-Control") != "no-cache" {
			rw.Write(stale)
			return
		}
		w.ServeHTTP(rw, r)
	}
	var got []string
	for range 2 {
		got = append(got, fmt.Sprint(bytes.Equal(must(w.crls(t.Context()))[0].Raw, stale), w.requests.Load()))
		w.Clock.Advance(2 * time.Hour)
	}
	if !slices.Equal(got, []string{"true 1", "false 3"}) {
		t.Errorf("the stale CRL, and the requests so far: %q", got)
	}
}

func TestAskingForAFutureTimeLeavesNothingThatLooksNewThen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(fetch.Options{})
		then := w.Clock.Now().Add(30 * time.Minute)
		want := certpath.Freshness{Now: then, AskedAfter: then.Add(-time.Minute)}
		must(w.CRLs(t.Context(), w.cert, want))
		time.Sleep(30 * time.Minute)
		must(w.CRLs(t.Context(), w.cert, want))
		if w.requests.Load() != 2 {
			t.Errorf("%d requests", w.requests.Load())
		}
	})
}

func TestTheSignerOfACRLIsFetchedFromTheCRLsOwnAddress(t *testing.T) {
	w := newWorld(fetch.Options{})
	signer := parse(w.Root.NewCA(testpki.Spec{}).Identity)
	w.handler = func(rw http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/crl-signer" {
			rw.Write(signer.Raw)
		}
	}
	crl := &pkix.CRL{Issuer: signer.Subject, AuthorityKeyID: signer.SubjectKeyID, IssuerURLs: []string{w.URL() + "/crl-signer"}}
	if got, err := w.CRLSigners(t.Context(), crl, w.cert); len(got) != 1 || !bytes.Equal(got[0].Raw, signer.Raw) || w.requests.Load() != 1 {
		t.Errorf("%v after %d requests: %v", got, w.requests.Load(), err)
	}
}
