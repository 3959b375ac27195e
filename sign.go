package longsig

import (
	"cmp"
	"context"
	"crypto"
	"io"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/extend"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/trust/anchors"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/timestamp"
)

// SignOptions describes a signature. The zero value signs at level B, in the
// format and packaging that suit the document.
type SignOptions struct {
	Format    Format
	Packaging Packaging
	// Layout signs a kind of document as its own rules have it, and so decides those two.
	Layout Layout
	// Container puts the document and Content into one, with a signature in XAdES
	// or CAdES. A document that is such a container already gets a further signer.
	Container Container
	// Profile chooses the forms that the other options leave open, and refuses
	// what it forbids. Under the JAHIS profiles an empty Level means T.
	Profile Profile

	// Level, TSA, Trust, Now and Forms are as in [ExtendOptions]: signing above
	// level B is signing and then extending.
	Level Level
	TSA   *timestamp.Client
	Trust pki.Trust
	Now   func() time.Time
	Forms Forms

	// Hash is the digest algorithm. Zero means one as strong as the key.
	Hash crypto.Hash
	// PSS makes an RSA key sign with RSA-PSS.
	PSS bool
	// ID names the signature, or its PDF field. Empty lets the format choose.
	ID string

	// Parallel adds a signer to a signed file, instead of signing that file as a document.
	Parallel bool
	// CounterSign is the ID of the signature in a signed file to counter-sign.
	CounterSign string
	// Content holds further documents for the same signature or, with Parallel
	// or CounterSign, the signed file's detached content.
	Content []*File
	// Password opens an encrypted PDF.
	Password string

	// Policy commits the signer to a signature policy.
	Policy *SignaturePolicy
	Claims Claims
	// ContentTimestamp stamps the document before signing, which proves that
	// the signature was made no earlier.
	ContentTimestamp bool

	// CAdES holds the choices that only that format has.
	CAdES *CAdESOptions
	// PAdES holds those of PDF signatures.
	PAdES *PAdESOptions
	// JAdES holds those of JSON signatures.
	JAdES *JAdESOptions
	// XAdES holds those of XML signatures.
	XAdES *XAdESOptions
}

// Claims are statements that the signer signs along with the document. A
// format refuses those for which it has no place.
type Claims struct {
	// Commitments say what the signer means by signing, as object identifiers or URIs.
	Commitments []string
	Roles       []string
	// CertifiedRoles are attribute certificates, in DER.
	CertifiedRoles [][]byte
	Place          Place
	Reason         string
	Contact        string
	// MediaType and Description are about the document.
	MediaType   string
	Description string
}

// Place is where the signer says they are.
type Place struct{ Country, State, Locality, PostalCode, Street string }

// Sign writes a signature over the document to w: the whole signed file, or
// for a detached signature the signature alone. Nothing is written unless the
// level was reached.
func Sign(ctx context.Context, w io.Writer, document *File, key *keys.Key, opts SignOptions) (*Result, error) {
	return NewSigner(key, opts).Sign(ctx, w, document)
}

func (op *operation) sign(w io.Writer, document *File, key *keys.Key, trust anchors.Trust, opts SignOptions) (*Result, error) {
	if key == nil || key.Signer == nil {
		return nil, message.Err("longsig.no-key")
	}
	s, err := op.draft(document, key.Chain, trust, opts)
	if err != nil {
		return nil, err
	}
	// A card asks for its PIN with each signature, so fail first where that is certain.
	s.extension.Fresh = true
	if err := s.extension.Check(); err != nil {
		return nil, err
	}
	value, err := algo.SignContext(op.ctx, key.Signer, s.algorithm, s.draft.Message)
	if err != nil {
		return nil, message.Err("longsig.key-did-not-sign", err)
	}
	if err := s.signer.Key.Verify(s.algorithm, s.draft.Message, value); err != nil {
		return nil, message.Err("longsig.key-of-other-certificate", s.signer, err)
	}
	doc, signature, err := s.format.Finish(s.input.Input, s.draft.State, value)
	if err != nil {
		return nil, err
	}
	return op.extendNew(w, s.input, doc, signature, s.extension)
}

// extendNew raises a signature that was just made to its level, and writes the file.
func (op *operation) extendNew(w io.Writer, in *input, doc *model.Document, signature *model.Signature, options extend.Options) (*Result, error) {
	op.warnings = append(op.warnings, doc.Warnings...)
	// Nothing here may point into the document, or a large one would outlive its next version.
	packaging := Packaging(cmp.Or(doc.Container, string(signature.Packaging)))
	options.Targets, options.Fresh = []string{strings.Clone(signature.ID)}, true
	result, err := op.extend(w, in, doc, options)
	if result != nil {
		result.Packaging = packaging
	}
	return result, err
}
