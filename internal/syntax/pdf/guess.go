package pdf

import (
	"bytes"
)

// In a malformed object a viewer may find references where we find none, and a
// later update could then supply what they lead to.

// maxGuessed is how much of such an object is searched.
const maxGuessed = 1 << 20

// source returns the bytes of an object that is in use, without the data of a stream.
func (v View) source(e entry) []byte {
	if e.place > 0 {
		limit := min(e.place+maxGuessed, v.f.size)
		end := v.f.find("endobj", e.place, limit)
		if end < 0 {
			end = limit
		}
		b := v.f.peek(e.place, int(end-e.place))
		b, _, _ = bytes.Cut(b[:min(int64(len(b)), max(end-e.place, 0))], []byte("stream"))
		return b
	}
	container, index := e.container()
	s, err := v.objectStream(container)
	if err != nil || index >= len(s.members) {
		return nil
	}
	return s.source(index)
}

// source returns the bytes up to the next member.
func (s *objectStream) source(index int) []byte {
	start, end := s.members[index].offset, len(s.data)
	if index+1 < len(s.members) {
		end = max(s.members[index+1].offset, start)
	}
	return s.data[start:end]
}

// guessReferences returns the numbers that stand shortly before an R. Four are
// taken, since each of a reference's two may be written with a fraction.
func guessReferences(source []byte) (numbers []uint32) {
	var recent []uint32
	for i := 0; i < len(source); i++ {
		start := i
		for i < len(source) && source[i]-'0' <= 9 {
			i++
		}
		if i > start {
			recent = append(recent[max(len(recent)-3, 0):], wrapped(source[start:i]))
		}
		if i < len(source) && source[i] == 'R' && (i+1 == len(source) || !isAlphanumeric(source[i+1])) {
			numbers, recent = append(numbers, recent...), nil
		}
	}
	return numbers
}

// wrapped reads digits as a viewer does that lets them overflow.
func wrapped(digits []byte) (n uint32) {
	for _, c := range digits {
		n = 10*n + uint32(c-'0')
	}
	return n
}
