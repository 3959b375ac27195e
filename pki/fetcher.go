package pki

import (
	"context"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"time"

	"github.com/longsig/longsig/internal/trust/fetch"
)

// A Fetcher gets missing issuers, CRLs and OCSP responses from the addresses in
// certificates, by HTTP and LDAP. It remembers what it got for as long as that
// is current, an hour at most, so share one. It is safe for concurrent use.
// Make one with [NewFetcher].
type Fetcher fetch.Client

// FetchOptions configure a [Fetcher]. The zero value fetches from public hosts, without a proxy.
type FetchOptions struct {
	// AllowPrivateNetwork lets certificates name loopback, private, link-local
	// and other special addresses. Whoever sends a signature then chooses which
	// of your hosts are sent a request.
	AllowPrivateNetwork bool
	// Directory is an LDAP server, such as ldap://dir.example.jp. It is searched
	// for issuers and cross-certificates, and for distribution points that are
	// only a directory name. It may be private.
	Directory string
	// Directories are further such servers.
	Directories []string

	// Timeout bounds one request. The default is 30 seconds.
	Timeout time.Duration
	// Retries is how often a request is repeated after a server error or a
	// broken connection. The default is 2, and a negative number means never.
	Retries int
	// MaxCRLSize bounds a download, in bytes. The default is 64 MiB.
	MaxCRLSize int64
	// CacheSize bounds what is remembered, in bytes. The default is 128 MiB, and
	// a negative size remembers nothing.
	CacheSize int64

	// Proxy chooses the proxy for an HTTP request, as [http.ProxyFromEnvironment]
	// does. The proxy may be private; the hosts behind it are still checked.
	Proxy func(*http.Request) (*url.URL, error)
	// Transport carries HTTP requests in place of Proxy and Dial. Hosts are
	// still checked before a request is handed to it.
	Transport http.RoundTripper
	// Resolve looks up a host in place of the system's resolver.
	Resolve func(ctx context.Context, host string) ([]netip.Addr, error)
	// Dial connects to an address that has been resolved and checked.
	Dial func(ctx context.Context, network, address string) (net.Conn, error)
}

// NewFetcher checks the options. It contacts nobody.
func NewFetcher(o FetchOptions) (*Fetcher, error) {
	c, err := fetch.New(fetch.Options(o))
	return (*Fetcher)(c), err
}
