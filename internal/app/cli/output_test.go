package cli

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/longsig/longsig/internal/base/durable"
)

func writeTestFile(t *testing.T, path, content string) {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(content), 0o600)); err != nil {
		t.Fatal(err)
	}
}

func TestWhatOthersWriteMeanwhileIsKept(t *testing.T) {
	for name, c := range map[string]struct {
		inPlace bool
		// theirs is the file that is written while the authority is asked, and byRename how.
		theirs   string
		byRename bool
	}{
		"in place, rewritten": {true, "doc", false},
		"in place, replaced":  {true, "doc", true},
		"the input of a copy": {false, "doc", false},
		"the result's name":   {false, "doc.signed", false},
	} {
		dir := t.TempDir()
		input, theirs := filepath.Join(dir, "doc"), filepath.Join(dir, c.theirs)
		writeTestFile(t, input, "one signature")
		o := &outputFlags{inPlace: c.inPlace}
		_, err := o.write(&app{}, target{path: input}.begin(), func(w io.Writer) (string, error) {
			entries, _ := os.ReadDir(dir)
			if len(entries) != 1 {
				t.Errorf("%s: a run killed now would leave %v", name, entries)
			}
			if !c.byRename {
				writeTestFile(t, theirs, "their signatures")
			} else if err := durable.WriteFile(theirs, []byte("their signatures"), 0o600); err != nil {
				t.Fatal(err)
			}
			_, err := io.WriteString(w, "ours")
			return "doc.signed", err
		})
		got, _ := os.ReadFile(theirs)
		left, _ := filepath.Glob(filepath.Join(dir, ".*"))
		if err == nil || string(got) != "their signatures" || left != nil {
			t.Errorf("%s: the error is %v, the file holds %q, and %v is left", name, err, got, left)
		}
	}
}

func TestTheResultOfAPrivateFileIsPrivate(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no permission bits")
	}
	for _, inPlace := range []bool{true, false} {
		input := filepath.Join(t.TempDir(), "doc")
		writeTestFile(t, input, "private")
		o := &outputFlags{inPlace: inPlace}
		written, err := o.write(&app{}, target{path: input}.begin(), func(io.Writer) (string, error) { return "doc.signed", nil })
		if err != nil {
			t.Fatal(err)
		}
		info, err := os.Stat(written.path)
		if err != nil || info.Mode().Perm() != 0o600 {
			t.Errorf("in place %v: %v, %v", inPlace, info.Mode(), err)
		}
	}
}

func TestWildcardsMatchAsOnWindows(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"a/1.PDF", "a/[2].pdf", "a/.hidden.pdf", "b/3.pdf", "b/4.xml"} {
		writeTestFile(t, name, "")
	}
	for pattern, want := range map[string][]string{
		"a/*.pdf":   {"a/1.PDF", "a/[2].pdf"},
		"?/?.pdf":   {"a/1.PDF", "b/3.pdf"},
		"a/[2].*":   {"a/[2].pdf"},
		"b/*.json":  {"b/*.json"},
		"plain.pdf": {"plain.pdf"},
	} {
		var got []string
		for _, path := range matchWildcards(pattern) {
			got = append(got, filepath.ToSlash(path))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s matches %q, want %q", pattern, got, want)
		}
	}
}

func TestASpliceKeepsEveryByteOfTheDocument(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, c := range []struct {
		document, result string
		want             bool
	}{
		{"<a>x</a>", "<a>x<sig/></a>", true},
		{"<a/>", "<a><sig/></a>", true},
		{"%PDF", "%PDF update", true},
		{"<a>y</a>", "<a>x<sig/></a>", false},
		{"<a>x</b>", "<a>x<sig/></a>", false},
		{"%PDF", "%PDF", false},
		{"", "%PDF", false},
	} {
		writeTestFile(t, "document", c.document)
		writeTestFile(t, "result", c.result)
		if isSpliceOf("result", "document") != c.want {
			t.Errorf("%q from %q: want %v", c.result, c.document, c.want)
		}
	}
}
