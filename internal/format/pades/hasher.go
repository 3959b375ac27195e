package pades

import (
	"encoding"
	"hash"
	"maps"
	"slices"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pdf"
)

// hasher digests byte ranges of a file. Each signature covers all before it, so
// the hasher saves a digest's state wherever one will part from the file, and
// reads the shared bytes once whatever the order of asking.
type hasher struct {
	file  *model.Content
	stops []int64 // in order
	marks marks
	spent int64
}

// marks are saved states of digests of the file's first bytes.
type marks map[mark][]byte

type mark struct {
	hash   algo.Hash
	offset int64
}

func newHasher(file *model.Content, known marks) *hasher {
	h := &hasher{file: file, marks: marks{}}
	for m, state := range known {
		h.marks[m] = state
		h.expect(m.offset)
	}
	return h
}

// upTo returns the marks that hold for any file with the same first bytes.
func (h *hasher) upTo(offset int64) marks {
	kept := maps.Clone(h.marks)
	maps.DeleteFunc(kept, func(m mark, _ []byte) bool { return m.offset > offset })
	return kept
}

// expect announces a range from the start of the file to offset.
func (h *hasher) expect(offset int64) {
	if i, found := slices.BinarySearch(h.stops, offset); !found && offset > 0 {
		h.stops = slices.Insert(h.stops, i, offset)
	}
}

func (h *hasher) digest(a algo.Hash, spans []pdf.Span) (_ []byte, err error) {
	d := a.New()
	for _, s := range spans {
		if s.Start == 0 {
			err = h.feedPrefix(d, a, s.End)
		} else {
			err = h.feed(d, s.Start, s.End)
		}
		if err != nil {
			return nil, err
		}
	}
	return d.Sum(nil), nil
}

func (h *hasher) feedPrefix(d hash.Hash, a algo.Hash, end int64) error {
	state, ok := d.(interface {
		encoding.BinaryMarshaler
		encoding.BinaryUnmarshaler
	})
	if !ok || end == 0 {
		return h.feed(d, 0, end)
	}
	h.expect(end)
	last, _ := slices.BinarySearch(h.stops, end)
	from, next := int64(0), 0
	for i := last; i >= 0; i-- {
		if saved := h.marks[mark{a, h.stops[i]}]; saved != nil && state.UnmarshalBinary(saved) == nil {
			from, next = h.stops[i], i+1
			break
		}
	}
	for _, stop := range h.stops[next : last+1] {
		if err := h.feed(d, from, stop); err != nil {
			return err
		}
		h.marks[mark{a, stop}], _ = state.MarshalBinary() // without a state there is only no saving
		from = stop
	}
	return nil
}

// An honest file is hashed at most twice for each algorithm that it uses.
const (
	hashingAllowance = 256 << 20
	hashingPasses    = 16
)

func (h *hasher) feed(d hash.Hash, start, end int64) error {
	most := hashingAllowance + hashingPasses*h.file.Size()
	if h.spent += end - start; h.spent > most {
		return limit.Exceeded("limit.pdf-hashed-bytes", most)
	}
	return h.file.Slice(start, end).Stream(d)
}
