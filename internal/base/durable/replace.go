package durable

import (
	"io/fs"
	"os"
	"path/filepath"

	"github.com/longsig/longsig/internal/base/message"
)

// ErrChanged means that a file is no longer as it was when work on it began.
var ErrChanged = message.Err("durable.changed")

// NewSuccessor starts a draft that is to replace the file at path, and gives it
// that file's owner, group and permissions before anything is written. Only root
// can give a file away, so sameOwner says whether the owner and group were kept.
func NewSuccessor(path string, old fs.FileInfo) (d *Draft, sameOwner bool, err error) {
	if d, err = NewDraft(filepath.Dir(path), 0o600); err != nil {
		return nil, false, err
	}
	if sameOwner, err = copyAccess(d.File, path, old); err != nil {
		d.Discard()
		return nil, false, err
	}
	return d, sameOwner, nil
}

// Unchanged reports whether two looks at a file show the same file with the same content.
func Unchanged(before, after fs.FileInfo) bool {
	return os.SameFile(before, after) && before.Size() == after.Size() && before.ModTime().Equal(after.ModTime())
}

// ReplaceUnchanged is [Draft.Replace] for a draft that was made from the file at
// path. It fails with [ErrChanged] if that file is no longer as old describes it.
func (d *Draft) ReplaceUnchanged(path string, old fs.FileInfo) error {
	if err := d.Sync(); err != nil { // first, so that little time lies between the look and the rename
		return err
	}
	release := excludeReplacers(path)
	defer release()
	if now, err := os.Stat(path); err != nil || !Unchanged(old, now) {
		return ErrChanged
	}
	return d.Replace(path)
}

// ReplaceKeepingAccess is [Draft.Replace] for a draft whose name was not known
// when it was started. It takes over what it can of an old file's owner and permissions.
func (d *Draft) ReplaceKeepingAccess(path string) error {
	old, err := os.Lstat(path)
	if err == nil && old.Mode().IsRegular() {
		if _, err := copyAccess(d.File, path, old); err != nil {
			return err
		}
	}
	return d.Replace(path)
}
