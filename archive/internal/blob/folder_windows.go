package blob

import (
	"errors"
	"os"

	"golang.org/x/sys/windows"
)

// Adopt has nothing to do, as files inherit the rights of their folder.
func (f *Folder) Adopt(string) {}

func isReadOnly(err error) bool { return errors.Is(err, windows.ERROR_WRITE_PROTECT) }

// markInUse has nothing to do, as Windows knows which files are open.
func markInUse(*os.File) {}

func inUse(path string) bool {
	name, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return true
	}
	alone, err := windows.CreateFile(name, windows.GENERIC_READ, 0, nil, windows.OPEN_EXISTING, 0, 0)
	if err == nil {
		windows.CloseHandle(alone)
	}
	return errors.Is(err, windows.ERROR_SHARING_VIOLATION)
}
