package html

import (
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"io"
	"strings"
	"time"

	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"

	"github.com/longsig/longsig/internal/base/plain"
)

//go:embed report.css
var css string

func style() string { return strings.ReplaceAll(css, "\r", "") } // a browser hashes it without

// Style is the element that holds the style sheet.
func Style() g.Node { return h.StyleEl(g.Raw(style())) }

// StyleSource returns the source expression that allows Style in a Content-Security-Policy.
func StyleSource() string {
	sum := sha256.Sum256([]byte(style()))
	return "'sha256-" + base64.StdEncoding.EncodeToString(sum[:]) + "'"
}

// doctype is in capitals, unlike that of gomponents, because Made must know the reports that people already have.
const doctype = "<!DOCTYPE html>"

// Document is a whole page in which reports can be shown. Its head must include Style.
func (l Reader) Document(head g.Group, body ...g.Node) g.Node {
	return g.NodeFunc(func(w io.Writer) error {
		if _, err := io.WriteString(w, doctype); err != nil {
			return err
		}
		return g.Group{
			newline,
			h.HTML(h.Lang(l.Say("layout.language-tag")), h.Head(h.Meta(h.Charset("utf-8")), head), h.Body(patterns, g.Group(body))),
			newline,
		}.Render(w)
	})
}

// Viewport fits a page to a telephone's screen.
func Viewport() g.Node {
	return h.Meta(h.Name("viewport"), h.Content("width=device-width, initial-scale=1"))
}

var space, newline = g.Text(" "), g.Text("\n")

// Text shows s escaped, with control and reordering characters spelled out.
// Whatever comes from a file or a certificate is shown through it.
func Text(s string) g.Node { return g.Text(plain.Line(s)) }

// Text shows the phrase under key.
func (l Reader) Text(key string, args ...any) g.Node { return Text(l.Say(key, args...)) }

// More stands for the n items that a list leaves out.
func (l Reader) More(n int) g.Node { return l.Text("html.and-more", n) }

// DayCell is a table's cell with a date. It is empty for the zero time.
func (l Reader) DayCell(t time.Time) g.Node { return h.Td(g.If(!t.IsZero(), Text(l.Day(t)))) }

// Table is a table with a row of headings.
func Table(headings []g.Node, rows ...g.Node) g.Node {
	return h.Table(h.THead(h.Tr(g.Map(headings, func(n g.Node) g.Node { return h.Th(n) }))), h.TBody(rows...))
}

// Badge is a word in the colour of a class of verdict, after its Icon.
func Badge(class string, word g.Node) g.Node { return h.B(h.Class("badge "+class), Icon(class), word) }

// Tag is a word that must catch the eye, and a space after it.
func Tag(word g.Node) g.Node { return g.Group{h.B(h.Class("tag"), word), space} }

// bdi keeps a name's direction of writing from affecting the text around it.
func bdi(children ...g.Node) g.Node { return g.El("bdi", children...) }
