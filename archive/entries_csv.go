package archive

import (
	"io"
	"iter"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/longsig/longsig/archive/internal/store"
)

// WriteEntries writes entries as CSV that a spreadsheet opens: in UTF-8 with a
// byte order mark, and with no cell that it would take for a formula. Each of
// the keys, as from [Archive.Keys], gets a column after the path.
func WriteEntries(w io.Writer, keys []string, entries iter.Seq2[Entry, error]) error {
	out := newSpreadsheet(w)
	out.row(slices.Concat([]string{"path"}, keys, []string{"id", "size", "signers", "provenTime", "state", "renewBy", "retainUntil", "held"})...)
	for e, err := range entries {
		if err != nil {
			return err
		}
		cells := []string{store.Readable(e.Path)}
		for _, key := range keys {
			cells = append(cells, e.Value(key))
		}
		var signers []string
		for _, s := range e.Signers {
			signers = append(signers, s.String())
		}
		out.row(append(cells, e.ID, strconv.FormatInt(e.Size, 10), strings.Join(signers, "; "),
			timeCell(e.ProvenTime), string(e.State), timeCell(e.RenewBy), timeCell(e.RetainUntil), strconv.FormatBool(e.Held))...)
	}
	return out.close()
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
