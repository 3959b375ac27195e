package trustlist_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/trustlist"
)

func TestAnArchivesBundleCarriesTheListsThatItRestsOn(t *testing.T) {
	s, dir := newScheme(t), t.TempDir()
	trust := pki.Trust{Lists: s.fromFiles(), Fetcher: s.Fetcher()}
	ar := must(archive.Open(t.Context(), archive.Options{Dir: t.TempDir(), Create: true, TSA: s.TSA.Client(), Trust: trust, Now: s.Clock.Now}))
	defer ar.Close()
	letter := archive.Input{Name: "letter.p7m", Body: bytes.NewReader(s.sign(longsig.B))}
	for added, err := range ar.Add(t.Context(), slices.Values([]archive.Input{letter}), archive.AddOptions{}) {
		if err != nil || added.State != archive.Protected {
			t.Fatalf("%+v, %v", added, err)
		}
	}
	for f, err := range ar.Bundle(t.Context(), archive.Filter{}, archive.BundleOptions{}) {
		var content bytes.Buffer
		path := filepath.Join(dir, must(f, err).Name)
		if err := errors.Join(f.Copy(&content), os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, content.Bytes(), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	instructions := string(must(os.ReadFile(filepath.Join(dir, "README.txt"))))
	if !strings.Contains(instructions, "--trust-list trust-lists --trust-list-signers trust-lists/signers.pem") || strings.Contains(instructions, "--trust roots") {
		t.Error(instructions)
	}
	enclosed := filepath.Join(dir, "trust-lists")
	lists := s.load(trustlist.Options{Paths: []string{enclosed}, Signers: must(pki.LoadPool(filepath.Join(enclosed, "signers.pem"))), Now: s.Clock.Now})
	s.expect(lists, must(os.ReadFile(filepath.Join(dir, "documents", "letter.p7m"))), "QESig")
}
