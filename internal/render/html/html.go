// Package html shows verification reports as HTML, for people who are not
// specialists. The service's page and `verify --html` both get it from here.
//
// The markup has no script, no control and no outside resource. The page finds
// what it needs in data- attributes, and adds its own buttons.
//
// It is built in Go because html/template would keep the linker from dropping
// unused methods anywhere in the command.
package html

import (
	"bufio"
	"bytes"
	"cmp"
	"compress/flate"
	"io"

	g "maragu.dev/gomponents"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/render"
	"github.com/longsig/longsig/report"
)

// Write writes one report as a document that stands alone.
func (l Reader) Write(w io.Writer, r *report.Report, c *Circumstances) error {
	_, err := writeBuffered(w, l.standalone(r.File, l.Report(r, c)))
	return err
}

// Report is all that is said of one file. The circumstances may be nil.
func (l Reader) Report(r *report.Report, c *Circumstances) g.Node {
	f := l.file(r, 1)
	f.circumstances = c
	return l.article(f)
}

// Made reports whether a file starts as the documents from here do.
func Made(r io.Reader) bool {
	start, _ := io.ReadAll(io.LimitReader(r, 128))
	return bytes.HasPrefix(start, []byte(doctype)) && bytes.Contains(start, []byte(`<meta name="generator" content="longsig">`))
}

// Binder gathers the reports on any number of files into one document, with a
// table of them first. Until then it keeps them compressed.
type Binder struct {
	lang    Reader
	entries []entry
	pages   bytes.Buffer
	packer  *flate.Writer
	err     error
}

// NewBinder returns an empty binder.
func NewBinder(lang report.Language) *Binder {
	b := &Binder{lang: Reader{render.LocalReader(lang, message.Page)}}
	b.packer, _ = flate.NewWriter(&b.pages, flate.BestSpeed) // it fails only for an unknown level
	return b
}

// Add adds a report.
func (b *Binder) Add(r *report.Report) { b.add(b.lang.file(r, len(b.entries)+1)) }

// AddError adds a file that could not be verified.
func (b *Binder) AddError(name string, cause error) {
	b.add(&file{entry: entry{number: len(b.entries) + 1, name: name, verdict: b.lang.unread(cause)}, cause: b.lang.Explain(cause)})
}

func (b *Binder) add(f *file) {
	b.entries = append(b.entries, f.entry)
	_, err := writeBuffered(b.packer, b.lang.article(f))
	b.err = cmp.Or(b.err, err)
}

// WriteTo writes the document. Nothing can be added afterwards.
func (b *Binder) WriteTo(w io.Writer) (int64, error) {
	if err := cmp.Or(b.err, b.packer.Close()); err != nil {
		return 0, err
	}
	title := b.lang.Say("html.files", len(b.entries))
	if len(b.entries) == 1 {
		title = b.entries[0].name
	}
	articles := g.NodeFunc(func(w io.Writer) error {
		_, err := io.Copy(w, flate.NewReader(&b.pages))
		return err
	})
	return writeBuffered(w, b.lang.standalone(title, g.If(len(b.entries) > 1, b.lang.summary(title, b.entries)), articles))
}

// writeBuffered spares w a write for each tag, and returns the size written.
func writeBuffered(w io.Writer, n g.Node) (int64, error) {
	counted := &counter{w: w}
	buffer := bufio.NewWriter(counted)
	err := cmp.Or(n.Render(buffer), buffer.Flush())
	return counted.n, err
}

type counter struct {
	w io.Writer
	n int64
}

func (c *counter) Write(p []byte) (int, error) {
	n, err := c.w.Write(p)
	c.n += int64(n)
	return n, err
}
