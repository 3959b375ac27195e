//go:build !static && !android && (((linux || darwin) && (amd64 || arm64)) || (cgo && (linux || freebsd || netbsd)))

package cryptoki

import "github.com/ebitengine/purego"

func findFunctionList(path string) (uintptr, error) {
	handle, err := purego.Dlopen(path, purego.RTLD_LAZY|purego.RTLD_LOCAL)
	if err != nil {
		return 0, err
	}
	return purego.Dlsym(handle, entryPoint)
}

func invoke(function uintptr, args []uintptr) uintptr {
	result, _, _ := purego.SyscallN(function, args...)
	return result
}
