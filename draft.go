package longsig

import (
	"cmp"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/extend"
	"github.com/longsig/longsig/internal/engine/permission"
	"github.com/longsig/longsig/internal/engine/profile"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/anchors"
)

// signing is a signature up to the point where the key is needed.
type signing struct {
	// format is that of the file, and inner that of the signature. They differ for a container.
	format, inner *model.Format
	input         *input
	signer        *pkix.Certificate
	algorithm     algo.Signature
	draft         *model.Draft
	extension     extend.Options
	rules         *profile.Format // empty without a profile
}

func (op *operation) draft(document *File, chain [][]byte, trust anchors.Trust, opts SignOptions) (s *signing, err error) {
	opts, err = opts.inLayout()
	if err != nil {
		return nil, err
	}
	s = &signing{}
	s.extension, err = op.extension(trust, ExtendOptions{Level: cmp.Or(opts.Level, B), TSA: opts.TSA, Trust: opts.Trust, Now: opts.Now, Forms: opts.Forms, Profile: opts.Profile})
	if err != nil {
		return nil, err
	}
	s.input = op.input(document, opts.Content, opts.Password, s.extension.Validation.Cache)
	s.format, s.inner, err = chooseFormats(s.input.Input, opts)
	if err != nil {
		return nil, err
	}
	if err := op.fitSigning(s, opts); err != nil {
		return nil, err
	}
	opts.Level = levels[s.extension.Level]
	if opts.Hash == 0 {
		opts.Hash = document.hash
	}
	request, err := s.request(chain, opts)
	if err != nil {
		return nil, err
	}
	s.signer, s.algorithm = request.Chain[0], request.Algorithm
	op.warnings = append(op.warnings, opts.Layout.checkSigner(s.signer)...)
	s.draft, err = s.format.Prepare(s.input.Input, request)
	if err != nil {
		return nil, err
	}
	return s, op.checkDraft(s, opts)
}

func (s *signing) request(chain [][]byte, opts SignOptions) (r *model.Request, err error) {
	claims := opts.Claims
	r = &model.Request{
		Time: s.extension.Now(), Style: s.extension.Style, ID: opts.ID, Permits: permission.Permits,
		Container: string(opts.Container), Inner: s.inner,
		Parallel: opts.Parallel, CounterSign: opts.CounterSign, StampContent: opts.ContentTimestamp,
		Claims: model.Claims{
			Commitments: claims.Commitments, Roles: claims.Roles, CertifiedRoles: claims.CertifiedRoles, Place: model.Place(claims.Place),
			Reason: claims.Reason, Contact: claims.Contact, MediaType: claims.MediaType, Description: claims.Description,
		},
	}
	// The signed attributes are the same whichever archive time-stamp follows.
	r.Style.Legacy = r.Style.Legacy || s.rules.Style.Legacy
	if s.extension.Level > model.B || opts.ContentTimestamp {
		r.Stamper = s.extension.Stamper
	}
	switch {
	case opts.ContentTimestamp && r.Stamper == nil:
		return nil, message.Err("longsig.content-timestamp-needs-authority")
	case opts.Parallel && opts.CounterSign != "":
		return nil, message.Err("longsig.parallel-and-counter")
	}
	r.Packaging, err = choosePackaging(cmp.Or(opts.Packaging, opts.XAdES.packaging()), s.format, s.input.File)
	if err != nil {
		return nil, err
	}
	r.Chain, err = parseChain(chain, r.Time)
	if err != nil {
		return nil, err
	}
	r.Algorithm, r.Hash, err = chooseAlgorithm(r.Chain[0].Key, opts, s.extension.Validation.Algorithms, r.Time)
	if err != nil {
		return nil, err
	}
	r.Policy, err = opts.Policy.reference(r.Hash, s.inner)
	if err != nil {
		return nil, err
	}
	r.Options, err = formatOptions(s.inner, opts, s.rules)
	return r, err
}

// chooseFormat returns the format for signing a document, or for adding to a signed file.
func chooseFormat(asked Format, file *model.Content, signed bool) (*model.Format, error) {
	if asked != "" {
		return format.ForSigning(string(asked))
	}
	if !signed || !file.Readable() {
		f, _, err := format.Suited(file)
		return f, err
	}
	f, _, err := format.Recognize(file)
	if err == nil && (f == nil || f.Prepare == nil) {
		err = message.Err("longsig.nothing-to-join")
	}
	return f, err
}

func choosePackaging(asked Packaging, f *model.Format, document *model.Content) (model.Packaging, error) {
	switch asked {
	case Enveloped, Enveloping, Detached:
		return model.Packaging(asked), nil
	case "":
		return format.DefaultPackaging(f, document)
	}
	return "", message.Err("longsig.unknown-packaging", asked)
}

// parseChain also refuses a certificate with which no signature could pass.
func parseChain(chain [][]byte, now time.Time) ([]*pkix.Certificate, error) {
	if len(chain) == 0 {
		return nil, message.Err("longsig.no-signer-certificate")
	}
	certs := make([]*pkix.Certificate, len(chain))
	for i, der := range chain {
		var err error
		certs[i], err = (*pkix.Cache)(nil).Certificate(der)
		if err != nil {
			return nil, message.Err("longsig.chain-certificate", i+1, err)
		}
	}
	signer := certs[0]
	switch {
	case now.After(signer.NotAfter):
		return nil, message.Err("longsig.signer-expired", signer, signer.NotAfter)
	case now.Before(signer.NotBefore):
		return nil, message.Err("longsig.signer-not-yet-valid", signer, signer.NotBefore)
	case !signer.Allows(pkix.DigitalSignature | pkix.NonRepudiation):
		return nil, message.Err("longsig.signer-key-usage", signer)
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
		return algorithm, 0, message.Err("longsig.retired", err)
	}
	return algorithm, h, nil
}
