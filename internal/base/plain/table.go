package plain

import (
	"strings"

	"golang.org/x/text/width"
)

// Table lines up the cells of rows, two spaces apart. Unlike text/tabwriter, it
// knows that a terminal gives a Japanese character two columns.
func Table(rows [][]string) (lines []string) {
	widest := map[int]int{}
	for _, row := range rows {
		for i, cell := range row {
			widest[i] = max(widest[i], columns(cell))
		}
	}
	for _, row := range rows {
		var line strings.Builder
		for i, cell := range row {
			line.WriteString(cell)
			if i < len(row)-1 {
				line.WriteString(strings.Repeat(" ", widest[i]-columns(cell)+2))
			}
		}
		lines = append(lines, line.String())
	}
	return lines
}

func columns(s string) (n int) {
	for _, r := range s {
		switch width.LookupRune(r).Kind() {
		case width.EastAsianWide, width.EastAsianFullwidth:
			n += 2
		default:
			n++
		}
	}
	return n
}
