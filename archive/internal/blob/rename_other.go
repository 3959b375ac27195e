//go:build !linux && !windows

package blob

// renameToNew renames a file unless the new name is taken.
func renameToNew(from, to string) error { return renameIfFree(from, to) }
