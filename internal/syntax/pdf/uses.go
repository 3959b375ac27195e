package pdf

import (
	"cmp"
	"iter"
	"slices"

	"github.com/longsig/longsig/internal/base/limit"
)

// Uses says which objects refer to which, in all revisions together. With it, a
// comparison of two revisions reads only what leads to an object that was written.
type Uses struct {
	f *File
	// links holds a list for each object, which starts at first. Zero ends it.
	links []link
	first map[uint32]uint32
	keys  []Name
	keyAt map[Name]uint32
	// reach gives the end of each object that runs past its own revision.
	reach map[uint32]int64
	// Damaged are the objects that cannot be read in some revision.
	Damaged []uint32
}

// link is a Use, kept small for files with millions.
type link struct {
	holder, next  uint32
	key           uint32 // twice the index of the key, plus one inside an array
	gen, revision uint16
}

// Use is one reference to an object.
type Use struct {
	Ref Ref
	// Holder is the object that has the reference, or zero for a trailer.
	Holder uint32
	// Key is the nearest key above the reference. It is empty if there is none.
	Key      Name
	InArray  bool
	revision int
}

// Uses reads every object of the file, once.
func (f *File) Uses() *Uses {
	if f.uses != nil {
		return f.uses
	}
	u := &Uses{f: f, links: make([]link, 1), first: map[uint32]uint32{}, keyAt: map[Name]uint32{}, reach: map[uint32]int64{}}
	f.uses, f.missing = u, map[uint32]bool{}
	for n := 0; n < len(f.revisions) && f.err == nil; n++ {
		v := f.Revision(n)
		u.note(v, v.Trailer(), 0, u.keyIndex(""))
		for _, e := range v.inStoredOrder(f.written(n)) {
			u.noteObject(v, e)
		}
	}
	return u
}

// inStoredOrder returns the entries so that each object stream is decoded once.
func (v View) inStoredOrder(numbers []uint32) []entry {
	entries := make([]entry, len(numbers))
	for i, num := range numbers {
		entries[i] = v.entry(num)
		entries[i].num = num
	}
	slices.SortFunc(entries, func(a, b entry) int { return cmp.Compare(a.place, b.place) })
	return entries
}

func (u *Uses) noteObject(v View, e entry) {
	before := u.f.Revision(v.revision - 1).entry(e.num)
	if before.place != 0 && (e.place == 0 || e.gen != before.gen) {
		u.f.missing[e.num] = true
	}
	if e.place == 0 || !u.f.Spend(1) {
		return
	}
	o := v.read(e, false)
	if o.err != nil || o.ref.Gen != e.gen {
		u.Damaged = append(u.Damaged, e.num)
	}
	if s, ok := o.value.(*Stream); ok {
		span, err := v.Extent(s)
		o.end = max(span.End, s.Start+min(v.Int(s.Dict["Length"]), u.f.size))
		if err != nil {
			o.end = u.f.size
		}
	}
	if o.end > u.f.revisions[v.revision].end {
		u.reach[e.num] = max(u.reach[e.num], o.end)
	}
	u.note(v, o.value, e.num, u.keyIndex(""))
}

func (u *Uses) note(v View, o Object, holder, key uint32) {
	switch o := o.(type) {
	case Ref:
		if len(u.links) > maxReferences {
			u.f.keep(limit.Exceeded("limit.pdf-references", maxReferences))
			return
		}
		if !v.Has(o) {
			u.f.missing[o.Num] = true
		}
		u.links = append(u.links, link{holder, u.first[o.Num], key, o.Gen, uint16(v.revision)})
		u.first[o.Num] = uint32(len(u.links) - 1)
	case Array:
		for _, item := range o {
			u.note(v, item, holder, key|1)
		}
	case Dict:
		for name, value := range o {
			switch value.(type) {
			case Ref, Array, Dict:
				u.note(v, value, holder, u.keyIndex(name))
			}
		}
	case *Stream:
		u.note(v, o.Dict, holder, key)
	}
}

func (u *Uses) keyIndex(key Name) uint32 {
	index, ok := u.keyAt[key]
	if !ok {
		index = uint32(2 * len(u.keys))
		u.keys, u.keyAt[key] = append(u.keys, key), index
	}
	return index
}

// Of yields the references to an object, of whichever revision.
func (u *Uses) Of(num uint32) iter.Seq[Use] {
	return func(yield func(Use) bool) {
		for i := u.first[num]; i != 0 && u.f.Spend(1); i = u.links[i].next {
			l := u.links[i]
			if !yield(Use{Ref{num, l.gen}, l.holder, u.keys[l.key/2], l.key&1 != 0, int(l.revision)}) {
				return
			}
		}
	}
}

// Holds reports whether the reference is there in this view.
func (v View) Holds(u Use) bool {
	if u.Holder == 0 || u.revision > v.revision {
		return u.revision == v.revision
	}
	return v.SamePlace(v.f.Revision(u.revision), u.Holder)
}

// Missing returns the numbers to which a reference leads nowhere in some
// revision. It may have others too, and must not be changed.
func (f *File) Missing() map[uint32]bool {
	if f.missing == nil {
		f.Uses()
	}
	return f.missing
}

// Continue saves reading all objects again for a writer. f must be earlier with
// one Update, which brings no reference that leads nowhere.
func (f *File) Continue(earlier *File) { f.missing = earlier.missing }

// Since returns, in order, the objects that v may read otherwise than old does.
func (v View) Since(old View) (numbers []uint32) {
	for num, end := range v.f.Uses().reach {
		if end > old.end && old.Defines(num) {
			numbers = append(numbers, num)
		}
	}
	for n := old.revision + 1; n <= v.revision; n++ {
		numbers = append(numbers, v.f.written(n)...)
	}
	v.f.Spend(len(numbers) + len(v.f.uses.reach))
	slices.Sort(numbers)
	return slices.Compact(numbers)
}

// written returns the objects that a revision puts in another place, and those
// that it changes without listing them: through their object stream, or its Size.
// The object streams of the revisions before it must have been decoded.
func (f *File) written(n int) []uint32 {
	r, v, before := f.revisions[n], f.Revision(n), f.Revision(n-1)
	if n == 0 {
		return r.numbers
	}
	if r.written != nil {
		return r.written
	}
	r.written = slices.DeleteFunc(slices.Clone(r.numbers), func(num uint32) bool { return v.SamePlace(before, num) })
	repacks := slices.ContainsFunc(r.written, func(num uint32) bool { return f.containers[num] && before.Defines(num) })
	low, high := min(r.size, f.revisions[n-1].size), max(r.size, f.revisions[n-1].size)
	entries := f.entries
	if !repacks {
		entries = entries[f.firstEntry(low+1):f.firstEntry(high+1)]
	}
	for _, e := range entries {
		resized := int64(e.num) > low && int64(e.num) <= high
		if (resized || e.place < 0) && before.entry(e.num) == e {
			r.written = append(r.written, e.num)
		}
	}
	f.Spend(len(entries) / 4)
	slices.Sort(r.written)
	r.written = slices.Compact(r.written)
	return r.written
}

// firstEntry returns the index of the first entry whose number is at least num.
func (f *File) firstEntry(num int64) int {
	i, _ := slices.BinarySearchFunc(f.entries, num, func(e entry, num int64) int { return cmp.Compare(int64(e.num), num) })
	return i
}
