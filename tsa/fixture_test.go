package tsa_test

import (
	"bytes"
	"crypto"
	"io"
	"math/big"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/testpki"
	"github.com/longsig/longsig/timestamp"
	"github.com/longsig/longsig/tsa"
)

const policy, otherPolicy = "2.999.1", "2.999.2"

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func keysOf(ids ...*testpki.Identity) (list []*keys.Key) {
	for _, id := range ids {
		list = append(list, &keys.Key{Signer: id.Key, Chain: id.Chain()})
	}
	return list
}

// setup returns a PKI whose clock stands still, and options for its authority.
func setup(t testing.TB) (*testpki.PKI, tsa.Options) {
	p := testpki.New(testpki.Options{})
	return p, tsa.Options{StateDir: t.TempDir(), Keys: keysOf(p.TSA.Identity), Policies: []string{policy, otherPolicy}, Now: p.Clock.Now}
}

func open(t testing.TB, o tsa.Options) *tsa.Authority {
	t.Helper()
	a, err := tsa.Open(t.Context(), o)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { a.Close() })
	return a
}

func request() *rfc3161.Request {
	return &rfc3161.Request{Imprint: imprint(algo.SHA256), Nonce: big.NewInt(77), CertReq: true}
}

func imprint(h algo.Hash) rfc3161.MessageImprint {
	return rfc3161.MessageImprint{Hash: h, Digest: h.Sum([]byte("data"))}
}

func call(h http.Handler, method, path string, body []byte, edits ...func(*http.Request)) *httptest.ResponseRecorder {
	r, w := httptest.NewRequest(method, path, bytes.NewReader(body)), httptest.NewRecorder()
	r.Header.Set("Content-Type", rfc3161.QueryType)
	for _, edit := range edits {
		edit(r)
	}
	h.ServeHTTP(w, r)
	return w
}

func ask(t testing.TB, h http.Handler, body []byte) *rfc3161.Response {
	t.Helper()
	w := call(h, http.MethodPost, "/", body)
	resp, err := rfc3161.ParseResponse(w.Body.Bytes())
	if err != nil || w.Code != http.StatusOK || w.Header().Get("Content-Type") != rfc3161.ReplyType {
		t.Fatalf("HTTP %d, %q: %v", w.Code, w.Body, err)
	}
	return resp
}

func stamp(t testing.TB, h http.Handler, req *rfc3161.Request) *rfc3161.Token {
	t.Helper()
	resp := ask(t, h, req.Encode())
	if !resp.Status.Granted() {
		t.Fatal(resp.Status)
	}
	return must(rfc3161.ParseToken(resp.Token, nil))
}

func stampBy(t testing.TB, h http.Handler, m rfc3161.Mechanism) *rfc3161.Token {
	t.Helper()
	req := request()
	req.Methods = []string{m.Method()}
	return stamp(t, h, req)
}

func wantRejection(t testing.TB, resp *rfc3161.Response, want rfc3161.Failure) {
	t.Helper()
	if s := resp.Status; s.Code != rfc3161.Rejection || !slices.Equal(s.Failures, []rfc3161.Failure{want}) || s.Text == "" || resp.Token != nil {
		t.Errorf("got %v with %d bytes of token, want %v", s, len(resp.Token), want)
	}
}

func wantError(t testing.TB, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got the error %v, want one with %q", err, text)
	}
}

// inProcess carries a client's requests straight to a handler.
type inProcess struct{ http.Handler }

func (h inProcess) RoundTrip(r *http.Request) (*http.Response, error) {
	w := httptest.NewRecorder()
	h.ServeHTTP(w, r)
	return w.Result(), nil
}

func clientOf(h http.Handler, m timestamp.Mechanism) *timestamp.Client {
	return must(timestamp.NewClient(timestamp.Options{URLs: []string{"http://tsa.test/"}, Mechanism: m, HTTPClient: &http.Client{Transport: inProcess{h}}}))
}

func metric(t testing.TB, h http.Handler, name string) float64 {
	t.Helper()
	text := call(h, http.MethodGet, "/metrics", nil).Body.String()
	for line := range strings.Lines(text) {
		if value, ok := strings.CutPrefix(line, name+" "); ok {
			return must(strconv.ParseFloat(strings.TrimSpace(value), 64))
		}
	}
	t.Fatalf("no %s in\n%s", name, text)
	return 0
}

// hookedSigner calls hook before each signature, and fails if that does.
type hookedSigner struct {
	crypto.Signer
	hook func() error
}

func (s *hookedSigner) Sign(random io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	if s.hook != nil {
		if err := s.hook(); err != nil {
			return nil, err
		}
	}
	return s.Signer.Sign(random, digest, opts)
}

func hook(o tsa.Options) *hookedSigner {
	s := &hookedSigner{Signer: o.Keys[0].Signer}
	o.Keys[0].Signer = s
	return s
}
