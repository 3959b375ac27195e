//go:build !windows && !(!static && !android && (((linux || darwin) && (amd64 || arm64)) || (cgo && (linux || freebsd || netbsd))))

package cryptoki

func findFunctionList(string) (uintptr, error) { return 0, ErrUnavailable }

func invoke(uintptr, []uintptr) uintptr { return uintptr(ErrFunctionNotSupported) }
