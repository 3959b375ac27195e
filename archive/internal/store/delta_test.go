package store

import (
	"bytes"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/longsig/longsig/archive/internal/blob"
)

func TestAVersionCostsWhatItAddsAndReadsBackWhole(t *testing.T) {
	s := New(&blob.Folder{Path: t.TempDir()}, nil)
	rapid.Check(t, func(t *rapid.T) {
		session := s.Session(ctx)
		defer session.Close()
		random := rand.NewChaCha8([32]byte{rapid.Byte().Draw(t, "seed")})
		fresh := func(n int) []byte {
			b := make([]byte, n)
			random.Read(b)
			return b
		}
		const size = 2 * minDeltaBase
		period := rapid.SampledFrom([]int{1, 10, size}).Draw(t, "period")
		content := bytes.Repeat(fresh(period), size/period)
		ref := must(session.AppendBytes(content))
		for range 4 {
			at := rapid.IntRange(0, len(content)).Draw(t, "at")
			end := min(at+rapid.IntRange(0, 1000).Draw(t, "removed"), len(content))
			added := fresh(rapid.IntRange(0, 3000).Draw(t, "added"))
			content = slices.Concat(fresh(4), content[min(4, at):at], added, content[end:])
			before := session.Size()
			ref = must(session.AppendVersion(ref, func(w io.Writer) error { _, err := w.Write(content); return err }))
			if !bytes.Equal(must(session.Load(ref)), content) {
				t.Fatal("the version differs")
			}
			if cost := session.Size() - before; period == size && cost > int64(len(added))+size/4 {
				t.Fatalf("%d new bytes took %d", len(added), cost)
			}
		}
	})
}

func TestAChangedHeaderBeforeRepetitiveContentCostsLittle(t *testing.T) {
	session := New(&blob.Folder{Path: t.TempDir()}, nil).Session(ctx)
	defer session.Close()
	for _, unit := range []string{"\x00", "0123456789"} {
		body := bytes.Repeat([]byte(unit), 1<<20/len(unit))
		base := must(session.AppendBytes(slices.Concat([]byte("old header"), body, []byte("old end"))))
		ref := must(session.AppendVersion(base, func(w io.Writer) error {
			_, err := w.Write(slices.Concat([]byte("a longer header"), body, []byte("a longer end")))
			return err
		}))
		if cost := ref.Extent().Size; cost > 2000 {
			t.Errorf("%q: %d bytes", unit, cost)
		}
	}
}

func FuzzDecodeTable(f *testing.F) {
	f.Add([]byte(`[{"pack":"ed7951be2238f2847691d23aeefa6a60","offset":3,"size":7}]`), int64(7))
	f.Fuzz(func(t *testing.T, raw []byte, size int64) {
		if table, ok := decodeTable(raw, size); ok && !slices.Equal(cutExtents(table, 0, size), table) {
			t.Errorf("%v does not make up %d bytes", table, size)
		}
	})
}
