package pades

import (
	"maps"
	"slices"

	"github.com/longsig/longsig/internal/syntax/pdf"
)

// What a new widget needs of the rest of the file, in order to be seen and to be read aloud.

// showAppearances ends NeedAppearances, under which viewers draw every widget
// for themselves and so leave a seal out. Text and choice fields lose their
// appearances, which the flag had overruled, so that viewers go on drawing their values.
// It reports false where that would be a change to what has been signed.
func (m *form) showAppearances() bool {
	if m.Resolve(m.Form()["NeedAppearances"]) != true {
		return true
	}
	var overruled []pdf.Ref
	for _, f := range m.all {
		if (f.Type == "Tx" || f.Type == "Ch") && f.Dict["AP"] != nil {
			overruled = append(overruled, f.Ref)
		}
	}
	if m.isSigned && overruled != nil || slices.Contains(overruled, pdf.Ref{}) {
		return false
	}
	for _, r := range overruled {
		delete(m.Edit(r), "AP")
	}
	delete(m.dict(), "NeedAppearances")
	return true
}

func (m *form) isTagged() bool { return m.Dict(m.Catalog()["StructTreeRoot"]) != nil }

// ordersWidgets reports whether the page may have annotations under PDF/UA (ISO 14289-1, 7.18.3).
func (m *form) ordersWidgets(page pdf.Ref) bool { return m.Name(m.Dict(page)["Tabs"]) == "S" }

// tag puts a visible widget at the end of the structure tree (ISO 14289-1, 7.18.4).
func (m *form) tag(field pdf.Dict, widget, page pdf.Ref) {
	rootRef, indirect := m.Catalog()["StructTreeRoot"].(pdf.Ref)
	if !indirect {
		m.untagged = true
		return
	}
	parent, top := rootRef, m.List(m.Dict(rootRef)["K"])
	if len(top) == 1 && m.Name(m.Dict(top[0])["S"]) == "Document" {
		if r, ok := top[0].(pdf.Ref); ok {
			parent = r
		}
	}
	element := m.Add(pdf.Dict{
		"Type": pdf.Name("StructElem"), "S": pdf.Name("Form"), "P": parent, "Pg": page,
		"K": pdf.Dict{"Type": pdf.Name("OBJR"), "Obj": widget, "Pg": page},
	})
	m.Edit(parent)["K"] = slices.Concat(m.List(m.Edit(parent)["K"]), pdf.Array{element})

	root := m.Edit(rootRef)
	key := pdf.Int(m.Int(root["ParentTreeNextKey"]))
	for taken := range maps.Keys(m.NumberTree(m.Dict(rootRef)["ParentTree"])) {
		key = max(key, taken+1)
	}
	field["StructParent"], root["ParentTreeNextKey"] = key, key+1
	tree := m.EditEntry(root, "ParentTree")
	if tree["Kids"] == nil {
		m.Append(tree, "Nums", key, element)
	} else {
		m.Append(tree, "Kids", m.Add(pdf.Dict{"Limits": pdf.Array{key, key}, "Nums": pdf.Array{key, element}}))
	}
}
