package pades

import (
	"fmt"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// outline lists the signature dictionary's keys under "Sig", the CMS as package
// cades does, the keys of the "DSS" and of its own "DSS/VRI" entry, and those of
// each "DocTimeStamp" that follows the signature.
func (s *slot) outline(cms func() []model.Element) []model.Element {
	list := keysOf(s.view, "Sig", s.dict)
	if cms != nil {
		list = append(list, cms()...)
	}
	latest := s.f.pdf.Latest()
	if _, ok := s.f.store.firstAfter(s.view.Revision()); ok {
		dss := latest.Dict(latest.Catalog()["DSS"])
		list = append(list, keysOf(latest, "DSS", dss)...)
		entry := latest.Dict(latest.Dict(dss["VRI"])[vriKey([]byte(s.contents.Value))])
		if entry != nil {
			list = append(list, keysOf(latest, "DSS/VRI", entry)[1:]...)
		}
	}
	for _, later := range s.f.slots {
		if later.timestamp != nil && later.end() > s.end() {
			list = append(list, keysOf(later.view, "DocTimeStamp", later.dict)...)
		}
	}
	return list
}

// keysOf lists a dictionary and then its keys.
func keysOf(v pdf.View, path string, d pdf.Dict) []model.Element {
	list := []model.Element{{Path: path}}
	for _, key := range d.Keys() {
		e := model.Element{Path: path + "/" + string(key)}
		switch value := v.Resolve(d[key]).(type) {
		case pdf.Name, pdf.Int:
			e.Value = fmt.Sprint(value)
		case pdf.String:
			if key != "Contents" && key != "Cert" {
				e.Value = v.Text(value)
			}
		case pdf.Array:
			if key == "ByteRange" && len(value) <= 2*maxSpans {
				e.Value = fmt.Sprint(value)
			}
		}
		if key != pdf.Repeated {
			list = append(list, e)
		}
	}
	return list
}
