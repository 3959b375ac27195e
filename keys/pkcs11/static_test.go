//go:build static && !windows

package pkcs11

import (
	"errors"
	"testing"
)

func TestAStaticBuildSaysWhatItLacks(t *testing.T) {
	if _, err := Open("pkcs11:?module-path=card.so", Options{}); !errors.Is(err, ErrUnavailable) {
		t.Errorf("got %v", err)
	}
}
