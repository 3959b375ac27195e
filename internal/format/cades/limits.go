package cades

import (
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/cms"
)

const (
	// MaxSignatures bounds the signatures and counter-signatures of a file.
	MaxSignatures = 1000
	// MaxCounterDepth bounds counter-signatures on counter-signatures.
	MaxCounterDepth = 16
	// MaxTimestamps bounds the time-stamps of a file.
	MaxTimestamps = 4000
	// MaxCovered bounds the objects under each time-stamp, summed over the file.
	MaxCovered = 4_000_000
	// MaxWastedHashing bounds the bytes, content aside, that are hashed for
	// readings of a file's time-stamps that turn out not to match.
	MaxWastedHashing = 1 << 30
	// MaxHashing and hashingPerByte bound the same for all readings, which
	// otherwise grow with the number of time-stamps times the size of the file.
	MaxHashing     = 2 << 30
	hashingPerByte = 128
	// maxReencoded bounds the bytes that are put in DER for such readings.
	// What comes after that is taken only as written.
	maxReencoded = 8 << 20
)

// budgets hold a file to those bounds.
type budgets struct {
	// held counts attributes and what is read from them, in tokens and counter-signatures too.
	held, tokens, covered, wasted, hashed limit.Budget
	// inDER counts the bytes that were encoded afresh.
	inDER int
}

func newBudgets() budgets {
	return budgets{
		held:    limit.Budget{What: "limit.cms-file-attributes", Max: cms.MaxAttributes},
		tokens:  limit.Budget{What: "limit.cms-timestamps", Max: MaxTimestamps},
		covered: limit.Budget{What: "limit.cms-covered", Max: MaxCovered},
		wasted:  limit.Budget{What: "limit.cms-wasted", Max: MaxWastedHashing},
		hashed:  limit.Budget{What: "limit.cms-hashed"},
	}
}

func (b *budgets) hold(n int) error { return b.held.Charge(int64(n)) }

func (b *budgets) countCovered(c model.Coverage) error {
	return b.covered.Charge(int64(len(c.Signatures) + len(c.Timestamps) + c.Data.Len()))
}

// hash counts the input of a reading before it is tried, with any content that must be read again for it.
func (f *file) hash(input [][]byte, content int64) error {
	size := int64(len(f.sd.Tail))
	if f.payload.content != nil && content > 0 {
		size += f.payload.content.Size()
	}
	f.hashed.Max = max(f.hashed.Max, MaxHashing+hashingPerByte*size)
	return f.hashed.Charge(content + totalSize(input))
}

// waste counts the work of a reading that did not match. Gathering even an empty part costs something.
func (b *budgets) waste(input [][]byte) error {
	return b.wasted.Charge(totalSize(input) + 256*int64(len(input)))
}

func totalSize(parts [][]byte) (size int64) {
	for _, p := range parts {
		size += int64(len(p))
	}
	return size
}
