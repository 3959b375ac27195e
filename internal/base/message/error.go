package message

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"strings"
)

// Error is an error that is no more than its message. One that callers must
// tell from others deserves a type of its own, which implements [Source].
type Error struct{ Text Text }

// Err returns an error with the message under key. It wraps every error among args.
func Err(key string, args ...any) error { return &Error{Text{key, args}} }

// In puts the name of a file or another place in front of err, and wraps it.
func In(place any, err error) error { return Err("in", place, err) }

// Of returns the message of err. As an argument of [Err], it is not wrapped.
func Of(err error) Text {
	if source, ok := err.(Source); ok {
		return source.Message()
	}
	return New("verbatim", err)
}

func (e *Error) Error() string { return e.Text.String() }

// Message implements [Source].
func (e *Error) Message() Text { return e.Text }

// Unwrap returns the errors among the arguments.
func (e *Error) Unwrap() (wrapped []error) {
	for _, arg := range e.Text.Args {
		if err, ok := arg.(error); ok {
			wrapped = append(wrapped, err)
		}
	}
	return wrapped
}

// standardErrors are those of Go and of the system that users meet most.
var standardErrors = []struct {
	err error
	key string
}{
	{fs.ErrNotExist, "system.not-found"},
	{fs.ErrExist, "system.exists"},
	{fs.ErrPermission, "system.permission"},
	{context.DeadlineExceeded, "system.deadline"},
	{context.Canceled, "system.canceled"},
	{io.ErrUnexpectedEOF, "system.cut-short"},
}

// Explain words any error. One from another library keeps its own words, around
// those of the errors that it wraps.
func (r Reader) Explain(err error) string {
	var wrapped []error
	switch e := err.(type) {
	case Source:
		return e.Message().For(r)
	case interface{ Unwrap() error }:
		wrapped = []error{e.Unwrap()}
	case interface{ Unwrap() []error }:
		wrapped = e.Unwrap()
	default:
		return r.explainStandard(err)
	}
	sentence := err.Error()
	for _, inner := range wrapped {
		if inner != nil {
			sentence = strings.Replace(sentence, inner.Error(), r.Explain(inner), 1)
		}
	}
	return sentence
}

// explainStandard leaves English as the system gave it, which is more exact.
func (r Reader) explainStandard(err error) string {
	if catalogFor(r.Language) != catalogFor(english) {
		for _, standard := range standardErrors {
			if errors.Is(err, standard.err) {
				return r.Say(standard.key)
			}
		}
		if r.Face == Page {
			return r.Say("system.other")
		}
	}
	return err.Error()
}
