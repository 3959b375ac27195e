package longsig

import (
	"cmp"
	"context"
	"crypto"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/engine/extend"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/timestamp"
)

// SignOptions describes a signature. The zero value signs at level B, in the
// format and packaging that suit the document.
type SignOptions struct {
	Format    Format
	Packaging Packaging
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
func Sign(ctx context.Context, w io.Writer, document *File, key *keys.Key, opts SignOptions) (_ *Result, err error) {
	c := begin(ctx, document)
	defer c.end(&err)
	if key == nil || key.Signer == nil {
		return nil, errors.New("no key was given")
	}
	s, err := c.draft(document, key.Chain, opts)
	if err != nil {
		return nil, err
	}
	// A card asks for its PIN with each signature, so fail first where that is certain.
	s.extension.Fresh = true
	if err := s.extension.Check(); err != nil {
		return nil, err
	}
	value, err := algo.Sign(key.Signer, s.algorithm, s.draft.Message)
	if err != nil {
		return nil, fmt.Errorf("the key did not sign: %w", err)
	}
	if err := s.signer.Key.Verify(s.algorithm, s.draft.Message, value); err != nil {
		return nil, fmt.Errorf("the key does not belong to the certificate %v: %w", s.signer, err)
	}
	doc, signature, err := formats[s.format].Finish(s.input.Input, s.draft.State, value)
	if err != nil {
		return nil, err
	}
	return c.extendNew(w, doc, signature, s.extension)
}

// signing is a signature up to the point where the key is needed.
type signing struct {
	format    Format
	input     *input
	signer    *pkix.Certificate
	algorithm algo.Signature
	draft     *model.Draft
	extension extend.Options
	legacy    bool // the profile wants the older signed attributes
}

func (c *call) draft(document *File, chain [][]byte, opts SignOptions) (s *signing, err error) {
	s = &signing{}
	s.extension, err = c.extension(ExtendOptions{Level: cmp.Or(opts.Level, B), TSA: opts.TSA, Trust: opts.Trust, Now: opts.Now, Forms: opts.Forms, Profile: opts.Profile})
	if err != nil {
		return nil, err
	}
	s.input = c.input(document, opts.Content, opts.Password, s.extension.Validation.Cache)
	if s.format, err = chooseFormat(opts.Format, s.input.File, opts.Parallel || opts.CounterSign != ""); err != nil {
		return nil, err
	}
	if err := c.fitSigning(s, &opts); err != nil {
		return nil, err
	}
	if opts.Hash == 0 {
		opts.Hash = document.hash
	}
	request, err := s.request(chain, opts)
	if err != nil {
		return nil, err
	}
	s.signer, s.algorithm = request.Chain[0], request.Algorithm
	if s.draft, err = formats[s.format].Prepare(s.input.Input, request); err != nil {
		return nil, err
	}
	return s, c.rehearse(s, opts)
}

func (s *signing) request(chain [][]byte, opts SignOptions) (r *model.Request, err error) {
	claims := opts.Claims
	r = &model.Request{
		Time: s.extension.Now(), Style: s.extension.Style, ID: opts.ID,
		Parallel: opts.Parallel, CounterSign: opts.CounterSign, StampContent: opts.ContentTimestamp,
		Claims: model.Claims{
			Commitments: claims.Commitments, Roles: claims.Roles, CertifiedRoles: claims.CertifiedRoles, Place: model.Place(claims.Place),
			Reason: claims.Reason, Contact: claims.Contact, MediaType: claims.MediaType, Description: claims.Description,
		},
	}
	r.Style.Legacy = r.Style.Legacy || s.legacy
	if s.extension.Level > model.B || opts.ContentTimestamp {
		r.Stamper = s.extension.Stamper
	}
	switch {
	case opts.ContentTimestamp && r.Stamper == nil:
		return nil, errors.New("a content time-stamp needs an authority; name one with --tsa")
	case opts.Parallel && opts.CounterSign != "":
		return nil, errors.New("a signature is parallel or a counter-signature, not both")
	}
	if r.Packaging, err = choosePackaging(cmp.Or(opts.Packaging, opts.XAdES.packaging()), s.format, s.input.File); err != nil {
		return nil, err
	}
	if r.Chain, err = parseChain(chain, r.Time); err != nil {
		return nil, err
	}
	if r.Algorithm, r.Hash, err = chooseAlgorithm(r.Chain[0].Key, opts, s.extension.Validation.Algorithms, r.Time); err != nil {
		return nil, err
	}
	if r.Policy, err = opts.Policy.reference(r.Hash, s.format); err != nil {
		return nil, err
	}
	r.Options, err = formatOptions(s.format, opts)
	return r, err
}

// formatOptions returns the format's own options, and refuses another format's.
func formatOptions(format Format, opts SignOptions) (any, error) {
	for other, given := range map[Format]bool{CAdES: opts.CAdES != nil, XAdES: opts.XAdES != nil, PAdES: opts.PAdES != nil, JAdES: opts.JAdES != nil} {
		if given && other != format {
			return nil, fmt.Errorf("options for %s were given, and the format is %s; leave them out, or choose the format with --format", other, format)
		}
	}
	switch format {
	case XAdES:
		return cmp.Or(opts.XAdES, &XAdESOptions{}).model(opts.Policy), nil
	case PAdES:
		return cmp.Or(opts.PAdES, &PAdESOptions{}).model(), nil
	case JAdES:
		return cmp.Or(opts.JAdES, &JAdESOptions{}).model(opts.Policy), nil
	}
	return cmp.Or(opts.CAdES, &CAdESOptions{}).model(opts.Policy), nil
}

func choosePackaging(asked Packaging, format Format, document *model.Content) (model.Packaging, error) {
	switch {
	case asked == Enveloped, asked == Enveloping, asked == Detached:
		return model.Packaging(asked), nil
	case asked != "":
		return "", fmt.Errorf("%q is not a packaging; use enveloped, enveloping or detached", asked)
	case !document.Readable():
		return model.Detached, nil
	case format == PAdES:
		return model.Enveloped, nil
	}
	start, err := head(document)
	if format == XAdES && documentFormat(start) == XAdES {
		return model.Enveloped, err
	}
	return model.Enveloping, err
}

// parseChain also refuses a certificate with which no signature could pass.
func parseChain(chain [][]byte, now time.Time) ([]*pkix.Certificate, error) {
	if len(chain) == 0 {
		return nil, errors.New("the signer's certificate is missing; give it with --cert")
	}
	certs := make([]*pkix.Certificate, len(chain))
	for i, der := range chain {
		var err error
		if certs[i], err = (*pkix.Cache)(nil).Certificate(der); err != nil {
			return nil, fmt.Errorf("certificate %d of the signer's chain: %w", i+1, err)
		}
	}
	switch signer := certs[0]; {
	case now.After(signer.NotAfter):
		return nil, fmt.Errorf("the signer's certificate %v expired on %s; sign with a current one", signer, signer.NotAfter.Format(time.RFC3339))
	case now.Before(signer.NotBefore):
		return nil, fmt.Errorf("the signer's certificate %v is not valid before %s; check this computer's clock, or wait", signer, signer.NotBefore.Format(time.RFC3339))
	case !signer.Allows(pkix.DigitalSignature | pkix.NonRepudiation):
		return nil, fmt.Errorf("the key usage of the certificate %v does not allow signing; use a signing certificate", signer)
	}
	return certs, nil
}

func chooseAlgorithm(key *algo.PublicKey, opts SignOptions, policy *algo.Policy, now time.Time) (algo.Signature, algo.Hash, error) {
	h, err := chooseHash(opts.Hash, key.DefaultHash(), policy, now)
	if err != nil {
		return algo.Signature{}, 0, err
	}
	algorithm, err := key.Choose(h, opts.PSS)
	if err != nil {
		return algorithm, 0, err
	}
	if err := policy.CheckKey(algorithm, key, now); err != nil {
		return algorithm, 0, retired(err)
	}
	return algorithm, h, nil
}

// extendNew raises a signature that was just made to its level, and writes the file.
func (c *call) extendNew(w io.Writer, doc *model.Document, signature *model.Signature, options extend.Options) (*Result, error) {
	// Nothing here may point into the document, or a large one would outlive its next version.
	packaging := Packaging(signature.Packaging)
	options.Targets, options.Fresh = []string{strings.Clone(signature.ID)}, true
	result, err := c.extend(w, doc, options)
	if result != nil {
		result.Packaging = packaging
	}
	return result, err
}
