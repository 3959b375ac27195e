package changes

import (
	"errors"
	"maps"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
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
func (s *step) compareDanglers() {
	if s.old.danglers == nil {
		s.old.danglers = s.old.findDanglers()
	}
	s.new.danglers = s.new.findDanglers()
	if len(s.old.danglers)+len(s.new.danglers) == 0 {
		return
	}
	// Whether a viewer searches can also depend on the kind of the last section.
	switches := !maps.Equal(s.old.danglers, s.new.danglers) || !pdf.Equal(s.old.Trailer()["Type"], s.new.Trailer()["Type"])
	repacked := slices.ContainsFunc(s.written, func(num uint32) bool {
		before, after := s.old.SearchLoses(num), s.new.SearchLoses(num)
		// Some signers run the catalog into the %%EOF before it, and the next update mends that.
		used := s.unchanged[num] || s.old.nodes[num].roles&^asCatalog != 0
		return before != after && (after || used)
	})
	for _, l := range []*layout{s.old, s.new} {
		// A search that goes on as before finds the same for what it misses.
		missed := map[uint32]bool{}
		for d := range l.danglers {
			missed[d.ref.Num] = switches
		}
		if len(missed) > 0 && (repacked || switches && l.SearchLosesAny() || l.SearchFindsOthers(missed)) {
			s.reportUnclassified(message.Err("change.search-differs"))
			return
		}
	}
}

// findDanglers leaves out those in objects that the document does not use.
func (l *layout) findDanglers() map[dangler]bool {
	uses, found := l.File().Uses(), map[dangler]bool{}
	note := func(num uint32, leadsNowhere func(pdf.Ref) bool) {
		for use := range uses.Of(num) {
			if leadsNowhere(use.Ref) && l.Holds(use) {
				found[dangler{use.Holder, use.Key, use.Ref}] = true
			}
		}
	}
	for num := range l.File().Missing() {
		note(num, func(r pdf.Ref) bool { return !l.Has(r) })
	}
	for _, num := range uses.Damaged {
		note(num, func(r pdf.Ref) bool {
			_, err := l.Lookup(r)
			return err != nil && !errors.Is(err, pdf.ErrDisputed)
		})
	}
	var holders []uint32
	for d := range found {
		holders = append(holders, d.holder)
	}
	used := l.reachedFrom(func(num uint32) bool { return num == 0 || l.nodes[num].roles != 0 }, holders)
	maps.DeleteFunc(found, func(d dangler, _ bool) bool { return !used[d.holder] })
	return found
}

// checkDanglers refuses a reference that leads nowhere only since the update.
func (s *step) checkDanglers() error {
	before := map[pdf.Ref]bool{}
	for d := range s.old.danglers {
		before[d.ref] = true
	}
	var missing []uint32
	for d := range s.new.danglers {
		isPrivate := d.holder == 0 && !slices.Contains([]pdf.Name{"Root", "Info", "ID", "Encrypt"}, d.key)
		if !before[d.ref] && !isPrivate {
			missing = append(missing, d.ref.Num)
		}
	}
	if missing == nil {
		return nil
	}
	return message.Err("change.irregular-missing", slices.Min(missing))
}
