package pdf

import (
	"sort"

	"github.com/longsig/longsig/internal/base/message"
)

// View is the document as of one revision.
type View struct {
	f        *File
	revision int
	// end hides the bytes from there on.
	end int64
}

// File returns the file that is viewed.
func (v View) File() *File { return v.f }

// Revision returns the revision's number, counted from zero.
func (v View) Revision() int { return v.revision }

// End returns the offset at which the view's bytes end.
func (v View) End() int64 { return v.end }

// Trailer returns the revision's trailer.
func (v View) Trailer() Dict { return v.f.revisions[v.revision].trailer }

// Catalog returns the root of the document.
func (v View) Catalog() Dict { return v.Dict(v.Trailer()["Root"]) }

func (v View) entry(num uint32) entry {
	if v.revision < 0 {
		return entry{}
	}
	entries, key := v.f.entries, entry{num: num, revision: uint16(v.revision)}
	i := sort.Search(len(entries), func(i int) bool { return entries[i].order() > key.order() })
	if i == 0 || entries[i-1].num != num {
		return entry{}
	}
	return entries[i-1]
}

// Flaws that Lookup reports.
var (
	// ErrDisputed comes with an object that only some viewers find: the
	// reference has another generation, or the trailer's Size leaves it out.
	ErrDisputed = message.Err("pdf.disputed")
	// ErrBeyond is for an object that reaches past the end of the view.
	ErrBeyond = message.Err("pdf.beyond")
)

// Lookup returns the object that r names, or nil for a free one. The error
// says what is wrong with it.
func (v View) Lookup(r Ref) (Object, error) {
	e := v.entry(r.Num)
	if !v.f.Spend(1) || e.place == 0 {
		return nil, v.f.err
	}
	o := v.read(e, true)
	switch {
	case o.err != nil:
		return nil, o.err
	case o.end > v.end:
		return nil, ErrBeyond
	case r.Gen != e.gen || o.ref.Gen != e.gen || int64(r.Num) > v.f.revisions[v.revision].size:
		return o.value, ErrDisputed
	}
	return o.value, nil
}

// read returns an object that is in use. keep says that it may be wanted again.
func (v View) read(e entry, keep bool) indirect {
	if e.place < 0 {
		return v.member(e, keep)
	}
	return v.f.objectAt(e, keep)
}

func (f *File) objectAt(e entry, keep bool) indirect {
	o, ok := f.cache.objects[objectKey{place: e.place}]
	if !ok {
		o = f.indirectAt(e.place)
		if f.crypt != nil {
			o.value = f.crypt.decryptStrings(o.value, o.ref)
		}
		if keep {
			f.cache.addObject(objectKey{place: e.place}, o)
		}
	}
	if o.err == nil && o.ref.Num != e.num {
		return indirect{err: message.Err("pdf.object-misplaced", e.num, e.place)}
	}
	return o
}

// SamePlace reports whether the two views read the object from the same bytes.
func (v View) SamePlace(w View, num uint32) bool {
	a, b := v.entry(num), w.entry(num)
	if a.place < 0 && a.place == b.place {
		container, _ := a.container()
		a, b = v.entry(container), w.entry(container)
	}
	return a.place == b.place && (a.gen == b.gen || a.place == 0)
}

// Defines reports whether the object is in use.
func (v View) Defines(num uint32) bool { return v.entry(num).place != 0 }

// Has reports whether the object is in use under the reference's generation.
func (v View) Has(r Ref) bool {
	e := v.entry(r.Num)
	return e.place != 0 && e.gen == r.Gen
}

// maxHops bounds a chain of references, which no producer writes.
const maxHops = 8

// Resolve follows o if it is a reference.
func (v View) Resolve(o Object) Object {
	for range maxHops {
		r, ok := o.(Ref)
		if !ok {
			return o
		}
		o, _ = v.Lookup(r)
	}
	return nil
}

// Dict resolves a dictionary.
func (v View) Dict(o Object) Dict { return as[Dict](v, o) }

// Array resolves an array.
func (v View) Array(o Object) Array { return as[Array](v, o) }

// Name resolves a name.
func (v View) Name(o Object) Name { return as[Name](v, o) }

// Stream resolves a stream.
func (v View) Stream(o Object) *Stream { return as[*Stream](v, o) }

// Bytes resolves a string.
func (v View) Bytes(o Object) string { return as[String](v, o).Value }

// Text resolves a text string into UTF-8.
func (v View) Text(o Object) string { return decodeText(v.Bytes(o)) }

// Int resolves a number, dropping any fraction.
func (v View) Int(o Object) int64 {
	switch n := v.Resolve(o).(type) {
	case Int:
		return int64(n)
	case Real:
		return int64(n)
	}
	return 0
}

// List resolves an array, or a single object that stands for one.
func (v View) List(o Object) Array {
	switch resolved := v.Resolve(o).(type) {
	case nil:
		return nil
	case Array:
		return resolved
	}
	return Array{o}
}

// Rect resolves a rectangle.
func (v View) Rect(o Object) (r Rect, ok bool) {
	a := v.Array(o)
	var n [4]float64
	for i := range min(len(a), len(n)) {
		n[i], ok = Number(v.Resolve(a[i]))
		if !ok {
			return Rect{}, false
		}
	}
	return NewRect(n[0], n[1], n[2], n[3]), len(a) == len(n)
}

func as[T any](v View, o Object) T {
	value, _ := v.Resolve(o).(T)
	return value
}

// cache keeps parsed objects and decoded object streams. When either part is
// full it is emptied, which bounds memory whatever the size of the file.
type cache struct {
	objects      map[objectKey]indirect
	objectWeight int
	// parsed is the weight of all objects that were ever added.
	parsed       int64
	streams      map[int64]*objectStream
	streamWeight int
}

// A comparison of revisions holds the pages and fields of both, and one large
// form must not empty the cache at each pass.
const (
	objectCacheWeight = maxFormWeight + 16<<20
	streamCacheWeight = 12 << 20
)

// objectKey is an object's offset, or that of its object stream with its index plus one.
type objectKey struct {
	place  int64
	member int
}

func (c *cache) addObject(key objectKey, o indirect) {
	c.objectWeight += o.weight
	if c.objects == nil || c.objectWeight > objectCacheWeight {
		c.objects, c.objectWeight = map[objectKey]indirect{}, o.weight
	}
	c.objects[key], c.parsed = o, c.parsed+int64(o.weight)
}

func (c *cache) addStream(place int64, s *objectStream) {
	weight := 200 + len(s.data) + 16*len(s.members)
	c.streamWeight += weight
	if c.streams == nil || c.streamWeight > streamCacheWeight {
		c.streams, c.streamWeight = map[int64]*objectStream{}, weight
	}
	c.streams[place] = s
}
