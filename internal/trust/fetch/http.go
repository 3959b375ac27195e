package fetch

import (
	"bytes"
	"context"
	"io"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/web"
)

const (
	maxRedirects  = 5
	maxHeaderSize = 64 << 10

	ocspRequestType = "application/ocsp-request"
)

// router sends each request, redirected ones included, by a way that is guarded.
type router struct {
	c               *Client
	direct, proxied *http.Transport
}

func newHTTPClient(c *Client) *http.Client {
	transport := func(allowPrivate bool) *http.Transport {
		return &http.Transport{
			DialContext: func(ctx context.Context, _, address string) (net.Conn, error) {
				return c.dial(ctx, address, allowPrivate)
			},
			MaxIdleConns: 32, IdleConnTimeout: 30 * time.Second,
			TLSHandshakeTimeout: c.o.Timeout, MaxResponseHeaderBytes: maxHeaderSize,
		}
	}
	// The proxy is the user's own choice, so its address may be private.
	r := &router{c: c, direct: transport(c.o.AllowPrivateNetwork), proxied: transport(true)}
	r.proxied.Proxy = func(request *http.Request) (*url.URL, error) {
		return request.Context().Value(proxyKey{}).(*url.URL), nil
	}
	return &http.Client{Transport: r, CheckRedirect: followRedirect}
}

// followRedirect keeps an OCSP request, which net/http drops on 301, 302 and 303.
func followRedirect(next *http.Request, via []*http.Request) (err error) {
	if len(via) > maxRedirects {
		return message.Err("fetch.too-many-redirects", maxRedirects)
	}
	first := via[0]
	if first.Method == http.MethodPost {
		next.Method, next.ContentLength = first.Method, first.ContentLength
		next.Header.Set("Content-Type", ocspRequestType)
		next.Body, err = first.GetBody()
	}
	return err
}

// proxyKey carries the proxy that was chosen for a request, so that it is chosen once.
type proxyKey struct{}

func (r *router) RoundTrip(request *http.Request) (*http.Response, error) {
	s := request.URL.Scheme
	if s != "http" && s != "https" {
		return nil, message.Err("fetch.redirect-scheme", s)
	}
	next := r.c.o.Transport
	if next == nil {
		proxy, err := r.c.o.Proxy(request)
		if err != nil {
			return nil, err
		}
		if proxy == nil {
			return r.direct.RoundTrip(request)
		}
		next, request = r.proxied, request.WithContext(context.WithValue(request.Context(), proxyKey{}, proxy))
	}
	if err := r.c.vet(request.Context(), request.URL.Hostname()); err != nil {
		return nil, err
	}
	return next.RoundTrip(request)
}

// statusError is an HTTP answer other than 200.
type statusError int

func (e statusError) Error() string { return e.Message().String() }

// Message implements [message.Source].
func (e statusError) Message() message.Text {
	return message.New("fetch.http-status", int(e), http.StatusText(int(e)))
}

func newRequest(ctx context.Context, u *url.URL, q query) (*http.Request, error) {
	method := http.MethodGet
	if q.post != nil {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(ctx, method, u.String(), bytes.NewReader(q.post))
	if err != nil {
		return nil, err
	}
	request.Header.Set("User-Agent", "longsig")
	if q.post != nil {
		request.Header.Set("Content-Type", ocspRequestType)
	}
	if q.noCache {
		request.Header.Set("Cache-Control", "no-cache")
		request.Header.Set("Pragma", "no-cache")
	}
	return request, nil
}

// exchange gets an address or, given an OCSP request, posts that.
func (c *Client) exchange(ctx context.Context, v *visit, u *url.URL, q query) ([]byte, error) {
	request, err := newRequest(ctx, u, q)
	if err != nil {
		return nil, err
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, web.Cause(err) // the caller names the address
	}
	defer response.Body.Close()
	v.answered()
	body, err := readBody(response, q.maxSize)
	if err == nil && q.purpose == forOCSP && saysTryLater(body) {
		err = tryLater
	}
	pause := web.RetryAfter(response.Header)
	if pause > 0 && overloaded(err) {
		return nil, &pauseError{err, pause}
	}
	return body, err
}

func readBody(response *http.Response, maxSize int64) ([]byte, error) {
	if response.StatusCode != http.StatusOK {
		return nil, statusError(response.StatusCode)
	}
	if response.ContentLength > maxSize {
		return nil, tooLarge(maxSize)
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, maxSize+1))
	if int64(len(body)) > maxSize {
		return nil, tooLarge(maxSize)
	}
	return body, err
}

// tooLarge is no limit.Error: it rules out one source, and another may do.
func tooLarge(maxSize int64) error {
	return message.Err("fetch.too-large", maxSize)
}
