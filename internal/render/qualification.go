package render

import "github.com/longsig/longsig/report"

// QualificationReason returns the finding that says why a signature has its
// qualification. ok is false for a signature that has none.
func QualificationReason(s *report.Signature) (reason report.Finding, ok bool) {
	for _, f := range s.Findings {
		if s.Qualification != "" && (f.Code == "qualified-signature" || f.Code == "signature-not-qualified") {
			return f, true
		}
	}
	return report.Finding{}, false
}

// QualificationOfTimestamps is that of the earliest time-stamp in a file that has only those, or "".
func QualificationOfTimestamps(r *report.Report) string {
	proven := ProvenByTimestamps(r)
	for _, t := range r.Timestamps {
		if t.Time.Equal(proven) && t.Qualification != "" {
			return t.Qualification
		}
	}
	return ""
}
