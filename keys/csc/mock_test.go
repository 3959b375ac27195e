package csc_test

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/keys/csc"
	"github.com/longsig/longsig/testpki"
)

const (
	base     = "https://sign.test/csc/"
	rightPIN = "4711"
)

type object = map[string]any

// request has the members of every method's request, in both versions.
type request struct {
	CredentialID, PageToken, SAD, Handle, PIN, OTP string
	SignAlgo, HashAlgo, HashAlgorithmOID           string
	SignAlgoParams                                 []byte
	NumSignatures                                  int
	Hash, Hashes                                   [][]byte
	AuthData                                       []struct{ ID, Value string }
}

// mock is a service of either version, which holds its client to the rules on authorizations.
type mock struct {
	v2        bool
	ids       map[string]*testpki.Identity
	scal      string
	multisign int
	extends   bool // it offers extendTransaction, and then demands it
	confirms  bool // an authorization waits for the user's phone
	withOTP   bool
	byToken   bool

	mu     sync.Mutex
	token  string // the one that it takes, if any is needed
	down   bool
	calls  map[string]int
	grants map[string]*grant
}

type grant struct {
	left    int
	digests [][]byte
	used    bool
}

func newMock(v2 bool) *mock {
	return &mock{v2: v2, scal: "1", multisign: 1, ids: map[string]*testpki.Identity{"doctor": testpki.New(testpki.Options{}).Signer},
		calls: map[string]int{}, grants: map[string]*grant{}}
}

func (m *mock) uri() string {
	if m.v2 {
		return "csc:" + base + "v2"
	}
	return "csc:" + base + "v1"
}

func (m *mock) options() csc.Options {
	return csc.Options{HTTPClient: &http.Client{Transport: m}, PIN: keys.Password(rightPIN)}
}

func (m *mock) RoundTrip(r *http.Request) (*http.Response, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	w := httptest.NewRecorder()
	status, answer := m.serve(r)
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	json.NewEncoder(w).Encode(answer)
	return w.Result(), nil
}

func refuse(code string) (int, object) { return http.StatusBadRequest, object{"error": code} }

func (m *mock) serve(r *http.Request) (int, object) {
	method := strings.TrimPrefix("csc:"+r.URL.String(), m.uri()+"/")
	m.calls[method]++
	switch {
	case m.down:
		return http.StatusServiceUnavailable, nil
	case method == "info":
		return http.StatusOK, m.info()
	case r.URL.String() == "https://login.test/.well-known/oauth-authorization-server/clinic":
		return http.StatusOK, object{"token_endpoint": "https://login.test/oauth2/token"}
	case r.URL.String() == "https://login.test/oauth2/token":
		return m.issueToken(r)
	case m.token != "" && r.Header.Get("Authorization") != "Bearer "+m.token:
		return http.StatusUnauthorized, object{"error": "expired_token"}
	}
	var q request
	json.NewDecoder(r.Body).Decode(&q)
	if m.v2 { // each version knows only its own names
		q.Hash, q.HashAlgo, q.PIN, q.OTP = q.Hashes, q.HashAlgorithmOID, "", ""
		for _, a := range q.AuthData {
			*map[string]*string{"secret": &q.PIN, "sms": &q.OTP}[a.ID] = a.Value
		}
	}
	return m.dispatch(method, q)
}

func (m *mock) dispatch(method string, q request) (int, object) {
	switch method {
	case "credentials/list": // one to a page
		ids := append(slices.Sorted(maps.Keys(m.ids)), "")
		i := max(slices.Index(ids[:len(ids)-1], q.PageToken), 0)
		return http.StatusOK, object{"credentialIDs": ids[i : i+1], "nextPageToken": ids[i+1]}
	case "credentials/info":
		return http.StatusOK, m.describe(m.ids[q.CredentialID])
	case "credentials/sendOTP", "credentials/getChallenge":
		m.calls["otp"]++
		return http.StatusOK, object{}
	case "credentials/authorize":
		return m.authorize(q)
	case "credentials/authorizeCheck":
		if m.calls[method] == 1 {
			return http.StatusAccepted, object{"handle": q.Handle}
		}
		return http.StatusOK, object{"SAD": q.Handle}
	case "credentials/extendTransaction":
		if m.extends && m.grants[q.SAD] != nil {
			return http.StatusOK, object{"SAD": m.grant(m.grants[q.SAD].left, q.Hash)}
		}
	case "signatures/signHash":
		return m.sign(q)
	}
	return refuse("invalid_request")
}

func (m *mock) info() object {
	info := object{"oauth2": "https://login.test/"}
	if m.v2 {
		info = object{"oauth2Issuer": "https://login.test/clinic"}
	}
	if m.extends {
		info["methods"] = []string{"credentials/extendTransaction"}
	}
	return info
}

func (m *mock) issueToken(r *http.Request) (int, object) {
	if r.FormValue("client_id") != "clinic" || r.FormValue("client_secret") != "s3cret" || r.FormValue("grant_type") != "client_credentials" {
		return http.StatusUnauthorized, object{"error": "invalid_client"}
	}
	m.calls["token"]++
	m.token = rand.Text()
	return http.StatusOK, object{"access_token": m.token, "token_type": "Bearer", "expires_in": 3600}
}

func (m *mock) describe(id *testpki.Identity) object {
	info := object{"cert": object{"certificates": id.Chain()}, "SCAL": m.scal, "multisign": m.multisign,
		"key": object{"status": "enabled", "algo": []string{"1.2.840.113549.1.1.1", "1.2.840.113549.1.1.10", "1.2.840.10045.2.1"}}}
	mode, expression := "explicit", "secret"
	if m.byToken {
		mode = "oauth2code"
	}
	if m.withOTP {
		expression = "secret AND (sms OR phone)"
	}
	if m.v2 {
		info["auth"] = object{"mode": mode, "expression": expression, "objects": []object{
			{"type": "Password", "id": "secret"}, {"type": "ChallengeResponse", "id": "sms"}, {"type": "PasswordOOB", "id": "phone"}}}
	} else {
		info["authMode"], info["PIN"], info["OTP"] = mode, object{"presence": "true"}, object{"presence": m.withOTP, "type": "online"}
	}
	return info
}

func (m *mock) grant(count int, digests [][]byte) (sad string) {
	sad = rand.Text()
	m.grants[sad] = &grant{left: count, digests: digests}
	return sad
}

func (m *mock) authorize(q request) (int, object) {
	switch {
	case q.PIN != rightPIN:
		return refuse("invalid_pin")
	case m.withOTP && q.OTP != fmt.Sprint("otp", m.calls["otp"]):
		return refuse("invalid_otp")
	case q.NumSignatures > m.multisign, m.scal == "2" && !m.extends && len(q.Hash) != q.NumSignatures:
		return refuse("invalid_request")
	case m.confirms:
		return http.StatusAccepted, object{"handle": m.grant(q.NumSignatures, q.Hash)}
	}
	return http.StatusOK, object{"SAD": m.grant(q.NumSignatures, q.Hash)}
}

func (m *mock) sign(q request) (int, object) {
	g := m.grants[q.SAD]
	if m.byToken && (m.v2 && q.SAD == "" || q.SAD == m.token) {
		g = &grant{left: 1}
	}
	if g == nil || g.left < len(q.Hash) || m.extends && g.used || m.scal == "2" && !slices.EqualFunc(g.digests, q.Hash, slices.Equal) {
		return refuse("invalid_request")
	}
	g.left, g.used = g.left-len(q.Hash), true
	var opts crypto.SignerOpts = algo.HashByOID(q.HashAlgo).Crypto()
	if q.SignAlgoParams != nil {
		opts = &rsa.PSSOptions{Hash: opts.HashFunc(), SaltLength: rsa.PSSSaltLengthEqualsHash}
	}
	var values [][]byte
	for _, digest := range q.Hash {
		values = append(values, must(m.ids[q.CredentialID].Key.Sign(rand.Reader, digest, opts)))
	}
	return http.StatusOK, object{"signatures": values}
}
