// Package seal draws the appearance of a visible signature: an image, text, or both.
package seal

import (
	"math"
	"strconv"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// Seal is an appearance that is ready to be drawn at any size.
type Seal struct {
	picture *picture
	text    *text
}

// New reads a PNG or JPEG image and sets the text, either of which may be
// empty. A nil font stands for a built-in one with Latin, Greek and Cyrillic
// letters or, for other text, an installed Japanese one.
func New(image []byte, words string, font []byte) (s *Seal, err error) {
	s = &Seal{}
	if len(image) > 0 {
		s.picture, err = readPicture(image)
		if err != nil {
			return nil, err
		}
	}
	if words != "" {
		s.text, err = setInAnyFont(words, font)
		if err != nil {
			return nil, err
		}
	}
	return s, nil
}

// Lengths in points.
const (
	usualSide     = 60 // about 21 mm, a company seal's
	usualFontSize = 10
	maxFontSize   = 24
	padding       = 2
	margin        = 36
)

// size returns a width and height that suit the seal.
func (s *Seal) size() (width, height float64) {
	if s.picture != nil {
		width, height = fit(s.picture.aspect(), 3*usualSide, usualSide)
	}
	if s.text != nil {
		width += s.text.width*usualFontSize + 2*padding
		height = max(height, s.text.height()*usualFontSize+2*padding)
	}
	return width, height
}

// fit returns the largest size of the given proportions within width and height.
func fit(aspect, width, height float64) (float64, float64) {
	return min(width, height*aspect), min(height, width/aspect)
}

// Draw adds the appearance for a widget, upright on a page that is turned by
// the given number of quarter turns, and returns it.
func (s *Seal) Draw(u *pdf.Update, widget pdf.Rect, turns int) pdf.Ref {
	box := pdf.Rect{X1: widget.Width(), Y1: widget.Height()}
	if turns%2 == 1 {
		box.X1, box.Y1 = box.Y1, box.X1
	}
	c := &canvas{Update: u, resources: pdf.Dict{}, rules: archivalRules(u.View)}
	pictureBox, textBox := s.divide(box)
	if s.picture != nil {
		s.picture.draw(c, pictureBox)
	}
	if s.text != nil {
		s.text.draw(c, textBox)
	}
	cos, sin := [4]float64{1, 0, -1, 0}[turns], [4]float64{0, 1, 0, -1}[turns]
	return u.AddCompressed(pdf.Dict{
		"Type": pdf.Name("XObject"), "Subtype": pdf.Name("Form"), "BBox": box.Array(),
		"Matrix": pdf.Numbers(cos, sin, 0-sin, cos, 0, 0), "Resources": c.resources,
	}, c.content)
}

// divide puts the image beside the text in a wide box, and above it in any other.
func (s *Seal) divide(box pdf.Rect) (picture, text pdf.Rect) {
	picture, text = box, box
	switch {
	case s.picture == nil || s.text == nil:
	case box.Width() >= 1.5*box.Height():
		picture.X1, _ = fit(s.picture.aspect(), 0.6*box.Width(), box.Height())
		text.X0 = picture.X1
	default:
		_, height := fit(s.picture.aspect(), box.Width(), 0.7*box.Height())
		picture.Y0 = box.Y1 - height
		text.Y1 = picture.Y0
	}
	return picture, text
}

// canvas is a form XObject in the making.
type canvas struct {
	*pdf.Update
	content   operations
	resources pdf.Dict
	rules
}

// operations is a content stream.
type operations []byte

func (o *operations) add(operator string, operands ...float64) {
	for _, n := range operands {
		*o = append(strconv.AppendFloat(*o, math.Round(n*1000)/1000+0, 'f', -1, 64), ' ')
	}
	*o = append(append(*o, operator...), '\n')
}

// rules are what a PDF/A file asks of the things that are added to it.
type rules struct {
	// calibrated colour is allowed whatever the output intent is.
	calibrated bool
	// opaque rules out soft masks: always in part 1, and in later parts where
	// no output intent says how to blend them.
	opaque bool
}

func archivalRules(v pdf.View) rules {
	part := v.Conformance().PDFA
	return rules{part != 0, part == 1 || part > 1 && len(v.Array(v.Catalog()["OutputIntents"])) == 0}
}

// colorSpace is sRGB, or its grey.
func (r rules) colorSpace(gray bool) pdf.Object {
	white := pdf.Numbers(0.9505, 1, 1.089)
	switch {
	case !r.calibrated && gray:
		return pdf.Name("DeviceGray")
	case !r.calibrated:
		return pdf.Name("DeviceRGB")
	case gray:
		return pdf.Array{pdf.Name("CalGray"), pdf.Dict{"WhitePoint": white, "Gamma": pdf.Real(2.2)}}
	}
	return pdf.Array{pdf.Name("CalRGB"), pdf.Dict{
		"WhitePoint": white, "Gamma": pdf.Numbers(2.2, 2.2, 2.2),
		"Matrix": pdf.Numbers(0.4124, 0.2126, 0.0193, 0.3576, 0.7152, 0.1192, 0.1805, 0.0722, 0.9505),
	}}
}

// Turns returns how many quarter turns clockwise the page is shown with.
func Turns(v pdf.View, page pdf.Dict) int {
	return int(v.Int(v.Inherited(page, "Rotate"))/90%4+4) % 4
}

// shownSize returns the size of the page as it is shown.
func shownSize(v pdf.View, page pdf.Dict) (width, height float64) {
	box := v.PageBox(page)
	if Turns(v, page)%2 == 1 {
		return box.Height(), box.Width()
	}
	return box.Width(), box.Height()
}

// Corner returns a rectangle for the seal at the lower right of the page as it is shown.
func (s *Seal) Corner(v pdf.View, page pdf.Dict) pdf.Rect {
	width, height := shownSize(v, page)
	w, h := s.size()
	edge := math.Floor(min(margin, width/10, height/10))
	w, h = fit(w/h, min(w, width-2*edge), min(h, height/5))
	return pdf.NewRect(math.Floor(width-edge-w), edge, math.Floor(width-edge), math.Ceil(edge+h))
}

// Place turns a rectangle on the page as it is shown, measured from its lower
// left corner, into the page's own coordinates.
func Place(v pdf.View, page pdf.Dict, r pdf.Rect) (pdf.Rect, error) {
	box, turns := v.PageBox(page), Turns(v, page)
	width, height := shownSize(v, page)
	const slack = 0.5
	if !(r.Width() >= 1 && r.Height() >= 1 && r.X0 >= 0 && r.Y0 >= 0 && r.X1 <= width+slack && r.Y1 <= height+slack) {
		return r, message.Err("seal.off-page",
			r.Width(), r.Height(), r.X0, r.Y0, width, height)
	}
	switch turns {
	case 1:
		return pdf.NewRect(box.X1-r.Y0, box.Y0+r.X0, box.X1-r.Y1, box.Y0+r.X1), nil
	case 2:
		return pdf.NewRect(box.X1-r.X0, box.Y1-r.Y0, box.X1-r.X1, box.Y1-r.Y1), nil
	case 3:
		return pdf.NewRect(box.X0+r.Y0, box.Y1-r.X0, box.X0+r.Y1, box.Y1-r.X1), nil
	}
	return pdf.NewRect(box.X0+r.X0, box.Y0+r.Y0, box.X0+r.X1, box.Y0+r.Y1), nil
}
