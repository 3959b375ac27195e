package validate

import (
	"slices"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/model"
)

var (
	recordUnrelated = finding.Warning("evidence-record-unrelated")
	recordUnsound   = finding.Warning("evidence-record-unsound")
)

// Record is the judgment on one evidence record. Its time-stamps prove what
// they cover as any others do, so it needs no rule of its own.
type Record struct {
	Facts      *model.Record
	Timestamps []*Timestamp
	// Covers are the file's signatures that lie under it.
	Covers []*Signature
}

// Intact reports whether every hash tree and imprint is right.
func (r *Record) Intact() bool {
	return len(r.Timestamps) > 0 && !slices.ContainsFunc(r.Timestamps, func(t *Timestamp) bool { return !t.Matches() || !t.Imprint.Findings.Passes() })
}

// verdict is the finding that decides.
func (r *Record) verdict() finding.Finding {
	all := slices.Clone(r.Facts.Findings)
	for _, t := range r.Timestamps {
		all = append(all, t.verdict())
	}
	if len(r.Timestamps) == 0 {
		all = append(all, finding.Finding{Effect: finding.Undecides})
	}
	return all.Worst()
}

// weighRecords says what a part's unsound records mean for its signatures: as
// with any time-stamp, a warning, unless the profile demands sound ones.
func (v *run) weighRecords(p *part) (found finding.List) {
	for _, r := range p.records {
		for _, facts := range p.doc.All() {
			s := v.signatures[facts]
			v.work.Spend(len(r.Timestamps))
			if slices.ContainsFunc(r.Timestamps, func(t *Timestamp) bool { return t.reach.signatures[s] }) {
				r.Covers = append(r.Covers, s)
			}
		}
		cause := r.verdict()
		if cause.Effect < finding.Undecides {
			continue
		}
		if !slices.ContainsFunc(r.Timestamps, (*Timestamp).Matches) && cause.Sub != finding.SignedDataNotFound {
			found.Add(recordUnrelated, r.Facts.Name, cause.Message)
			continue
		}
		f := recordUnsound.With(r.Facts.Name, cause.Message)
		if v.StrictTimestamps {
			f.Effect, f.Sub = finding.Undecides, finding.NoPOE
			if cause.Effect == finding.Undecides {
				f.Sub = cause.Sub
			}
		}
		found = append(found, f)
	}
	return found
}
