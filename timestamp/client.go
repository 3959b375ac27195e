// Package timestamp gets time-stamp tokens from authorities that speak RFC 3161
// or JIS X 5063-1 over HTTP.
//
// A [Client] checks that each token answers its request and that the token's
// signature is right. Whether the authority deserves trust is a question for
// verification, with trust anchors. [ClientFor] makes a Client of any other source
// of tokens. An [UnavailableError] means "try later", and a [Refusal] means "no".
package timestamp

import (
	"cmp"
	"context"
	"crypto"
	"crypto/tls"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// Options configure a Client. Only URLs is required.
type Options struct {
	// URLs are the authorities, in order of preference. When one fails or
	// refuses, the next is asked.
	URLs []string
	// Accounts holds what is particular to an authority, under its entry in URLs.
	Accounts map[string]Account
	// Policy is the object identifier of the policy to ask for and insist on.
	Policy string
	// Mechanism is the kind of token to ask for and insist on. Signatures need
	// the default, Signature.
	Mechanism Mechanism

	// TLS holds a client certificate, or the roots of a private server. With a
	// certificate, the server may renegotiate to ask for it.
	TLS *tls.Config
	// HTTPClient carries the requests, in place of a client built from TLS and
	// the system's proxy settings. Redirects are never followed.
	HTTPClient *http.Client

	// Rate is the most requests a second to each authority. Zero is no limit.
	Rate float64
	// Timeout bounds one HTTP exchange. The default is 30 seconds.
	Timeout time.Duration
	// MaxWait bounds how long one call waits in all for an authority that
	// answers with Retry-After. The default is a minute.
	MaxWait time.Duration
}

// Account is a user's standing with one authority.
type Account struct {
	Username, Password string // for basic authentication
	BearerToken        string
	Policy             string // in place of Options.Policy
}

// Client asks authorities for tokens. It is safe for concurrent use.
type Client struct {
	endpoints        []*endpoint
	mechanism        Mechanism
	http, tls12      *http.Client
	timeout, maxWait time.Duration
	cache            *pkix.Cache
	measuring        sync.Mutex // held by TokenSize, so that callers share one token
	tokenSize        atomic.Int64
}

// NewClient checks the options. It contacts nobody.
func NewClient(o Options) (*Client, error) {
	switch {
	case len(o.URLs) == 0:
		return nil, message.Err("timestamp.no-authority")
	case o.Mechanism < Signature || o.Mechanism > Archival:
		return nil, message.Err("timestamp.no-such-mechanism", int(o.Mechanism))
	case !(o.Rate >= 0) || o.Timeout < 0 || o.MaxWait < 0:
		return nil, message.Err("timestamp.negative-option")
	case o.TLS != nil && o.HTTPClient != nil:
		return nil, message.Err("timestamp.tls-and-http-client")
	}
	for key := range o.Accounts {
		if !slices.Contains(o.URLs, key) {
			return nil, message.Err("timestamp.stray-account")
		}
	}
	c := &Client{
		mechanism: o.Mechanism,
		timeout:   cmp.Or(o.Timeout, 30*time.Second),
		maxWait:   cmp.Or(o.MaxWait, time.Minute),
		cache:     pkix.NewCache(),
	}
	c.http, c.tls12 = httpClients(o)
	for _, address := range o.URLs {
		a, err := newEndpoint(address, o)
		if err != nil {
			return nil, err
		}
		c.endpoints = append(c.endpoints, a)
	}
	return c, nil
}

func newEndpoint(address string, o Options) (*endpoint, error) {
	u, err := url.Parse(address)
	if err != nil {
		return nil, message.Err("timestamp.malformed-url", errors.Unwrap(err)) // without the URL, which may hold a password
	}
	if u.Scheme != "http" && u.Scheme != "https" || u.Host == "" {
		return nil, message.Err("timestamp.not-http", u.Redacted())
	}
	a := &endpoint{url: address, name: u.Redacted(), account: o.Accounts[address]}
	if a.account.BearerToken != "" && a.account.Username != "" {
		return nil, message.Err("timestamp.user-and-token", a.name)
	}
	a.account.Policy = cmp.Or(a.account.Policy, o.Policy)
	if a.account.Policy != "" {
		if err := ber.CheckOID(a.account.Policy); err != nil {
			return nil, message.Err("timestamp.bad-policy", err)
		}
	}
	if o.Rate > 0 {
		a.limiter = rate.NewLimiter(rate.Limit(o.Rate), 1)
	}
	return a, nil
}

// LargestToken returns the size in bytes of the largest token received so far,
// or zero, for formats that must reserve room. It contacts nobody. Later tokens
// can be larger: by a few bytes, or by more from another authority.
func (c *Client) LargestToken() int { return int(c.tokenSize.Load()) }

// TokenSize is like [Client.LargestToken], but if there has been no token it gets
// one under SHA-256, which an authority may charge for.
func (c *Client) TokenSize(ctx context.Context) (int, error) {
	c.measuring.Lock()
	defer c.measuring.Unlock()
	if c.LargestToken() == 0 {
		if _, err := c.Stamp(ctx, crypto.SHA256, make([]byte, crypto.SHA256.Size())); err != nil {
			return 0, err
		}
	}
	return c.LargestToken(), nil
}

func (c *Client) noteSize(size int64) {
	for known := c.tokenSize.Load(); size > known && !c.tokenSize.CompareAndSwap(known, size); {
		known = c.tokenSize.Load()
	}
}
