package blob_test

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/longsig/longsig/archive/internal/blob"
	"github.com/longsig/longsig/internal/base/testenv/services"
)

var ctx = context.Background()

func newS3(t *testing.T, url string) *blob.S3 {
	t.Helper()
	s, err := blob.NewS3(blob.S3Options{URL: url, AccessKey: services.AccessKey, SecretKey: services.SecretKey})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func onBoth(t *testing.T, test func(*testing.T, blob.Store)) {
	t.Run("folder", func(t *testing.T) { test(t, &blob.Folder{Path: filepath.Join(t.TempDir(), "new")}) })
	t.Run("s3", func(t *testing.T) { test(t, newS3(t, services.S3(t))) })
}

func list(t *testing.T, s blob.Store, folder, after string) (names []string) {
	t.Helper()
	for name, err := range s.List(ctx, folder, after) {
		if err != nil {
			t.Fatal(err)
		}
		names = append(names, name)
	}
	return names
}

func TestABlobIsWrittenOnceAndReadInRanges(t *testing.T) {
	onBoth(t, func(t *testing.T, s blob.Store) {
		if _, err := blob.Read(ctx, s, "a/b", 0, 1); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("a missing blob: %v", err)
		}
		if err := blob.Write(ctx, s, "a/b", []byte("01234"), []byte("56789")); err != nil {
			t.Fatal(err)
		}
		if err := blob.Write(ctx, s, "a/b", []byte("other")); !errors.Is(err, fs.ErrExist) {
			t.Errorf("a second write: %v", err)
		}
		for _, c := range []struct {
			offset, length int64
			want           string
		}{{0, -1, "0123456789"}, {7, -1, "789"}, {2, 3, "234"}, {8, 100, "89"}, {10, 1, ""}, {3, 0, ""}} {
			if got, err := blob.Read(ctx, s, "a/b", c.offset, c.length); err != nil || string(got) != c.want {
				t.Errorf("%+v: %q, %v", c, got, err)
			}
		}
	})
}

func TestListGivesAFoldersNamesInOrder(t *testing.T) {
	onBoth(t, func(t *testing.T, s blob.Store) {
		names := []string{"j/1/a", "j/1/b", "j/2/a", "j/3/a"}
		for _, name := range slices.Backward(append([]string{"jx/1"}, names...)) {
			if err := blob.Write(ctx, s, name, []byte("x")); err != nil {
				t.Fatal(err)
			}
		}
		for i, after := range append([]string{""}, names...) {
			if got := list(t, s, "j", after); !slices.Equal(got, names[i:]) {
				t.Errorf("after %q: %v", after, got)
			}
		}
		if got := list(t, s, "none", ""); got != nil {
			t.Errorf("a missing folder: %v", got)
		}
	})
}

func TestOnlyLongAbandonedDraftsAreSwept(t *testing.T) {
	dir := t.TempDir()
	var drafts [2]*os.File
	for i := range drafts {
		drafts[i], _ = (&blob.Folder{Path: dir}).Draft()
		defer drafts[i].Close()
	}
	if err := os.Chtimes(drafts[0].Name(), time.Time{}, time.Now().AddDate(0, 0, -8)); err != nil {
		t.Fatal(err)
	}
	if err := blob.Write(ctx, &blob.Folder{Path: dir}, "a"); err != nil {
		t.Fatal(err)
	}
	if left, _ := filepath.Glob(filepath.Join(dir, "tmp", "*")); !slices.Equal(left, []string{drafts[1].Name()}) {
		t.Errorf("left: %v", left)
	}
}

func TestABlobCanBeReplacedAndDeleted(t *testing.T) {
	onBoth(t, func(t *testing.T, s blob.Store) {
		for _, content := range []string{"the first", "second"} {
			draft, err := s.Draft()
			if err != nil {
				t.Fatal(err)
			}
			draft.WriteString(content)
			err = s.Replace(ctx, "a/b", draft)
			blob.Discard(draft)
			got, errRead := blob.Read(ctx, s, "a/b", 0, -1)
			size, errSize := s.Size(ctx, "a/b")
			if err := errors.Join(err, errRead, errSize); err != nil || string(got) != content || size != int64(len(content)) {
				t.Fatalf("%q of %d bytes, %v", got, size, err)
			}
		}
		if err := errors.Join(s.Delete(ctx, "a/b"), s.Delete(ctx, "a/b")); err != nil {
			t.Fatal(err)
		}
		if _, err := s.Size(ctx, "a/b"); !errors.Is(err, fs.ErrNotExist) || list(t, s, "a", "") != nil {
			t.Errorf("after the deletion: %v", err)
		}
	})
}

func TestASweepRemovesOnlyTheDraftsOfDeadWriters(t *testing.T) {
	f := &blob.Folder{Path: t.TempDir()}
	var drafts [2]*os.File
	for i := range drafts {
		drafts[i], _ = f.Draft()
		drafts[i].WriteString("text")
		defer drafts[i].Close()
	}
	drafts[0].Close()
	err := f.Sweep()
	if left, _ := filepath.Glob(filepath.Join(f.Path, "tmp", "*")); err != nil || !slices.Equal(left, []string{drafts[1].Name()}) {
		t.Errorf("left: %v, %v", left, err)
	}
}
