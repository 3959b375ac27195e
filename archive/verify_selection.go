package archive

import (
	"context"
	"errors"
	"iter"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/report"
)

// Verdict is the judgment on one entry.
type Verdict struct {
	Entry
	// Report is on the signatures, with any evidence record as proof of their
	// time, or on the record of a file that is not signed. Its File is the entry's path.
	Report *report.Report
	// Err says why there is no Report, as for a stored file that is damaged.
	Err error
}

// Verify judges the entries that a filter selects, where they lie, as their
// exports would be judged now. An error comes last.
func (a *Archive) Verify(ctx context.Context, f Filter) iter.Seq2[Verdict, error] {
	return func(yield func(Verdict, error) bool) {
		r := a.newReader(ctx)
		for e, err := range a.access(ctx, f, ActionRead) {
			if err != nil {
				yield(Verdict{}, err)
				return
			}
			v, err := r.load(e.ID, 0)
			verdict := Verdict{Entry: e, Err: err}
			if err == nil {
				verdict = r.judge(e, v, a.verifier, longsig.VerifyOptions{At: a.now()})
			}
			if !yield(verdict, nil) {
				return
			}
		}
	}
}

func (r *reader) judge(e Entry, v versioned, verifier *longsig.Verifier, opts longsig.VerifyOptions) Verdict {
	r.reading.Lock()
	defer r.reading.Unlock()
	found, err := r.verifyExport(v, verifier, opts)
	if err != nil || found.Indication != report.TotalPassed {
		// The archive's damage is not to be taken for the signer's fault.
		_, damage := digests(r.session, v.files())
		if damage != nil {
			err = damage
		}
	}
	if err != nil {
		return Verdict{Entry: e, Err: withoutPlace(err)}
	}
	found.File = store.Readable(e.Path)
	return Verdict{Entry: e, Report: found}
}

func (r *reader) verifyExport(v versioned, verifier *longsig.Verifier, opts longsig.VerifyOptions) (*report.Report, error) {
	opened := open(r.session, v.files())
	if v.batch.hasRecord() {
		record, err := v.batch.encode(v.Position)
		if err != nil {
			return nil, err
		}
		opts.EvidenceRecords = []*longsig.File{longsig.FromBytes(recordName(v.Document), record)}
	}
	opts.Content = opened[1:]
	found, err := verifier.Verify(r.ctx, opened[0], opts)
	switch {
	case err != nil && v.batch.hasRecord() && !v.maybeSigned() && !tooLargeToVerify(r.session, v.Document, err): // it was stored as unsigned data, as malformed XML is
		return verifier.Verify(r.ctx, opts.EvidenceRecords[0], longsig.VerifyOptions{At: opts.At, Content: opened})
	case errors.Is(err, longsig.ErrNoSignature):
		return nil, message.Err("archive.not-stamped")
	}
	return found, err
}

// maybeSigned is false for a file in which no sign of a signature was found when it was added.
func (v versioned) maybeSigned() bool {
	return v.Format != "" || v.unit.Scope == store.ScopeSignatures
}
