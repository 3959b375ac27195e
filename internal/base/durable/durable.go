// Package durable changes files so that a crash leaves the old state or the new.
package durable

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"

	"github.com/longsig/longsig/internal/base/message"
)

// TempSuffix ends the name of a file that a crash can leave behind.
const TempSuffix = ".tmp"

// WriteFile replaces a file in one step and waits until that is on disk. The
// caller must be the only one who writes to the path.
func WriteFile(path string, data []byte, perm os.FileMode) error {
	d, err := createDraft(path+TempSuffix, os.O_TRUNC, perm) // takes over what a crash left
	if err != nil {
		return err
	}
	defer d.Discard()
	if _, err := d.Write(data); err != nil {
		return err
	}
	if err := d.Replace(path); err != nil {
		return err
	}
	return SyncDir(filepath.Dir(path))
}

// MkdirAll makes a folder and those above it, and waits until they are on disk.
func MkdirAll(dir string, perm os.FileMode) error {
	if _, err := os.Stat(dir); !errors.Is(err, os.ErrNotExist) {
		return err
	}
	parent := filepath.Dir(filepath.Clean(dir))
	if parent != dir {
		if err := MkdirAll(parent, perm); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(dir, perm); err != nil {
		return err
	}
	return SyncDir(parent)
}

// SyncDir waits until the names in a folder are on disk.
func SyncDir(dir string) error {
	if runtime.GOOS == "windows" { // which cannot flush a folder, and journals its names
		return nil
	}
	f, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(f.Sync(), f.Close())
}

// ErrLocked means that another process holds a lock.
var ErrLocked = message.Err("durable.locked")

// Lock takes the lock that a file stands for, making the file if need be. The
// lock ends when the file is closed or the process dies.
func Lock(path string) (*os.File, error) {
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	if err := lock(f); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}
