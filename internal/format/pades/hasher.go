package pades

import (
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
	file   *model.Content
	stops  []int64 // in order
	saved  checkpoints
	budget limit.Budget
}

// checkpoints are saved states of digests of the file's first bytes.
type checkpoints map[prefix]*algo.Checkpoint

type prefix struct {
	hash   algo.Hash
	length int64
}

func newHasher(file *model.Content, known checkpoints) *hasher {
	h := &hasher{file: file, saved: checkpoints{}, budget: limit.Budget{What: "limit.pdf-hashed-bytes", Max: hashingAllowance + hashingPasses*file.Size()}}
	for p, state := range known {
		h.saved[p] = state
		h.expect(p.length)
	}
	return h
}

// upTo returns the checkpoints that hold for any file with the same first bytes.
func (h *hasher) upTo(offset int64) checkpoints {
	kept := maps.Clone(h.saved)
	maps.DeleteFunc(kept, func(p prefix, _ *algo.Checkpoint) bool { return p.length > offset })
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
	for i, s := range spans {
		if i == 0 && s.Start == 0 && s.End > 0 {
			d, err = h.hashPrefix(a, s.End)
		} else {
			err = h.feed(d, s.Start, s.End)
		}
		if err != nil {
			return nil, err
		}
	}
	return d.Sum(nil), nil
}

// hashPrefix goes on from the last checkpoint before end, and saves those that it passes.
func (h *hasher) hashPrefix(a algo.Hash, end int64) (hash.Hash, error) {
	h.expect(end)
	last, _ := slices.BinarySearch(h.stops, end)
	d, from, next := a.New(), int64(0), 0
	for i := last; i >= 0; i-- {
		resumed := h.saved[prefix{a, h.stops[i]}].Resume()
		if resumed != nil {
			d, from, next = resumed, h.stops[i], i+1
			break
		}
	}
	for _, stop := range h.stops[next : last+1] {
		if err := h.feed(d, from, stop); err != nil {
			return nil, err
		}
		h.saved[prefix{a, stop}], from = a.Checkpoint(d), stop
	}
	return d, nil
}

// An honest file is hashed at most twice for each algorithm that it uses.
const (
	hashingAllowance = 256 << 20
	hashingPasses    = 16
)

func (h *hasher) feed(d hash.Hash, start, end int64) error {
	if err := h.budget.Charge(end - start); err != nil {
		return err
	}
	return h.file.Slice(start, end).Stream(d)
}
