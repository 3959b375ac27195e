// Package csv gathers the reports on many files into one table for a spreadsheet.
package csv

import (
	"bytes"
	"cmp"
	"encoding/csv"
	"io"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/plain"
	"github.com/longsig/longsig/internal/render"
	"github.com/longsig/longsig/report"
)

// CSV is a table with a row for each signature, and for each file that has none.
type CSV struct {
	message.Reader
	text bytes.Buffer
	rows *csv.Writer
}

// row is in the order of the columns.
type row struct {
	file, verdict, indication, subIndication, format, signature, level, signer, roles, provenTime, renewBy, profile, validationTime, findings string
	qualification, reason                                                                                                                     string
}

var columns = []string{
	"file", "verdict", "indication", "sub-indication", "format", "signature", "level", "signer", "roles",
	"proven-time", "renew-by", "profile", "validation-time", "findings", "qualification", "qualification-reason",
}

// New starts a table whose headings and messages are in lang.
func New(lang report.Language) *CSV {
	c := &CSV{Reader: render.LocalReader(lang, message.Command)}
	zone, offset := time.Now().In(c.Zone).Zone()
	c.Zone = time.FixedZone(zone, offset) // the headings name one zone, whatever the season
	c.text.WriteString("\uFEFF")          // without it, Japanese Excel reads the file as Shift_JIS
	c.rows = csv.NewWriter(&c.text)
	c.rows.UseCRLF = true
	var headings []string
	for _, column := range columns {
		headings = append(headings, c.Say("csv.column."+column, zone))
	}
	c.rows.Write(headings)
	return c
}

// Add adds the rows of one file.
func (c *CSV) Add(r *report.Report) {
	for _, part := range render.Flatten(r) {
		c.add(part)
	}
}

func (c *CSV) add(r *report.Report) {
	file := row{file: r.File, format: r.Format, validationTime: c.cellTime(r.ValidationTime)}
	if len(r.Signatures) == 0 {
		findings := slices.Clone(r.Findings)
		for _, t := range r.Timestamps {
			findings = append(findings, t.Findings...)
			if t.Indication != report.Passed {
				file.subIndication = cmp.Or(file.subIndication, t.SubIndication)
			}
		}
		file.verdict, file.indication = c.verdict(r.Indication), string(r.Indication)
		file.provenTime, file.renewBy, file.findings = c.cellTime(render.ProvenByTimestamps(r)), c.cellTime(r.RenewBy), c.messages(findings)
		file.qualification = c.qualification(render.QualificationOfTimestamps(r))
		c.write(file)
	}
	c.addSignatures(file, r.Findings, r.Signatures)
}

func (c *CSV) addSignatures(file row, ofFile []report.Finding, signatures []report.Signature) {
	for _, s := range signatures {
		line := file
		line.signature = strings.TrimPrefix(file.signature+" > "+s.ID, " > ")
		line.verdict, line.indication, line.subIndication = c.verdict(s.Indication), string(s.Indication), s.SubIndication
		line.level, line.provenTime, line.renewBy = s.Level, c.cellTime(s.ProvenTime), c.cellTime(s.RenewBy)
		line.findings = c.messages(slices.Concat(ofFile, s.Findings))
		if reason, ok := render.QualificationReason(&s); ok {
			line.qualification, line.reason = c.qualification(s.Qualification), reason.In(report.Language(c.Language))
		}
		if s.Signer != nil {
			line.signer, line.roles = s.Signer.Name, strings.Join(s.Signer.HCRoles, "; ")
			if s.Signer.LocalName != "" {
				line.signer += " (" + s.Signer.LocalName + ")"
			}
		}
		p := s.Profile
		switch {
		case p != nil && p.Conforms:
			line.profile = c.Say("text.conforms", p.Name)
		case p != nil:
			line.profile = c.Say("text.violated", p.Name)
		}
		c.write(line)
		counter := file
		counter.signature = line.signature
		c.addSignatures(counter, nil, s.CounterSignatures)
	}
}

// AddError adds the row of a file that could not be verified.
func (c *CSV) AddError(file string, err error) {
	c.write(row{file: file, verdict: c.Say("text.could-not-be-read"), findings: c.Explain(err)})
}

// WriteTo writes the table.
func (c *CSV) WriteTo(w io.Writer) (int64, error) {
	c.rows.Flush()
	return c.text.WriteTo(w)
}

func (c *CSV) write(r row) {
	cells := []string{r.file, r.verdict, r.indication, r.subIndication, r.format, r.signature, r.level, r.signer, r.roles,
		r.provenTime, r.renewBy, r.profile, r.validationTime, r.findings, r.qualification, r.reason}
	for i := range cells {
		cells[i] = asText(cells[i])
	}
	c.rows.Write(cells) // to memory, which cannot fail
}

// maxCell is below Excel's 32,767 UTF-16 units, past which a cell spills into the next row.
const maxCell = 16000

// asText keeps a spreadsheet from running a cell as a formula. Japanese Excel
// takes the full-width signs for operators too.
func asText(cell string) string {
	text := []rune(plain.Line(cell))
	if len(text) > maxCell {
		text = append(text[:maxCell], '…')
	}
	i := slices.IndexFunc(text, func(r rune) bool { return !unicode.IsSpace(r) })
	if i >= 0 && strings.ContainsRune("=+-@＝＋－＠", text[i]) {
		return "'" + string(text)
	}
	return string(text)
}

// cellTime is in the form that spreadsheets read as a date in any locale.
func (c *CSV) cellTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.In(c.Zone).Format(time.DateTime)
}

func (c *CSV) messages(findings []report.Finding) string {
	var messages []string
	for _, f := range findings {
		if f.Severity != "info" {
			messages = append(messages, "["+f.Code+"] "+f.In(report.Language(c.Language)))
		}
	}
	return strings.Join(messages, " ")
}

func (c *CSV) qualification(level string) string {
	if level == "" {
		return ""
	}
	return c.Say("qualification."+level) + " (" + level + ")"
}

func (c *CSV) verdict(i report.Indication) string {
	switch i {
	case report.TotalPassed:
		return c.Say("text.valid")
	case report.TotalFailed:
		return c.Say("text.not-valid")
	}
	return c.Say("text.cannot-be-confirmed")
}
