package archive_test

import (
	"bytes"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/app/cli"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

// The tests here need processes that can be killed, so the test binary can be the command.
func TestMain(m *testing.M) {
	if os.Getenv("LONGSIG_TEST_AS_COMMAND") != "" {
		os.Exit(cli.Main())
	}
	os.Exit(m.Run())
}

// liveScene is on loopback and in real time, for the command to reach.
type liveScene struct {
	*scene
	roots string
	// acknowledged holds what the command has said is stored, by ID.
	acknowledged map[string][]byte
}

func newLiveScene(t *testing.T) *liveScene {
	p, err := testpki.Listen(testpki.Options{Running: true})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { p.Close() })
	s := &liveScene{sceneIn(t, p), filepath.Join(t.TempDir(), "root.pem"), map[string][]byte{}}
	s.must(os.WriteFile(s.roots, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: p.Root.Certificate.Raw}), 0o600))
	return s
}

type process struct {
	*exec.Cmd
	out, errs bytes.Buffer
}

func (s *liveScene) start(tsa string, args ...string) *process {
	store, env := s.opts.Dir, []string{"LONGSIG_TEST_AS_COMMAND=1", "LONGSIG_DATABASE_URL=" + s.opts.Database}
	if b := s.opts.Bucket; b != nil {
		store, env = b.URL, append(env, "LONGSIG_S3_ACCESS_KEY="+b.AccessKey, "LONGSIG_S3_SECRET_KEY="+b.SecretKey)
	}
	args = append(append([]string{"archive"}, args...), "--json", "--store", store, "--tsa", tsa, "--trust", s.roots, "--allow-private-network")
	p := &process{Cmd: exec.Command(os.Args[0], args...)}
	p.Env, p.Stdout, p.Stderr = append(os.Environ(), env...), &p.out, &p.errs
	s.must(p.Start())
	s.Cleanup(func() { p.Process.Kill(); p.Wait() })
	return p
}

// wait notes what a process acknowledged, and returns its exit status, or -1 if it was killed.
func (s *liveScene) wait(p *process) int {
	p.Wait()
	for line := range bytes.Lines(p.out.Bytes()) {
		var added struct{ ID, File string }
		if json.Unmarshal(line, &added) == nil && added.ID != "" {
			content, err := os.ReadFile(added.File)
			s.must(err)
			s.acknowledged[added.ID] = content
		}
	}
	return p.ProcessState.ExitCode()
}

// folder writes three plain files of a size, and a signed one.
func (s *liveScene) folder(label, size int) string {
	dir := s.TempDir()
	for i := range 3 {
		s.must(os.WriteFile(filepath.Join(dir, fmt.Sprint(i)), fmt.Appendf(make([]byte, size), "%d of %d", i, label), 0o600))
	}
	s.must(os.WriteFile(filepath.Join(dir, "signed.p7m"), s.signed(fmt.Sprint(label)), 0o600))
	return dir
}

// keptAll demands that all that was acknowledged is there, and then that a renewal leaves it provable.
func (s *liveScene) keptAll() {
	s.Helper()
	s.sound()
	if r, err := s.ar.Renew(ctx, due); err != nil || r.Failed > 0 {
		s.Fatalf("%+v, %v", r, err)
	}
	v := s.offline()
	for id, content := range s.acknowledged {
		if r := s.verdict(v, id); r.Indication != report.TotalPassed || !bytes.Equal(s.export(id, 1)[0].content, content) {
			s.Fatalf("%s: %+v", id, r)
		}
	}
}

func TestKillsLoseNothingThatWasAcknowledged(t *testing.T) {
	long(t)
	// Ten archives take twenty kills each, which keeps every renewal short.
	kills, acknowledged := 0, 0
	random := rand.New(rand.NewPCG(1, 2))
	for round := 1; round <= 10; round++ {
		s := newLiveScene(t)
		s.must(s.open().Close())
		lasts := map[string]time.Duration{} // how long each command took when it was last let finish
		for i := 0; kills < 20*round; i++ {
			args := [][]string{{"add", s.folder(i, 20_000)}, {"add", s.folder(i, 10)}, {"renew", "--all", "--hash", []string{"sha256", "sha512"}[i/6%2]}}[i%3]
			began, p := time.Now(), s.start(s.tsa.URL, args...)
			if limit := lasts[args[0]]; limit > 0 && i%7 != 0 {
				time.AfterFunc(time.Duration(random.Int64N(int64(limit))), func() { p.Process.Kill() })
			}
			switch s.wait(p) {
			case -1:
				kills++
			case 0:
				lasts[args[0]] = time.Since(began)
			default:
				t.Fatalf("%v after %d kills: %s%s", args, kills, &p.out, &p.errs)
			}
		}
		s.keptAll()
		want := len(s.list())
		s.close()
		if s.must(os.Remove(s.index())); len(s.list()) != want {
			t.Fatal("the journal and the index disagree")
		}
		acknowledged += len(s.acknowledged)
	}
	if acknowledged < 80 {
		t.Errorf("only %d documents were acknowledged", acknowledged)
	}
	t.Logf("%d kills, %d documents acknowledged", kills, acknowledged)
}

func TestAFullDiskLosesNothingThatWasAcknowledged(t *testing.T) {
	long(t)
	s := newLiveScene(t)
	leave := s.smallDisk(s.opts.Dir)
	if p := s.start(s.tsa.URL, "add", s.folder(0, 10)); s.wait(p) != 0 {
		t.Fatal(&p.errs)
	}
	// Each run has a little more, so the disk fills at every step of a commit in turn.
	failures := 0
	for free, successes := int64(0), 0; successes < 2; free += 4096 + free/16 {
		successes = 0
		for _, args := range [][]string{{"add", s.folder(int(free)+1, 10)}, {"renew", "--all"}} {
			leave(free)
			p := s.start(s.tsa.URL, args...)
			switch status := s.wait(p); {
			case status == 0:
				successes++
			case status != 2 || !strings.Contains(p.errs.String(), "no space left") && !strings.Contains(p.errs.String(), "disk is full"):
				t.Fatalf("%v with %d bytes free: status %d: %s%s", args, free, status, &p.out, &p.errs)
			default:
				failures++
			}
			s.open() // the archive can be read while the disk is still full
			for id := range s.acknowledged {
				s.must(s.exportFails(id))
			}
		}
		if free > 400<<10 {
			break // renewals have grown past what a page at a time catches up with
		}
	}
	leave(8 << 20)
	if s.keptAll(); failures < 10 || len(s.acknowledged) < 8 {
		t.Errorf("%d failures, %d documents acknowledged", failures, len(s.acknowledged))
	}
}

func TestThreeWorkersOneKilledRenewEachDocumentOnce(t *testing.T) {
	s := newLiveScene(t)
	s.inCloud()
	s.tsa = s.Root.NewTSA(testpki.Spec{NotAfter: s.Clock.Now().Add(60 * day)})
	var all []archive.Added
	for i := range 6 {
		inputs := plainFiles(fmt.Sprint("batch", i, "-"), 20)
		for j := range 8 {
			inputs = append(inputs, input("a.p7m", s.signed(fmt.Sprint(i, j))))
		}
		all = append(all, s.add(inputs...)...)
	}
	s.newTSA(10)

	// The doomed worker's authority issues one token and then stalls, so that it dies holding jobs and uncommitted work.
	stalled, release := make(chan struct{}), make(chan struct{})
	var first, second sync.Once
	gate := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		served := false
		if first.Do(func() { s.ServeHTTP(w, r); served = true }); !served {
			second.Do(func() { close(stalled) })
			<-release
		}
	}))
	defer gate.Close()
	defer close(release)
	doomed := s.start(gate.URL+strings.TrimPrefix(s.tsa.URL, s.URL()), "worker", "--interval", "200ms")
	select {
	case <-stalled:
	case <-time.After(time.Minute):
		t.Fatal("the first worker took no job")
	}
	survivors := []*process{s.start(s.tsa.URL, "worker", "--interval", "200ms"), s.start(s.tsa.URL, "worker", "--interval", "200ms")}
	s.await(func(status *archive.Status) bool { return status.Protected > 8 })
	if status, _ := s.ar.Status(ctx); status.Protected == len(all) {
		t.Fatal("the others took jobs from a worker that was alive")
	}
	s.must(doomed.Process.Kill())
	s.await(func(status *archive.Status) bool { return status.Protected == len(all) })
	for _, p := range survivors {
		if s.must(p.Process.Signal(os.Interrupt)); s.wait(p) != 0 {
			t.Errorf("a worker ended badly: %s", &p.errs)
		}
	}
	for _, added := range all {
		if changes := s.changes(added.ID); strings.Count(changes, "renewal") != 1 {
			t.Errorf("%s: %s", added.Name, changes)
		}
		s.proves(added.ID)
	}
	s.sound()
}

func (s *liveScene) await(done func(*archive.Status) bool) {
	s.Helper()
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(50 * time.Millisecond) {
		status, err := s.ar.Status(ctx)
		if s.must(err); done(status) {
			return
		}
		if time.Now().After(deadline) {
			s.Fatalf("still %+v", status)
		}
	}
}
