package changes

import (
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// compareForm judges the form's defaults, which matter only to what a viewer draws for itself.
func (s *step) compareForm() {
	s.inDefaults = true
	defer func() { s.inDefaults = false }()
	old, new, ok := s.dicts(s.old.Catalog()["AcroForm"], s.new.Catalog()["AcroForm"])
	if !ok {
		s.report(model.Altering, 0, "change.catalog-entry", "AcroForm")
	}
	keys := s.differing(old, new, "Fields", "SigFlags")
	if (s.movesFonts() || len(s.old.defaultFonts()) != len(s.new.defaultFonts())) && !slices.Contains(keys, "DR") {
		keys = append(keys, "DR")
	}
	if keys == nil {
		return
	}
	texts := s.old.texts()
	for _, key := range keys {
		switch {
		case texts == nil && (key == "DA" || key == "DR" || key == "Q" || key == "NeedAppearances" && !s.showsSeal()):
		case !s.old.Plain(old[key], 0) || !s.new.Plain(new[key], 0):
			s.report(model.Altering, 0, "change.form-entry", label(key))
		case (key == "DA" || key == "DR") && s.restyles(texts, key):
			s.report(model.Altering, 0, "change.form-entry", label(key))
		case key == "DA" && old[key] == nil && (s.addsWidget || s.fills):
		case key == "DR" && s.onlyGrew(old[key], new[key], 1):
		case key == "NeedAppearances" && (s.old.Resolve(old[key]) == true) == (s.new.Resolve(new[key]) == true):
		case key == "NeedAppearances" && (s.fills || s.addsWidget && s.old.Resolve(old[key]) == true): // signers drop it
			s.report(model.Filling, 0, "change.form-entry", label(key))
		default:
			s.report(model.Altering, 0, "change.form-entry", label(key))
		}
	}
}

func (l *layout) defaultFonts() pdf.Dict { return l.Dict(l.Dict(l.Form()["DR"])["Font"]) }

// text is a widget or free text to which the form's defaults may apply.
type text struct {
	dict  pdf.Dict
	shows bool
}

func (l *layout) texts() (all []text) {
	for _, f := range l.fields {
		if f.Type == "Sig" || len(f.Kids) > 0 {
			continue
		}
		shows := !isEmptyValue(l, f.Value) || l.Inherited(f.Dict, "Opt") != nil
		if f.Type == "Btn" {
			shows = l.Int(l.Inherited(f.Dict, "Ff"))&flagPushbutton != 0 && l.Dict(f.Dict["MK"])["CA"] != nil
		}
		all = append(all, text{f.Dict, shows})
	}
	for _, page := range l.Pages {
		for _, o := range l.Array(l.annots[page]) {
			r, _ := o.(pdf.Ref)
			kind := l.Name(l.Dict(o)["Subtype"])
			if l.File().Spend(1) && (kind == "FreeText" || kind == "Widget" && l.field(r) == nil) {
				all = append(all, text{l.Dict(o), true})
			}
		}
	}
	return all
}

// showsSeal reports whether a signature field has a look that a viewer could replace with its own.
func (s *step) showsSeal() bool {
	return slices.ContainsFunc(s.old.fields, func(f *pdf.Field) bool { return f.Type == "Sig" && s.widgetPaint(s.old, f) != blank })
}

// restyles reports whether a default that the form lacked, DA or a font in DR,
// now applies to signed text that viewers draw for themselves.
func (s *step) restyles(texts []text, key pdf.Name) bool {
	old := s.old.Form()
	before, after := s.old.defaultFonts(), s.new.defaultFonts()
	return slices.ContainsFunc(texts, func(t text) bool {
		drawn := s.old.Stream(s.old.Dict(t.dict["AP"])["N"]) == nil || s.old.Resolve(old["NeedAppearances"]) == true
		if !drawn || !t.shows {
			return false
		}
		style := s.old.Inherited(t.dict, "DA")
		if key == "DA" {
			_, has := s.old.Resolve(style).(pdf.String)
			return !has
		}
		if style == nil {
			style = old["DA"]
		}
		operators := s.old.Bytes(style)
		if !s.file.Spend(len(operators) / 8) {
			return true
		}
		// The font's name should be the only name among the operands, and have no escapes.
		_, name, _ := strings.Cut(operators, "/")
		font := pdf.Name(name[:strings.IndexAny(name+" ", " \t\r\n\f\x00")])
		if strings.ContainsAny(name, "/#") {
			return len(after) > len(before) || s.movesFonts()
		}
		return before[font] == nil && (after[font] != nil || s.movesFonts())
	})
}

// movesFonts reports whether the table of default fonts became an object of its
// own, or ceased to be one. Poppler stands in for a missing font in one case only.
func (s *step) movesFonts() bool {
	_, before := s.old.Dict(s.old.Form()["DR"])["Font"].(pdf.Ref)
	_, after := s.new.Dict(s.new.Form()["DR"])["Font"].(pdf.Ref)
	return before != after
}

// onlyGrew reports whether a dictionary kept all that it had, allowing new
// entries in it and in the dictionaries down to depth levels below it.
func (s *step) onlyGrew(old, new pdf.Object, depth int) bool {
	before, after, ok := s.dicts(old, new)
	for key := range before {
		ok = ok && (key == "ProcSet" || s.sameEntry(before, after, key) || depth > 0 && s.onlyGrew(before[key], after[key], depth-1))
	}
	return ok
}
