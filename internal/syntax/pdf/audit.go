package pdf

import (
	"slices"

	"github.com/longsig/longsig/internal/base/message"
)

// Audit checks that the bytes after old, up to the end of v, are incremental
// updates and nothing else. Viewers mend faulty updates, each in its own way, so
// only of a faultless one can it be said what it shows.
func (v View) Audit(old View) error {
	switch {
	case v.f.Blank(Span{old.end, v.end}):
		return nil
	case v.revision == old.revision:
		return message.Err("pdf.stray-bytes", v.end-old.end, old.end)
	}
	_, closed, _ := v.f.lastStartxref(v.end)
	if !closed {
		return message.Err("pdf.no-eof")
	}
	a := auditor{View: v, listed: map[int64]bool{}, tables: map[int64]int64{}, starts: map[int64]bool{}, passed: map[int64]bool{}}
	a.size = v.f.revisions[old.revision].size
	for n := old.revision + 1; n <= v.revision; n++ {
		if err := a.list(n, old.end); err != nil {
			return err
		}
	}
	var err error
	for pos := old.end; pos < v.end && err == nil; {
		pos, err = a.pass(pos)
	}
	if err != nil {
		return err
	}
	return a.findHidden(Span{old.end, v.end})
}

// auditor knows what the cross-reference data says is in the audited bytes.
type auditor struct {
	View
	listed map[int64]bool  // by the end of each object's value
	tables map[int64]int64 // the end of each section, by its start
	starts map[int64]bool  // what a startxref may say
	passed map[int64]bool  // where the things that were met start
	size   int64           // the last Size that counts
}

func (a *auditor) list(n int, from int64) error {
	r, v, before := a.f.revisions[n], a.f.Revision(n), a.f.Revision(n-1)
	switch {
	case r.ambiguous != 0:
		return message.Err("pdf.two-places", r.ambiguous)
	case r.irregular:
		return message.Err("pdf.section-malformed", r.start)
	case r.trailer[Repeated] != nil:
		return message.Err("pdf.trailer-key")
	case r.start < from:
		return message.Err("pdf.section-inside", r.start)
	}
	// PDFBox gives Size 1 to an update with no objects. A later trailer overrules it.
	if len(r.numbers) > 0 || n == a.revision {
		for size := r.size; size < a.size && a.f.Spend(1); size++ {
			if size > 0 && v.Defines(uint32(size)) {
				return message.Err("pdf.size-omits", size)
			}
		}
		a.size = r.size
	}
	a.starts[r.start] = true
	for _, s := range r.sections {
		a.tables[s.Start] = s.End
		if stream, ok := a.f.indirectAt(s.Start).value.(*Stream); ok {
			if _, err := (View{a.f, -1, a.f.size}).Exact(stream); err != nil {
				return message.Err("pdf.in-xref-stream", s.Start, err)
			}
		}
	}
	for _, num := range r.numbers {
		e := v.entry(num)
		if e.place == 0 || v.SamePlace(before, num) {
			continue
		}
		if _, err := v.Lookup(Ref{num, e.gen}); err != nil {
			return message.Err("pdf.object-unreadable", num, err)
		}
		if e.place > 0 {
			a.listed[a.f.objectAt(e, true).end] = true
		}
	}
	return nil
}

// pass returns the offset after the next thing in the file.
func (a *auditor) pass(pos int64) (int64, error) {
	pos = a.f.skipFrom(pos)
	if a.f.err != nil || pos >= a.end {
		return pos, a.f.err
	}
	a.passed[pos] = true
	if end, ok := a.tables[pos]; ok {
		return a.passEnd(end)
	}
	start := int64(-1)
	next, err := a.f.parseAt(pos, func(p *parser) {
		if p.accept("startxref") {
			start, _ = p.unsigned()
		}
	})
	if start < 0 {
		return a.passObject(pos)
	}
	if !a.starts[a.f.skipFrom(a.f.origin+start)] {
		return pos, message.Err("pdf.revision-skipped", pos)
	}
	return next, err
}

func (a *auditor) passObject(pos int64) (int64, error) {
	o, ok := a.f.cache.objects[objectKey{place: pos}]
	if !ok {
		o = a.f.indirectAt(pos)
	}
	if o.err != nil {
		return pos, message.Err("pdf.not-objects", pos)
	}
	// An unlisted draft does no harm if the listed object comes after it, since
	// a viewer that searches for objects takes the last.
	if !a.listed[o.end] && a.entry(o.ref.Num).place < pos {
		return pos, message.Err("pdf.object-unlisted", o.ref.Num, pos)
	}
	if s, ok := o.value.(*Stream); ok {
		span, err := a.Extent(s)
		if err != nil {
			return pos, err
		}
		if err := a.checkMembers(s, pos); err != nil {
			return pos, err
		}
		o.end = span.End
	}
	return a.passEnd(o.end)
}

// checkMembers refuses a stream that would give a searching viewer objects which
// the cross-reference data does not.
func (a *auditor) checkMembers(s *Stream, pos int64) error {
	kind := a.Name(s.Dict["Type"])
	if kind == "XRef" {
		return a.checkStray(pos)
	}
	var c objectStream
	self := entry{place: pos, num: s.ref.Num}
	if kind != "ObjStm" {
		// It may only have the number of an object stream of another revision.
		if a.f.containers[s.ref.Num] && a.f.keep(c.decode(a.View, self, a.Data)) == nil && len(c.members) > 0 {
			return message.Err("pdf.object-stream-type", s.ref.Num)
		}
		return nil
	}
	err := a.f.keep(c.decode(a.View, self, a.Exact))
	if err == nil {
		err = c.checkExact(a.View, s)
	}
	if err != nil {
		return message.Err("pdf.in-object-stream", s.ref.Num, err)
	}
	for i, m := range c.members {
		e := a.entry(m.num)
		place := e.place
		if place < 0 {
			container, _ := e.container()
			place = a.entry(container).place
		}
		if place != 0 && (place < pos || place == pos && e.place != compressed(s.ref.Num, uint32(i))) {
			return message.Err("pdf.member-unlisted", m.num, s.ref.Num)
		}
	}
	return nil
}

// checkStray accepts a cross-reference stream that is in no revision, as PDFBox
// leaves in hybrid files, if it says nothing else than the ones that are.
func (a *auditor) checkStray(pos int64) error {
	known := len(a.f.entries)
	trailer, err := a.f.readXRefStream(pos, &revision{})
	rows := a.f.entries[known:]
	a.f.entries = a.f.entries[:known]
	differs := func(row entry) bool {
		place := a.entry(row.num).place
		return row.place != place && row.place != pos && place < pos
	}
	if err != nil || !a.f.Spend(len(rows)) || !Equal(trailer["Root"], a.Trailer()["Root"]) || slices.ContainsFunc(rows, differs) {
		return message.Err("pdf.stray-xref-stream", pos)
	}
	return nil
}

// findHidden looks inside streams, strings and comments for what reads as an
// object or a trailer. One dangling reference makes some viewers search the
// file for those, and take the last that they find.
func (a *auditor) findHidden(s Span) error {
	for at := range a.f.occurrences("obj", s) {
		start := a.f.headerBefore(at)
		if start >= 0 && !a.passed[start] {
			return message.Err("pdf.hidden-object", start)
		}
	}
	closers := map[int64]bool{}
	for _, end := range a.tables {
		closers[end] = true
	}
	for at := range a.f.occurrences("trailer", s) {
		var d Dict
		end, _ := a.f.parseAt(at+int64(len("trailer")), func(p *parser) { d, _ = p.object(0).(Dict) })
		if d != nil && !closers[end] {
			return message.Err("pdf.hidden-trailer", at)
		}
	}
	return nil
}

// passEnd passes the keywords that close an object.
func (a *auditor) passEnd(pos int64) (int64, error) {
	return a.f.parseAt(pos, func(p *parser) {
		p.keyword("endstream")
		p.keyword("endobj")
	})
}
