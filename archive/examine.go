package archive

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"io/fs"
	"slices"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/report"
)

// plan is how a new document is to be protected.
type plan struct {
	// alone says that it gets unit to itself. Otherwise it joins a batch.
	alone bool
	unit  store.Unit
	// report is nil for a file in which no signature was read.
	report *report.Report
}

// assess verifies a new document, completes it and its result, and chooses its protection.
func (in *intake) assess(d *store.Document, folder fs.FS, result *Added) (chosen plan, err error) {
	r, unread, err := in.examine(d, folder)
	if err != nil {
		return chosen, err
	}
	d.Added = in.now()
	proof := in.findEarlier(*d, folder, result)
	switch {
	case r != nil:
		chosen, err = in.assessSigned(d, r, proof, result)
	case tooLargeToVerify(in.session, *d, unread):
		chosen = plan{alone: true, unit: store.Unit{Scope: store.ScopeSignatures, Stage: store.Stored}}
	case proof != nil:
		chosen = plan{alone: true, unit: store.Unit{Scope: scopeEvidence, Stage: store.Stored}}
	case unread != nil:
		result.warn(message.Err("archive.stored-as-unsigned", unread))
	}
	if err != nil || !chosen.alone {
		return chosen, err
	}
	chosen.unit = staged(chosen.unit, chosen.unit.Stage, changeAdded, d.Added)
	if proof != nil {
		chosen.unit, err = in.takeOver(chosen.unit, proof)
	}
	return chosen, err
}

func (in *intake) assessSigned(d *store.Document, r *report.Report, proof *earlierProof, result *Added) (_ plan, err error) {
	opts := in.opts
	if proof != nil { // it covers the file as it is, which extending would change
		opts.EvidenceRecord = true
		opened := open(in.session, d.Files)
		r, err = in.arrivals.Verify(in.ctx, opened[0], longsig.VerifyOptions{At: in.now(), Content: opened[1:], EvidenceRecords: []*longsig.File{proof.record}})
		if err != nil {
			return plan{}, err
		}
	}
	d.Format, d.Indication = r.Format, string(r.Indication)
	result.Format, result.Indication = r.Format, r.Indication
	if r.Indication != report.TotalPassed {
		result.Findings = faults(r)
	}
	surplus := noted(findings(r), "given-content-surplus", "given-content-not-covered")
	a := arrivalOf(r, surplus != nil)
	first, admitted := admission(a, opts)
	if !admitted {
		return plan{}, message.Err("archive.refused", ErrRefused, cmp.Or(a.cause, surplus))
	}
	result.warn(noted(findings(r), "inner-file-not-passed", "inner-file-unreadable", "status-predates-signature"))
	result.Protection, first.Proven = protection(first), provenTime(r)
	return plan{true, first, r}, nil
}

func (a *Added) warn(cause error) {
	if cause != nil {
		a.Warning, a.WarningCause = cause.Error(), cause
	}
}

func arrivalOf(r *report.Report, surplus bool) arrival {
	useful := func(t report.Timestamp) bool {
		return t.Kind != string(model.ContentStamp) && gradeOf(t.Indication, t.SubIndication) < cannotPass
	}
	return arrival{
		verdict: summarize(r, false),
		// Extending a signature would break a record that it holds.
		extensible: format.Named(r.Format).Prepare != nil && len(r.EvidenceRecords) == 0,
		unstamped: slices.ContainsFunc(r.Signatures, func(s report.Signature) bool {
			return s.Level == report.LevelB || s.Level == report.LevelT && !slices.ContainsFunc(s.Timestamps, useful)
		}),
		lacksContent: len(missing(r)) > 0, surplus: surplus && len(r.Signatures) > 0,
	}
}

// examine verifies a file, with any content that can be found. One that is not
// signed gives nothing, and one that the verifier refuses gives the reason as unread.
func (in *intake) examine(d *store.Document, folder fs.FS) (r *report.Report, unread, err error) {
	in.placeContent(d)
	for {
		opened, faults := open(in.session, d.Files), in.session.Faults
		r, err := in.arrivals.Verify(in.ctx, opened[0], longsig.VerifyOptions{At: in.now(), Content: opened[1:]})
		switch {
		case in.session.Faults > faults || in.ctx.Err() != nil:
			return nil, nil, message.Err("archive.copy-unreadable", cmp.Or(err, in.ctx.Err(), io.ErrUnexpectedEOF))
		case errors.Is(err, longsig.ErrNoSignature):
			return nil, nil, nil
		case err != nil:
			return nil, withoutPlace(err), nil
		}
		// Content can name further content, as a manifest does.
		before := len(d.Files)
		if err := in.attachMissing(d, folder, r); err != nil || len(d.Files) == before {
			return r, nil, err
		}
	}
}

// withoutPlace undoes [message.In], by which the verifier names the file.
func withoutPlace(err error) error {
	if placed, ok := err.(*message.Error); ok && placed.Text.Key == "in" && len(placed.Unwrap()) == 1 {
		return placed.Unwrap()[0]
	}
	return err
}

// signatureMarks are bytes of which any signed file has one, whatever its size:
// in PDF, in XML, in JSON, and the object identifier of CMS signed data.
var signatureMarks = []string{"/ByteRange", "SignatureValue", `"protected"`, "\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x07\x02"}

// tooLargeToVerify reports whether a file that the verifier refused is over a
// limit, and may be signed. A huge table that nobody signed is no risk.
func tooLargeToVerify(s *store.Session, d store.Document, refusal error) bool {
	if !limit.Is(refusal) {
		return false
	}
	const overlap = 16
	file, window := s.Open(d.Files[0].Ref), make([]byte, 1<<20)
	for offset := int64(0); offset < file.Size(); offset += int64(len(window) - overlap) {
		n, err := file.ReadAt(window, offset)
		marked := slices.ContainsFunc(signatureMarks, func(mark string) bool { return bytes.Contains(window[:n], []byte(mark)) })
		if marked || err != nil && err != io.EOF {
			return true
		}
	}
	return false
}
