package model

import (
	"time"

	"github.com/longsig/longsig/internal/syntax/algo"
)

// Container is what a format provides whose files hold documents, and beside
// them the signatures of another format.
type Container struct {
	// Kinds are the names in options, the default first. Those in Single hold one document.
	Kinds, Single []string
	// Inner returns the format of a new signature. The kind, and the name of the
	// format that was asked for, may be empty. joins says that the input is a container.
	Inner func(in Input, kind, asked string, joins bool) (*Format, error)
	// Pack puts the input's files into a container, to which a time-stamp under h will be added.
	Pack func(in Input, kind string, h algo.Hash, now time.Time) (*Document, error)
	// PackWithRecord puts them into one with an evidence record over them, and
	// says of which kind it is: the smallest that holds them, or a larger one that was asked for.
	PackWithRecord func(in Input, kind string, record []byte, now time.Time) (*Document, string, error)
}

// Contained is a signature's own file in a container.
type Contained struct {
	*Document
	// Level is the one that the signature has there, without the container's time-stamps.
	Level Level
}

// SignatureFormat names the format of the file's signatures, which in a container is not its own.
func (d *Document) SignatureFormat() string {
	if len(d.Signatures) > 0 && d.Signatures[0].Contained != nil {
		return d.Signatures[0].Contained.Format
	}
	return d.Format
}
