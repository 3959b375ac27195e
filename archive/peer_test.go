package archive_test

import (
	"crypto"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/testenv"
)

func TestBouncyCastleAcceptsBothKindsOfRenewal(t *testing.T) {
	jars := filepath.Join(testenv.Env(t, "LONGSIG_PEERS_LIB"), "*")
	s := newScene(t)
	all := append(s.add(plainFiles("five", 5)...), s.add(plainFiles("alone", 1)...)...)
	group := input("scan.p7s", s.signBy(s.Signer, "scan", []byte("scan"), longsig.SignOptions{Packaging: longsig.Detached}))
	group.Content = []archive.Input{input("scan", []byte("scan"))}
	grouped, err := s.tryAdd(archive.AddOptions{EvidenceRecord: true}, group)
	s.must(err)
	all = append(all, grouped...)
	for _, s.opts.Hash = range []crypto.Hash{0, 0, sha512, 0, crypto.SHA384} {
		s.Clock.AdvanceDate(5, 0, 0)
		s.newTSA(10)
		s.renew(everything, len(all))
	}

	dir := t.TempDir()
	var names []string
	for _, added := range all {
		for _, f := range s.export(added.ID, 0) {
			s.must(os.WriteFile(filepath.Join(dir, f.name), f.content, 0o600))
		}
		names = append(names, added.Name)
	}
	s.must(os.WriteFile(filepath.Join(dir, "other"), []byte("another file"), 0o600))
	s.must(os.Link(filepath.Join(dir, names[0]+".ers"), filepath.Join(dir, "other.ers")))

	testenv.Run(t, ".", "javac", "-cp", jars, "-d", dir, "../peers/bc/CheckRecord.java")
	out := testenv.Run(t, dir, "java", append([]string{"-cp", jars + string(filepath.ListSeparator) + ".", "CheckRecord"}, append(names, "other")...)...)
	// The signed file has one time-stamp more, over its validation data.
	if !strings.HasPrefix(out, strings.Repeat("accepted 6\n", len(all)-1)+"accepted 7\nrefused ") {
		t.Errorf("Bouncy Castle says:\n%s", out)
	}
}
