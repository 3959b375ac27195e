package cli

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/durable"
	"github.com/longsig/longsig/internal/base/message"
)

// exportWriters is how many files are written at once, so that their syncs share the disk's commits.
const exportWriters = 64

// exportFolder writes the files of an export. It follows no link to a file and
// knows no "-", as the names are not the user's choice. It serves several goroutines.
type exportFolder struct {
	path      string
	overwrite bool
	// folders holds those that were written into.
	folders sync.Map
}

func (o *exportFolder) pathOf(f archive.File) string {
	return filepath.Join(o.path, filepath.FromSlash(f.Name))
}

// writeDocument lets a document's files replace an earlier export of it, which
// isVersion knows by the digest of the first, and nothing else unasked.
func (o *exportFolder) writeDocument(files []archive.File, isVersion func(digest string) (bool, error)) error {
	present := make([]string, len(files))
	again := false
	for i, f := range files {
		digest, err := fileDigest(o.pathOf(f))
		if errors.Is(err, fs.ErrNotExist) {
			continue
		}
		if err == nil && i == 0 {
			again, err = isVersion(digest)
		}
		if err != nil {
			return err
		}
		own := again && (i == 0 || f.Name == files[0].Name+".ers")
		if digest != f.SHA256 && !own && !o.overwrite {
			return message.Err("archive-cli.export-exists", o.pathOf(f))
		}
		present[i] = digest
	}
	var written []fs.FileInfo
	for i, f := range files {
		old, err := os.Lstat(o.pathOf(f))
		switch {
		case err == nil && slices.ContainsFunc(written, func(w fs.FileInfo) bool { return os.SameFile(w, old) }):
			return message.Err("archive-cli.export-collides", o.pathOf(f))
		case present[i] == "":
			err = o.writeNew(f)
		case present[i] != f.SHA256:
			err = o.write(f, (*durable.Draft).ReplaceKeepingAccess)
		}
		if err != nil {
			return err
		}
		info, err := os.Lstat(o.pathOf(f))
		if err == nil {
			written = append(written, info)
		}
	}
	return nil
}

// writeNew accepts that another document has just brought the same content.
func (o *exportFolder) writeNew(f archive.File) error {
	err := o.write(f, (*durable.Draft).Publish)
	if errors.Is(err, fs.ErrExist) {
		digest, _ := fileDigest(o.pathOf(f))
		if digest == f.SHA256 {
			return nil
		}
	}
	return err
}

func (o *exportFolder) write(f archive.File, name func(*durable.Draft, string) error) error {
	path := o.pathOf(f)
	folder := filepath.Dir(path)
	if _, ok := o.folders.Load(folder); !ok {
		if err := os.MkdirAll(folder, 0o777); err != nil {
			return cannotCreate(folder, err)
		}
		o.folders.Store(folder, true)
	}
	d, err := durable.NewDraft(folder, 0o666)
	if err != nil {
		return cannotCreate(path, err)
	}
	defer d.Discard()
	if err := f.Copy(d); err != nil {
		return err
	}
	if err := name(d, path); err != nil {
		return message.Err("cli.cannot-write", path, withoutPath(err))
	}
	return nil
}

// sync makes the names durable, once for each folder. Not every system can, and the files are in place either way.
func (o *exportFolder) sync() {
	for folder := range o.folders.Range {
		durable.SyncDir(folder.(string))
	}
}

// fileDigest gives something that is no digest for what is not a regular file.
func fileDigest(path string) (string, error) {
	info, err := os.Lstat(path)
	if err != nil || !info.Mode().IsRegular() {
		return "irregular", err
	}
	f, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	h := sha256.New()
	_, err = io.Copy(h, f)
	return fmt.Sprintf("%x", h.Sum(nil)), err
}
