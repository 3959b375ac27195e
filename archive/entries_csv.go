package archive

import (
	"encoding/csv"
	"io"
	"iter"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/longsig/longsig/archive/internal/store"
)

// WriteEntries writes entries as CSV that a spreadsheet opens: in UTF-8 with a
// byte order mark, and with no cell that it would take for a formula. Each of
// the keys, as from [Archive.Keys], gets a column after the path.
func WriteEntries(w io.Writer, keys []string, entries iter.Seq2[Entry, error]) error {
	if _, err := io.WriteString(w, "\uFEFF"); err != nil {
		return err
	}
	out := csv.NewWriter(w)
	out.UseCRLF = true
	write := func(first string, values []string, rest ...string) error {
		row := append(append([]string{first}, values...), rest...)
		for i, cell := range row {
			row[i] = asText(cell)
		}
		return out.Write(row)
	}
	if err := write("path", keys, "id", "size", "signers", "provenTime", "state", "renewBy", "retainUntil", "held"); err != nil {
		return err
	}
	for e, err := range entries {
		var values, signers []string
		for _, key := range keys {
			values = append(values, e.Value(key))
		}
		for _, s := range e.Signers {
			signers = append(signers, s.String())
		}
		if err == nil {
			err = write(store.Readable(e.Path), values, e.ID, strconv.FormatInt(e.Size, 10), strings.Join(signers, "; "),
				timeCell(e.ProvenTime), string(e.State), timeCell(e.RenewBy), timeCell(e.RetainUntil), strconv.FormatBool(e.Held))
		}
		if err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

var negativeAmount = regexp.MustCompile(`^-[\d,.]+$`)

// asText leaves a refund its minus sign, so that the column still adds up.
func asText(cell string) string {
	trimmed := strings.TrimLeft(cell, " \t\r\n\u3000")
	if strings.IndexAny(trimmed, "=+-@＝＋－＠") == 0 && !negativeAmount.MatchString(cell) {
		return "'" + cell
	}
	return cell
}

func timeCell(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339)
}
