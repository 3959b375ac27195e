package xmldsig

import (
	"errors"
	"io"
	"path"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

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

// finder matches the given files to the references of a document.
type finder struct {
	byBase map[string][]File
	// byDigest holds, for each algorithm, the files by their digest.
	byDigest map[algo.Hash]map[string]File
	used     map[string]bool
	siblings map[string]File
	parsed   map[string]bool // those whose nodes have raised the XPath budget
	// single says that all the document's references to files name the same one.
	single bool
}

// matchable puts a path into the form in which it is matched. Systems differ
// in their separators, and in whether they compose the marks of kana.
func matchable(name string) string {
	return path.Clean(norm.NFC.String(strings.ReplaceAll(name, `\`, "/")))
}

func (d *Document) fileFinder() *finder {
	if d.finder != nil {
		return d.finder
	}
	f := &finder{
		byBase: map[string][]File{}, byDigest: map[algo.Hash]map[string]File{},
		used: map[string]bool{}, siblings: map[string]File{}, parsed: map[string]bool{},
	}
	for _, file := range d.files.Given {
		base := path.Base(matchable(file.Name))
		f.byBase[base] = append(f.byBase[base], file)
		d.maxWork += workPerByte * file.Content.Size()
	}
	uris := map[string]bool{}
	for element := range d.XML.Root().Descendants(Namespace, "Reference") {
		r := d.pointer(element)
		r.Transforms = slices.Collect(element.Child(Namespace, "Transforms").Elements())
		if r.External() {
			uris[r.URI] = true
		}
	}
	f.single = len(uris) == 1
	d.finder = f
	return f
}

// fileNames lists what the URI may mean. Some signers do not escape a name,
// and some escape it as a form does, with + for a space.
func (r *Reference) fileNames() []string {
	beforeFragment, _, _ := strings.Cut(r.URI, "#")
	return slices.Compact([]string{unescape(beforeFragment), unescape(r.URI), r.URI, unescape(strings.ReplaceAll(beforeFragment, "+", " "))})
}

// pointsInside reports whether the URI has a fragment that is no part of the file's name.
func (r *Reference) pointsInside(file File) bool {
	_, fragment, _ := strings.Cut(r.URI, "#")
	return fragment != "" && !strings.HasSuffix(file.Name, "#"+fragment) && !strings.HasSuffix(file.Name, "#"+unescape(fragment))
}

// find returns the file for a reference, or one without Content. A file of the
// right name is taken even if it differs, so that swapped files do not pass.
func (d *Document) find(r *Reference) (file File, err error) {
	f := d.fileFinder()
	named := f.named(r)
	switch {
	case len(named) == 1:
		file = named[0]
	case len(named) > 1:
		if file, err = r.firstMatch(named); file.Content == nil {
			file = named[0]
		}
	default:
		file, err = d.findByDigest(r)
	}
	if file.Content == nil && f.single && len(d.files.Given) > 0 {
		file = d.files.Given[0] // what the user means to check, though it is not what was signed
	}
	if file.Content == nil {
		return d.sibling(r), err
	}
	f.used[file.Name] = true
	return file, err
}

// named returns the given files whose paths end as the URI does or, failing that, that share its last part.
func (f *finder) named(r *Reference) []File {
	for _, name := range r.fileNames() {
		name = matchable(name)
		files := f.byBase[path.Base(name)]
		if !r.HasURI || len(files) == 0 {
			continue
		}
		closer := slices.DeleteFunc(slices.Clone(files), func(file File) bool {
			return !strings.HasSuffix("/"+matchable(file.Name), "/"+strings.TrimPrefix(name, "/"))
		})
		if len(closer) > 0 {
			return closer
		}
		return files
	}
	return nil
}

func (d *Document) findByDigest(r *Reference) (File, error) {
	if r.Hash == 0 {
		return File{}, nil
	}
	if len(r.Transforms) > 0 || strings.Contains(r.URI, "#") {
		return r.firstMatch(d.files.Given)
	}
	if d.finder.byDigest[r.Hash] == nil {
		index := map[string]File{}
		for _, file := range slices.Backward(d.files.Given) {
			digest, err := file.Content.Digest(r.Hash)
			if err != nil {
				return File{}, err
			}
			index[string(digest)] = file
		}
		d.finder.byDigest[r.Hash] = index
	}
	return d.finder.byDigest[r.Hash][string(r.Digest)], nil
}

func (r *Reference) firstMatch(files []File) (File, error) {
	for _, file := range files {
		data, err := r.dataOf(file)
		var match Match
		if err == nil && r.Hash != 0 {
			match, err = r.compare(data)
		}
		if match == Matches {
			return file, nil
		}
		if _, isFault := errors.AsType[*Fault](err); err != nil && !isFault {
			return File{}, err
		}
	}
	return File{}, nil
}

func (d *Document) sibling(r *Reference) File {
	if d.files.Sibling == nil || !r.HasURI {
		return File{}
	}
	for _, name := range r.fileNames() {
		name = path.Clean(strings.ReplaceAll(name, `\`, "/"))
		if first, _, _ := strings.Cut(name, "/"); first == "" || first == ".." || strings.Contains(first, ":") {
			continue
		}
		file, known := d.finder.siblings[name]
		if !known {
			if file = (File{name, d.files.Sibling(name)}); file.Content != nil {
				d.maxWork += workPerByte * file.Content.Size()
			}
			d.finder.siblings[name] = file
		}
		if file.Content != nil {
			return file
		}
	}
	return File{}
}

// Unused returns the given files that no reference has been found to mean so far.
func (d *Document) Unused() []File {
	return slices.DeleteFunc(slices.Clone(d.files.Given), func(file File) bool { return d.finder != nil && d.finder.used[file.Name] })
}
