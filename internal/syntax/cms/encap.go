package cms

import (
	"bufio"
	"bytes"
	"io"
	"sort"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// Encap is an EncapsulatedContentInfo, left where it lies.
type Encap struct {
	Type string
	// Raw is the whole element as written.
	Raw *io.SectionReader
	// Content is the value of eContent, with any chunks joined. It is nil when
	// the content is detached. It serves one goroutine if Chunked.
	Content *io.SectionReader
	// Bytes is Content, where Parse found it. It is not nil if it is empty.
	Bytes []byte
	// Chunked says that eContent is a constructed OCTET STRING.
	Chunked bool

	tag         ber.Tag // of eContent, which PKCS #7 lets be any type
	constructed bool
	start       int64 // of eContent's contents, within Raw
	marks       []mark
}

// mark is the start of a chunk: its header's place in Raw, and its own in the content.
type mark struct{ raw, content int64 }

const (
	markEvery = 4 << 20
	// MaxSmallChunks bounds the chunks of content beyond one for every 64 bytes.
	MaxSmallChunks = 1 << 20
)

func readEncap(c *cursor) *Encap {
	base := c.off
	e := &Encap{}
	outer := c.enter(ber.TagSequence)
	e.Type = decode(c, c.element(ber.TagOID), ber.Element.OID)
	size := int64(-1)
	if c.inside(outer) {
		explicit := c.enter(ber.Context(0))
		size = e.readContent(c, base)
		c.leave(explicit)
	}
	c.leave(outer)
	if c.err != nil {
		return nil
	}
	e.Raw = io.NewSectionReader(c.r, base, c.off-base)
	switch {
	case size < 0:
	case e.Chunked:
		e.Content = io.NewSectionReader(e.joiner(e.Raw), 0, size)
		if c.memory != nil {
			e.Bytes = make([]byte, size)
			(&cursor{r: e.Content}).fill(e.Bytes, 0) // cannot fail: the chunks have been walked
		}
	default:
		e.Content = io.NewSectionReader(e.Raw, e.start, size)
		if c.memory != nil {
			e.Bytes = c.memory[base+e.start:][:size:size]
		}
	}
	return e
}

// readContent steps over eContent and returns the size of its value. That of a
// type other than OCTET STRING is its contents octets (RFC 2315 9.3).
func (e *Encap) readContent(c *cursor, base int64) int64 {
	h := c.header()
	e.tag, e.constructed, e.start = h.Tag, h.Constructed, c.off-base
	e.Chunked = h.Tag == ber.TagOctetString && h.Constructed
	if e.Chunked {
		e.marks = []mark{{e.start, 0}}
		w := chunkWalk{e: e, c: c, base: base}
		w.walk(c.frameOf(h), 0)
		return w.size
	}
	if h.Length != ber.Indefinite && h.Tag != 0 {
		c.off += h.Length
		return h.Length
	}
	c.off -= int64(h.Size)
	c.skip(c.off+MaxEnvelope, 0)
	return c.off - 2 - base - e.start
}

// chunkWalk checks and measures a constructed OCTET STRING.
type chunkWalk struct {
	e                 *Encap
	c                 *cursor
	base, size, count int64
}

func (w *chunkWalk) walk(f frame, depth int) {
	if depth > ber.MaxDepth {
		w.c.fail(errDepth())
	}
	for w.c.inside(f) {
		if w.size-w.e.marks[len(w.e.marks)-1].content >= markEvery {
			w.e.marks = append(w.e.marks, mark{w.c.off - w.base, w.size})
		}
		w.count++
		h := w.c.header()
		switch {
		case w.count-w.size/64 > MaxSmallChunks:
			w.c.fail(limit.Exceeded("limit.cms-chunks", MaxSmallChunks))
		case h.Tag != ber.TagOctetString:
			w.c.malformed("cms.not-a-chunk", h.Tag)
		case h.Constructed:
			w.walk(w.c.frameOf(h), depth+1)
		default:
			w.c.off += h.Length
			w.size += h.Length
		}
	}
	w.c.leave(f)
}

// joiner reads chunked content as one run of bytes. The chunks have been
// checked, so it can step over every header without following their nesting.
type joiner struct {
	c     cursor
	marks []mark
	pos   int64 // in the content
	left  int64 // of the current chunk
}

func (e *Encap) joiner(raw io.ReaderAt) *joiner {
	return &joiner{c: cursor{r: raw, size: e.Raw.Size(), off: e.start}, marks: e.marks}
}

func (j *joiner) ReadAt(p []byte, off int64) (n int, err error) {
	m := j.marks[sort.Search(len(j.marks), func(i int) bool { return j.marks[i].content > off })-1]
	if off < j.pos || m.content > j.pos {
		j.c.off, j.pos, j.left = m.raw, m.content, 0
	}
	for n < len(p) && j.c.err == nil {
		step := min(j.left, int64(len(p)-n))
		switch {
		case j.left == 0:
			h := j.c.header()
			if !h.Constructed {
				j.left = h.Length
			}
		case j.pos < off:
			step = min(j.left, off-j.pos)
		case step >= maxWindow/2:
			j.c.fill(p[n:n+int(step)], j.c.off)
			n += int(step)
		default:
			step = int64(copy(p[n:n+int(step)], j.c.peek(1)))
			n += int(step)
		}
		j.c.off, j.pos, j.left = j.c.off+step, j.pos+step, j.left-step
	}
	return n, j.c.err
}

// Copy writes the element as it is to raw and its content to content, reading it once.
func (e *Encap) Copy(raw, content io.Writer) error {
	r := bufio.NewReaderSize(io.TeeReader(io.NewSectionReader(e.Raw, 0, e.Raw.Size()), raw), maxWindow)
	_, err := r.Discard(int(e.start))
	block := make([]byte, 32<<10)
	for left := e.Content.Size(); left > 0 && err == nil; {
		size := left
		if e.Chunked {
			size, err = nextChunk(r)
		}
		n, failed := io.CopyBuffer(content, io.LimitReader(r, size), block)
		if failed != nil {
			return failed
		}
		if n < size {
			return io.ErrUnexpectedEOF
		}
		left -= size
	}
	if err == nil {
		_, err = io.Copy(io.Discard, r)
	}
	return err
}

// nextChunk steps over a header and returns how many bytes of content follow it.
func nextChunk(r *bufio.Reader) (int64, error) {
	b, failed := r.Peek(ber.MaxHeaderSize)
	if failed != nil && failed != io.EOF {
		return 0, failed
	}
	h, err := ber.ParseHeader(b)
	if err != nil {
		return 0, err
	}
	if _, err = r.Discard(h.Size); h.Constructed {
		return 0, err
	}
	return h.Length, err
}

// IsDER reports whether the element is written as DERHeader has it.
func (e *Encap) IsDER() bool {
	want := e.DERHeader()
	got := make([]byte, len(want))
	n, _ := e.Raw.ReadAt(got, 0)
	return bytes.Equal(got[:n], want)
}

// DERHeader returns what comes before the content in the element's DER form.
func (e *Encap) DERHeader() []byte {
	if e.Content == nil {
		return EncapHeader(e.Type, -1)
	}
	return encapHeader(e.Type, ber.AppendHeader(nil, e.tag, e.constructed && !e.Chunked, e.Content.Size()), e.Content.Size())
}

// EncapHeader builds a DER EncapsulatedContentInfo up to the first of its size
// bytes of content, which are all that is left. A negative size means detached.
func EncapHeader(contentType string, size int64) []byte {
	if size < 0 {
		return ber.Sequence(ber.OID(contentType))
	}
	return encapHeader(contentType, ber.AppendHeader(nil, ber.TagOctetString, false, size), size)
}

func encapHeader(contentType string, inner []byte, size int64) []byte {
	fields := append(ber.AppendHeader(ber.OID(contentType), ber.Context(0), true, int64(len(inner))+size), inner...)
	return append(ber.AppendHeader(nil, ber.TagSequence, true, int64(len(fields))+size), fields...)
}
