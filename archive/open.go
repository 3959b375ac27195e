package archive

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/longsig/longsig/archive/internal/blob"
	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
)

// Location is where the files of an archive or of a mirror are. Give either Dir or Bucket.
type Location struct {
	Dir    string
	Bucket *Bucket
}

func (o Options) location() Location { return Location{o.Dir, o.Bucket} }

// String returns the folder as it was given, or the bucket's URL.
func (l Location) String() string {
	if l.Bucket != nil {
		return l.Bucket.URL
	}
	return l.Dir
}

// canonical is the same however the place is reached.
func (l Location) canonical() string {
	if l.Bucket != nil {
		return strings.TrimSuffix(l.Bucket.URL, "/")
	}
	dir, _ := filepath.Abs(l.Dir) // it fails only where the folder cannot be opened either
	resolved, err := filepath.EvalSymlinks(dir)
	if err == nil {
		return resolved
	}
	return dir
}

func (l Location) blobs() (blob.Store, error) {
	switch {
	case (l.Dir == "") == (l.Bucket == nil):
		return nil, message.Err("archive.folder-or-bucket")
	case l.Bucket == nil:
		return &blob.Folder{Path: l.Dir}, nil
	}
	return l.Bucket.open()
}

// open makes sure that there is an archive at l, or starts one if asked to.
func (l Location) open(ctx context.Context, create bool) (blobs blob.Store, created bool, err error) {
	blobs, err = l.blobs()
	if err != nil {
		return nil, false, err
	}
	created, err = store.CheckFormat(ctx, blobs, create)
	if err != nil {
		return nil, false, message.In(l.String(), err)
	}
	return blobs, created, nil
}

func (o Options) checkIndex() error {
	if o.Bucket != nil && o.Dir == "" && o.Database == "" {
		return message.Err("archive.bucket-needs-database")
	}
	return nil
}

func (o Options) indexPath() string { return filepath.Join(o.Dir, store.IndexFile) }

// openIndex joins blobs with their index, as that is.
func openIndex(ctx context.Context, opts Options, blobs blob.Store) (*store.Store, error) {
	var index *store.Index
	var err error
	if opts.Database != "" {
		index, err = store.OpenPostgres(ctx, opts.Database)
	} else {
		createIndexFile(blobs.(*blob.Folder))
		index, err = store.OpenSQLite(ctx, opts.indexPath())
	}
	if err != nil {
		return nil, err
	}
	return store.New(blobs, index), nil
}

// createIndexFile gives a new index the archive's owner, and keeps others from reading the paths in it.
func createIndexFile(folder *blob.Folder) {
	f, err := os.OpenFile(filepath.Join(folder.Path, store.IndexFile), os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o640)
	if err == nil { // otherwise it exists, or SQLite will say why it cannot
		f.Close()
		folder.Adopt(store.IndexFile)
	}
}

// openStore sets a.store, with its index up to date.
func (a *Archive) openStore(ctx context.Context) error {
	if err := a.opts.checkIndex(); err != nil {
		return err
	}
	blobs, created, err := a.opts.location().open(ctx, a.opts.Create)
	if err != nil {
		return err
	}
	a.created = created
	a.store, err = openIndex(ctx, a.opts, blobs)
	if err == nil {
		err = a.prepare(ctx)
	}
	if err != nil && a.opts.Database == "" && (store.IsFull(err) || !blobs.(*blob.Folder).Writable()) {
		err = a.openReadOnly(ctx, blobs)
	}
	if store.IsCorrupt(err) {
		err = message.Err("store.index-damaged", message.Of(err), ErrDamaged)
	}
	return err
}

func (a *Archive) prepare(ctx context.Context) error {
	err := a.store.Prepare(ctx)
	if err != nil {
		a.store.Close()
	}
	return err
}

// openReadOnly keeps the index in a temporary folder until Close. It starts from
// a copy of the archive's own, which may know more than a damaged journal does.
func (a *Archive) openReadOnly(ctx context.Context, blobs blob.Store) (err error) {
	a.scratch, err = os.MkdirTemp("", "longsig-index-")
	if err != nil {
		return err
	}
	path := filepath.Join(a.scratch, store.IndexFile)
	attempt := func() error {
		index, err := store.OpenSQLite(ctx, path)
		if err != nil {
			return err
		}
		a.store = store.New(blobs, index)
		a.store.ReadOnly = message.Err("archive.read-only", a.opts.Dir)
		return a.prepare(ctx)
	}
	err = errors.Join(copyIfThere(path, a.opts.indexPath()), copyIfThere(path+"-journal", a.opts.indexPath()+"-journal"))
	if err == nil {
		err = attempt()
	}
	if store.IsCorrupt(err) { // as the copy of an index in use can be
		if err = os.Remove(path); err == nil {
			err = attempt()
		}
	}
	if err != nil {
		os.RemoveAll(a.scratch)
	}
	return err
}

func copyIfThere(to, from string) error {
	r, err := os.Open(from)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	defer r.Close()
	w, err := os.Create(to)
	if err != nil {
		return err
	}
	_, err = io.Copy(w, r)
	return errors.Join(err, w.Close())
}

// withIndex runs work on a store whose index may be in any state. One that is beyond use is started anew.
func withIndex(ctx context.Context, opts Options, blobs blob.Store, work func(*store.Store) error) error {
	attempt := func() error {
		s, err := openIndex(ctx, opts, blobs)
		if err != nil {
			return err
		}
		defer s.Close()
		return work(s)
	}
	err := attempt()
	if store.IsCorrupt(err) {
		if err = os.Remove(opts.indexPath()); err == nil {
			err = attempt()
		}
	}
	return err
}
