//go:build unix

package durable

import (
	"errors"
	"io/fs"
	"os"
	"syscall"
	"time"
)

func copyAccess(f *os.File, oldPath string, old fs.FileInfo) (sameOwner bool, err error) {
	stat := old.Sys().(*syscall.Stat_t)
	sameGroup := f.Chown(-1, int(stat.Gid)) == nil
	perm := old.Mode().Perm()
	if sameGroup {
		copyAttributes(f, oldPath)
	} else {
		perm = perm&^0o070 | perm&0o007<<3 // another group gets no more than everybody
	}
	// A file system without permissions, such as FAT, refuses to change them.
	if err := f.Chmod(perm); err != nil && !errors.Is(err, fs.ErrPermission) && !errors.Is(err, errors.ErrUnsupported) {
		return false, err
	}
	return f.Chown(int(stat.Uid), -1) == nil && sameGroup, nil
}

// excludeReplacers keeps two processes from both finding a file unchanged, and
// both replacing it. They hold the lock for a moment only, so one that is held
// for longer is some other program's, such as a script around this one.
func excludeReplacers(path string) (release func()) {
	f, err := os.Open(path)
	if err != nil {
		return func() {}
	}
	deadline := time.Now().Add(2 * time.Second)
	for lock(f) == ErrLocked && time.Now().Before(deadline) {
		time.Sleep(5 * time.Millisecond)
	}
	return func() { f.Close() }
}
