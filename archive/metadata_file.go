package archive

import (
	"io"
	"maps"
	"path"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/normal"
	"github.com/longsig/longsig/internal/syntax/sheet"
)

// maxMetadataFile holds the million rows of a full worksheet.
const maxMetadataFile = 512 << 20

// MetadataRow is what a metadata file says of one file.
type MetadataRow struct {
	// Line counts from 1.
	Line int
	// Path has "/" between its parts.
	Path string
	// Meta holds the cells that are not empty, by the names of their columns.
	Meta map[string]string
}

// ReadMetadata reads a CSV file with a column "path" and a column for each key.
// It takes what Excel saves: UTF-8, UTF-16 or Shift_JIS; commas, semicolons or
// tabs; a title above the header; and empty rows.
//
// Values stay as they were written. One that a search could misread, such as
// the date 1/4/2026, is an error, and so are two rows that disagree on one path.
func ReadMetadata(r io.Reader) ([]MetadataRow, error) {
	file, err := io.ReadAll(io.LimitReader(r, maxMetadataFile+1))
	if err != nil {
		return nil, err
	}
	if len(file) > maxMetadataFile {
		return nil, limit.Exceeded("limit.metadata-file", maxMetadataFile)
	}
	table, err := sheet.Read(file, "path", "パス")
	if err != nil {
		return nil, err
	}
	var rows []MetadataRow
	byPath := map[string]MetadataRow{}
	for _, cells := range table.Rows {
		row, err := metadataRow(table, cells)
		if err != nil {
			return nil, err
		}
		name := norm.NFC.String(row.Path)
		if earlier, twice := byPath[name]; !twice {
			rows, byPath[name] = append(rows, row), row
		} else if !maps.Equal(earlier.Meta, row.Meta) {
			return nil, message.Err("metadata-file.path-twice", earlier.Line, row.Line, row.Path)
		}
	}
	return rows, nil
}

func metadataRow(table *sheet.Table, cells sheet.Row) (MetadataRow, error) {
	row := MetadataRow{Line: cells.Line, Meta: map[string]string{}}
	for i, value := range cells.Cells {
		switch {
		case i == table.Key && value == "":
			return row, message.Err("metadata-file.no-path", row.Line)
		case i == table.Key:
			row.Path = path.Clean(strings.ReplaceAll(value, `\`, "/"))
		case value != "":
			doubt := doubtAbout(value, table.Header[i], table.Separator)
			if doubt != "" {
				return row, message.Err(doubt, row.Line, value)
			}
			row.Meta[table.Header[i]] = value
		}
	}
	return row, nil
}

// doubtAbout returns the key of the message for a value that a search would misread, or "".
func doubtAbout(value, column string, separator rune) string {
	switch {
	case normal.AmbiguousDate(value):
		return "metadata-file.ambiguous-date"
	case isSerialDate(value, column):
		return "metadata-file.serial-date"
	case separator == ';' && couldGroupThousands(value):
		return "metadata-file.ambiguous-number"
	case len(value) > 1 && value[len(value)-1] == '-' && strings.Trim(value[:len(value)-1], "0123456789,.") == "":
		return "metadata-file.trailing-dash"
	case strings.HasPrefix(value, "####") || slices.Contains([]string{"#N/A", "#DIV/0!", "#NAME?", "#NUM!", "#REF!", "#VALUE!"}, value):
		return "metadata-file.error-cell"
	}
	return ""
}

// isSerialDate reports whether a column of dates holds the count of days that
// Excel saves for a date whose cell has lost its format.
func isSerialDate(value, column string) bool {
	if len(value) != len("46113") || strings.Trim(value, "0123456789") != "" {
		return false
	}
	name := normal.Text(column)
	return slices.Contains(strings.FieldsFunc(name, unicode.IsPunct), "date") || strings.HasSuffix(name, " date") ||
		strings.HasSuffix(name, "日付") || strings.HasSuffix(name, "日")
}

// couldGroupThousands reports whether a value is like 1.200, which is over a
// thousand in the countries whose spreadsheets write semicolons.
func couldGroupThousands(value string) bool {
	whole, fraction, _ := strings.Cut(strings.Trim(value, "-+€ "), ".")
	_, _, isNumber := normal.Number(value)
	return isNumber && len(fraction) == 3 && len(whole) >= 1 && len(whole) <= 3 && whole != "0"
}
