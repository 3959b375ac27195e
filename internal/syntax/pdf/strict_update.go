package pdf

import (
	"bytes"
	"compress/zlib"
	"io"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
)

// CheckStrict says why the updates after old, which have passed Audit, cannot
// be read without some tolerance. Each must be objects in strict syntax, one
// cross-reference section that lists exactly those, and the lines that close it.
func (v View) CheckStrict(old View) error {
	if v.revision == old.revision {
		return nil
	}
	if v.f.linearizedAt > old.end {
		return message.Err("pdf.loose-linearized")
	}
	if !old.endsStrictly() && old.SearchFindsOthers(nil) || old.isGivenUp() && old.hasCompressed() {
		return message.Err("pdf.loose-end")
	}
	pos := old.end
	for n := old.revision + 1; n <= v.revision; n++ {
		var err error
		pos, err = v.f.Revision(n).checkRevision(pos)
		if err != nil {
			return err
		}
	}
	if pos > v.end || !v.f.Blank(Span{pos, v.end}) {
		return looseAt(pos)
	}
	return nil
}

// endsStrictly reports whether viewers can follow the last lines of the view.
// Those that cannot search for its objects, until an update mends that.
func (v View) endsStrictly() bool {
	r := v.f.revisions[v.revision]
	start, closed, _ := v.f.lastStartxref(v.end)
	_, strict := v.strictSection(r.start)
	omitted := v.f.entries[v.f.firstEntry(r.size):]
	return closed && strict && start == r.start && !r.irregular && v.f.Spend(len(omitted)/16) &&
		!slices.ContainsFunc(omitted, func(e entry) bool { return int(e.revision) <= v.revision && e.place != 0 })
}

// isGivenUp reports whether some viewers drop the view's cross-reference data.
// What their search then makes of an object stream depends on what follows it.
func (v View) isGivenUp() bool {
	_, closed, _ := v.f.lastStartxref(v.end)
	return !closed || slices.ContainsFunc(v.f.revisions[:v.revision+1], func(r *revision) bool { return r.irregular })
}

// hasCompressed reports whether the view has an object that a search can miss.
func (v View) hasCompressed() bool {
	return v.f.Spend(len(v.f.entries)/16) &&
		slices.ContainsFunc(v.f.entries, func(e entry) bool { return e.place < 0 && int(e.revision) <= v.revision })
}

func looseAt(pos int64) error { return message.Err("pdf.loose-bytes", pos) }

// linearizedLength returns the length at which viewers take the file for
// linearized, and find its pages by other means than the page tree (annex F).
func (f *File) linearizedLength() int64 {
	at := f.find("/Linearized", f.origin, min(f.origin+headerReach, f.size))
	if at < 0 {
		return 0
	}
	d, _ := f.indirectAt(f.headerBefore(f.find("obj", f.origin, at))).value.(Dict)
	length, _ := Number(d["L"])
	return int64(length)
}

// checkRevision passes the view's own revision, which starts at pos.
func (v View) checkRevision(pos int64) (end int64, err error) {
	r := v.f.revisions[v.revision]
	listed, err := v.checkEntries(pos)
	if err != nil {
		return pos, err
	}
	for _, e := range listed {
		pos = v.f.strictFrom(pos)
		if !v.f.Blank(Span{e.place, pos}) {
			return pos, looseAt(pos)
		}
		var ok bool
		pos, ok = v.strictObject(pos)
		if !ok {
			return pos, message.Err("pdf.loose-object", e.num)
		}
	}
	pos = v.f.strictFrom(pos)
	end, ok := v.strictSection(pos)
	if !ok || pos != r.start || !v.hasUsualTrailer() {
		return pos, looseAt(pos)
	}
	var start int64
	pos = v.f.strictFrom(end)
	end, ok = v.f.recognize(pos, func(p *parser) bool {
		opens := p.accept("startxref") && p.blanks() && p.more() && p.b[p.pos]-'0' <= 9
		start, _ = p.unsigned()
		return opens && p.blanks() && p.accept("%%EOF")
	})
	if !ok || !v.f.Blank(Span{v.f.origin + start, r.start}) || !v.f.Blank(Span{r.declared, r.start}) {
		return pos, looseAt(pos)
	}
	return end, nil
}

// hasUsualTrailer checks the entries by which viewers find objects.
func (v View) hasUsualTrailer() bool {
	r, before := v.f.revisions[v.revision], v.f.revisions[v.revision-1]
	_, isOffset := r.trailer["XRefStm"].(Int)
	isCarriedOver := r.trailer["XRefStm"] == nil || Equal(r.trailer["XRefStm"], before.trailer["XRefStm"])
	const sizeForAll = 1 << 20 // older viewers give up on a larger one
	return (isCarriedOver || isOffset && !r.isStream) && r.size <= max(sizeForAll, before.size+2*int64(len(r.numbers)))
}

// listsStrictly reports whether every viewer finds the object where the entry says.
func (f *File) listsStrictly(e entry) bool {
	r := f.revisions[e.revision]
	// Some viewers pass over an XRefStm in the first section.
	return !r.irregular && !r.looseRows && (e.place > 0 || e.revision > 0 || r.isStream)
}

// checkEntries returns, in the order of the file, the uncompressed objects that
// the revision lists.
func (v View) checkEntries(from int64) (listed []entry, err error) {
	r, before := v.f.revisions[v.revision], v.f.Revision(v.revision-1)
	for _, e := range v.inStoredOrder(r.numbers) {
		if e.place == 0 || v.SamePlace(before, e.num) && v.f.listsStrictly(before.entry(e.num)) {
			continue
		}
		home := e
		if e.place < 0 {
			container, _ := e.container()
			home = v.entry(container)
		}
		if home.place < from || !before.allowsGeneration(e) || int64(e.num) >= r.size || e.num >= maxEntries {
			return nil, message.Err("pdf.loose-entry", e.num)
		}
		if e.place < 0 && !v.Strict(e.num) {
			return nil, message.Err("pdf.loose-object", e.num)
		}
		if e.place > 0 && v.f.skipFrom(e.place) != r.start {
			listed = append(listed, e)
		}
	}
	return listed, nil
}

// allowsGeneration reports whether an update may list the object so. A number
// keeps its generation while it is in use, and is never used again under a lower
// one than it had: some viewers hold on to the highest.
func (v View) allowsGeneration(next entry) bool {
	if v.Defines(next.num) {
		return next.gen == v.entry(next.num).gen
	}
	for _, e := range v.f.entries[v.f.firstEntry(int64(next.num)):] {
		if e.num != next.num || int(e.revision) > v.revision {
			break
		}
		if e.gen > next.gen || !v.f.Spend(1) {
			return false
		}
	}
	return true
}

func (v View) strictSection(pos int64) (end int64, ok bool) {
	if v.f.revisions[v.revision].isStream {
		return View{v.f, -1, v.end}.strictObject(pos)
	}
	return v.f.recognize(pos, func(p *parser) bool { return p.accept("xref") && p.strictTable() })
}

// recognize runs a rule of the strict syntax at an offset.
func (f *File) recognize(at int64, rule func(*parser) bool) (end int64, ok bool) {
	end, err := f.parseAt(at, func(p *parser) { ok = rule(p) })
	return end, ok && err == nil
}

func (f *File) strictFrom(pos int64) int64 {
	pos, _ = f.parseAt(pos, (*parser).strictSkip)
	return pos
}

// Strict reports whether the object is free, or written in strict syntax.
func (v View) Strict(num uint32) bool {
	e := v.entry(num)
	switch {
	case e.place == 0:
		return true
	case !v.f.listsStrictly(e):
		return false
	case e.place > 0:
		_, ok := v.strictObject(e.place)
		return ok
	}
	container, index := e.container()
	s, err := v.objectStream(container)
	if err != nil || index >= len(s.members) {
		return false
	}
	end := s.members[index].offset + len(s.source(index))
	p := parser{b: s.data[:end], pos: s.members[index].offset, base: -1}
	ok := p.strictValue(0)
	// A word that runs into the next object is another word to a viewer that reads on.
	runsInto := p.pos == end && runsOn(s.data[end:]) && runsOn(s.data[max(end-1, 0):])
	p.strictSkip()
	return v.f.Spend(1+p.items) && ok && !runsInto && !p.more()
}

// strictObject passes an indirect object (7.3.8, 7.3.10).
func (v View) strictObject(pos int64) (end int64, ok bool) {
	isStream := false
	end, ok = v.f.recognize(pos, func(p *parser) bool {
		p.blanks()
		if !isDigits(p.word()) || !p.blanks() || !isDigits(p.word()) || !p.strictWord("obj") || !p.strictValue(0) {
			return false
		}
		p.blanks()
		isStream = p.accept("stream\n") || p.accept("stream\r\n")
		return isStream || p.strictWord("endobj")
	})
	if ok && v.f.crypt != nil && v.revision >= 0 {
		o := v.f.indirectAt(pos)
		ok = o.ref == v.f.crypt.dictionary || v.isWellPadded(o.value, o.ref)
	}
	if !ok || !isStream {
		return end, ok
	}
	s, ok := v.f.indirectAt(pos).value.(*Stream)
	if !ok || !v.Measured(s) || !v.isStrictContainer(s) {
		return end, false
	}
	return v.f.recognize(end+v.Int(s.Dict["Length"]), func(p *parser) bool {
		return p.strictWord("endstream") && p.strictWord("endobj")
	})
}

// isStrictContainer demands more of the streams in which viewers find objects.
func (v View) isStrictContainer(s *Stream) bool {
	switch s.Dict["Type"] {
	case Name("XRef"):
		return View{v.f, -1, v.end}.Complete(s)
	case Name("ObjStm"):
		data, err := v.Data(s)
		first, direct := s.Dict["First"].(Int)
		count, counted := s.Dict["N"].(Int)
		if err != nil || !direct || !counted || first < 0 || first > Int(len(data)) || !v.Complete(s) {
			return false
		}
		numbers := bytes.Fields(data[:first])
		return len(bytes.Trim(data[:first], strictSpace+"0123456789")) == 0 && Int(len(numbers)) == 2*count
	}
	return true
}

// Complete reports whether the stream has no filter, or is zlib data that
// reaches its end and matches its checksum.
func (v View) Complete(s *Stream) bool {
	filter := s.Dict["Filter"]
	if filter == nil {
		return true
	}
	data, err := v.Encoded(s)
	if err != nil || !Equal(filter, Name("FlateDecode")) && !Equal(filter, Array{Name("FlateDecode")}) {
		return false
	}
	z, err := zlib.NewReader(bytes.NewReader(data))
	if err != nil {
		return false
	}
	n, err := io.CopyN(io.Discard, z, maxStreamBytes+1)
	return v.f.keep(v.f.bytes.Charge(n)) == nil && err == io.EOF
}
