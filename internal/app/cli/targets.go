package cli

import (
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
)

// target is a file to verify.
type target struct {
	path string
	// found says that it was found in a folder, not named by the user.
	found bool
	// content is the file beside it that it is detached from; isContent marks such a file.
	content   string
	isContent bool
	err       error // from reading the folder
}

var detachedExtensions = []string{".p7s", ".ers", ".tst", ".tsr"}

// findTargets replaces each folder with the files below it, but for hidden ones.
func findTargets(paths []string) (targets []target) {
	for _, path := range paths {
		if !isFolder(path) {
			targets = append(targets, target{path: path})
			continue
		}
		index := map[string]int{}
		root := path + string(filepath.Separator) // so that a link to a folder is followed
		filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
			switch {
			case err != nil:
				targets = append(targets, target{path: path, err: err})
			case strings.HasPrefix(entry.Name(), ".") && path != root:
				if entry.IsDir() {
					return filepath.SkipDir
				}
			case entry.Type().IsRegular(), entry.Type() == fs.ModeSymlink && !isFolder(path):
				t := target{path: path, found: true}
				// A name sorts before itself with an extension, so the content has been seen.
				ext := filepath.Ext(path)
				if i, ok := index[strings.TrimSuffix(path, ext)]; ok && slices.Contains(detachedExtensions, strings.ToLower(ext)) {
					t.content, targets[i].isContent = targets[i].path, true
				}
				index[path] = len(targets)
				targets = append(targets, t)
			}
			return nil
		})
	}
	return targets
}
