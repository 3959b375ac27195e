package cli

import (
	"bufio"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/longsig/longsig/internal/base/durable"
	"github.com/longsig/longsig/internal/base/message"
)

// draft is a result being written. Its file is made with the first byte, so a
// run that is killed while it waits for an authority leaves nothing behind.
type draft struct {
	// shown is what errors call the draft: its path or, if that is not known yet, its folder.
	folder, shown string
	perm          fs.FileMode
	// replaces is the file whose place and permissions the draft takes, and old how that was found.
	replaces string
	old      fs.FileInfo

	file   *durable.Draft
	buffer *bufio.Writer
	// ownerLost says that the draft could not get the owner or group of the old file.
	ownerLost bool
}

// draftOf starts the file that will be at path, or behind the link that is there.
func draftOf(path string, perm fs.FileMode) (*draft, string) {
	target, err := filepath.EvalSymlinks(path)
	if err == nil {
		path = target
	}
	d := &draft{folder: filepath.Dir(path), shown: path, perm: perm}
	old, err := os.Stat(path)
	if err == nil {
		d.replaces, d.old = path, old
	}
	return d, path
}

func (d *draft) create() (err error) {
	if d.file != nil {
		return nil
	}
	if d.old != nil {
		var sameOwner bool
		d.file, sameOwner, err = durable.NewSuccessor(d.replaces, d.old)
		d.ownerLost = !sameOwner
	} else {
		d.file, err = durable.NewDraft(d.folder, d.perm)
	}
	if err != nil {
		return cannotCreate(d.shown, err)
	}
	d.buffer = bufio.NewWriterSize(d.file, 64<<10)
	return nil
}

func (d *draft) Write(p []byte) (int, error) {
	if err := d.create(); err != nil {
		return 0, err
	}
	return d.buffer.Write(p)
}

// discard does nothing after commit.
func (d *draft) discard() {
	if d.file != nil {
		d.file.Discard()
	}
}

// commit gives the draft its name, by one of the methods of [durable.Draft].
func (d *draft) commit(path string, name func(*durable.Draft, string) error) error {
	if err := d.create(); err != nil {
		return err
	}
	err := d.buffer.Flush()
	if err == nil {
		err = name(d.file, path)
	}
	if err != nil {
		return message.Err("cli.cannot-write", path, withoutPath(err))
	}
	durable.SyncDir(d.folder) // not every system can, and the file is in place either way
	return nil
}

// try finds a bad folder before a key is used or a token is bought.
func (d *draft) try() error {
	trial := *d
	defer trial.discard()
	return trial.create()
}

func cannotCreate(path string, err error) error {
	return withHint(message.Err("cli.cannot-write", path, withoutPath(err)), message.New("cli.hint-writable-folder"))
}

// withoutPath drops the name of a temporary file, which means nothing to the user.
func withoutPath(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	if e, ok := errors.AsType[*os.LinkError](err); ok {
		return e.Err
	}
	return err
}

// writeFile writes a whole file, or standard output for "-".
func (a *app) writeFile(path string, write func(io.Writer) error) error {
	if isStream(path) {
		return a.writeStream(path, write)
	}
	d, path := draftOf(path, 0o666)
	defer d.discard()
	if err := write(d); err != nil {
		return err
	}
	return d.commit(path, (*durable.Draft).Replace)
}

// isStream reports whether path is standard output, a pipe or a device such as
// /dev/null, which a rename would replace.
func isStream(path string) bool {
	info, err := os.Stat(path)
	return path == "-" || err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

func (a *app) writeStream(path string, write func(io.Writer) error) error {
	if path == "-" {
		return write(a.stdout)
	}
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return errors.Join(write(f), f.Close())
}
