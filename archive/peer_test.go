package archive_test

import (
	"bytes"
	"crypto"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/testpki"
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
		s.exportTo(dir, added.ID, archive.ExportOptions{})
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

func (s *scene) exportTo(dir, id string, opts archive.ExportOptions) (names []string) {
	s.Helper()
	files, err := s.ar.Export(ctx, id, opts)
	s.must(err)
	for _, f := range files {
		var content bytes.Buffer
		s.must(errors.Join(f.Copy(&content), os.WriteFile(filepath.Join(dir, f.Name), content.Bytes(), 0o600)))
		names = append(names, f.Name)
	}
	return names
}

// The signer and the first authority have expired, so DSS can pass the signatures only by their records.
func TestDSSAcceptsRecordsThatAreContinuedEmbeddedOrPacked(t *testing.T) {
	jars := filepath.Join(testenv.Env(t, "LONGSIG_DSS_LIB"), "*")
	s, dir := newScene(t), t.TempDir()
	s.tsa = s.Root.NewTSA(testpki.Spec{NotAfter: start.Add(100 * day)})
	signer := s.CA.NewSigner(testpki.Spec{NotAfter: start.Add(100 * day)})
	detached := input("scan.p7s", s.signBy(signer, "scan", scan, longsig.SignOptions{Packaging: longsig.Detached}))
	detached.Content = []archive.Input{input("scan", scan)}
	all := s.addWith(underRecord,
		input("a.p7m", s.signBy(signer, "a", []byte("a"), longsig.SignOptions{})), detached, input("plain", []byte("plain")),
		withProof("token", []byte("token"), ".tst", s.tokenOver([]byte("token"))),
		withProof("xml", []byte("xml"), ".ers", xmlRecord(s.tokenOver([]byte("xml")))))
	s.newTSA(10)
	for _, s.opts.Hash = range []crypto.Hash{0, sha512, 0} {
		s.Clock.Advance(40 * day)
		s.renew(everything, len(all))
	}

	for _, added := range all {
		s.exportTo(dir, added.ID, archive.ExportOptions{})
	}
	s.must(os.Mkdir(filepath.Join(dir, "one"), 0o700))
	for _, added := range all {
		s.exportTo(filepath.Join(dir, "one"), added.ID, archive.ExportOptions{Embed: true})
		s.exportTo(filepath.Join(dir, "one"), added.ID, archive.ExportOptions{Container: "asic-e"})
	}
	proven := start.Format(time.RFC3339)
	record, signature := "PASSED@"+proven, "TOTAL_PASSED@"+proven+" PASSED@"+proven
	want := map[string]string{
		"a.p7m+a.p7m.ers": signature, "one/a.p7m": signature, "one/scan.p7s,scan": signature,
		"token.ers,token": record, "xml.ers,xml": record,
		"one/plain.asics": record, "one/plain.asice": record, "one/scan.p7s.asice": record, "one/xml.asics": record,
		"xml.ers,plain": "FAILED@" + proven,
	}
	s.must(errors.Join(
		os.WriteFile(filepath.Join(dir, "root.der"), s.Root.Certificate.Raw, 0o600),
		os.WriteFile(filepath.Join(dir, "root.crl"), s.Root.CRL(s.Root.Serves), 0o600)))
	testenv.Run(t, ".", "javac", "-proc:none", "-cp", jars, "-d", dir, "../peers/dss/CheckRecords.java")
	arguments := []string{"-XX:TieredStopAtLevel=1", "-cp", jars + string(filepath.ListSeparator) + ".", "CheckRecords", s.Clock.Now().Add(time.Hour).Format(time.RFC3339)}
	out := testenv.Run(t, dir, "java", slices.AppendSeq(arguments, maps.Keys(want))...)
	for file, verdict := range want {
		if !strings.Contains(out, "verdict "+file+" "+verdict+"\n") {
			t.Errorf("%s is not %s", file, verdict)
		}
	}
	if t.Failed() {
		t.Logf("DSS says:\n%s", out)
	}
}
