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

	"github.com/longsig/longsig/internal/base/plain"
	"github.com/longsig/longsig/internal/render"
	"github.com/longsig/longsig/report"
)

// CSV is a table with a row for each signature, and for each file that has none.
type CSV struct {
	lang report.Language
	text bytes.Buffer
	rows *csv.Writer
}

// row is in the order of the columns.
type row struct {
	file, verdict, indication, subIndication, format, signature, level, signer, roles, provenTime, renewBy, profile, validationTime, findings string
}

var headings = map[report.Language]row{
	report.English: {"File", "Verdict", "Indication", "Sub-indication", "Format", "Signature", "Level", "Signer", "hcRole",
		"Proven time (UTC)", "Renew by (UTC)", "Profile", "Validation time (UTC)", "Findings"},
	report.Japanese: {"ファイル", "判定", "判定コード", "詳細コード", "形式", "署名", "レベル", "署名者", "hcRole",
		"証明された時刻 (UTC)", "延長期限 (UTC)", "プロファイル", "検証時刻 (UTC)", "所見"},
}

// New starts a table whose headings and messages are in lang.
func New(lang report.Language) *CSV {
	c := &CSV{lang: lang}
	c.text.WriteString("\uFEFF") // without it, Japanese Excel reads the file as Shift_JIS
	c.rows = csv.NewWriter(&c.text)
	c.rows.UseCRLF = true
	c.write(cmp.Or(headings[lang], headings[report.English]))
	return c
}

// Add adds the rows of one file.
func (c *CSV) Add(r *report.Report) {
	file := row{file: r.File, format: r.Format, validationTime: cellTime(r.ValidationTime)}
	if len(r.Signatures) == 0 {
		findings := slices.Clone(r.Findings)
		for _, t := range r.Timestamps {
			findings = append(findings, t.Findings...)
			if t.Indication != report.Passed {
				file.subIndication = cmp.Or(file.subIndication, t.SubIndication)
			}
		}
		file.verdict, file.indication = c.verdict(r.Indication), string(r.Indication)
		file.provenTime, file.renewBy, file.findings = cellTime(render.ProvenByTimestamps(r)), cellTime(r.RenewBy), c.messages(findings)
		c.write(file)
	}
	c.addSignatures(file, r.Findings, r.Signatures)
}

func (c *CSV) addSignatures(file row, ofFile []report.Finding, signatures []report.Signature) {
	for _, s := range signatures {
		line := file
		line.signature = strings.TrimPrefix(file.signature+" > "+s.ID, " > ")
		line.verdict, line.indication, line.subIndication = c.verdict(s.Indication), string(s.Indication), s.SubIndication
		line.level, line.provenTime, line.renewBy = s.Level, cellTime(s.ProvenTime), cellTime(s.RenewBy)
		line.findings = c.messages(slices.Concat(ofFile, s.Findings))
		if s.Signer != nil {
			line.signer, line.roles = s.Signer.Name, strings.Join(s.Signer.HCRoles, "; ")
			if s.Signer.LocalName != "" {
				line.signer += " (" + s.Signer.LocalName + ")"
			}
		}
		switch p := s.Profile; {
		case p != nil && p.Conforms:
			line.profile = p.Name + c.pick(": conforms", ": 適合")
		case p != nil:
			line.profile = p.Name + c.pick(": VIOLATED", ": 不適合")
		}
		c.write(line)
		counter := file
		counter.signature = line.signature
		c.addSignatures(counter, nil, s.CounterSignatures)
	}
}

// AddError adds the row of a file that could not be verified.
func (c *CSV) AddError(file string, err error) {
	c.write(row{file: file, verdict: c.pick("COULD NOT BE READ", "読み取り不可"), findings: err.Error()})
}

// WriteTo writes the table.
func (c *CSV) WriteTo(w io.Writer) (int64, error) {
	c.rows.Flush()
	return c.text.WriteTo(w)
}

func (c *CSV) write(r row) {
	cells := []string{r.file, r.verdict, r.indication, r.subIndication, r.format, r.signature, r.level, r.signer, r.roles,
		r.provenTime, r.renewBy, r.profile, r.validationTime, r.findings}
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
	if i := slices.IndexFunc(text, func(r rune) bool { return !unicode.IsSpace(r) }); i >= 0 && strings.ContainsRune("=+-@＝＋－＠", text[i]) {
		return "'" + string(text)
	}
	return string(text)
}

// cellTime is in the form that spreadsheets read as a date in any locale.
func cellTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.DateTime)
}

func (c *CSV) messages(findings []report.Finding) string {
	var messages []string
	for _, f := range findings {
		if f.Severity != "info" {
			messages = append(messages, "["+f.Code+"] "+f.In(c.lang))
		}
	}
	return strings.Join(messages, " ")
}

func (c *CSV) pick(en, ja string) string {
	if c.lang == report.Japanese {
		return ja
	}
	return en
}

func (c *CSV) verdict(i report.Indication) string {
	switch i {
	case report.TotalPassed:
		return c.pick("valid", "有効")
	case report.TotalFailed:
		return c.pick("NOT VALID", "無効")
	}
	return c.pick("CANNOT BE CONFIRMED", "判定不能")
}
