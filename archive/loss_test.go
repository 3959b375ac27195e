package archive_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/testenv/services"
)

// crash lets a single commit get as far as writing its pack.
func (s *scene) crash(commit func()) {
	s.Helper()
	index, err := os.ReadFile(s.index())
	s.must(err)
	entries, tsa := len(s.stored("journal")), s.tsa
	s.tsa = nil
	commit()
	s.close()
	s.tsa = tsa
	s.must(errors.Join(os.Remove(s.stored("journal")[entries]), os.Remove(s.stored("journal-copy")[entries]), os.WriteFile(s.index(), index, 0o600)))
}

func (s *scene) lose(names ...string) {
	s.Helper()
	s.close()
	for _, name := range names {
		s.must(os.RemoveAll(filepath.Join(s.opts.Dir, name)))
	}
}

func TestReindexRefusesToForgetWhatTheIndexKnows(t *testing.T) {
	for _, lost := range [][]string{{"journal"}, {"journal", "journal-copy"}, {"packs"}} {
		s := newScene(t)
		s.add(filed("a/b.txt", "text"))
		s.lose(lost...)
		if _, err := archive.Reindex(ctx, s.opts, archive.ReindexOptions{}); !errors.Is(err, archive.ErrDamaged) || len(s.check()) == 0 {
			t.Errorf("without %s: %v", lost, err)
		}
		s.finds(archive.Filter{}, "a/b.txt")
	}
	s := storedArchive(t, "v1")
	s.lose("journal")
	if _, err := archive.Reindex(ctx, s.opts, archive.ReindexOptions{}); !errors.Is(err, archive.ErrDamaged) || len(s.list()) != 7 {
		t.Errorf("format 1: %v", err)
	}
}

func TestLostEntriesAreNoticedWithoutTheIndexAndComeBackFromTheirCopies(t *testing.T) {
	for lost, entries := range map[string]int{"journal": 4, "journal/000000000/000000000004": 1} {
		s := newScene(t)
		s.add(plainFiles("a", 1)...)
		id := s.add(plainFiles("b", 1)...)[0].ID
		head := s.expect(2, 0, 0, 0).Head
		s.lose(lost, "index.sqlite")
		if _, err := archive.Open(ctx, s.opts); !errors.Is(err, archive.ErrDamaged) {
			t.Errorf("opening without %s: %v", lost, err)
		}
		s.repair(nil, entries)
		if s.expect(2, 0, 0, 0).Head != head || !s.proves(id).Equal(start) {
			t.Error("the archive is not as it was")
		}
	}
}

func TestCheckTellsWhatACrashLeftFromWhatLostItsEntry(t *testing.T) {
	s := newScene(t)
	s.add(plainFiles("a", 1)...)
	s.crash(func() { s.add(plainFiles("b", 1)...) })
	s.add(plainFiles("c", 1)...)
	if c, err := s.ar.Check(ctx); err != nil || len(c.Problems) != 0 || len(c.Leftovers) != 1 {
		t.Errorf("after a crash: %+v, %v", c, err)
	}
	for _, s := range []*scene{s, storedArchive(t, "v1")} {
		s.lose("journal", "journal-copy", "index.sqlite")
		if problems := s.check(); len(problems) < 4 || len(s.expect(0, 0, 0, 0).Damage) == 0 {
			t.Errorf("without a journal: %+v", problems)
		}
	}
}

func TestAHeadKeptElsewhereShowsAnArchiveThatWasPutBack(t *testing.T) {
	s := newScene(t)
	s.add(plainFiles("a", 1)...)
	early, earlier := s.expect(1, 0, 0, 0).Head, s.at(t.TempDir())
	s.must(os.CopyFS(earlier.opts.Dir, os.DirFS(s.opts.Dir)))
	s.add(plainFiles("b", 1)...)
	late := s.expect(2, 0, 0, 0).Head
	s.must(s.ar.CheckHead(ctx, early))
	for _, history := range []string{"cut back", "rewritten"} {
		if err := earlier.open().CheckHead(ctx, late); !errors.Is(err, archive.ErrDamaged) {
			t.Errorf("%s: %v", history, err)
		}
		earlier.add(plainFiles(history, 1)...)
	}
	if err := s.ar.CheckHead(ctx, "4:"); !errors.Is(err, archive.ErrInvalid) {
		t.Error(err)
	}
}

func TestDocumentsAreSalvagedFromThePacksAlone(t *testing.T) {
	s := newScene(t)
	all := s.add(filed("2026/a.txt", "a", "amount", "1"), filed("gone", "gone"), filed("b.p7m", string(s.signed(strings.Repeat("long letter ", 4000)))))
	s.Clock.Advance(day)
	s.must(s.ar.Correct(ctx, all[0].ID, "", map[string]string{"amount": "2"}, "mistyped"))
	s.dispose(all[1].ID)
	want := map[string][]byte{"2026/a.txt map[amount:2]": []byte("a"), "b.p7m map[]": s.export(all[2].ID, 0)[0].content}
	s.lose("journal", "journal-copy", "index.sqlite", "FORMAT")
	skipped, err := archive.Salvage(ctx, archive.Location{Dir: s.opts.Dir}, func(found archive.Salvaged) error {
		var b bytes.Buffer
		key := fmt.Sprint(found.Path, " ", found.Meta)
		if err := found.Files[0].Copy(&b); err != nil || !bytes.Equal(b.Bytes(), want[key]) {
			t.Errorf("%s: %v", key, err)
		}
		delete(want, key)
		return nil
	})
	if err != nil || len(skipped)+len(want) > 0 {
		t.Errorf("%v, %v; %d not found", skipped, err, len(want))
	}
}

func TestCheckGoesOnPastAPackThatCannotBeRead(t *testing.T) {
	s := newScene(t)
	s.add(plainFiles("first", 1)...)
	unreadable := s.stored("packs")
	s.add(plainFiles("second", 2)...)
	s.spoil([]byte("text of second1"))
	for _, path := range unreadable { // a folder cannot be read as a file, even by root
		s.must(errors.Join(os.Remove(path), os.Mkdir(path, 0o700)))
	}
	problems := s.check()
	for _, cause := range []string{"cannot be read", "have changed"} {
		if !slices.ContainsFunc(problems, func(p archive.Problem) bool { return p.Documents == 1 && strings.Contains(p.Message, cause) }) {
			t.Errorf("no document %s: %+v", cause, problems)
		}
	}
	s.expect(1, 0, 0, 2)
	s.finds(archive.Filter{Damaged: true}, "first0.txt second1.txt")
	s.finds(archive.Filter{States: []archive.State{archive.Protected}}, "second0.txt")
}

func TestCheckTakesNoOutageForDamage(t *testing.T) {
	s := newScene(t)
	s.add(plainFiles("doc", 1)...)
	for _, path := range append(s.stored("packs"), s.opts.Dir+"/FORMAT") {
		s.must(errors.Join(os.Remove(path), os.Mkdir(path, 0o700)))
	}
	if c, err := s.ar.Check(ctx); err == nil {
		t.Errorf("%+v", c)
	}
}

func TestOnlyANewArchiveIsSaidToBeCreated(t *testing.T) {
	s := newScene(t)
	if !s.open().Created() || s.open().Created() {
		t.Error("Created is wrong")
	}
	s.add(plainFiles("doc", 1)...)
	s.must(os.Remove(s.opts.Dir + "/FORMAT"))
	if _, err := archive.Open(ctx, s.opts); !errors.Is(err, archive.ErrDamaged) || s.ar.Ping(ctx) == nil {
		t.Errorf("without its marker: %v", err)
	}
}

func TestAnIndexInPostgresIsMadeForAnArchiveOfFormat1(t *testing.T) {
	database := services.Postgres(t)
	s := storedArchive(t, "v1")
	s.opts.Database = database
	s.sound()
	s.finds(archive.Filter{Path: "plain.txt"}, "plain.txt")
}
