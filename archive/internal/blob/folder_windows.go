package blob

import (
	"errors"
	"os"

	"golang.org/x/sys/windows"
)

// Adopt has nothing to do, as files inherit the rights of their folder.
func (f *Folder) Adopt(string) {}

func isReadOnly(err error) bool { return errors.Is(err, windows.ERROR_WRITE_PROTECT) }

// renameToNew renames a file unless the new name is taken.
func renameToNew(from, to string) error {
	source, errFrom := windows.UTF16PtrFromString(from)
	target, errTo := windows.UTF16PtrFromString(to)
	if err := errors.Join(errFrom, errTo); err != nil {
		return err
	}
	err := windows.MoveFileEx(source, target, windows.MOVEFILE_WRITE_THROUGH)
	if err == nil {
		return nil
	}
	if errors.Is(err, os.ErrExist) {
		return &os.LinkError{Op: "rename", Old: from, New: to, Err: err}
	}
	return renameIfFree(from, to) // package os knows the form that long paths need
}
