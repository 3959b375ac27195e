package examples

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
)

func TestSystemdAcceptsTheUnit(t *testing.T) {
	// It demands that the program exists, so this test's own stands in.
	unit := strings.Replace(string(must(os.ReadFile("../deploy/longsig.service"))), "/usr/local/bin/longsig", must(os.Executable()), 1)
	path := filepath.Join(t.TempDir(), "longsig.service")
	os.WriteFile(path, []byte(unit), 0o644)
	if remarks := testenv.Run(t, ".", "systemd-analyze", "verify", path); strings.Contains(remarks, "longsig.service") {
		t.Error(remarks)
	}
}
