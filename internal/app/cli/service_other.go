//go:build !windows

package cli

// runAsService does nothing: other systems run a service as an ordinary process.
func runAsService([]string) (exit int, ok bool) { return 0, false }
