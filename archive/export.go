package archive

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"iter"
	"runtime"
	"slices"
	"sync"

	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/message"
)

const (
	recordSuffix = ".ers"
	// accessesAtOnce is how many documents one record of a read or an export names.
	accessesAtOnce = 5000
)

// ExportOptions chooses what to export.
type ExportOptions struct {
	// Version is a number from [Archive.History]. Zero means the current
	// version, and 1 is the file as it was added.
	Version int
	// ByID has [Archive.ExportAll] give each document once, in a folder named by its ID.
	ByID bool

	// Container, "asic-s" or "asic-e", packs a document that has an evidence record
	// into one file with it. One that has content too always gets "asic-e".
	Container string
	// Embed puts the record into the document's signature where its format has a
	// place for it, as CAdES has, and packs any other document into a container.
	Embed bool
}

// File is one file of an export.
type File struct {
	// Name is a relative path that stays inside its folder, with "/" between its parts.
	// From [Archive.Export] it is the name that was added, unless this system cannot take that.
	Name string
	Size int64
	// SHA256 is over its bytes, in hexadecimal.
	SHA256 string
	write  func(io.Writer) error
}

// Copy writes the file to w, under the context of the call that gave it. Damage
// shows only at the end, so discard what was written if there is an error.
func (f File) Copy(w io.Writer) error { return f.write(w) }

func fileOf(name string, content []byte) File {
	return File{name, int64(len(content)), fmt.Sprintf("%x", sha256.Sum256(content)), func(w io.Writer) error {
		_, err := w.Write(content)
		return err
	}}
}

// Export returns a document as files that need no archive: the document under
// its own name, any detached content, and any evidence record, whose name is
// the document's with ".ers" appended.
func (a *Archive) Export(ctx context.Context, id string, opts ExportOptions) ([]File, error) {
	if err := opts.checkPacking(); err != nil {
		return nil, err
	}
	r := a.newReader(ctx)
	v, err := r.load(id, opts.Version)
	if err != nil {
		return nil, err
	}
	out, err := r.export(v, localNames(v), opts)
	if err == nil {
		a.RecordAccess(ctx, ActionExport, v.ID)
	}
	return out, err
}

// Exported is one entry of an export.
type Exported struct {
	Entry
	// Files are as from [Archive.Export]. Content that several entries share is among the files of each.
	Files []File
	// Err says why the entry has no files.
	Err error
}

// ExportAll gives the entries that a filter selects, each under its path, with
// names that every system accepts. What would clash there, as two documents of
// one path do, gets part of its ID added. An error comes last.
func (a *Archive) ExportAll(ctx context.Context, f Filter, opts ExportOptions) iter.Seq2[Exported, error] {
	return func(yield func(Exported, error) bool) {
		if err := opts.checkPacking(); err != nil {
			yield(Exported{}, err)
			return
		}
		r, tree, given := a.newReader(ctx), newFileTree(), map[string]bool{}
		for e, err := range a.access(ctx, f, ActionExport) {
			if err != nil {
				yield(Exported{}, err)
				return
			}
			if given[e.ID] {
				continue
			}
			out := Exported{Entry: e}
			v, err := r.load(e.ID, opts.Version)
			switch {
			case err != nil:
				out.Err = err
			case opts.ByID:
				given[e.ID] = true
				out.Files, out.Err = r.export(v, inFolder(e.ID, localNames(v)), opts)
			default:
				out.Files, out.Err = r.export(v, tree.place(e.Path, v), opts)
			}
			if !yield(out, nil) {
				return
			}
		}
	}
}

// access gives the entries that a filter selects, once their use has been recorded.
func (a *Archive) access(ctx context.Context, f Filter, kind ActionKind) iter.Seq2[Entry, error] {
	return func(yield func(Entry, error) bool) {
		var entries []Entry
		flush := func() bool {
			ids := make([]string, len(entries))
			for i, e := range entries {
				ids[i] = e.ID
			}
			slices.Sort(ids)
			a.RecordAccess(ctx, kind, slices.Compact(ids)...)
			stopped := slices.ContainsFunc(entries, func(e Entry) bool { return !yield(e, ctx.Err()) || ctx.Err() != nil })
			entries = entries[:0]
			return !stopped
		}
		for e, err := range a.Find(ctx, f) {
			if err != nil {
				yield(Entry{}, err)
				return
			}
			entries = append(entries, e)
			if len(entries) == accessesAtOnce && !flush() {
				return
			}
		}
		flush()
	}
}

// reader reads many documents, which mostly lie side by side and share their evidence.
type reader struct {
	*Archive
	ctx context.Context
	// reading guards the session, as the files of an export may be copied by several goroutines.
	reading sync.Mutex
	session *store.Session
	last    versioned
}

// versioned is a document at one version of its unit.
type versioned struct {
	store.Document
	unit  store.Unit
	batch batch
}

func (v versioned) files() []store.File { return files(v.unit, v.Document) }

func (a *Archive) newReader(ctx context.Context) *reader {
	return &reader{Archive: a, ctx: ctx, session: a.store.Session(ctx)}
}

func (r *reader) load(id string, number int) (versioned, error) {
	d, err := r.find(r.ctx, id)
	if err != nil {
		return versioned{}, err
	}
	if d.Unit != r.last.unit.ID {
		u, err := r.version(r.ctx, d, number)
		if err != nil {
			return versioned{}, err
		}
		r.reading.Lock()
		defer r.reading.Unlock()
		b, err := r.trees.loadBatch(r.session, u.Evidence)
		if err != nil {
			return versioned{}, err
		}
		r.last = versioned{unit: u, batch: b}
	}
	return versioned{d, r.last.unit, r.last.batch}, nil
}

// export takes a name for each of the document's files.
func (r *reader) export(v versioned, names []string, opts ExportOptions) (out []File, err error) {
	for i, f := range v.files() {
		if !exportable(names[i]) {
			return nil, message.Err("archive.bad-name", f.Name)
		}
		out = append(out, File{names[i], f.Size, f.SHA256, func(w io.Writer) error {
			r.reading.Lock()
			defer r.reading.Unlock()
			return r.session.Copy(w, f.Ref)
		}})
	}
	if !v.batch.hasRecord() {
		return out, nil
	}
	record, err := v.batch.encode(v.Position)
	if err != nil {
		return nil, err
	}
	return r.packed(v, append(out, fileOf(names[0]+recordSuffix, record)), opts)
}

// localNames are those that were added, as far as this system can take them.
func localNames(v versioned) (names []string) {
	for i, f := range v.Files {
		name := string(f.Name)
		if runtime.GOOS == "windows" {
			name = portablePath(name)
		}
		names = append(names, exportName(name, roomFor(i)))
	}
	return names
}

func (a *Archive) version(ctx context.Context, d store.Document, number int) (store.Unit, error) {
	if number == 0 {
		return a.store.Unit(ctx, d.Unit)
	}
	versions, err := a.store.Versions(ctx, d.Unit)
	if err != nil {
		return store.Unit{}, err
	}
	i := slices.IndexFunc(versions, func(u store.Unit) bool { return u.Version == number })
	if i < 0 {
		return store.Unit{}, message.Err("archive.no-version", number, len(versions), ErrNotFound)
	}
	return versions[i], nil
}
