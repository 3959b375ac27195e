package changes

import (
	"errors"
	"maps"
	"slices"

	"github.com/longsig/longsig/internal/syntax/pdf"
)

// dangler is a reference that leads nowhere, and the entry that holds it.
type dangler struct {
	holder uint32
	key    pdf.Name
	ref    pdf.Ref
}

// compareDanglers looks at the references that lead nowhere, even from places
// that are not drawn. One is enough to make some viewers drop the
// cross-reference data and search the file, and so to switch between two
// documents, if a search finds another.
func (s *step) compareDanglers(touched []uint32) {
	if s.old.danglers == nil {
		s.old.danglers = s.findDanglers(s.old)
	}
	s.new.danglers = s.findDanglers(s.new)
	if len(s.old.danglers)+len(s.new.danglers) == 0 {
		return
	}
	// Whether a viewer searches can also depend on the kind of the last section.
	switches := !maps.Equal(s.old.danglers, s.new.danglers) || !pdf.Equal(s.old.Trailer()["Type"], s.new.Trailer()["Type"])
	repacked := slices.ContainsFunc(touched, func(num uint32) bool {
		before, after := s.old.SearchLoses(num), s.new.SearchLoses(num)
		// Some signers run the catalog into the %%EOF before it, and the next update mends that.
		used := s.settled[num] != 0 || s.old.nodes[num].roles&^asCatalog != 0
		return before != after && (after || used)
	})
	for _, l := range []*layout{s.old, s.new} {
		// A search that goes on as before finds the same for what it misses.
		missed := map[uint32]bool{}
		for d := range l.danglers {
			missed[d.ref.Num] = switches
		}
		if len(missed) > 0 && (repacked || switches && l.SearchLosesAny() || l.SearchFindsOthers(missed)) {
			s.changes = append(s.changes, Unclassified(errors.New("an object is missing, and viewers that search the file for it find another document")))
			return
		}
	}
}

func (s *step) findDanglers(l *layout) map[dangler]bool {
	found, seen := map[dangler]bool{}, make(map[uint32]bool, len(l.nodes))
	var pending []pdf.Ref
	var walk func(o pdf.Object, at dangler)
	walk = func(o pdf.Object, at dangler) {
		switch o := o.(type) {
		case pdf.Ref:
			// What the comparison has been through, without missing anything, is not read again.
			if !s.file.Spend(1) || !l.Has(o) {
				at.ref = o
				found[at] = true
			} else if !seen[o.Num] && (s.dangles || s.settled[o.Num]&asValue == 0) {
				seen[o.Num], pending = true, append(pending, o)
			}
		case pdf.Array:
			for _, item := range o {
				walk(item, at)
			}
		case *pdf.Stream:
			walk(o.Dict, at)
		case pdf.Dict:
			for key, value := range o {
				walk(value, dangler{holder: at.holder, key: key})
			}
		}
	}
	for num := range l.nodes {
		seen[num], pending = true, append(pending, pdf.Ref{Num: num})
	}
	walk(l.Trailer(), dangler{})
	for len(pending) > 0 && s.file.Spend(1) {
		r := pending[len(pending)-1]
		pending = pending[:len(pending)-1]
		o, err := l.Lookup(r)
		if err != nil && !errors.Is(err, pdf.ErrDisputed) {
			found[dangler{ref: r}] = true
		}
		walk(o, dangler{holder: r.Num})
	}
	return found
}
