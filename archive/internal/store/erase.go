package store

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"database/sql"
	"encoding/hex"
	"errors"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/longsig/longsig/archive/internal/blob"
	"github.com/longsig/longsig/internal/base/message"
)

// A disposal replaces a pack with one that has zeros in place of the erased
// bytes. All else keeps its offset, so no reference, tree or proof changes.

// packState is what a pack must hold today.
type packState struct {
	id     string
	size   int64
	sha256 string
	erased []Extent // in order
}

func readPackState(ctx context.Context, q querier, id string) (packState, error) {
	p := packState{id: id}
	// One statement, so that a disposal cannot come between the digest and the extents.
	erased, err := collect(ctx, q, func(rows *sql.Rows) (Extent, error) {
		e := Extent{Pack: id}
		err := rows.Scan(&p.size, &p.sha256, &e.Offset, &e.Size)
		return e, err
	}, `SELECT p.size, p.sha256, COALESCE(e.start, 0), COALESCE(e.size, 0)
		FROM archive_packs p LEFT JOIN archive_erased e ON e.pack = p.id WHERE p.id = $1`, id)
	if err == nil && len(erased) == 0 {
		err = ErrNotFound
	}
	p.erased = extentsIn(id, erased)
	return p, err
}

// withPack calls use with a pack's state, and again if a disposal has changed that
// meanwhile: use may have taken the change for damage, or have copied what is now erased.
func (s *Store) withPack(ctx context.Context, id string, use func(packState) error) error {
	p, err := readPackState(ctx, s.db, id)
	for err == nil {
		used, outcome := p, use(p)
		p, err = readPackState(ctx, s.db, id)
		if err == nil && p.sha256 == used.sha256 {
			return outcome
		}
	}
	return err
}

// extentsIn returns those of some extents that lie in a pack, in order, and joined where they touch.
func extentsIn(pack string, all []Extent) (joined []Extent) {
	all = slices.DeleteFunc(slices.Clone(all), func(e Extent) bool { return e.Pack != pack || e.Size <= 0 })
	slices.SortFunc(all, func(a, b Extent) int { return cmp.Compare(a.Offset, b.Offset) })
	for _, e := range all {
		n := len(joined) - 1
		if n >= 0 && e.Offset <= joined[n].end() {
			joined[n].Size = max(joined[n].end(), e.end()) - joined[n].Offset
		} else {
			joined = append(joined, e)
		}
	}
	return joined
}

func (e Extent) end() int64 { return e.Offset + e.Size }

func isZero(b []byte) bool { return bytes.Count(b, []byte{0}) == len(b) }

// eraser passes bytes on, with zeros in place of some extents.
type eraser struct {
	w      io.Writer
	erased []Extent // those still to come, in order
	offset int64
	// changed says that some of the bytes were not zeros already.
	changed bool
	buffer  []byte
}

func (z *eraser) Write(p []byte) (int, error) {
	start, end := z.offset, z.offset+int64(len(p))
	if len(z.erased) > 0 && z.erased[0].Offset < end {
		z.buffer = append(z.buffer[:0], p...)
		p = z.buffer
	}
	for len(z.erased) > 0 && z.erased[0].Offset < end {
		e := z.erased[0]
		part := p[max(e.Offset, start)-start : min(e.end(), end)-start]
		z.changed = z.changed || !isZero(part)
		clear(part)
		if e.end() > end {
			break
		}
		z.erased = z.erased[1:]
	}
	z.offset = end
	return z.w.Write(p)
}

// streamPack writes a pack to w with extents erased, and returns the digest of that.
func streamPack(ctx context.Context, blobs blob.Store, id string, erased []Extent, w io.Writer) (z *eraser, digest string, err error) {
	name := packName(id)
	r, err := blobs.Get(ctx, name, 0, -1)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, "", missing(name)
	}
	if err != nil {
		return nil, "", unreadable(ctx, name, err)
	}
	defer r.Close()
	h := sha256.New()
	z = &eraser{w: io.MultiWriter(h, w), erased: erased}
	_, err = io.Copy(z, blobReader{ctx, name, r})
	return z, hex.EncodeToString(h.Sum(nil)), err
}

// blobReader tells a fault in reading a blob from one in writing its copy.
type blobReader struct {
	ctx  context.Context
	name string
	r    io.Reader
}

func (b blobReader) Read(p []byte) (int, error) {
	n, err := b.r.Read(p)
	if err == io.EOF {
		return n, err
	}
	return n, cmp.Or(b.ctx.Err(), unreadable(b.ctx, b.name, err))
}

// read writes the pack to w as it must be, and then checks it. The blob itself
// may be from before a disposal, in which case stale is set.
func (p packState) read(ctx context.Context, blobs blob.Store, w io.Writer) (stale bool, err error) {
	z, digest, err := streamPack(ctx, blobs, p.id, p.erased, w)
	switch {
	case err != nil:
		return false, err
	case z.offset < p.size:
		return false, damaged(packName(p.id), message.New("store.cut-short"))
	case z.offset > p.size:
		return false, damaged(packName(p.id), message.New("store.grown"))
	case digest != p.sha256:
		return false, bytesChanged(p.id, 0, p.size)
	}
	return z.changed, nil
}

// copyTo puts the pack into other blobs, or the same, if it is sound.
func (p packState) copyTo(ctx context.Context, to, from blob.Store) error {
	return replacePack(ctx, to, p.id, func(w io.Writer) error {
		_, err := p.read(ctx, from, w)
		return err
	})
}

// overwrite erases extents of a pack that no entry names yet, and returns its new digest.
func overwrite(ctx context.Context, blobs blob.Store, id string, erased []Extent) (digest string, err error) {
	err = replacePack(ctx, blobs, id, func(w io.Writer) (err error) {
		_, digest, err = streamPack(ctx, blobs, id, erased, w)
		return err
	})
	return digest, err
}

func replacePack(ctx context.Context, blobs blob.Store, id string, write func(io.Writer) error) error {
	draft, err := blobs.Draft()
	if err != nil {
		return err
	}
	defer blob.Discard(draft)
	w := &sparseWriter{file: draft}
	if err := write(w); err != nil {
		return err
	}
	if err := draft.Truncate(w.size); err != nil {
		return err
	}
	return blobs.Replace(ctx, packName(id), draft)
}

// sparseWriter leaves holes for runs of zeros, which gives their space back on most file systems.
type sparseWriter struct {
	file *os.File
	size int64
}

func (w *sparseWriter) Write(p []byte) (n int, err error) {
	n = len(p)
	if !isZero(p) {
		n, err = w.file.WriteAt(p, w.size)
	}
	w.size += int64(n)
	return n, err
}

// carryOut erases from a stored pack what it should no longer hold. One that is missing holds nothing.
func (p packState) carryOut(ctx context.Context, blobs blob.Store) error {
	if _, err := blobs.Size(ctx, packName(p.id)); errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	stale, err := p.read(ctx, blobs, io.Discard)
	if err != nil || !stale {
		return err
	}
	return p.copyTo(ctx, blobs, blobs)
}

func applyErasures(ctx context.Context, tx querier, e *entry) error {
	for _, erasure := range e.Erasures {
		err := tx.exec(ctx, `UPDATE archive_packs SET sha256 = $1, erasing = TRUE WHERE id = $2`, erasure.SHA256, erasure.Pack)
		if err != nil {
			return err
		}
		err = insert(ctx, tx, `INSERT INTO archive_erased (pack, start, size) VALUES %s ON CONFLICT DO NOTHING`, erasure.Runs, func(run [2]int64) ([]any, error) {
			return []any{erasure.Pack, run[0], run[1]}, nil
		})
		if err != nil {
			return err
		}
	}
	if !e.disposes() {
		return nil
	}
	return tx.exec(ctx, `UPDATE archive_head SET erasing = $1`, e.Number)
}

func (e *entry) disposes() bool {
	return slices.ContainsFunc(e.Events, func(event Event) bool { return event.Kind == Dispose })
}
