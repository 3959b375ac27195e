package blob

import "golang.org/x/sys/unix"

// renameToNew renames a file unless the new name is taken.
func renameToNew(from, to string) error {
	if unix.Renameat2(unix.AT_FDCWD, from, unix.AT_FDCWD, to, unix.RENAME_NOREPLACE) == nil {
		return nil
	}
	return renameIfFree(from, to) // it finds a taken name too, and serves file systems without the flag
}
