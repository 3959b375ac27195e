package trustlist_test

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/trustlist"
)

// readLines reads a file of the European corpus that has one JSON object a line.
func readLines[T any](t testing.TB, name string) (all []T) {
	for line := range bytes.Lines(must(os.ReadFile(testenv.Corpus(t, "europe", name)))) {
		var value T
		if err := json.Unmarshal(line, &value); err != nil {
			t.Fatal(err)
		}
		all = append(all, value)
	}
	return all
}

type realList struct {
	File      string
	Snapshots []string
	Expect    pki.ListInfo
}

// listsOf returns the paths of the lists that were current in a year, and their figures by path.
func listsOf(t testing.TB, year string) (paths []string, want map[string]pki.ListInfo) {
	want = map[string]pki.ListInfo{}
	for _, l := range readLines[realList](t, "lists.jsonl") {
		if slices.Contains(l.Snapshots, year) {
			path := testenv.Corpus(t, "europe", l.File)
			paths, want[path] = append(paths, path), l.Expect
		}
	}
	return paths, want
}

func TestRealListsAreTrustedFromThePinnedSignersAndGiveTheirFigures(t *testing.T) {
	for _, year := range []string{"2023", "2025", "2026"} {
		paths, want := listsOf(t, year)
		slices.Reverse(paths)
		lists := must(trustlist.Load(t.Context(), trustlist.Options{Paths: paths}))
		if len(paths) == 0 || len(lists.Info()) != len(paths) || len(lists.Problems()) > 0 {
			t.Errorf("%s: %d of %d lists, problems %v", year, len(lists.Info()), len(paths), lists.Problems())
		}
		for _, got := range lists.Info() {
			expected := want[got.File]
			expected.File, expected.OfLists, expected.InUse, expected.Trusted = got.File, got.OfLists, got.InUse, true
			if got != expected {
				t.Errorf("got  %+v\nwant %+v", got, expected)
			}
		}
	}
}

type qualifiedCase struct {
	ID, File  string
	Content   []string
	Qualified *struct {
		At          time.Time
		Passes      bool
		Signatures  []string
		Certificate *report.Qualification
	}
}

func TestQualificationAgreesWithEUDSS(t *testing.T) {
	paths, _ := listsOf(t, "2023")
	verifier := longsig.NewVerifier(pki.Trust{Lists: must(trustlist.Load(t.Context(), trustlist.Options{Paths: paths})), Algorithms: pki.AnyAlgorithms()})
	for _, c := range readLines[qualifiedCase](t, "cases.jsonl") {
		want := c.Qualified
		if want == nil {
			continue
		}
		t.Run(c.ID, func(t *testing.T) {
			var files []*longsig.File
			for _, name := range append([]string{c.File}, c.Content...) {
				files = append(files, longsig.FromBytes(filepath.Base(name), must(os.ReadFile(testenv.Corpus(t, "europe", name)))))
			}
			if want.Certificate != nil {
				got := *must(verifier.VerifyCertificate(t.Context(), files[0], longsig.CertificateOptions{At: want.At})).Qualification
				if got.Qualified != want.Certificate.Qualified || got.Qualified && got != *want.Certificate {
					t.Errorf("%+v, want %+v", got, *want.Certificate)
				}
				return
			}
			r, err := verifier.Verify(t.Context(), files[0], longsig.VerifyOptions{At: want.At, Content: files[1:]})
			if err != nil {
				t.Fatal(err)
			}
			var got []string
			for _, s := range r.Signatures {
				if s.Qualification != "" {
					got = append(got, s.Qualification)
				}
			}
			slices.Sort(got)
			if !slices.Equal(got, want.Signatures) || (r.Indication == report.TotalPassed) != want.Passes {
				t.Errorf("%s %v, want %v", r.Indication, got, want.Signatures)
			}
		})
	}
}

// BenchmarkCachedListsAgainstOneRoot runs the whole command, in turn under the
// cached lists of 2023 and under the one anchor that the file needs.
func BenchmarkCachedListsAgainstOneRoot(b *testing.B) {
	paths, _ := listsOf(b, "2023")
	dir, file := b.TempDir(), testenv.Corpus(b, "files", "dss", "jades", "jades-triple-LTA.json")
	program, o := filepath.Join(dir, "longsig"), trustlist.Options{Paths: paths, Cache: filepath.Join(dir, "cache")}
	testenv.Run(b, "..", "go", "build", "-o", program, "./cmd/longsig")
	if err := trustlist.Update(b.Context(), o); err != nil {
		b.Fatal(err)
	}
	o.Paths, o.EU = nil, true
	at := time.Date(2023, 11, 1, 0, 0, 0, 0, time.UTC)
	verifier := longsig.NewVerifier(pki.Trust{Lists: must(trustlist.Load(b.Context(), o))})
	path := must(verifier.Verify(b.Context(), longsig.FromBytes("file", must(os.ReadFile(file))), longsig.VerifyOptions{At: at})).Signatures[0].Path
	root := filepath.Join(dir, "root.der")
	if err := os.WriteFile(root, path[len(path)-1].Raw, 0o600); err != nil {
		b.Fatal(err)
	}
	// Processor time, as other work on the machine lengthens the time that passes.
	run := func(trust ...string) time.Duration {
		cmd := exec.Command(program, append([]string{"verify", file, "--json", "--offline", "--at", "2023-11-01"}, trust...)...)
		if out, _ := cmd.Output(); !bytes.Contains(out, []byte(`"anchor":true`)) {
			b.Fatalf("no anchor was found: %.300s", out)
		}
		return cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	}
	var withLists, withRoot time.Duration
	for b.Loop() {
		withLists += run("--trust-list", "eu", "--trust-list-cache", o.Cache)
		withRoot += run("--trust", root)
	}
	b.ReportMetric(float64(withLists)/float64(withRoot), "lists/root")
}
