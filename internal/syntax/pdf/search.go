package pdf

import (
	"regexp"
	"slices"

	"github.com/longsig/longsig/internal/base/limit"
)

// Some viewers that miss an object drop the cross-reference data, and search
// the file for whatever reads as the header of an object.

// SearchFindsOthers reports whether a search gives another definition of an
// object than the cross-reference data does, or one for any of the missed.
func (v View) SearchFindsOthers(missed map[uint32]bool) bool {
	for num, isMissed := range missed {
		if isMissed && v.entry(num).place > 0 { // it is there, under another generation or damaged
			return true
		}
	}
	headers := v.f.oddHeaders()
	return v.f.Spend(len(headers)/4) && slices.ContainsFunc(headers, func(h entry) bool {
		e := v.entry(h.num)
		return h.place < v.end && (missed[h.num] || e.place > 0 && (h.place > e.place && h.place > v.f.skipFrom(e.place) || h.gen > e.gen))
	})
}

// SearchLoses reports whether a search can miss the object. A viewer that
// started from a table may not look into object streams, nor at a header that
// is oddly spelt or does not start a line.
func (v View) SearchLoses(num uint32) bool {
	e := v.entry(num)
	if v.f.revisions[v.revision].isStream || e.place == 0 {
		return false
	}
	if e.place < 0 {
		return true
	}
	const reach = 32
	start := v.f.skipFrom(e.place)
	before := int(min(start, reach))
	b := v.f.peek(start-int64(before), 2*reach)
	return len(b) < before || !lineStart.Match(b[:before]) || !usualHeader.Match(b[before:min(len(b), 2*reach)])
}

var (
	lineStart   = regexp.MustCompile(`([\r\n]|[\r\n]endobj) *$`)
	usualHeader = regexp.MustCompile(`^\d+ +\d+ +obj`)
)

// SearchLosesAny is SearchLoses for all objects.
func (v View) SearchLosesAny() bool {
	return v.f.Spend(len(v.f.entries)/16) && slices.ContainsFunc(v.f.entries, func(e entry) bool { return v.SearchLoses(e.num) })
}

// oddHeaders reads the whole file, once. It leaves out the header of each
// object that was written once, and is listed from the first revision on.
func (f *File) oddHeaders() []entry {
	if f.headers != nil {
		return f.headers
	}
	f.headers = []entry{}
	for at := range f.occurrences("obj", Span{0, f.size}) {
		start := f.headerBefore(at)
		if start < 0 {
			continue
		}
		var r Ref
		if _, err := f.parseAt(start, func(p *parser) { r = p.header() }); err == nil && !f.isOnlyDefinition(r, start) {
			f.headers = append(f.headers, entry{place: start, num: r.Num, gen: r.Gen})
		}
		if len(f.headers) > f.mostEntries() {
			f.keep(limit.Exceeded("limit.pdf-entries", int64(f.mostEntries())))
		}
	}
	return f.headers
}

func (f *File) isOnlyDefinition(r Ref, at int64) bool {
	e := f.Latest().entry(r.Num)
	return e.revision == 0 && e.place == at && e.gen == r.Gen
}
