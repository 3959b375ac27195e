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
}
