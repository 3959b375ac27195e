package archive

import (
	"context"
	"io"
	"io/fs"
	"net/url"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive/internal/store"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
)

// The functions here copy in a file that is added, with its detached content.

const (
	maxNameSize = 1024
	maxContent  = 20_000
)

func (in *intake) copyIn(input Input) (*store.Document, error) {
	d := &store.Document{}
	for _, file := range append([]Input{input}, input.Content...) {
		if err := in.attach(d, filepath.Base(file.Name), file.Body); err != nil {
			return nil, err
		}
	}
	d.ID = d.Files[0].SHA256
	return d, nil
}

func has(d *store.Document, name string) bool {
	return slices.ContainsFunc(d.Files, func(f store.File) bool { return string(f.Name) == name })
}

// clashes reports whether a further file would take the place of one in the export, or of a folder.
func clashes(d *store.Document, name string) bool {
	clash := func(other string) bool { return overlap(other, name) }
	return slices.ContainsFunc(d.Files, func(f store.File) bool { return clash(string(f.Name)) }) ||
		len(d.Files) > 0 && clash(string(d.Files[0].Name)+recordSuffix)
}

func within(name, folder string) bool {
	return len(name) > len(folder) && name[len(folder)] == '/' && strings.HasPrefix(name, folder)
}

// exportable reports whether a name stays inside the folder that it is written to.
func exportable(name string) bool {
	return filepath.IsLocal(name) && name != "." && !strings.Contains(name, "\x00")
}

func (in *intake) attach(d *store.Document, name string, body io.Reader) error {
	switch {
	case len(name) > maxNameSize:
		return limit.Exceeded("limit.archived-name", maxNameSize)
	case len(d.Files) > maxContent:
		return limit.Exceeded("limit.archived-content", maxContent)
	case !exportable(name):
		return message.Err("archive.bad-name", name)
	case clashes(d, name):
		return message.Err("archive.name-twice", name)
	}
	ref, err := in.session.AppendFrom(body)
	if err == nil {
		d.Files = append(d.Files, store.File{Name: store.Name(name), Ref: ref})
	}
	return err
}

// soughtContent names what a signed file looks for, which it tells when it is given nothing.
func soughtContent(ctx context.Context, s *store.Session, signed store.File, now time.Time) []string {
	r, err := longsig.NewVerifier(pki.Trust{}).Verify(ctx, open(s, []store.File{signed})[0], longsig.VerifyOptions{At: now})
	if err != nil {
		return nil // whoever verifies it next reports why
	}
	return slices.Compact(slices.Sorted(slices.Values(missing(r))))
}

// placeContent moves content that was given by its bare name to the path by
// which the signature refers to it, so that it is found in an export.
func (in *intake) placeContent(d *store.Document) {
	if len(d.Files) == 1 {
		return
	}
	paths := map[string][]string{} // by their last element
	for _, name := range soughtContent(in.ctx, in.session, d.Files[0], in.now()) {
		name = path.Clean(name)
		if !strings.Contains(name, ":") { // not an absolute URI
			paths[path.Base(name)] = append(paths[path.Base(name)], name)
		}
	}
	for i := 1; i < len(d.Files); i++ {
		to := paths[string(d.Files[i].Name)]
		if len(to) == 1 && len(to[0]) <= maxNameSize && exportable(to[0]) && !clashes(d, to[0]) {
			d.Files[i].Name = store.Name(to[0])
		}
	}
}

// attachMissing takes from the folder the files that a report misses.
func (in *intake) attachMissing(d *store.Document, folder fs.FS, r *report.Report) error {
	if folder == nil {
		return nil
	}
	before := len(d.Files)
	for _, name := range missing(r) {
		unescaped, err := url.PathUnescape(name)
		if err == nil && !isFile(folder, path.Clean(name)) {
			name = unescaped
		}
		if err := in.attachFrom(d, folder, path.Clean(name)); err != nil {
			return err
		}
	}
	// A signature that names nothing lies beside its document, with a further extension.
	own := string(d.Files[0].Name)
	if before == 1 && len(d.Files) == 1 && lacksContent(r) {
		return in.attachFrom(d, folder, strings.TrimSuffix(own, path.Ext(own)))
	}
	return nil
}

func isFile(folder fs.FS, name string) bool {
	info, err := fs.Stat(folder, name)
	return err == nil && info.Mode().IsRegular()
}

func (in *intake) attachFrom(d *store.Document, folder fs.FS, name string) error {
	if has(d, name) || !exportable(name) || !isFile(folder, name) {
		return nil
	}
	f, err := folder.Open(name)
	if err != nil {
		return err
	}
	defer f.Close()
	return in.attach(d, name, f)
}
