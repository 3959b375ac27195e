package validate

import (
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/permission"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/report"
)

// judgeChanges adds what later updates to a PDF mean for the signature.
func (s *Signature) judgeChanges() {
	verdict := permission.Judge(s.Integrity.Revision, message.New("change.this-signature"))
	s.Changes, s.Findings = verdict.Changes, append(s.Findings, verdict.Findings...)
}

// judgeChanges adds what later updates to a PDF mean for a document time-stamp.
func (t *Timestamp) judgeChanges(doc *model.Document) {
	verdict := permission.JudgeTimestamp(t.Imprint.Revision, len(doc.Signatures) > 0)
	t.Changes, t.Findings = verdict.Changes, append(t.Findings, verdict.Findings...)
}

func changeReports(changes []permission.Judged) (out []report.Change) {
	for _, c := range changes {
		cause := &message.Error{Text: c.Describe()}
		out = append(out, report.Change{Kind: string(c.Kind), Page: c.Page, Field: c.Field, Allowed: c.Allowed, Description: cause.Error(), Cause: cause})
	}
	return out
}

func inspectFields(doc *model.Document) (out []report.SignatureField) {
	if doc.Fields == nil {
		return nil
	}
	for _, f := range doc.Fields() {
		field := report.SignatureField{Name: f.Name, Page: f.Page, Visible: f.Visible, Holds: "nothing"}
		switch {
		case f.Signature != nil:
			field.Holds, field.Signature = "signature", f.Signature.ID
		case f.Timestamp != nil:
			field.Holds = "timestamp"
		}
		out = append(out, field)
	}
	return out
}
