package pdf

import "slices"

import "github.com/longsig/longsig/internal/base/limit"

// PageTree lists the nodes of the page tree (7.7.3).
type PageTree struct {
	// Pages are in reading order; Branches are the nodes above them.
	Pages, Branches []Ref
	// Tangled says that a node's Parent is not the one branch that lists it.
	// What a page inherits then depends on the viewer.
	Tangled bool
	// objects are the numbers of all that the tree was read from, and say which are pages.
	objects map[uint32]bool
}

// walker visits each node of a tree once, within the limits.
type walker struct {
	v    View
	seen map[uint32]bool
}

func (w *walker) enter(o Object, depth int) (Ref, Dict) {
	r, indirect := o.(Ref)
	switch {
	case depth > maxTreeDepth:
		w.v.f.keep(limit.Exceeded("limit.pdf-tree-depth", maxTreeDepth))
	case len(w.seen) >= maxTreeNodes:
		w.v.f.keep(limit.Exceeded("limit.pdf-tree-nodes", maxTreeNodes))
	}
	if !w.v.f.Spend(1) || w.seen[r.Num] {
		return r, nil
	}
	if indirect {
		w.seen[r.Num] = true
	}
	return r, w.v.Dict(o)
}

// PageTree walks the page tree. It leaves out nodes that are not indirect objects.
func (v View) PageTree() (t PageTree) {
	w := walker{v, map[uint32]bool{}}
	t.objects = map[uint32]bool{}
	var walk func(o, parent Object, depth int)
	walk = func(o, parent Object, depth int) {
		r, d := w.enter(o, depth)
		t.Tangled = t.Tangled || d == nil || r.Num == 0 || !v.Plain(o, 0) || !Equal(d["Parent"], parent)
		switch {
		case d == nil || r.Num == 0:
		case d["Kids"] == nil || d["Type"] == Name("Page"):
			t.Pages, t.objects[r.Num] = append(t.Pages, r), true
		default:
			list, _ := d["Kids"].(Ref)
			t.Branches, t.objects[r.Num], t.objects[list.Num] = append(t.Branches, r), false, false
			t.Tangled = t.Tangled || !v.Plain(list, 0)
			for _, kid := range v.Array(d["Kids"]) {
				walk(kid, o, depth+1)
			}
		}
	}
	walk(v.Catalog()["Pages"], nil, 0)
	return t
}

// PageTreeSince is PageTree for a caller that has the tree of an earlier view,
// and the objects that were written since. It walks only a tree that may differ.
func (v View) PageTreeSince(old View, t PageTree, written []uint32) PageTree {
	moves := func(num uint32) bool {
		isPage, inTree := t.objects[num]
		if !isPage {
			return inTree
		}
		r := Ref{num, old.entry(num).gen}
		before, after := old.Dict(r), v.Dict(r)
		return after == nil || !v.Plain(r, 0) ||
			slices.ContainsFunc([]Name{"Parent", "Kids", "Type"}, func(key Name) bool { return !Equal(before[key], after[key]) })
	}
	if t.Tangled || !Equal(old.Catalog()["Pages"], v.Catalog()["Pages"]) || slices.ContainsFunc(written, moves) {
		return v.PageTree()
	}
	return t
}

// Inherited returns an entry of a page or field, or of its nearest ancestor that has it.
func (v View) Inherited(d Dict, key Name) Object {
	for depth := 0; d != nil && depth < maxTreeDepth; depth++ {
		value := d[key]
		if value != nil {
			return value
		}
		d = v.Dict(d["Parent"])
	}
	return nil
}

// PageBox returns the part of the page that is shown, before rotation.
func (v View) PageBox(page Dict) Rect {
	box, ok := v.Rect(v.Inherited(page, "MediaBox"))
	if !ok || box.Area() == 0 {
		box = Rect{0, 0, 612, 792} // what viewers assume
	}
	if crop, ok := v.Rect(v.Inherited(page, "CropBox")); ok && crop.Intersect(box).Area() > 0 {
		return crop.Intersect(box)
	}
	return box
}

// Field is a node of the form's tree (12.7.4): a field, a widget, or both in one.
type Field struct {
	// Ref is zero for a node that is not an indirect object.
	Ref  Ref
	Dict Dict
	// Name is fully qualified. A widget has its field's.
	Name string
	// Type and Value are the node's own FT and V, or those that it inherits.
	Type   Name
	Value  Object
	Parent *Field
	Kids   []*Field
}

// Owner returns the field of which f is a widget, or f.
func (f *Field) Owner() *Field {
	for f.Dict["T"] == nil && f.Parent != nil {
		f = f.Parent
	}
	return f
}

// Form returns the interactive form dictionary, or nil.
func (v View) Form() Dict { return v.Dict(v.Catalog()["AcroForm"]) }

// Fields returns every node of the form's tree, each before its kids.
func (v View) Fields() (all []*Field) {
	roots := v.Array(v.Form()["Fields"])
	w := walker{v, make(map[uint32]bool, len(roots))}
	before := v.f.cache.parsed
	var walk func(list Array, parent *Field, depth int)
	walk = func(list Array, parent *Field, depth int) {
		for _, o := range list {
			r, d := w.enter(o, depth)
			if d == nil {
				continue
			}
			if len(all) >= maxTreeNodes {
				v.f.keep(limit.Exceeded("limit.pdf-tree-nodes", maxTreeNodes))
			}
			if v.f.cache.parsed-before > maxFormWeight {
				v.f.keep(limit.Exceeded("limit.pdf-form-memory", maxFormWeight))
			}
			f := v.field(r, d, parent)
			all = append(all, f)
			walk(v.Array(d["Kids"]), f, depth+1)
		}
	}
	walk(roots, nil, 0)
	return all
}

func (v View) field(r Ref, d Dict, parent *Field) *Field {
	f := &Field{Ref: r, Dict: d, Name: v.Text(d["T"]), Type: v.Name(d["FT"]), Value: d["V"], Parent: parent}
	if parent != nil {
		parent.Kids = append(parent.Kids, f)
		if f.Name != "" && parent.Name != "" {
			f.Name = "." + f.Name
		}
		f.Name = parent.Name + f.Name
		if f.Type == "" {
			f.Type = parent.Type
		}
		if f.Value == nil {
			f.Value = parent.Value
		}
	}
	v.f.Spend(len(f.Name) / 8)
	if len(f.Name) > maxFieldName {
		v.f.keep(limit.Exceeded("limit.pdf-field-name", maxFieldName))
	}
	return f
}

// NumberTree returns the entries of a number tree (7.9.7). Of two with one key, the first stands.
func (v View) NumberTree(root Object) map[Int]Object {
	entries, w := map[Int]Object{}, walker{v, map[uint32]bool{}}
	var walk func(o Object, depth int)
	walk = func(o Object, depth int) {
		_, d := w.enter(o, depth)
		pairs := v.Array(d["Nums"])
		for i := 0; i+1 < len(pairs) && v.f.Spend(1); i += 2 {
			key, ok := v.Resolve(pairs[i]).(Int)
			if ok && entries[key] == nil {
				entries[key] = pairs[i+1]
			}
		}
		for _, kid := range v.Array(d["Kids"]) {
			walk(kid, depth+1)
		}
	}
	walk(root, 0)
	return entries
}
