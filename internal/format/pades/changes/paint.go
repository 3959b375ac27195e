package changes

import (
	"math"

	"github.com/longsig/longsig/internal/syntax/pdf"
)

// paint is the most that an appearance does to the page under it.
type paint int

const (
	blank   paint = iota
	strokes       // thin lines, and tints through which the page shows
	fills         // opaque areas
	writes        // text and images, or what cannot be read
)

const (
	maxFormDepth = 16
	// maxContent is the size of the largest appearance that is read. A larger one shows something.
	maxContent = 1 << 20
	// maxLineWidth is the widest line, in points, that does not count as an area.
	maxLineWidth = 12
)

// area returns the size of an annotation, which is infinite if it cannot be read.
func area(l *layout, annotation pdf.Dict) float64 {
	r, ok := l.Rect(annotation["Rect"])
	if !ok && annotation["Rect"] != nil {
		return math.Inf(1)
	}
	return r.Area()
}

// appearancePaint looks at every state of an annotation's appearance.
func (s *step) appearancePaint(l *layout, annotation pdf.Dict) (most paint) {
	if !l.Plain(annotation["AP"], 2) {
		return writes
	}
	for _, o := range l.Dict(annotation["AP"]) {
		states := l.Dict(o)
		if states == nil {
			states = pdf.Dict{"": o}
		}
		if !s.file.Spend(len(states)) {
			break
		}
		if states[pdf.Repeated] != nil {
			return writes
		}
		for _, state := range states {
			form := l.Stream(state)
			if form != nil {
				most = max(most, s.formPaint(l, form, pen{}, 0))
			}
		}
	}
	if l.Dict(annotation["AP"])[pdf.Repeated] != nil {
		return writes
	}
	return most
}

// pen is the part of the graphics state that decides whether paint hides the page.
type pen struct{ tints, wide bool }

type paintKey struct {
	revision *layout
	start    int64
	pen      pen
}

func (s *step) formPaint(l *layout, form *pdf.Stream, p pen, depth int) paint {
	key := paintKey{l, form.Start, p}
	if known, ok := s.paints[key]; ok {
		return known
	}
	most := writes
	content, err := l.Exact(form)
	resources := l.Dict(form.Dict["Resources"])
	ambiguous := resources[pdf.Repeated] != nil || l.Dict(resources["XObject"])[pdf.Repeated] != nil ||
		!l.isPlain(form.Dict, 0, "Resources", "Subtype") || !l.isPlain(resources, 1, "XObject", "ExtGState")
	if err == nil && !ambiguous && depth < maxFormDepth && len(content) <= maxContent && s.file.Spend(len(content)/2) {
		most = s.contentPaint(l, content, resources, p, depth)
	}
	if s.paints == nil {
		s.paints = map[paintKey]paint{}
	}
	s.paints[key] = most
	return most
}

func (s *step) contentPaint(l *layout, content []byte, resources pdf.Dict, p pen, depth int) (most paint) {
	var saved []pen
	// What is left open, or closed too often, can hide or show what is drawn next.
	marks := 0
	for op, operands := range pdf.Operators(content) {
		var operand pdf.Object
		if len(operands) > 0 {
			operand = operands[len(operands)-1]
		}
		name, _ := operand.(pdf.Name)
		switch op {
		case "q":
			saved = append(saved, p)
		case "Q":
			n := len(saved) - 1
			if n < 0 {
				return writes
			}
			p, saved = saved[n], saved[:n]
		case "BMC", "BDC":
			marks++
		case "EMC":
			marks--
			if marks < 0 {
				return writes
			}
		case "w":
			p.wide = l.Int(operand) > maxLineWidth
		case "gs":
			mode := l.Dict(l.Dict(resources["ExtGState"])[name])["BM"]
			if mode != nil {
				p.tints = l.Name(mode) == "Multiply" || l.Name(mode) == "Darken"
			}
		case "S", "s":
			most = max(most, p.paint(p.wide))
		case "f", "F", "f*", "B", "B*", "b", "b*", "sh":
			most = max(most, p.paint(true))
		case "Tj", "'", `"`, "TJ":
			if text, ok := operand.(pdf.String); !ok || text.Value != "" {
				return writes
			}
		case "Do":
			form := l.Stream(l.Dict(resources["XObject"])[name])
			if form == nil || l.Name(form.Dict["Subtype"]) != "Form" {
				return writes
			}
			most = max(most, s.formPaint(l, form, p, depth+1))
		default:
			if !isInert(op) {
				return writes
			}
		}
		if !s.file.Spend(1) {
			break
		}
	}
	if marks > 0 || len(saved) > 0 {
		return writes
	}
	return most
}

func (p pen) paint(area bool) paint {
	if area && !p.tints {
		return fills
	}
	return strokes
}

// isInert reports whether the operator paints nothing (ISO 32000-2, table 50).
// An unknown word is not inert, as a viewer may find an operator in it.
func isInert(op pdf.Keyword) bool {
	switch op {
	case "cm", "J", "j", "M", "d", "ri", "i", "m", "l", "c", "v", "y", "h", "re", "n", "W", "W*",
		"BT", "ET", "Tc", "Tw", "Tz", "TL", "Tf", "Tr", "Ts", "Td", "TD", "Tm", "T*",
		"CS", "cs", "SC", "SCN", "sc", "scn", "G", "g", "RG", "rg", "K", "k",
		"MP", "DP", "BX", "EX":
		return true
	}
	return false
}
