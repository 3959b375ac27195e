package store

import (
	"bufio"
	"encoding/json"
	"io"
	"slices"
	"sort"
)

// A later version of a signed file is mostly the one before, with a few bytes
// changed or added. It is stored as its new bytes, followed by a table of the
// extents that make up the whole. Extents lead straight to bytes, never to
// another table, so the thirtieth version is read as quickly as the second.

const (
	// minDeltaBase is the size from which a version is worth storing by its differences.
	minDeltaBase = 32 << 10
	// window is how many bytes are hashed to find a match, and minMatch how many must then agree.
	window   = 64
	minMatch = 256
	// maxAnchors bounds the places in the earlier version at which a match can be found.
	maxAnchors = 1 << 16
	// multiplier is odd, so that the rolling hash loses no byte.
	multiplier uint64 = 0x100000001b3
)

// Extent is a run of bytes in a pack.
type Extent struct {
	Pack   string `json:"pack"`
	Offset int64  `json:"offset"`
	Size   int64  `json:"size"`
}

// Extent returns the bytes that r itself takes up.
func (r Ref) Extent() Extent {
	if r.Table > 0 {
		return Extent{r.Pack, r.Offset, r.New + r.Table}
	}
	return Extent{r.Pack, r.Offset, r.Size}
}

// extents returns the runs that make up the bytes at ref.
func (s *Session) extents(ref Ref) ([]Extent, error) {
	if ref.Table == 0 {
		return []Extent{ref.Extent()}, nil
	}
	raw, err := io.ReadAll(io.NewSectionReader(packReader{s, ref.Pack}, ref.Offset+ref.New, ref.Table))
	if err != nil {
		return nil, err
	}
	table, ok := decodeTable(raw, ref.Size)
	if !ok {
		s.Faults++
		return nil, bytesChanged(ref.Pack, ref.Offset+ref.New, ref.Table)
	}
	return table, nil
}

func decodeTable(raw []byte, size int64) (table []Extent, ok bool) {
	if json.Unmarshal(raw, &table) != nil {
		return nil, false
	}
	for _, e := range table {
		if !isPackID(e.Pack) || e.Offset < 0 || e.Offset > maxPackSize || e.Size <= 0 || e.Size > size {
			return nil, false
		}
		size -= e.Size
	}
	return table, size == 0
}

// deltaReader reads a version through its table, which it loads on first use.
type deltaReader struct {
	session *Session
	ref     Ref
	table   []Extent
	ends    []int64 // of each extent, within the version
}

func (r *deltaReader) ReadAt(p []byte, off int64) (n int, err error) {
	if r.table == nil {
		r.table, err = r.session.extents(r.ref)
		if err != nil {
			return 0, err
		}
		end := int64(0)
		for _, e := range r.table {
			end += e.Size
			r.ends = append(r.ends, end)
		}
	}
	for i := sort.Search(len(r.ends), func(i int) bool { return r.ends[i] > off }); n < len(p); i++ {
		if i == len(r.table) {
			return n, io.EOF
		}
		e, left := r.table[i], r.ends[i]-off
		part := p[n : int64(n)+min(left, int64(len(p)-n))]
		if _, err := (packReader{r.session, e.Pack}).ReadAt(part, e.Offset+e.Size-left); err != nil {
			return n, err
		}
		n, off = n+len(part), off+int64(len(part))
	}
	return n, nil
}

// AppendVersion is Append for a later version of base. It keeps only the bytes that base lacks.
func (s *Session) AppendVersion(base Ref, write func(io.Writer) error) (Ref, error) {
	whole, err := s.Append(write)
	if err != nil || base.Size < minDeltaBase {
		return whole, err
	}
	ref, err := s.reduce(whole, base)
	if err == nil {
		err = s.Copy(io.Discard, ref)
	}
	if err != nil {
		s.Rewind(whole.Offset)
		return Ref{}, err
	}
	return ref, nil
}

// reduce replaces whole, the last thing in the draft, with its differences from base.
func (s *Session) reduce(whole, base Ref) (Ref, error) {
	old, err := s.extents(base)
	if err != nil {
		return Ref{}, err
	}
	matches, err := findMatches(s.Open(base), s.Open(whole))
	if err != nil || len(matches) == 0 {
		return whole, err
	}
	// New bytes only move towards the start, so none is overwritten before it is read.
	s.Rewind(whole.Offset)
	var table []Extent
	done := int64(0)
	for _, m := range append(matches, match{at: whole.Size}) {
		if m.at > done {
			table = append(table, Extent{s.pack, s.size, m.at - done})
			if _, err := io.CopyBuffer(draftWriter{s}, io.NewSectionReader(s.draft, whole.Offset+done, m.at-done), s.buffer); err != nil {
				return Ref{}, err
			}
		}
		table = append(table, cutExtents(old, m.from, m.size)...)
		done = m.at + m.size
	}
	whole.New = s.size - whole.Offset
	err = json.NewEncoder(draftWriter{s}).Encode(table)
	whole.Table = s.size - whole.Offset - whole.New
	return whole, err
}

// cutExtents returns the extents of a part of the bytes that all make up.
func cutExtents(all []Extent, from, size int64) (part []Extent) {
	for _, e := range all {
		n := min(e.Size-from, size)
		if n > 0 {
			part = append(part, Extent{e.Pack, e.Offset + from, n})
			size -= n
		}
		from = max(from-e.Size, 0)
	}
	return part
}

// match is a run of the new version that the old one has too.
type match struct{ at, from, size int64 }

// findMatches works as rsync does: it slides a window over the new version until
// that hashes like one of the old version's, and then follows both for as long as they agree.
func findMatches(old, next *io.SectionReader) (matches []match, err error) {
	anchors, err := hashAnchors(old)
	if err != nil {
		return nil, err
	}
	var (
		done, at int64 // the end of the last match, and of the window
		oldDone  int64 // the end of the last match in the old version
		sum      uint64
		recent   [window]byte
	)
	leaving := uint64(1)
	for range window {
		leaving *= multiplier
	}
	r := bufio.NewReader(io.NewSectionReader(next, 0, next.Size()))
	for at < next.Size() {
		b, err := r.ReadByte()
		if err != nil {
			return nil, err
		}
		sum = sum*multiplier + uint64(b) - leaving*uint64(recent[at%window])
		recent[at%window] = b
		at++
		places := anchors[sum]
		if len(places) == 0 || at-done < window {
			continue
		}
		// Where content repeats, the place after the last match is the likeliest.
		i, _ := slices.BinarySearch(places, oldDone)
		i %= len(places)
		from := places[i]
		anchors[sum] = slices.Delete(places, i, i+1) // trying each once bounds the work and the table
		size, err := agreeing(old, next, from, at-window)
		if err != nil {
			return nil, err
		}
		if size >= minMatch {
			matches = append(matches, match{at - window, from, size})
			done, oldDone = at-window+size, from+size
			at, sum, recent = done, 0, [window]byte{}
			r.Reset(io.NewSectionReader(next, at, next.Size()-at))
		}
	}
	return matches, nil
}

// hashAnchors returns evenly spaced offsets, by the hash of the window that starts at each.
func hashAnchors(r *io.SectionReader) (map[uint64][]int64, error) {
	anchors := map[uint64][]int64{}
	var bytes [window]byte
	for at := int64(0); at+window <= r.Size(); at += max(minMatch, r.Size()/maxAnchors) {
		if _, err := r.ReadAt(bytes[:], at); err != nil {
			return nil, err
		}
		var sum uint64
		for _, b := range bytes {
			sum = sum*multiplier + uint64(b)
		}
		anchors[sum] = append(anchors[sum], at)
	}
	return anchors, nil
}

// agreeing counts the bytes that are the same in a and b, from an offset in each.
func agreeing(a, b *io.SectionReader, inA, inB int64) (n int64, err error) {
	most := min(a.Size()-inA, b.Size()-inB)
	var x, y [16 << 10]byte
	for n < most {
		size := min(most-n, int64(len(x)))
		if _, err := a.ReadAt(x[:size], inA+n); err != nil {
			return 0, err
		}
		if _, err := b.ReadAt(y[:size], inB+n); err != nil {
			return 0, err
		}
		if string(x[:size]) != string(y[:size]) {
			for i := 0; x[i] == y[i]; i++ {
				n++
			}
			return n, nil
		}
		n += size
	}
	return n, nil
}
