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

// spent is how much of each bound a file has used.
type spent struct {
	stamps, held, covered, inDER int
	wasted, hashed, allowed      int64
}

// hold counts attributes and what is read from them, in tokens and counter-signatures too.
func (s *spent) hold(n int) error {
	if s.held += n; s.held > cms.MaxAttributes {
		return limit.Exceeded("attributes and values in one CMS file", cms.MaxAttributes)
	}
	return nil
}

func (s *spent) countCovered(c model.Coverage) error {
	if s.covered += len(c.Signatures) + len(c.Timestamps) + c.Data.Len(); s.covered > MaxCovered {
		return limit.Exceeded("objects under the time-stamps of one CMS file", MaxCovered)
	}
	return nil
}

// hash counts the input of a reading before it is tried, with any content that must be read again for it.
func (f *file) hash(input [][]byte, content int64) error {
	f.hashed += content
	for _, b := range input {
		f.hashed += int64(len(b))
	}
	size := int64(len(f.sd.Tail))
	if c := f.payload.content; c != nil && content > 0 {
		size += c.Size()
	}
	if f.allowed = max(f.allowed, MaxHashing+hashingPerByte*size); f.hashed > f.allowed {
		return limit.Exceeded("bytes hashed for the time-stamps of this CMS file", f.allowed)
	}
	return nil
}

// waste counts the work of a reading that did not match.
func (s *spent) waste(input [][]byte) error {
	for _, b := range input {
		s.wasted += int64(len(b)) + 256 // gathering even an empty part costs something
	}
	if s.wasted > MaxWastedHashing {
		return limit.Exceeded("bytes hashed for time-stamps that do not match", MaxWastedHashing)
	}
	return nil
}
