package timestamp_test

import (
	"bytes"
	"context"
	"crypto"
	"crypto/tls"
	"errors"
	"io"
	"math/big"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/testpki"
	"github.com/longsig/longsig/timestamp"
)

const first, second = "http://first.test/", "http://second.test/"

var digest = algo.SHA256.Sum([]byte("data"))

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wantError(t *testing.T, err error, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("got the error %v, want one with %q", err, text)
		}
	}
}

// network serves hosts in process, and notes who was asked when.
type network struct {
	pki   *testpki.PKI
	hosts map[string]http.HandlerFunc

	mu    sync.Mutex
	asked []string
	times []time.Time
}

func newNetwork() *network {
	n := &network{pki: testpki.New(testpki.Options{})}
	n.hosts = map[string]http.HandlerFunc{first: n.honest, second: n.honest}
	return n
}

func (n *network) RoundTrip(r *http.Request) (*http.Response, error) {
	n.mu.Lock()
	n.asked, n.times = append(n.asked, r.URL.Host), append(n.times, time.Now())
	n.mu.Unlock()
	serve, w := n.hosts["http://"+r.URL.Host+"/"], httptest.NewRecorder()
	if serve == nil {
		return nil, errors.New("connection refused")
	}
	serve(w, r)
	return w.Result(), r.Context().Err()
}

func (n *network) answer(request []byte) []byte {
	resp := must(n.pki.Client().Post(n.pki.TSA.URL, rfc3161.QueryType, bytes.NewReader(request)))
	return must(io.ReadAll(resp.Body))
}

func (n *network) honest(w http.ResponseWriter, r *http.Request) {
	w.Write(n.answer(must(io.ReadAll(r.Body))))
}

func (n *network) client(o timestamp.Options) *timestamp.Client {
	if o.HTTPClient = (&http.Client{Transport: n}); o.URLs == nil {
		o.URLs = []string{first}
	}
	return must(timestamp.NewClient(o))
}

func stamp(c *timestamp.Client) error {
	_, err := c.Stamp(context.Background(), crypto.SHA256, digest)
	return err
}

func replying(status int, body string, header ...string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		for pair := range slices.Chunk(header, 2) {
			w.Header().Set(pair[0], pair[1])
		}
		w.WriteHeader(status)
		io.WriteString(w, body)
	}
}

func refusing(f rfc3161.Failure, text string) http.HandlerFunc {
	return replying(http.StatusOK, string((&rfc3161.Response{Status: rfc3161.Reject(f, "%s", text)}).Encode()))
}

func TestTokenIsDescribedAndItsSizeRemembered(t *testing.T) {
	n := newNetwork()
	n.pki.TSA.Serves.Accuracy = 1500 * time.Millisecond
	c := n.client(timestamp.Options{URLs: []string{"http://user:secret@first.test/"}, Policy: "2.999.7"})
	token := must(c.Stamp(t.Context(), crypto.SHA256, digest))
	if !token.Time.Equal(n.pki.Clock.Now()) || token.Accuracy != 1500*time.Millisecond || token.Policy != "2.999.7" || strings.Contains(token.URL, "secret") {
		t.Errorf("got %+v", token)
	}
	if size := must(c.TokenSize(t.Context())); size != len(token.Raw) || len(n.asked) != 1 {
		t.Errorf("a size of %d for %d bytes, after %d requests", size, len(token.Raw), len(n.asked))
	}
	if size := must(n.client(timestamp.Options{}).TokenSize(t.Context())); size < len(n.pki.TSA.Certificate.Raw) {
		t.Errorf("a first size of %d", size)
	}
}

func TestTokenThatDoesNotAnswerTheRequestIsRefused(t *testing.T) {
	n := newNetwork()
	altered := func(edit func(*rfc3161.Request)) func(*rfc3161.Request) []byte {
		return func(q *rfc3161.Request) []byte {
			edit(q)
			return n.answer(q.Encode())
		}
	}
	for want, answer := range map[string]func(*rfc3161.Request) []byte{
		"request's nonce": altered(func(q *rfc3161.Request) { q.Nonce.Add(q.Nonce, big.NewInt(1)) }),
		"may be a replay": altered(func(q *rfc3161.Request) { q.Nonce = nil }),
		"token's imprint": altered(func(q *rfc3161.Request) {
			q.Imprint = rfc3161.MessageImprint{Hash: algo.SHA256, Digest: algo.SHA256.Sum()}
		}),
		"imprint is not":    altered(func(q *rfc3161.Request) { q.Imprint = rfc3161.MessageImprint{Hash: algo.SHA3_256, Digest: digest} }),
		"policy 2.999.8":    altered(func(q *rfc3161.Request) { q.Policy = "2.999.8" }),
		"lacks the author":  altered(func(q *rfc3161.Request) { q.CertReq = false }),
		"holds no token":    func(*rfc3161.Request) []byte { return new(rfc3161.Response).Encode() },
		"not a time-stamp":  func(*rfc3161.Request) []byte { return []byte("<html>") },
		"cannot be read":    func(q *rfc3161.Request) []byte { return (&rfc3161.Response{Token: q.Encode()}).Encode() },
		"over the limit of": func(*rfc3161.Request) []byte { return make([]byte, 2<<20) },
		"does not verify": func(q *rfc3161.Request) []byte {
			b := n.answer(q.Encode())
			b[len(b)-1] ^= 1
			return b
		},
		"uses the archival mechanism": func(q *rfc3161.Request) []byte {
			info := q.Info()
			info.Serial, info.Time = big.NewInt(1), time.Now()
			return (&rfc3161.Response{Token: rfc3161.NewArchivalToken(info.Encode())}).Encode()
		},
	} {
		n.hosts[first] = func(w http.ResponseWriter, r *http.Request) {
			w.Write(answer(must(rfc3161.ParseRequest(must(io.ReadAll(r.Body))))))
		}
		err := stamp(n.client(timestamp.Options{Policy: "2.999.7"}))
		if wantError(t, err, want); limit.Is(err) != (want == "over the limit of") {
			t.Errorf("%v is taken for the wrong kind of error", err)
		}
	}
}

func TestAuthorityThatDropsFurtherDigestsIsNoticed(t *testing.T) {
	_, err := newNetwork().client(timestamp.Options{}).Stamp(t.Context(), crypto.SHA256, digest, timestamp.Digest{Hash: crypto.SHA3_256, Value: digest})
	wantError(t, err, "ExtHash")
}

func TestConfirmationMustRepeatTheRequest(t *testing.T) {
	n := newNetwork()
	token, other := n.pki.TSA.Stamp(crypto.SHA256, digest, testpki.TokenOptions{}), n.pki.TSA.Stamp(crypto.SHA256, digest, testpki.TokenOptions{})
	_, err := n.client(timestamp.Options{}).Confirm(t.Context(), token)
	wantError(t, err, "only an authority that follows JIS X 5063-1")
	for want, edit := range map[string]func(*rfc3161.VerifyResponse){
		"may be a replay": func(p *rfc3161.VerifyResponse) { p.Request.ID = []byte("old") },
		"does not repeat": func(p *rfc3161.VerifyResponse) { p.Request.Token = other },
		"grantedWithMods": func(p *rfc3161.VerifyResponse) { p.Status.Code = rfc3161.GrantedWithMods },
	} {
		n.hosts[first] = func(w http.ResponseWriter, r *http.Request) {
			p := rfc3161.VerifyResponse{Request: must(rfc3161.ParseVerifyRequest(must(io.ReadAll(r.Body))))}
			edit(&p)
			w.Write(p.Encode())
		}
		_, err := n.client(timestamp.Options{}).Confirm(t.Context(), token)
		wantError(t, err, want)
	}
}

func TestEachFailureIsExplainedAndRetriedOnlyIfItMayPass(t *testing.T) {
	for _, c := range []struct {
		serve http.HandlerFunc
		want  string
		tries int
	}{
		{refusing(rfc3161.UnacceptedPolicy, "use 1.2.3\x1b"), `unacceptedPolicy: "use 1.2.3\x1b"`, 1},
		{refusing(rfc3161.TimeNotAvailable, "no fix"), "timeNotAvailable", 3},
		{replying(401, "contract ended", "Content-Type", "text/plain"), `"contract ended"; check the credentials`, 1},
		{replying(404, "<html>", "Content-Type", "text/html"), "HTTP 404 Not Found", 1},
		{replying(400, string((&rfc3161.Response{Status: rfc3161.Reject(rfc3161.BadAlg, "weak")}).Encode())), "badAlg weak", 1},
		{replying(307, "", "Location", second), "points to", 1},
		{replying(502, ""), "HTTP 502", 3},
		{replying(429, "", "Retry-After", "3600"), "pause of 1h0m0s", 1},
		{replying(429, "", "Retry-After", "25"), "pause of 25s", 3},
		{func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }, "no answer within 30s", 3},
		{nil, "connection refused", 3},
	} {
		synctest.Test(t, func(t *testing.T) {
			n := newNetwork()
			n.hosts[first] = c.serve
			if wantError(t, stamp(n.client(timestamp.Options{})), c.want, first); len(n.asked) != c.tries {
				t.Errorf("%s: %d requests, want %d", c.want, len(n.asked), c.tries)
			}
		})
	}
}

func TestEveryAuthoritysReasonIsKept(t *testing.T) {
	n := newNetwork()
	n.hosts[first], n.hosts[second] = refusing(rfc3161.BadAlg, "too weak"), replying(403, "")
	err := stamp(n.client(timestamp.Options{URLs: []string{first, second}}))
	wantError(t, err, "too weak", "403")
	if r, ok := errors.AsType[*timestamp.Refusal](err); !ok || *r != (timestamp.Refusal{Reason: "badAlg", Text: "too weak"}) {
		t.Errorf("got %#v", r)
	}
}

func TestFailedAuthorityIsAskedLastForAWhile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNetwork()
		n.hosts[first] = nil
		c := n.client(timestamp.Options{URLs: []string{first, second}})
		err := errors.Join(stamp(c), stamp(c))
		n.hosts[first] = n.honest
		time.Sleep(time.Minute)
		if err = errors.Join(err, stamp(c)); err != nil || strings.Join(n.asked, " ") != "first.test second.test second.test first.test" {
			t.Errorf("asked %v: %v", n.asked, err)
		}
	})
}

func TestRetryAfterBindsEveryCall(t *testing.T) {
	for _, header := range [][]string{{"Retry-After", "7"}, {"Retry-After", "Tue, 01 Apr 2031 00:00:07 GMT", "Date", "Tue, 01 Apr 2031 00:00:00 GMT"}} {
		synctest.Test(t, func(t *testing.T) {
			n, start := newNetwork(), time.Now()
			n.hosts[first] = func(w http.ResponseWriter, r *http.Request) {
				if time.Since(start) == 0 {
					replying(503, "", header...)(w, r)
				} else {
					n.honest(w, r)
				}
			}
			c, done := n.client(timestamp.Options{}), make(chan error)
			go func() { done <- stamp(c) }()
			time.Sleep(time.Second)
			if err := errors.Join(stamp(c), <-done); err != nil || len(n.times) != 3 || n.times[1].Sub(start) != 7*time.Second {
				t.Errorf("asked at %v: %v", n.times, err)
			}
		})
	}
}

func TestRequestsArePaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := newNetwork()
		c := n.client(timestamp.Options{Rate: 4})
		var wg sync.WaitGroup
		for range 5 {
			wg.Go(func() { stamp(c) })
		}
		wg.Wait()
		for i, at := range n.times {
			if since := at.Sub(n.times[0]); since != time.Duration(i)*250*time.Millisecond || len(n.times) != 5 {
				t.Errorf("request %d of %d came after %v", i, len(n.times), since)
			}
		}
	})
}

func TestContextEndsAWait(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n, start := newNetwork(), time.Now()
		n.hosts[first] = replying(429, "", "Retry-After", "50")
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if _, err := n.client(timestamp.Options{}).Stamp(ctx, crypto.SHA256, digest); !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != time.Second {
			t.Errorf("after %v: %v", time.Since(start), err)
		}
	})
}

func TestCredentialsGoOnlyToTheirOwnAuthority(t *testing.T) {
	for want, account := range map[string]timestamp.Account{"Bearer t0k": {BearerToken: "t0k"}, "Basic dTpw": {Username: "u", Password: "p"}} {
		n := newNetwork()
		var seen []string
		n.hosts[first] = func(w http.ResponseWriter, r *http.Request) { seen = append(seen, r.Header.Get("Authorization")) }
		n.hosts[second] = n.hosts[first]
		stamp(n.client(timestamp.Options{URLs: []string{first, second}, Accounts: map[string]timestamp.Account{first: account}}))
		if !slices.Equal(seen, []string{want, ""}) {
			t.Errorf("got %q", seen)
		}
	}
}

func TestMistakesAreCaughtBeforeAnyRequest(t *testing.T) {
	urls := []string{first}
	for want, o := range map[string]timestamp.Options{
		"no time-stamp authority":  {},
		"must start with http":     {URLs: []string{"tsa.example"}},
		"malformed":                {URLs: []string{"http://u:secret@[::1"}},
		"not an object identifier": {URLs: urls, Policy: "default"},
		"no mechanism 9":           {URLs: urls, Mechanism: 9},
		"negative":                 {URLs: urls, Rate: -1},
		"both TLS and":             {URLs: urls, TLS: new(tls.Config), HTTPClient: new(http.Client)},
		"not among the URLs":       {URLs: urls, Accounts: map[string]timestamp.Account{second: {}}},
		"give one of them":         {URLs: urls, Accounts: map[string]timestamp.Account{first: {Username: "u", BearerToken: "secret"}}},
	} {
		_, err := timestamp.NewClient(o)
		if wantError(t, err, want); err != nil && strings.Contains(err.Error(), "secret") {
			t.Errorf("%v shows a secret", err)
		}
	}
	c := newNetwork().client(timestamp.Options{})
	_, err := c.Stamp(t.Context(), crypto.SHA256, []byte("data"))
	wantError(t, err, "pass the digest")
	_, err = c.Stamp(t.Context(), crypto.MD4, digest)
	wantError(t, err, "cannot be used")
}

func TestOpenSSLAnswersOurRequests(t *testing.T) {
	n, dir := newNetwork(), t.TempDir()
	testenv.Run(t, dir, "openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=TSA",
		"-addext", "extendedKeyUsage=critical,timeStamping", "-keyout", "key.pem", "-out", "cert.pem")
	write := func(name string, b []byte) { must(0, os.WriteFile(filepath.Join(dir, name), b, 0o600)) }
	write("tsa.cnf", []byte("[tsa]\ndefault_tsa=t\n[t]\nserial=serial\nsigner_cert=cert.pem\nsigner_key=key.pem\nsigner_digest=sha256\n"+
		"default_policy=2.999.1\nother_policies=2.999.2\ndigests=sha256\naccuracy=secs:1,microsecs:5\n"))
	n.hosts[first] = func(w http.ResponseWriter, r *http.Request) {
		write("query", must(io.ReadAll(r.Body)))
		testenv.Run(t, dir, "openssl", "ts", "-reply", "-config", "tsa.cnf", "-queryfile", "query", "-out", "reply")
		w.Write(must(os.ReadFile(filepath.Join(dir, "reply"))))
	}
	token := must(n.client(timestamp.Options{Policy: "2.999.2"}).Stamp(t.Context(), crypto.SHA256, digest))
	if token.Accuracy != time.Second+5*time.Microsecond {
		t.Errorf("got %+v", token)
	}
	wantError(t, stamp(n.client(timestamp.Options{Policy: "2.999.3"})), "unacceptedPolicy", "policy is not supported")
}
