package cades

import (
	"bytes"
	"io"
	"runtime"
	"testing"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
)

// meter counts the bytes that are read through it.
type meter struct {
	io.ReaderAt
	read int64
}

func (m *meter) ReadAt(p []byte, off int64) (int, error) {
	n, err := m.ReaderAt.ReadAt(p, off)
	m.read += int64(n)
	return n, err
}

func metered(b []byte) (*model.Content, *meter) {
	m := &meter{ReaderAt: bytes.NewReader(b)}
	return model.NewContent("large", m, int64(len(b))), m
}

func (m *meter) want(t *testing.T, what string, passes, size int) {
	t.Helper()
	if got := float64(m.read) / float64(size); got < float64(passes) || got > float64(passes)+0.2 {
		t.Errorf("%s read the content %.2f times, want %d", what, got, passes)
	}
}

func TestSigningReadsOnceToDigestAndOnceToCopy(t *testing.T) {
	w, large := newWorld(model.Style{}), make([]byte, 1<<20)
	content, m := metered(large)
	stamper := w.stamper(algo.SHA512)
	doc := must(w.trySign(w.Signer, model.Input{File: content}, func(req *model.Request) { req.Stamper, req.StampContent = &stamper, true }))
	doc = w.embed(w.stamp(doc, model.SignatureStamp))
	wantSound(t, w.embed(must(doc.Editor.Stamp(doc.Signatures, model.ArchiveStamp, stamper, w.style))))
	m.want(t, "signing at LTA", 1, len(large))
	bytesOf(doc)
	m.want(t, "signing and writing", 2, len(large))
}

func TestVerifyingReadsOnceForAllSignersAndStamps(t *testing.T) {
	large := bytes.Repeat(document, 200_000)
	for name, packaging := range map[string]func(*model.Request){"definite": nil, "chunked": nil, "detached": detach} {
		w := newWorld(model.Style{})
		var given [][]byte
		file := bytesOf(must(w.trySign(w.Signer, model.Input{File: model.Memory("large", large)}, packaging)))
		if name == "chunked" {
			file = chunked(file, 64<<10)
		} else if name == "detached" {
			given = [][]byte{large}
		}
		doc := must(w.addSigner(must(Format.Read(input(file))), func(req *model.Request) { req.Parallel, req.Algorithm.Hash = true, algo.SHA384 }, given...))
		for _, w.style.ArchiveStamp = range archiveKinds {
			doc = w.stamp(doc, model.ArchiveStamp)
		}
		content, m := metered(bytesOf(doc))
		in := model.Input{File: content}
		if given != nil {
			content, m = metered(large)
			in.Detached = []*model.Content{content}
		}
		wantSound(t, w.renew(must(Format.Read(in))))
		m.want(t, name, 1, len(large))
	}
}

type zeros struct{}

func (zeros) ReadAt(p []byte, _ int64) (int, error) {
	clear(p)
	return len(p), nil
}

func TestMemoryDoesNotGrowWithTheContent(t *testing.T) {
	w := newWorld(model.Style{})
	allocated := func(size int64) uint64 {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		doc := w.archive(must(w.trySign(w.Signer, model.Input{File: model.NewContent("large", zeros{}, size)}, nil)))
		wantSound(t, must(Format.Read(model.Input{File: doc.File})))
		runtime.ReadMemStats(&after)
		return after.TotalAlloc - before.TotalAlloc
	}
	if small, large := allocated(1<<20), allocated(128<<20); large > small+1<<20 {
		t.Errorf("1 MiB took %d bytes and 128 MiB took %d", small, large)
	}
}

func BenchmarkReadAndCheckLTA(b *testing.B) {
	w := newWorld(model.Style{})
	file := bytesOf(w.archive(w.sign(nil)))
	b.ReportAllocs()
	for b.Loop() {
		if doc := must(Format.Read(input(file))); !matches(newest(doc)) {
			b.Fatal("the imprint does not match")
		}
	}
}

func BenchmarkCheckDetached(b *testing.B) {
	const size = 256 << 20
	w := newWorld(model.Style{})
	in := input(bytesOf(must(w.trySign(w.Signer, model.Input{File: model.NewContent("large", zeros{}, size)}, detach))))
	b.SetBytes(size)
	for b.Loop() {
		in.Detached = []*model.Content{model.NewContent("large", zeros{}, size)}
		if doc := must(Format.Read(in)); !intact(doc, doc.Signatures[0]) {
			b.Fatal("it is not intact")
		}
	}
}
