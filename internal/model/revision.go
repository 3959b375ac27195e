package model

import (
	"iter"

	"github.com/longsig/longsig/internal/base/message"
)

// Revision is the state of a PDF that a signature or a document time-stamp
// covers, and what became of it. Whether a change counts is for the engine.
type Revision struct {
	// Field is the name of the form field that holds the signature or time-stamp.
	Field string
	// Restrictions are those of this signer and of all earlier ones, oldest first.
	Restrictions []Restriction
	// Changes yields what later updates did, in order.
	Changes iter.Seq[Change]
}

// ChangeKind is what a change needs in order to be allowed. Adding validation
// data, metadata or an invisible document time-stamp is no change. The values
// are those of the report.
type ChangeKind string

const (
	// Signing signs a field that was there, or adds one that shows nothing.
	Signing ChangeKind = "signature"
	// Sealing signs a new field that shows something.
	Sealing ChangeKind = "seal"
	// Filling gives a value to a form field that had none.
	Filling ChangeKind = "fill"
	// Refilling replaces the value of a form field.
	Refilling ChangeKind = "refill"
	// Commenting adds, changes or removes a comment that leaves the page legible.
	Commenting ChangeKind = "comment"
	// Irregular is an update that changes nothing more as we read it, but is
	// written in a way that a viewer may read otherwise.
	Irregular ChangeKind = "irregular"
	// Altering is everything else.
	Altering ChangeKind = "alteration"
)

// Change is one thing that an update did.
type Change struct {
	Kind ChangeKind
	// Page counts from 1. It is zero for a change that is on no one page.
	Page int
	// Field names the form field that was changed, if it was there before.
	Field string
	// What describes the change, without the page.
	What message.Text
}

// Describe says what was changed and where.
func (c Change) Describe() message.Text {
	if c.Page == 0 {
		return c.What
	}
	return message.New("change.on-page", c.Page, c.What)
}

// Access is the P of DocMDP (ISO 32000-2, table 257).
type Access int

const (
	// Unrestricted is the access to a file for which no signer has stated one.
	Unrestricted Access = iota
	NoChanges
	FormFilling
	Annotating
)

// Restriction is one statement of a signer on later changes: a certification
// (ISO 32000-2, 12.8.2.2), or a lock on fields (12.8.2.4).
type Restriction struct {
	Certifies bool
	Access    Access
	// Lock is nil if no field is locked.
	Lock *FieldLock
}

// FieldLock holds the named fields or, with Except, all others.
type FieldLock struct {
	Fields []string
	Except bool
}

// Permits reports whether a change may follow the restrictions. The engine
// gives it to a format, which refuses to write what would spoil a signature.
type Permits func([]Restriction, Change) bool

// SignatureField is a place for a signature in a PDF's form.
type SignatureField struct {
	Name string
	// Page counts from 1. It is zero for a field that is on no page.
	Page    int
	Visible bool
	// Signature or Timestamp is what the field holds. An empty one has neither.
	Signature *Signature
	Timestamp *Timestamp
}
