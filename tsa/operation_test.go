package tsa_test

import (
	"bytes"
	"crypto/x509"
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/testpki"
	"github.com/longsig/longsig/tsa"
)

func health(h http.Handler) int { return call(h, http.MethodGet, "/healthz", nil).Code }

func signedBy(token *rfc3161.Token, by *testpki.TSA) bool {
	return token.Signer.Serial.Cmp(by.Certificate.SerialNumber) == 0
}

func TestUnfitSettingsAreRefusedAtTheStart(t *testing.T) {
	p, _ := setup(t)
	certified := func(edit func(*x509.Certificate)) func(*tsa.Options) {
		return func(o *tsa.Options) { o.Keys = keysOf(p.Root.NewTSA(testpki.Spec{Edit: edit}).Identity) }
	}
	for want, edit := range map[string]func(*tsa.Options){
		"no state folder":          func(o *tsa.Options) { o.StateDir = "" },
		"no policy":                func(o *tsa.Options) { o.Policies = nil },
		"not an object identifier": func(o *tsa.Options) { o.Policies = []string{"default"} },
		"accuracy":                 func(o *tsa.Options) { o.Accuracy = -1 },
		"no key":                   func(o *tsa.Options) { o.Keys = nil },
		"empty or also another's":  func(o *tsa.Options) { o.Clients = map[string]string{"a": ""} },
		"timeStamping alone":       func(o *tsa.Options) { o.Keys = keysOf(p.Signer) },
		"makes no valid tokens":    func(o *tsa.Options) { o.Keys[0].Signer = p.Signer.Key },
		"forbids signing":          certified(func(c *x509.Certificate) { c.KeyUsage = x509.KeyUsageKeyAgreement }),
		"no certificate is valid":  certified(func(c *x509.Certificate) { c.NotAfter = c.NotBefore.Add(time.Hour) }),
	} {
		_, o := setup(t)
		edit(&o)
		_, err := tsa.Open(t.Context(), o)
		wantError(t, err, want)
	}
}

func TestSuccessorKeyTakesOverWhenItsCertificateStarts(t *testing.T) {
	p, o := setup(t)
	start := p.Clock.Now().AddDate(1, 0, 0)
	next := p.Root.NewTSA(testpki.Spec{NotBefore: start, NotAfter: start.AddDate(20, 0, 0), Key: testpki.NewKey(testpki.MLDSA44)})
	o.Keys = keysOf(p.TSA.Identity, next.Identity)
	a := open(t, o)
	before := stamp(t, a, request())
	p.Clock.Set(start)
	if after := stamp(t, a, request()); !signedBy(before, p.TSA) || !signedBy(after, next) {
		t.Error("the wrong key signed")
	}
	if expiry := metric(t, a, "longsig_tsa_certificate_expiry_timestamp_seconds"); int64(expiry) != next.Certificate.NotAfter.Unix() {
		t.Errorf("the expiry is given as %v", expiry)
	}
	p.Clock.AdvanceDate(21, 0, 0)
	if wantRejection(t, ask(t, a, request().Encode()), rfc3161.SystemFailure); health(a) != http.StatusServiceUnavailable {
		t.Error("healthy without a valid certificate")
	}
	if n := must(tsa.CheckLog(t.Context(), o.StateDir, tsa.CheckOptions{})).Tokens; n != 2 {
		t.Errorf("%d tokens in the log", n)
	}
}

func TestKeysAreReplacedInServiceUnlessTheNewOnesAreUnfit(t *testing.T) {
	p, o := setup(t)
	a, next := open(t, o), p.Root.NewTSA(testpki.Spec{})
	wantError(t, a.SetKeys(keysOf(p.Signer)...), "not a time-stamp authority's")
	before := stamp(t, a, request())
	if err := a.SetKeys(keysOf(next.Identity)...); err != nil || !signedBy(before, p.TSA) || !signedBy(stamp(t, a, request()), next) {
		t.Errorf("the wrong key signed: %v", err)
	}
	must(tsa.CheckLog(t.Context(), o.StateDir, tsa.CheckOptions{}))
}

func TestFailingKeyIsTheOperatorsNewsAndStallsNothing(t *testing.T) {
	_, o := setup(t)
	var logged bytes.Buffer
	o.Logger = slog.New(slog.NewTextHandler(&logged, nil))
	signer := hook(o)
	a := open(t, o)
	signer.hook = func() error { return errors.New("device unplugged") }
	resp := ask(t, a, request().Encode())
	if wantRejection(t, resp, rfc3161.SystemFailure); strings.Contains(resp.Status.Text, "unplugged") || !strings.Contains(logged.String(), "unplugged") {
		t.Errorf("told the client %q, and the operator %q", resp.Status.Text, &logged)
	}
	if health(a) != http.StatusServiceUnavailable {
		t.Error("healthy while the key fails")
	}
	signer.hook = func() error { panic("driver") }
	func() {
		defer func() { recover() }()
		ask(t, a, request().Encode())
	}()
	if signer.hook = nil; health(a) != http.StatusOK {
		t.Error("not healthy again with the key back, though no client has come")
	}
	stamp(t, a, request())
	if n := must(tsa.CheckLog(t.Context(), o.StateDir, tsa.CheckOptions{})).Tokens; n != 1 {
		t.Errorf("%d tokens in the log", n)
	}
}

func TestCloseFinishesRequestsUnderWay(t *testing.T) {
	_, o := setup(t)
	signer := hook(o)
	a, closed := open(t, o), make(chan error, 1)
	signer.hook = func() error {
		go func() { closed <- a.Close() }()
		time.Sleep(20 * time.Millisecond)
		if len(closed) > 0 {
			t.Error("closed during a request")
		}
		return nil
	}
	stamp(t, a, request())
	if err := <-closed; err != nil || call(a, http.MethodPost, "/", request().Encode()).Code != http.StatusServiceUnavailable || health(a) == http.StatusOK {
		t.Errorf("still serving: %v", err)
	}
}

func header(value string) func(*http.Request) {
	return func(r *http.Request) { r.Header.Set("Authorization", value) }
}

func basic(user, password string) func(*http.Request) {
	return func(r *http.Request) { r.SetBasicAuth(user, password) }
}

func TestOnlyKnownClientsAreServed(t *testing.T) {
	_, o := setup(t)
	o.Clients = map[string]string{"ward": "w-secret", "lab": "l-secret"}
	a := open(t, o)
	for i, c := range []struct {
		edit func(*http.Request)
		want int
	}{
		{header("Bearer w-secret"), 200}, {header("bearer l-secret"), 200}, {basic("ward", "w-secret"), 200},
		{header(""), 401}, {header("Bearer "), 401}, {header("Bearer ward"), 401}, {header("w-secret"), 401}, {basic("lab", "w-secret"), 401},
	} {
		if token, metrics := call(a, http.MethodPost, "/", request().Encode(), c.edit), call(a, http.MethodGet, "/metrics", nil, c.edit); token.Code != c.want || metrics.Code != c.want {
			t.Errorf("case %d: got %d and %d, want %d", i, token.Code, metrics.Code, c.want)
		}
	}
	if health(a) != http.StatusOK {
		t.Error("the health check needs credentials")
	}
}

func TestRateIsLimitedForEachClient(t *testing.T) {
	p, o := setup(t)
	o.Rate, o.Burst = 0.5, 2
	a := open(t, o)
	for i, c := range []struct {
		after      time.Duration
		from       string
		retryAfter string
	}{
		{0, "192.0.2.1:1", ""}, {0, "192.0.2.1:2", ""}, {0, "192.0.2.1:3", "2"}, {0, "192.0.2.2:1", ""},
		{1500 * time.Millisecond, "192.0.2.1:1", "1"}, {500 * time.Millisecond, "192.0.2.1:1", ""}, {0, "192.0.2.1:1", "2"},
		{time.Hour, "[2001:db8::1]:1", ""}, {0, "[2001:db8::2]:1", ""}, {0, "[2001:db8::3]:1", "2"},
	} {
		p.Clock.Advance(c.after)
		w := call(a, http.MethodPost, "/", request().Encode(), func(r *http.Request) { r.RemoteAddr = c.from })
		if got := w.Header().Get("Retry-After"); got != c.retryAfter || (w.Code == http.StatusTooManyRequests) != (got != "") {
			t.Errorf("request %d: HTTP %d, Retry-After %q", i, w.Code, got)
		}
	}
	if metric(t, a, `longsig_tsa_rejections_total{reason="rateLimit"}`) != 4 || metric(t, a, `longsig_tsa_request_duration_seconds_bucket{le="+Inf"}`) != 6 {
		t.Error("the requests are miscounted")
	}
}
