// Package render holds what the renderers of a report share.
package render

import (
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/report"
)

// Reword words every finding of a report for a reader, with the remedies of the reader's face.
func Reword(r *report.Report, reader message.Reader) {
	RewordFindings(r.Findings, reader)
	rewordTimestamps(r.Timestamps, reader)
	rewordSignatures(r.Signatures, reader)
}

func rewordSignatures(signatures []report.Signature, reader message.Reader) {
	for _, s := range signatures {
		RewordFindings(s.Findings, reader)
		rewordTimestamps(s.Timestamps, reader)
		rewordSignatures(s.CounterSignatures, reader)
	}
}

func rewordTimestamps(timestamps []report.Timestamp, reader message.Reader) {
	for _, t := range timestamps {
		RewordFindings(t.Findings, reader)
	}
}

// RewordFindings does the same for one list. The translations get that face's remedies too.
func RewordFindings(findings []report.Finding, reader message.Reader) {
	for i, f := range findings {
		if f.Cause == nil {
			continue
		}
		findings[i].Message = reader.Explain(f.Cause)
		for language := range f.Translations {
			other := reader
			other.Language = language
			f.Translations[language] = other.Explain(f.Cause)
		}
	}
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
