package conformance

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/longsig/longsig/internal/base/plain"
)

// WriteTables prints the results as part 1, 2.5 does: by item, by test case, and by form.
func (r *Results) WriteTables(w io.Writer) error {
	var page bytes.Buffer
	for _, format := range r.formats {
		writeTable(&page, title(format)+" offline items", r.itemRows(format))
	}
	writeTable(&page, "Test cases", r.caseRows())
	if len(r.kept) > 0 {
		writeTable(&page, "Online cases", r.onlineRows())
	}
	writeTable(&page, "Verdict by form", r.formRows())
	r.writeFaults(&page)
	r.writeTotals(&page)
	_, err := page.WriteTo(w)
	return err
}

func writeTable(page *bytes.Buffer, heading string, rows [][]string) {
	fmt.Fprintf(page, "%s\n\n", heading)
	table := tabwriter.NewWriter(page, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		fmt.Fprintf(table, "  %s\n", strings.Join(row, "\t"))
	}
	table.Flush()
	page.WriteByte('\n')
}

func mark(trials ...*trial) string {
	switch {
	case len(trials) == 0:
		return "-"
	case allRight(trials):
		return "ok"
	}
	return "WRONG"
}

func (r *Results) itemRows(format string) [][]string {
	rows := [][]string{{"Item", "Expected", "Got", "Result", "Name"}}
	for _, t := range r.offline {
		if t.format == format {
			rows = append(rows, []string{t.id, t.item.Expect, cmp.Or(t.got, "nothing"), mark(t), plain.Line(t.item.Name)})
		}
	}
	return rows
}

func (r *Results) caseRows() [][]string {
	head := []string{"Case"}
	for _, format := range r.formats {
		head = append(head, title(format))
	}
	rows := [][]string{append(head, "The verifier")}
	for _, c := range testCases {
		row, applies := []string{c.name}, false
		for _, format := range r.formats {
			trials := c.among(r.offline, format)
			row, applies = append(row, mark(trials...)), applies || trials != nil
		}
		if applies {
			rows = append(rows, append(row, c.ability))
		}
	}
	return rows
}

func (r *Results) onlineRows() [][]string {
	rows := [][]string{{"Format", "Case", "CRLs in files", "CRLs fetched"}}
	for i, t := range r.kept {
		rows = append(rows, []string{title(t.format), t.id, mark(t), mark(r.live[i])})
	}
	return rows
}

func (r *Results) formRows() [][]string {
	rows := [][]string{append([]string{"Format"}, columns...)}
	for _, format := range r.formats {
		row := []string{title(format)}
		for _, column := range columns {
			var trials []*trial
			for _, c := range testCases {
				if c.column() == column {
					trials = append(trials, c.among(r.offline, format)...)
				}
			}
			row = append(row, mark(trials...))
		}
		rows = append(rows, row)
	}
	return rows
}

func (r *Results) writeFaults(page *bytes.Buffer) {
	if r.Right() {
		return
	}
	rows := [][]string{{"Format", "Item", "Cause"}}
	for _, t := range slices.Concat(r.offline, r.kept, r.live) {
		if id := t.id; !t.right() {
			if slices.Contains(r.live, t) {
				id += ", fetched"
			}
			rows = append(rows, []string{title(t.format), id, plain.Line(t.fault)})
		}
	}
	writeTable(page, "What went wrong", rows)
}

func (r *Results) writeTotals(page *bytes.Buffer) {
	type tally struct{ right, all int }
	var original, later, online tally
	count := func(into *tally, trials ...*trial) {
		if into.all++; allRight(trials) {
			into.right++
		}
	}
	for _, t := range r.offline {
		if inReport(t.format) {
			count(&original, t)
		} else {
			count(&later, t)
		}
	}
	for i, t := range r.kept {
		count(&online, t, r.live[i])
	}
	line := func(t tally, what string) {
		if t.all > 0 {
			fmt.Fprintf(page, "%d of %d %s are right.\n", t.right, t.all, what)
		}
	}
	line(original, "offline items from ECOM's report")
	line(online, "online cases")
	line(later, "further items")
}
