package cli

import (
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/model"
)

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func isRegularFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// fileSet knows files under any of their names. Sorting them by size and time
// spares it from comparing each file with all others.
type fileSet map[sizeAndTime][]fs.FileInfo

type sizeAndTime struct{ size, modified int64 }

func sizeAndTimeOf(info fs.FileInfo) sizeAndTime {
	return sizeAndTime{info.Size(), info.ModTime().UnixNano()}
}

func (s *fileSet) add(paths ...string) {
	if *s == nil {
		*s = fileSet{}
	}
	for _, path := range paths {
		info, err := os.Stat(path)
		if err == nil && !info.IsDir() {
			key := sizeAndTimeOf(info)
			(*s)[key] = append((*s)[key], info)
		}
	}
}

func (s fileSet) has(path string) bool {
	info, err := os.Stat(path)
	return err == nil && slices.ContainsFunc(s[sizeAndTimeOf(info)], func(known fs.FileInfo) bool { return os.SameFile(known, info) })
}

// expandWildcards does on Windows what the shell does elsewhere.
func expandWildcards(paths []string) []string {
	if runtime.GOOS != "windows" {
		return paths
	}
	var expanded []string
	for _, path := range paths {
		expanded = append(expanded, matchWildcards(path)...)
	}
	return expanded
}

// matchWildcards follows Windows: only * and ? are special, and letter case does
// not count. A pattern that matches nothing stays, to be reported as missing.
func matchWildcards(pattern string) []string {
	if !strings.ContainsAny(pattern[len(filepath.VolumeName(pattern)):], "*?") {
		return []string{pattern}
	}
	parent, name := filepath.Split(filepath.Clean(pattern))
	name = strings.ReplaceAll(strings.ToLower(name), "[", "[[]")
	var matches []string
	for _, folder := range matchWildcards(parent) {
		entries, _ := os.ReadDir(filepath.Clean(folder))
		for _, entry := range entries {
			matched, _ := filepath.Match(name, strings.ToLower(entry.Name()))
			if matched && !isHidden(entry.Name()) {
				matches = append(matches, filepath.Join(folder, entry.Name()))
			}
		}
	}
	if matches == nil {
		return []string{pattern}
	}
	return matches
}

// isHidden also covers what Windows leaves in folders of images.
func isHidden(name string) bool {
	return strings.HasPrefix(name, ".") || strings.EqualFold(name, "Thumbs.db") || strings.EqualFold(name, "desktop.ini")
}

// reopened reads a file without holding a descriptor, as a folder may have thousands.
type reopened string

func (path reopened) ReadAt(p []byte, off int64) (int, error) {
	f, err := os.Open(string(path))
	if err != nil {
		return 0, err
	}
	defer f.Close()
	return f.ReadAt(p, off)
}

// contentAt is the regular file at path, for asking the registry of formats about it.
func contentAt(path string) (*model.Content, bool) {
	info, err := os.Stat(path)
	if path == "-" || err != nil || !info.Mode().IsRegular() {
		return nil, false
	}
	return model.NewContent(path, reopened(path), info.Size()), true
}

// absolute is the same for two spellings of a path.
func absolute(path string) string {
	abs, err := filepath.Abs(path)
	if err != nil {
		return path
	}
	return abs
}
