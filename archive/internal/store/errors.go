package store

import (
	"context"
	"errors"

	"github.com/longsig/longsig/internal/base/message"
)

// These are for errors.Is. Each is passed as a last argument to the message that wraps it.
var (
	// ErrNoArchive means that the blobs hold no archive.
	ErrNoArchive = message.Err("store.no-archive")
	// ErrNotFound means that the index has no such document or version.
	ErrNotFound = message.Err("store.not-found")
	// ErrDamaged means that stored bytes are lost or changed.
	ErrDamaged = message.Err("store.damaged")
)

// damaged returns the error for a blob that is not as it was written.
func damaged(name string, how message.Text) error {
	return message.Err("store.file-damaged", name, how, ErrDamaged)
}

func missing(name string) error { return damaged(name, message.New("store.missing")) }

func bytesChanged(pack string, offset, size int64) error {
	return damaged(packName(pack), message.New("store.bytes-changed", size, offset))
}

func indexDamaged(how message.Text) error { return message.Err("store.index-damaged", how, ErrDamaged) }

// unreadableError is a blob that could not be read, though it may be whole.
type unreadableError struct {
	name string
	err  error
}

func (e *unreadableError) Message() message.Text {
	return message.New("store.unreadable", e.name, e.err)
}
func (e *unreadableError) Error() string { return e.Message().String() }
func (e *unreadableError) Unwrap() error { return e.err }

// unreadable blames a blob for err, unless that is nil or the work was cancelled.
func unreadable(ctx context.Context, name string, err error) error {
	if err == nil || ctx.Err() != nil {
		return err
	}
	return &unreadableError{name, err}
}

// IsFault reports whether err concerns one blob, which is damaged or cannot be read.
func IsFault(err error) bool {
	_, ok := errors.AsType[*unreadableError](err)
	return ok || errors.Is(err, ErrDamaged)
}
