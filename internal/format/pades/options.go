package pades

import (
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// Options are the choices that only PAdES has. Request.Options holds the value,
// and Request.ID names the field: an empty one that is there, or a new one.
type Options struct {
	// Seal makes the signature visible.
	Seal *Seal
	// Certify makes it a certification signature, which allows the given changes.
	Certify model.Access
	// Lock forbids changes to form fields.
	Lock *Lock
	// EmptyFields are added for later signers.
	EmptyFields []EmptyField
	// Reserve is further room in Contents, in bytes, for a signature time-stamp
	// from an authority that is not known yet.
	Reserve int
}

// Position is a place in the document.
type Position struct {
	// Page counts from 1, or from -1 for the last page. Zero is the first.
	Page int
	// Rect is in points from the lower left corner of the page as it is shown.
	Rect pdf.Rect
}

// Seal is what a visible signature shows. With neither image nor text, it shows
// the signer's name and the time.
type Seal struct {
	// Position is for a new field. Without a Rect it is the lower right corner.
	Position
	Image []byte // PNG or JPEG
	Text  string
	Font  []byte // TrueType or OpenType
}

// Lock holds the named fields or, with Except, all others.
type Lock struct {
	Fields []string
	Except bool
}

// EmptyField is a signature field. Without a Rect it is invisible.
type EmptyField struct {
	Name string
	Position
}
