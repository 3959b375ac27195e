package cli

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// pending is a file being written. It appears under its name, whole and
// synced, on commit, and otherwise not at all.
type pending struct {
	*bufio.Writer
	file *os.File
}

// createNear starts a file in the folder of path, so that it can be renamed into place.
func createNear(path string) (*pending, error) {
	name := filepath.Join(filepath.Dir(path), ".longsig-"+rand.Text()[:12]+".tmp")
	f, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, withHint(fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err)), "choose a folder that exists and can be written to")
	}
	return &pending{bufio.NewWriterSize(f, 64<<10), f}, nil
}

// discard does nothing after commit.
func (p *pending) discard() {
	p.file.Close()
	os.Remove(p.file.Name())
}

func (p *pending) commit(path string) error {
	var err error
	if old, statErr := os.Stat(path); statErr == nil {
		err = p.file.Chmod(old.Mode().Perm())
	}
	if err = errors.Join(err, p.Flush(), p.file.Sync(), p.file.Close()); err == nil {
		err = os.Rename(p.file.Name(), path)
	}
	if err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	// Not every system can sync a folder, and the file is in place either way.
	if dir, err := os.Open(filepath.Dir(path)); err == nil {
		dir.Sync()
		dir.Close()
	}
	return nil
}

// writeFile writes a whole file, or standard output for "-".
func (a *app) writeFile(path string, write func(io.Writer) error) error {
	if path == "-" {
		return write(a.stdout)
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() && !info.IsDir() {
		return writeDevice(path, write)
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	p, err := createNear(path)
	if err != nil {
		return err
	}
	defer p.discard()
	if err := write(p); err != nil {
		return err
	}
	return p.commit(path)
}

// writeDevice writes to a pipe or a device such as /dev/null, which a rename would replace.
func writeDevice(path string, write func(io.Writer) error) error {
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return errors.Join(write(f), f.Close())
}

// outputFlags are the flags that say where results go.
type outputFlags struct {
	path               string
	inPlace, overwrite bool
	// inputs are the files that must not be replaced.
	inputs  []string
	written []string
}

func (o *outputFlags) register(cmd *cobra.Command, byDefault string) {
	cmd.Flags().StringVarP(&o.path, "output", "o", "", "write to `path`: a file, a folder, or - for standard output (default "+byDefault+")")
	cmd.Flags().BoolVar(&o.overwrite, "overwrite", false, "replace an existing file whose name was not given with -o")
}

func (o *outputFlags) registerInPlace(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&o.inPlace, "in-place", false, "replace the input with the result")
}

// plan checks the flags against the files to work on, and the other files that are read.
func (o *outputFlags) plan(files []string, others ...string) error {
	o.inputs = slices.Concat(files, others)
	switch {
	case o.inPlace && o.path != "" && (len(files) > 1 || !sameFile(o.path, files[0])):
		return errors.New("--in-place and -o each say where to write; give one of them")
	case o.inPlace && slices.Contains(files, "-"):
		return errors.New("standard input cannot be replaced; give -o instead of --in-place")
	case o.path == "" && slices.Contains(files, "-"):
		o.path = "-"
	}
	if len(files) > 1 && o.path != "" || strings.HasSuffix(o.path, string(filepath.Separator)) {
		if err := os.MkdirAll(o.path, 0o777); o.path == "-" || err != nil {
			return withHint(fmt.Errorf("-o %s must be a folder, as there are several files", o.path), "name a folder, or leave -o out to write beside each input")
		}
	}
	return nil
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func (o *outputFlags) protect(path string) error {
	if _, err := os.Stat(path); err == nil && slices.ContainsFunc(o.inputs, func(in string) bool { return sameFile(in, path) }) {
		return withHint(fmt.Errorf("%s is an input, and would be replaced", path), "choose another name with -o, or say --in-place where that is meant")
	}
	return nil
}

// write saves the result for one input, and returns where. produce returns the
// name that suits its result, which is used unless the user chose one.
func (o *outputFlags) write(a *app, input string, produce func(io.Writer) (name string, err error)) (string, error) {
	path := o.path
	switch {
	case o.inPlace:
		path = input
	case path == "":
		return o.writeInto(filepath.Dir(input), produce)
	case isFolder(path):
		return o.writeInto(path, produce)
	default:
		if err := o.protect(path); err != nil {
			return "", err
		}
	}
	return path, a.writeFile(path, func(w io.Writer) error {
		_, err := produce(w)
		return err
	})
}

func (o *outputFlags) writeInto(folder string, produce func(io.Writer) (string, error)) (string, error) {
	p, err := createNear(folder + string(filepath.Separator))
	if err != nil {
		return "", err
	}
	defer p.discard()
	name, err := produce(p)
	if err != nil {
		return "", err
	}
	path := filepath.Join(folder, name)
	if _, err := os.Lstat(path); err == nil && (!o.overwrite || slices.Contains(o.written, path)) {
		return "", withHint(fmt.Errorf("%s exists already", path), "choose another name with -o, or replace it with --overwrite")
	}
	if err := o.protect(path); err != nil {
		return "", err
	}
	o.written = append(o.written, path)
	return path, p.commit(path)
}
