package pades

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/format/pades/changes"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

const (
	// maxSignatures bounds the signatures and document time-stamps of a file.
	maxSignatures = 2000
	// slotAllowance bounds their dictionaries beyond what the file's size explains.
	slotAllowance = 16 << 20
)

// findSlots looks through the form of every revision, so that a signature
// cannot be hidden by removing its field.
func (f *file) findSlots() error {
	search := finder{f: f, seen: map[identity]*slot{}, placed: map[pdf.Span]*slot{}}
	current := map[*slot]bool{}
	for n := range f.pdf.Revisions() {
		v := f.pdf.Revision(n)
		clear(current)
		fields := v.Fields()
		if n == f.pdf.Revisions()-1 {
			f.warnOfNamesakes(v, fields)
		}
		for _, field := range fields {
			if field.Type != "Sig" {
				continue
			}
			current[search.slotIn(v, field)] = true
			if err := search.checkLimits(); err != nil {
				return err
			}
		}
	}
	// What was never a signature, such as a placeholder, is not missed when it goes.
	f.slots = slices.DeleteFunc(f.slots, func(s *slot) bool {
		return !current[s] && (s.fault != nil || strings.Trim(s.contents.Value, "\x00") == "")
	})
	slices.SortStableFunc(f.slots, func(a, b *slot) int {
		return cmp.Or(a.view.Revision()-b.view.Revision(), cmp.Compare(a.contents.Hex.Start, b.contents.Hex.Start))
	})
	return f.pdf.Err()
}

// finder takes a signature that several fields or revisions have where it first appears.
type finder struct {
	f    *file
	seen map[identity]*slot
	// placed saves looking at long Contents again in each revision.
	placed map[pdf.Span]*slot
	held   int64
}

type identity struct{ contents, byteRange string }

// slotIn returns nil for a field that is not signed.
func (r *finder) slotIn(v pdf.View, field *pdf.Field) *slot {
	before := v.File().Parsed()
	dict := v.Dict(field.Value)
	if !changes.IsSignature(dict) {
		return nil
	}
	contents, _ := v.Resolve(dict["Contents"]).(pdf.String)
	v.File().Spend(len(v.Array(dict["ByteRange"])))
	s := r.placed[contents.Hex]
	if s != nil && pdf.Equal(dict["ByteRange"], s.dict["ByteRange"]) {
		return s
	}
	v.File().Spend(len(contents.Value) / 16)
	id := identity{contents.Value, fmt.Sprint(parseSpans(v, dict["ByteRange"]))}
	s = r.seen[id]
	if s == nil {
		s = &slot{f: r.f, name: field.Name, field: field.Owner().Dict, value: field.Value, dict: dict, view: v, contents: contents}
		s.readByteRange()
		r.seen[id], r.f.slots = s, append(r.f.slots, s)
		r.held += max(v.File().Parsed()-before, int64(len(contents.Value)))
	}
	if contents.Hex != (pdf.Span{}) {
		r.placed[contents.Hex] = s
	}
	return s
}

func (r *finder) checkLimits() error {
	if len(r.f.slots) > maxSignatures {
		return limit.Exceeded("limit.pdf-signatures", maxSignatures)
	}
	most := slotAllowance + 2*r.f.pdf.Size()
	if r.held > most {
		return limit.Exceeded("limit.pdf-signature-memory", most)
	}
	return nil
}
