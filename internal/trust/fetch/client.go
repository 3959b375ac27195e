// Package fetch gets issuers, CRLs and OCSP responses from the addresses in
// certificates, by HTTP and LDAP. Whoever made the certificate chose those
// addresses, so they are kept away from private networks and every answer is
// bounded. Nothing that is fetched is trusted: package certpath judges it.
package fetch

import (
	"cmp"
	"context"
	"net"
	"net/http"
	"net/netip"
	"net/url"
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
	Directories         []string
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
	o           Options
	directories []*url.URL
	hosts       hosts
	http        *http.Client
	cache       *cache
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
	c := &Client{o: o, cache: newCache(cmp.Or(o.CacheSize, defaultCacheSize)), hosts: hosts{all: map[string]*host{}}}
	addresses := o.Directories
	if o.Directory != "" {
		addresses = append([]string{o.Directory}, addresses...)
	}
	for _, address := range addresses {
		u, err := url.Parse(address)
		if err != nil || !isLDAP(u) || u.Host == "" {
			return nil, message.Err("fetch.bad-directory", address)
		}
		c.directories = append(c.directories, u)
	}
	c.http = newHTTPClient(c)
	return c, nil
}

func isLDAP(u *url.URL) bool { return u.Scheme == "ldap" || u.Scheme == "ldaps" }
