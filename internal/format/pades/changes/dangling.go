package changes

import (
	"errors"
	"maps"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// danglingRef is a reference that leads nowhere, and the entry that holds it.
type danglingRef struct {
	holder uint32
	key    pdf.Name
	ref    pdf.Ref
}

// compareDanglingRefs looks at the references that lead nowhere, even from places
// that are not drawn. One is enough to make some viewers drop the
// cross-reference data and search the file, and so to switch between two
// documents, if a search finds another.
func (s *step) compareDanglingRefs() {
	if s.old.dangling == nil {
		s.old.dangling = s.old.findDanglingRefs()
	}
	s.new.dangling = s.new.findDanglingRefs()
	if len(s.old.dangling)+len(s.new.dangling) == 0 {
		return
	}
	// Whether a viewer searches can also depend on the kind of the last section.
	switches := !maps.Equal(s.old.dangling, s.new.dangling) || !pdf.Equal(s.old.Trailer()["Type"], s.new.Trailer()["Type"])
	repacked := slices.ContainsFunc(s.written, func(num uint32) bool {
		before, after := s.old.SearchLoses(num), s.new.SearchLoses(num)
		// Some signers run the catalog into the %%EOF before it, and the next update mends that.
		used := s.unchanged[num] || s.old.nodes[num].roles&^asCatalog != 0
		return before != after && (after || used)
	})
	for _, l := range []*layout{s.old, s.new} {
		// A search that goes on as before finds the same for what it misses.
		missed := map[uint32]bool{}
		for d := range l.dangling {
			missed[d.ref.Num] = switches
		}
		if len(missed) > 0 && (repacked || switches && l.SearchLosesAny() || l.SearchFindsOthers(missed)) {
			s.reportUnclassified(message.Err("change.search-differs"))
			return
		}
	}
}

// findDanglingRefs leaves out those in objects that the document does not use.
func (l *layout) findDanglingRefs() map[danglingRef]bool {
	uses, found := l.File().Uses(), map[danglingRef]bool{}
	note := func(num uint32, leadsNowhere func(pdf.Ref) bool) {
		for use := range uses.Of(num) {
			if leadsNowhere(use.Ref) && l.Holds(use) {
				found[danglingRef{use.Holder, use.Key, use.Ref}] = true
			}
		}
	}
	for num := range uses.Missing {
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
	used := l.reachedFrom(l.isRoot, holders)
	maps.DeleteFunc(found, func(d danglingRef, _ bool) bool { return !used[d.holder] })
	return found
}

// checkDanglingRefs refuses a reference that leads nowhere only since the update.
func (s *step) checkDanglingRefs() error {
	before := map[pdf.Ref]bool{}
	for d := range s.old.dangling {
		before[d.ref] = true
	}
	var missing []uint32
	for d := range s.new.dangling {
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

// checkGuessedRefs refuses an object to which, for some viewers, a malformed part of the document leads.
func (s *step) checkGuessedRefs() error {
	for _, num := range s.written {
		holders := s.file.Uses().Guessed[num]
		if holders == nil || s.isNode(pdf.Ref{Num: num}) {
			continue
		}
		used := s.old.reachedFrom(s.old.isRoot, holders)
		i := slices.IndexFunc(holders, func(holder uint32) bool { return used[holder] && s.old.Defines(holder) })
		if i >= 0 {
			return message.Err("change.irregular-guessed", num, holders[i])
		}
	}
	return nil
}

// isRoot reports whether the object is in use whatever refers to it. Zero stands for the trailer.
func (l *layout) isRoot(num uint32) bool { return num == 0 || l.nodes[num].roles != 0 }
