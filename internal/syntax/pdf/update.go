package pdf

import (
	"bytes"
	"compress/zlib"
	"crypto/sha256"
	"encoding/binary"
	"maps"
	"math"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
)

// Update is an incremental update (7.5.6) in the making. Its embedded View is
// the file before it.
type Update struct {
	View
	objects map[uint32]pending
	next    uint32
	// taken are the numbers from next on to which the file refers already.
	taken map[uint32]bool
}

type pending struct {
	ref      Ref
	value    Object
	isStream bool
	data     []byte
}

// NewUpdate starts an update to the latest revision. That of a damaged file
// lists every object, in place of the cross-reference data that it has.
func (f *File) NewUpdate() (*Update, error) {
	v := f.Latest()
	if _, ok := v.Trailer()["Root"].(Ref); !ok {
		return nil, message.Err("pdf.catalog-direct")
	}
	next := max(v.Int(v.Trailer()["Size"]), int64(f.entries[len(f.entries)-1].num)+1)
	if next > math.MaxInt32-maxEntries {
		return nil, message.Err("pdf.numbers-used-up")
	}
	return &Update{View: v, objects: map[uint32]pending{}, next: uint32(next), taken: f.Uses().Missing}, f.err
}

// newNumber passes over the numbers of missing objects. A reference to one is
// null (7.3.10), and must stay so.
func (u *Update) newNumber() uint32 {
	for u.taken[u.next] {
		u.next++
	}
	u.next++
	return u.next - 1
}

// Add adds an indirect object.
func (u *Update) Add(o Object) Ref {
	r := Ref{Num: u.newNumber()}
	u.Set(r, o)
	return r
}

// Set replaces an indirect object.
func (u *Update) Set(r Ref, o Object) { u.objects[r.Num] = pending{ref: r, value: o} }

// AddStream adds a stream whose data is already encoded as its dictionary says.
func (u *Update) AddStream(d Dict, data []byte) Ref {
	r := u.Add(nil)
	u.objects[r.Num] = pending{r, d, true, data}
	return r
}

// AddCompressed adds a stream and compresses its data.
func (u *Update) AddCompressed(d Dict, data []byte) Ref {
	var b bytes.Buffer
	z := zlib.NewWriter(&b)
	z.Write(data) // a bytes.Buffer takes everything
	z.Close()
	d = d.Clone()
	d["Filter"] = Name("FlateDecode")
	return u.AddStream(d, b.Bytes())
}

// Edit returns the update's own copy of an indirect dictionary, to be changed in place.
func (u *Update) Edit(r Ref) Dict {
	d, ok := u.objects[r.Num].value.(Dict)
	if !ok {
		d = u.Dict(r).Clone()
		u.Set(r, d)
	}
	return d
}

// EditCatalog is Edit for the catalog.
func (u *Update) EditCatalog() Dict { return u.Edit(u.Trailer()["Root"].(Ref)) }

// EditEntry is Edit for the dictionary under a key of parent, which came from
// Edit. One that is absent is made.
func (u *Update) EditEntry(parent Dict, key Name) Dict {
	if r, ok := parent[key].(Ref); ok && (u.Dict(r) != nil || u.objects[r.Num].value != nil) {
		return u.Edit(r)
	}
	d := u.Dict(parent[key]).Clone()
	parent[key] = d
	return d
}

// Append adds items to the array under a key of parent, which came from Edit.
// An indirect array is copied, not changed, because pages may share it.
func (u *Update) Append(parent Dict, key Name, items ...Object) {
	parent[key] = slices.Concat(u.Array(parent[key]), Array(items))
}

// Bytes returns what is to be appended to the file, and places the Gaps. The
// cross-reference section is of the same kind as the one before it.
func (u *Update) Bytes() ([]byte, error) {
	if u.f.Damage != nil {
		u.mendLengths()
	}
	w := &writer{b: []byte{'\n'}, base: u.f.size}
	var rows []entry
	for _, num := range slices.Sorted(maps.Keys(u.objects)) {
		o := u.objects[num]
		rows = append(rows, entry{place: w.offset() - u.f.origin, num: num, gen: o.ref.Gen})
		w.indirect(o, u.f.crypt)
	}
	start, isStream := w.offset()-u.f.origin, u.f.revisions[u.revision].isStream
	if u.f.Damage != nil {
		rows = u.withScanned(rows)
		isStream = slices.ContainsFunc(rows, func(e entry) bool { return e.place < 0 })
	}
	trailer := u.trailer(w.b)
	w.encrypt = cryptFilter{}
	if isStream {
		w.xrefStream(append(rows, entry{place: start, num: u.newNumber()}), trailer)
	} else if start > 9_999_999_999 {
		return nil, message.Err("pdf.too-large")
	} else {
		w.xrefTable(rows, trailer)
	}
	w.printf("startxref\n%d\n%%%%EOF\n", start)
	return w.b, u.f.err
}

// maxMended bounds the stream data that mendLengths copies.
const maxMended = 16 << 20

// mendLengths writes again the streams of a damaged file whose Length is wrong.
// What shifted its offsets usually did that too.
func (u *Update) mendLengths() {
	left := int64(maxMended)
	for _, e := range u.f.entries {
		r := Ref{e.num, e.gen}
		s := u.Stream(r)
		_, replaced := u.objects[e.num]
		if s == nil || replaced || u.f.containers[e.num] || u.f.crypt != nil {
			continue
		}
		span, err := u.Extent(s)
		if err == nil && span.Len() != u.Int(s.Dict["Length"]) && span.Len() <= left {
			data, _ := u.Encoded(s) // the File keeps a failure
			u.objects[e.num], left = pending{r, s.Dict, true, data}, left-span.Len()
		}
	}
}

// withScanned adds rows for the objects of a damaged file that the update leaves alone.
func (u *Update) withScanned(rows []entry) []entry {
	for _, e := range u.f.entries {
		_, replaced := u.objects[e.num]
		if !replaced {
			if e.place > 0 {
				e.place -= u.f.origin
			}
			rows = append(rows, e)
		}
	}
	slices.SortFunc(rows, compareEntries)
	return rows
}

func (w *writer) indirect(o pending, c *crypt) {
	w.ref = o.ref
	if c != nil {
		w.encrypt, o.data = c.strings, c.streams.encrypt(o.data, o.ref)
	}
	w.printf("%d %d obj\n", o.ref.Num, o.ref.Gen)
	if o.isStream {
		d := o.value.(Dict).Clone()
		d["Length"] = Int(len(o.data))
		w.dict(d)
		w.b = append(append(append(w.b, "\nstream\n"...), o.data...), "\nendstream"...)
	} else {
		w.object(o.value)
	}
	w.b = append(w.b, "\nendobj\n"...)
}

// sectionKeys describe one cross-reference section, and are not carried over to the next.
var sectionKeys = [...]Name{"Type", "W", "Index", "Length", "Filter", "DecodeParms", "DL", "XRefStm", "Prev", "Size"}

func (u *Update) trailer(body []byte) Dict {
	t := u.Trailer().Clone()
	maps.DeleteFunc(t, func(key Name, _ Object) bool { return slices.Contains(sectionKeys[:], key) })
	t["Size"] = Int(u.next)
	if u.f.Damage == nil {
		t["Prev"] = Int(u.previous() - u.f.origin)
	}
	sum := sha256.Sum256(body)
	fresh := String{Value: string(sum[:16])}
	id := u.Array(t["ID"])
	if len(id) > 0 {
		t["ID"] = Array{id[0], fresh}
	} else if u.f.crypt == nil { // the key of an encrypted file depends on the ID, even on its absence
		t["ID"] = Array{fresh, fresh}
	}
	return t
}

// previous repeats the last startxref, which verifiers compare, unless that
// points to a comment, which some cannot read past.
func (u *Update) previous() int64 {
	r := u.f.revisions[u.revision]
	if u.f.Blank(Span{r.declared, r.start}) {
		return r.declared
	}
	return r.start
}

// runs splits rows, which are in order, where their numbers skip.
func runs(rows []entry) (all [][]entry) {
	start := 0
	for i := range rows {
		if i+1 == len(rows) || rows[i+1].num != rows[i].num+1 {
			all, start = append(all, rows[start:i+1]), i+1
		}
	}
	return all
}

func (w *writer) xrefTable(rows []entry, trailer Dict) {
	w.printf("xref\n0 1\n0000000000 65535 f \n")
	for _, run := range runs(rows) {
		w.printf("%d %d\n", run[0].num, len(run))
		for _, e := range run {
			w.printf("%010d %05d n \n", e.place, e.gen)
		}
	}
	w.printf("trailer\n")
	w.dict(trailer)
	w.printf("\n")
}

// xrefStream writes a stream whose own entry is the last of rows.
func (w *writer) xrefStream(rows []entry, trailer Dict) {
	self, width := rows[len(rows)-1], 4
	for self.place>>(8*width) != 0 {
		width++
	}
	var index Array
	var data []byte
	for _, run := range runs(rows) {
		index = append(index, Int(run[0].num), Int(len(run)))
		for _, e := range run {
			kind, second, third := byte(1), uint64(e.place), e.gen
			if e.place < 0 {
				container, i := e.container()
				kind, second, third = 2, uint64(container), uint16(i)
			}
			data = append(append(data, kind), binary.BigEndian.AppendUint64(nil, second)[8-width:]...)
			data = binary.BigEndian.AppendUint16(data, third)
		}
	}
	trailer["Type"], trailer["Size"] = Name("XRef"), Int(self.num+1)
	trailer["W"], trailer["Index"] = Array{Int(1), Int(width), Int(2)}, index
	w.indirect(pending{Ref{Num: self.num}, trailer, true, data}, nil)
}
