package durable

import (
	"crypto/rand"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// Draft is a file being written. It appears under its name, whole and synced,
// through [Draft.Replace] or [Draft.Publish], and otherwise not at all.
type Draft struct {
	*os.File
	// path is empty while the file has no name, and again once it has its final one.
	path string
}

// NewDraft starts a file in dir, which must be on the file system of its final
// name. Where the system allows, the draft has no name, so that not even a
// process that is killed leaves it behind.
func NewDraft(dir string, perm os.FileMode) (*Draft, error) {
	f := createUnnamed(dir, perm)
	if f != nil {
		return &Draft{File: f}, nil
	}
	return createDraft(draftPath(dir), os.O_EXCL, perm)
}

func draftPath(dir string) string {
	return filepath.Join(dir, ".longsig-"+rand.Text()[:12]+TempSuffix)
}

func createDraft(path string, flag int, perm os.FileMode) (*Draft, error) {
	f, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE|flag, perm)
	if err != nil {
		return nil, err
	}
	return &Draft{f, path}, nil
}

// Discard closes the draft, and removes it unless it has got its final name.
func (d *Draft) Discard() {
	d.Close()
	if d.path != "" {
		os.Remove(d.path)
	}
}

// Replace closes the draft and gives it a name, in place of any file that has
// it. [SyncDir] then makes the name durable.
func (d *Draft) Replace(path string) error {
	if err := d.Sync(); err != nil {
		return err
	}
	if d.path == "" { // a link cannot replace
		temporary := draftPath(filepath.Dir(path))
		if err := linkUnnamed(d.File, temporary); err != nil {
			return err
		}
		d.path = temporary
	}
	if err := d.Close(); err != nil {
		return err
	}
	if err := os.Rename(d.path, path); err != nil {
		return err
	}
	d.path = ""
	return nil
}

// Publish gives the draft a name that is free, or fails with [fs.ErrExist].
// [SyncDir] then makes the name durable.
func (d *Draft) Publish(path string) error {
	if err := d.Sync(); err != nil {
		return err
	}
	if d.path == "" {
		return linkUnnamed(d.File, path)
	}
	if err := d.Close(); err != nil { // Windows cannot rename a file that is open
		return err
	}
	return link(d.path, path)
}

// Publish is [Draft.Publish] for a draft that the caller has made, and will close and remove.
func Publish(draft *os.File, path string) error {
	if err := draft.Sync(); err != nil {
		return err
	}
	return link(draft.Name(), path)
}

func link(from, to string) error {
	err := os.Link(from, to)
	if err == nil {
		return nil
	}
	// A file system without links leaves a rename, which would replace.
	_, statErr := os.Lstat(to)
	switch {
	case statErr == nil:
		return &fs.PathError{Op: "link", Path: to, Err: fs.ErrExist}
	case !errors.Is(statErr, fs.ErrNotExist):
		return err
	}
	return os.Rename(from, to)
}
