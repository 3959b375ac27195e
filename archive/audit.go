package archive

import (
	"cmp"
	"encoding/csv"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/normal"
	"github.com/longsig/longsig/internal/base/plain"
	"github.com/longsig/longsig/internal/render"
	"github.com/longsig/longsig/report"
)

// Audit gathers verdicts into one report for an auditor, with a row for each
// entry: its path and metadata, the verdict, the signers, and the authorities.
type Audit struct {
	reader    message.Reader
	selection message.Text
	rows      []auditRow
	// keys has each key of the metadata by its normal form, as it was first spelled.
	keys map[string]string
}

type auditRow struct {
	path, id string
	meta     map[string]string
	// indication is empty for an entry that could not be verified.
	indication                     report.Indication
	subIndication                  string
	signers, authorities, findings []string
	proven, renewBy, judged        time.Time
}

// NewAudit starts a report on the entries that a filter selects.
func NewAudit(selection Filter, lang report.Language) *Audit {
	return &Audit{reader: render.LocalReader(lang, message.Page), selection: selection.describe(), keys: map[string]string{}}
}

// Add adds a row.
func (a *Audit) Add(v Verdict) {
	row := auditRow{path: store.Readable(v.Path), id: v.ID, meta: v.Meta}
	for _, key := range slices.Sorted(maps.Keys(v.Meta)) {
		form := normal.Text(key)
		a.keys[form] = cmp.Or(a.keys[form], key)
	}
	if v.Err != nil {
		row.findings = []string{a.reader.Explain(v.Err)}
	} else {
		a.fill(&row, v.Report)
	}
	a.rows = append(a.rows, row)
}

func (a *Audit) fill(row *auditRow, r *report.Report) {
	row.indication, row.renewBy, row.judged = r.Indication, r.RenewBy, r.ValidationTime
	if r.Indication == report.TotalPassed {
		row.proven = provenTime(r)
	}
	for _, s := range signatures(r) {
		row.subIndication = cmp.Or(row.subIndication, s.SubIndication)
		if s.Signer == nil {
			continue
		}
		name := Signer{Name: s.Signer.Name, LocalName: s.Signer.LocalName, Roles: s.Signer.HCRoles}.String()
		if s.Indication != report.TotalPassed {
			name = a.reader.Say("audit.unconfirmed", name)
		}
		row.signers = appendNew(row.signers, name)
	}
	for _, t := range timestamps(r) {
		if len(r.Signatures) == 0 {
			row.subIndication = cmp.Or(row.subIndication, t.SubIndication)
		}
		if t.Authority != nil && t.Indication == report.Passed {
			row.authorities = appendNew(row.authorities, t.Authority.Name)
		} else if t.Authority != nil {
			row.authorities = appendNew(row.authorities, a.reader.Say("audit.unconfirmed", t.Authority.Name))
		}
	}
	for _, f := range findings(r) {
		if f.Severity != report.SeverityInfo {
			row.findings = appendNew(row.findings, "["+f.Code+"] "+a.reader.Explain(causeOf(f)))
		}
	}
}

func appendNew(list []string, item string) []string {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}

func (a *Audit) sortedKeys() []string { return slices.Sorted(maps.Values(a.keys)) }

func (row auditRow) value(key string) string { return Entry{Meta: row.meta}.Value(key) }

// verdict returns the key of the word for a row's verdict.
func (row auditRow) verdict() string {
	switch row.indication {
	case report.TotalPassed:
		return "audit.valid"
	case report.TotalFailed:
		return "audit.not-valid"
	case report.Indeterminate:
		return "audit.not-confirmed"
	}
	return "audit.not-verified"
}

// WriteCSV writes the report for a spreadsheet, in UTF-8 with a byte order mark. Times are in RFC 3339.
func (a *Audit) WriteCSV(w io.Writer) error {
	keys := a.sortedKeys()
	heading := func(name string) string { return a.reader.Say("audit.csv." + name) }
	headings := append([]string{heading("path")}, keys...)
	for _, name := range []string{"verdict", "indication", "sub-indication", "signers", "proven-time", "authorities", "renew-by", "findings", "validation-time", "id"} {
		headings = append(headings, heading(name))
	}
	table := newSpreadsheet(w)
	table.row(headings...)
	for _, row := range a.rows {
		cells := []string{row.path}
		for _, key := range keys {
			cells = append(cells, row.value(key))
		}
		table.row(append(cells, a.reader.Say(row.verdict()), string(row.indication), row.subIndication, strings.Join(row.signers, "; "),
			timeCell(row.proven), strings.Join(row.authorities, "; "), timeCell(row.renewBy), strings.Join(row.findings, " "), timeCell(row.judged), row.id)...)
	}
	return table.close()
}

// spreadsheet writes CSV that Excel opens, and in which it runs no formula.
type spreadsheet struct {
	rows *csv.Writer
	err  error
}

// maxCell is below Excel's 32,767 UTF-16 units, past which a cell spills into the next row.
const maxCell = 16_000

func newSpreadsheet(w io.Writer) *spreadsheet {
	s := &spreadsheet{rows: csv.NewWriter(w)}
	s.rows.UseCRLF = true
	_, s.err = io.WriteString(w, "\uFEFF")
	return s
}

func (s *spreadsheet) row(cells ...string) {
	for i, cell := range cells {
		cell = plain.Line(cell)
		cells[i] = asText(strings.ToValidUTF8(cell[:min(len(cell), maxCell)], ""))
	}
	s.err = cmp.Or(s.err, s.rows.Write(cells))
}

func (s *spreadsheet) close() error {
	s.rows.Flush()
	return cmp.Or(s.err, s.rows.Error())
}

// describe says what a filter selects.
func (f Filter) describe() message.Text {
	var parts []message.Text
	add := func(set bool, text message.Text) {
		if set {
			parts = append(parts, text)
		}
	}
	add(len(f.IDs) > 0, message.New("audit.by-ids", len(f.IDs)))
	add(f.Path != "", message.New("audit.by-path", f.Path))
	for _, c := range f.Where {
		add(true, message.Verbatim(c.String()))
	}
	add(f.Signer != "", message.New("audit.by-signer", f.Signer))
	add(f.Text != "", message.New("audit.by-text", f.Text))
	add(!f.From.IsZero(), message.New("audit.by-from", f.From))
	add(!f.To.IsZero(), message.New("audit.by-to", f.To))
	add(len(f.States) > 0, message.New("audit.by-state", message.List(f.States)))
	add(f.Damaged, message.New("audit.by-damage"))
	add(f.Held, message.New("audit.by-hold"))
	add(f.Expired, message.New("audit.by-expiry"))
	add(f.After != "" || f.Limit > 0, message.New("audit.by-page"))
	if len(parts) == 0 {
		return message.New("audit.by-nothing")
	}
	return message.List(parts)
}
