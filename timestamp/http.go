package timestamp

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptrace"
	"strings"
	"sync/atomic"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/web"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// maxResponseSize bounds an authority's answer.
const maxResponseSize = 1 << 20

// httpClients returns the client for all requests and, where there is a client
// certificate, one that stays with TLS 1.2.
//
// Apache and IIS can ask for the certificate once they have seen the path. Under
// TLS 1.2 they renegotiate for it, which HTTP/2 forbids. Under TLS 1.3 they need
// post-handshake authentication, which crypto/tls lacks.
func httpClients(o Options) (usual, tls12 *http.Client) {
	if o.HTTPClient != nil {
		return web.WithoutRedirects(o.HTTPClient), nil
	}
	if o.TLS == nil || len(o.TLS.Certificates) == 0 && o.TLS.GetClientCertificate == nil {
		return web.NewClient(o.TLS), nil
	}
	config := o.TLS.Clone()
	config.Renegotiation = tls.RenegotiateFreelyAsClient
	usual = web.NewClient(config)
	if config.MinVersion > tls.VersionTLS12 {
		return usual, nil
	}
	config.MaxVersion = tls.VersionTLS12
	return usual, web.NewClient(config)
}

// post sends one request and returns the body of the answer.
func (c *Client) post(ctx context.Context, a *endpoint, request []byte) ([]byte, error) {
	if err := a.await(ctx, c.maxWait); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	resp, err := c.exchange(ctx, a, request)
	if err != nil {
		return nil, c.transportError(web.Cause(err))
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxResponseSize+1))
	switch {
	case err != nil:
		return nil, c.transportError(err)
	case resp.StatusCode/100 != 2:
		return nil, a.httpError(resp, body)
	case len(body) > maxResponseSize:
		return nil, limit.Exceeded("limit.timestamp-answer", maxResponseSize)
	}
	return body, nil
}

// exchange turns to TLS 1.2 when a server that speaks 1.3 forbids the request or
// drops the connection, and stays with it if that helps.
func (c *Client) exchange(ctx context.Context, a *endpoint, request []byte) (*http.Response, error) {
	if c.tls12 == nil {
		return a.send(ctx, c.http, request)
	}
	if a.needsTLS12.Load() {
		resp, err := a.send(ctx, c.tls12, request)
		a.needsTLS12.Store(err == nil) // the server may have dropped TLS 1.2 since
		return resp, err
	}
	var usedTLS13 atomic.Bool
	trace := &httptrace.ClientTrace{GotConn: func(got httptrace.GotConnInfo) {
		conn, ok := got.Conn.(*tls.Conn)
		usedTLS13.Store(ok && conn.ConnectionState().Version == tls.VersionTLS13)
	}}
	resp, err := a.send(httptrace.WithClientTrace(ctx, trace), c.http, request)
	if !usedTLS13.Load() || err == nil && resp.StatusCode != http.StatusForbidden {
		return resp, err
	}
	second, secondErr := a.send(ctx, c.tls12, request)
	if secondErr != nil {
		return resp, err
	}
	if err == nil {
		resp.Body.Close()
	}
	a.needsTLS12.Store(second.StatusCode != http.StatusForbidden)
	return second, nil
}

func (a *endpoint) send(ctx context.Context, client *http.Client, request []byte) (*http.Response, error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, a.url, bytes.NewReader(request))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", rfc3161.QueryType)
	if a.account.BearerToken != "" {
		req.Header.Set("Authorization", "Bearer "+a.account.BearerToken)
	} else if a.account.Username != "" {
		req.SetBasicAuth(a.account.Username, a.account.Password)
	}
	return client.Do(req)
}

func (c *Client) transportError(err error) error {
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return err
	}
	if errors.Is(err, context.DeadlineExceeded) {
		err = message.Err("timestamp.no-answer", c.timeout)
	}
	return &UnavailableError{Err: err}
}

func (a *endpoint) httpError(resp *http.Response, body []byte) error {
	code := resp.StatusCode
	refused := &Refusal{Reason: strings.TrimSpace(fmt.Sprintf("HTTP %d %s", code, http.StatusText(code)))}
	kind := resp.Header.Get("Content-Type")
	p, err := rfc3161.ParseResponse(body)
	if err == nil {
		refused.Text = p.Status.Reason() + " " + p.Status.Text
	} else if strings.HasPrefix(kind, "text/plain") || strings.Contains(kind, "json") {
		refused.Text = string(bytes.TrimSpace(body))
	}
	switch {
	case code/100 == 3:
		return message.Err("timestamp.redirected", refused, resp.Header.Get("Location"))
	case code == http.StatusUnauthorized || code == http.StatusForbidden:
		return message.Err("timestamp.check-credentials", refused)
	case code < 500 && code != http.StatusTooManyRequests && code != http.StatusRequestTimeout:
		return refused
	}
	wait := web.RetryAfter(resp.Header)
	if wait <= 0 {
		return &UnavailableError{Err: refused}
	}
	return &UnavailableError{message.Err("timestamp.asks-for-pause", refused, wait), wait}
}
