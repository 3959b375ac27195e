// Package timestamp gets time-stamp tokens from authorities that speak RFC 3161
// or JIS X 5063-1 over HTTP.
//
// A [Client] checks that each token answers its request and that the token's
// signature is right. Whether the authority deserves trust is a question for
// verification, with trust anchors.
package timestamp

import (
	"cmp"
	"context"
	"crypto"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"sync/atomic"
	"time"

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

	// TLS holds a client certificate, or the roots of a private server.
	TLS *tls.Config
	// HTTPClient carries the requests, in place of a client built from TLS and
	// the proxy settings of the environment. Redirects are never followed.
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
	authorities      []*authority
	mechanism        Mechanism
	http             *http.Client
	timeout, maxWait time.Duration
	cache            *pkix.Cache
	tokenSize        atomic.Int64
}

// NewClient checks the options. It contacts nobody.
func NewClient(o Options) (*Client, error) {
	switch {
	case len(o.URLs) == 0:
		return nil, errors.New("timestamp: no time-stamp authority is named; give the URL of one")
	case o.Mechanism < Signature || o.Mechanism > Archival:
		return nil, fmt.Errorf("timestamp: there is no mechanism %d", int(o.Mechanism))
	case !(o.Rate >= 0) || o.Timeout < 0 || o.MaxWait < 0:
		return nil, errors.New("timestamp: the rate, the timeout and the longest wait cannot be negative")
	case o.TLS != nil && o.HTTPClient != nil:
		return nil, errors.New("timestamp: both TLS and HTTPClient are set; put the TLS settings into the HTTP client")
	}
	for key := range o.Accounts {
		if !slices.Contains(o.URLs, key) {
			return nil, errors.New("timestamp: an account is stored under a key that is not among the URLs; spell both alike")
		}
	}
	c := &Client{
		mechanism: o.Mechanism,
		http:      httpClient(o),
		timeout:   cmp.Or(o.Timeout, 30*time.Second),
		maxWait:   cmp.Or(o.MaxWait, time.Minute),
		cache:     pkix.NewCache(),
	}
	for _, address := range o.URLs {
		a, err := newAuthority(address, o)
		if err != nil {
			return nil, fmt.Errorf("timestamp: %w", err)
		}
		c.authorities = append(c.authorities, a)
	}
	return c, nil
}

func httpClient(o Options) *http.Client {
	var client http.Client
	if o.HTTPClient != nil {
		client = *o.HTTPClient
	} else {
		client.Transport = &http.Transport{
			Proxy:               http.ProxyFromEnvironment,
			TLSClientConfig:     o.TLS.Clone(),
			ForceAttemptHTTP2:   true,
			MaxIdleConnsPerHost: 64,
			IdleConnTimeout:     30 * time.Second,
		}
	}
	// A redirect would drop the body, or carry it to a host that the user never named.
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &client
}

func newAuthority(address string, o Options) (*authority, error) {
	u, err := url.Parse(address)
	if err != nil {
		return nil, fmt.Errorf("an authority's URL is malformed: %w", errors.Unwrap(err)) // without the URL, which may hold a password
	}
	if u.Scheme != "http" && u.Scheme != "https" || u.Host == "" {
		return nil, fmt.Errorf("%q is not the URL of an authority; it must start with http:// or https://", u.Redacted())
	}
	a := &authority{url: address, name: u.Redacted(), account: o.Accounts[address], turn: make(chan struct{}, 1)}
	if a.account.BearerToken != "" && a.account.Username != "" {
		return nil, fmt.Errorf("%s has both a user name and a bearer token; give one of them", a.name)
	}
	if a.account.Policy = cmp.Or(a.account.Policy, o.Policy); a.account.Policy != "" {
		if err := ber.CheckOID(a.account.Policy); err != nil {
			return nil, fmt.Errorf("the policy %w", err)
		}
	}
	if o.Rate > 0 {
		a.interval = time.Duration(min(float64(time.Second)/o.Rate, float64(24*time.Hour)))
	}
	return a, nil
}

// TokenSize returns the size in bytes of the largest token received so far,
// for formats that must reserve room. If there has been none, it gets one.
// Later tokens can be larger: by a few bytes, or by more from another authority.
func (c *Client) TokenSize(ctx context.Context) (int, error) {
	if c.tokenSize.Load() == 0 {
		if _, err := c.Stamp(ctx, crypto.SHA256, make([]byte, crypto.SHA256.Size())); err != nil {
			return 0, err
		}
	}
	return int(c.tokenSize.Load()), nil
}

func (c *Client) noteSize(size int64) {
	for known := c.tokenSize.Load(); size > known && !c.tokenSize.CompareAndSwap(known, size); {
		known = c.tokenSize.Load()
	}
}
