package timestamp

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/longsig/longsig/internal/base/idle"
	"github.com/longsig/longsig/internal/base/message"
)

const (
	maxTries     = 3 // of one authority in one call, apart from those that it defers with Retry-After
	firstBackoff = 200 * time.Millisecond
	// restTime is how long an authority that failed is asked only after the others.
	restTime = 30 * time.Second
)

// endpoint is one authority and how it has behaved lately.
type endpoint struct {
	url, name  string
	account    Account
	own        Authority     // the caller's, in place of url
	limiter    *rate.Limiter // nil without a rate limit
	needsTLS12 atomic.Bool   // the server takes the client's certificate only under TLS 1.2
	hold       atomic.Pointer[hold]
	resting    atomic.Bool
}

// hold is a Retry-After in force. It binds every call, not only the one that got it.
type hold struct {
	cause *UnavailableError
	over  chan struct{}
}

// attempt is the progress of one call with one authority.
type attempt struct {
	*endpoint
	err    error
	tries  int
	waited time.Duration
}

// failOver calls ask for one authority after another until it succeeds, and
// goes round again for those whose failure may pass.
func (c *Client) failOver(ctx context.Context, ask func(*endpoint) error) error {
	defer idle.Begin(ctx)()
	attempts := c.attempts()
	for pending, backoff := attempts, firstBackoff; ; backoff = min(2*backoff, time.Second) {
		var again []*attempt
		for _, a := range pending {
			a.err = ask(a.endpoint)
			if a.err == nil {
				return nil
			}
			if ctx.Err() != nil {
				return message.Err("timestamp.at-authority", a.name, ctx.Err())
			}
			if a.mayRetry(c.maxWait) {
				again = append(again, a)
			}
		}
		pending = again
		if len(pending) == 0 {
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
	for _, a := range c.endpoints {
		if a.resting.Load() || a.hold.Load() != nil {
			last = append(last, &attempt{endpoint: a})
		} else {
			ready = append(ready, &attempt{endpoint: a})
		}
	}
	return append(ready, last...)
}

func (a *attempt) mayRetry(maxWait time.Duration) bool {
	s, ok := errors.AsType[*UnavailableError](a.err)
	switch {
	case !ok:
		return false
	case s.RetryAfter > 0:
		a.holdOff(s)
		a.waited += s.RetryAfter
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
		all = append(all, message.Err("timestamp.at-authority", a.name, a.err))
	}
	return errors.Join(all...)
}

// await blocks until a request is allowed, by Retry-After and by the rate.
func (a *endpoint) await(ctx context.Context, maxWait time.Duration) error {
	h := a.hold.Load()
	if h != nil {
		if h.cause.RetryAfter > maxWait {
			return h.cause
		}
		select {
		case <-h.over:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if a.limiter == nil {
		return nil
	}
	turn := a.limiter.Reserve()
	select {
	case <-time.After(turn.Delay()):
		return nil
	case <-ctx.Done():
		turn.Cancel()
		return ctx.Err()
	}
}

func (a *endpoint) holdOff(cause *UnavailableError) {
	current := a.hold.Load()
	if current != nil && current.cause == cause {
		return // await has only repeated it
	}
	h := &hold{cause, make(chan struct{})}
	a.hold.Store(h)
	time.AfterFunc(cause.RetryAfter, func() {
		a.hold.CompareAndSwap(h, nil)
		close(h.over)
	})
}
