package cli

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/text/unicode/norm"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/durable"
	"github.com/longsig/longsig/internal/format"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/report"
)

// target is a file to work on.
type target struct {
	path string
	// found says that it was found in a folder, not named by the user, and
	// subfolder is where it lies in that folder.
	found     bool
	subfolder string
	// content is the file beside it that it is detached from; isContent marks such a file.
	content   string
	isContent bool
	// info is how a regular file was when the work on it began.
	info fs.FileInfo
	err  error // from reading the folder
}

// begin notes the file's state, before it is opened.
func (t target) begin() target {
	info, err := os.Stat(t.path)
	if err == nil && info.Mode().IsRegular() && t.path != "-" {
		t.info = info
	}
	return t
}

// changed reports whether the file was written to or replaced since begin.
func (t target) changed() bool {
	now, err := os.Stat(t.path)
	return t.info != nil && err == nil && !durable.Unchanged(t.info, now)
}

// resultPerm keeps a new file, which may hold the whole document, from users who cannot read the document.
func (t target) resultPerm() fs.FileMode {
	if t.info == nil {
		return 0o666
	}
	readers := t.info.Mode().Perm() & 0o044
	return 0o600 | readers | readers>>1
}

// findTargets replaces each folder with the files below it, but for hidden ones
// and those in the subfolder that takes the results.
func findTargets(paths []string, results string) (targets []target) {
	for _, path := range paths {
		if path != "-" && isFolder(path) {
			targets = append(targets, pairWithContent(walk(path, results))...)
		} else {
			targets = append(targets, target{path: path})
		}
	}
	return targets
}

func walk(folder, results string) (targets []target) {
	root := folder + string(filepath.Separator) // so that a link to a folder is followed
	filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			targets = append(targets, target{path: path, err: err})
		case path == root:
		case entry.IsDir() && (isHidden(entry.Name()) || results != "" && sameFile(path, results)):
			return filepath.SkipDir
		case isHidden(entry.Name()):
		case entry.Type().IsRegular(), entry.Type() == fs.ModeSymlink && !isFolder(path):
			subfolder, err := filepath.Rel(root, filepath.Dir(path))
			targets = append(targets, target{path: path, found: true, subfolder: subfolder, err: err})
		}
		return nil
	})
	return targets
}

// pairWithContent gives NAME.p7s and its like the file NAME.
func pairWithContent(targets []target) []target {
	byName := map[string]int{}
	for i, t := range targets {
		byName[pathKey(t.path)] = i
	}
	for i, t := range targets {
		name, detached := format.ContentName(t.path)
		if content, ok := byName[pathKey(name)]; ok && detached {
			targets[i].content = targets[content].path
			targets[content].isContent = true
		}
	}
	return targets
}

// pathKey is the same for names that differ only in their Unicode form, as those from macOS do.
func pathKey(path string) string { return norm.NFC.String(filepath.Clean(path)) }

// coveredFiles holds the files that some signature refers to, by pathKey.
type coveredFiles map[string]bool

// add notes the content that the file at path was given, and what its signatures found beside it.
func (c coveredFiles) add(path string, content []*longsig.File, r *report.Report) {
	if r.Format == "" || format.Named(r.Format).Container != nil { // whose files are inside it
		return
	}
	for _, f := range content {
		c[pathKey(f.Name())] = true
	}
	for _, s := range r.Signatures {
		for _, covered := range s.Covers {
			compared := covered.Status == "matches" || covered.Status == "differs"
			if compared && covered.Subject != nil && covered.Subject.Kind == report.SubjectFile {
				c[pathKey(filepath.Join(filepath.Dir(path), filepath.FromSlash(covered.Subject.Path)))] = true
			}
		}
	}
}

func (c coveredFiles) has(t target) bool { return t.isContent || c[pathKey(t.path)] }

// isOnlyADocument reports whether a file in a folder, which gave err when it was
// read as a signed one, needs no attention. Covered content may look like a
// damaged signed file, as a page of HTML looks like bad XML.
func isOnlyADocument(t target, err error, skipUnsigned bool) bool {
	_, malformed := errors.AsType[*longsig.BadFileError](err)
	switch {
	case !t.found:
		return false
	case errors.Is(err, longsig.ErrNoSignature):
		return skipUnsigned || t.isContent
	}
	return malformed && t.isContent && !isSurelySigned(t.path)
}

func isSurelySigned(path string) bool {
	content, ok := contentAt(path)
	if !ok {
		return false
	}
	_, likeness, _ := format.Recognize(content)
	return likeness == model.Certain
}
