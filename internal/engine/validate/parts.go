package validate

import (
	"cmp"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
)

// maxParts bounds signed files inside signed files.
const maxParts = 8

var (
	partPasses      = finding.Note("inner-file-passed")
	partDoesNotPass = finding.Warning("inner-file-not-passed")
	partUnreadable  = finding.Warning("inner-file-unreadable")
	// EnclosedNotPassed is said of the signatures around a signed file that does not pass.
	EnclosedNotPassed = finding.Doubt("enclosed-signature-not-passed", finding.SigConstraintsFailure)
)

// part is one signed file of a run: the file itself, or one that it envelops
// (JAHIS 24-001 5.4). All are judged together, so that the outer time-stamps
// and validation data serve the inner signatures.
type part struct {
	doc *model.Document
	// layer counts from 1 for the file itself.
	layer      int
	fileStamps []*Timestamp
	records    []*Record
	// inner is the signed file that this one envelops. innerErr says why one could not be read.
	inner    *part
	innerErr error
	findings finding.List
}

// readParts lists the file and the signed files inside it, outermost first.
func (v *run) readParts(doc *model.Document) error {
	for p := (&part{doc: doc, layer: 1}); p != nil; p = p.inner {
		if p.layer > maxParts+1 {
			return limit.Exceeded("limit.inner-files", maxParts)
		}
		v.parts = append(v.parts, p)
		if p.doc.Enclosed == nil || v.ReadPart == nil {
			break
		}
		inner, err := v.ReadPart(p.doc.Enclosed, v.Cache)
		if limit.Is(err) || v.ctx.Err() != nil {
			return cmp.Or(v.ctx.Err(), err)
		}
		p.innerErr = err
		if inner != nil {
			p.inner = &part{doc: inner, layer: p.layer + 1}
		}
	}
	return nil
}

// judgePart judges the signatures of one part, after those of the part inside it.
func (v *run) judgePart(p *part) error {
	v.part = p
	ofFile := slices.Concat(v.weighInner(p), v.weighRecords(p))
	if p.layer == 1 {
		ofFile = append(ofFile, v.weighSigners(p)...)
	}
	if len(p.doc.Signatures) == 0 {
		p.findings = append(p.findings, ofFile...)
	}
	// Counter-signatures come after their parents in the list, and are judged before them.
	for _, facts := range slices.Backward(p.doc.All()) {
		s := v.signatures[facts]
		s.Findings = append(s.Findings, ofFile...)
		if err := cmp.Or(v.judgeSignature(s), v.work.Err()); err != nil {
			return err
		}
	}
	var innerEnd time.Time
	if p.inner != nil {
		innerEnd = v.result(p.inner).RenewBy()
	}
	for _, facts := range p.doc.Signatures {
		s := v.signatures[facts]
		if !s.RenewBy.IsZero() {
			s.RenewBy = earliest(s.RenewBy, innerEnd)
		}
		if p.layer == 1 {
			v.checkLevel(s)
		}
	}
	return nil
}

// weighInner notes the verdict on the part inside p, and returns what that
// means for the signatures around it.
func (v *run) weighInner(p *part) finding.List {
	if p.innerErr != nil {
		p.findings.Add(partUnreadable, p.layer+1, p.innerErr)
	}
	if p.inner == nil {
		return nil
	}
	var signers []any
	var all, counted finding.List
	for _, facts := range p.inner.doc.All() {
		s := v.signatures[facts]
		signers, all = append(signers, s.name()), append(all, s.Findings...)
		if counts(s.Findings) {
			counted = append(counted, s.Findings...)
		}
	}
	if all.Passes() {
		p.findings.Add(partPasses, p.inner.layer, message.List(signers))
		return nil
	}
	p.findings.Add(partDoesNotPass, p.inner.layer, message.List(signers), totalIndication(all.Worst().Effect), all.Worst().Message)
	if len(counted) == 0 {
		return nil
	}
	cause := counted.Worst()
	f := EnclosedNotPassed.With(p.inner.layer, cause.Message)
	if cause.Effect == finding.Undecides {
		f.Sub = cause.Sub
	}
	return finding.List{f}
}

// counts reports whether an inner signature keeps the file from passing. One
// that the verifier was not given the means to judge, for lack of its CA or of
// its detached content, does not: it is then data, like any other content.
func counts(inner finding.List) bool {
	lacks := func(sub finding.Sub) bool {
		return slices.ContainsFunc(inner, func(f finding.Finding) bool { return f.Sub == sub && f.Code != EnclosedNotPassed.Code })
	}
	if inner.Worst().Effect == finding.Fails || inner.Has(EnclosedNotPassed.Code) {
		return true
	}
	return !inner.Passes() && !lacks(finding.NoCertificateChainFound) && !lacks(finding.SignedDataNotFound)
}

// name is the signer or, without one, the signature's ID.
func (s *Signature) name() any {
	if s.Signer == nil {
		return s.Facts.ID
	}
	return s.Signer
}
