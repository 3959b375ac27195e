// Package render holds what the renderers of a report share.
package render

import (
	"cmp"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/report"
)

// Reword words every finding of a report for a reader, with the remedies of the reader's face.
func Reword(r *report.Report, reader message.Reader) {
	for f := range r.AllFindings() {
		reword(f, reader)
	}
	for _, part := range Flatten(r) {
		for _, changes := range Changes(part) {
			for i, change := range changes {
				changes[i].Description = Describe(change, reader)
			}
		}
	}
}

// Changes returns the changes to a PDF, in a list for each signature and document time-stamp.
func Changes(r *report.Report) (lists [][]report.Change) {
	stamps := slices.Clone(r.Timestamps)
	for _, s := range r.Signatures {
		lists = append(lists, s.Changes)
		stamps = append(stamps, s.Timestamps...)
	}
	for _, t := range stamps {
		lists = append(lists, t.Changes)
	}
	return lists
}

// Describe says what was changed, and where.
func Describe(change report.Change, reader message.Reader) string {
	if change.Cause == nil {
		return change.Description
	}
	return reader.Explain(change.Cause)
}

// RewordFindings does the same for one list.
func RewordFindings(findings []report.Finding, reader message.Reader) {
	for i := range findings {
		reword(&findings[i], reader)
	}
}

// reword leaves the other languages with the remedies that suit any face.
func reword(f *report.Finding, reader message.Reader) {
	if f.Cause == nil {
		return
	}
	f.Message = reader.Explain(f.Cause)
	if f.Translations != nil {
		f.Translations[cmp.Or(reader.Language, string(report.English))] = f.Message
	}
}

// LocalReader is the reader of a file that the command writes. English has
// times in UTC, and other languages in the local zone.
func LocalReader(lang report.Language, face message.Face) message.Reader {
	reader := message.Reader{Language: string(lang), Face: face, Zone: time.UTC}
	if slices.Contains(message.Languages()[1:], reader.Language) {
		reader.Zone = time.Local
	}
	return reader
}

// Flatten returns a report, and then those on the signed files inside it, each
// under a name that says where it lies.
func Flatten(r *report.Report) []*report.Report {
	all := []*report.Report{r}
	for _, part := range r.Parts {
		named := *part
		named.File = r.File + " > " + part.File
		all = append(all, Flatten(&named)...)
	}
	return all
}

// ProvenByTimestamps is the time that a file of time-stamps alone proves, if it passes.
func ProvenByTimestamps(r *report.Report) (proven time.Time) {
	for _, t := range r.Timestamps {
		if r.Indication == report.TotalPassed && t.Indication == report.Passed && (proven.IsZero() || t.Time.Before(proven)) {
			proven = t.Time
		}
	}
	return proven
}
