//go:build unix

package archive_test

import (
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
)

func TestRootLeavesEverythingToTheArchivesOwner(t *testing.T) {
	if os.Geteuid() != 0 {
		testenv.Missing(t, "root, to write into another user's folder")
	}
	const service = 4321
	s := newScene(t)
	s.must(os.Chown(s.opts.Dir, service, service))
	plain, _ := s.pair()
	s.dispose(plain)
	s.must(filepath.Walk(s.opts.Dir, func(path string, info fs.FileInfo, err error) error {
		if err == nil && (info.Sys().(*syscall.Stat_t).Uid != service || !info.IsDir() && info.Mode()&0o007 != 0) {
			t.Errorf("%s belongs to %d, with mode %v", path, info.Sys().(*syscall.Stat_t).Uid, info.Mode())
		}
		return err
	}))
}
