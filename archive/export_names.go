package archive

import (
	"crypto/sha256"
	"fmt"
	"maps"
	"path"
	"runtime"
	"slices"
	"strings"
	"unicode/utf16"

	"golang.org/x/text/unicode/norm"

	"github.com/longsig/longsig/archive/internal/store"
)

// maxElement is the longest name that file systems take for a file or folder.
const maxElement = 255

// roomFor is how long the name of a document's file may be. The first leaves room for its record's.
func roomFor(file int) int {
	if file == 0 {
		return maxElement - len(recordSuffix)
	}
	return maxElement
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
		if size > room || escapes {
			digest := sha256.Sum256([]byte(e))
			elements[i] = tagged(strings.NewReplacer(`\`, "_", ":", "_").Replace(e), fmt.Sprintf("%x", digest[:8]), room)
		}
	}
	return strings.Join(elements, "/")
}

// tagged puts a tag before a name's extension, and cuts the name to fit.
func tagged(element, tag string, room int) string {
	ext := path.Ext(element)
	stem, tail := element[:len(element)-len(ext)], fmt.Sprintf("~%s%.16s", tag, ext)
	return strings.ToValidUTF8(stem[:min(len(stem), room-len(tail))], "") + tail
}

// portablePath gives a path in UTF-8 that Windows accepts.
func portablePath(name string) string {
	elements := strings.Split(store.Readable(name), "/")
	for i, e := range elements {
		e = strings.Map(func(r rune) rune {
			if r < ' ' || strings.ContainsRune(`<>:"\|?*`, r) {
				return '_'
			}
			return r
		}, e)
		if e == "" || strings.HasSuffix(e, ".") || strings.HasSuffix(e, " ") {
			e += "_"
		}
		stem, _, _ := strings.Cut(e, ".")
		if isDevice(stem) {
			e = stem + "_" + e[len(stem):]
		}
		elements[i] = e
	}
	return strings.Join(elements, "/")
}

// isDevice reports whether Windows reserves a name, with any extension.
func isDevice(stem string) bool {
	name := strings.ToUpper(norm.NFKC.String(strings.TrimRight(stem, " "))) // it counts ¹, ² and ³ as digits
	if len(name) == len("COM1") && name[3] >= '0' && name[3] <= '9' {
		return name[:3] == "COM" || name[:3] == "LPT"
	}
	return slices.Contains([]string{"CON", "PRN", "AUX", "NUL", "CONIN$", "CONOUT$"}, name)
}

func inFolder(folder string, names []string) []string {
	placed := make([]string, len(names))
	for i, name := range names {
		placed[i] = path.Join(folder, name)
	}
	return placed
}

// fileTree gives out the names of one export, so that no two things get the
// same one even where case and Unicode form are ignored.
type fileTree struct {
	// taken has, for each name, the digest of the file or what else is there.
	taken map[string]occupant
	// visible renames what starts with a point, which a search of folders would pass over.
	visible bool
}

type occupant struct{ name, holds string }

const (
	holdsFolder = "a folder"
	// tagLength is how much of an ID tells apart the documents of one path.
	tagLength = 8
)

func newFileTree() *fileTree { return &fileTree{taken: map[string]occupant{}} }

func treeKey(name string) string { return strings.ToUpper(norm.NFC.String(name)) }

// place returns the names for an entry's files: the first arrangement that is free.
func (t *fileTree) place(entryPath string, v versioned) []string {
	folder, own := path.Split(t.clean(entryPath, roomFor(0)))
	names := []string{own}
	for _, f := range v.Files[1:] {
		names = append(names, t.clean(string(f.Name), maxElement))
	}
	tag := v.ID[:tagLength]
	// Content keeps its place beside the signature, so the two give way together.
	aside := inFolder(folder+"~"+tag, names)
	if len(names) == 1 {
		aside[0] = folder + tagged(own, tag, roomFor(0))
	}
	for _, arrangement := range [][]string{inFolder(folder, names), aside} {
		if t.claim(arrangement, v) {
			return arrangement
		}
	}
	// A file has the name of a folder above it, or two of its own files have become alike.
	for i := 1; i < len(names); i++ {
		if slices.ContainsFunc(names[:i], func(other string) bool { return overlap(treeKey(other), treeKey(names[i])) }) {
			names[i] = path.Join(fmt.Sprint("~", i), names[i])
		}
	}
	for n := 1; ; n++ {
		apart := inFolder(fmt.Sprintf("~%s-%d/%s", tag, n, folder), names)
		if t.claim(apart, v) || n > len(t.taken) {
			return apart
		}
	}
}

func overlap(a, b string) bool { return a == b || within(a, b) || within(b, a) }

func (t *fileTree) clean(name string, room int) string {
	name = portablePath(name)
	if t.visible {
		name = strings.ReplaceAll("/"+name, "/.", "/_.")[1:]
	}
	return exportName(name, room)
}

// claim takes the names for a document's files, with its record's and their folders', if all are free.
func (t *fileTree) claim(names []string, v versioned) bool {
	wanted := map[string]occupant{}
	want := func(name, holds string) bool {
		key := treeKey(name)
		there, ok := wanted[key]
		if !ok {
			there, ok = t.taken[key]
		}
		wanted[key] = occupant{name, holds}
		// Folders that differ in case become one where case is ignored, which loses nothing.
		return !ok || there.holds == holds && (there.name == name || holds == holdsFolder)
	}
	for i, f := range v.files() {
		if !want(names[i], f.SHA256) {
			return false
		}
		for folder := path.Dir(names[i]); folder != "."; folder = path.Dir(folder) {
			if !want(folder, holdsFolder) {
				return false
			}
		}
	}
	if v.batch.hasRecord() && !want(names[0]+recordSuffix, "the record of "+v.ID) {
		return false
	}
	maps.Copy(t.taken, wanted)
	return true
}
