package model

import (
	"bytes"
	"hash"
	"io"
	"sort"

	"github.com/longsig/longsig/internal/base/detached"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
)

// Stream writes some bytes, the same each time that it is called.
type Stream func(w io.Writer) error

// Bytes streams the parts, one after another.
func Bytes(parts ...[]byte) Stream {
	return func(w io.Writer) error {
		for _, p := range parts {
			if _, err := w.Write(p); err != nil {
				return err
			}
		}
		return nil
	}
}

// Sum digests the stream.
func (s Stream) Sum(h algo.Hash) ([]byte, error) {
	d := h.New()
	err := s(d)
	return d.Sum(nil), err
}

// Compare digests the stream and compares the result with want.
func (s Stream) Compare(h algo.Hash, want []byte) (Match, error) {
	got, err := s.Sum(h)
	if err != nil {
		return Unchecked, err
	}
	return Compare(got, want), nil
}

// Compare compares two digests.
func Compare(got, want []byte) Match {
	if len(got) > 0 && bytes.Equal(got, want) {
		return Matches
	}
	return Differs
}

// ErrDigestOnly comes from reading content of which only a digest was given.
var ErrDigestOnly = detached.ErrDigestOnly

// Content is a named run of bytes that need not fit in memory. It remembers
// its digests, so that passing the same Content around reads it once. It
// serves one goroutine.
type Content struct {
	// Parsed lets a format's Finish reuse its Prepare's reading, in the same process.
	Parsed any

	Name     string
	size     int64
	r        io.ReaderAt
	memory   []byte // the bytes, where they are at hand
	digests  map[algo.Hash][]byte
	digester func(algo.Hash) ([]byte, error)
	states   map[algo.Hash]*algo.Checkpoint // from which the digests were taken
}

// NewContent reads size bytes from r.
func NewContent(name string, r io.ReaderAt, size int64) *Content {
	return &Content{Name: name, r: r, size: size}
}

// Memory is content that is at hand. The caller leaves b unchanged.
func Memory(name string, b []byte) *Content {
	return &Content{Name: name, r: bytes.NewReader(b), size: int64(len(b)), memory: b}
}

// DigestOnly is content known only by one digest.
func DigestOnly(name string, h algo.Hash, digest []byte) *Content {
	return &Content{Name: name, digests: map[algo.Hash][]byte{h: digest}}
}

// DigestWith has c get its digests from a function that knows a quicker way
// than reading all of it, and returns c.
func (c *Content) DigestWith(digester func(algo.Hash) ([]byte, error)) *Content {
	c.digester, c.digests = digester, map[algo.Hash][]byte{}
	return c
}

// Readable is false for content from DigestOnly.
func (c *Content) Readable() bool { return c.r != nil }

// AnyHash returns an algorithm under which Digest works.
func (c *Content) AnyHash() algo.Hash {
	if !c.Readable() {
		for h := range c.digests {
			return h
		}
	}
	return algo.SHA256
}

// Size returns the length in bytes.
func (c *Content) Size() int64 { return c.size }

// ReadAt implements io.ReaderAt.
func (c *Content) ReadAt(p []byte, off int64) (int, error) {
	if c.r == nil {
		return 0, c.digestOnly()
	}
	return io.NewSectionReader(c.r, 0, c.size).ReadAt(p, off)
}

func (c *Content) digestOnly() error { return message.Err("in", c.Name, ErrDigestOnly) }

// Slice returns the bytes from start up to end, which must lie within c.
func (c *Content) Slice(start, end int64) *Content {
	if c.memory != nil {
		return Memory(c.Name, c.memory[start:end:end])
	}
	return NewContent(c.Name, io.NewSectionReader(c.r, start, end-start), end-start)
}

// Load returns all the bytes, which the caller leaves unchanged. Past max, it
// gives a limit error that names what, such as "bytes of XML".
func (c *Content) Load(what string, max int64) ([]byte, error) {
	switch {
	case c.r == nil:
		return nil, c.digestOnly()
	case c.size > max:
		return nil, limit.Exceeded(what, max)
	case c.memory != nil:
		return c.memory, nil
	}
	b := make([]byte, c.size)
	return b, c.fill(b, 0)
}

func (c *Content) fill(b []byte, off int64) error {
	n, err := c.r.ReadAt(b, off)
	if n == len(b) {
		return nil
	}
	if err == io.EOF {
		err = message.Err("content.shrank")
	}
	return message.Err("content.reading", c.Name, err)
}

// blockSize keeps a block in the processor's cache between reading and hashing.
const blockSize = 256 << 10

// Stream writes the content to w. As a method value it is a Stream.
func (c *Content) Stream(w io.Writer) error {
	switch {
	case c.r == nil:
		return c.digestOnly()
	case c.memory != nil:
		_, err := w.Write(c.memory)
		return err
	}
	block := make([]byte, min(blockSize, c.size))
	for off := int64(0); off < c.size; off += int64(len(block)) {
		block = block[:min(int64(len(block)), c.size-off)]
		if err := c.fill(block, off); err != nil {
			return err
		}
		if _, err := w.Write(block); err != nil {
			return err
		}
	}
	return nil
}

// Digest returns the digest under h.
func (c *Content) Digest(h algo.Hash) ([]byte, error) {
	err := c.Scan([]algo.Hash{h})
	return c.digests[h], err
}

// Scan reads the content at most once, to work out those of the digests that
// are not known yet and to feed the further writers.
func (c *Content) Scan(hashes []algo.Hash, also ...io.Writer) error {
	running := map[algo.Hash]hash.Hash{}
	writers := append([]io.Writer(nil), also...)
	for _, h := range hashes {
		if c.digests[h] == nil && c.digester != nil {
			digest, err := c.digester(h)
			if err != nil {
				return err
			}
			c.digests[h] = digest
		}
		if c.digests[h] == nil && running[h] == nil {
			running[h] = h.New()
			writers = append(writers, running[h])
		}
	}
	if len(writers) == 0 {
		return nil
	}
	if err := c.Stream(io.MultiWriter(writers...)); err != nil {
		return err
	}
	if c.digests == nil {
		c.digests = map[algo.Hash][]byte{}
	}
	if c.states == nil {
		c.states = map[algo.Hash]*algo.Checkpoint{}
	}
	for h, d := range running {
		c.digests[h], c.states[h] = d.Sum(nil), h.Checkpoint(d)
	}
	return nil
}

// Continue returns a digest under h that has taken in the content and can take
// more, reading the content only if Digest would. It is nil where h cannot be
// copied, or only a digest was given.
func (c *Content) Continue(h algo.Hash) (hash.Hash, error) {
	if err := c.Scan([]algo.Hash{h}); err != nil {
		return nil, err
	}
	return c.states[h].Resume(), nil
}

// Join returns the parts, one after another, without copying them.
func Join(name string, parts ...*Content) *Content {
	j := &joined{parts: parts}
	var size int64
	for _, p := range parts {
		size += p.size
		j.ends = append(j.ends, size)
	}
	return NewContent(name, j, size)
}

type joined struct {
	parts []*Content
	ends  []int64
}

func (j *joined) ReadAt(p []byte, off int64) (n int, err error) {
	i := sort.Search(len(j.ends), func(i int) bool { return j.ends[i] > off })
	for ; n < len(p) && i < len(j.parts); i++ {
		size := int(min(int64(len(p)-n), j.ends[i]-off))
		if err := j.parts[i].fill(p[n:n+size], off-(j.ends[i]-j.parts[i].size)); err != nil {
			return n, err
		}
		n, off = n+size, off+int64(size)
	}
	if n < len(p) {
		return n, io.EOF
	}
	return n, nil
}

// Wanted is what a signature or a time-stamp says about a detached file.
type Wanted = detached.Wanted[*Content]

// Resolver returns a new resolver of the input's detached content.
func (in Input) Resolver() *detached.Resolver[*Content] {
	return detached.New(in.Detached, func(c *Content) string { return c.Name }, in.Sibling)
}
