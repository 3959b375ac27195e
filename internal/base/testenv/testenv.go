// Package testenv finds what some tests need beyond Go: the corpus, other
// programs and servers. A test skips without them, unless LONGSIG_FULL is set,
// as it is in CI, where a missing one is a failure.
package testenv

import (
	"bufio"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Missing skips or fails the test for lack of something.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("LONGSIG_FULL") != "" {
		t.Fatalf("%s is missing, and LONGSIG_FULL is set", what)
	}
	t.Skipf("needs %s", what)
}

// Env returns an environment variable that the test cannot do without.
func Env(t testing.TB, name string) string {
	t.Helper()
	value := os.Getenv(name)
	if value == "" {
		Missing(t, "$"+name)
	}
	return value
}

// Tool returns the path of a program.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, name)
	}
	return path
}

// Run runs a program in dir, demands success, and returns all that it printed.
func Run(t testing.TB, dir, name string, args ...string) string {
	t.Helper()
	cmd := exec.Command(Tool(t, name), args...)
	cmd.Dir = dir
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", name, strings.Join(args, " "), err, out)
	}
	return string(out)
}

// Corpus returns a path inside the corpus of other producers' files. Their
// certificates name real hosts, so they are only ever verified offline.
func Corpus(t testing.TB, path ...string) string {
	t.Helper()
	return filepath.Join(append([]string{Env(t, "LONGSIG_CORPUS")}, path...)...)
}

// Case is a signed file of the corpus with its expected results. Its paths are ready to open.
type Case struct {
	ID       string
	File     string
	Content  []string
	Features []string
	// Expect may have the keys signatures, intact, timestamps and imprints.
	Expect  map[string]int
	Verdict *struct {
		At         string
		Trust      []string
		Indication string
	}
}

// Cases returns the corpus cases whose ID starts with prefix.
func Cases(t testing.TB, prefix string) []Case {
	t.Helper()
	f, err := os.Open(Corpus(t, "cases.jsonl"))
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	var cases []Case
	for d := json.NewDecoder(bufio.NewReader(f)); d.More(); {
		var c Case
		if err := d.Decode(&c); err != nil {
			t.Fatal(err)
		}
		if !strings.HasPrefix(c.ID, prefix) {
			continue
		}
		c.File = Corpus(t, c.File)
		for i, path := range c.Content {
			c.Content[i] = Corpus(t, path)
		}
		if c.Verdict != nil {
			for i, digest := range c.Verdict.Trust {
				c.Verdict.Trust[i] = Corpus(t, "anchors", digest+".der")
			}
		}
		cases = append(cases, c)
	}
	if len(cases) == 0 {
		t.Fatalf("the corpus has no case that starts with %q", prefix)
	}
	return cases
}
