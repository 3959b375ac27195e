package archive_test

import (
	"bytes"
	"errors"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/timestamp"
)

func (s *scene) dispose(ids ...string) {
	s.Helper()
	d, err := s.ar.Dispose(ctx, "no longer needed", ids...)
	if err != nil || len(d.IDs) != len(ids) || len(d.MirrorsBehind) > 0 {
		s.Fatalf("%+v, %v", d, err)
	}
}

// holdsNone demands that no file below a folder has any of some texts in it.
func (s *scene) holdsNone(dir string, texts ...string) {
	s.Helper()
	s.must(filepath.WalkDir(dir, func(path string, e fs.DirEntry, err error) error {
		if err != nil || e.IsDir() {
			return err
		}
		content, err := os.ReadFile(path)
		for _, text := range texts {
			if bytes.Contains(content, []byte(text)) {
				s.Errorf("%s holds %q", path, text)
			}
		}
		return err
	}))
}

// openWith opens the archive a second time, under an authority that calls a function before its first answer.
func (s *scene) openWith(beforeAnswer func()) *archive.Archive {
	s.Helper()
	opts, once := s.opts, sync.OnceFunc(beforeAnswer)
	var err error
	opts.TSA, err = timestamp.NewClient(timestamp.Options{URLs: []string{s.tsa.URL}, HTTPClient: &http.Client{
		Transport: roundTripper(func(r *http.Request) (*http.Response, error) {
			once()
			return s.RoundTrip(r)
		}),
	}})
	s.must(err)
	ar, err := archive.Open(ctx, opts)
	s.must(err)
	s.Cleanup(func() { ar.Close() })
	return ar
}

func TestADisposalLeavesOnlyItsRecordAndEveryOtherProof(t *testing.T) {
	onBothStores(t, func(s *scene) {
		large := "secret letter" + strings.Repeat("0123456789abcdefg", 4000)
		all := s.add(append(plainFiles("doc", 200),
			filed("secret-folder/a.txt", "secret text", "secret-key", "secret value"), filed("secret-copy.txt", "secret text"),
			filed("secret.p7m", string(s.signed(large))), filed("kept.p7m", string(s.signed("kept"))))...)
		plain, signed := all[200].ID, all[202].ID
		s.must(s.ar.Correct(ctx, plain, "", map[string]string{"secret-key": "secret correction"}, "secret reason"))
		s.renew(everything, 203)
		s.dispose(plain[:12], signed)
		if s.opts.Dir != "" {
			s.holdsNone(s.opts.Dir, "secret", "0123456789abcdefg")
		}
		if _, err := s.ar.Export(ctx, plain, archive.ExportOptions{Version: 1}); !errors.Is(err, archive.ErrDisposed) || !errors.Is(err, archive.ErrNotFound) {
			s.Errorf("export: %v", err)
		}
		actions := s.actions(plain[:12])
		last := actions[len(actions)-1]
		if last.Kind != archive.ActionDispose || last.Reason != "no longer needed" || last.Actor == "" || !last.Time.Equal(start) || actions[0].Path != "" {
			s.Errorf("%+v", actions)
		}
		s.finds(archive.Filter{Text: "secret"}, "")
		s.expect(201, 0, 0, 0)
		s.survivesReindex()
		s.opts.Hash = sha512
		s.renew(everything, 201)
		if !s.proves(all[199].ID).Equal(start) || !s.proves(all[203].ID).Equal(start) {
			s.Error("another proof was lost")
		}
		s.sound()
	})
}

func TestADisposedDocumentCanBeAddedAndDisposedOfAgain(t *testing.T) {
	s := newScene(t)
	for range 2 {
		s.Clock.Advance(day)
		added := s.add(filed("secret.txt", "secret text"))[0]
		if added.Existing || !s.proves(added.ID).Equal(s.Clock.Now()) {
			t.Fatalf("%+v", added)
		}
		s.sound()
		s.survivesReindex()
		s.dispose(added.ID)
		s.dispose(added.ID) // as after a crash
		s.holdsNone(s.opts.Dir, "secret")
	}
	s.expect(0, 0, 0, 0)
	s.sound()
}

func TestHoldsAndRetentionRefuseADisposal(t *testing.T) {
	onBothStores(t, func(s *scene) {
		inputs := []archive.Input{filed("held", "held"), filed("expiring", "expiring"), filed("later", "later"), filed("undated", "undated")}
		inputs[0].RetainUntil, inputs[1].RetainUntil, inputs[2].RetainUntil = start.Add(day), start.Add(day), start.Add(9*day)
		all := s.add(inputs...)
		sooner := filed("later", "later")
		sooner.RetainUntil = start
		s.add(sooner)
		s.must(s.ar.Hold(ctx, "lawsuit", all[0].ID))
		s.survivesReindex()
		refused := func(want archive.KeptError) {
			s.Helper()
			_, err := s.ar.Dispose(ctx, "tidying", all[3].ID, want.ID)
			if kept, ok := errors.AsType[*archive.KeptError](err); !ok || *kept != want {
				s.Errorf("got %v, want %v", err, &want)
			}
		}
		refused(archive.KeptError{ID: all[1].ID, RetainUntil: start.Add(day)})
		s.Clock.Advance(day)
		refused(archive.KeptError{ID: all[0].ID, Held: true})
		refused(archive.KeptError{ID: all[2].ID, RetainUntil: start.Add(9 * day)})
		if _, err := s.ar.Dispose(ctx, " ", all[3].ID); !errors.Is(err, archive.ErrInvalid) {
			s.Errorf("without a reason: %v", err)
		}
		s.finds(archive.Filter{Expired: true}, "held expiring")
		s.finds(archive.Filter{Held: true}, "held")
		if d, err := s.ar.DisposeExpired(ctx, "expired"); err != nil || !slices.Equal(d.IDs, []string{all[1].ID}) || len(d.Kept) != 1 {
			s.Fatalf("%+v, %v", d, err)
		}
		s.must(errors.Join(s.ar.Release(ctx, "settled", all[0].ID), s.ar.Retain(ctx, start, "mistyped", all[2].ID)))
		if d, err := s.ar.DisposeExpired(ctx, "expired"); err != nil || len(d.IDs) != 2 {
			s.Fatalf("%+v, %v", d, err)
		}
		s.finds(archive.Filter{}, "undated")
		s.sound()
	})
}

func TestContentGoesOnlyTogetherWithItsSignature(t *testing.T) {
	s := newScene(t)
	signature := s.signBy(s.Signer, "scan.tiff", scan, longsig.SignOptions{Packaging: longsig.Detached})
	all := s.add(input("scan.tiff", scan), besideScan("scan.tiff.p7s", signature))
	_, err := s.ar.Dispose(ctx, "tidying", all[0].ID)
	if kept, ok := errors.AsType[*archive.KeptError](err); !ok || kept.ContentOf != all[1].ID {
		t.Fatal(err)
	}
	s.dispose(all[0].ID, all[1].ID)
	s.holdsNone(s.opts.Dir, string(scan), "scan.tiff")
}

func TestADisposalReachesWhatCrashesAndRacesLeft(t *testing.T) {
	s := newScene(t)
	s.add(plainFiles("first", 1)...)
	s.crash(func() { s.add(filed("secret-1", "secret text"), filed("other", "other text")) })
	s.must(os.WriteFile(filepath.Join(s.opts.Dir, "tmp", "draft-LEFT"), []byte("secret text"), 0o600))

	// The second writer stores the same bytes while the first is still gathering its batch.
	first, second := s.openWith(func() {}), s.openWith(func() {})
	var id string
	for added, err := range first.Add(ctx, func(yield func(archive.Input) bool) {
		yield(filed("secret-2", "secret text"))
		for _, err := range second.Add(ctx, slices.Values([]archive.Input{filed("secret-3", "secret text")}), archive.AddOptions{}) {
			s.must(err)
		}
	}, archive.AddOptions{}) {
		s.must(err)
		id = added.ID
	}
	s.sound()
	s.finds(archive.Filter{IDs: []string{id}}, "secret-3 secret-2")
	s.dispose(id)
	s.holdsNone(s.opts.Dir, "secret")
	s.sound()
}

func TestARenewalUnderWayBringsNothingBack(t *testing.T) {
	s := newScene(t)
	all := s.add(filed("a.p7m", string(s.signed("secret letter"))), filed("b", "secret text"), filed("c", "kept"))
	s.opts.Hash = sha512
	r, err := s.openWith(func() { s.dispose(all[0].ID, all[1].ID) }).Renew(ctx, everything)
	if err != nil || r.Renewed != 1 {
		t.Fatalf("%+v, %v", r, err)
	}
	s.holdsNone(s.opts.Dir, "secret")
	s.expect(1, 0, 0, 0)
	s.sound()
}

func TestADisposalDoesNotHideDamage(t *testing.T) {
	s := newScene(t)
	all := s.add(plainFiles("doc", 2)...)
	s.spoil([]byte("text of doc0"))
	if d, err := s.ar.Dispose(ctx, "tidying", all[1].ID); !errors.Is(err, archive.ErrDamaged) || len(d.IDs) > 0 || s.exportFails(all[1].ID) != nil {
		t.Errorf("%+v, %v", d, err)
	}
}

func TestAPackFromAnOldBackupIsNoticedAndErased(t *testing.T) {
	s := newScene(t)
	id := s.add(filed("a", "secret text"), filed("b", "kept"))[0].ID
	restore := s.spoil([]byte("secret text"))
	restore()
	s.dispose(id)
	restore()
	if problems := s.check(); len(problems) != 1 || !strings.Contains(problems[0].Message, "disposed of") {
		t.Fatalf("%+v", problems)
	}
	s.repair(nil, 1)
	s.holdsNone(s.opts.Dir, "secret")
}
