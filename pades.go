package longsig

import (
	"github.com/longsig/longsig/internal/format/pades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// ErrPassword is wrapped by the error for an encrypted PDF whose password is missing or wrong.
var ErrPassword = pdf.ErrPassword

// PAdESOptions are the choices that only PAdES has. [SignOptions.ID] names the
// field to sign: an empty one that the PDF has, or a new one.
type PAdESOptions struct {
	// Seal makes the signature visible.
	Seal *Seal
	// Certify makes it a certification signature, which must be the PDF's first.
	Certify Certification
	// Lock forbids later changes to form fields.
	Lock *FieldLock
	// EmptyFields are added for later signers.
	EmptyFields []SignatureField
	// Reserve keeps room, in bytes, for the signature time-stamp when [Prepare]
	// does not know the authority. Without room, [Finish] adds a document time-stamp instead.
	Reserve int
}

// Certification says what may be changed in a PDF after its first signature.
// Validation data and document time-stamps may always be added.
type Certification int

// The permissions of DocMDP, under their numbers in ISO 32000.
const (
	CertifyNoChanges Certification = iota + 1
	CertifyFormFilling
	CertifyComments
)

// Seal is what a visible signature shows. With neither image nor text, it shows
// the signer's name and the time.
type Seal struct {
	// Box places a new field. With no size, the seal goes to the lower right of the page.
	Box PageBox
	// Image is a PNG or JPEG file.
	Image []byte
	// Text may have several lines. It is made as large as fits.
	Text string
	// Font is a TrueType or OpenType file, of which only the glyphs in use are
	// embedded. The default has Latin, Greek and Cyrillic letters; for other
	// text, the usual Japanese fonts are looked for among those installed.
	Font []byte
}

// PageBox is a rectangle on a page of a PDF.
type PageBox struct {
	// Page counts from 1, or backwards from -1 for the last. Zero means the first.
	Page int
	// X and Y place the lower left corner, in points from the lower left corner
	// of the page as a viewer shows it, cropped and rotated.
	X, Y, Width, Height float64
}

// FieldLock locks the named form fields or, with Except, all others.
type FieldLock struct {
	Fields []string
	Except bool
}

// SignatureField is an empty signature field. One whose box has no size is invisible.
type SignatureField struct {
	Name string
	Box  PageBox
}

func (b PageBox) model() pades.Position {
	return pades.Position{Page: b.Page, Rect: pdf.Rect{X0: b.X, Y0: b.Y, X1: b.X + b.Width, Y1: b.Y + b.Height}}
}

func (o *PAdESOptions) model() pades.Options {
	options := pades.Options{Certify: model.Access(o.Certify), Lock: (*pades.Lock)(o.Lock), Reserve: o.Reserve}
	s := o.Seal
	if s != nil {
		options.Seal = &pades.Seal{Position: s.Box.model(), Image: s.Image, Text: s.Text, Font: s.Font}
	}
	for _, f := range o.EmptyFields {
		options.EmptyFields = append(options.EmptyFields, pades.EmptyField{Name: f.Name, Position: f.Box.model()})
	}
	return options
}
