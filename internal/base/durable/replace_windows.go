package durable

import (
	"io/fs"
	"os"

	"golang.org/x/sys/windows"
)

// copyAccess copies the access list, and the owner where that is allowed.
func copyAccess(f *os.File, oldPath string, _ fs.FileInfo) (sameOwner bool, err error) {
	const wanted = windows.OWNER_SECURITY_INFORMATION | windows.DACL_SECURITY_INFORMATION
	descriptor, err := windows.GetNamedSecurityInfo(oldPath, windows.SE_FILE_OBJECT, wanted)
	if err != nil || descriptor == nil { // the file system has neither
		return true, nil
	}
	if list, _, err := descriptor.DACL(); err == nil {
		var what windows.SECURITY_INFORMATION = windows.DACL_SECURITY_INFORMATION
		if control, _, _ := descriptor.Control(); control&windows.SE_DACL_PROTECTED != 0 {
			what |= windows.PROTECTED_DACL_SECURITY_INFORMATION
		}
		if windows.SetNamedSecurityInfo(f.Name(), windows.SE_FILE_OBJECT, what, nil, nil, list, nil) != nil {
			return false, nil
		}
	}
	owner, _, err := descriptor.Owner()
	if err == nil {
		err = windows.SetNamedSecurityInfo(f.Name(), windows.SE_FILE_OBJECT, windows.OWNER_SECURITY_INFORMATION, owner, nil, nil, nil)
	}
	return err == nil, nil
}

// excludeReplacers takes no lock, since Windows cannot replace a file that is open.
func excludeReplacers(string) (release func()) { return func() {} }
