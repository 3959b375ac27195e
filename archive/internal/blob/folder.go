package blob

import (
	"context"
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"iter"
	"math"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"time"
)

// abandoned is how much older than a new draft another must be to count as left by a crash.
const abandoned = 7 * 24 * time.Hour

// Folder is a Store in the file system.
type Folder struct {
	Path  string
	sweep sync.Once
}

func (f *Folder) path(name string) string { return filepath.Join(f.Path, filepath.FromSlash(name)) }

// Draft creates the file inside the folder, so that Put has nothing to copy.
func (f *Folder) Draft() (*os.File, error) {
	if err := os.MkdirAll(f.path("tmp"), 0o750); err != nil {
		return nil, err
	}
	draft, err := os.OpenFile(f.path("tmp/draft-"+rand.Text()), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o640)
	if err == nil {
		f.sweep.Do(func() { removeAbandoned(draft) })
	}
	return draft, err
}

// removeAbandoned goes by the file system's clock, which the new draft shows.
func removeAbandoned(fresh *os.File) {
	now, err := fresh.Stat()
	if err != nil {
		return
	}
	dir := filepath.Dir(fresh.Name())
	entries, _ := os.ReadDir(dir)
	for _, e := range entries {
		if info, err := e.Info(); err == nil && strings.HasPrefix(e.Name(), "draft-") && now.ModTime().Sub(info.ModTime()) > abandoned {
			os.Remove(filepath.Join(dir, e.Name()))
		}
	}
}

// Put syncs the draft, links it into place, and syncs the folders above it.
func (f *Folder) Put(_ context.Context, name string, draft *os.File) error {
	target := f.path(name)
	if err := draft.Sync(); err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(target), 0o750); err != nil {
		return err
	}
	if err := os.Link(draft.Name(), target); err != nil {
		// A file system without links leaves a rename, which would replace.
		if _, missing := os.Lstat(target); !errors.Is(missing, fs.ErrNotExist) {
			return err
		}
		if err := os.Rename(draft.Name(), target); err != nil {
			return err
		}
	}
	return f.Settle(name)
}

// Settle syncs every folder from the blob's up to the store's own.
func (f *Folder) Settle(name string) error {
	if runtime.GOOS == "windows" {
		return nil // it cannot sync a folder; NTFS logs the change instead
	}
	for name != "." {
		name = path.Dir(name)
		if err := syncFolder(f.path(name)); err != nil {
			return err
		}
	}
	// The store itself may be new, but its parent need not be ours to sync.
	syncFolder(filepath.Join(f.Path, ".."))
	return nil
}

func syncFolder(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	return dir.Sync()
}

// Get implements Store.
func (f *Folder) Get(ctx context.Context, name string, offset, length int64) (io.ReadCloser, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	file, err := os.Open(f.path(name))
	if err != nil {
		return nil, err
	}
	if length < 0 {
		length = math.MaxInt64
	}
	return struct {
		io.Reader
		io.Closer
	}{io.NewSectionReader(file, offset, length), file}, nil
}

// List implements Store.
func (f *Folder) List(_ context.Context, folder, after string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		err := fs.WalkDir(os.DirFS(f.Path), folder, func(name string, e fs.DirEntry, err error) error {
			switch {
			case err != nil:
				return err
			case e.IsDir() && name+"/" < after && !strings.HasPrefix(after, name+"/"):
				return fs.SkipDir
			case !e.IsDir() && name > after && !yield(name, nil):
				return fs.SkipAll
			}
			return nil
		})
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			yield("", err)
		}
	}
}
