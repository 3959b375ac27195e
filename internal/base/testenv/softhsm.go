package testenv

import (
	"os"
	"testing"
)

// SoftHSM returns the path of SoftHSM's PKCS #11 library.
func SoftHSM(t testing.TB) string {
	t.Helper()
	for _, path := range []string{os.Getenv("LONGSIG_SOFTHSM"), "/usr/lib/softhsm/libsofthsm2.so", "/usr/lib64/pkcs11/libsofthsm2.so",
		"/usr/local/lib/softhsm/libsofthsm2.so", "/opt/homebrew/lib/softhsm/libsofthsm2.so"} {
		if _, err := os.Stat(path); err == nil {
			return path
		}
	}
	Missing(t, "SoftHSM, or $LONGSIG_SOFTHSM")
	return ""
}
