package changes

import (
	"slices"

	"github.com/longsig/longsig/internal/syntax/pdf"
)

// layout is the skeleton of a revision: the nodes, which have rules of their own.
type layout struct {
	pdf.View
	pdf.PageTree
	fields []*pdf.Field
	// annotations are those that are indirect objects, each once.
	annotations []pdf.Ref
	nodes       map[uint32]node
	// strays are the widgets that are on a page and not in the form.
	strays []pdf.Object
	// annots has the Annots entry of each page that has one.
	annots map[pdf.Ref]pdf.Object
	// layers are the optional content groups, which are known by their numbers.
	layers map[uint32]bool
	// flawed says that an annotation is behind a flawed reference, and so can change without being written.
	flawed bool
	// parents is set by parentTree.
	parents map[pdf.Int]pdf.Object
	// dangling is nil until a step has looked for them.
	dangling map[danglingRef]bool
}

// role is a use of an object. One object can have several.
type role uint8

const (
	asPage role = 1 << iota
	asBranch
	asAnnotation
	asWidget // an annotation of that subtype
	asField
	asCatalog
)

type node struct {
	roles role
	// page is the page that the node is, or the first that it is on.
	page  int32
	field *pdf.Field
}

// survey finds the nodes of a revision. From the layout of an earlier one, if
// there is any, it takes what the objects written since then cannot have changed.
func survey(v pdf.View, earlier *layout, written []uint32) *layout {
	l := &layout{View: v, fields: v.Fields(), annots: map[pdf.Ref]pdf.Object{}, layers: map[uint32]bool{}}
	if earlier == nil {
		l.PageTree, earlier = v.PageTree(), &layout{}
	} else {
		l.PageTree = v.PageTreeSince(earlier.View, earlier.PageTree, written)
	}
	l.nodes = make(map[uint32]node, max(len(l.Pages)+len(l.fields), len(earlier.nodes)))
	for _, f := range l.fields {
		if f.Ref.Num != 0 {
			l.nodes[f.Ref.Num] = node{roles: asField, field: f}
		}
	}
	if r, ok := v.Trailer()["Root"].(pdf.Ref); ok {
		l.add(r, asCatalog, 0)
	}
	for _, o := range v.Array(v.Dict(v.Catalog()["OCProperties"])["OCGs"]) {
		if r, ok := o.(pdf.Ref); ok && v.File().Spend(1) {
			l.layers[r.Num] = true
		}
	}
	for _, r := range l.Branches {
		l.add(r, asBranch, 0)
	}
	for i, r := range l.Pages {
		l.add(r, asPage, i+1)
	}
	l.findAnnotations(func(r pdf.Ref, as role) bool {
		_, changed := slices.BinarySearch(written, r.Num)
		return !changed && earlier.has(r, as) && !earlier.flawed
	}, earlier)
	return l
}

// findAnnotations reads only the pages and annotations that were not kept from the earlier layout.
func (l *layout) findAnnotations(kept func(pdf.Ref, role) bool, earlier *layout) {
	for i, page := range l.Pages {
		annots := earlier.annots[page]
		if !kept(page, asPage) || earlier.Tangled || l.Tangled {
			annots = l.Dict(page)["Annots"]
		}
		if annots != nil {
			l.annots[page] = annots
		}
		list := l.Array(annots)
		if !l.File().Spend(1 + len(list)) {
			return
		}
		for _, o := range list {
			r, _ := o.(pdf.Ref)
			switch {
			case l.has(r, asAnnotation):
			case kept(r, asAnnotation):
				l.addAnnotation(o, i+1, earlier.has(r, asWidget))
			case l.Dict(o) != nil:
				l.flawed = l.flawed || !l.Plain(o, 0)
				l.addAnnotation(o, i+1, l.Name(l.Dict(o)["Subtype"]) == "Widget")
			}
		}
	}
}

func (l *layout) addAnnotation(o pdf.Object, page int, isWidget bool) {
	r, indirect := o.(pdf.Ref)
	if isWidget && l.field(r) == nil {
		l.strays = append(l.strays, o)
	}
	if !indirect {
		return
	}
	l.add(r, asAnnotation, page)
	l.annotations = append(l.annotations, r)
	if isWidget {
		l.add(r, asWidget, page)
	}
}

func (l *layout) add(r pdf.Ref, as role, page int) {
	n := l.nodes[r.Num]
	n.roles |= as
	if n.page == 0 {
		n.page = int32(page)
	}
	l.nodes[r.Num] = n
}

func (l *layout) has(r pdf.Ref, as role) bool { return l.nodes[r.Num].roles&as != 0 }

func (l *layout) field(r pdf.Ref) *pdf.Field { return l.nodes[r.Num].field }

func (l *layout) page(r pdf.Ref) int { return int(l.nodes[r.Num].page) }

// isNothing reports whether the value is null to every viewer.
func (l *layout) isNothing(o pdf.Object) bool { return l.Resolve(o) == nil && l.Plain(o, 0) }

// isPlain is Plain for the values under some keys of a dictionary.
func (l *layout) isPlain(d pdf.Dict, depth int, keys ...pdf.Name) bool {
	return !slices.ContainsFunc(keys, func(key pdf.Name) bool { return !l.Plain(d[key], depth) })
}

// fieldPage returns the page of the field's first widget, or zero.
func (l *layout) fieldPage(f *pdf.Field) int {
	for ; ; f = f.Kids[0] {
		page := l.page(f.Ref)
		if page != 0 {
			return page
		}
		if len(f.Kids) == 0 {
			r, _ := f.Dict["P"].(pdf.Ref)
			return l.page(r)
		}
	}
}
