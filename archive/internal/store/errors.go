package store

import "github.com/longsig/longsig/internal/base/message"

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
