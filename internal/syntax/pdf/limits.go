package pdf

import "github.com/longsig/longsig/internal/base/limit"

const (
	maxNesting     = 200
	maxObjectBytes = 32 << 20 // of one object, without its stream data
	maxObjectItems = 1 << 20
	maxEntries     = 1 << 22 // in all cross-reference sections together
	maxSections    = 10_000
	maxStreamBytes = 64 << 20 // of one stream that has to be decoded
	maxFilters     = 8
	maxTreeDepth   = 200      // of the page tree and of the field tree
	maxTreeNodes   = 500_000  // in either
	maxFormWeight  = 64 << 20 // of the fields' dictionaries, which are all held at once
	maxFieldName   = 4096
)

// budget bounds one kind of work on a file. It grows with the file's size, so
// that it stops only input that makes much work out of few bytes.
type budget struct {
	what       string
	used, most int64
}

func (b *budget) spend(n int64) error {
	if b.used += n; b.used > b.most {
		return limit.Exceeded(b.what, b.most)
	}
	return nil
}

// mostEntries keeps a small file, whose cross-reference stream inflates a thousandfold, from filling memory.
func (f *File) mostEntries() int { return int(min(maxEntries, 1<<20+f.size/2)) }

func stepBudget(size int64) budget {
	return budget{what: "steps in reading PDF objects", most: 10_000_000 + 8*size}
}

func byteBudget(size int64) budget {
	return budget{what: "bytes read from PDF objects and streams", most: 192<<20 + 8*size}
}

func wasteBudget() budget { return budget{what: "bytes of malformed PDF objects", most: 64 << 20} }
