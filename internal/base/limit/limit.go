// Package limit is the error for input that passes a documented bound, and the
// budget that bounds work. Each bound is a constant beside the code that it
// protects; docs/limits.md lists them.
package limit

import (
	"errors"

	"github.com/longsig/longsig/internal/base/message"
)

// Error says which bound the input passed. It ends the work on a file: unlike
// a syntax fault, it is never turned into a finding.
type Error struct {
	What string // the key of a plural noun in the catalogue
	Max  int64
}

func (e *Error) Error() string { return e.Message().String() }

// Message implements [message.Source].
func (e *Error) Message() message.Text {
	return message.New("limit.exceeded", e.Max, message.New(e.What))
}

// Exceeded returns an *Error.
func Exceeded(what string, max int64) error { return &Error{what, max} }

// Is reports whether err comes from a bound.
func Is(err error) bool {
	var e *Error
	return errors.As(err, &e)
}
