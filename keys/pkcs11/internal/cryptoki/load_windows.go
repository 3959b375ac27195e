package cryptoki

import (
	"errors"
	"path/filepath"
	"runtime"
	"syscall"

	"golang.org/x/sys/windows"

	"github.com/longsig/longsig/internal/base/message"
)

func findFunctionList(path string) (uintptr, error) {
	// A bare name is looked for beside the program and in System32, and never in
	// the current folder, where a sender of documents could have put a DLL.
	var search uintptr = windows.LOAD_LIBRARY_SEARCH_DEFAULT_DIRS
	if filepath.Base(path) != path {
		absolute, err := filepath.Abs(path)
		if err != nil {
			return 0, err
		}
		path, search = absolute, windows.LOAD_WITH_ALTERED_SEARCH_PATH // finds the DLLs beside it
	}
	handle, err := windows.LoadLibraryEx(path, 0, search)
	if errors.Is(err, windows.ERROR_BAD_EXE_FORMAT) {
		return 0, message.Err("pkcs11.other-processor", runtime.GOARCH)
	} else if err != nil {
		return 0, err
	}
	return windows.GetProcAddress(handle, entryPoint)
}

func invoke(function uintptr, args []uintptr) uintptr {
	result, _, _ := syscall.SyscallN(function, args...)
	return result
}
