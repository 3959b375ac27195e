package blob

import (
	"cmp"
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
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/longsig/longsig/internal/base/durable"
)

// abandoned is how much older than a new draft another must be to count as left by a crash.
const abandoned = 7 * 24 * time.Hour

const draftPrefix = "draft-"

// Folder is a Store in the file system.
type Folder struct {
	Path  string
	sweep sync.Once
}

func (f *Folder) path(name string) string { return filepath.Join(f.Path, filepath.FromSlash(name)) }

// Draft creates the file inside the folder, so that Put has nothing to copy.
func (f *Folder) Draft() (*os.File, error) {
	if err := f.makeFolder("tmp"); err != nil {
		return nil, err
	}
	// Windows can rename an open file only if it was opened through a Root.
	tmp, err := os.OpenRoot(f.path("tmp"))
	if err != nil {
		return nil, err
	}
	defer tmp.Close()
	name := draftPrefix + rand.Text()
	draft, err := tmp.OpenFile(name, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o640)
	if err != nil {
		return nil, err
	}
	markInUse(draft)
	f.Adopt("tmp/" + name)
	f.sweep.Do(func() { removeAbandoned(draft) })
	return draft, nil
}

// Writable reports whether files can be made in the folder, which they cannot on read-only media.
func (f *Folder) Writable() bool {
	probe, err := os.CreateTemp(f.Path, ".probe-")
	if err != nil {
		return !errors.Is(err, fs.ErrPermission) && !isReadOnly(err)
	}
	Discard(probe)
	return true
}

// makeFolder makes a folder inside the store, and those above it.
func (f *Folder) makeFolder(name string) error {
	if name == "." {
		return os.MkdirAll(f.Path, 0o750)
	}
	if _, err := os.Stat(f.path(name)); err == nil {
		return nil
	}
	if err := f.makeFolder(path.Dir(name)); err != nil {
		return err
	}
	if err := os.Mkdir(f.path(name), 0o750); err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	f.Adopt(name)
	return nil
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
		info, err := e.Info()
		if err == nil && strings.HasPrefix(e.Name(), draftPrefix) && now.ModTime().Sub(info.ModTime()) > abandoned {
			os.Remove(filepath.Join(dir, e.Name()))
		}
	}
}

// Sweep implements Store.
func (f *Folder) Sweep() error {
	entries, err := os.ReadDir(f.path("tmp"))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	for _, e := range entries {
		// An empty draft holds nothing, and its writer may be about to mark it.
		info, gone := e.Info()
		name := f.path("tmp/" + e.Name())
		if gone != nil || info.Size() == 0 || !strings.HasPrefix(e.Name(), draftPrefix) || inUse(name) {
			continue
		}
		failure := os.Remove(name)
		if !errors.Is(failure, fs.ErrNotExist) {
			err = errors.Join(err, failure)
		}
	}
	return err
}

// Put syncs the draft, gives it its name, and syncs the folders above it. It needs no hard links.
func (f *Folder) Put(_ context.Context, name string, draft *os.File) error {
	if err := f.makeFolder(path.Dir(name)); err != nil {
		return err
	}
	if err := durable.Publish(draft, f.path(name)); err != nil {
		return err
	}
	return f.Settle(name)
}

// Replace implements Store.
func (f *Folder) Replace(_ context.Context, name string, draft *os.File) error {
	if err := cmp.Or(draft.Sync(), f.makeFolder(path.Dir(name))); err != nil {
		return err
	}
	if err := os.Rename(draft.Name(), f.path(name)); err != nil {
		return err
	}
	return f.Settle(name)
}

// Delete implements Store.
func (f *Folder) Delete(_ context.Context, name string) error {
	err := os.Remove(f.path(name))
	if err == nil {
		return f.Settle(name)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

// Size implements Store.
func (f *Folder) Size(_ context.Context, name string) (int64, error) {
	info, err := os.Stat(f.path(name))
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}

// Settle syncs every folder from the blob's up to the store's own.
func (f *Folder) Settle(name string) error {
	for name != "." {
		name = path.Dir(name)
		if err := durable.SyncDir(f.path(name)); err != nil && !cannotSync(err) {
			return err
		}
	}
	// The store itself may be new, but its parent need not be ours to sync.
	durable.SyncDir(filepath.Join(f.Path, ".."))
	return nil
}

// cannotSync reports whether err comes from media on which nothing can be
// pending, or from a file system that has no way to sync a folder.
func cannotSync(err error) bool {
	return isReadOnly(err) || errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported)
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
