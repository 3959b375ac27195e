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
	// annots has the Annots entry of each page that has one.
	annots map[pdf.Ref]pdf.Object
	// layers are the optional content groups, which are known by their numbers.
	layers map[uint32]bool
	// danglers is nil until a step has looked for them.
	danglers map[dangler]bool
}

// role is a use of an object. One object can have several.
type role uint8

const (
	asValue role = 1 << iota // under no rule: it must stay the same
	asPage
	asBranch
	asAnnotation
	asField
	asCatalog
)

type node struct {
	roles role
	// page is the page that the node is, or the first that it is on.
	page  int32
	field *pdf.Field
}

func survey(v pdf.View) *layout {
	l := &layout{View: v, PageTree: v.PageTree(), fields: v.Fields(), annots: map[pdf.Ref]pdf.Object{}}
	l.nodes = make(map[uint32]node, len(l.Pages)+len(l.fields))
	for _, f := range l.fields {
		if f.Ref.Num != 0 {
			l.nodes[f.Ref.Num] = node{roles: asField, field: f}
		}
	}
	if r, ok := v.Trailer()["Root"].(pdf.Ref); ok {
		l.add(r, asCatalog, 0)
	}
	l.layers = map[uint32]bool{}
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
	for i, page := range l.Pages {
		if annots := v.Dict(page)["Annots"]; annots != nil {
			l.annots[page] = annots
		}
		for _, o := range v.Array(l.annots[page]) {
			if !v.File().Spend(1) {
				return l
			}
			if r, ok := o.(pdf.Ref); ok && !l.has(r, asAnnotation) && v.Dict(r) != nil {
				l.add(r, asAnnotation, i+1)
				l.annotations = append(l.annotations, r)
			}
		}
	}
	return l
}

func (l *layout) add(r pdf.Ref, as role, page int) {
	n := l.nodes[r.Num]
	if n.roles |= as; n.page == 0 {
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
		if page := l.page(f.Ref); page != 0 {
			return page
		}
		if len(f.Kids) == 0 {
			r, _ := f.Dict["P"].(pdf.Ref)
			return l.page(r)
		}
	}
}

// memory carries over from step to step what need not be compared again, so
// that a step costs what its update touched, not the whole document.
type memory struct {
	// settled has the roles in which an object, and all under it, was found unchanged.
	settled map[uint32]role
	// users are the objects whose being settled rests on an object.
	users map[uint32][]uint32
	// flawed objects may read differently later without being listed again.
	flawed []uint32
	// catalogs has every object that was the catalog before this step. Signatures point to them.
	catalogs map[uint32]bool
	// added gives, for each field that a step added, the checkpoint that first has it.
	added map[uint32]int
	// blind is a damaged object that the document uses, or zero.
	blind uint32
	// dangles says that a comparison has met a reference that leads nowhere.
	dangles bool
}

// advance forgets what rests on the touched objects, or everything.
func (m *memory) advance(old, new *layout, touched []uint32, all bool) {
	if r, ok := old.Trailer()["Root"].(pdf.Ref); ok {
		m.catalogs[r.Num] = true
	}
	// Comparisons stopped at nodes, so they no longer hold when one is gone.
	for num, n := range old.nodes {
		all = all || n.roles&^new.nodes[num].roles != 0
	}
	for _, f := range new.fields {
		if old.field(f.Ref) == nil {
			m.flawed = append(m.flawed, f.Ref.Num) // it may have had another use
		}
	}
	pending := append(m.flawed, touched...)
	m.flawed = nil
	if all || m.settled == nil {
		m.settled, m.users = map[uint32]role{}, map[uint32][]uint32{}
		return
	}
	for len(pending) > 0 {
		num := pending[len(pending)-1]
		pending = append(pending[:len(pending)-1], m.users[num]...)
		delete(m.users, num)
		delete(m.settled, num)
	}
}

func (m *memory) use(num, user uint32) {
	if users := m.users[num]; user != 0 && (len(users) == 0 || users[len(users)-1] != user) {
		m.users[num] = append(users, user)
	}
}
