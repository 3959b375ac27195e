//go:build unix

package blob

import (
	"errors"
	"io/fs"
	"os"
	"syscall"
)

// Adopt gives a new file or folder in the store the owner and group of the
// store's own folder, and the group's rights there. Without that, one run by
// root or by a colleague would lock the service's user out. It does what the
// caller's rights and the file system allow, and no more.
func (f *Folder) Adopt(name string) {
	root, err := os.OpenRoot(f.Path) // so that no link in the store leads root elsewhere
	if err != nil {
		return
	}
	defer root.Close()
	store, err := root.Stat(".")
	if err != nil {
		return
	}
	file, err := root.Open(name)
	if err != nil {
		return
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return
	}
	want, have := store.Sys().(*syscall.Stat_t), info.Sys().(*syscall.Stat_t)
	if !info.IsDir() && have.Nlink > 1 {
		return // it has another name, perhaps outside the store
	}
	if want.Uid != have.Uid || want.Gid != have.Gid {
		if err := file.Chown(int(want.Uid), int(want.Gid)); err != nil {
			file.Chown(-1, int(want.Gid))
		}
	}
	shared := store.Mode() & 0o060
	if info.IsDir() {
		shared = store.Mode() & (0o070 | fs.ModeSetgid)
	}
	if info.Mode()&shared != shared {
		file.Chmod(info.Mode() | shared)
	}
}

func isReadOnly(err error) bool { return errors.Is(err, syscall.EROFS) }

// markInUse takes a lock that ends when the draft is closed or its process dies.
func markInUse(draft *os.File) { syscall.Flock(int(draft.Fd()), syscall.LOCK_EX) }

// inUse is true in doubt, as on a file system without locks.
func inUse(path string) bool {
	draft, err := os.Open(path)
	if err != nil {
		return true
	}
	defer draft.Close()
	return syscall.Flock(int(draft.Fd()), syscall.LOCK_SH|syscall.LOCK_NB) != nil
}
