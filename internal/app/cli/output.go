package cli

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"sync"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/internal/base/durable"
	"github.com/longsig/longsig/internal/base/message"
)

// outputFlags are the flags that say where results go. After plan, they serve several goroutines.
type outputFlags struct {
	path               string
	inPlace, overwrite bool

	// intoFolder says that path is a folder, in which each result gets the name that suits it.
	intoFolder bool
	// inputs are the files that must not be replaced.
	inputs fileSet
	// written holds the paths of this run's results, and writable the folders that were tried.
	written, writable sync.Map
}

func (o *outputFlags) register(cmd *cobra.Command, byDefault string) {
	cmd.Flags().StringVarP(&o.path, "output", "o", "", "write to `path`: a file, a folder, or - for standard output (default "+byDefault+")")
	cmd.Flags().BoolVar(&o.overwrite, "overwrite", false, "replace an existing file whose name was not given with -o")
}

func (o *outputFlags) registerInPlace(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&o.inPlace, "in-place", false, "replace the input with the result")
}

// plan checks the flags against the paths to work on, and notes the other files that are read.
func (o *outputFlags) plan(paths []string, others ...string) error {
	o.inputs.add(slices.Concat(paths, others)...)
	switch {
	case o.inPlace && o.path != "" && (len(paths) > 1 || !sameFile(o.path, paths[0])):
		return message.Err("cli.in-place-and-output")
	case o.inPlace && slices.Contains(paths, "-"):
		return message.Err("cli.in-place-stdin")
	case o.path == "" && slices.Contains(paths, "-"):
		o.path = "-"
	}
	if o.path == "" {
		return nil
	}
	if len(paths) > 1 || isFolder(paths[0]) || os.IsPathSeparator(o.path[len(o.path)-1]) {
		if o.path == "-" || os.MkdirAll(o.path, 0o777) != nil {
			return withHint(message.Err("cli.output-not-a-folder", o.path), message.New("cli.hint-name-a-folder"))
		}
	}
	o.intoFolder = o.path != "-" && isFolder(o.path)
	return nil
}

// folderFor is where the result for t goes under a name that suits it. It is
// empty if the user has chosen the name.
func (o *outputFlags) folderFor(t target) string {
	switch {
	case o.inPlace:
		return ""
	case o.path == "":
		return filepath.Dir(t.path)
	case o.intoFolder:
		return filepath.Join(o.path, t.subfolder)
	}
	return ""
}

func (o *outputFlags) protect(path string) error {
	if o.inputs.has(path) {
		return withHint(message.Err("cli.would-replace-input", path), message.New("cli.hint-other-name-or-in-place"))
	}
	return nil
}

// saved is a result that was written.
type saved struct {
	path string
	// ownerLost says that it replaced a file whose owner or group it could not keep.
	ownerLost bool
}

// namedWriter writes a result, and returns the name that suits it.
type namedWriter func(io.Writer) (name string, err error)

// write saves the result for one input.
func (o *outputFlags) write(a *app, t target, produce namedWriter) (saved, error) {
	folder := o.folderFor(t)
	if folder != "" {
		return o.writeInto(folder, t, produce)
	}
	path, replace := o.path, (*durable.Draft).Replace
	if o.inPlace {
		path = t.path
		replace = func(d *durable.Draft, path string) error { return d.ReplaceUnchanged(path, t.info) }
	} else if err := o.protect(path); err != nil {
		return saved{}, err
	}
	if isStream(path) {
		return saved{path: path}, a.writeStream(path, func(w io.Writer) error {
			_, err := produce(w)
			return err
		})
	}
	d, resolved := draftOf(path, t.resultPerm())
	defer d.discard()
	if _, err := o.fill(d, t, produce); err != nil {
		return saved{}, err
	}
	err := d.commit(resolved, replace)
	return saved{path, d.ownerLost}, err
}

func (o *outputFlags) writeInto(folder string, t target, produce namedWriter) (saved, error) {
	if err := o.makeSubfolder(t); err != nil {
		return saved{}, cannotCreate(folder, err)
	}
	d := &draft{folder: folder, shown: folder, perm: t.resultPerm()}
	defer d.discard()
	name, err := o.fill(d, t, produce)
	if err != nil {
		return saved{}, err
	}
	path := filepath.Join(folder, name)
	if err := o.checkFree(path); err != nil {
		return saved{}, err
	}
	if _, ok := o.written.LoadOrStore(path, true); ok {
		return saved{}, collision(path)
	}
	commit := (*durable.Draft).Publish
	if o.overwrite {
		commit = (*durable.Draft).ReplaceKeepingAccess
	}
	err = d.commit(path, commit)
	if errors.Is(err, fs.ErrExist) {
		err = existsAlready(path)
	}
	return saved{path: path}, err
}

// makeSubfolder follows no link out of the folder that the user named.
func (o *outputFlags) makeSubfolder(t target) error {
	if !o.intoFolder || t.subfolder == "" {
		return nil
	}
	root, err := os.OpenRoot(o.path)
	if err != nil {
		return err
	}
	defer root.Close()
	return root.MkdirAll(filepath.Clean(t.subfolder), 0o777)
}

// fill has produce write the draft, and refuses the result of an input that changed while it was read.
func (o *outputFlags) fill(d *draft, t target, produce namedWriter) (name string, err error) {
	if _, ok := o.writable.Load(d.folder); !ok {
		if err := d.try(); err != nil {
			return "", err
		}
		o.writable.Store(d.folder, true)
	}
	name, err = produce(d)
	if t.changed() { // which also explains any error
		return "", message.In(t.path, durable.ErrChanged)
	}
	return name, err
}

// checkFree says why a result cannot get a name that the user has not chosen.
func (o *outputFlags) checkFree(path string) error {
	if _, ok := o.written.Load(path); ok {
		return collision(path)
	}
	if _, err := os.Lstat(path); err == nil && !o.overwrite {
		return existsAlready(path)
	}
	return o.protect(path)
}

func existsAlready(path string) error {
	return withHint(message.Err("cli.exists", path), message.New("cli.hint-overwrite"))
}

func collision(path string) error {
	return withHint(message.Err("cli.exists-from-this-run", path), message.New("cli.hint-give-folder"))
}
