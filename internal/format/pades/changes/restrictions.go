package changes

import (
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// Restrictions returns what the signature in the field says about later
// changes. v is the signed revision.
func Restrictions(v pdf.View, field, signature pdf.Dict) (all []model.Restriction) {
	for _, o := range v.Array(signature["Reference"]) {
		reference := v.Dict(o)
		parameters := v.Dict(reference["TransformParams"])
		switch v.Name(reference["TransformMethod"]) {
		case "DocMDP":
			all = append(all, model.Restriction{Certifies: true, Access: access(v, parameters["P"], model.FormFilling)})
		case "FieldMDP":
			all = append(all, Lock(v, parameters))
		}
	}
	lock := v.Dict(field["Lock"])
	if lock != nil {
		all = append(all, Lock(v, lock))
	}
	return all
}

// access takes a value that the standard does not know for the strictest.
func access(v pdf.View, p pdf.Object, absent model.Access) model.Access {
	if p == nil {
		return absent
	}
	a := model.Access(v.Int(p))
	if a < model.NoChanges || a > model.Annotating {
		return model.NoChanges
	}
	return a
}

// Lock reads a FieldMDP transform or a field's Lock (ISO 32000-2, 12.8.2.4).
func Lock(v pdf.View, d pdf.Dict) model.Restriction {
	r := model.Restriction{Access: access(v, d["P"], model.Unrestricted)}
	action := v.Name(d["Action"])
	if action == "" {
		return r
	}
	r.Lock = &model.FieldLock{Except: action != "Include"}
	names := v.Array(d["Fields"])
	if (action == "Include" || action == "Exclude") && v.File().Spend(4*len(names)) {
		for _, name := range names {
			r.Lock.Fields = append(r.Lock.Fields, v.Text(name))
		}
	}
	return r
}
