package fetch

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// purpose is what an address is asked for. Hosts are paused for one purpose at
// a time, since anyone can have an issuer fetched, with a certificate of their own.
type purpose string

const (
	forIssuers purpose = "issuers"
	forCRLs    purpose = "CRLs"
	forOCSP    purpose = "OCSP"
)

// query is what to ask of an address.
type query struct {
	purpose    purpose
	attributes []string // for LDAP, unless the address names its own
	post       []byte   // an OCSP request
	maxSize    int64
	noCache    bool // a proxy must ask the server
	// optional says that there is another way to ask, so this one gets less patience.
	optional bool
}

var errTimeout = message.Err("fetch.timeout")

// pauseError is a refusal for now, with how long the server wants to be left alone.
type pauseError struct {
	cause  error
	length time.Duration
}

func (e *pauseError) Error() string { return e.Message().String() }

func (e *pauseError) Unwrap() error { return e.cause }

// Message implements [message.Source].
func (e *pauseError) Message() message.Text {
	return message.New("fetch.asks-for-pause", e.cause, e.length)
}

// download returns the objects at an address, trying again after a passing fault.
func (c *Client) download(ctx context.Context, address string, q query) ([][]byte, error) {
	u, err := url.Parse(strings.TrimSpace(address))
	if err != nil {
		return nil, message.Err("fetch.malformed-address")
	}
	v, err := c.hosts.begin(string(q.purpose) + " " + u.Scheme + "://" + strings.ToLower(u.Host))
	if err != nil {
		return nil, err
	}
	defer v.end()
	for try, delay := 0, firstRetryDelay; ; try, delay = try+1, min(2*delay, c.o.Timeout) {
		objects, err := c.attempt(ctx, v, u, q)
		again := try < c.o.Retries && (overloaded(err) || broken(err) && !q.optional)
		if pause, ok := errors.AsType[*pauseError](err); ok {
			delay, again = pause.length, again && pause.length <= c.o.Timeout
			if !again {
				v.pause(pause.length, err)
			}
		}
		if !again {
			return objects, err
		}
		select {
		case <-time.After(delay):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (c *Client) attempt(ctx context.Context, v *visit, u *url.URL, q query) (objects [][]byte, err error) {
	timeout := c.o.Timeout
	if q.optional {
		timeout /= 3
	}
	timed, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	defer context.AfterFunc(v.host.alive, cancel)()
	switch {
	case u.Scheme == "http" || u.Scheme == "https":
		objects = make([][]byte, 1)
		objects[0], err = c.exchange(timed, v, u, q)
	case isLDAP(u) && q.purpose != forOCSP:
		objects, err = c.search(timed, v, u, q)
	default:
		return nil, message.Err("fetch.scheme-not-followed", u.Scheme)
	}
	switch {
	case err == nil || ctx.Err() != nil:
	case v.host.alive.Err() != nil:
		return nil, context.Cause(v.host.alive)
	case errors.Is(err, context.DeadlineExceeded):
		err = message.Err("fetch.timeout-after", errTimeout, timeout)
		if !q.optional {
			v.timedOut(timeout, err)
		}
	}
	return objects, err
}

const tryLater pkix.ResponseStatus = 3

// overloaded reports whether the server itself has said to ask again later.
func overloaded(err error) bool {
	status, _ := errors.AsType[statusError](err)
	return errors.Is(err, tryLater) ||
		status == http.StatusServiceUnavailable || status == http.StatusTooManyRequests || status == http.StatusRequestTimeout
}

// broken reports whether asking again at once may help. After a time-out it
// would mostly double the wait.
func broken(err error) bool {
	if status, ok := errors.AsType[statusError](err); ok {
		return status >= 500
	}
	if lookup, ok := errors.AsType[*net.DNSError](err); ok {
		return lookup.IsTemporary
	}
	_, onNetwork := errors.AsType[*net.OpError](err)
	return onNetwork || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF)
}
