package seal

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"math"
	"unicode/utf16"

	"golang.org/x/image/font"
	"golang.org/x/image/font/gofont/goregular"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// The glyphs that are used are embedded by their outlines, as Type 3 fonts
// (ISO 32000-2, 9.6.4). That is one way for TrueType and CFF alike, and every
// part of PDF/A allows it.
const (
	unitsPerEm = 1000
	firstCode  = 33
	// glyphsPerFont is what one bfchar block of a CMap can hold.
	glyphsPerFont = 100
)

// GlyphError is for a character that the seal's font lacks.
type GlyphError struct {
	// Font is empty if none was given, and no installed one has the character either.
	Font string
	Char rune
}

func (e *GlyphError) Error() string { return e.Message().String() }

// Message implements [message.Source].
func (e *GlyphError) Message() message.Text {
	if e.Font == "" {
		return message.New("seal.no-font", e.Char)
	}
	return message.New("seal.font-lacks", e.Font, e.Char)
}

// face is a font with the glyphs that have been taken from it.
type face struct {
	font   *sfnt.Font
	buffer sfnt.Buffer
	name   string
	glyphs []glyph
	index  map[rune]int
}

type glyph struct {
	char    rune
	advance float64
	bounds  pdf.Rect
	outline operations
}

// openFace takes the first font of a collection.
func openFace(file []byte) (*face, error) {
	if file == nil {
		file = goregular.TTF
	}
	f := &face{index: map[rune]int{}}
	collection, err := sfnt.ParseCollection(file)
	if err == nil {
		f.font, err = collection.Font(0)
	}
	if err != nil {
		return nil, message.Err("seal.font-unreadable", err)
	}
	name, _ := f.font.Name(&f.buffer, sfnt.NameIDPostScript)
	f.name = cmp.Or(name[:min(len(name), 63)], "Unnamed")
	return f, nil
}

// use returns the index of the character's glyph in f.glyphs.
func (f *face) use(char rune) (int, error) {
	if i, ok := f.index[char]; ok {
		return i, nil
	}
	id, err := f.font.GlyphIndex(&f.buffer, char)
	if err != nil || id == 0 {
		return 0, &GlyphError{f.name, char}
	}
	advance, err := f.font.GlyphAdvance(&f.buffer, id, fixed.I(unitsPerEm), font.HintingNone)
	var segments sfnt.Segments
	if err == nil {
		segments, err = f.font.LoadGlyph(&f.buffer, id, fixed.I(unitsPerEm), nil)
	}
	if err != nil {
		return 0, message.Err("seal.no-outline", f.name, char, err)
	}
	f.index[char] = len(f.glyphs)
	f.glyphs = append(f.glyphs, newGlyph(char, float64(advance.Round()), segments))
	return f.index[char], nil
}

func newGlyph(char rune, advance float64, segments sfnt.Segments) glyph {
	b := segments.Bounds() // sfnt's y axis points down
	g := glyph{char: char, advance: advance}
	g.bounds = pdf.NewRect(float64(b.Min.X.Floor()), float64(-b.Max.Y.Ceil()), float64(b.Max.X.Ceil()), float64(-b.Min.Y.Floor()))
	g.outline.add("d1", advance, 0, g.bounds.X0, g.bounds.Y0, g.bounds.X1, g.bounds.Y1)
	var x, y float64
	for _, s := range segments {
		var p [6]float64
		for i, point := range s.Args {
			p[2*i], p[2*i+1] = float64(point.X)/64, float64(-point.Y)/64
		}
		operator, operands := "c", p[:]
		switch s.Op {
		case sfnt.SegmentOpMoveTo:
			operator, operands = "m", p[:2]
		case sfnt.SegmentOpLineTo:
			operator, operands = "l", p[:2]
		case sfnt.SegmentOpQuadTo:
			p = [6]float64{(x + 2*p[0]) / 3, (y + 2*p[1]) / 3, (p[2] + 2*p[0]) / 3, (p[3] + 2*p[1]) / 3, p[2], p[3]}
		}
		x, y = operands[len(operands)-2], operands[len(operands)-1]
		for i := range operands {
			operands[i] = math.Round(operands[i])
		}
		g.outline.add(operator, operands...)
	}
	if len(segments) > 0 {
		g.outline.add("f")
	}
	return g
}

func (f *face) embed(u *pdf.Update, glyphs []glyph) pdf.Ref {
	procedures, names, widths := pdf.Dict{}, pdf.Array{pdf.Int(firstCode)}, pdf.Array{}
	var box pdf.Rect
	for _, g := range glyphs {
		name := pdf.Name(fmt.Sprintf("u%04X", g.char))
		procedures[name] = u.AddStream(nil, g.outline)
		names, widths = append(names, name), append(widths, pdf.Real(g.advance))
		box = pdf.NewRect(min(box.X0, g.bounds.X0), min(box.Y0, g.bounds.Y0), max(box.X1, g.bounds.X1), max(box.Y1, g.bounds.Y1))
	}
	cmap := toUnicode(glyphs)
	name := pdf.Name(subsetTag(cmap) + "+" + f.name)
	const symbolic = 4
	return u.Add(pdf.Dict{
		"Type": pdf.Name("Font"), "Subtype": pdf.Name("Type3"), "Name": name, "BaseFont": name,
		"FontBBox": box.Array(), "FontMatrix": pdf.Numbers(1.0/unitsPerEm, 0, 0, 1.0/unitsPerEm, 0, 0),
		"FirstChar": pdf.Int(firstCode), "LastChar": pdf.Int(firstCode + len(glyphs) - 1), "Widths": widths,
		"Encoding":  pdf.Dict{"Type": pdf.Name("Encoding"), "Differences": names},
		"CharProcs": procedures, "Resources": pdf.Dict{}, "ToUnicode": u.AddStream(nil, cmap),
		"FontDescriptor": u.Add(pdf.Dict{
			"Type": pdf.Name("FontDescriptor"), "FontName": name, "Flags": pdf.Int(symbolic), "ItalicAngle": pdf.Int(0),
		}),
	})
}

// subsetTag is six capitals that tell one subset from another (9.9.2).
func subsetTag(subset []byte) string {
	sum := sha256.Sum256(subset)
	for i := range 6 {
		sum[i] = 'A' + sum[i]%26
	}
	return string(sum[:6])
}

// toUnicode lets the text be searched and copied (9.10.3).
func toUnicode(glyphs []glyph) []byte {
	b := fmt.Appendf(nil, "/CIDInit /ProcSet findresource begin\n12 dict begin\nbegincmap\n"+
		"/CIDSystemInfo << /Registry (Adobe) /Ordering (UCS) /Supplement 0 >> def\n"+
		"/CMapName /Adobe-Identity-UCS def\n/CMapType 2 def\n"+
		"1 begincodespacerange\n<00> <FF>\nendcodespacerange\n%d beginbfchar\n", len(glyphs))
	for i, g := range glyphs {
		b = fmt.Appendf(b, "<%02X> <", firstCode+i)
		for _, unit := range utf16.AppendRune(nil, g.char) {
			b = fmt.Appendf(b, "%04X", unit)
		}
		b = append(b, ">\n"...)
	}
	return append(b, "endbfchar\nendcmap\nCMapName currentdict /CMap defineresource pop\nend\nend"...)
}
