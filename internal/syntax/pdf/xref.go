package pdf

import (
	"cmp"
	"math"
	"slices"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
)

// entry says where an object is as of one revision. It is kept small, for
// files with millions of objects.
type entry struct {
	// place is an offset, zero for a free object, or what compressed returns.
	place    int64
	num      uint32
	gen      uint16
	revision uint16
}

func compressed(container, index uint32) int64 { return ^(int64(container)<<32 | int64(index)) }

func (e entry) container() (num uint32, index int) {
	return uint32(^e.place >> 32), int(uint32(^e.place))
}

// revision is one save: a cross-reference section or, in a linearized file, two.
type revision struct {
	// start is where its newest section starts, and end is after its last one.
	start, end int64
	// declared is the offset that the file gives for start, which may be early.
	declared int64
	trailer  Dict
	size     int64 // of the trailer
	isStream bool
	// sections are its tables with their trailers, and its streams.
	sections []Span
	numbers  []uint32
	// written is set by File.written.
	written []uint32
	// ambiguous is an object that it puts in two places, or zero.
	ambiguous uint32
	// irregular says that a section is one which we can read, and some viewers give up on.
	irregular bool
	// looseRows says that a table has an entry of other than the usual twenty bytes.
	looseRows bool
}

// readSections follows Prev from the newest section to the oldest (7.5.4 to 7.5.8).
func (f *File) readSections(at int64) error {
	seen := map[int64]bool{}
	for newer := int64(math.MaxInt64); ; {
		if seen[at] {
			return message.Err("pdf.section-loop", at)
		}
		seen[at] = true
		if len(seen) > maxSections {
			return f.keep(limit.Exceeded("limit.pdf-sections", maxSections))
		}
		// A section that lies after the one which names it was written with it.
		if at < newer {
			f.revisions = append(f.revisions, &revision{start: f.skipFrom(at), declared: at})
		}
		trailer, err := f.readSection(at, f.revisions[len(f.revisions)-1])
		if err != nil {
			return message.Err("pdf.in-section", at, err)
		}
		prev, ok := trailer["Prev"].(Int)
		if !ok && trailer["Prev"] != nil {
			return message.Err("pdf.prev-not-number")
		}
		if ok && prev == 0 {
			// Some producers end the chain with Prev 0. One that lost the earlier
			// revisions that way would hide their signatures, which viewers find.
			earlier, _, found := f.lastStartxref(at)
			if found && earlier > f.origin && earlier < at {
				return message.Err("pdf.prev-zero")
			}
		}
		if prev == 0 {
			f.index()
			return nil
		}
		newer, at = at, f.origin+int64(prev)
	}
}

func (f *File) readSection(at int64, r *revision) (trailer Dict, err error) {
	isTable := false
	pos, err := f.parseAt(at, func(p *parser) { isTable = p.keyword("xref") })
	if err != nil {
		return nil, err
	}
	if isTable {
		trailer, err = f.readTable(pos, r)
	} else {
		trailer, err = f.readXRefStream(pos, r)
	}
	if r.trailer == nil {
		size, _ := trailer["Size"].(Int)
		r.trailer, r.size, r.isStream = trailer, int64(size), !isTable
		r.irregular = r.irregular || size > maxEntries
	}
	if hidden, ok := trailer["XRefStm"].(Int); ok && isTable && err == nil {
		_, err = f.readXRefStream(f.origin+int64(hidden), r)
	}
	return trailer, err
}

func (r *revision) addSection(s Span) {
	r.sections, r.end = append(r.sections, s), max(r.end, s.End)
}

// add notes an entry of the revision that is being read.
func (f *File) add(num, gen, place int64) error {
	switch {
	case len(f.entries) >= f.mostEntries():
		return f.keep(limit.Exceeded("limit.pdf-entries", int64(f.mostEntries())))
	case num < 0 || num > math.MaxInt32:
		return message.Err("pdf.number-range", num)
	case num > 0:
		f.entries = append(f.entries, entry{place, uint32(num), uint16(min(gen, math.MaxUint16)), uint16(len(f.revisions) - 1)})
	}
	return nil
}

// reserve makes room for a subsection at once, which halves the peak of memory.
func (f *File) reserve(count int64) {
	f.entries = slices.Grow(f.entries, int(min(count, int64(max(f.mostEntries()-len(f.entries), 0)))))
}

// place turns an offset into an entry's place. Zero stays free.
func (f *File) place(offset int64) int64 {
	if offset <= 0 {
		return 0
	}
	return f.origin + min(offset, math.MaxInt64-headerReach)
}

func (f *File) readTable(pos int64, r *revision) (trailer Dict, err error) {
	start := pos - int64(len("xref"))
	r.irregular = r.irregular || runsOn(f.peek(pos, 1))
	for err == nil && trailer == nil {
		var first, count int64
		pos, err = f.parseAt(pos, func(p *parser) {
			if p.keyword("trailer") {
				trailer, _ = p.object(0).(Dict)
				if trailer == nil {
					p.expected("pdf.want-trailer")
				}
				return
			}
			var ok bool
			first, _ = p.unsigned()
			count, ok = p.unsigned()
			if !ok {
				p.expected("pdf.want-subsection")
			}
		})
		if err == nil && trailer == nil {
			pos, err = f.readSubsection(pos, first, count, r)
		}
	}
	r.addSection(Span{start, pos})
	return trailer, err
}

func (f *File) readSubsection(pos, first, count int64, r *revision) (int64, error) {
	r.irregular = r.irregular || first+count > maxEntries
	f.reserve(min(count, (f.size-pos)/20))
	for i := range count {
		p := parser{b: f.peek(pos, 128), base: pos}
		row := p
		row.blanks()
		r.looseRows = r.looseRows || !row.strictRow()
		offset, _ := p.unsigned()
		gen, ok := p.unsigned()
		used := p.keyword("n")
		if !ok || !used && !p.accept("f") {
			p.expected("pdf.want-entry")
			return pos, p.err
		}
		r.irregular = r.irregular || runsOn(p.b[p.pos:]) || gen > math.MaxInt32 || used && gen > math.MaxUint16 || !used && offset > math.MaxUint32
		if !used {
			offset = 0
		}
		if i == 0 && first == 1 && !used && gen == math.MaxUint16 {
			first, r.irregular = 0, true // a common slip, which most viewers mend: this is the head of the free list
		}
		if err := f.add(first+i, gen, f.place(offset)); err != nil {
			return pos, err
		}
		pos = p.offset()
	}
	return pos, nil
}

func (f *File) readXRefStream(at int64, r *revision) (Dict, error) {
	o := f.indirectAt(at)
	s, ok := o.value.(*Stream)
	if !ok || s.Dict["Type"] != Name("XRef") {
		return nil, cmp.Or(f.err, message.Err("pdf.section-unknown"))
	}
	// No reference can be followed yet, and none is allowed here (7.5.8.2).
	v := View{f, -1, f.size}
	span, err := v.Extent(s)
	if err != nil {
		return nil, err
	}
	data, err := v.Data(s)
	if err != nil {
		return nil, err
	}
	r.addSection(Span{at, span.End})
	index := v.Array(s.Dict["Index"])
	if index == nil {
		index = Array{Int(0), s.Dict["Size"]}
	}
	var widths [3]int64
	w := v.Array(s.Dict["W"])
	for i := range min(len(w), 3) {
		widths[i] = v.Int(w[i])
	}
	if len(w) != 3 || len(index)%2 != 0 || slices.Min(widths[:]) < 0 || slices.Max(widths[:]) > 8 || widths[1] == 0 {
		return nil, message.Err("pdf.xref-widths")
	}
	_, listed := s.Dict["Index"].(Array)
	r.irregular = r.irregular || !listed && s.Dict["Index"] != nil || max(widths[0], widths[2]) > 4 ||
		!areCounts(w) || !areCounts(index) || !areCounts(Array{s.Dict["Size"]})
	for i := 0; i < len(index) && err == nil; i += 2 {
		data, err = f.readRows(data, widths, v.Int(index[i]), v.Int(index[i+1]), r)
	}
	return s.Dict, err
}

// areCounts reports whether the items are all integers that can count objects.
func areCounts(a Array) bool {
	return !slices.ContainsFunc(a, func(o Object) bool {
		n, ok := o.(Int)
		return !ok || n < 0 || n > maxEntries
	})
}

func (f *File) readRows(data []byte, widths [3]int64, first, count int64, r *revision) (rest []byte, err error) {
	if count < 0 || count > int64(len(data))/(widths[0]+widths[1]+widths[2]) {
		return nil, message.Err("pdf.xref-rows")
	}
	f.reserve(count)
	for i := int64(0); i < count && err == nil; i++ {
		var row [3]int64
		for column, width := range widths {
			for _, c := range data[:width] {
				row[column] = row[column]<<8 | int64(c)
			}
			data = data[width:]
		}
		r.irregular = r.irregular || row[0] > 2 || row[1] < 0 || row[0] == 1 && row[2] > math.MaxUint16 || row[0] == 2 && max(row[1], row[2]) > maxEntries
		switch {
		case row[0] == 1 || widths[0] == 0:
			err = f.add(first+i, row[2], f.place(row[1]))
		case row[0] == 2 && row[1] >= 0 && row[1] <= math.MaxInt32:
			err = f.add(first+i, 0, compressed(uint32(row[1]), uint32(row[2])))
		default:
			err = f.add(first+i, row[2], 0)
		}
	}
	return data, err
}

// index puts revisions and entries, which were read newest first, in order. Of
// a revision's entries for one object, the first that is in use stands.
func (f *File) index() {
	slices.Reverse(f.revisions)
	for i := range f.entries {
		f.entries[i].revision = uint16(len(f.revisions)-1) - f.entries[i].revision
	}
	slices.SortStableFunc(f.entries, compareEntries)
	kept := f.entries[:0]
	for _, e := range f.entries {
		r := f.revisions[e.revision]
		if e.place < 0 {
			num, _ := e.container()
			f.containers[num] = true
		}
		if len(kept) == 0 || compareEntries(kept[len(kept)-1], e) != 0 {
			kept, r.numbers = append(kept, e), append(r.numbers, e.num)
			continue
		}
		first := &kept[len(kept)-1]
		if first.place != e.place {
			r.ambiguous = e.num
		}
		if first.place == 0 && e.place != 0 {
			*first = e
		}
	}
	f.entries = kept
}

func (e entry) order() uint64 { return uint64(e.num)<<16 | uint64(e.revision) }

func compareEntries(a, b entry) int { return cmp.Compare(a.order(), b.order()) }
