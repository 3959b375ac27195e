package durable

import (
	"os"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// createUnnamed returns nil where a file without a name cannot be made, or could not be given one later.
func createUnnamed(dir string, perm os.FileMode) *os.File {
	f, err := os.OpenFile(dir, os.O_RDWR|unix.O_TMPFILE, perm)
	if err != nil {
		return nil
	}
	if _, err := os.Stat(descriptorPath(f)); err != nil {
		f.Close()
		return nil
	}
	return f
}

func linkUnnamed(f *os.File, path string) error {
	if err := unix.Linkat(unix.AT_FDCWD, descriptorPath(f), unix.AT_FDCWD, path, unix.AT_SYMLINK_FOLLOW); err != nil {
		return &os.PathError{Op: "link", Path: path, Err: err}
	}
	return nil
}

func descriptorPath(f *os.File) string { return "/proc/self/fd/" + strconv.Itoa(int(f.Fd())) }

// copyAttributes copies the access list and the user's extended attributes, as far as it may.
func copyAttributes(f *os.File, oldPath string) {
	const accessList = "system.posix_acl_access"
	const largest = 64 << 10 // the kernel's limit for a value, and for the list of names

	unix.Fremovexattr(int(f.Fd()), accessList) // one from the folder could admit more than the old file did
	buffer := make([]byte, largest)
	size, err := unix.Listxattr(oldPath, buffer)
	if err != nil {
		return
	}
	for name := range strings.SplitSeq(string(buffer[:size]), "\x00") {
		if name != accessList && name != "security.selinux" && !strings.HasPrefix(name, "user.") {
			continue
		}
		if size, err := unix.Getxattr(oldPath, name, buffer); err == nil {
			unix.Fsetxattr(int(f.Fd()), name, buffer[:size], 0)
		}
	}
}
