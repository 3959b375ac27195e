package server

import (
	"crypto/tls"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/longsig/longsig/report"
)

func secretFor(scope Scope) string { return strings.Repeat("s", minSecret) + string(scope) }

// withTokens gives each scope a token of its own.
func withTokens(_ *world, o *Options) {
	for _, scope := range scopes {
		o.Tokens = append(o.Tokens, Token{"client-" + string(scope), secretFor(scope), []Scope{scope}})
	}
}

// manager stands for a token with every scope.
const manager Scope = "manager"

func withManager(_ *world, o *Options) {
	o.Tokens = append(o.Tokens, Token{"records", secretFor(manager), scopes})
}

func (w *world) use(scope Scope) { w.header.Set("Authorization", "Bearer "+secretFor(scope)) }

func TestOnlyTheWholeSecretIsAToken(t *testing.T) {
	w := newWorld(t, withTokens)
	secret := secretFor(scopeMetrics)
	for _, header := range []string{"", "Bearer", "Bearer ", "Bearer " + secret[1:], "Bearer " + secret + "x", "Basic " + secret, secret} {
		w.header.Set("Authorization", header)
		if a := w.get("/metrics"); a.StatusCode != 401 || a.Header.Get("WWW-Authenticate") == "" {
			t.Errorf("%q gives %d", header, a.StatusCode)
		}
	}
	w.header.Set("Authorization", "bearer "+secret)
	w.get("/metrics").is(200)
}

func TestWithdrawingEveryTokenDoesNotOpenTheService(t *testing.T) {
	w := newWorld(t, withTokens)
	w.use(scopeMetrics)
	w.server.SetTokens(nil)
	w.get("/metrics").is(401)
}

func TestParseTokens(t *testing.T) {
	secret := secretFor("a")
	tokens, err := ParseTokens([]byte("\ufeff# clients\r\n\r\nward: " + secret + " :verify, archive-read\r\n"))
	if err != nil || len(tokens) != 1 || tokens[0].Name != "ward" || tokens[0].Secret != secret || len(tokens[0].Scopes) != 2 {
		t.Errorf("got %v, %v", tokens, err)
	}
	for file, want := range map[string]string{
		"# nobody":                "names no client",
		"ward:" + secret:          "line 1: write NAME",
		"ward:short:verify":       "at least 32",
		"ward:" + secret + ":":    "scope is unknown",
		"ward:" + secret + ":all": "scope is unknown",
		"a:" + secret + ":verify\nb:" + secret + ":sign":  "line 2: an earlier line",
		"a:" + secret + ":verify\na:" + secret + "2:sign": "line 2: an earlier line",
	} {
		if _, err := ParseTokens([]byte(file)); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), secret) {
			t.Errorf("%q gives %v", file, err)
		}
	}
}

func TestAnAddressThatOthersReachNeedsTokensAndTLS(t *testing.T) {
	tokens := []Token{{"ward", secretFor("a"), scopes}}
	for _, address := range []string{":0", "0.0.0.0:0", "[::]:0"} {
		for want, opts := range map[string]Options{"--tokens": {TLS: &tls.Config{}, PlainHTTP: true}, "--tls-key": {Tokens: tokens}} {
			if l, err := must(New(opts)).Listen(address); err == nil {
				l.Close()
				t.Errorf("it listened on %s without %s", address, want)
			} else if !strings.Contains(operator.Explain(err), want) {
				t.Error(err)
			}
		}
	}
	must(must(New(Options{})).Listen("127.0.0.1:0")).Close()
}

func TestWithoutTokensOnlyThisMachineIsServed(t *testing.T) {
	for remote, want := range map[string]int{"127.0.0.1:5": 200, "[::1]:5": 200, "192.0.2.1:5": 403, "": 403} {
		r, recorded := httptest.NewRequest(http.MethodGet, "http://localhost/metrics", nil), httptest.NewRecorder()
		r.RemoteAddr = remote
		if must(New(Options{})).ServeHTTP(recorded, r); recorded.Code != want {
			t.Errorf("%q gets %d", remote, recorded.Code)
		}
	}
}

func TestOnlyKnownHostNamesAreAnswered(t *testing.T) {
	w := newWorld(t, func(_ *world, o *Options) { o.Hosts = []string{"verify.example"} })
	for host, want := range map[string]int{
		"localhost:8080": 200, "127.0.0.1": 200, "[::1]:80": 200, "Verify.Example:443": 200, "verify.example.": 200,
		"other.example": 421, "localhost.other.example": 421, "127.0.0.1.other.example": 421, "x.verify.example": 421,
	} {
		r := w.request(http.MethodGet, "/")
		if r.Host = host; w.do(r).StatusCode != want {
			t.Errorf("%s does not get %d", host, want)
		}
	}
}

func TestOtherSitesCannotCallThroughABrowser(t *testing.T) {
	w := newWorld(t, withArchive)
	signed := file("a.xml", w.samples()[report.TotalPassed])
	for _, header := range [][2]string{{"Origin", "http://other.example"}, {"Origin", "null"}, {"Origin", "http://127.0.0.1:1"}, {"Sec-Fetch-Site", "cross-site"}, {"Sec-Fetch-Site", "same-site"}} {
		w.header = http.Header{header[0]: {header[1]}}
		w.post("/v1/verify", signed).fails(otherOrigin, "")
		w.get("/v1/archive").fails(otherOrigin, "")
		if page := w.get("/").is(200); !strings.Contains(page.Header.Get("Content-Security-Policy"), "frame-ancestors 'none'") {
			t.Error("a link to the page works, but it must not be framed")
		}
	}
	w.header = http.Header{"Origin": {w.url}}
	w.post("/v1/verify", signed).is(200)
}
