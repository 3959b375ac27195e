package longsig

import (
	"context"
	"errors"

	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/report"
)

// InspectOptions are the circumstances of an inspection.
type InspectOptions struct {
	// Password opens an encrypted PDF.
	Password string
}

// Inspect lists what a signed file holds. It checks nothing, so all that it
// says is the file's own claim.
func Inspect(ctx context.Context, f *File, opts InspectOptions) (_ *report.Inspection, err error) {
	op := begin(ctx, f)
	defer op.end(&err)
	in := op.input(f, nil, opts.Password, nil)
	doc, err := op.read(in)
	if errors.Is(err, ErrNoSignature) {
		doc = format.ReadUnsigned(in.Input) // a PDF's empty signature fields are worth listing
	}
	if doc == nil {
		return nil, err
	}
	return validate.Inspect(doc)
}
