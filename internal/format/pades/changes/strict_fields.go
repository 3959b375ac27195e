package changes

import (
	"slices"
	"strings"
	"unicode"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// checkField is checkNode for a field or widget of the new revision.
func (s *step) checkField(f *pdf.Field) error {
	old := s.old.field(f.Ref)
	switch {
	case f.Ref.Num == 0 || old != nil && s.keepsTokens(f.Ref):
		return nil
	case old == nil:
		return s.checkNewField(f)
	}
	sh := s.annotationShape()
	if s.takesKids(old) {
		sh["Kids"] = s.gainsFields
	}
	if s.signature != (pdf.Span{}) { // a signer's lock makes fields read-only
		sh.with(is[pdf.Int], "F", "Ff")
	}
	isSigned := f.Type == "Sig" && !IsSignature(s.old.Dict(old.Value)) && s.hasNewSigner(f)
	switch {
	case s.reported[f.Ref.Num]:
		sh["AP"] = func(_, _ pdf.Object) bool { return s.fitsItsRect(f.Dict) }
	case isSigned:
		sh["AP"] = func(_, _ pdf.Object) bool { return s.isSeal(f.Dict) }
	case f.Type == "Sig" && hasNoExtent(old.Dict) && s.drawsNothing(old.Dict, s.old):
		sh["AP"] = func(_, _ pdf.Object) bool { return s.isInvisible(f.Dict) }
	default:
		return s.fits(f.Ref, f.Ref, sh)
	}
	for _, key := range slices.Concat(lookKeys, []pdf.Name{"V", "SV", "TU", "Lock"}) {
		if key != "AP" {
			sh[key] = anything
		}
	}
	sh.with(is[pdf.Int], "F", "Ff").with(is[pdf.Name], "Type", "Subtype").with(is[pdf.Ref], "P")
	// The old dictionary need not be strict: what it showed is reported, or is the new signer's to replace.
	if key, ok := s.entriesFit(old.Dict, f.Dict, sh); !ok {
		return message.Err("change.irregular-field", f.Name, label(key))
	}
	return nil
}

// takesKids reports whether a further kid leaves a field what it is to viewers,
// which tell a widget, a field and a parent of fields by their kids.
func (s *step) takesKids(f *pdf.Field) bool {
	hasWidget := s.old.has(f.Ref, asAnnotation) || slices.ContainsFunc(f.Kids, func(kid *pdf.Field) bool { return kid.Dict["T"] == nil })
	return !hasWidget && (len(f.Kids) > 0 || f.Type == "Sig")
}

// checkNewField allows a signature field with the usual keys, whose widget
// either draws nothing or is reported as a seal.
func (s *step) checkNewField(f *pdf.Field) error {
	sh := s.annotationShape().
		with(is[pdf.Name], "Type", "Subtype", "FT", "H", "AS").with(is[pdf.String], "T", "TU", "TM", "DA", "Contents").
		with(is[pdf.Int], "F", "Ff", "Q").with(is[pdf.Ref], "Parent").with(is[pdf.Array], "Rect").
		with(anything, "Lock", "SV", "AP", "MK", "BS", "Border", "C", "DR", "Kids")
	sh["V"] = func(_, new pdf.Object) bool { return s.new.isNothing(new) || s.new.Dict(new) != nil }
	sh["P"] = func(_, new pdf.Object) bool {
		page, _ := new.(pdf.Ref)
		return s.new.has(page, asPage) && (s.new.page(f.Ref) == 0 || s.new.page(f.Ref) == s.new.page(page))
	}
	key, ok := s.entriesFit(nil, f.Dict, sh)
	isWidget := f.Dict["Rect"] != nil || f.Dict["AP"] != nil || s.new.has(f.Ref, asAnnotation)
	switch {
	case !ok:
	case !s.new.Strict(f.Ref.Num):
		return message.Err("pdf.loose-object", f.Ref.Num)
	case f.Dict["T"] != nil && !s.hasOwnName(f) || f.Owner().Dict["T"] == nil:
		key = "T" // viewers join fields of one name
	case !isWidget || s.isInvisible(f.Dict):
		return nil
	case s.reported[f.Ref.Num] && s.fitsItsRect(f.Dict), s.hasNewSigner(f) && s.isBlank(f.Dict):
		return nil
	case !hasNoExtent(f.Dict) && s.new.Resolve(f.Value) == nil:
		return message.Err("change.irregular-empty-field", f.Name)
	default:
		key = "AP"
	}
	return message.Err("change.irregular-field", f.Name, label(key))
}

// hasOwnName reports whether no viewer can take f's name for that of another field or widget.
func (s *step) hasOwnName(f *pdf.Field) bool {
	s.file.Spend(len(s.new.fields) / 4)
	isNamesake := func(other *pdf.Field) bool {
		return other != f && other.Dict["T"] != nil && bareName(other.Name) == f.Name
	}
	// Of a widget outside the form only the last part of the name is known.
	endsAlike := func(widget pdf.Object) bool {
		name := bareName(s.new.Text(s.new.Inherited(s.new.Dict(widget), "T")))
		return name != "" && strings.HasSuffix("."+f.Name, "."+name)
	}
	return f.Name != "" && bareName(f.Name) == f.Name &&
		!slices.ContainsFunc(s.new.fields, isNamesake) && !slices.ContainsFunc(s.new.strays, endsAlike)
}

// bareName leaves out what some viewers do: language codes, which stand between
// two escapes (ISO 32000-2, 7.9.2.2), all from a null on, what is no character, and outer dots.
func bareName(name string) string {
	name, _, _ = strings.Cut(name, "\x00")
	inCode := false
	return strings.Trim(strings.Map(func(c rune) rune {
		inCode = inCode != (c == '\x1b')
		if inCode || unicode.IsControl(c) || c == unicode.ReplacementChar {
			return -1
		}
		return c
	}, name), ".")
}
