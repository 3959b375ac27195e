// Package changes says what incremental updates did to a PDF, and whether a
// signature's permissions allow it.
//
// Two revisions are compared by walking both from the trailer, side by side.
// Rules cover the few places that signing, form filling and commenting touch.
// Everything else that the document can reach must read the same in both,
// whichever objects hold it. So an object that is shared, renumbered or defined
// late is judged once for each use, and by what that use shows.
package changes

import (
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// Class is what a change needs in order to be allowed. Adding validation data
// or an invisible document time-stamp is always allowed, and is no Change.
type Class int

const (
	// Signing signs a field that was there, or adds one that shows nothing.
	Signing Class = iota
	// Sealing signs a new field that shows something.
	Sealing
	// Filling gives a value to a field that had none.
	Filling
	// Refilling replaces a value.
	Refilling
	// Commenting adds, changes or removes a comment that leaves the page legible.
	Commenting
	// Altering is everything else.
	Altering
)

// Change is one thing that an update did.
type Change struct {
	Class Class
	// Page counts from one. It is zero for a change that is on no one page.
	Page int
	// Field names the field that was changed, if it was there before.
	Field string
	what  *message.Text
	args  []any
	// unforeseen is the change as it is to the checkpoints before the one at fieldSince.
	unforeseen *Change
	fieldSince int
}

// SeenFrom returns the change as it is to whoever signed that checkpoint. A
// signer has agreed only to the signature fields that were there at the time.
func (c Change) SeenFrom(checkpoint int) Change {
	if checkpoint < c.fieldSince {
		return *c.unforeseen
	}
	return c
}

// Describe says what was changed and where.
func (c Change) Describe() message.Text {
	what := message.Pair(c.what.Args[0].(string), c.what.Args[1].(string), c.args...)
	if c.Page == 0 {
		return what
	}
	return message.Pair("on page %v, %v", "%vページで、%v", c.Page, what)
}

// Unclassified is a change that cannot be examined, for the reason given.
func Unclassified(reason error) Change {
	return Change{Class: Altering, what: &unclassified, args: []any{reason}}
}

// Checkpoint is a revision that is signed, or the last one.
type Checkpoint struct {
	View pdf.View
	// Signature is where the Contents lie of the signature that closes the
	// revision. It is zero if there is none, or only a document time-stamp.
	Signature pdf.Span
}

// Trace returns the changes from each checkpoint to the next. They are of one
// file, and in order.
func Trace(points []Checkpoint) ([][]Change, error) { return trace(points, true) }

func trace(points []Checkpoint, remember bool) ([][]Change, error) {
	if len(points) < 2 {
		return nil, nil
	}
	file := points[0].View.File()
	m := &memory{catalogs: map[uint32]bool{}, added: map[uint32]int{}}
	before := survey(points[0].View)
	var steps [][]Change
	for i, p := range points[1:] {
		s := &step{checkpoint: i + 1, old: before, new: survey(p.View), signature: p.Signature, memory: m, file: file}
		touched, all := p.View.Since(before.View)
		m.advance(s.old, s.new, touched, all || !remember)
		s.compare(touched)
		if err := file.Err(); err != nil {
			return nil, err
		}
		steps, before = append(steps, s.changes), s.new
	}
	return steps, nil
}

// step is the comparison of two revisions.
type step struct {
	*memory
	file     *pdf.File
	old, new *layout
	// checkpoint is the index of the new one.
	checkpoint int
	signature  pdf.Span
	changes    []Change
	// addsWidget and fills say that the update had cause to touch the form's
	// defaults and the structure tree.
	addsWidget, fills bool
	// sealed is the area that new signature appearances take, by page.
	sealed map[int]float64
	inks   map[inkKey]ink
}

func (s *step) report(class Class, page int, what *message.Text, args ...any) {
	s.reportField(class, page, "", what, args...)
}

func (s *step) reportField(class Class, page int, field string, what *message.Text, args ...any) {
	if s.file.Spend(20) {
		s.changes = append(s.changes, Change{Class: class, Page: page, Field: field, what: what, args: args})
	}
}

func (s *step) compare(touched []uint32) {
	s.comparePages()
	s.compareFields()
	s.compareAnnotations()
	s.compareForm()
	s.compareCatalog()
	s.compareTrailer()
	if s.blind != 0 {
		s.suspectRewrites(touched)
	}
	if err := s.new.Audit(s.old.View); err != nil {
		s.changes = append(s.changes, Unclassified(err))
	}
	if !slices.ContainsFunc(s.changes, func(c Change) bool { return c.Class == Altering }) {
		s.compareDanglers(touched)
	}
}
