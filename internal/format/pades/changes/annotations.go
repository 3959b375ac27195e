package changes

import (
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// compareAnnots compares the list of one page's annotations.
func (s *step) compareAnnots(old, new pdf.Object, page int) {
	if old == nil && new == nil {
		return
	}
	d, ok := s.diffList(old, new)
	if !ok && !s.same(pair{old: old, new: new}) {
		s.report(model.Altering, page, "change.page-entry", "Annots")
	}
	if d.reordered {
		s.report(model.Altering, page, "change.annotations-reordered")
	}
	for _, o := range d.removed {
		r, _ := o.(pdf.Ref)
		s.reported[r.Num] = true
		s.report(s.commentKind(s.old, o), page, "change.annotation-removed", subtype(s.old, o))
	}
	for _, o := range d.added {
		s.addsWidget = true
		// A new field is judged with the form, as being on one page.
		r, _ := o.(pdf.Ref)
		if s.new.field(r) != nil && s.old.field(r) == nil && s.new.page(r) == page {
			continue
		}
		if s.new.field(r) != nil && s.new.field(r).Type == "Sig" && area(s.new, s.new.Dict(r)) == 0 &&
			s.widgetPaint(s.new, s.new.field(r)) == blank && isPassive(s.new, s.new.Dict(r)) {
			continue // an invisible signature field that was on no page
		}
		if s.isStraySignature(o) {
			s.report(model.Signing, page, "change.signature-added", s.new.Text(s.new.Dict(o)["T"]))
			continue
		}
		s.reported[r.Num] = true
		s.report(s.commentKind(s.new, o), page, "change.annotation-added", subtype(s.new, o))
	}
}

// isStraySignature reports whether o is an invisible signature that is on a page
// and not in the form, as pdfsig leaves it where the form is a direct object.
// It is on no list of shapes, so the update is irregular.
func (s *step) isStraySignature(o pdf.Object) bool {
	r, indirect := o.(pdf.Ref)
	d := s.new.Dict(o)
	return indirect && s.new.field(r) == nil && d["Subtype"] == pdf.Name("Widget") && d["FT"] == pdf.Name("Sig") &&
		d["Parent"] == nil && d["Kids"] == nil && IsSignature(s.new.Dict(d["V"])) && isPassive(s.new, d) && s.isInvisible(d)
}

func subtype(l *layout, annotation pdf.Object) message.Text {
	name := l.Name(l.Dict(annotation)["Subtype"])
	if name != "" {
		return label(name)
	}
	return message.New("change.unknown-type")
}

// compareAnnotations compares those that are in both revisions, and are not the form's.
func (s *step) compareAnnotations() {
	for _, r := range s.old.annotations {
		if !s.affects(r) || !s.new.has(r, asAnnotation) || s.old.field(r) != nil && s.new.field(r) != nil {
			continue
		}
		old, new, keys := s.differingNode(r)
		if slices.ContainsFunc(keys, func(key pdf.Name) bool { return !s.isBookkeeping(r, old, new, key) }) {
			kind := s.commentKind(s.old, r)
			if kind == model.Commenting {
				kind = s.commentKind(s.new, r)
			}
			s.reported[r.Num] = true
			s.report(kind, s.old.page(r), "change.annotation-changed", subtype(s.old, r))
		}
	}
}

// Annotation flags (ISO 32000-2, table 167) and field flags (tables 227 and 229).
const (
	flagPrint      = 1 << 2
	flagNoView     = 1 << 5
	flagLocked     = 1 << 7
	flagReadOnly   = 1 << 0
	flagPushbutton = 1 << 16
)

// isBookkeeping reports whether the change to an annotation or field under
// the key leaves what it shows alone.
func (s *step) isBookkeeping(r pdf.Ref, old, new pdf.Dict, key pdf.Name) bool {
	switch key {
	case "M", "NM", "StructParent":
		return true
	case "AP": // PDFium gives an empty one to a widget that has none
		return old[key] == nil && pdf.Equal(new[key], pdf.Dict{}) && hasNoExtent(old)
	case "Type":
		return old[key] == nil && s.new.Name(new[key]) == "Annot"
	case "P":
		page, _ := new[key].(pdf.Ref)
		return s.old.Name(old[key]) == "" && s.new.has(page, asPage) && s.new.page(page) == s.new.page(r)
	case "F":
		before, after, ok := s.flags(old[key], new[key])
		return ok && after == before|flagLocked
	case "Ff":
		before, after, ok := s.flags(s.old.Inherited(old, key), s.new.Inherited(new, key))
		return ok && (after == before || after == before|flagReadOnly)
	}
	return false
}

// flags reads a set of flags on each side. It fails where viewers might not read them so.
func (s *step) flags(old, new pdf.Object) (before, after pdf.Int, ok bool) {
	before, ok1 := s.old.Resolve(old).(pdf.Int)
	after, ok2 := s.new.Resolve(new).(pdf.Int)
	return before, after, (ok1 || old == nil) && (ok2 || new == nil) && s.old.Plain(old, 0) && s.new.Plain(new, 0)
}

// maxIcon is the area, in square points, of the largest icon of a note.
const maxIcon = 32 * 32

// commentKind tells comments from annotations that can pass for the page's own
// content or hide it, which no permission allows.
func (s *step) commentKind(l *layout, annotation pdf.Object) model.ChangeKind {
	d := l.Dict(annotation)
	most := strokes
	switch l.Name(d["Subtype"]) {
	case "Text", "Caret", "FileAttachment", "Sound":
		if area(l, d) <= maxIcon {
			most = writes
		}
	case "Square", "Circle", "Polygon":
		if len(l.Array(d["IC"])) > 0 {
			return model.Altering
		}
	case "Line", "PolyLine":
		if l.Resolve(d["Cap"]) == true {
			return model.Altering
		}
	case "Highlight", "Underline", "Squiggly", "StrikeOut", "Ink", "Popup":
	default:
		return model.Altering
	}
	if !isPassive(l, d) || s.appearancePaint(l, d) > most {
		return model.Altering
	}
	return model.Commenting
}

// isPassive reports whether the annotation runs no action, and reads alike in every viewer.
func isPassive(l *layout, d pdf.Dict) bool {
	return d["A"] == nil && len(l.Dict(d["AA"])) == 0 && d[pdf.Repeated] == nil &&
		l.isPlain(d, 0, "AA", "Subtype", "FT", "IC", "Cap")
}
