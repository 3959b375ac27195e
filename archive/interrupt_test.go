package archive_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/testenv"
)

// killer runs commands, and kills most at a random moment of the time that they take.
type killer struct {
	*liveScene
	random *rand.Rand
	lasts  map[string]time.Duration
	kills  map[string]int
}

func newKiller(t *testing.T) *killer {
	long(t)
	return &killer{newLiveScene(t), rand.New(rand.NewPCG(3, 4)), map[string]time.Duration{}, map[string]int{}}
}

// run reports whether the command was let finish, as the first of its name always is.
func (k *killer) run(args ...string) (finished bool) {
	k.Helper()
	began, p := time.Now(), k.start(k.tsa.URL, args...)
	if limit := k.lasts[args[0]]; limit > 0 {
		time.AfterFunc(time.Duration(k.random.Int64N(int64(limit))), func() { p.Process.Kill() })
	}
	p.Wait()
	switch p.ProcessState.ExitCode() {
	case -1:
		k.kills[args[0]]++
		return false
	case 0:
		k.lasts[args[0]] = time.Since(began)
	default:
		k.Fatalf("%v: %s%s", args, &p.out, &p.errs)
	}
	return true
}

// addSecret adds a batch with one document to be disposed of, and others to be kept.
func (s *liveScene) addSecret(round int) (id, secret string) {
	secret = fmt.Sprintf("secret-%d-", round)
	kept := fmt.Sprint("kept ", round)
	all := s.add(filed(secret+"path", string(s.signed(secret+"text")), "key", secret+"value"), filed(kept, kept))
	s.acknowledged[all[1].ID] = []byte(kept)
	return all[0].ID, secret
}

func TestAKilledDisposalOrMirrorIsFinishedLater(t *testing.T) {
	k := newKiller(t)
	second := k.at(t.TempDir())
	for round := 0; k.kills["dispose"] < 20 || k.kills["mirror"] < 20; round++ {
		id, secret := k.addSecret(round)
		k.run("mirror", "--to", second.opts.Dir)
		second.sound()
		finished := k.run("dispose", id, "--reason", "test")
		if _, err := k.open().Document(ctx, id); errors.Is(err, archive.ErrDisposed) {
			k.holdsNone(k.opts.Dir, secret) // opening has finished it
		} else if finished || k.exportFails(id) != nil {
			t.Fatalf("neither disposed of nor whole: %v", err)
		}
		second.close()
		k.dispose(id)
		k.holdsNone(second.opts.Dir, secret)
	}
	k.keptAll()
	if second.sound(); len(second.list()) != len(k.acknowledged) {
		t.Error("the mirror lacks documents")
	}
	t.Log(k.kills)
}

// migrated demands that a copy of the archive of format 1 is whole.
func (s *scene) migrated() {
	s.Helper()
	s.sound()
	if n := len(s.find(archive.Filter{})); n != 7 {
		s.Fatalf("%d entries", n)
	}
	s.close()
}

// plainOfFormat1 starts the ID of a document in testdata/v1.
const plainOfFormat1 = "c9ecf5e5"

func TestAKilledMigrationLosesNothing(t *testing.T) {
	k := newKiller(t)
	for k.kills["hold"] < 25 {
		old := storedArchive(t, "v1")
		k.opts.Dir = old.opts.Dir
		k.run("hold", plainOfFormat1, "--reason", "test")
		old.migrated()
	}
}

// smallDisk mounts a file system on a folder, and returns how to leave only so many bytes free on it.
func (s *liveScene) smallDisk(dir string) (leave func(free int64)) {
	if os.Geteuid() != 0 {
		testenv.Missing(s, "root, to mount a small file system")
	}
	testenv.Run(s, ".", "mount", "-t", "tmpfs", "-o", "size=8m", "longsig-test", dir)
	s.Cleanup(func() { s.close(); testenv.Run(s, ".", "umount", "--lazy", dir) })
	filler := filepath.Join(dir, "filler")
	return func(free int64) {
		if os.WriteFile(filler, make([]byte, 9<<20), 0o600) == nil {
			s.Fatal("the disk did not fill")
		}
		info, err := os.Stat(filler)
		s.must(err)
		s.must(os.Truncate(filler, max(info.Size()-free, 0)))
	}
}

// untilThereIsRoom runs a command with ever more space, so that the disk fills at
// each of its steps in turn, and calls check after each failure.
func (s *liveScene) untilThereIsRoom(leave func(int64), check func(), args ...string) {
	s.Helper()
	failures := 0
	for free := int64(0); ; free += 4096 + free/8 {
		leave(free)
		p := s.start(s.tsa.URL, args...)
		if p.Wait() == nil {
			break
		}
		if errs := p.errs.String(); !strings.Contains(errs, "no space left") && !strings.Contains(errs, "disk is full") || free > 4<<20 {
			s.Fatalf("%v with %d bytes free: %s%s", args, free, &p.out, errs)
		}
		failures++
		check()
	}
	if leave(8 << 20); failures < 3 {
		s.Errorf("%v failed only %d times", args, failures)
	}
}

func TestAFullDiskHarmsNoDisposalMirrorOrMigration(t *testing.T) {
	long(t)
	s := newLiveScene(t)
	second, old := s.at(t.TempDir()), storedArchive(t, "v1")
	leave := s.smallDisk(s.opts.Dir)
	id, secret := s.addSecret(0)
	readable := func() {
		s.open()
		for id := range s.acknowledged {
			s.must(s.exportFails(id))
		}
	}
	s.untilThereIsRoom(s.smallDisk(second.opts.Dir), readable, "mirror", "--to", second.opts.Dir)
	second.sound()
	second.close()
	s.untilThereIsRoom(leave, readable, "dispose", id, "--reason", "test")
	s.holdsNone(s.opts.Dir, secret)
	s.holdsNone(second.opts.Dir, secret)
	s.keptAll()

	leave = s.smallDisk(old.opts.Dir)
	s.must(os.CopyFS(old.opts.Dir, os.DirFS("testdata/v1/archive")))
	s.opts.Dir = old.opts.Dir
	s.untilThereIsRoom(leave, old.migrated, "hold", plainOfFormat1, "--reason", "test")
	old.migrated()
}

func TestABackupIsReadOnReadOnlyMedia(t *testing.T) {
	long(t)
	for _, version := range []string{"v1", "v2"} {
		for _, lacks := range [][]string{nil, {"index.sqlite", "journal-copy", "tmp"}} {
			backup := storedArchive(t, version)
			newLiveScene(t).smallDisk(backup.opts.Dir)
			backup.must(os.CopyFS(backup.opts.Dir, os.DirFS("testdata/"+version+"/archive")))
			backup.lose(lacks...)
			testenv.Run(t, ".", "mount", "-o", "remount,ro", backup.opts.Dir)
			warnings := 0
			backup.opts.Warn = func(error) { warnings++ }
			backup.sound()
			id := backup.list()[0].ID
			backup.must(backup.exportFails(id))
			backup.ar.RecordAccess(ctx, archive.ActionRead, id)
			if _, err := backup.tryAdd(archive.AddOptions{}, plainFiles("new", 1)...); err == nil || !strings.Contains(err.Error(), "read-only") || warnings == 0 {
				t.Errorf("%s without %v: %v, and %d warnings", version, lacks, err, warnings)
			}
			restored := backup.at(t.TempDir())
			backup.mirror(archive.Location{Dir: restored.opts.Dir})
			restored.sound()
			backup.close()
		}
	}
}
