package pades

import (
	"github.com/longsig/longsig/internal/format/pades/changes"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// signatureFields lists those of the latest revision, signed and empty.
func (f *file) signatureFields() (all []model.SignatureField) {
	v := f.pdf.Latest()
	pages := map[pdf.Ref]int{}
	for i, page := range v.PageTree().Pages {
		for _, o := range v.Array(v.Dict(page)["Annots"]) {
			r, indirect := o.(pdf.Ref)
			if indirect && pages[r] == 0 {
				pages[r] = i + 1
			}
		}
	}
	slots := map[string]*slot{}
	for _, s := range f.slots {
		slots[s.contents.Value] = s
	}
	for _, field := range v.Fields() {
		if field.Type != "Sig" || field.Owner() != field || len(field.Kids) > 0 && field.Kids[0].Owner() != field {
			continue
		}
		listed := model.SignatureField{Name: field.Name}
		for _, widget := range append([]*pdf.Field{field}, field.Kids...) {
			rect, _ := v.Rect(widget.Dict["Rect"])
			if pages[widget.Ref] != 0 && !listed.Visible {
				listed.Page, listed.Visible = pages[widget.Ref], rect.Area() > 0
			}
		}
		value := v.Dict(field.Value)
		s := slots[v.Bytes(value["Contents"])]
		if s != nil && changes.IsSignature(value) {
			listed.Signature, listed.Timestamp = s.signature, s.timestamp
		}
		all = append(all, listed)
	}
	return all
}

// warnOfNamesakes finds fields of one name that disagree on its value, which ISO 32000-2, 12.7.4.2 forbids.
func (f *file) warnOfNamesakes(v pdf.View, fields []*pdf.Field) {
	const mostNamed = 5
	first, warned := make(map[string]*pdf.Field, len(fields)), map[string]bool{}
	for _, field := range fields {
		if field.Dict["T"] == nil || len(field.Kids) > 0 && field.Kids[0].Owner() != field {
			continue
		}
		other := first[field.Name]
		if other == nil {
			first[field.Name] = field
			continue
		}
		if !warned[field.Name] && len(warned) < mostNamed && !pdf.Equal(other.Value, field.Value) && !sameValue(v, other, field) {
			warned[field.Name] = true
			f.doc.Findings.Add(fieldNameTwice, field.Name)
		}
	}
}

// sameValue takes an empty text for no value, and compares no more than a text or a name.
func sameValue(v pdf.View, a, b *pdf.Field) bool {
	text := func(value pdf.Object) (string, bool) {
		switch o := v.Resolve(value).(type) {
		case pdf.String:
			return v.Text(o), v.File().Spend(len(o.Value) / 16)
		case pdf.Name:
			return string(o), true
		default:
			return "", o == nil
		}
	}
	first, ok1 := text(a.Value)
	second, ok2 := text(b.Value)
	return ok1 && ok2 && first == second
}
