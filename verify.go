package longsig

import (
	"context"
	"errors"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/anchors"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/timestamp"
)

// Verifier judges signed files under one trust. It is safe for concurrent use,
// and remembers certificates, CRLs and their checked signatures, within
// bounds, so keep one for many files.
type Verifier struct {
	options       validate.Options
	ownAlgorithms bool // the trust has an algorithm policy, which goes before a profile's
}

// NewVerifier returns a verifier. The pools of trust must not change afterwards.
func NewVerifier(trust pki.Trust) *Verifier {
	return &Verifier{options: judging(anchors.Compile(trust)), ownAlgorithms: trust.Algorithms != nil}
}

// VerifyOptions are the circumstances of one verification. The zero value verifies now.
type VerifyOptions struct {
	// At is the validation time. Zero means the present.
	At time.Time
	// Content holds detached content, matched to references by name and then by digest.
	Content []*File
	// EvidenceRecords prove the times of the signatures and time-stamps in the
	// file. With none, NAME.ers is used if it lies beside a file from [Open].
	// For a file that is not signed, the verdict is that on the records.
	EvidenceRecords []*File
	// Password opens an encrypted PDF.
	Password string
	HPKI     HPKI
	// RequireQualified lets only qualified signatures and seals pass, by the
	// trust's lists. In a file without signatures it demands qualified time-stamps.
	RequireQualified bool
	// RequireSigners must each have signed the file. One is named by "sha256:"
	// and its certificate's fingerprint, by its subject as the report gives
	// it, or by its common name, which any trusted CA may also give to another.
	RequireSigners []string
	// RequireLevel is the least that each signature must have, with sound time-stamps.
	RequireLevel Level
	// Layout demands its signatures, each in its place and by a holder of the
	// right hcRole. Without them the file does not pass.
	Layout Layout
	// Profile is checked against each signature's structure. The outcome is in
	// [report.Signature.Profile], apart from the indication.
	Profile Profile
	// SignaturePolicies are policy documents. With any, each signature must
	// commit to one of them and meet its rules.
	SignaturePolicies [][]byte
	// TSA is asked to confirm the MAC and archival tokens of JIS X 5063-1, and
	// its word is taken for them. Without it they prove nothing.
	TSA *timestamp.Client
}

// HPKI is what to demand of a signer's certificate under Japan's healthcare PKI.
type HPKI struct {
	// Required demands the HPKI signature policy and the non-repudiation key usage.
	Required bool
	// Roles, if any, are the hcRoles of which the signer must have one, such as "Medical Doctor".
	Roles []string
	// AllowTestCards accepts test cards, which chain to the real root.
	AllowTestCards bool
}

func (v *Verifier) at(t time.Time, hpki HPKI) validate.Options {
	options := v.options
	options.HPKI = validate.HPKI(hpki)
	options.Now = t
	if t.IsZero() {
		options.Now = time.Now()
	}
	return options
}

// Verify judges every signature and time-stamp in a file. The error wraps
// [ErrNoSignature] if there are none.
func (v *Verifier) Verify(ctx context.Context, f *File, opts VerifyOptions) (_ *report.Report, err error) {
	op := begin(ctx, f)
	defer op.end(&err)
	options := v.at(opts.At, opts.HPKI)
	options.RequireQualified = opts.RequireQualified
	if options.Policies, err = parsePolicies(opts.SignaturePolicies); err != nil {
		return nil, err
	}
	options.Demands.Signers = opts.RequireSigners
	if opts.RequireLevel != "" {
		if options.Demands.Level, err = opts.RequireLevel.model(); err != nil {
			return nil, err
		}
	}
	if err := op.useProfile(opts.Profile, &options, v.ownAlgorithms); err != nil {
		return nil, err
	}
	options.StrictTimestamps = op.profile != nil && op.profile.StrictTimestamps
	if opts.TSA != nil {
		options.Confirm = opts.TSA.Confirm
	}
	in := op.input(f, opts.Content, opts.Password, options.Cache)
	doc, err := op.readWithRecords(in, f, opts.EvidenceRecords)
	if err != nil {
		return nil, err
	}
	if err := checkGiven(doc, in.Detached); err != nil {
		return nil, err
	}
	result, err := judgeInLayout(ctx, doc, opts.Layout, options)
	if err != nil {
		return nil, err
	}
	out := op.report(result)
	out.File = f.name
	return out, nil
}

func (op *operation) readWithRecords(in *input, f *File, records []*File) (*model.Document, error) {
	doc, err := op.read(in)
	if len(records) > 0 && (errors.Is(err, ErrNoSignature) || !in.File.Readable()) {
		return op.readRecordsOver(in, f, records)
	}
	if err != nil {
		return nil, err
	}
	if err := format.CheckName(doc); err != nil {
		return nil, err
	}
	return doc, op.addRecords(doc, in, f, records)
}

// CertificateOptions are the inputs of path validation (RFC 5280 6.1.1).
type CertificateOptions struct {
	// At is the validation time. Zero means the present.
	At time.Time
	// Policies are the acceptable certificate policies, in dotted form. None means any.
	Policies              []string
	RequireExplicitPolicy bool
	InhibitPolicyMapping  bool
	InhibitAnyPolicy      bool
	HPKI                  HPKI
	// RequireQualified lets only a certificate pass that is qualified by the trust's lists.
	RequireQualified bool
}

// VerifyCertificate judges the first certificate in a PEM or DER file, under
// the anchors for signers. The rest of the file may help to build its path.
func (v *Verifier) VerifyCertificate(ctx context.Context, f *File, opts CertificateOptions) (_ *report.CertificateReport, err error) {
	op := begin(ctx, f)
	defer op.end(&err)
	for _, policy := range opts.Policies {
		if err := ber.CheckOID(policy); err != nil {
			return nil, message.Err("longsig.policy-oid", err)
		}
	}
	options := v.at(opts.At, opts.HPKI)
	options.RequireQualified = opts.RequireQualified
	raw, err := op.content(f).Load("limit.certificate-file", pkix.MaxCRLSize)
	if err != nil {
		return nil, err
	}
	data, err := pkix.Decode(raw, options.Cache)
	if err != nil {
		return nil, op.badFile(err)
	}
	if len(data.Certs) == 0 {
		return nil, op.badFile(message.Err("longsig.no-certificate-in-file"))
	}
	options.Data.Add(data)
	out, err := validate.Certificate(ctx, data.Certs[0], certpath.Constraints{
		Policies:              opts.Policies,
		RequireExplicitPolicy: opts.RequireExplicitPolicy,
		InhibitPolicyMapping:  opts.InhibitPolicyMapping,
		InhibitAnyPolicy:      opts.InhibitAnyPolicy,
	}, options)
	if err != nil {
		return nil, err
	}
	out.File, out.ValidationTime = f.name, options.Now.UTC()
	return out, nil
}
