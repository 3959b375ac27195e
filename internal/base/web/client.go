// Package web holds what longsig's HTTP clients share: the choice of a proxy,
// a client for services that the user has named, and the reading of Retry-After.
package web

import (
	"crypto/tls"
	"errors"
	"net/http"
	"net/url"
	"strconv"
	"time"
)

// NewClient returns a client that uses the system's proxy and follows no redirect.
// The configuration may be nil.
func NewClient(config *tls.Config) *http.Client {
	return WithoutRedirects(&http.Client{Transport: &http.Transport{
		Proxy:               Proxy,
		TLSClientConfig:     config.Clone(),
		ForceAttemptHTTP2:   config == nil || config.Renegotiation == tls.RenegotiateNever,
		MaxIdleConnsPerHost: 64,
		IdleConnTimeout:     30 * time.Second,
	}})
}

// WithoutRedirects returns a copy of client that follows no redirect. One would
// drop the body, or carry it to a host that the user never named.
func WithoutRedirects(client *http.Client) *http.Client {
	strict := *client
	strict.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &strict
}

// Cause takes off a *url.Error, which repeats the address and any password in it.
func Cause(err error) error {
	if e, ok := errors.AsType[*url.Error](err); ok {
		return e.Err
	}
	return err
}

// RetryAfter reads the header of RFC 9110 10.2.3. A date counts from the
// server's own Date, so that the local clock plays no part.
func RetryAfter(h http.Header) time.Duration {
	value := h.Get("Retry-After")
	seconds, err := strconv.ParseInt(value, 10, 32)
	if err == nil {
		return time.Duration(seconds) * time.Second
	}
	until, err1 := http.ParseTime(value)
	now, err2 := http.ParseTime(h.Get("Date"))
	if err1 != nil || err2 != nil {
		return 0
	}
	return until.Sub(now)
}
