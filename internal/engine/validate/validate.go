// Package validate judges signatures and time-stamps, whatever their format,
// in the terms of ETSI EN 319 102-1.
//
// It works from the newest time-stamp to the oldest. Each sound one proves that
// what it covers existed at its time (proof.go), and every certificate is then
// judged at the earliest time proven for the thing that it signed.
package validate

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/engine/sigpolicy"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/anchors"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/report"
)

const (
	maxSignatures = 10_000
	maxTimestamps = 10_000
	// maxValueSize bounds a signature value, which each time-stamp over it hashes again.
	maxValueSize = 64 << 10
)

// Options is the time, the trust and the network that a judgment rests on.
type Options struct {
	anchors.Trust
	Now time.Time
	// Data is validation data for this file, beside its own and the user's.
	Data pkix.Data
	// Advised, if set, is a stricter policy than Algorithms. What only it has ended gets a warning.
	Advised *algo.Policy

	// Confirm asks the issuer about a MAC or archival token, and returns who
	// answered. It is nil if there is no one to ask.
	Confirm func(ctx context.Context, token []byte) (string, error)

	// ReadPart reads enveloped content that is a signed file, and gives nil for
	// any other. Without it, all content is only data.
	ReadPart func(*model.Content, *pkix.Cache) (*model.Document, error)

	// StrictTimestamps lets an unsound time-stamp keep its signature from passing.
	StrictTimestamps bool
	HPKI             HPKI
	// RequireQualified lets only what is qualified under the trusted lists pass.
	RequireQualified bool
	Demands          Demands
	// Policies are the signature policies that the user accepts. None means that none is enforced.
	Policies []*sigpolicy.Policy
	// Embedding says that the data used is about to be put into the file, so
	// that dates for renewal need not allow for its vanishing.
	Embedding bool
}

// Result is the judgment on a file.
type Result struct {
	Document   *model.Document
	Now        time.Time
	Signatures []*Signature
	Timestamps []*Timestamp // those that belong to the file
	Records    []*Record
	// Inner is the judgment on the signed file that this one envelops, or nil.
	Inner *Result
	// Findings are about the file as a whole, beside those of Document.
	Findings finding.List

	signatures map[*model.Signature]*Signature
}

// Of returns the judgment on one of the document's signatures or counter-signatures.
func (r *Result) Of(s *model.Signature) *Signature { return r.signatures[s] }

// run is the state of one judgment.
type run struct {
	Options
	ctx context.Context
	// parts are outermost first. The embedded one is that whose signatures are in hand.
	parts []*part
	*part

	// embedded is all validation data in the file; known adds that from outside.
	embedded map[pkix.Fingerprint]bool
	known    pkix.Data
	inquiry  *anchors.Inquiry

	signatures map[*model.Signature]*Signature
	stamps     map[*model.Timestamp]*Timestamp
	// ordered has every time-stamp, in the order in which they were added.
	ordered []*Timestamp
	data    map[pkix.Fingerprint]*proof

	work    certpath.Work
	digests map[encoding][]byte
}

// Document judges a file. An error means that the work could not be done.
func Document(ctx context.Context, doc *model.Document, opts Options) (*Result, error) {
	v, err := judge(ctx, doc, opts)
	if err != nil {
		return nil, err
	}
	return v.result(v.parts[0]), nil
}

func judge(ctx context.Context, doc *model.Document, opts Options) (*run, error) {
	v, err := start(ctx, doc, opts)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(v.judgeTimestamps(), v.work.Err()); err != nil {
		return nil, err
	}
	for _, p := range slices.Backward(v.parts) {
		if err := v.judgePart(p); err != nil {
			return nil, err
		}
	}
	return v, nil
}

// Integrity makes only the checks that need neither trust nor a time. Its
// result tells what is intact and which imprints match, and holds no verdict.
func Integrity(ctx context.Context, doc *model.Document) (*Result, error) {
	v, err := start(ctx, doc, Options{})
	if err != nil {
		return nil, err
	}
	return v.result(v.parts[0]), nil
}

func start(ctx context.Context, doc *model.Document, opts Options) (*run, error) {
	v := &run{
		Options: opts, ctx: ctx,
		signatures: map[*model.Signature]*Signature{},
		stamps:     map[*model.Timestamp]*Timestamp{},
		data:       map[pkix.Fingerprint]*proof{},
	}
	if err := v.readParts(doc); err != nil {
		return nil, err
	}
	if err := v.gather(); err != nil {
		return nil, err
	}
	for _, v.part = range v.parts {
		for _, s := range v.doc.All() {
			if err := cmp.Or(v.checkIntegrity(v.signatures[s]), v.work.Err()); err != nil {
				return nil, err
			}
		}
	}
	for _, t := range v.ordered {
		if err := cmp.Or(v.checkToken(t), v.work.Err(), ctx.Err()); err != nil {
			return nil, err
		}
	}
	return v, nil
}

func (v *run) result(p *part) *Result {
	result := &Result{
		Document: p.doc, Now: v.Now, Timestamps: p.fileStamps, Records: p.records, Findings: p.findings,
		signatures: map[*model.Signature]*Signature{},
	}
	for _, s := range p.doc.All() {
		result.signatures[s] = v.signatures[s]
	}
	for _, s := range p.doc.Signatures {
		result.Signatures = append(result.Signatures, v.signatures[s])
	}
	if p.inner != nil {
		result.Inner = v.result(p.inner)
	}
	return result
}

// gather lists what is to be judged, and pools the validation data. Any of it
// may serve any signature, since none of it is trusted for where it lies.
func (v *run) gather() error {
	var sources []pkix.Data
	for _, p := range slices.Backward(v.parts) {
		data, err := v.listPart(p)
		if err != nil {
			return err
		}
		sources = append(sources, data...)
	}
	if len(v.ordered) > maxTimestamps {
		return limit.Exceeded("limit.timestamps", maxTimestamps)
	}
	for _, t := range v.ordered {
		if t.Facts.Token != nil {
			sources = append(sources, t.Facts.Token.Data)
		}
	}
	v.known = merge(sources)
	v.embedded = map[pkix.Fingerprint]bool{}
	for id := range v.known.Fingerprints() {
		v.embedded[id] = true
	}
	v.inquiry = v.Inquire(v.Now, v.known, v.Data)
	v.inquiry.Existed, v.inquiry.Work = v.existed, &v.work
	v.known = concat([]pkix.Data{v.known, v.Data, v.Supplied()})
	return nil
}

// listPart adds a part's signatures and time-stamps to the run, and returns its validation data.
func (v *run) listPart(p *part) ([]pkix.Data, error) {
	all := p.doc.All()
	if len(v.signatures)+len(all) > maxSignatures {
		return nil, limit.Exceeded("limit.signatures", maxSignatures)
	}
	sources := []pkix.Data{p.doc.Data}
	for _, s := range all {
		if len(s.Value) > maxValueSize {
			return nil, limit.Exceeded("limit.signature-value", maxValueSize)
		}
		sig := &Signature{Facts: s}
		v.signatures[s] = sig
		sources = append(sources, s.Data)
		for _, t := range s.Timestamps {
			sig.Timestamps = append(sig.Timestamps, v.addStamp(t, sig))
		}
	}
	for _, t := range p.doc.Timestamps {
		p.fileStamps = append(p.fileStamps, v.addStamp(t, nil))
	}
	for _, facts := range p.doc.Records {
		record := &Record{Facts: facts}
		for _, t := range facts.Timestamps {
			record.Timestamps = append(record.Timestamps, v.addStamp(t, nil))
		}
		p.records, sources = append(p.records, record), append(sources, facts.Data)
	}
	return sources, nil
}

func concat(sources []pkix.Data) (all pkix.Data) {
	for _, d := range sources {
		all.Certs = append(all.Certs, d.Certs...)
		all.CRLs = append(all.CRLs, d.CRLs...)
		all.OCSP = append(all.OCSP, d.OCSP...)
	}
	return all
}

// merge is concat without repeats.
func merge(sources []pkix.Data) (distinct pkix.Data) {
	distinct.Add(concat(sources))
	return distinct
}

func (v *run) addStamp(t *model.Timestamp, owner *Signature) *Timestamp {
	if v.stamps[t] == nil {
		v.stamps[t] = &Timestamp{Facts: t, owner: owner}
		v.ordered = append(v.ordered, v.stamps[t])
	}
	return v.stamps[t]
}

// Certificate judges one certificate at opts.Now, under the signers' anchors.
func Certificate(ctx context.Context, cert *pkix.Certificate, constraints certpath.Constraints, opts Options) (*report.CertificateReport, error) {
	inquiry := opts.Inquire(opts.Now, opts.Data)
	answer, err := inquiry.Ask(ctx, anchors.Question{Cert: cert, At: opts.Now, Constraints: constraints})
	if err != nil {
		return nil, err
	}
	answer.Findings = append(answer.Findings, opts.HPKI.check(cert, answer)...)
	qualification := opts.qualifyCertificate(inquiry, answer)
	out := certificateReport(cert, answer)
	out.Qualification = qualification
	listing{service: inquiry.Service(answer, anchors.Subject, opts.Now), at: opts.Now}.describe(out.Path, false)
	return out, nil
}
