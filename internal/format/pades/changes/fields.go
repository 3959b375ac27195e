package changes

import (
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// lookKeys say how a widget shows its value, and may change with the value.
var lookKeys = []pdf.Name{"AP", "AS", "DA", "DR", "Q", "MK", "BS", "Border", "H", "I", "RV", "DS", "TI"}

func (s *step) compareFields() {
	s.compareFieldList(s.old.Form()["Fields"], s.new.Form()["Fields"], "")
	for _, old := range s.old.fields {
		new := s.new.field(old.Ref)
		switch {
		case old.Ref.Num == 0: // compared with its list
		case new == nil || new.Ref != old.Ref || new.Name != old.Name || parentRef(new) != parentRef(old):
			if old.Type == "Sig" && IsSignature(s.old.Dict(old.Value)) {
				s.report(model.Altering, s.old.fieldPage(old), "change.signature-removed", old.Name)
			} else {
				s.report(model.Altering, s.old.fieldPage(old), "change.field-removed", old.Name)
			}
		case s.affects(old.Ref):
			s.compareField(old, new)
		}
	}
	var names map[string]bool
	for _, f := range s.new.fields {
		if f.Ref.Num == 0 || s.old.field(f.Ref) != nil {
			continue
		}
		if names == nil {
			names = map[string]bool{}
			for _, old := range s.old.fields {
				names[old.Name] = names[old.Name] || old.Type != "Sig" && isTerminal(old)
			}
		}
		s.newField(f, names[f.Name])
	}
}

func parentRef(f *pdf.Field) pdf.Ref {
	if f.Parent == nil {
		return pdf.Ref{}
	}
	return f.Parent.Ref
}

// isTerminal reports whether the field's kids, if it has any, are all widgets.
func isTerminal(f *pdf.Field) bool {
	return !slices.ContainsFunc(f.Kids, func(kid *pdf.Field) bool { return kid.Dict["T"] != nil })
}

// compareFieldList reports the items that are no nodes. The nodes speak for themselves.
func (s *step) compareFieldList(old, new pdf.Object, name string) {
	if old == nil && new == nil {
		return
	}
	d, ok := s.diffList(old, new)
	for _, o := range d.added {
		r, _ := o.(pdf.Ref)
		f := s.new.field(r)
		// Some producers list a field twice; but it may not join a second parent.
		ok = ok && f != nil && (f.Parent == nil && name == "" || f.Parent != nil && f.Parent.Name == name)
	}
	for _, o := range d.removed {
		r, _ := o.(pdf.Ref)
		ok = ok && s.old.field(r) != nil
	}
	if !ok && name == "" {
		s.report(model.Altering, 0, "change.form-entry", "Fields")
	} else if !ok {
		s.report(model.Altering, 0, "change.field-entry", name, "Kids")
	}
}

func (s *step) compareField(old, new *pdf.Field) {
	s.compareFieldList(old.Dict["Kids"], new.Dict["Kids"], old.Name)
	_, _, keys := s.differingNode(old.Ref, "Kids")
	keys = slices.DeleteFunc(keys, func(key pdf.Name) bool { return s.isBookkeeping(old.Ref, old.Dict, new.Dict, key) })
	switch {
	case len(keys) == 0:
		return
	case !isTerminal(old):
	case old.Type == "Sig":
		keys = s.compareSignatureField(old, new, keys)
	default:
		keys = s.compareValueField(old, new, keys)
	}
	for _, key := range keys {
		s.report(model.Altering, s.old.fieldPage(old), "change.field-entry", old.Name, label(key))
	}
}

// withoutLook removes the keys that may change with a field's value.
func (s *step) withoutLook(old, new *pdf.Field, keys []pdf.Name) []pdf.Name {
	return slices.DeleteFunc(slices.Clone(keys), func(key pdf.Name) bool {
		if key == "F" {
			before, after, ok := s.flags(old.Dict[key], new.Dict[key])
			return ok && before&flagNoView == 0 && after&^flagLocked == before&^flagLocked|flagPrint
		}
		return key == "V" || slices.Contains(lookKeys, key)
	})
}

// compareValueField judges a change to a field that holds a value, and returns
// the keys that filling does not explain.
func (s *step) compareValueField(old, new *pdf.Field, keys []pdf.Name) []pdf.Name {
	rest := s.withoutLook(old, new, keys)
	if len(rest) == len(keys) {
		return rest
	}
	page, flags := s.old.fieldPage(old), s.old.Int(s.old.Inherited(old.Dict, "Ff"))
	calculated := s.old.Dict(old.Owner().Dict["AA"])["C"] != nil
	wasEmpty, isEmpty := isEmptyValue(s.old, old.Value), isEmptyValue(s.new, new.Value)
	// What counts is what the signer saw, which need not be the value.
	showedNothing := wasEmpty && (old.Type == "Btn" || s.appearancePaint(s.old, old.Dict) < writes)
	kind, what := model.Refilling, "change.field-refilled"
	switch {
	case wasEmpty && isEmpty || s.same(pair{old: old.Value, new: new.Value}):
		if s.onlyRespelled(old, new, keys) {
			return rest
		}
		kind, what = s.redrawKind(old, new, showedNothing), "change.field-appearance"
	case old.Type == "Btn" && flags&flagPushbutton != 0, flags&flagReadOnly != 0 && !calculated:
		kind, what = model.Altering, "change.field-read-only"
	case showedNothing || calculated || !wasEmpty && s.hadDefault(old):
		kind, what = model.Filling, "change.field-filled"
	}
	s.fills, s.reported[old.Ref.Num] = true, true
	// A field with several widgets is reported once, unless a widget has more to say.
	if old.Owner() == old || what != "change.field-filled" || slices.Contains(keys, "V") {
		s.reportField(kind, page, old.Name, what, old.Name)
	}
	return rest
}

// onlyRespelled reports whether the look differs only as empty from absent.
func (s *step) onlyRespelled(old, new *pdf.Field, keys []pdf.Name) bool {
	return !slices.ContainsFunc(keys, func(key pdf.Name) bool {
		switch key {
		case "MK":
			return len(s.old.Dict(old.Dict[key]))+len(s.new.Dict(new.Dict[key])) > 0
		case "AS":
			return !isEmptyValue(s.old, old.Dict[key]) || !isEmptyValue(s.new, new.Dict[key])
		}
		return key != "V"
	})
}

// redrawKind judges a new look for a value that stayed. That is how a prepared
// form is made to show other text, so it passes only where the field showed
// nothing and still does, or had left its look to the viewer.
func (s *step) redrawKind(old, new *pdf.Field, showedNothing bool) model.ChangeKind {
	leftToViewer := old.Dict["AP"] == nil || s.old.Resolve(s.old.Form()["NeedAppearances"]) == true
	before, after := s.appearancePaint(s.old, old.Dict), s.appearancePaint(s.new, new.Dict)
	switch {
	case showedNothing && after < writes && (leftToViewer || before == after):
		return model.Filling
	case showedNothing && leftToViewer && old.Type == "Btn" && isEmptyValue(s.new, new.Dict["AS"]):
		return model.Filling
	case leftToViewer:
		return model.Refilling
	}
	return model.Altering
}

func (s *step) hadDefault(f *pdf.Field) bool {
	return pdf.Equal(s.old.Resolve(f.Value), s.old.Resolve(s.old.Inherited(f.Dict, "DV")))
}

func isEmptyValue(l *layout, value pdf.Object) bool {
	switch v := l.Resolve(value).(type) {
	case nil:
		return true
	case pdf.String:
		return strings.TrimSpace(l.Text(v)) == ""
	case pdf.Name:
		return v == "" || v == "Off"
	case pdf.Array:
		return len(v) == 0
	}
	return false
}
