//go:build unix

package blob_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/longsig/longsig/archive/internal/blob"
)

func TestWhatAnotherUserWritesBelongsToTheStoresOwner(t *testing.T) {
	dir, owner := t.TempDir(), os.Getuid()
	if owner == 0 {
		owner = 12345
	}
	if os.Chown(dir, owner, -1) != nil || os.Chmod(dir, 0o770) != nil {
		t.Fatal("the folder cannot be given away")
	}
	if err := blob.Write(ctx, &blob.Folder{Path: dir}, "a/b/c", []byte("x")); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]fs.FileMode{"tmp": 0o770, "a": 0o770, "a/b": 0o770, "a/b/c": 0o660} {
		info, err := os.Stat(filepath.Join(dir, name))
		if err != nil || int(info.Sys().(*syscall.Stat_t).Uid) != owner || info.Mode().Perm() != want {
			t.Errorf("%s: %+v, %v", name, info, err)
		}
	}
}

func TestAFolderKnowsWhetherItCanBeWritten(t *testing.T) {
	f := &blob.Folder{Path: t.TempDir()}
	writable := f.Writable()
	if left, _ := os.ReadDir(f.Path); !writable || len(left) > 0 {
		t.Errorf("writable: %v; left behind: %v", writable, left)
	}
	if err := os.Chmod(f.Path, 0o500); err != nil {
		t.Fatal(err)
	}
	if os.Getuid() != 0 && f.Writable() {
		t.Error("a read-only folder is writable")
	}
}
