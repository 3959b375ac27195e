package model_test

import (
	"bytes"
	"errors"
	"io"
	"testing"
	"testing/iotest"

	"pgregory.net/rapid"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
)

func TestJoinedSlicesReadLikeTheirBytes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var parts []*model.Content
		var want []byte
		for _, b := range rapid.SliceOf(rapid.SliceOf(rapid.Byte())).Draw(t, "parts") {
			parts, want = append(parts, model.Memory("part", b)), append(want, b...)
		}
		start := rapid.IntRange(0, len(want)).Draw(t, "start")
		end := rapid.IntRange(start, len(want)).Draw(t, "end")
		slice := model.Join("joined", parts...).Slice(int64(start), int64(end))
		var streamed bytes.Buffer
		if err := slice.Stream(&streamed); err != nil || !bytes.Equal(streamed.Bytes(), want[start:end]) {
			t.Fatal(streamed.Bytes(), err)
		}
		if err := iotest.TestReader(io.NewSectionReader(slice, 0, slice.Size()), want[start:end]); err != nil {
			t.Fatal(err)
		}
	})
}

type counting struct {
	io.ReaderAt
	read int
}

func (c *counting) ReadAt(p []byte, off int64) (int, error) {
	c.read += len(p)
	return c.ReaderAt.ReadAt(p, off)
}

func TestContentIsReadOnceForAllItsDigests(t *testing.T) {
	data := bytes.Repeat([]byte("five"), 300_000)
	source := &counting{ReaderAt: bytes.NewReader(data)}
	content := model.NewContent("file", source, int64(len(data)))
	hashes := []algo.Hash{algo.SHA256, algo.SHA512}
	if err := content.Scan(hashes); err != nil {
		t.Fatal(err)
	}
	for _, h := range hashes {
		if digest, _ := content.Digest(h); !bytes.Equal(digest, h.Sum(data)) || source.read != len(data) {
			t.Errorf("%v: %x, after reading %d bytes", h, digest, source.read)
		}
	}
}

func TestContentThatCannotBeHadIsAnError(t *testing.T) {
	if _, err := model.NewContent("file", bytes.NewReader([]byte("cut")), 9).Digest(algo.SHA256); err == nil {
		t.Error("a file that became shorter gave a digest")
	}
	if _, err := model.DigestOnly("file", algo.SHA256, make([]byte, 32)).Digest(algo.SHA512); !errors.Is(err, model.ErrDigestOnly) {
		t.Error(err)
	}
	if _, err := model.Memory("file", make([]byte, 9)).Load("bytes", 8); !limit.Is(err) {
		t.Error(err)
	}
}
