package longsig

import (
	"context"

	"github.com/longsig/longsig/internal/format/cades"
)

// CAdESOptions are the choices that only CAdES has.
type CAdESOptions struct {
	// ContentType is the content's object identifier. Empty means id-data.
	ContentType string
	// ContentIdentifier names the signed content, so that later signatures can refer to it.
	ContentIdentifier []byte
	// ContentReference links the content to one that was signed earlier.
	ContentReference *ContentReference
	// NoSigningTime leaves out the claimed signing time, which the ETSI baseline requires.
	NoSigningTime bool
}

// ContentReference points to content that was signed with a content identifier (RFC 2634 2.11).
type ContentReference struct {
	ContentType           string
	Identifier, Signature []byte
}

// ReferenceTo returns a reference to the content of a CAdES file. It does not verify that file.
func ReferenceTo(ctx context.Context, signed *File) (_ *ContentReference, err error) {
	c := begin(ctx, signed)
	defer c.end(&err)
	ref, err := cades.ReferenceTo(c.content(signed))
	return (*ContentReference)(ref), err
}

func (o *CAdESOptions) model(policy *SignaturePolicy) cades.Options {
	options := cades.Options{
		NoSigningTime: o.NoSigningTime, ContentType: o.ContentType,
		ContentIdentifier: o.ContentIdentifier, ContentReference: (*cades.ContentReference)(o.ContentReference),
	}
	if policy != nil && policy.Embed {
		options.PolicyDocument = policy.Document
	}
	return options
}
