package timestamp

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// maxResponseSize bounds an authority's answer.
const maxResponseSize = 1 << 20

const (
	maxTries     = 3 // of one authority in one call, apart from those that it defers with Retry-After
	firstBackoff = 200 * time.Millisecond
	// restTime is how long an authority that failed is asked only after the others.
	restTime = 30 * time.Second
)

// authority is one URL and how it has behaved lately.
type authority struct {
	url, name string
	account   Account
	interval  time.Duration
	turn      chan struct{} // full from one request until the next may start
	hold      atomic.Pointer[hold]
	resting   atomic.Bool
}

// hold is a Retry-After in force. It binds every call, not only the one that got it.
type hold struct {
	cause *setback
	over  chan struct{}
}

// setback is a failure that may pass.
type setback struct {
	error
	retryAfter time.Duration // zero if the authority did not say
}

func (s *setback) Unwrap() error { return s.error }

// Refusal is an authority's own answer that it will not do what was asked.
type Refusal struct {
	// Reason is the failure as RFC 3161 names it, such as "unacceptedPolicy",
	// or an HTTP status, such as "HTTP 401 Unauthorized".
	Reason string
	// Text is the authority's explanation, if it gave one.
	Text string
}

func (r *Refusal) Error() string {
	if r.Text == "" {
		return "refused with " + r.Reason
	}
	return fmt.Sprintf("refused with %s: %.500q", r.Reason, r.Text)
}

func refusal(s rfc3161.Status) error {
	err := &Refusal{s.Reason(), s.Text}
	if s.Code == rfc3161.Waiting || len(s.Failures) == 1 && (s.Failures[0] == rfc3161.TimeNotAvailable || s.Failures[0] == rfc3161.SystemFailure) {
		return &setback{error: err}
	}
	return err
}

// attempt is the progress of one call with one authority.
type attempt struct {
	*authority
	err    error
	tries  int
	waited time.Duration
}

// failOver calls ask for one authority after another until it succeeds, and
// goes round again for those whose failure may pass.
func (c *Client) failOver(ctx context.Context, ask func(*authority) error) error {
	attempts := c.attempts()
	for pending, backoff := attempts, firstBackoff; ; backoff = min(2*backoff, time.Second) {
		var again []*attempt
		for _, a := range pending {
			if a.err = ask(a.authority); a.err == nil {
				return nil
			}
			if ctx.Err() != nil {
				return fmt.Errorf("timestamp: %s: %w", a.name, ctx.Err())
			}
			if a.mayRetry(c.maxWait) {
				again = append(again, a)
			}
		}
		if pending = again; len(pending) == 0 {
			return summarise(attempts)
		}
		select {
		case <-time.After(backoff):
		case <-ctx.Done():
			return errors.Join(summarise(attempts), ctx.Err())
		}
	}
}

func (c *Client) attempts() []*attempt {
	var ready, last []*attempt
	for _, a := range c.authorities {
		if a.resting.Load() || a.hold.Load() != nil {
			last = append(last, &attempt{authority: a})
		} else {
			ready = append(ready, &attempt{authority: a})
		}
	}
	return append(ready, last...)
}

func (a *attempt) mayRetry(maxWait time.Duration) bool {
	s, ok := errors.AsType[*setback](a.err)
	switch {
	case !ok:
		return false
	case s.retryAfter > 0:
		a.waited += s.retryAfter
		return a.waited <= maxWait
	case a.resting.CompareAndSwap(false, true):
		time.AfterFunc(restTime, func() { a.resting.Store(false) })
	}
	a.tries++
	return a.tries < maxTries
}

func summarise(attempts []*attempt) error {
	var all []error
	for _, a := range attempts {
		all = append(all, fmt.Errorf("time-stamp authority %s: %w", a.name, a.err))
	}
	return errors.Join(all...)
}

// await blocks until a request is allowed, by Retry-After and by the rate.
func (a *authority) await(ctx context.Context, maxWait time.Duration) error {
	if h := a.hold.Load(); h != nil {
		if h.cause.retryAfter > maxWait {
			return h.cause
		}
		select {
		case <-h.over:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if a.interval == 0 {
		return nil
	}
	select {
	case a.turn <- struct{}{}:
		time.AfterFunc(a.interval, func() { <-a.turn })
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (a *authority) holdOff(cause *setback) {
	h := &hold{cause, make(chan struct{})}
	a.hold.Store(h)
	time.AfterFunc(cause.retryAfter, func() {
		a.hold.CompareAndSwap(h, nil)
		close(h.over)
	})
}

// post sends one message and returns the body of the answer.
func (c *Client) post(ctx context.Context, a *authority, message []byte) ([]byte, error) {
	if err := a.await(ctx, c.maxWait); err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, a.url, bytes.NewReader(message))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", rfc3161.QueryType)
	if a.account.BearerToken != "" {
		req.Header.Set("Authorization", "Bearer "+a.account.BearerToken)
	} else if a.account.Username != "" {
		req.SetBasicAuth(a.account.Username, a.account.Password)
	}
	resp, err := c.http.Do(req)
	if err != nil {
		return nil, c.transportError(errors.Unwrap(err)) // without the *url.Error, which repeats the address
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxResponseSize+1))
	switch {
	case err != nil:
		return nil, c.transportError(err)
	case resp.StatusCode/100 != 2:
		return nil, a.httpError(resp, body)
	case len(body) > maxResponseSize:
		return nil, limit.Exceeded("bytes in a time-stamp authority's answer", maxResponseSize)
	}
	return body, nil
}

func (c *Client) transportError(err error) error {
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return err
	}
	if errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("no answer within %v", c.timeout)
	}
	return &setback{error: err}
}

func (a *authority) httpError(resp *http.Response, body []byte) error {
	code := resp.StatusCode
	refused := &Refusal{Reason: strings.TrimSpace(fmt.Sprintf("HTTP %d %s", code, http.StatusText(code)))}
	if p, err := rfc3161.ParseResponse(body); err == nil {
		refused.Text = p.Status.Reason() + " " + p.Status.Text
	} else if kind := resp.Header.Get("Content-Type"); strings.HasPrefix(kind, "text/plain") || strings.Contains(kind, "json") {
		refused.Text = string(bytes.TrimSpace(body))
	}
	switch {
	case code/100 == 3:
		return fmt.Errorf("%w; it points to %q, so name that URL if you trust it", refused, resp.Header.Get("Location"))
	case code == http.StatusUnauthorized || code == http.StatusForbidden:
		return fmt.Errorf("%w; check the credentials for this authority", refused)
	case code < 500 && code != http.StatusTooManyRequests && code != http.StatusRequestTimeout:
		return refused
	}
	wait := retryAfter(resp.Header)
	if wait <= 0 {
		return &setback{error: refused}
	}
	s := &setback{fmt.Errorf("%w; it asks for a pause of %v", refused, wait), wait}
	a.holdOff(s)
	return s
}

// retryAfter reads the header of RFC 9110 10.2.3. A date counts from the
// server's own Date, so that the local clock plays no part.
func retryAfter(h http.Header) time.Duration {
	value := h.Get("Retry-After")
	if seconds, err := strconv.ParseInt(value, 10, 32); err == nil {
		return time.Duration(seconds) * time.Second
	}
	until, err1 := http.ParseTime(value)
	now, err2 := http.ParseTime(h.Get("Date"))
	if err1 != nil || err2 != nil {
		return 0
	}
	return until.Sub(now)
}
