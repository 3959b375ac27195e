package archive_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/testenv/services"
	"github.com/longsig/longsig/testpki"
)

// fill gives the archive some of everything, and returns its documents.
func (s *scene) fill() []archive.Document {
	s.pair()
	s.add(plainFiles("doc", 3)...)
	s.renew(everything, 5)
	s.opts.Hash = sha512
	s.renew(everything, 5)
	s.opts.Hash = 0
	return s.list()
}

func (s *scene) index() string { return filepath.Join(s.opts.Dir, "index.sqlite") }

func TestCheckNoticesAnyChangeToAnyFile(t *testing.T) {
	s := newScene(t)
	s.fill()
	for _, path := range append(s.stored("packs"), s.stored("journal")...) {
		original, err := os.ReadFile(path)
		s.must(err)
		flipped := bytes.Clone(original)
		flipped[len(flipped)/2] ^= 1
		for name, content := range map[string][]byte{"changed": flipped, "cut": original[:len(original)-1], "grown": append(original, 0), "lost": nil} {
			if s.must(os.Remove(path)); content != nil {
				s.must(os.WriteFile(path, content, 0o600))
			}
			if problems := s.check(); len(problems) == 0 || !strings.Contains(problems[0].Message, filepath.Base(path)) {
				t.Errorf("%s %s: %+v", name, path, problems)
			}
			s.must(os.WriteFile(path, original, 0o600))
		}
	}
	s.sound()
}

func TestADamagedDocumentIsNamedAndNeverExported(t *testing.T) {
	s := newScene(t)
	all := s.add(plainFiles("doc", 3)...)
	restore := s.spoil([]byte("text of doc0"))
	if problems := s.check(); len(problems) != 2 || problems[1].ID != all[0].ID || problems[1].Documents != 1 {
		t.Fatalf("%+v", problems)
	}
	if err := s.exportFails(all[0].ID); !errors.Is(err, archive.ErrDamaged) || s.exportFails(all[1].ID) != nil {
		t.Errorf("export: %v", err)
	}
	if list := s.list(); list[0].State != archive.AtRisk || list[1].State != archive.Protected || len(s.expect(2, 0, 0, 1).Damage) != 2 {
		t.Errorf("%+v", list)
	}
	restore()
	if s.sound(); len(s.expect(3, 0, 0, 0).Damage) > 0 {
		t.Error("the damage is still reported")
	}
}

func TestADamagedDocumentHoldsUpNoOtherAndCatchesUpOnceRestored(t *testing.T) {
	onBothIndexes(t, func(s *scene) {
		all := s.add(plainFiles("doc", 3)...)
		restore := s.spoil([]byte("text of doc0"))
		s.renew(everything, 3) // a time-stamp renewal needs no document
		s.opts.Hash = sha512
		s.renewFails(everything, 1, "damaged")
		s.renewFails(due, 1, "damaged")
		s.expect(2, 0, 0, 1)
		s.history(all[0].ID, "added, time-stamped, time-stamp renewal")
		restore()
		s.renew(due, 1)
		before := s.list()
		if _, err := archive.Reindex(ctx, s.opts, archive.ReindexOptions{}); err != nil || !reflect.DeepEqual(before, s.list()) {
			s.Errorf("the rebuilt index differs: %v", err)
		}
		for _, added := range all {
			s.history(added.ID, "added, time-stamped, time-stamp renewal, hash-tree renewal")
			s.proves(added.ID)
		}
		s.sound()
	})
}

// onBothIndexes keeps the files in a folder, where a test can spoil them.
func onBothIndexes(t *testing.T, test func(*scene)) {
	t.Run("sqlite", func(t *testing.T) { test(newScene(t)) })
	t.Run("postgres", func(t *testing.T) {
		database := services.Postgres(t)
		s := newScene(t)
		s.opts.Database = database
		test(s)
	})
}

func TestADamagedSignedFileIsNotStamped(t *testing.T) {
	s := newScene(t)
	s.tsa = nil
	s.pair()
	s.spoil([]byte("signed text"))
	s.tsa = s.TSA
	s.renewFails(archive.RenewOptions{Restart: true}, 1, "damaged")
}

func TestCheckVerifiesProofsOnlyUnderTrust(t *testing.T) {
	s := newScene(t)
	s.pair()
	s.Clock.AdvanceDate(11, 0, 0)
	if problems := s.check(); len(problems) != 2 {
		t.Errorf("lapsed proofs: %+v", problems)
	}
	s.opts.Trust.Anchors = nil
	s.sound()
}

func TestTheIndexIsRebuiltFromTheFilesAlone(t *testing.T) {
	for name, spoil := range map[string]func(s *scene, old []byte){
		"lost":     func(s *scene, _ []byte) { s.must(os.Remove(s.index())) },
		"outdated": func(s *scene, old []byte) { s.must(os.WriteFile(s.index(), old, 0o600)) },
		"garbled": func(s *scene, old []byte) {
			s.must(os.WriteFile(s.index(), bytes.Repeat([]byte("x"), len(old)), 0o600))
			if _, err := archive.Open(ctx, s.opts); !errors.Is(err, archive.ErrDamaged) {
				s.Errorf("opening: %v", err)
			}
			_, err := archive.Reindex(ctx, s.opts, archive.ReindexOptions{})
			s.must(err)
		},
		"moved to PostgreSQL": func(s *scene, _ []byte) { s.opts.Database = services.Postgres(s); s.Cleanup(s.close) },
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t)
			s.pair()
			old, err := os.ReadFile(s.index())
			s.must(err)
			s.add(plainFiles("doc", 3)...)
			s.renew(everything, 5)
			want := s.list()
			s.close()
			if spoil(s, old); !reflect.DeepEqual(s.list(), want) {
				t.Errorf("got %+v\nwant %+v", s.list(), want)
			}
			s.renew(everything, 5)
			s.sound()
		})
	}
}

func TestAGapInTheJournalIsNeverPassedOverUnasked(t *testing.T) {
	s := newScene(t)
	s.add(plainFiles("lost", 2)...)
	kept := s.add(plainFiles("kept", 3)...)
	s.must(os.Remove(s.stored("journal")[0]))
	s.must(os.Remove(s.stored("journal-copy")[0]))
	if _, err := archive.Reindex(ctx, s.opts, archive.ReindexOptions{}); !errors.Is(err, archive.ErrDamaged) || len(s.list()) != 5 {
		t.Fatalf("a failed rebuild: %v", err)
	}
	s.close()
	s.must(os.Remove(s.index()))
	if _, err := archive.Open(ctx, s.opts); !errors.Is(err, archive.ErrDamaged) {
		t.Fatalf("opening: %v", err)
	}
	if skipped, err := archive.Reindex(ctx, s.opts, archive.ReindexOptions{SkipDamaged: true}); err != nil || len(skipped) != 1 || len(s.list()) != 3 {
		t.Fatalf("%v, %v", skipped, err)
	}
	if r, err := s.ar.Renew(ctx, everything); err != nil || r.Renewed != 3 || !s.proves(kept[0].ID).Equal(start) {
		t.Errorf("%+v, %v", r, err)
	}
}

func TestAnIndexThatIsNotOfTheseFilesWritesNothing(t *testing.T) {
	s, other := newScene(t), newScene(t)
	s.add(plainFiles("a", 1)...)
	other.add(plainFiles("b", 1)...)
	s.close()
	s.must(os.Rename(other.index(), s.index()))
	if _, err := s.tryAdd(archive.AddOptions{}, plainFiles("c", 1)...); !errors.Is(err, archive.ErrDamaged) || len(s.stored("journal")) != 2 {
		t.Errorf("adding: %v", err)
	}
}

func TestOpenRefusesWhatItCannotKeep(t *testing.T) {
	dir := t.TempDir()
	if _, err := archive.Open(ctx, archive.Options{Dir: dir}); !errors.Is(err, archive.ErrNoArchive) {
		t.Errorf("an empty folder: %v", err)
	}
	if err := os.WriteFile(filepath.Join(dir, "FORMAT"), []byte("longsig archive 3\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for want, opts := range map[string]archive.Options{
		"newer longsig":      {Dir: dir, Create: true},
		"folder or a bucket": {},
		"PostgreSQL":         {Bucket: &archive.Bucket{}},
		"negative":           {Dir: dir, Margin: -1},
	} {
		if _, err := archive.Open(ctx, opts); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

// testdata/v1 holds an archive of format 1 with its index of schema 1, and the
// PKI that it was made in. It must never be made anew.
func TestAnArchiveOfFormat1StillOpensAndRenews(t *testing.T) {
	p, err := testpki.Load("testdata/v1/pki")
	if err != nil {
		t.Fatal(err)
	}
	for _, withIndex := range []bool{true, false} {
		p.Clock.Set(start.Add(2 * day))
		s := sceneIn(t, p)
		s.must(os.CopyFS(s.opts.Dir, os.DirFS("testdata/v1/archive")))
		if !withIndex {
			s.must(os.Remove(s.index()))
		}
		s.sound()
		s.opts.Hash = sha512
		s.renew(due, 2) // one was waiting, and one under a record lacked its validation data
		s.renew(everything, 7)
		all := s.list()
		for _, d := range all {
			if !s.proves(d.ID).Equal(start) {
				t.Errorf("%+v", d)
			}
		}
		if len(all) != 7 {
			t.Errorf("%d documents", len(all))
		}
	}
}
