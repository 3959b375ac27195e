package html

import (
	"time"

	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"

	"github.com/longsig/longsig/internal/base/message"
)

// Circumstances tie a printed verdict to the files that were judged, to what
// was demanded of them, and to whoever made it.
type Circumstances struct {
	Files   []Fingerprint
	Demands []message.Text
	// Maker names the program and its user, and Made is when they ran.
	Maker message.Text
	Made  time.Time
}

// Fingerprint identifies a file by its SHA-256, in hexadecimal.
type Fingerprint struct{ Name, SHA256 string }

func (l Reader) circumstances(c *Circumstances) g.Node {
	if c == nil {
		return nil
	}
	files := first(maxCovers, c.Files)
	return h.Section(h.Class("appendix circumstances"), h.Details(h.Open(),
		h.Summary(l.Text("html.about-check")),
		h.Dl(h.Class("facts"),
			Fact(l.Text("html.fingerprints"),
				g.Map(files.items, func(f Fingerprint) g.Node { return h.Div(bdi(Text(f.Name)), h.Br(), h.Code(Text(f.SHA256))) }),
				g.If(files.more > 0, h.Div(l.More(files.more)))),
			Fact(l.Text("html.demanded"), g.Map(c.Demands, func(d message.Text) g.Node { return h.Div(Text(d.For(l.Reader))) })),
			Fact(l.Text("html.made-by"), Text(c.Maker.For(l.Reader))),
			Fact(l.Text("html.made-on"), Text(l.Moment(c.Made))),
		),
	))
}
