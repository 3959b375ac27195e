package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/longsig/longsig/archive/internal/blob"
	"github.com/longsig/longsig/internal/base/testenv/services"
)

var ctx = context.Background()

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// onBoth passes a function that opens the same index each time.
func onBoth(t *testing.T, test func(*testing.T, func() (*Index, error))) {
	t.Run("sqlite", func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "an index?#%.sqlite")
		test(t, func() (*Index, error) { return OpenSQLite(ctx, path) })
	})
	t.Run("postgres", func(t *testing.T) {
		url := services.Postgres(t)
		test(t, func() (*Index, error) { return OpenPostgres(ctx, url) })
	})
}

func add(s *Store, text string) (Document, *Outcome, error) {
	session := s.Session(ctx)
	defer session.Close()
	ref := must(session.AppendBytes([]byte(text)))
	d := Document{ID: ref.SHA256, Files: []File{{"name", ref}}}
	outcome, err := session.Commit([]Addition{{Documents: []Document{d}}}, nil, Event{Kind: Add, Document: d.ID, Details: &Details{Path: "name"}})
	return d, outcome, err
}

// flaky fails the writes into one folder, before or after they take effect.
type flaky struct {
	blob.Store
	folder string
	after  bool
}

func (f flaky) Put(ctx context.Context, name string, draft *os.File) error {
	fails := strings.HasPrefix(name, f.folder)
	if !fails || f.after {
		if err := f.Store.Put(ctx, name, draft); err != nil || !fails {
			return err
		}
	}
	return errors.New("power cut")
}

func TestACommitHappensExactlyIfItsEntryWasWritten(t *testing.T) {
	onBoth(t, func(t *testing.T, open func() (*Index, error)) {
		blobs, index := newBlobs(t), must(open())
		defer index.Close()
		s := New(blobs, index)
		for i, f := range []flaky{{blobs, "packs", false}, {blobs, "packs", true}, {blobs, "journal", false}, {blobs, "journal", true}} {
			d, _, err := add(New(f, index), fmt.Sprint("cut ", i))
			if err == nil {
				t.Fatal("a failed commit was acknowledged")
			}
			if _, _, err := add(s, fmt.Sprint("next ", i)); err != nil {
				t.Fatal(err)
			}
			if _, err := s.Document(ctx, d.ID); (err == nil) != (f.folder == "journal" && f.after) {
				t.Errorf("%+v: %v", f, err)
			}
		}
		must(s.Audit(ctx, func(damage error) { t.Error(damage) }))
	})
}

func TestOnlyTheFirstUpdateOfAVersionCounts(t *testing.T) {
	onBoth(t, func(t *testing.T, open func() (*Index, error)) {
		s := New(newBlobs(t), must(open()))
		defer s.Close()
		d, added, _ := add(s, "text")
		u := must(s.Unit(ctx, added.Added[d.ID]))
		for i, change := range []string{"first", "second"} {
			u.Change = change
			if got := must(s.Session(ctx).Commit(nil, []Update{{Unit: u}})); len(got.Updated) != 1-i {
				t.Errorf("%s: %+v", change, got)
			}
		}
		u.Problem = "about the old version"
		if err := s.NoteTrouble(ctx, []Unit{u}); err != nil {
			t.Fatal(err)
		}
		if got := must(s.Unit(ctx, u.ID)); got.Version != 2 || got.Change != "first" || got.Problem != "" {
			t.Errorf("%+v", got)
		}
	})
}

func TestAuditHoldsTheIndexAgainstTheJournal(t *testing.T) {
	for _, statement := range []string{
		`DELETE FROM archive_documents`, `DELETE FROM archive_units`, `UPDATE archive_documents SET body = '{}'`,
		`UPDATE archive_documents SET unit = 1`, `DELETE FROM archive_events`, `UPDATE archive_units SET version = 0`, `UPDATE archive_units SET class = 'other'`,
	} {
		s := New(newBlobs(t), must(OpenSQLite(ctx, filepath.Join(t.TempDir(), "index"))))
		add(s, "text")
		must(s.connections.Exec(statement))
		faults := 0
		if must(s.Audit(ctx, func(error) { faults++ })); faults != 1 {
			t.Errorf("%s: %d faults", statement, faults)
		}
		s.Close()
	}
}

func TestMigrationsRunOnceWholeAndOnlyForwards(t *testing.T) {
	onBoth(t, func(t *testing.T, open func() (*Index, error)) {
		later := append(slices.Clone(migrations), migration{statements: `ALTER TABLE archive_units ADD COLUMN note TEXT`})
		if _, err := must(open()).open(ctx, append(slices.Clone(later), migration{statements: `NONSENSE`})); err == nil {
			t.Fatal("a bad step was taken")
		}
		index := must(must(must(open()).open(ctx, later)).open(ctx, later))
		must(0, index.db.exec(ctx, `UPDATE archive_units SET note = ''`))
		index.Close()
		if _, err := open(); err == nil || !strings.Contains(err.Error(), "newer longsig") {
			t.Errorf("a later schema: %v", err)
		}
	})
}

func TestAnyNameSurvivesTheJournal(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want := File{Name: Name(rapid.SliceOf(rapid.Byte()).Draw(t, "name"))}
		var got File
		if err := json.Unmarshal(must(json.Marshal(want)), &got); err != nil || got != want {
			t.Fatalf("%+v, %v", got, err)
		}
	})
}

func TestAnEntryMustFollowTheOneBefore(t *testing.T) {
	e := &entry{Number: 5, Previous: "abc"}
	must(0, e.encode())
	for previous, follows := range map[head]bool{{4, "abc"}: true, {4, ""}: true, {4, "abd"}: false, {3, "abc"}: false} {
		if _, err := decodeEntry("", e.file, previous); (err == nil) != follows {
			t.Errorf("after %v: %v", previous, err)
		}
	}
}

func FuzzDecodeEntry(f *testing.F) {
	f.Add([]byte(`{"number":1,"units":[{"id":1}],"documents":[{"id":"00","files":[{"name":{"bytes":"/w=="}}]}]}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		e, err := decodeEntry("", append(firstLine(1, hexDigest(body)), body...), head{})
		if err != nil {
			return
		}
		if slices.ContainsFunc(e.Documents, func(d Document) bool { return len(d.Files) == 0 }) {
			t.Error("a document has no file")
		}
	})
}

func newBlobs(t testing.TB) blob.Store {
	blobs := &blob.Folder{Path: t.TempDir()}
	must(CheckFormat(ctx, blobs, true))
	return blobs
}
