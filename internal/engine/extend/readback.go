package extend

import (
	"context"
	"slices"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/model"
)

// ReadBack has the verifier read a file that is about to be written, within its
// limits, and demands that no signature or time-stamp is the worse for it.
// original reads the file as it was, or gives nil if that was not signed; it is
// called only if the new one has a fault. With no original, only the limits count.
func ReadBack(ctx context.Context, written *model.Document, original func() (*model.Document, error), opts validate.Options) error {
	opts.Trust, opts.Confirm = opts.Offline(), nil
	if _, err := validate.Document(ctx, written, opts); err != nil {
		return message.Err("extend.result-unreadable", err)
	}
	if original == nil {
		return nil
	}
	after, err := faults(ctx, written)
	if err != nil || len(after) == 0 {
		return err
	}
	doc, err := original()
	if err != nil {
		return err
	}
	var before []fault
	if doc != nil {
		before, err = faults(ctx, doc)
		if err != nil {
			return err
		}
	}
	if f, found := newFault(before, after); found {
		return message.Err("extend.result-worse", f.Message)
	}
	return nil
}

// fault is something that keeps a signature or a time-stamp from passing under any trust.
type fault struct {
	finding.Finding
	// of is a signature's ID, or what a time-stamp's authority signed.
	of string
}

func faults(ctx context.Context, doc *model.Document) (all []fault, err error) {
	result, err := validate.Integrity(ctx, doc)
	if err != nil {
		return nil, err
	}
	timestamps := slices.Clone(result.Timestamps)
	for _, facts := range doc.All() {
		s := result.Of(facts)
		timestamps = append(timestamps, s.Timestamps...)
		for _, f := range s.Findings {
			// Detached content need not be at hand, nor where the new file will look for it.
			if f.Effect >= finding.Undecides && f.Sub != finding.SignedDataNotFound && f.Sub != finding.NoSigningCertificateFound {
				all = append(all, fault{f, facts.ID})
			}
		}
	}
	for _, t := range timestamps {
		worst := t.Findings.Worst()
		if worst.Effect == finding.Fails && t.Facts.Token != nil {
			all = append(all, fault{worst, string(t.Facts.Token.RawInfo)})
		}
	}
	return all, nil
}

// newFault finds a fault that is graver than any which the same thing had before.
// What was added to a file that was faulty already may share in its faults.
func newFault(before, after []fault) (fault, bool) {
	gravest, codes := map[string]finding.Effect{}, map[string]bool{}
	for _, f := range before {
		gravest[f.of], codes[f.Code] = max(gravest[f.of], f.Effect), true
	}
	for _, f := range after {
		if f.Effect > gravest[f.of] && (f.Effect == finding.Fails || !codes[f.Code]) {
			return f, true
		}
	}
	return fault{}, false
}
