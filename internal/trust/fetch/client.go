// Package fetch gets issuers, CRLs and OCSP responses from the addresses in
// certificates, by HTTP and LDAP. Whoever made the certificate chose those
// addresses, so they are kept away from private networks and every answer is
// bounded. Nothing that is fetched is trusted: package certpath judges it.
package fetch

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/message"
)

const (
	defaultTimeout    = 30 * time.Second
	defaultRetries    = 2
	defaultMaxCRLSize = 64 << 20
	defaultCacheSize  = 128 << 20
	firstRetryDelay   = 200 * time.Millisecond

	// maxAnswerSize bounds an OCSP response or a bundle of issuers.
	maxAnswerSize = 1 << 20
	// maxAddresses bounds the addresses of one kind that are tried for a certificate.
	maxAddresses = 8
	// maxObjects bounds the values that are taken from one directory entry.
	maxObjects = 256
)

// Options has the fields of pki.FetchOptions, which documents them.
type Options struct {
	AllowPrivateNetwork bool
	Directory           string
	Timeout             time.Duration
	Retries             int
	MaxCRLSize          int64
	CacheSize           int64
	Proxy               func(*http.Request) (*url.URL, error)
	Transport           http.RoundTripper
	Resolve             func(ctx context.Context, host string) ([]netip.Addr, error)
	Dial                func(ctx context.Context, network, address string) (net.Conn, error)
}

// Client is a certpath.Fetcher. It is safe for concurrent use.
type Client struct {
	o         Options
	directory *url.URL
	http      *http.Client
	cache     *cache
}

// New checks the options and fills in their defaults.
func New(o Options) (*Client, error) {
	if o.Timeout < 0 || o.MaxCRLSize < 0 {
		return nil, message.Err("fetch.negative-option")
	}
	o.Timeout = cmp.Or(o.Timeout, defaultTimeout)
	o.Retries = cmp.Or(o.Retries, defaultRetries)
	o.MaxCRLSize = cmp.Or(o.MaxCRLSize, defaultMaxCRLSize)
	if o.Proxy == nil {
		o.Proxy = http.ProxyURL(nil)
	}
	if o.Resolve == nil {
		o.Resolve = func(ctx context.Context, host string) ([]netip.Addr, error) {
			return net.DefaultResolver.LookupNetIP(ctx, "ip", host)
		}
	}
	if o.Dial == nil {
		o.Dial = new(net.Dialer).DialContext
	}
	c := &Client{o: o, cache: newCache(cmp.Or(o.CacheSize, defaultCacheSize))}
	if o.Directory != "" {
		u, err := url.Parse(o.Directory)
		if err != nil || !isLDAP(u) || u.Host == "" {
			return nil, message.Err("fetch.bad-directory", o.Directory)
		}
		c.directory = u
	}
	c.http = newHTTPClient(c)
	return c, nil
}

func isLDAP(u *url.URL) bool { return u.Scheme == "ldap" || u.Scheme == "ldaps" }

// query is what to ask of an address.
type query struct {
	attributes  []string // for LDAP, unless the address names its own
	ocspRequest []byte
	maxSize     int64
}

var errTimeout = message.Err("fetch.timeout")

// download returns the objects at an address, trying again after a passing fault.
func (c *Client) download(ctx context.Context, address string, q query) ([][]byte, error) {
	u, err := url.Parse(strings.TrimSpace(address))
	if err != nil {
		return nil, message.Err("fetch.malformed-address")
	}
	for try, delay := 0, firstRetryDelay; ; try, delay = try+1, min(2*delay, c.o.Timeout) {
		objects, err := c.attempt(ctx, u, q)
		if err == nil || try >= c.o.Retries || !passing(err) {
			return objects, err
		}
		select {
		case <-time.After(delay):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (c *Client) attempt(ctx context.Context, u *url.URL, q query) (objects [][]byte, err error) {
	timed, cancel := context.WithTimeout(ctx, c.o.Timeout)
	defer cancel()
	switch {
	case u.Scheme == "http" || u.Scheme == "https":
		objects = make([][]byte, 1)
		objects[0], err = c.exchange(timed, u, q.ocspRequest, q.maxSize)
	case isLDAP(u) && q.ocspRequest == nil:
		objects, err = c.search(timed, u, q.attributes, q.maxSize)
	default:
		return nil, message.Err("fetch.scheme-not-followed", u.Scheme)
	}
	if errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil {
		return nil, message.Err("fetch.timeout-after", errTimeout, c.o.Timeout)
	}
	return objects, err
}

// passing reports whether asking again at once may help. After a time-out it
// would mostly double the wait.
func passing(err error) bool {
	var status statusError
	var lookup *net.DNSError
	var network *net.OpError
	switch {
	case errors.As(err, &status):
		return status >= 500 || status == http.StatusTooManyRequests || status == http.StatusRequestTimeout
	case errors.As(err, &lookup):
		return lookup.IsTemporary
	}
	return errors.As(err, &network) || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}
