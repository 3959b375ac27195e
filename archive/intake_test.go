package archive_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/report"
)

func TestAddingAgainDoesNotVouchForADamagedCopy(t *testing.T) {
	s := newScene(t)
	s.add(plainFiles("doc", 2)...)
	s.spoil([]byte("text of doc0"))
	all, err := s.tryAdd(archive.AddOptions{}, plainFiles("doc", 2)...)
	if err != nil || !errors.Is(all[0].Err, archive.ErrDamaged) || all[0].ID != "" || all[1].State != archive.Protected {
		t.Errorf("%+v, %v", all, err)
	}
}

func TestContentThatNoSignatureCoversIsNotCalledProtected(t *testing.T) {
	s := newScene(t)
	signature := s.signBy(s.Signer, "scan.tiff", scan, longsig.SignOptions{Packaging: longsig.Detached})
	add := func(opts archive.AddOptions) archive.Added {
		in := input("scan.tiff.p7s", signature)
		in.Content = []archive.Input{input("scan.tiff", scan), input("notes.txt", []byte("unsigned notes"))}
		all, err := s.tryAdd(opts, in)
		s.must(err)
		return all[0]
	}
	if added := add(archive.AddOptions{}); !errors.Is(added.Err, archive.ErrRefused) || !strings.Contains(added.Err.Error(), "notes.txt") {
		t.Fatalf("%+v", added)
	}
	if added := add(archive.AddOptions{KeepFailed: true}); added.Protection != archive.EvidenceRecord || !s.proves(added.ID).Equal(start) {
		t.Errorf("%+v", added)
	}
}

func TestTheLongestNamesCanBeExported(t *testing.T) {
	s, out := newScene(t), t.TempDir()
	for _, name := range []string{strings.Repeat("紹", 83) + ".txt", strings.Repeat("紹", 250) + ".txt", "a." + strings.Repeat("x", 253)} {
		added := s.add(input(name, []byte(name)))[0]
		files := s.export(added.ID, 0)
		for _, f := range files {
			s.must(os.WriteFile(filepath.Join(out, f.name), f.content, 0o600))
		}
		if s.proves(added.ID); added.Name != name || files[1].name != files[0].name+".ers" || s.export(added.ID, 1)[0].name != files[0].name {
			t.Errorf("%q became %q and %q", name, files[0].name, files[1].name)
		}
	}
}

func TestANameStaysInsideItsFolderOnEverySystem(t *testing.T) {
	s := newScene(t)
	const shiftJIS = "\x95\x5c.txt" // its second byte is a backslash
	for _, name := range []string{`..\..\a.txt`, `\a.txt`, `C:\a.txt`, shiftJIS} {
		got := s.export(s.add(input(name, []byte(name)))[0].ID, 0)[0].name
		if name == shiftJIS && got != name || name != shiftJIS && strings.ContainsAny(got, `\:`) {
			t.Errorf("%q became %q", name, got)
		}
	}
}

func TestGivenContentIsExportedWhereItsSignatureLooksForIt(t *testing.T) {
	for _, format := range []longsig.Format{longsig.XAdES, longsig.JAdES} {
		s, out := newScene(t), t.TempDir()
		opts := longsig.SignOptions{Format: format, Packaging: longsig.Detached, Content: []*longsig.File{longsig.FromBytes("cover.txt", []byte("cover"))}}
		in := input("signature", s.signBy(s.Signer, "scans/page 1.tiff", scan, opts))
		in.Content = []archive.Input{input("elsewhere/page 1.tiff", scan), input("cover.txt", []byte("cover"))}
		for _, f := range s.export(s.add(in)[0].ID, 0) {
			path := filepath.Join(out, f.name)
			s.must(errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, f.content, 0o600)))
		}
		f, err := longsig.Open(filepath.Join(out, "signature"))
		s.must(err)
		defer f.Close()
		if r, err := s.offline().Verify(ctx, f, longsig.VerifyOptions{At: start}); err != nil || r.Indication != report.TotalPassed {
			t.Errorf("%s: %+v, %v", format, r.Signatures[0].Covers, err)
		}
	}
}
