package longsig

import (
	"context"
	"io"
	"slices"

	"github.com/longsig/longsig/internal/trust/anchors"
	"github.com/longsig/longsig/keys"
)

// Signer signs many documents with one key and one set of options. It is safe
// for concurrent use if its key is, and remembers certificates, CRLs and their
// checked signatures as a [Verifier] does.
type Signer struct {
	key     *keys.Key
	options SignOptions
	trust   anchors.Trust
}

// NewSigner returns a signer. What opts points to must not change afterwards.
func NewSigner(key *keys.Key, opts SignOptions) *Signer {
	return &Signer{key: key, options: opts, trust: anchors.Compile(opts.Trust)}
}

// Sign is the function [Sign] under the signer's key and options. Any content
// is added to [SignOptions.Content] for this document.
func (s *Signer) Sign(ctx context.Context, w io.Writer, document *File, content ...*File) (_ *Result, err error) {
	op := begin(ctx, document)
	defer op.end(&err)
	opts := s.options
	opts.Content = slices.Concat(opts.Content, content)
	return op.sign(w, document, s.key, s.trust, opts)
}
