package store

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/longsig/longsig/archive/internal/blob"
	"github.com/longsig/longsig/internal/base/message"
)

const (
	// Documents are mostly read in the order of their packs, so whole blocks
	// are fetched and the last few kept.
	blockSize    = 1 << 20
	cachedBlocks = 8
)

// maxPackSize keeps sums of offsets far from overflowing.
const maxPackSize = 1 << 50

func isPackID(id string) bool {
	b, err := hex.DecodeString(id)
	return err == nil && len(b) == 16
}

func packName(id string) string { return "packs/" + id[:min(2, len(id))] + "/" + id }

// Session reads packs and writes the next one. It serves one goroutine and one
// operation, whose context it keeps for the sake of io.ReaderAt.
type Session struct {
	ctx    context.Context
	store  *Store
	blocks []block // most recently used first
	buffer []byte

	draft *os.File
	pack  string // the draft's ID
	size  int64
	// failure is the first fault in writing the draft, which spoils all of it.
	failure error
	// Faults counts the reads that failed, so that a caller can tell them from
	// the complaints of a parser that it handed a reader to.
	Faults int
}

type block struct {
	pack  string
	start int64
	bytes []byte
}

// Session starts a session, which the caller closes.
func (s *Store) Session(ctx context.Context) *Session {
	return &Session{ctx: ctx, store: s, buffer: make([]byte, 64<<10)}
}

// Close drops what has not been committed.
func (s *Session) Close() {
	if s.draft != nil {
		blob.Discard(s.draft)
	}
	s.draft, s.pack, s.size, s.failure = nil, "", 0, nil
}

// Size returns how many bytes await the next commit.
func (s *Session) Size() int64 { return s.size }

// Rewind drops what was appended since Size returned size.
func (s *Session) Rewind(size int64) { s.size = size }

// Drain returns what awaits the next commit, for another session to append, and drops it.
func (s *Session) Drain() ([]byte, error) {
	defer s.Close()
	b := make([]byte, s.size)
	if s.failure != nil || s.size == 0 {
		return nil, s.failure
	}
	_, err := s.draft.ReadAt(b, 0)
	return b, err
}

// Err returns the fault, such as a full disk, that keeps the session from writing.
func (s *Session) Err() error { return s.failure }

type draftWriter struct{ *Session }

func (w draftWriter) Write(p []byte) (n int, err error) {
	if w.failure == nil {
		n, w.failure = w.draft.WriteAt(p, w.size)
		w.size += int64(n)
	}
	if w.failure != nil {
		return n, w.failure
	}
	return n, w.ctx.Err()
}

// Append adds what write writes to the next pack, where it can be read at once.
// After an error nothing is added.
func (s *Session) Append(write func(io.Writer) error) (Ref, error) {
	if s.store.ReadOnly != nil {
		s.failure = s.store.ReadOnly
	}
	if s.draft == nil && s.failure == nil {
		var id [16]byte
		rand.Read(id[:])
		s.pack = hex.EncodeToString(id[:])
		s.draft, s.failure = s.store.blobs.Draft()
	}
	if s.failure != nil {
		return Ref{}, s.failure
	}
	start, h := s.size, sha256.New()
	if err := write(io.MultiWriter(draftWriter{s}, h)); err != nil {
		s.size = start
		return Ref{}, err
	}
	return Ref{Pack: s.pack, Offset: start, Size: s.size - start, SHA256: hex.EncodeToString(h.Sum(nil))}, nil
}

// AppendFrom is Append for all that r gives.
func (s *Session) AppendFrom(r io.Reader) (Ref, error) {
	return s.Append(func(w io.Writer) error {
		_, err := io.CopyBuffer(w, r, s.buffer)
		return err
	})
}

// AppendBytes is Append for bytes that are at hand.
func (s *Session) AppendBytes(b []byte) (Ref, error) { return s.AppendFrom(bytes.NewReader(b)) }

// publish makes the draft a durable pack. The Ref is zero if it was empty.
func (s *Session) publish() (Ref, error) {
	defer s.Close()
	if s.failure != nil || s.size == 0 {
		return Ref{}, s.failure
	}
	if err := s.draft.Truncate(s.size); err != nil {
		return Ref{}, err
	}
	h := sha256.New()
	if _, err := io.CopyBuffer(h, io.NewSectionReader(s.draft, 0, s.size), s.buffer); err != nil {
		return Ref{}, err
	}
	return Ref{Pack: s.pack, Size: s.size, SHA256: hex.EncodeToString(h.Sum(nil))}, s.store.blobs.Put(s.ctx, packName(s.pack), s.draft)
}

// Open gives the bytes at ref without checking them.
func (s *Session) Open(ref Ref) *io.SectionReader {
	if ref.Table > 0 {
		return io.NewSectionReader(&deltaReader{session: s, ref: ref}, 0, ref.Size)
	}
	return io.NewSectionReader(packReader{s, ref.Pack}, ref.Offset, ref.Size)
}

// Copy writes the bytes at ref to w, and then checks their digest.
func (s *Session) Copy(w io.Writer, ref Ref) error {
	h := sha256.New()
	if _, err := io.CopyBuffer(io.MultiWriter(w, h), s.Open(ref), s.buffer); err != nil {
		return err
	}
	if hex.EncodeToString(h.Sum(nil)) != ref.SHA256 {
		if ref.Table > 0 {
			return message.Err("store.version-changed", packName(ref.Pack), ErrDamaged)
		}
		return bytesChanged(ref.Pack, ref.Offset, ref.Size)
	}
	return nil
}

// Load returns the checked bytes at ref.
func (s *Session) Load(ref Ref) ([]byte, error) {
	b := bytes.NewBuffer(make([]byte, 0, min(max(ref.Size, 0), 16*blockSize)))
	err := s.Copy(b, ref)
	return b.Bytes(), err
}

type packReader struct {
	*Session
	id string
}

func (r packReader) ReadAt(p []byte, off int64) (int, error) {
	n, err := r.read(p, off)
	if err != nil {
		r.Faults++
	}
	return n, err
}

func (r packReader) read(p []byte, off int64) (n int, err error) {
	if r.draft != nil && r.id == r.pack {
		return r.draft.ReadAt(p, off)
	}
	for n < len(p) {
		b, err := r.block(r.id, off-off%blockSize)
		if err != nil {
			return n, err
		}
		if off%blockSize >= int64(len(b)) {
			return n, damaged(packName(r.id), message.New("store.cut-short"))
		}
		copied := copy(p[n:], b[off%blockSize:])
		n, off = n+copied, off+int64(copied)
	}
	return n, nil
}

func (s *Session) block(pack string, start int64) ([]byte, error) {
	i := slices.IndexFunc(s.blocks, func(b block) bool { return b.pack == pack && b.start == start })
	if i < 0 {
		if len(s.blocks) < cachedBlocks {
			s.blocks = append(s.blocks, block{})
		}
		i = len(s.blocks) - 1
		if err := s.fetch(&s.blocks[i], pack, start); err != nil {
			return nil, err
		}
	}
	found := s.blocks[i]
	copy(s.blocks[1:], s.blocks[:i])
	s.blocks[0] = found
	return found.bytes, nil
}

// fetch fills b, reusing its memory.
func (s *Session) fetch(b *block, pack string, start int64) error {
	b.pack = ""
	r, err := s.store.blobs.Get(s.ctx, packName(pack), start, blockSize)
	if errors.Is(err, fs.ErrNotExist) {
		return missing(packName(pack))
	}
	if err != nil {
		return unreadable(s.ctx, packName(pack), err)
	}
	defer r.Close()
	buffer := bytes.NewBuffer(b.bytes[:0])
	if _, err := buffer.ReadFrom(r); err != nil {
		return unreadable(s.ctx, packName(pack), err)
	}
	*b = block{pack, start, buffer.Bytes()}
	return nil
}
