package archive_test

import (
	"context"
	"errors"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/testenv/services"
)

func (s *scene) mirror(to archive.Location) *archive.Mirrored {
	s.Helper()
	m, err := s.ar.Mirror(ctx, to)
	s.must(err)
	return m
}

// repair demands that so many files are mended, and that all is well then.
func (s *scene) repair(from *archive.Location, want int) {
	s.Helper()
	s.close()
	r, err := archive.Repair(ctx, s.opts, archive.RepairOptions{From: from})
	if err != nil || len(r.Mended) != want || len(r.Problems) > 0 {
		s.Fatalf("repair: %+v, %v; want %d mended", r, err, want)
	}
	s.open()
}

// at returns the scene with the archive in another folder.
func (s *scene) at(dir string) *scene {
	other := sceneIn(s.TB, s.PKI)
	other.opts.Dir, other.opts.Create = dir, false
	return other
}

func TestAMirrorFollowsDisposalsAndTakesOver(t *testing.T) {
	onBothStores(t, func(s *scene) {
		second := s.at(s.TempDir())
		to := archive.Location{Dir: second.opts.Dir}
		all := s.add(filed("secret.txt", "secret text", "key", "secret value"), filed("kept/a.txt", "kept", "amount", "5"))
		if m := s.mirror(to); !m.Created || m.Entries != 2 || s.mirror(to).Packs != 0 {
			s.Fatalf("%+v", m)
		}
		var warnings []error
		second.opts.Warn = func(err error) { warnings = append(warnings, err) }
		second.open().RecordAccess(ctx, archive.ActionRead, all[0].ID) // this must not part it from its archive
		second.close()
		s.must(s.ar.Hold(ctx, "audit", all[1].ID))
		if status := s.expect(2, 0, 0, 0); len(warnings) != 1 || len(status.Mirrors) != 1 || status.Mirrors[0].Behind != 1 {
			s.Fatalf("%v, %+v", warnings, status.Mirrors)
		}
		s.dispose(all[0].ID)
		s.holdsNone(to.Dir, "secret")
		second.sound()
		if got, want := second.find(archive.Filter{}), s.find(archive.Filter{}); !reflect.DeepEqual(got, want) || !got[0].Held {
			s.Errorf("the mirror has %+v", got)
		}
		second.renew(everything, 1)
		s.add(plainFiles("later", 1)...)
		if _, err := s.ar.Mirror(ctx, to); err == nil || !second.proves(all[1].ID).Equal(start) {
			s.Errorf("a mirror that has gone its own way: %v", err)
		}
		second.sound()
	})
}

func TestABucketServesAsAMirror(t *testing.T) {
	s := newScene(t)
	to := archive.Location{Bucket: &archive.Bucket{URL: services.S3(t), AccessKey: services.AccessKey, SecretKey: services.SecretKey}}
	all := s.add(filed("secret.txt", "secret text"), filed("kept.txt", "kept"))
	s.mirror(to)
	if d, err := s.ar.Dispose(ctx, "tidying", all[0].ID); err != nil || len(d.MirrorsBehind) != 1 {
		t.Fatalf("without credentials for the mirror: %+v, %v", d, err)
	}
	s.opts.Mirrors = []archive.Location{to}
	s.open()
	s.dispose(all[0].ID)
	restored := s.at(t.TempDir())
	restored.repair(&to, 6)
	restored.finds(archive.Filter{}, "kept.txt")
	s.holdsNone(restored.opts.Dir, "secret")
}

func TestRepairMendsAnyFileFromAMirrorThatIsBehind(t *testing.T) {
	s := newScene(t)
	from := archive.Location{Dir: t.TempDir()}
	all := s.add(filed("secret.txt", "secret text"), filed("kept.txt", "kept"))
	s.mirror(from)
	s.must(s.ar.ForgetMirror(ctx, from))
	s.dispose(all[0].ID)
	for _, path := range append(append(s.stored("packs"), s.stored("journal")...), s.stored("journal-copy")[0], s.opts.Dir+"/FORMAT") {
		s.must(os.WriteFile(path, []byte("garbled"), 0o600))
		s.repair(&from, 1)
	}
	// With the index gone too, the paths come back only with their packs.
	s.close()
	s.must(errors.Join(os.RemoveAll(s.opts.Dir+"/packs"), os.Remove(s.index())))
	if status, err := s.open().Status(ctx); err != nil || len(status.Damage) == 0 {
		t.Errorf("%+v, %v", status, err)
	}
	s.repair(&from, 2)
	s.finds(archive.Filter{}, "kept.txt")
	s.holdsNone(s.opts.Dir, "secret")
}

func TestRepairTakesNothingThatDoesNotMatch(t *testing.T) {
	s, other := newScene(t), newScene(t)
	second := s.at(t.TempDir())
	s.add(plainFiles("doc", 2)...)
	s.mirror(archive.Location{Dir: second.opts.Dir})
	s.spoil([]byte("text of doc0"))
	second.spoil([]byte("text of doc1"))
	r, err := archive.Repair(ctx, s.opts, archive.RepairOptions{From: &archive.Location{Dir: second.opts.Dir}})
	if err != nil || len(r.Mended) > 0 || len(r.Problems) != 2 {
		t.Errorf("from a damaged mirror: %+v, %v", r, err)
	}
	other.tsa = nil
	other.add(plainFiles("other", 1)...)
	s.must(errors.Join(os.RemoveAll(s.opts.Dir+"/journal"), os.RemoveAll(s.opts.Dir+"/journal-copy")))
	if _, err := archive.Repair(ctx, s.opts, archive.RepairOptions{From: &archive.Location{Dir: other.opts.Dir}}); err == nil || !strings.Contains(err.Error(), "another archive") {
		t.Errorf("from another archive: %v", err)
	}
}

func TestADamagedOrEmptiedArchiveNeverHarmsItsMirror(t *testing.T) {
	s := newScene(t)
	second := s.at(t.TempDir())
	to := archive.Location{Dir: second.opts.Dir}
	s.add(plainFiles("old", 2)...)
	s.mirror(to)
	s.spoil([]byte("text of old0"))
	s.add(plainFiles("new", 1)...)
	restore := s.spoil([]byte("text of new0"))
	if m := s.mirror(to); len(m.Problems) != 1 || m.Packs != 1 {
		t.Errorf("%+v", m)
	}
	restore()
	s.must(os.Remove(second.stored("journal")[0]))
	s.mirror(to)
	second.sound()
	s.close()
	s.must(os.RemoveAll(s.opts.Dir))
	for i := range 3 { // empty, shorter than the mirror, and as long
		if _, err := s.open().Mirror(ctx, to); err == nil {
			t.Errorf("after %d additions, the mirror was accepted", i)
		}
		s.add(input("x", []byte{byte(i)}))
	}
	if _, err := s.ar.Mirror(ctx, archive.Location{Dir: s.opts.Dir + "/."}); err == nil {
		t.Error("the archive was its own mirror")
	}
	second.sound()
	second.expect(3, 0, 0, 0)
}

func TestACopyOfTheArchiveLeavesItsMirrorAlone(t *testing.T) {
	s := newScene(t)
	second, trial := s.at(t.TempDir()), s.at(t.TempDir())
	id := s.add(plainFiles("doc", 1)...)[0].ID
	s.mirror(archive.Location{Dir: second.opts.Dir})
	s.must(os.CopyFS(trial.opts.Dir, os.DirFS(s.opts.Dir)))
	trial.open()
	trial.dispose(id)
	second.expect(1, 0, 0, 0)
}

func TestTheWorkerKeepsItsMirror(t *testing.T) {
	s := newScene(t)
	second := s.at(t.TempDir())
	s.opts.Mirrors = []archive.Location{{Dir: second.opts.Dir}}
	s.add(plainFiles("doc", 2)...)
	running, stop := context.WithTimeout(ctx, time.Minute)
	done := make(chan error)
	go func() { done <- s.ar.Work(running, archive.WorkOptions{Interval: time.Millisecond}) }()
	for running.Err() == nil {
		if status, err := s.ar.Status(ctx); err != nil || len(status.Mirrors) == 1 && status.Mirrors[0].Behind == 0 {
			break
		}
		time.Sleep(5 * time.Millisecond)
	}
	stop()
	s.must(<-done)
	second.expect(2, 0, 0, 0)
}
