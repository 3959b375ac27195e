//go:build unix

package durable

import (
	"errors"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
)

func oldFile(t *testing.T, perm os.FileMode) (string, os.FileInfo) {
	path := filepath.Join(t.TempDir(), "file")
	err := errors.Join(os.WriteFile(path, []byte("old"), perm), os.Chmod(path, perm))
	if os.Getuid() == 0 {
		os.Chown(path, 1234, 5678) // some containers refuse even root
	}
	info, statErr := os.Stat(path)
	if err = errors.Join(err, statErr); err != nil {
		t.Fatal(err)
	}
	return path, info
}

func TestASuccessorHasTheOldAccessFromTheStart(t *testing.T) {
	for _, perm := range []os.FileMode{0o600, 0o664} {
		path, old := oldFile(t, perm)
		d, sameOwner, err := NewSuccessor(path, old)
		if err != nil {
			t.Fatal(err)
		}
		defer d.Discard()
		info, _ := d.Stat()
		got, want := info.Sys().(*syscall.Stat_t), old.Sys().(*syscall.Stat_t)
		if !sameOwner || info.Mode().Perm() != perm || got.Uid != want.Uid || got.Gid != want.Gid {
			t.Errorf("the draft is %v, of %d:%d; want %v, of %d:%d", info.Mode(), got.Uid, got.Gid, perm, want.Uid, want.Gid)
		}
	}
}

func TestOnlyOneOfSeveralWritersReplacesAFile(t *testing.T) {
	path, old := oldFile(t, 0o600)
	var writers sync.WaitGroup
	var replaced atomic.Int32
	for range 4 {
		d, _, err := NewSuccessor(path, old)
		if err != nil {
			t.Fatal(err)
		}
		writers.Go(func() {
			defer d.Discard()
			if err := d.ReplaceUnchanged(path, old); err == nil {
				replaced.Add(1)
			} else if err != ErrChanged {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	if replaced.Load() != 1 {
		t.Errorf("%d writers replaced the file", replaced.Load())
	}
}
