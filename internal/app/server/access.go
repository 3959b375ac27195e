package server

import (
	"crypto/sha256"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
)

// Scope is what a token allows.
type Scope string

const (
	scopeVerify         Scope = "verify"
	scopeExtend         Scope = "extend"
	scopeSign           Scope = "sign"
	scopeArchiveRead    Scope = "archive-read"
	scopeArchiveWrite   Scope = "archive-write"
	scopeArchiveHold    Scope = "archive-hold"
	scopeArchiveDispose Scope = "archive-dispose"
	scopeMetrics        Scope = "metrics"
)

// anyScope marks a route that is open to every token.
const anyScope Scope = "*"

var scopes = []Scope{scopeVerify, scopeExtend, scopeSign, scopeArchiveRead, scopeArchiveWrite, scopeArchiveHold, scopeArchiveDispose, scopeMetrics}

// minSecret is the length of 128 bits in hexadecimal. Guesses are not rationed, so a secret must be past guessing.
const minSecret = 32

// Token is a client's credential. Its name goes into the log.
type Token struct {
	Name, Secret string
	Scopes       []Scope
}

// ParseTokens reads lines of the form NAME:SECRET:SCOPE,SCOPE. Its errors repeat nothing that could be a secret.
func ParseTokens(file []byte) (tokens []Token, err error) {
	for i, line := range strings.Split(strings.TrimPrefix(string(file), "\ufeff"), "\n") {
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' {
			continue
		}
		token, err := parseToken(line)
		if err == nil && slices.ContainsFunc(tokens, func(t Token) bool { return t.Name == token.Name || t.Secret == token.Secret }) {
			err = message.Err("server.token-twice")
		}
		if err != nil {
			return nil, message.Err("server.in-line", i+1, err)
		}
		tokens = append(tokens, token)
	}
	if len(tokens) == 0 {
		return nil, message.Err("server.no-tokens")
	}
	return tokens, nil
}

func parseToken(line string) (Token, error) {
	fields := strings.Split(line, ":")
	if len(fields) != 3 || fields[0] == "" {
		return Token{}, message.Err("server.token-form")
	}
	t := Token{Name: strings.TrimSpace(fields[0]), Secret: strings.TrimSpace(fields[1])}
	if len(t.Secret) < minSecret || strings.ContainsFunc(t.Secret, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return t, message.Err("server.weak-secret", minSecret)
	}
	for name := range strings.SplitSeq(fields[2], ",") {
		scope := Scope(strings.TrimSpace(name))
		if !slices.Contains(scopes, scope) {
			return t, message.Err("server.unknown-scope", message.List(scopes))
		}
		t.Scopes = append(t.Scopes, scope)
	}
	return t, nil
}

// keyring finds tokens by the digest of their secret, so that the time taken says nothing about the secret.
type keyring map[[sha256.Size]byte]Token

func newKeyring(tokens []Token) *keyring {
	ring := keyring{}
	for _, t := range tokens {
		ring[sha256.Sum256([]byte(t.Secret))] = t
	}
	return &ring
}

// SetTokens replaces the tokens of a server that was started with some. With none, it lets nobody in.
func (s *Server) SetTokens(tokens []Token) { s.tokens.Store(newKeyring(tokens)) }

// open reports whether the server was started without authentication.
func (s *Server) open() bool { return len(s.opts.Tokens) == 0 }

// checkHost defeats DNS rebinding, which needs a name under the attacker's control.
func (s *Server) checkHost(r *http.Request) error {
	name := strings.TrimSuffix((&url.URL{Host: r.Host}).Hostname(), ".")
	same := func(host string) bool { return strings.EqualFold(host, name) }
	if _, err := netip.ParseAddr(name); err == nil || same("localhost") || slices.ContainsFunc(s.opts.Hosts, same) {
		return nil
	}
	return unknownHost.because("server.unknown-host")
}

var crossOrigin http.CrossOriginProtection

// checkOrigin keeps other sites' pages from using a browser to call the API, even only to read.
func checkOrigin(r *http.Request) error {
	if crossOrigin.Check(&http.Request{Method: http.MethodPost, Host: r.Host, Header: r.Header}) != nil {
		return otherOrigin.because("server.other-origin")
	}
	return nil
}

// authorize also notes the client's name.
func (c *call) authorize() error {
	if err := c.checkHost(c.r); err != nil {
		return err
	}
	peer, _ := netip.ParseAddrPort(c.r.RemoteAddr)
	if c.open() && !peer.Addr().IsLoopback() {
		return forbidden.because("server.only-local")
	}
	if c.route.scope == "" {
		return nil
	}
	if err := checkOrigin(c.r); err != nil {
		return err
	}
	if c.open() {
		c.scopes = scopes
		return nil
	}
	scheme, secret, _ := strings.Cut(c.r.Header.Get("Authorization"), " ")
	token, known := (*c.tokens.Load())[sha256.Sum256([]byte(strings.TrimSpace(secret)))]
	if !known || !strings.EqualFold(scheme, "Bearer") {
		c.w.Header().Set("WWW-Authenticate", `Bearer realm="longsig"`)
		return unauthenticated.because("server.token-needed")
	}
	c.client, c.scopes = token.Name, token.Scopes
	if c.route.scope != anyScope && !slices.Contains(token.Scopes, c.route.scope) {
		return forbidden.because("server.lacks-scope", c.route.scope)
	}
	return nil
}
