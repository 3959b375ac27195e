package longsig

import (
	"bytes"
	"cmp"
	"context"
	"crypto"
	"encoding/json"
	"io"
	"math/big"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/anchors"
)

// Prepared is a signature that lacks only its value. Store it with
// encoding/json: the stored form has a version, and later releases read it. It
// holds no secret and no copy of a large document.
type Prepared struct {
	stored preparedV1
}

// preparedV1 is the stored form. Its fields keep their names and meanings for good.
type preparedV1 struct {
	Version     int     `json:"version"`
	Format      Format  `json:"format"`
	Level       Level   `json:"level"`
	Profile     Profile `json:"profile,omitempty"`
	Algorithm   string  `json:"algorithm"` // for people; Identifier decides
	Identifier  []byte  `json:"algorithmIdentifier"`
	Certificate []byte  `json:"certificate"`
	Data        []byte  `json:"data,omitempty"`
	Digest      []byte  `json:"digest,omitempty"`
	State       []byte  `json:"state"`
}

// Prepare works out what must be signed, for a key that is elsewhere. The chain
// holds DER certificates, the signer's first. Give opts.TSA already if a PDF is
// to get a signature time-stamp, so that room is kept for it.
func Prepare(ctx context.Context, document *File, chain [][]byte, opts SignOptions) (_ *Prepared, err error) {
	op := begin(ctx, document)
	defer op.end(&err)
	s, err := op.draft(document, chain, anchors.Compile(opts.Trust), opts)
	if err != nil {
		return nil, err
	}
	stored := preparedV1{
		Version: 1, Format: Format(s.format.Name), Level: levels[s.extension.Level], Profile: opts.Profile,
		Algorithm: s.algorithm.String(), Identifier: s.algorithm.Identifier(), Certificate: s.signer.Raw,
		Data: s.draft.Message.Bytes, State: s.draft.State,
	}
	if stored.Identifier == nil {
		return nil, message.Err("longsig.not-in-two-steps", s.algorithm)
	}
	if !s.algorithm.Scheme.Pure() {
		stored.Digest, _ = s.algorithm.SignerInput(s.draft.Message)
	}
	return &Prepared{stored}, nil
}

// Algorithm names the signature algorithm, such as "RSA with SHA-256".
func (p *Prepared) Algorithm() string { return p.stored.Algorithm }

// Data returns the bytes to sign, for a signer that hashes them itself. It is
// nil where they would hold a large document; use SignerInput then.
func (p *Prepared) Data() []byte { return p.stored.Data }

// SignerInput returns the arguments for [crypto.Signer.Sign]: the digest of
// Data, or Data itself for Ed25519 and ML-DSA.
func (p *Prepared) SignerInput() ([]byte, crypto.SignerOpts) {
	return p.algorithm().SignerInput(p.message())
}

func (p *Prepared) algorithm() algo.Signature {
	id, _, _ := ber.Parse(p.stored.Identifier)
	return algo.ParseSignature(id)
}

func (p *Prepared) message() algo.Message {
	return algo.Message{Bytes: p.stored.Data, Digest: p.stored.Digest}
}

// MarshalJSON returns the stored form.
func (p *Prepared) MarshalJSON() ([]byte, error) { return json.Marshal(p.stored) }

// UnmarshalJSON reads the stored form.
func (p *Prepared) UnmarshalJSON(data []byte) error {
	var read Prepared
	if err := json.Unmarshal(data, &read.stored); err != nil {
		return message.Err("longsig.not-prepared", err)
	}
	algorithm := read.algorithm()
	switch {
	case read.stored.Version > 1:
		return message.Err("longsig.prepared-by-newer", read.stored.Version)
	case read.stored.Version != 1 || !slices.Contains(format.Signing(), string(read.stored.Format)) || algorithm.Scheme == 0 || algorithm.Hash == 0 && !algorithm.Scheme.Pure():
		return message.Err("longsig.prepared-damaged")
	}
	*p = read
	return nil
}

// Finish checks the signature value, completes the prepared signature and
// writes it to w. The document and opts.Content must be those given to Prepare.
// An ECDSA value may be DER or r‖s. An empty opts.Level or opts.Profile
// means the one that was prepared.
func Finish(ctx context.Context, w io.Writer, document *File, prepared *Prepared, value []byte, opts ExtendOptions) (_ *Result, err error) {
	op := begin(ctx, document)
	defer op.end(&err)
	f := format.Named(string(prepared.stored.Format))
	if f == nil {
		return nil, message.Err("longsig.prepared-empty")
	}
	opts.Level, opts.Profile = cmp.Or(opts.Level, prepared.stored.Level), cmp.Or(opts.Profile, prepared.stored.Profile)
	options, err := op.extension(anchors.Compile(opts.Trust), opts)
	if err != nil {
		return nil, err
	}
	value, err = prepared.check(value)
	if err != nil {
		return nil, err
	}
	in := op.input(document, opts.Content, opts.Password, options.Validation.Cache)
	doc, signature, err := f.Finish(in.Input, prepared.stored.State, value)
	if err != nil {
		return nil, err
	}
	if err := op.demandIntact(doc, signature); err != nil {
		return nil, message.Err("longsig.prepared-for-other", err)
	}
	return op.extendNew(w, in, doc, signature, options)
}

// check verifies a value, and returns it in the form that crypto.Signer gives.
func (p *Prepared) check(value []byte) ([]byte, error) {
	signer, err := (*pkix.Cache)(nil).Certificate(p.stored.Certificate)
	if err != nil {
		return nil, message.Err("longsig.prepared-certificate", err)
	}
	algorithm := p.algorithm()
	if err := signer.Key.Verify(algorithm, p.message(), value); err != nil {
		return nil, message.Err("longsig.wrong-value", err, algorithm, signer)
	}
	switch algorithm.Scheme {
	case algo.ECDSA:
		plain := algorithm
		plain.Plain = true
		if signer.Key.Verify(plain, p.message(), value) == nil {
			half := len(value) / 2
			return ber.Sequence(ber.BigInt(new(big.Int).SetBytes(value[:half])), ber.BigInt(new(big.Int).SetBytes(value[half:]))), nil
		}
	case algo.RSA, algo.RSAPSS:
		return append(bytes.Repeat([]byte{0}, signer.Key.MaxSignatureSize()-len(value)), value...), nil
	}
	return value, nil
}

func (op *operation) demandIntact(doc *model.Document, signature *model.Signature) error {
	result, err := validate.Integrity(op.ctx, doc)
	if err != nil {
		return err
	}
	// Intact leaves aside the files that a manifest lists.
	changed := func(r model.Reference) bool { return r.Match == model.Differs }
	s := result.Of(signature)
	if !s.Intact || slices.ContainsFunc(s.Integrity.References, changed) {
		return &message.Error{Text: s.Findings.Worst().Message}
	}
	return nil
}
