package seal

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

const (
	maxCharacters = 2000
	// In ems. The baseline suits both Latin letters and ideographs.
	leading  = 1.25
	baseline = 0.98
)

// text is lines of glyphs.
type text struct {
	face *face
	// lines hold indexes into the face's glyphs.
	lines [][]int
	width float64 // of the longest line, in ems
}

// setInAnyFont looks among the installed fonts if none is given and the built-in one will not do.
func setInAnyFont(words string, font []byte) (*text, error) {
	t, err := setText(words, font)
	lack, lacks := errors.AsType[*GlyphError](err)
	if font != nil || !lacks {
		return t, err
	}
	for installed := range installedFonts() {
		t, err = setText(words, installed)
		if err == nil {
			return t, nil
		}
		errors.As(err, &lack)
	}
	return nil, &GlyphError{Char: lack.Char}
}

func setText(words string, font []byte) (*text, error) {
	if utf8.RuneCountInString(words) > maxCharacters {
		return nil, limit.Exceeded("limit.seal-characters", maxCharacters)
	}
	f, err := openFace(font)
	if err != nil {
		return nil, err
	}
	t := &text{face: f}
	words = strings.NewReplacer("\r", "", "\t", " ").Replace(words)
	for line := range strings.Lines(words) {
		var glyphs []int
		width := 0.0
		for _, r := range compose(strings.TrimSuffix(line, "\n")) {
			i, err := f.use(r)
			if err != nil {
				return nil, err
			}
			glyphs, width = append(glyphs, i), width+f.glyphs[i].advance/unitsPerEm
		}
		t.lines, t.width = append(t.lines, glyphs), max(t.width, width)
	}
	if t.width == 0 {
		return nil, message.Err("seal.text-blank", words)
	}
	return t, nil
}

// compose joins letters with their accents and voicing marks. It leaves single
// characters alone: NFC would replace the compatibility ideographs that names use.
func compose(s string) string {
	var out strings.Builder
	for s != "" {
		cluster := s[:norm.NFC.NextBoundaryInString(s, true)]
		s = s[len(cluster):]
		if utf8.RuneCountInString(cluster) > 1 {
			cluster = norm.NFC.String(cluster)
		}
		out.WriteString(cluster)
	}
	return out.String()
}

func (t *text) height() float64 { return leading * float64(len(t.lines)) }

// draw centres the block of lines in the box, as large as it fits.
func (t *text) draw(c *canvas, box pdf.Rect) {
	inset := min(padding, box.Width()/10, box.Height()/10)
	size := min(maxFontSize, (box.Width()-2*inset)/t.width, (box.Height()-2*inset)/t.height())
	fonts := pdf.Dict{}
	for glyphs := range slices.Chunk(t.face.glyphs, glyphsPerFont) {
		fonts[pdf.Name(fmt.Sprint("F", len(fonts)))] = t.face.embed(c.Update, glyphs)
	}
	c.resources["Font"] = fonts
	if c.calibrated {
		c.resources["ColorSpace"] = pdf.Dict{"Gray": c.colorSpace(true)}
		c.content.add("/Gray cs 0 sc")
	} else {
		c.content.add("g", 0)
	}
	c.content.add("BT")
	c.content.add("Td", box.X0+(box.Width()-size*t.width)/2, box.Y1-(box.Height()-size*t.height())/2-size*baseline)
	font := -1
	for _, line := range t.lines {
		for _, i := range line {
			if i/glyphsPerFont != font {
				font = i / glyphsPerFont
				c.content.add(fmt.Sprint("/F", font))
				c.content.add("Tf", size)
			}
			c.content.add(fmt.Sprintf("<%02x> Tj", firstCode+i%glyphsPerFont))
		}
		c.content.add("Td", 0, -size*leading)
	}
	c.content.add("ET")
}
