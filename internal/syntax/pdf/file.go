package pdf

import (
	"bytes"
	"errors"
	"io"
	"iter"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
)

// ErrNotPDF is the error for a file without a PDF header.
var ErrNotPDF = message.Err("pdf.not-pdf")

const (
	headerReach = 1024
	// tailReach is how far from the end a startxref is looked for.
	tailReach  = 64 << 10
	windowSize = 16 << 10
)

// File is an open PDF. It serves one goroutine.
type File struct {
	// Version is that of the header, such as "1.7".
	Version string
	// Damage is why the cross-reference data was of no use, so that the objects
	// had to be found by scanning. Such a file has one revision.
	Damage error

	r    io.ReaderAt
	size int64
	// origin is the offset from which the file's own offsets count.
	origin int64
	// linearizedAt is the length that the file declares if it is linearized.
	linearizedAt int64
	window       []byte
	windowAt     int64
	entries      []entry // by number, then by revision
	revisions    []*revision
	headers      []entry // set by oddHeaders
	uses         *Uses   // set by Uses
	inherited    *Uses   // set by Continue
	// containers are the numbers of object streams, and of objects needed to decode one.
	containers map[uint32]bool
	crypt      *crypt
	cache      cache
	steps      limit.Budget
	bytes      limit.Budget
	waste      limit.Budget
	err        error
}

// Open reads the cross-reference data and, if the file is encrypted, checks
// the password, which may be the user's or the owner's.
func Open(r io.ReaderAt, size int64, password string) (*File, error) {
	f := &File{r: r, size: size, steps: stepBudget(size), bytes: byteBudget(size), waste: wasteBudget()}
	head := f.peek(0, headerReach+8)
	at := bytes.Index(head[:min(len(head), headerReach+8)], []byte("%PDF-"))
	if at < 0 {
		return nil, errors.Join(f.err, ErrNotPDF)
	}
	f.Version = string(head[at+5 : min(at+8, len(head))])

	f.origin = int64(at)
	f.linearizedAt = f.linearizedLength()
	err := f.load(password)
	if isDamage(err) && at > 0 {
		// Some producers count from the start of the file, not from the header.
		f.origin = 0
		err = f.load(password)
	}
	if isDamage(err) && f.err == nil {
		f.Damage, f.origin = err, int64(at)
		if err = f.repair(password); isDamage(err) {
			err = message.Err("pdf.unreadable", f.Damage)
		}
	}
	if f.err != nil {
		return nil, f.err
	}
	if err != nil {
		return nil, err
	}
	return f, nil
}

func isDamage(err error) bool {
	return err != nil && !limit.Is(err) && !errors.Is(err, ErrPassword) && !errors.Is(err, errEncryption)
}

func (f *File) reset() {
	f.entries, f.revisions, f.crypt = nil, nil, nil
	f.containers, f.cache = map[uint32]bool{}, cache{}
}

func (f *File) load(password string) error {
	f.reset()
	start, _, ok := f.lastStartxref(f.size)
	if !ok {
		return message.Err("pdf.no-startxref")
	}
	if err := f.readSections(start); err != nil {
		return err
	}
	if err := f.unlock(password); err != nil {
		return err
	}
	return f.checkCatalog()
}

func (f *File) checkCatalog() error {
	if f.Latest().Catalog() == nil {
		return message.Err("pdf.no-catalog")
	}
	return nil
}

// Size returns the length of the file in bytes.
func (f *File) Size() int64 { return f.size }

// Encrypted reports whether the file is encrypted.
func (f *File) Encrypted() bool { return f.crypt != nil }

// Err returns the first failed read or passed limit.
func (f *File) Err() error { return f.err }

// Parsed estimates the memory that all objects read so far would take, in bytes.
// A caller that holds on to objects bounds them by it.
func (f *File) Parsed() int64 { return f.cache.parsed }

// Spend counts steps of work on the file's objects against its limit, and
// reports whether the work may go on.
func (f *File) Spend(steps int) bool {
	f.keep(f.steps.Charge(int64(steps)))
	return f.err == nil
}

// keep remembers an error that comes from a limit, and returns any error.
func (f *File) keep(err error) error {
	if err != nil && f.err == nil && limit.Is(err) {
		f.err = err
	}
	return err
}

// peek returns at least n bytes from off, or all that are left. They are good
// until the next call.
func (f *File) peek(off int64, n int) []byte {
	if off < 0 || off >= f.size || f.err != nil {
		return nil
	}
	left := f.size - off
	if off >= f.windowAt && off+min(int64(n), left) <= f.windowAt+int64(len(f.window)) {
		return f.window[off-f.windowAt:]
	}
	n = int(min(int64(max(n, windowSize)), left))
	if cap(f.window) < n {
		f.window = make([]byte, n)
	}
	f.window, f.windowAt = f.window[:n], off
	if !f.fill(f.window, off) {
		return nil
	}
	return f.window
}

func (f *File) fill(b []byte, off int64) bool {
	n, err := f.r.ReadAt(b, off)
	if n < len(b) && f.err == nil {
		f.err = message.Err("pdf.read-failed", off, err)
	}
	return f.err == nil
}

// parseAt runs read on the bytes from off, again with more of them for as long
// as it runs out, and returns the offset that it reached.
func (f *File) parseAt(off int64, read func(*parser)) (int64, error) {
	for n := 256; ; {
		p := parser{b: f.peek(off, n), base: off}
		read(&p)
		final := !p.starved || off+int64(len(p.b)) >= f.size
		if final && p.err != nil {
			f.keep(f.waste.Charge(int64(p.pos)))
		}
		f.keep(f.bytes.Charge(int64(p.pos)))
		if !f.Spend(1 + 2*p.items + p.pos/32) {
			return off, f.err
		}
		if !p.starved || off < 0 || off+int64(len(p.b)) >= f.size || limit.Is(p.err) {
			return p.offset(), f.keep(p.err)
		}
		if len(p.b) >= maxObjectBytes {
			return off, f.keep(limit.Exceeded("limit.pdf-object-bytes", maxObjectBytes))
		}
		f.Spend(len(p.b) / 256)
		n = min(4*len(p.b), maxObjectBytes)
	}
}

func (f *File) indirectAt(off int64) (o indirect) {
	_, err := f.parseAt(off, func(p *parser) { o = p.indirect() })
	o.err = err
	if err != nil {
		o.value = nil
	}
	return o
}

// skipFrom returns the offset after any white space and comments.
func (f *File) skipFrom(off int64) int64 {
	off, _ = f.parseAt(off, (*parser).skip)
	return off
}

// find returns the offset of the first occurrence of text from from up to end, or -1.
func (f *File) find(text string, from, end int64) int64 {
	for from < end {
		b := f.peek(from, 2*len(text))
		b = b[:min(int64(len(b)), end-from)]
		i := bytes.Index(b, []byte(text))
		if i >= 0 {
			return from + int64(i)
		}
		if len(b) < 2*len(text) || f.keep(f.bytes.Charge(int64(len(b)))) != nil {
			break
		}
		from += int64(len(b) - len(text) + 1)
	}
	return -1
}

// occurrences yields each offset of text in the span.
func (f *File) occurrences(text string, s Span) iter.Seq[int64] {
	return func(yield func(int64) bool) {
		for at := f.find(text, s.Start, s.End); at >= 0 && f.Spend(1) && yield(at); {
			at = f.find(text, at+int64(len(text)), s.End)
		}
	}
}

// lastStartxref reads the last startxref before end. closed reports that only
// its number, %%EOF and a little white space follow it.
func (f *File) lastStartxref(end int64) (start int64, closed, ok bool) {
	for _, reach := range [...]int64{2 * maxPadding, tailReach} {
		from := max(end-reach, 0)
		b := f.peek(from, int(end-from))
		b = b[:min(int64(len(b)), end-from)]
		i := bytes.LastIndex(b, []byte("startxref"))
		if i >= 0 {
			p := parser{b: b, pos: i + len("startxref")}
			start, ok = p.unsigned()
			number, rest := b[i+len("startxref"):p.pos], b[p.pos:]
			closed = len(number) < 64 && len(bytes.Trim(number, " \t\r\n0123456789")) == 0 &&
				len(rest) < 2*maxPadding && string(bytes.Trim(rest, whitespace)) == "%%EOF"
			return f.origin + start, closed, ok
		}
	}
	return 0, false, false
}

// maxPadding is the white space that may follow a revision. Much more would
// push startxref out of a viewer's sight, and make it search for objects.
const maxPadding = 256

// Blank reports whether the span is no more than the padding after a revision.
func (f *File) Blank(s Span) bool {
	if s.Len() < 0 || s.Len() > maxPadding {
		return false
	}
	b := f.peek(s.Start, int(s.Len()))
	return int64(len(b)) >= s.Len() && len(bytes.Trim(b[:s.Len()], whitespace)) == 0
}

// Revisions returns how many times the file has been saved.
func (f *File) Revisions() int { return len(f.revisions) }

// Revision returns the file as the revision, counted from zero, left it.
func (f *File) Revision(n int) View { return View{f, n, f.size} }

// Latest returns the file as a viewer shows it.
func (f *File) Latest() View { return f.Revision(len(f.revisions) - 1) }

// Errors of Prefix.
var (
	ErrMidRevision = message.Err("pdf.mid-revision")
	ErrNotInChain  = message.Err("pdf.not-in-chain")
)

// Prefix returns the document that the first end bytes of the file make.
func (f *File) Prefix(end int64) (View, error) {
	if f.Blank(Span{end, f.size}) {
		return View{f, len(f.revisions) - 1, end}, nil
	}
	start, closed, ok := f.lastStartxref(end)
	start = f.skipFrom(start)
	for n, r := range f.revisions {
		if ok && r.start == start && r.end <= end && f.Damage == nil {
			return View{f, n, end}, nil
		}
	}
	if closed {
		return View{}, ErrNotInChain
	}
	return View{}, ErrMidRevision
}
