package conformance

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/plain"
)

// page is the results being worded for a reader.
type page struct {
	*Results
	reader message.Reader
	text   bytes.Buffer
}

// WriteTables prints the results as part 1, 2.5 does: by item, by test case, and by form.
func (r *Results) WriteTables(w io.Writer, reader message.Reader) error {
	p := &page{Results: r, reader: reader}
	for _, format := range r.formats {
		p.writeTable(reader.Say("conformance.items-heading", title(format)), p.itemRows(format))
	}
	p.writeTable(reader.Say("conformance.cases-heading"), p.caseRows())
	if len(r.kept) > 0 {
		p.writeTable(reader.Say("conformance.online-heading"), p.onlineRows())
	}
	p.writeTable(reader.Say("conformance.forms-heading"), p.formRows())
	p.writeFaults()
	p.writeTotals()
	_, err := p.text.WriteTo(w)
	return err
}

func (p *page) writeTable(heading string, rows [][]string) {
	fmt.Fprintf(&p.text, "%s\n\n", heading)
	for _, line := range plain.Table(rows) {
		fmt.Fprintf(&p.text, "  %s\n", line)
	}
	p.text.WriteByte('\n')
}

// words gives the headings of columns, and other single words, in the reader's language.
func (p *page) words(names ...string) (words []string) {
	for _, name := range names {
		words = append(words, p.word(name))
	}
	return words
}

func (p *page) word(name string) string { return p.reader.Say("conformance.word." + name) }

func (p *page) mark(trials ...*trial) string {
	switch {
	case len(trials) == 0:
		return "-"
	case allRight(trials):
		return p.word("ok")
	}
	return p.word("wrong")
}

func (p *page) itemRows(format string) [][]string {
	rows := [][]string{p.words("item", "expected", "got", "result", "name")}
	for _, t := range p.offline {
		if t.format == format {
			rows = append(rows, []string{t.id, p.word(t.item.Expect), p.word(cmp.Or(t.got, "nothing")), p.mark(t), plain.Line(t.item.Name)})
		}
	}
	return rows
}

func (p *page) caseRows() [][]string {
	head := p.words("case")
	for _, format := range p.formats {
		head = append(head, title(format))
	}
	rows := [][]string{append(head, p.word("ability"))}
	for _, c := range testCases {
		row, applies := []string{c.name}, false
		for _, format := range p.formats {
			trials := c.among(p.offline, format)
			row, applies = append(row, p.mark(trials...)), applies || trials != nil
		}
		if applies {
			rows = append(rows, append(row, p.reader.Say("conformance.ability."+c.name)))
		}
	}
	return rows
}

func (p *page) onlineRows() [][]string {
	rows := [][]string{p.words("format", "case", "crls-in-files", "crls-fetched")}
	for i, t := range p.kept {
		rows = append(rows, []string{title(t.format), t.id, p.mark(t), p.mark(p.live[i])})
	}
	return rows
}

func (p *page) formRows() [][]string {
	rows := [][]string{append(p.words("format"), columns...)}
	for _, format := range p.formats {
		row := []string{title(format)}
		for _, column := range columns {
			var trials []*trial
			for _, c := range testCases {
				if c.column() == column {
					trials = append(trials, c.among(p.offline, format)...)
				}
			}
			row = append(row, p.mark(trials...))
		}
		rows = append(rows, row)
	}
	return rows
}

func (p *page) writeFaults() {
	if p.Right() {
		return
	}
	rows := [][]string{p.words("format", "item", "cause")}
	for _, t := range slices.Concat(p.offline, p.kept, p.live) {
		id := t.id
		if !t.right() {
			if slices.Contains(p.live, t) {
				id = p.reader.Say("conformance.fetched", id)
			}
			rows = append(rows, []string{title(t.format), id, plain.Line(t.fault.For(p.reader))})
		}
	}
	p.writeTable(p.reader.Say("conformance.faults-heading"), rows)
}

func (p *page) writeTotals() {
	type tally struct{ right, all int }
	var original, later, online tally
	count := func(into *tally, trials ...*trial) {
		into.all++
		if allRight(trials) {
			into.right++
		}
	}
	for _, t := range p.offline {
		if inReport(t.format) {
			count(&original, t)
		} else {
			count(&later, t)
		}
	}
	for i, t := range p.kept {
		count(&online, t, p.live[i])
	}
	line := func(t tally, key string) {
		if t.all > 0 {
			fmt.Fprintln(&p.text, p.reader.Say(key, t.right, t.all))
		}
	}
	line(original, "conformance.total-offline")
	line(online, "conformance.total-online")
	line(later, "conformance.total-further")
}
