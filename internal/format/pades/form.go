package pades

import (
	"fmt"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// form adds signature fields in an update.
type form struct {
	*pdf.Update
	pages  []pdf.Ref
	fields map[string]*pdf.Field // nil for one that the update adds
	// isSigned says that the file has a signature or a time-stamp already.
	isSigned    bool
	all         []*pdf.Field
	conformance pdf.Conformance
	// untagged says that a visible widget was added outside the structure tree.
	untagged bool
}

func (f *file) newForm(u *pdf.Update) *form {
	m := &form{Update: u, isSigned: len(f.slots) > 0, pages: u.PageTree().Pages, fields: map[string]*pdf.Field{}}
	m.all, m.conformance = u.Fields(), u.Conformance()
	for _, field := range m.all {
		if m.fields[field.Name] == nil {
			m.fields[field.Name] = field
		}
	}
	return m
}

func (m *form) has(name string) bool {
	_, ok := m.fields[name]
	return ok
}

// freeName also avoids the names of widgets outside the form, which viewers would join with the new field.
func (m *form) freeName(stem string) string {
	onPages := map[string]bool{}
	for _, page := range m.pages {
		for _, annotation := range m.Array(m.Dict(page)["Annots"]) {
			onPages[m.Text(m.Inherited(m.Dict(annotation), "T"))] = true
		}
	}
	for n := 1; ; n++ {
		name := fmt.Sprint(stem, n)
		if !m.has(name) && !onPages[name] {
			return name
		}
	}
}

func (m *form) checkNewName(name string) error {
	switch {
	case name == "" || strings.Contains(name, "."):
		return message.Err("pades.field-name", name)
	case m.has(name):
		return message.Err("pades.field-exists", name)
	}
	return nil
}

// page returns the page that Position.Page names.
func (m *form) page(number int) (pdf.Ref, error) {
	i := max(number-1, 0)
	if number < 0 {
		i = len(m.pages) + number
	}
	if i < 0 || i >= len(m.pages) {
		return pdf.Ref{}, message.Err("pades.no-page", number, len(m.pages))
	}
	return m.pages[i], nil
}

// dict returns the update's copy of the interactive form dictionary, marked as
// holding signatures and as taking only incremental updates (12.7.3).
func (m *form) dict() pdf.Dict {
	var d pdf.Dict
	if r, ok := m.Catalog()["AcroForm"].(pdf.Ref); ok && m.Dict(r) != nil {
		d = m.Edit(r)
	} else {
		catalog := m.EditCatalog()
		if catalog["AcroForm"] == nil {
			catalog["AcroForm"] = m.Add(pdf.Dict{})
		}
		d = m.EditEntry(catalog, "AcroForm")
	}
	d["SigFlags"] = pdf.Int(m.Int(d["SigFlags"]) | 3)
	return d
}

// Annotation flags. PDF/A demands Print.
const (
	flagPrint  = 1 << 2
	flagLocked = 1 << 7
)

// add adds a field that is its own widget, on the page unless that is zero.
func (m *form) add(name string, page pdf.Ref, rect pdf.Rect) pdf.Dict {
	field := pdf.Dict{
		"FT": pdf.Name("Sig"), "T": pdf.Text(name), "TU": pdf.Text(name), "Type": pdf.Name("Annot"), "Subtype": pdf.Name("Widget"),
		"F": pdf.Int(flagPrint | flagLocked), "Rect": rect.Array(),
	}
	// PDF/A demands an appearance even of a widget that shows nothing. Elsewhere it is left
	// out, since pyHanko takes it for form filling, which a certification may forbid.
	if rect.Area() > 0 || m.conformance.PDFA != 0 {
		field["AP"] = pdf.Dict{"N": m.AddStream(pdf.Dict{
			"Type": pdf.Name("XObject"), "Subtype": pdf.Name("Form"), "Resources": pdf.Dict{},
			"BBox": pdf.Numbers(0, 0, rect.Width(), rect.Height()),
		}, nil)}
	}
	ref := m.Add(field)
	m.fields[name] = nil
	m.Append(m.dict(), "Fields", ref)
	if page.Num == 0 {
		return field
	}
	field["P"] = page
	m.Append(m.Edit(page), "Annots", ref)
	// After a signature, some verifiers take a new Tabs or a new tag for a change.
	if m.isSigned || !m.isTagged() {
		m.untagged = m.untagged || rect.Area() > 0
		return field
	}
	if m.Dict(page)["Tabs"] == nil || m.conformance.PDFUA != 0 {
		m.Edit(page)["Tabs"] = pdf.Name("S")
	}
	if rect.Area() > 0 {
		m.tag(field, ref, page)
	}
	return field
}

// addInvisible uses the first page. A field needs none, and gets none where a
// signed page cannot take it unharmed: one in loose syntax may show something else once written again.
func (m *form) addInvisible(name string) pdf.Dict {
	page, _ := m.page(1)
	annots, _ := m.Dict(page)["Annots"].(pdf.Ref)
	if m.isSigned && (!m.Strict(page.Num) || !m.Strict(annots.Num) || m.conformance.PDFUA != 0 && !m.ordersWidgets(page)) {
		page = pdf.Ref{}
	}
	return m.add(name, page, pdf.Rect{})
}

// pageOf returns the page that has the widget, or zero.
func (m *form) pageOf(widget pdf.Ref) pdf.Ref {
	for _, page := range m.pages {
		for _, o := range m.Array(m.Dict(page)["Annots"]) {
			if pdf.Equal(widget, o) {
				return page
			}
		}
	}
	return pdf.Ref{}
}
