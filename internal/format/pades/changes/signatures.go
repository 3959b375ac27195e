package changes

import (
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// IsSignature reports whether the value of a signature field claims to be a
// signature or a document time-stamp, however broken.
func IsSignature(value pdf.Dict) bool {
	return value["Contents"] != nil || value["ByteRange"] != nil || value["Filter"] != nil || value["SubFilter"] != nil
}

// IsTimestamp reports whether a signature dictionary is a document time-stamp.
// Its Type is no guide, since producers leave it out.
func IsTimestamp(v pdf.View, value pdf.Dict) bool {
	return v.Name(value["SubFilter"]) == "ETSI.RFC3161"
}

// usualSeal is the area, in square points, of a large but ordinary signature box.
const usualSeal = 300 * 72

// MaxSeal returns the area of a page that one further signature may cover: a
// quarter, or up to half where the page is small or earlier signers saw the field.
func MaxSeal(page pdf.Rect, fieldExisted bool) float64 {
	if fieldExisted {
		return page.Area() / 2
	}
	return min(max(page.Area()/4, usualSeal), page.Area()/2)
}

// compareSignatureField is compareValueField for a signature field.
func (s *step) compareSignatureField(old, new *pdf.Field, keys []pdf.Name) []pdf.Name {
	if IsSignature(s.old.Dict(old.Value)) {
		if !slices.Contains(keys, "V") {
			return keys
		}
		s.report(model.Altering, s.old.fieldPage(old), "change.signature-removed", old.Name)
		return nil
	}
	rest := slices.DeleteFunc(s.withoutLook(old, new, keys), func(key pdf.Name) bool {
		_, _, areFlags := s.flags(old.Dict["F"], new.Dict["F"])
		return key == "SV" || key == "TU" || key == "Lock" && old.Dict[key] == nil ||
			key == "F" && areFlags && area(s.old, old.Dict) == 0 || key == "Subtype" && old.Dict[key] == nil && s.new.Name(new.Dict[key]) == "Widget"
	})
	switch {
	case len(rest) == len(keys):
	case !s.hasNewSigner(new) && s.widgetPaint(s.old, old) > strokes:
		s.report(model.Altering, s.old.fieldPage(old), "change.field-appearance", old.Name) // it may have hidden something
	case !s.hasNewSigner(new) && s.widgetPaint(s.old, old) == strokes && s.widgetPaint(s.new, new) == blank:
		s.reported[old.Ref.Num] = true
		s.reportField(model.Commenting, s.old.fieldPage(old), old.Name, "change.field-appearance", old.Name)
	default:
		s.signatureWidget(new, old.Name)
	}
	return rest
}

// newField judges a node that joins the form. Only a signature field may, with
// the nodes that lead to it. taken says that another kind of field has its name.
func (s *step) newField(f *pdf.Field, taken bool) {
	s.addsWidget, s.added[f.Ref.Num] = true, s.checkpoint
	parent, _ := f.Dict["Parent"].(pdf.Ref)
	subtype := s.new.Name(f.Dict["Subtype"])
	ok := !taken && isPassive(s.new, f.Dict) && (parent.Num != 0 && parent == parentRef(f) || f.Dict["Parent"] == nil) &&
		(subtype == "Widget" || f.Dict["Subtype"] == nil) && !s.old.has(f.Ref, asAnnotation)
	owner := s.old.field(f.Owner().Ref)
	if owner != nil {
		ok = ok && !IsSignature(s.old.Dict(owner.Value)) // a further widget for an earlier signature
	}
	above := s.old.field(parentRef(f))
	if above != nil && above.Type != "Sig" && above.Type != "" && isTerminal(above) {
		ok = false // viewers show no value for a field that has fields below it
	}
	for _, o := range s.new.Array(f.Dict["Kids"]) {
		r, _ := o.(pdf.Ref)
		kid := s.new.field(r) // one that is direct, or has another parent, would not be judged
		ok = ok && s.file.Spend(1) && (kid != nil && kid.Parent == f || s.new.isNothing(o))
	}
	switch {
	case ok && f.Type == "Sig":
		s.signatureWidget(f, "")
	case ok && len(f.Kids) > 0 && f.Dict["Rect"] == nil && f.Value == nil:
	default:
		s.report(model.Altering, s.new.fieldPage(f), "change.field-added", f.Name)
	}
}

// widgetPaint is what a signature's widget puts on the page.
func (s *step) widgetPaint(l *layout, f *pdf.Field) paint {
	const fixedSize = 1<<3 | 1<<4 // NoZoom and NoRotate, under which viewers size it by its appearance
	if f.Dict["Subtype"] != nil && l.Name(f.Dict["Subtype"]) != "Widget" || !l.isPlain(f.Dict, 1, "Rect", "F") {
		return writes
	}
	if area(l, f.Dict) == 0 && l.Int(f.Dict["F"])&fixedSize == 0 {
		return blank
	}
	if !l.isPlain(f.Dict, 2, "MK", "BS", "Border", "C") || !l.Plain(f.Value, 0) {
		return writes
	}
	// Viewers draw these themselves, and a value that is text.
	look := l.Dict(f.Dict["MK"])
	if look["CA"] != nil || look["I"] != nil || look[pdf.Repeated] != nil || !isEmptyValue(l, f.Value) && l.Dict(f.Value) == nil {
		return writes
	}
	most := s.appearancePaint(l, f.Dict)
	width := l.Int(l.Dict(f.Dict["BS"])["W"])
	border := l.Array(f.Dict["Border"])
	if len(border) > 2 {
		width = max(width, l.Int(border[2]))
	}
	switch {
	case len(l.Array(look["BG"])) > 0 || width > maxLineWidth:
		return max(most, fills)
	case len(l.Array(look["BC"]))+len(l.Array(f.Dict["C"])) > 0:
		return max(most, strokes)
	}
	return most
}

// hasNewSigner reports whether the field holds the signature that closes the update.
func (s *step) hasNewSigner(f *pdf.Field) bool {
	contents, _ := s.new.Resolve(s.new.Dict(f.Value)["Contents"]).(pdf.String)
	return s.signature != (pdf.Span{}) && contents.Hex == s.signature
}

// signatureWidget judges a signature field that is new, or that was there under
// the name existing and had no signature.
//
// Only a new signer, who is verified in turn, can answer for what a widget shows.
// A document time-stamp cannot: anyone can get one for any content.
func (s *step) signatureWidget(f *pdf.Field, existing string) {
	page, value := s.new.fieldPage(f), s.new.Dict(f.Value)
	signed := s.hasNewSigner(f)
	paints := s.widgetPaint(s.new, f)
	switch {
	case paints == blank && IsTimestamp(s.new.View, value):
	case paints == blank:
		s.reportField(model.Signing, page, existing, "change.signature-added", f.Name)
	case !signed && paints == strokes:
		s.reported[f.Ref.Num] = true
		s.reportField(model.Commenting, page, existing, "change.seal-unsigned", f.Name)
	case !signed:
		s.report(model.Altering, page, "change.seal-unsigned", f.Name)
	default:
		s.reportSeal(f, page, existing)
	}
	s.addsWidget = true
}

// reportSeal adds a new signer's widget to what this update's seals cover of the page.
func (s *step) reportSeal(f *pdf.Field, page int, existing string) {
	if s.sealed == nil {
		s.sealed = map[int]float64{}
	}
	s.sealed[page] += area(s.new, f.Dict)
	judge := func(kind model.ChangeKind, what string, existed bool) Change {
		if page > 0 && page <= len(s.new.Pages) && s.sealed[page] > MaxSeal(s.new.PageBox(s.new.Dict(s.new.Pages[page-1])), existed) {
			kind, what = model.Altering, "change.seal-too-large"
		}
		return Change{Change: model.Change{Kind: kind, Page: page, Field: existing, What: message.New(what, f.Name)}}
	}
	unforeseen := judge(model.Sealing, "change.seal-added", false)
	c := unforeseen
	s.reported[f.Ref.Num] = existing == ""
	if existing != "" {
		c = judge(model.Signing, "change.signature-added", true)
		c.unforeseen, c.fieldSince = &unforeseen.Change, s.added[f.Ref.Num]
	}
	if s.file.Spend(20) {
		s.changes = append(s.changes, c)
	}
}
