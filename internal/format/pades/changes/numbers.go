package changes

import (
	"math"
	"slices"

	"github.com/longsig/longsig/internal/syntax/pdf"
)

var (
	boxKeys    = []pdf.Name{"MediaBox", "CropBox", "BleedBox", "TrimBox", "ArtBox", "Rect", "BBox"}
	colourKeys = []pdf.Name{"C", "IC", "BC", "BG"}
	// measureKeys hold lengths and colours, for which any number will do.
	measureKeys = slices.Concat(boxKeys, colourKeys, []pdf.Name{"UserUnit", "Matrix", "QuadPoints", "RD", "Border", "CA", "ca"})
	// realKeys hold further numbers that need not be integers, so that 1.0 and 1 are one token there.
	realKeys = []pdf.Name{
		"PZ", "Dur", "OpenAction", "Dest", "LW", "ML", "FL", "SM", "Decode", "Domain", "Range", "C0", "C1", "Coords", "Bounds", "Encode",
		"WhitePoint", "BlackPoint", "Gamma", "XStep", "YStep", "FontMatrix", "FontBBox", "ItalicAngle",
	}
)

// countKeys hold integers, and a viewer may pass over any other number there.
var countKeys = []pdf.Name{
	"F", "Ff", "Q", "MaxLen", "TI", "I", "Rotate", "R", "Count", "Flags", "FirstChar", "LastChar", "Differences", "DW", "WMode",
	"Width", "Height", "BitsPerComponent", "Mask", "SMaskInData", "N", "Size", "BitsPerSample", "BitsPerCoordinate", "BitsPerFlag",
	"VerticesPerRow", "FunctionType", "ShadingType", "PatternType", "PaintType", "TilingType", "FormType", "LC", "LJ", "OPM",
	"Length", "Predictor", "Colors", "Columns", "Rows", "K", "EarlyChange", "ColorTransform",
}

func (p pair) isCount() bool { return p.isUnder(countKeys) }

func (p pair) isMeasure() bool { return p.isUnder(measureKeys) }

func (p pair) isUnder(keys []pdf.Name) bool {
	return slices.Contains(keys, p.key) || slices.Contains(keys, p.list)
}

// sameNumber allows for the rounding of a program that writes an object anew.
// Viewers drop an image or a flag whose integer has gained a decimal point,
// and take up one that has lost it.
func (p pair) sameNumber(strict bool) bool {
	_, whole := p.old.(pdf.Int)
	if whole && !p.isMeasure() || p.isCount() {
		return false
	}
	x, ok1 := pdf.Number(p.old)
	y, ok2 := pdf.Number(p.new)
	if strict {
		// Programs that keep numbers in single precision write 1.0 as 1, and drop a last digit.
		// Only in a colour can that digit not be multiplied.
		return ok1 && ok2 && (x == y && (p.isMeasure() || p.isUnder(realKeys)) || slices.Contains(colourKeys, p.list) && float32(x) == float32(y))
	}
	difference := math.Abs(x - y)
	return ok1 && ok2 && difference <= 0.0051 && difference <= math.Abs(x)/1000
}

// isSameBox allows a fraction in a rectangle to be rounded to single precision, by an
// amount that stays invisible at whatever scale the rectangle is shown.
func isSameBox(key pdf.Name, old, new pdf.Array) bool {
	before, ok1 := numbers(old, 4)
	after, ok2 := numbers(new, 4)
	if !ok1 || !ok2 || !slices.Contains(boxKeys, key) {
		return false
	}
	box := pdf.NewRect(before[0], before[1], before[2], before[3])
	most := min(box.Width(), box.Height(), 100) / 100_000
	return slices.EqualFunc(before, after, func(x, y float64) bool { return x == y || x != math.Trunc(x) && math.Abs(x-y) <= most })
}

// numbers reads an array of exactly n direct numbers.
func numbers(a pdf.Array, n int) (values []float64, ok bool) {
	if len(a) != n {
		return nil, false
	}
	values = make([]float64, n)
	for i, o := range a {
		values[i], ok = pdf.Number(o)
		if !ok {
			return nil, false
		}
	}
	return values, true
}
