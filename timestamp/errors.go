package timestamp

import (
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// UnavailableError is a failure that may pass, so the same call is worth making
// later: the authority could not be reached, is overloaded, or has no reliable
// time. It may wrap a [Refusal], such as HTTP 503, so look for it first.
type UnavailableError struct {
	Err error
	// RetryAfter is the pause that the authority asked for, or zero.
	RetryAfter time.Duration
}

func (e *UnavailableError) Error() string { return e.Err.Error() }

// Unwrap returns the cause.
func (e *UnavailableError) Unwrap() error { return e.Err }

// Refusal is an authority's own answer that it will not do what was asked.
// Unless an [UnavailableError] wraps it, asking again does not help.
type Refusal struct {
	// Reason is the failure as RFC 3161 names it, such as "unacceptedPolicy",
	// or an HTTP status, such as "HTTP 401 Unauthorized".
	Reason string
	// Text is the authority's explanation, if it gave one.
	Text string
}

func (r *Refusal) Error() string { return r.Message().String() }

// Message lets longsig's command and service word the error in the reader's language.
func (r *Refusal) Message() message.Text {
	if r.Text == "" {
		return message.New("timestamp.refused", r.Reason)
	}
	return message.New("timestamp.refused-saying", r.Reason, r.Text)
}

func refusal(s rfc3161.Status) error {
	err := &Refusal{s.Reason(), s.Text}
	passing := len(s.Failures) == 1 && (s.Failures[0] == rfc3161.TimeNotAvailable || s.Failures[0] == rfc3161.SystemFailure)
	if passing || s.Code == rfc3161.Waiting {
		return &UnavailableError{Err: err}
	}
	return err
}
