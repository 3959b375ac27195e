package changes

import (
	"cmp"
	"maps"
	"slices"

	"github.com/longsig/longsig/internal/syntax/pdf"
)

// hasNoExtent reports whether the widget's rectangle is a point, or absent.
func hasNoExtent(widget pdf.Dict) bool {
	list, _ := widget["Rect"].(pdf.Array)
	n, ok := numbers(list, 4)
	return widget["Rect"] == nil || ok && n[0] == n[2] && n[1] == n[3]
}

// isInvisible reports whether a widget of the new revision has no place to draw in, and nothing to draw.
func (s *step) isInvisible(widget pdf.Dict) bool {
	return hasNoExtent(widget) && s.drawsNothing(widget, s.new)
}

// isBlank reports whether a widget of the new revision has an appearance, so
// that viewers make none of their own, with nothing in it.
func (s *step) isBlank(widget pdf.Dict) bool {
	return s.new.Stream(s.new.Dict(widget["AP"])["N"]) != nil && s.drawsNothing(widget, s.new)
}

// drawsNothing allows an appearance that is absent, or made of empty forms.
func (s *step) drawsNothing(widget pdf.Dict, l *layout) bool {
	forms, ok := l.appearanceForms(widget)
	return ok && !slices.ContainsFunc(forms, func(form *pdf.Stream) bool { return !l.isEmptyForm(form, 0) })
}

// isEmptyForm reports whether a form does no more than draw other empty forms.
// It may not even have other resources: a blend mode among them makes MuPDF
// compose the whole page in another way.
func (l *layout) isEmptyForm(form *pdf.Stream, depth int) bool {
	resources := l.Dict(form.Dict["Resources"])
	for table, entries := range resources {
		if !slices.Contains([]pdf.Name{"XObject", "Font", "Encoding", "ProcSet"}, table) && len(l.Dict(entries)) > 0 {
			return false
		}
	}
	for _, o := range l.Dict(resources["XObject"]) {
		inner := l.Stream(o)
		if inner == nil || depth == maxFormDepth || !l.isEmptyForm(inner, depth+1) {
			return false
		}
	}
	return form.Dict["Group"] == nil && l.walkForm(form, depth, func(op pdf.Keyword) bool {
		return op == "q" || op == "Q" || op == "cm" || op == "Do"
	})
}

// isSeal reports whether a signer's widget stays within its rectangle, and
// leaves no state behind for what is drawn after it.
func (s *step) isSeal(widget pdf.Dict) bool {
	if hasNoExtent(widget) {
		return s.isInvisible(widget)
	}
	forms, _ := s.new.appearanceForms(widget)
	return s.fitsItsRect(widget) && !slices.ContainsFunc(forms, func(form *pdf.Stream) bool {
		return !s.new.walkForm(form, 0, func(pdf.Keyword) bool { return true })
	})
}

// fitsItsRect reports whether each appearance has a box that viewers can map
// to the widget's rectangle (ISO 32000-2, 12.5.5). Without one, some draw it over the whole page.
func (s *step) fitsItsRect(widget pdf.Dict) bool {
	forms, ok := s.new.appearanceForms(widget)
	return ok && !slices.ContainsFunc(forms, func(form *pdf.Stream) bool {
		_, bounded := numbers(s.new.Array(form.Dict["BBox"]), 4)
		box, _ := s.new.Rect(form.Dict["BBox"])
		m, turned := numbers(s.new.Array(form.Dict["Matrix"]), 6)
		upright := form.Dict["Matrix"] == nil || turned && (m[1] == 0 && m[2] == 0 && m[0]*m[3] != 0 || m[0] == 0 && m[3] == 0 && m[1]*m[2] != 0)
		return !bounded || !upright || min(box.Width(), box.Height()) < 0.01 && !s.new.isEmptyForm(form, 0)
	})
}

// states returns what an annotation's AP has for each of its states.
func (l *layout) states(annotation pdf.Dict) (all []pdf.Object) {
	for _, o := range l.Dict(annotation["AP"]) {
		byState := l.Dict(o)
		if byState != nil {
			all = slices.AppendSeq(all, maps.Values(byState))
		} else {
			all = append(all, o)
		}
	}
	l.File().Spend(len(all))
	return all
}

// appearanceForms fails unless AP is absent, or a dictionary that leads to streams in strict syntax.
func (l *layout) appearanceForms(annotation pdf.Dict) (forms []*pdf.Stream, ok bool) {
	appearance := annotation["AP"]
	ok = appearance == nil || l.Dict(appearance) != nil && l.isStrict(appearance)
	for _, o := range l.Dict(appearance) {
		ok = ok && l.isStrict(o)
	}
	for _, state := range l.states(annotation) {
		form := l.Stream(state)
		if form == nil || !l.isStrict(state) {
			return nil, false
		}
		forms = append(forms, form)
	}
	return forms, ok
}

// isStrict reports whether o is direct, or refers to an object in strict syntax.
func (l *layout) isStrict(o pdf.Object) bool {
	r, indirect := o.(pdf.Ref)
	return !indirect || l.Plain(r, 0) && l.Strict(r.Num)
}

// walkForm reports whether a form, and each that it draws, has only operations
// that are allowed, and closes all that it opens and nothing else.
func (l *layout) walkForm(form *pdf.Stream, depth int, allows func(pdf.Keyword) bool) bool {
	content, err := l.Exact(form)
	if err != nil || depth > maxFormDepth || len(content) > maxContent || !l.File().Spend(10+len(content)/2) {
		return false
	}
	var saves, marks int
	for op, operands := range pdf.Operators(content) {
		saves, marks = saves+opens(op, "Q", "q"), marks+opens(op, "EMC", "BMC", "BDC")
		if op == "" || saves < 0 || marks < 0 || !allows(op) {
			return false
		}
		if op == "Do" && !l.walkDrawn(form, operands, depth, allows) {
			return false
		}
	}
	return saves == 0 && marks == 0
}

// opens returns 1 for an operator that opens something, and -1 for the one that closes it.
func opens(op, closer pdf.Keyword, openers ...pdf.Keyword) int {
	switch {
	case op == closer:
		return -1
	case slices.Contains(openers, op):
		return 1
	}
	return 0
}

// walkDrawn is walkForm for the operand of Do. An image counts as the operator BI.
func (l *layout) walkDrawn(form *pdf.Stream, operands pdf.Array, depth int, allows func(pdf.Keyword) bool) bool {
	if len(operands) != 1 {
		return false
	}
	name, _ := operands[0].(pdf.Name)
	resources := form.Dict["Resources"]
	table := l.Dict(resources)["XObject"]
	o := l.Dict(table)[name]
	drawn := l.Stream(o)
	if drawn == nil || !l.isStrict(resources) || !l.isStrict(table) || !l.isStrict(o) {
		return false
	}
	if drawn.Dict["Subtype"] == pdf.Name("Image") {
		return allows("BI")
	}
	return cmp.Or(l.Name(drawn.Dict["Subtype"]), "Form") == "Form" && l.walkForm(drawn, depth+1, allows)
}
