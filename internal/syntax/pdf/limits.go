package pdf

import "github.com/longsig/longsig/internal/base/limit"

const (
	maxNesting     = 200
	maxObjectBytes = 32 << 20 // of one object, without its stream data
	maxObjectItems = 1 << 20
	maxEntries     = 1 << 22 // in all cross-reference sections together
	maxReferences  = 1 << 24 // in all objects together
	maxSections    = 10_000
	maxStreamBytes = 64 << 20 // of one stream that has to be decoded
	maxFilters     = 8
	maxTreeDepth   = 200      // of the page tree and of the field tree
	maxTreeNodes   = 500_000  // in either
	maxFormWeight  = 64 << 20 // of the fields' dictionaries, which are all held at once
	maxFieldName   = 4096
)

// mostEntries keeps a small file, whose cross-reference stream inflates a thousandfold, from filling memory.
func (f *File) mostEntries() int { return int(min(maxEntries, 1<<20+f.size/2)) }

// The budgets grow with the file's size, so that they stop only input that makes
// much work out of few bytes. Reading every object of a tightly packed file
// takes up to ten steps for each of its bytes.
func stepBudget(size int64) limit.Budget {
	return limit.Budget{What: "limit.pdf-steps", Max: 20_000_000 + 16*size}
}

func byteBudget(size int64) limit.Budget {
	return limit.Budget{What: "limit.pdf-bytes-read", Max: 192<<20 + 8*size}
}

func wasteBudget() limit.Budget {
	return limit.Budget{What: "limit.pdf-malformed-bytes", Max: 64 << 20}
}
