package longsig

import (
	"errors"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/extend"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/timestamp"
)

// ErrNoSignature is wrapped by the error for a file that holds no signature or time-stamp.
var ErrNoSignature = model.ErrNoSignature

// TryLaterError says that nothing is known to be wrong with the file or the
// options: an authority, a remote key or revocation data could not be had, and
// the same call may succeed later.
type TryLaterError struct {
	Err error
	// RetryAt is when that can be expected, or zero if nobody has said.
	RetryAt time.Time
}

func (e *TryLaterError) Error() string { return e.Err.Error() }
func (e *TryLaterError) Unwrap() error { return e.Err }

// BadFileError says that a file is damaged, or is not a signed file. Trying again will not help.
type BadFileError struct{ Err error }

func (e *BadFileError) Error() string { return e.Err.Error() }
func (e *BadFileError) Unwrap() error { return e.Err }

// LimitError says that a file passes one of the bounds in docs/limits.md, or
// that the result would have.
type LimitError struct {
	Err error
	// Max is the bound, in the unit that the message names.
	Max int64
}

func (e *LimitError) Error() string { return e.Err.Error() }
func (e *LimitError) Unwrap() error { return e.Err }

// RefusedError is a signature that was not extended because it does not pass,
// would violate the profile, or was given a time-stamp that proves nothing.
type RefusedError struct {
	Findings []report.Finding
	// RetryAt is set when the attempt came too early: all that is lacking is
	// revocation data, and that can be expected by then.
	RetryAt time.Time

	text     message.Text
	tryLater bool
}

func (e *RefusedError) Error() string { return e.Unwrap().Error() }

// Unwrap returns the first cause.
func (e *RefusedError) Unwrap() error {
	if e.text.IsZero() && len(e.Findings) > 0 {
		return message.Err("longsig.refused", e.Findings[0].Message)
	}
	return &message.Error{Text: e.text}
}

func refused(r *extend.Refusal) *RefusedError {
	cause := r.Findings.Worst().Message
	e := &RefusedError{Findings: validate.Findings(r.Findings), RetryAt: r.RetryAt, text: message.New("longsig.refused", cause)}
	if !r.RetryAt.IsZero() {
		e.text = message.New("longsig.too-early", r.RetryAt, cause)
	}
	e.tryLater = !slices.ContainsFunc(r.Findings, func(f finding.Finding) bool { return f.Sub != finding.TryLater })
	return e
}

// classify gives an error the exported type that tells a caller what to do.
func classify(err error, now time.Time) error {
	if refusal, ok := errors.AsType[*extend.Refusal](err); ok {
		_, ofAuthority := errors.AsType[*model.AuthorityError](err)
		err = refused(refusal)
		if ofAuthority {
			err = model.FromAuthority(err)
		}
	}
	if bound, ok := errors.AsType[*limit.Error](err); ok {
		return &LimitError{Err: err, Max: bound.Max}
	}
	if refusal, ok := errors.AsType[*RefusedError](err); ok && refusal.tryLater {
		return &TryLaterError{Err: err, RetryAt: refusal.RetryAt}
	}
	if unavailable, ok := errors.AsType[*timestamp.UnavailableError](err); ok && unavailable.RetryAfter > 0 {
		return &TryLaterError{Err: err, RetryAt: now.Add(unavailable.RetryAfter)}
	} else if ok || errors.Is(err, keys.ErrTryLater) {
		return &TryLaterError{Err: err}
	}
	return err
}
