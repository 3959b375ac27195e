package longsig

import (
	"cmp"
	"context"
	"crypto"
	"io"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/extend"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/trust/anchors"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/timestamp"
)

// ExtendOptions says how far to extend, and with what.
type ExtendOptions struct {
	// Level is required. LTA on a signature that has it already renews it.
	Level Level
	// TSA is needed for T, X and LTA, and for any signature that has no time-stamp yet.
	TSA *timestamp.Client
	// Trust is needed above T. Revocation data comes from its Data and its Fetcher.
	Trust pki.Trust
	// Now is the clock. Nil means time.Now.
	Now func() time.Time

	// Signatures are the IDs of those to extend. None means all that can be.
	Signatures []string
	// Content holds detached content, which an archive time-stamp must cover.
	Content []*File
	// Password opens an encrypted PDF.
	Password string
	// Force adds protection even to signatures that do not pass, and reports why they do not.
	Force bool
	Forms Forms
	// Profile chooses the forms that Forms leaves open. A signature that would
	// not conform to it is refused, unless Force is set.
	Profile Profile
}

// Forms chooses among the ways in which a level can be written. The zero value
// gives the ETSI baseline forms.
type Forms struct {
	// TimestampHash is for imprints. Zero means SHA-256 while the algorithm
	// policy allows it for new work, and then SHA-512.
	TimestampHash crypto.Hash
	// ArchiveTimestamp is the kind for CAdES: "v1" (RFC 3126), "v1.5.1", "v2" or
	// "v3". Empty continues the file's kind, and starts with v3, or with v2 if
	// Legacy is set. A renewal never goes back to an older kind.
	ArchiveTimestamp string
	// Legacy writes the forms from before the baseline standards: in CAdES,
	// validation data in attributes; in XAdES, the properties without V2; in
	// JAdES, sigT in place of iat.
	Legacy bool
	// References adds the references of the C form on the way to LT.
	References bool
	// ReferencesTimestamp adds the time-stamp of the X form on the way to LT:
	// type 1 covers the signature and the references, and type 2 only the
	// references. Zero adds none, or type 1 at level X.
	ReferencesTimestamp int
}

// Result describes a file that was written.
type Result struct {
	Format Format
	// Packaging is that of a new signature.
	Packaging Packaging
	// Signatures are the IDs of those that were made or extended.
	Signatures []string
	// RenewBy is when the file must next be extended. It is known from level C on.
	RenewBy time.Time
	// Warnings are what the user should know although the work was done.
	Warnings []report.Finding
}

// Extend writes a signed file to w at a higher level, or renewed. It needs no
// key, and changes no byte that is already signed or time-stamped. Nothing is
// written unless the level was reached, and the verifier has read the result.
//
// A new time-stamp is refused if the trust shows it to be useless, or if its
// time is more than five minutes from that of opts.Now.
func Extend(ctx context.Context, w io.Writer, f *File, opts ExtendOptions) (_ *Result, err error) {
	op := begin(ctx, f)
	defer op.end(&err)
	if opts.Level == "" {
		return nil, message.Err("longsig.no-level")
	}
	options, err := op.extension(anchors.Compile(opts.Trust), opts)
	if err != nil {
		return nil, err
	}
	if options.Level == model.B {
		return nil, message.Err("longsig.extend-to-b")
	}
	in := op.input(f, opts.Content, opts.Password, options.Validation.Cache)
	doc, err := op.read(in)
	if err != nil {
		return nil, err
	}
	return op.extend(w, in, doc, options)
}

// extension checks the options and puts them in the engine's terms.
func (op *operation) extension(trust anchors.Trust, opts ExtendOptions) (extend.Options, error) {
	level, err := opts.Level.model()
	if err != nil {
		return extend.Options{}, err
	}
	forms := opts.Forms
	if !slices.Contains([]string{"", "v1", "v1.5.1", "v2", "v3"}, forms.ArchiveTimestamp) {
		return extend.Options{}, message.Err("longsig.unknown-archive-timestamp", forms.ArchiveTimestamp)
	}
	if forms.ReferencesTimestamp < 0 || forms.ReferencesTimestamp > 2 {
		return extend.Options{}, message.Err("longsig.unknown-references-timestamp", forms.ReferencesTimestamp)
	}
	options := extend.Options{
		Level: level, Targets: opts.Signatures, Force: opts.Force,
		References: forms.References, ReferencesStamp: forms.ReferencesTimestamp > 0,
		Now: clock(opts.Now), Validation: judging(trust),
	}
	options.Validation.Trust = trust.Beginning(options.Now())
	if err := op.useProfile(opts.Profile, &options.Validation, opts.Trust.Algorithms != nil); err != nil {
		return options, err
	}
	h, err := chooseHash(forms.TimestampHash, algo.SHA256, options.Validation.Algorithms, options.Now())
	options.Stamper = op.stamper(opts.TSA, h)
	if opts.TSA != nil {
		options.Validation.Confirm = opts.TSA.Confirm
	}
	options.Style = model.Style{Legacy: forms.Legacy, ArchiveStamp: forms.ArchiveTimestamp, RefsOnly: forms.ReferencesTimestamp == 2, Hash: h, Force: opts.Force}
	options.Stamper = options.Checked(op.ctx, &op.warnings)
	return options, err
}

// chooseHash is [algo.Policy.ChooseHash] for an algorithm that a caller may have named.
func chooseHash(asked crypto.Hash, usual algo.Hash, policy *algo.Policy, now time.Time) (algo.Hash, error) {
	known := algo.HashByCrypto(asked)
	if asked != 0 && known == 0 {
		return 0, message.Err("longsig.unknown-hash", asked)
	}
	h, err := policy.ChooseHash(known, usual, now)
	if err != nil {
		return 0, message.Err("longsig.retired", err)
	}
	return h, nil
}

func (op *operation) extend(w io.Writer, in *input, doc *model.Document, options extend.Options) (*Result, error) {
	f := format.Named(doc.Format)
	if f.Levels != nil && !slices.Contains(f.Levels, options.Level) {
		return nil, message.Err("longsig.level-not-in-format", f.Name, options.Level)
	}
	if err := op.fitExtension(f, doc.SignatureFormat(), &options); err != nil {
		return nil, err
	}
	outcome, err := extend.Document(op.ctx, doc, options)
	if err := cmp.Or(op.err, err); err != nil {
		return nil, err
	}
	if err := op.demandProfile(outcome, options.Force); err != nil {
		return nil, err
	}
	if err := op.readBack(in, outcome.Document, options); err != nil {
		return nil, err
	}
	warnings := validate.Findings(slices.Concat(op.warnings, outcome.Warnings))
	result := &Result{Format: Format(f.Name), Signatures: outcome.Targets, RenewBy: outcome.RenewBy, Warnings: warnings}
	return result, outcome.Document.File.Stream(w)
}

// readBack keeps a result from being written that the verifier could not read, or would find worse than the input.
func (op *operation) readBack(in *input, written *model.Document, options extend.Options) error {
	original := rereader(in)
	if options.Force {
		original = nil
	}
	options.Validation.Now = options.Now()
	return cmp.Or(extend.ReadBack(op.ctx, written, original, options.Validation), op.err)
}
