// Package limit is the error for input that passes a documented bound. Each
// bound is a constant beside the code that it protects; docs/limits.md lists them.
package limit

import (
	"errors"
	"fmt"
)

// Error says which bound the input passed. It ends the work on a file: unlike
// a syntax fault, it is never turned into a finding.
type Error struct {
	What string // a plural noun, such as "levels of ASN.1 nesting"
	Max  int64
}

func (e *Error) Error() string {
	return fmt.Sprintf("over the limit of %d %s", e.Max, e.What)
}

// Exceeded returns an *Error.
func Exceeded(what string, max int64) error { return &Error{what, max} }

// Is reports whether err comes from a bound.
func Is(err error) bool {
	var e *Error
	return errors.As(err, &e)
}
