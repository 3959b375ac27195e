package pdf

import (
	"math"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
)

// repair finds the objects by scanning, as viewers do when the cross-reference
// data fails them. The last definition of each stands.
func (f *File) repair(password string) error {
	f.reset()
	r := &revision{size: math.MaxInt32}
	f.revisions = []*revision{r}
	containers := f.scanObjects(r)
	f.scanTrailers(r)
	if r.trailer == nil {
		return message.Err("pdf.no-trailer")
	}
	found := slices.Clone(f.entries)
	f.indexScanned(found)
	if err := f.unlock(password); err != nil {
		return err
	}
	// An object stream's members count as defined where the stream is.
	var all []entry
	for _, e := range found {
		all = append(all, e)
		if !containers[e.place] || f.Latest().entry(e.num) != e {
			continue
		}
		c, err := f.Latest().objectStream(e.num)
		for i := 0; err == nil && i < len(c.members) && len(all) < maxEntries; i++ {
			all = append(all, entry{place: compressed(e.num, uint32(i)), num: c.members[i].num})
		}
	}
	f.indexScanned(all)
	return f.checkCatalog()
}

func (f *File) indexScanned(inFileOrder []entry) {
	f.entries = append(f.entries[:0], inFileOrder...)
	f.revisions[0].numbers = nil
	slices.Reverse(f.entries)
	f.index()
}

// scanObjects adds an entry for each object, and returns the places of the object streams.
func (f *File) scanObjects(r *revision) map[int64]bool {
	containers := map[int64]bool{}
	for at := f.find("obj", 0, f.size); at >= 0; at = f.find("obj", at, f.size) {
		start := f.headerBefore(at)
		at += int64(len("obj"))
		if start <= f.origin {
			continue
		}
		o := f.indirectAt(start)
		if o.err != nil || f.add(int64(o.ref.Num), int64(o.ref.Gen), start) != nil {
			continue
		}
		at = o.end
		if s, ok := o.value.(*Stream); ok {
			span, err := (View{f, -1, f.size}).Extent(s)
			if err == nil {
				at = span.End
			}
			switch s.Dict["Type"] {
			case Name("ObjStm"):
				containers[start] = true
			case Name("XRef"):
				r.offerTrailer(s.Dict, start)
			}
		}
	}
	return containers
}

// headerBefore returns where the two numbers before the "obj" at off start, or
// -1. Of a header that is drawn out beyond reason, it gives a place inside.
func (f *File) headerBefore(off int64) int64 {
	const reach = 128
	from := max(off-reach, 0)
	b := f.peek(from, reach)
	i := min(int(off-from), len(b))
	for range 2 {
		for i > 0 && class[b[i-1]] == space {
			i--
		}
		end := i
		for i > 0 && b[i-1]-'0' <= 9 {
			i--
		}
		if i == end && (i > 0 || from == 0) {
			return -1
		}
	}
	return from + int64(i)
}

func (f *File) scanTrailers(r *revision) {
	for at := range f.occurrences("trailer", Span{0, f.size}) {
		at += int64(len("trailer"))
		var d Dict
		if _, err := f.parseAt(at, func(p *parser) { d, _ = p.object(0).(Dict) }); err == nil {
			r.offerTrailer(d, at)
		}
	}
}

func (r *revision) offerTrailer(d Dict, at int64) {
	if d["Root"] != nil && at > r.start {
		r.trailer, r.start = d, at
	}
}
