// Package sheet reads a table as spreadsheets save it: CSV in UTF-8, UTF-16 or
// Shift_JIS, with commas, semicolons or tabs, and perhaps a title above it.
package sheet

import (
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/normal"
)

// titleLines is how far down the header is looked for.
const titleLines = 100

// Table is the rows under a header.
type Table struct {
	Header    []string
	Separator rune
	// Key is the column by whose name the header was found.
	Key  int
	Rows []Row
}

// Row has a cell for each column of the header, without outer spaces. At least one is not empty.
type Row struct {
	Line  int
	Cells []string
}

// Read finds the header by a column that it must have, under any of the given
// names in their normal form. Empty rows and repetitions of the header are left out.
func Read(file []byte, keyNames ...string) (*Table, error) {
	text, err := decode(file)
	if err != nil {
		return nil, err
	}
	text = strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimRight(text, "\x1a\x00"))
	t, start := findHeader(text, keyNames)
	if t == nil {
		return nil, message.Err("sheet.no-header", keyNames[0])
	}
	rows, err := split(text[start:], t.Separator, strings.Count(text[:start], "\n"))
	if err != nil {
		return nil, err
	}
	t.Header = rows[0].Cells
	if err := t.checkHeader(rows[0].Line); err != nil {
		return nil, err
	}
	for _, row := range rows[1:] {
		if err := t.add(row); err != nil {
			return nil, err
		}
	}
	return t, nil
}

// findHeader prefers a row of several cells, since a title may be the key's name alone.
func findHeader(text string, keyNames []string) (found *Table, start int) {
	offset := 0
	for range titleLines {
		for _, separator := range ",;\t|" {
			r := newReader(text[offset:], separator)
			r.LazyQuotes = true
			cells, _ := r.Read() // a line that cannot be read is no header
			cells = trim(cells)
			key := slices.IndexFunc(cells, func(cell string) bool { return slices.Contains(keyNames, normal.Text(cell)) })
			if key >= 0 && (found == nil || len(cells) > 1) {
				found, start = &Table{Separator: separator, Key: key}, offset
			}
			if key >= 0 && len(cells) > 1 {
				return found, start
			}
		}
		end := strings.IndexByte(text[offset:], '\n')
		if end < 0 {
			break
		}
		offset += end + 1
	}
	return found, start
}

func newReader(text string, separator rune) *csv.Reader {
	r := csv.NewReader(strings.NewReader(text))
	r.Comma, r.FieldsPerRecord, r.TrimLeadingSpace = separator, -1, separator != '\t'
	return r
}

// split reads the rows. Quotation marks must be in order, as one that is left
// open would swallow the rows after it; only one inside a plain cell is let pass.
func split(text string, separator rune, linesBefore int) (rows []Row, err error) {
	r := newReader(text, separator)
	for {
		from := r.InputOffset()
		cells, err := r.Read()
		if err == io.EOF {
			return rows, nil
		}
		fault, faulty := errors.AsType[*csv.ParseError](err)
		if !faulty {
			line, _ := r.FieldPos(0)
			rows = append(rows, Row{linesBefore + line, trim(cells)})
			continue
		}
		if fault.Err != csv.ErrBareQuote || fault.StartLine != fault.Line {
			return nil, message.Err("sheet.bad-quotes", linesBefore+fault.StartLine)
		}
		lenient := newReader(text[from:r.InputOffset()], separator)
		lenient.LazyQuotes = true
		cells, _ = lenient.Read() // with lazy quotes, every line can be read
		rows = append(rows, Row{linesBefore + fault.Line, trim(cells)})
	}
}

// trim removes outer spaces, empty cells at the end, and the ="…" by which Excel is made to keep leading zeros.
func trim(cells []string) []string {
	for i, cell := range cells {
		cell = strings.TrimSpace(strings.Trim(cell, "\ufeff\u200b"))
		if len(cell) >= len(`=""`) && strings.HasPrefix(cell, `="`) && strings.HasSuffix(cell, `"`) {
			cell = cell[2 : len(cell)-1]
		}
		cells[i] = cell
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

func (t *Table) checkHeader(line int) error {
	seen := map[string]bool{}
	for _, name := range t.Header {
		form := normal.Text(name)
		if seen[form] && form != "" {
			return message.Err("sheet.column-twice", line, name)
		}
		seen[form] = true
	}
	return nil
}

func (t *Table) add(row Row) error {
	if len(row.Cells) == 0 || slices.Equal(row.Cells, t.Header) {
		return nil
	}
	for i, cell := range row.Cells {
		if cell != "" && (i >= len(t.Header) || t.Header[i] == "") {
			return message.Err("sheet.no-column", row.Line, cell, string(t.Separator))
		}
	}
	row.Cells = append(row.Cells, make([]string, len(t.Header)-len(row.Cells))...)
	t.Rows = append(t.Rows, row)
	return nil
}
