// Package changes says what incremental updates did to a PDF. Whether that is
// allowed is for the engine.
//
// Two revisions are compared twice, each time only through the objects that the
// update wrote and those that lead to them (affected.go).
//
// The first comparison is by meaning, and names the changes. Rules cover the few
// places that signing, form filling and commenting touch. Everything else that
// the document can reach must read the same in both, whichever objects hold it.
// So an object that is shared, renumbered or defined late is judged once for
// each use, and by what that use shows.
//
// Our reading is not every viewer's, so the second decides whether the update
// has earned silence about all else (strict.go). It must be in strict syntax, and
// keep every token but for a short list of shapes. If not, it is Irregular.
package changes

import (
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// Change is one thing that an update did.
type Change struct {
	model.Change
	// unforeseen is the change as it is to the checkpoints before the one at fieldSince.
	unforeseen *model.Change
	fieldSince int
}

// SeenFrom returns the change as it is to whoever signed that checkpoint. A
// signer has agreed only to the signature fields that were there at the time.
func (c Change) SeenFrom(checkpoint int) model.Change {
	if checkpoint < c.fieldSince {
		return *c.unforeseen
	}
	return c.Change
}

// Unclassified is a change that cannot be examined, for the reason given.
func Unclassified(reason error) model.Change {
	return model.Change{Kind: model.Altering, What: message.New("change.unclassified", reason)}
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
func Trace(points []Checkpoint) ([][]Change, error) { return trace(points, false) }

// trace compares every object if exhaustive is set. That must find the same.
func trace(points []Checkpoint, exhaustive bool) ([][]Change, error) {
	if len(points) < 2 {
		return nil, nil
	}
	file := points[0].View.File()
	h := &history{catalogs: map[uint32]bool{}, added: map[uint32]int{}}
	file.Uses() // first, as it brings the pages into memory
	before := survey(points[0].View, nil, nil)
	var steps [][]Change
	for i, p := range points[1:] {
		s := &step{history: h, file: file, checkpoint: i + 1, signature: p.Signature, old: before, written: p.View.Since(before.View)}
		if exhaustive {
			s.new = survey(p.View, nil, nil)
		} else {
			s.new = survey(p.View, before, s.written)
			s.affected = s.findAffected()
		}
		s.compare()
		if err := file.Err(); err != nil {
			return nil, err
		}
		steps, before = append(steps, s.changes), s.new
	}
	return steps, nil
}

// history is what a step needs to know of the earlier ones.
type history struct {
	// catalogs has every object that was the catalog before this step. Signatures point to them.
	catalogs map[uint32]bool
	// added gives, for each field that a step added, the checkpoint that first has it.
	added map[uint32]int
	// damaged is a damaged object that the document uses, or zero.
	damaged uint32
}

// step is the comparison of two revisions.
type step struct {
	*history
	file     *pdf.File
	old, new *layout
	// checkpoint is the index of the new one.
	checkpoint int
	signature  pdf.Span
	// written are the objects that may read differently, in order.
	written []uint32
	// affected adds those that lead to them. Nil stands for all.
	affected map[uint32]bool
	// strict says that the second comparison is under way.
	strict bool
	// inDefaults says that the form's defaults are being compared, whose fonts have rules of their own.
	inDefaults bool
	// unchanged are the affected objects that this comparison found to be the same, with all under them.
	unchanged map[uint32]bool

	changes []Change
	// reported are the fields and annotations whose change gives a finding in any case.
	reported map[uint32]bool
	// addsWidget and fills say that the update had cause to touch the form's
	// defaults and the structure tree.
	addsWidget, fills bool
	// sealed is the area that new signature appearances take, by page.
	sealed map[int]float64
	paints map[paintKey]paint
	fonts  map[fontScope]map[pdf.Name]bool
}

// report notes a change. what is the key of its description.
func (s *step) report(kind model.ChangeKind, page int, what string, args ...any) {
	s.reportField(kind, page, "", what, args...)
}

func (s *step) reportField(kind model.ChangeKind, page int, field, what string, args ...any) {
	if s.file.Spend(20) {
		s.changes = append(s.changes, Change{Change: model.Change{Kind: kind, Page: page, Field: field, What: message.New(what, args...)}})
	}
}

func (s *step) reportUnclassified(reason error) {
	s.changes = append(s.changes, Change{Change: Unclassified(reason)})
}

func (s *step) found(kind model.ChangeKind) bool {
	return slices.ContainsFunc(s.changes, func(c Change) bool { return c.Kind == kind })
}

func (s *step) compare() {
	if r, ok := s.old.Trailer()["Root"].(pdf.Ref); ok {
		s.catalogs[r.Num] = true
	}
	s.unchanged, s.reported = map[uint32]bool{}, map[uint32]bool{}
	s.comparePages()
	s.compareFields()
	s.compareAnnotations()
	s.compareForm()
	s.compareCatalog()
	s.compareTrailer()
	if s.damaged != 0 {
		s.checkRewritesUnderDamage()
	}
	if err := s.new.Audit(s.old.View); err != nil {
		s.reportUnclassified(err)
	}
	if !s.found(model.Altering) {
		s.compareDanglingRefs()
	}
	if s.found(model.Altering) {
		return
	}
	s.strict, s.unchanged = true, map[uint32]bool{}
	if err := s.checkStrictly(); err != nil {
		s.changes = append(s.changes, Change{Change: model.Change{Kind: model.Irregular, What: message.Of(err)}})
	}
}
