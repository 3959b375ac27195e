package xmldsig

import (
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/detached"
	"github.com/longsig/longsig/internal/syntax/algo"
)

// Content is the bytes of a file, which need not fit in memory.
type Content interface {
	Size() int64
	Stream(w io.Writer) error
	// Digest is expected to remember its results.
	Digest(h algo.Hash) ([]byte, error)
}

// File is a file that references may point to.
type File struct {
	Name    string
	Content Content
}

// Files is all that a reference can reach outside its document.
type Files struct {
	// Given are the user's files. They are matched by name, and then by digest.
	Given []File
	// Sibling, if set, opens a relative path, with slashes, for which no file
	// was given. It returns nil for one that is absent or out of bounds.
	Sibling func(path string) Content
}

// finder matches files to the references of a document.
type finder struct {
	*detached.Resolver[File]
	parsed map[string]bool // the files whose nodes have raised the XPath budget
	// single says that all the document's references to files name the same one.
	single bool
}

func (d *Document) fileFinder() *finder {
	if d.finder != nil {
		return d.finder
	}
	for _, file := range d.files.Given {
		d.work.Max += workPerByte * file.Content.Size()
	}
	uris := map[string]bool{}
	for element := range d.XML.Root().Descendants(Namespace, "Reference") {
		r := d.pointer(element)
		r.Transforms = slices.Collect(element.Child(Namespace, "Transforms").Elements())
		if r.External() {
			uris[r.URI] = true
		}
	}
	resolver := detached.New(d.files.Given, func(file File) string { return file.Name }, d.sibling)
	d.finder = &finder{Resolver: resolver, parsed: map[string]bool{}, single: len(uris) == 1}
	return d.finder
}

func (d *Document) sibling(path string) File {
	if d.files.Sibling == nil {
		return File{}
	}
	content := d.files.Sibling(path)
	if content == nil {
		return File{}
	}
	d.work.Max += workPerByte * content.Size()
	return File{path, content}
}

// pointsInside reports whether the URI has a fragment that is no part of the file's name.
func (r *Reference) pointsInside(file File) bool {
	_, fragment, _ := strings.Cut(r.URI, "#")
	return fragment != "" && !strings.HasSuffix(file.Name, "#"+fragment) && !strings.HasSuffix(file.Name, "#"+detached.Unescape(fragment))
}

// find returns the file for a reference, or one without Content.
func (d *Document) find(r *Reference) (File, error) {
	f := d.fileFinder()
	wanted := detached.Wanted[File]{Only: f.single}
	if r.HasURI {
		wanted.Names = detached.NamesOfURI(r.URI)
	}
	switch {
	case r.Hash == 0:
	case len(r.Transforms) > 0 || strings.Contains(r.URI, "#"):
		wanted.Fits = r.fits
	default:
		sum := func(file File) ([]byte, error) { return file.Content.Digest(r.Hash) }
		wanted.Digest = &detached.Digest[File]{Value: r.Digest, Sum: sum, Method: r.Hash}
	}
	return f.Find(wanted)
}

// fits reports whether the file, after the transforms, is what the reference signs.
func (r *Reference) fits(file File) (bool, error) {
	var match Match
	data, err := r.dataOf(file)
	if err == nil {
		match, err = r.compare(data)
	}
	if _, ok := errors.AsType[*Fault](err); ok {
		return false, nil
	}
	return match == Matches, err
}

// Unused returns the given files that no reference has been found to mean so far.
func (d *Document) Unused() []File { return d.fileFinder().Unused() }
