package archive

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"path"
	"runtime"
	"slices"
	"strings"
	"unicode/utf16"

	"github.com/longsig/longsig/archive/internal/store"
)

const (
	recordSuffix = ".ers"
	// maxElement is the longest name that file systems take for a file or folder.
	maxElement = 255
)

// ExportOptions chooses what to export.
type ExportOptions struct {
	// Version is a number from [Archive.History]. Zero means the current
	// version, and 1 is the file as it was added.
	Version int
}

// File is one file of an export.
type File struct {
	// Name is a relative path that stays inside its folder, with "/" between its parts.
	// It is the name that was added, unless that is too long or is a path on Windows.
	Name string
	Size int64
	// SHA256 is over its bytes, in hexadecimal.
	SHA256 string
	write  func(io.Writer) error
}

// Copy writes the file to w, under the context that Export was given. Damage
// shows only at the end, so discard what was written if there is an error.
func (f File) Copy(w io.Writer) error { return f.write(w) }

// Export returns a document as files that need no archive: the document under
// its own name, any detached content, and any evidence record, whose name is
// the document's with ".ers" appended.
func (a *Archive) Export(ctx context.Context, id string, opts ExportOptions) ([]File, error) {
	d, err := a.find(ctx, id)
	if err != nil {
		return nil, err
	}
	u, err := a.version(ctx, d, opts.Version)
	if err != nil {
		return nil, err
	}
	var out []File
	for i, f := range files(u, d) {
		room := maxElement
		if i == 0 {
			room -= len(recordSuffix)
		}
		name := exportName(string(f.Name), room)
		if !exportable(name) {
			return nil, fmt.Errorf("%q cannot be the name of a file on this system", f.Name)
		}
		out = append(out, File{name, f.Size, f.SHA256, func(w io.Writer) error { return a.store.Session(ctx).Copy(w, f.Ref) }})
	}
	if u.Evidence.Size == 0 {
		return out, nil
	}
	b, err := a.trees.loadBatch(a.store.Session(ctx), u.Evidence)
	if err != nil {
		return nil, err
	}
	record, err := b.record(d.Position)
	encoded := record.Encode()
	return append(out, File{out[0].Name + recordSuffix, int64(len(encoded)), fmt.Sprintf("%x", sha256.Sum256(encoded)), func(w io.Writer) error {
		_, err := w.Write(encoded)
		return err
	}}), err
}

// exportName replaces the elements of a name that are longer than room, or
// would lead out of the folder on Windows. A digest keeps such names apart.
// Other backslashes stay, as they are part of many characters in Shift_JIS.
func exportName(name string, room int) string {
	elements := strings.Split(name, "/")
	for i, e := range elements {
		size := len(e)
		if runtime.GOOS == "windows" || runtime.GOOS == "darwin" {
			size = len(utf16.Encode([]rune(e)))
		}
		escapes := strings.HasPrefix(e, `\`) || strings.Contains(e, `..\`) || strings.Index(e, `:\`) == 1
		if size <= room && !escapes {
			continue
		}
		digest := sha256.Sum256([]byte(e))
		e = strings.NewReplacer(`\`, "_", ":", "_").Replace(e)
		ext := path.Ext(e)
		stem, tail := e[:len(e)-len(ext)], fmt.Sprintf("~%x%.16s", digest[:8], ext)
		elements[i] = strings.ToValidUTF8(stem[:min(len(stem), room-len(tail))], "") + tail
	}
	return strings.Join(elements, "/")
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
		return store.Unit{}, fmt.Errorf("version %d is %w; the document has %d", number, ErrNotFound, len(versions))
	}
	return versions[i], nil
}
