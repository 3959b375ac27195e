package pdf

import (
	"cmp"
	"iter"
	"maps"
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
	// Missing has the numbers to which a reference leads nowhere in some revision, and may have others.
	Missing map[uint32]bool
	// Guessed gives, for an object, the malformed ones in which only a viewer may find a reference to it.
	Guessed map[uint32][]uint32

	// skeleton holds the compressed pages and annotations, which every comparison
	// needs. They lie all over the file, which would otherwise be decoded twice.
	skeleton       map[objectKey]indirect
	skeletonWeight int
	// revisions is how many have been read, at the cost of steps and bytes.
	revisions    int
	steps, bytes int64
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
	u := f.inherited.copyFor(f)
	f.uses, f.inherited = u, nil
	steps, bytes := f.steps.Spent(), f.bytes.Spent()
	// What was inherited counts, so that a writer meets the limits where a verifier will.
	f.keep(cmp.Or(f.steps.Charge(u.steps), f.bytes.Charge(u.bytes)))
	for ; u.revisions < len(f.revisions) && f.err == nil; u.revisions++ {
		v := f.Revision(u.revisions)
		u.note(v, v.Trailer(), 0, u.keyIndex(""))
		for _, e := range v.inStoredOrder(f.written(u.revisions)) {
			u.noteObject(v, e)
		}
	}
	u.steps, u.bytes = f.steps.Spent()-steps, f.bytes.Spent()-bytes
	for key, o := range u.skeleton {
		f.cache.addObject(key, o)
	}
	return u
}

// Continue saves reading all objects again. f must be earlier, perhaps with an
// Update, and may differ in nothing else but the digits in a Gap.
func (f *File) Continue(earlier *File) {
	if earlier.Damage != nil || f.Damage != nil || earlier.err != nil {
		return
	}
	f.inherited = earlier.inherited
	if earlier.uses != nil {
		inherited := *earlier.uses
		inherited.f, f.inherited = nil, &inherited
	}
	maps.Copy(f.containers, earlier.containers)
}

// copyFor returns Uses that can grow with f. A nil receiver gives empty ones.
func (u *Uses) copyFor(f *File) *Uses {
	if u == nil {
		return &Uses{
			f: f, links: make([]link, 1), first: map[uint32]uint32{}, keyAt: map[Name]uint32{},
			reach: map[uint32]int64{}, Missing: map[uint32]bool{}, Guessed: map[uint32][]uint32{},
			skeleton: map[objectKey]indirect{},
		}
	}
	c := *u
	c.f, c.links, c.keys, c.Damaged = f, slices.Clip(u.links), slices.Clip(u.keys), slices.Clip(u.Damaged)
	c.first, c.keyAt, c.reach = maps.Clone(u.first), maps.Clone(u.keyAt), maps.Clone(u.reach)
	c.Missing, c.Guessed, c.skeleton = maps.Clone(u.Missing), maps.Clone(u.Guessed), maps.Clone(u.skeleton)
	return &c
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
		u.Missing[e.num] = true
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
	d, _ := o.value.(Dict)
	if e.place < 0 && (d["Parent"] != nil || d["Rect"] != nil) && u.skeletonWeight+o.weight <= maxFormWeight/2 {
		u.skeleton[v.memberKey(e)] = o
		u.skeletonWeight += o.weight
	}
	u.note(v, o.value, e.num, u.keyIndex(""))
	if o.odd || o.err != nil {
		u.noteGuesses(v, e)
	}
}

func (u *Uses) noteGuesses(v View, e entry) {
	source := v.source(e)
	u.f.Spend(len(source) / 8)
	for _, num := range guessReferences(source) {
		holders := u.Guessed[num]
		isKnown := u.links[u.first[num]].holder == e.num || len(holders) > 0 && holders[len(holders)-1] == e.num
		if !isKnown && u.f.Spend(10+len(holders)) {
			u.Guessed[num] = append(slices.Clip(holders), e.num)
			u.Missing[num] = true
		}
	}
}

func (u *Uses) note(v View, o Object, holder, key uint32) {
	switch o := o.(type) {
	case Ref:
		if len(u.links) > maxReferences {
			u.f.keep(limit.Exceeded("limit.pdf-references", maxReferences))
			return
		}
		if !v.Has(o) {
			u.Missing[o.Num] = true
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
