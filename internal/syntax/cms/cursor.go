package cms

import (
	"io"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// cursor walks BER that need not be in memory. Like ber.Reader, it keeps its
// first error and then gives zero values.
type cursor struct {
	r      io.ReaderAt
	size   int64
	memory []byte // all of r, where it is at hand
	off    int64
	err    error

	window   []byte
	windowAt int64
}

// frame is a constructed element that a cursor has entered.
type frame struct {
	tag ber.Tag
	end int64 // of the contents, or ber.Indefinite
}

const (
	minWindow = 512
	maxWindow = 256 << 10
)

func (c *cursor) fail(err error) {
	if c.err == nil {
		c.err = err
	}
}

func (c *cursor) malformed(key string, args ...any) {
	c.fail(&ber.SyntaxError{Offset: int(c.off), Cause: key, Args: args})
}

// peek returns at least n bytes from the cursor on, or all that are left.
// The window grows while reads follow each other closely, so that small chunks
// cost few system calls and large ones are stepped over unread.
func (c *cursor) peek(n int) []byte {
	if c.err != nil {
		return nil
	}
	if c.memory != nil {
		return c.memory[c.off:]
	}
	end := c.windowAt + int64(len(c.window))
	if c.off < c.windowAt || min(c.off+int64(n), c.size) > end {
		size := int64(minWindow)
		gap := c.off - end
		if gap < 16<<10 {
			size = min(max(2*int64(len(c.window)), size), maxWindow)
		}
		if int64(cap(c.window)) < size {
			c.window = make([]byte, size)
		}
		c.window, c.windowAt = c.window[:min(size, c.size-c.off)], c.off
		c.fill(c.window, c.off)
		if c.err != nil {
			c.window = c.window[:0]
			return nil
		}
	}
	return c.window[c.off-c.windowAt:]
}

func (c *cursor) fill(b []byte, off int64) {
	n, err := c.r.ReadAt(b, off)
	if n < len(b) {
		if err == io.EOF {
			err = io.ErrUnexpectedEOF
		}
		c.fail(err)
	}
}

// load returns the bytes from start up to end.
func (c *cursor) load(start, end int64) []byte {
	if end-start > MaxEnvelope {
		c.fail(errEnvelope())
	}
	switch {
	case c.err != nil:
		return nil
	case c.memory != nil:
		return c.memory[start:end:end]
	}
	b := make([]byte, end-start)
	c.fill(b, start)
	return b
}

func errEnvelope() error { return limit.Exceeded("limit.cms-envelope", MaxEnvelope) }

// header steps over the next header. End-of-contents octets have the tag zero.
func (c *cursor) header() ber.Header {
	h, err := ber.ParseHeader(c.peek(ber.MaxHeaderSize))
	if syntax, ok := err.(*ber.SyntaxError); ok {
		c.malformed(syntax.Cause, syntax.Args...)
	}
	if h.Length > c.size-c.off-int64(h.Size) {
		c.malformed("ber.length-too-long")
	}
	if c.err != nil {
		return ber.Header{}
	}
	c.off += int64(h.Size)
	return h
}

func (c *cursor) frameOf(h ber.Header) frame {
	if h.Length == ber.Indefinite {
		return frame{h.Tag, ber.Indefinite}
	}
	return frame{h.Tag, c.off + h.Length}
}

// enter steps into the next element, which must be constructed and have the tag.
func (c *cursor) enter(tag ber.Tag) frame {
	h := c.header()
	if h.Tag != tag || !h.Constructed {
		c.off -= int64(h.Size)
		c.malformed("cms.not-constructed", h.Tag, tag)
	}
	return c.frameOf(h)
}

// inside reports whether f has a further element.
func (c *cursor) inside(f frame) bool {
	if f.end != ber.Indefinite {
		return c.err == nil && c.off < f.end
	}
	b := c.peek(2)
	return c.err == nil && (len(b) < 2 || b[0] != 0 || b[1] != 0)
}

// leave demands that f ends at the cursor.
func (c *cursor) leave(f frame) {
	switch {
	case c.inside(f):
		c.malformed("cms.wrong-end", f.tag)
	case c.err != nil:
	case f.end == ber.Indefinite:
		c.off += 2
	case c.off > f.end:
		c.malformed("cms.element-too-long")
	}
}

// skip steps over the next element, which has to be loaded and so must end by bound.
func (c *cursor) skip(bound int64, depth int) {
	h := c.header()
	switch {
	case depth > ber.MaxDepth:
		c.fail(errDepth())
	case h.Tag == 0:
		c.malformed("ber.misplaced-end")
	case h.Length == ber.Indefinite:
		f := c.frameOf(h)
		for c.inside(f) {
			c.skip(bound, depth+1)
		}
		c.leave(f)
	default:
		c.off += h.Length
	}
	if c.off > bound {
		c.fail(errEnvelope())
	}
}

func errDepth() error { return limit.Exceeded("limit.asn1-depth", ber.MaxDepth) }

// maxField bounds each of the small fields that come before the content.
const maxField = 1 << 20

// element loads the next element, which must have the tag.
func (c *cursor) element(tag ber.Tag) ber.Element {
	start := c.off
	c.skip(start+MaxEnvelope, 0)
	if c.off-start > maxField {
		c.fail(limit.Exceeded("limit.cms-field", maxField))
	}
	e, _, err := ber.Parse(c.load(start, c.off))
	c.fail(err)
	if c.err == nil && e.Tag != tag {
		c.off = start
		c.malformed("ber.wrong-tag", e.Tag, tag)
	}
	return e
}

// decode applies one of ber.Element's decoders to the element just read.
func decode[T any](c *cursor, e ber.Element, f func(ber.Element) (T, error)) T {
	value, err := f(e)
	if syntax, ok := err.(*ber.SyntaxError); ok {
		c.malformed(syntax.Cause, syntax.Args...)
	}
	return value
}
