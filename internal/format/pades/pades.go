// Package pades reads the signatures of a PDF into the shared model, and makes
// and extends them, always by incremental update: ISO 32000-2 clause 12.8,
// ETSI EN 319 142 and JAHIS 6.5.
package pades

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/format/pades/changes"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// file is one PDF as read. It is its document's Editor.
type file struct {
	in  model.Input
	pdf *pdf.File
	doc *model.Document
	// slots are in the order in which they lie in the file.
	slots    []*slot
	store    store
	hasher   *hasher
	coverage func() *coverage
	history  func() (*history, error)
	// fresh is the signature that Finish has just made. No one else has seen its
	// Contents yet, so they may still be replaced.
	fresh *slot
}

// slot is one signature dictionary: a signature or a document time-stamp.
type slot struct {
	f     *file
	name  string
	field pdf.Dict
	value pdf.Object // the field's V
	dict  pdf.Dict
	// view is the signed revision if there is one, or else the first that has the slot.
	view     pdf.View
	contents pdf.String
	byteRange
	// One of these two is set.
	signature *model.Signature
	timestamp *model.Timestamp
	// held is what lies inside Contents.
	held model.Coverage
	// cms is the document of the signature's Contents, if they are CMS.
	cms *model.Document
	// vri is set by vriKey.
	vri pdf.Name
}

func read(in model.Input) (*model.Document, error) {
	f, err := open(in, known{})
	if err != nil {
		return nil, err
	}
	return f.doc, nil
}

// known is what need not be worked out again for a file that we have just appended to.
type known struct {
	// digests must hold for the bytes of the new file.
	digests checkpoints
	base    *pdf.File
}

func open(in model.Input, earlier known) (*file, error) {
	if !in.File.Readable() {
		return nil, message.Err("pades.needs-document")
	}
	p, err := pdf.Open(in.File, in.File.Size(), in.Password)
	if err != nil {
		return nil, err
	}
	if earlier.base != nil {
		p.Continue(earlier.base)
	}
	f := &file{in: in, pdf: p, hasher: newHasher(in.File, earlier.digests)}
	f.doc = &model.Document{Format: "pades", File: in.File, Editor: f, Fields: f.signatureFields}
	f.coverage, f.history = sync.OnceValue(f.layOut), sync.OnceValues(f.trace)
	if err := f.findSlots(); err != nil {
		return nil, err
	}
	if err := f.readStore(); err != nil {
		return nil, err
	}
	if err := f.readSlots(); err != nil {
		return nil, err
	}
	if p.Damage != nil {
		f.doc.Findings.Add(damaged, p.Damage)
	}
	return f, p.Err()
}

func (f *file) readSlots() error {
	taken := map[string]bool{}
	for _, s := range f.slots {
		f.hasher.expect(s.gap().Start)
		if changes.IsTimestamp(s.view, s.dict) {
			if err := s.readTimestamp(); err != nil {
				return err
			}
			s.held.Timestamps = []*model.Timestamp{s.timestamp}
			f.doc.Timestamps = append(f.doc.Timestamps, s.timestamp)
			continue
		}
		if err := s.readSignature(); err != nil {
			return err
		}
		s.listHeld()
		if err := s.adoptTokens(); err != nil {
			return err
		}
		assignIDs(s.signature, cmp.Or(s.name, "unnamed"), taken)
		f.doc.Signatures = append(f.doc.Signatures, s.signature)
	}
	f.assignLevels()
	return nil
}

// assignIDs names a signature after its field, and its counter-signatures after it.
func assignIDs(s *model.Signature, name string, taken map[string]bool) {
	s.ID = name
	for n := 2; taken[s.ID]; n++ {
		s.ID = fmt.Sprintf("%s#%d", name, n)
	}
	taken[s.ID] = true
	for i, counter := range s.CounterSignatures {
		assignIDs(counter, fmt.Sprintf("%s.%d", s.ID, i+1), taken)
	}
}

// assignLevels goes by the order of things: a time-stamp, validation data, and
// a document time-stamp over both.
func (f *file) assignLevels() {
	var nextStamp, lastStamp *slot
	for _, s := range slices.Backward(f.slots) {
		if s.timestamp != nil && s.timestamp.Token != nil && s.fault == nil {
			nextStamp, lastStamp = s, cmp.Or(lastStamp, s)
		}
		if s.signature == nil {
			continue
		}
		own := slices.ContainsFunc(s.held.Timestamps, func(t *model.Timestamp) bool {
			return t.Kind == model.SignatureStamp && slices.Contains(s.signature.Timestamps, t)
		})
		stored, ok := f.store.firstAfter(s.view.Revision())
		switch {
		case !own && nextStamp == nil:
			s.signature.Level = model.B
		case !ok:
			s.signature.Level = model.T
		case lastStamp == nil || lastStamp.view.Revision() < stored || !own && lastStamp == nextStamp:
			s.signature.Level = model.LT
		default:
			s.signature.Level = model.LTA
		}
		s.signature.Form = s.form()
	}
}

func (s *slot) subFilter() pdf.Name { return s.view.Name(s.dict["SubFilter"]) }

func (s *slot) form() string {
	if s.subFilter() == subFilterCAdES {
		return "PAdES-" + s.signature.Level.String()
	}
	return fmt.Sprintf("PDF signature (%s)", cmp.Or(s.subFilter(), "no SubFilter"))
}

// slotOf returns the slot of a signature or document time-stamp of this file, or nil.
func (f *file) slotOf(signature *model.Signature, timestamp *model.Timestamp) *slot {
	for _, s := range f.slots {
		if signature != nil && s.signature == signature || timestamp != nil && s.timestamp == timestamp {
			return s
		}
	}
	return nil
}
