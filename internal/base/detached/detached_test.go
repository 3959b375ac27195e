package detached

import (
	"slices"
	"testing"
)

type file struct{ name, content string }

const (
	composed   = "\u30c7\u30fc\u30bf.csv"
	decomposed = "\u30c6\u3099\u30fc\u30bf.csv"
)

func resolver(given, folder []file) *Resolver[file] {
	return New(given, func(f file) string { return f.name }, func(path string) file {
		if i := slices.IndexFunc(folder, func(f file) bool { return f.name == path }); i >= 0 {
			return folder[i]
		}
		return file{}
	})
}

// signed wants the file with that name and, as its digest, that content.
func signed(uri, content string) Wanted[file] {
	sum := func(f file) ([]byte, error) {
		if f.content == "digest only" {
			return nil, ErrDigestOnly
		}
		return []byte(f.content), nil
	}
	return Wanted[file]{Names: NamesOfURI(uri), Digest: &Digest[file]{Value: []byte(content), Sum: sum}}
}

func TestTheOrderInWhichAFileIsLookedFor(t *testing.T) {
	only, guessed := signed("a", "A"), signed("a", "A")
	only.Only, guessed.Guessed = true, true
	for name, c := range map[string]struct {
		wanted        Wanted[file]
		given, folder []file
		want          string
	}{
		"name before digest":        {signed("a", "A"), []file{{"b", "A"}, {"a", "altered"}}, nil, "a"},
		"digest before folder":      {signed("a", "A"), []file{{"c", "C"}, {"b", "A"}}, []file{{"a", "A"}}, "b"},
		"the longer path":           {signed("x/a", "A"), []file{{"y/a", "A"}, {`C:\x\a`, "altered"}}, nil, `C:\x\a`},
		"namesakes by digest":       {signed("a", "A"), []file{{"1/a", "B"}, {"2/a", "A"}}, nil, "2/a"},
		"past a bare digest":        {signed("a", "A"), []file{{"b", "digest only"}, {"c", "A"}}, nil, "c"},
		"the only one, given":       {only, []file{{"b", "altered"}}, []file{{"a", "A"}}, "b"},
		"the only one, of several":  {only, []file{{"b", "B"}, {"c", "A"}}, nil, "c"},
		"in the folder":             {signed("a%20b", "A"), []file{{"c", "C"}}, []file{{"a b", "A"}}, "a b"},
		"a guess opens nothing":     {guessed, nil, []file{{"a", "A"}}, ""},
		"given decomposed":          {signed(composed, "A"), []file{{"b", "A"}, {decomposed, "altered"}}, nil, decomposed},
		"stored decomposed":         {signed(composed, "A"), nil, []file{{decomposed, "A"}}, decomposed},
		"stored composed":           {signed(decomposed, "A"), nil, []file{{composed, "A"}}, composed},
		"stored with variant kanji": {signed("\ufa19"+composed, "A"), nil, []file{{"\ufa19" + decomposed, "A"}}, "\ufa19" + decomposed},
	} {
		got, err := resolver(c.given, c.folder).Find(c.wanted)
		if err != nil || got.name != c.want {
			t.Errorf("%s: got %q and %v, want %q", name, got.name, err, c.want)
		}
	}
}

func TestFilesThatAreLeftOverStandInByPosition(t *testing.T) {
	wanted := []Wanted[file]{{Names: []string{"a"}}, {Names: []string{composed}}, {Names: []string{"c"}}}
	given := []file{{decomposed, ""}, {"first", ""}, {"second", ""}}
	r := resolver(given, nil)
	got, err := r.FindAll(wanted)
	if want := []file{given[1], given[0], given[2]}; err != nil || !slices.Equal(got, want) || len(r.Unused()) > 0 {
		t.Errorf("got %v and %v, want %v", got, err, want)
	}
	r = resolver(given[:2], []file{{"c", ""}})
	got, _ = r.FindAll(wanted)
	if want := []file{{}, given[0], {"c", ""}}; !slices.Equal(got, want) || !slices.Equal(r.Unused(), given[1:2]) {
		t.Errorf("with one file for two: got %v, and %v unused", got, r.Unused())
	}
}

func TestNoSpellingLeadsOutOfTheFolder(t *testing.T) {
	for _, name := range []string{"", "/a", "../a", "a/../../b", `..\a`, "file:///a", "C:/a", "https://example.invalid/a"} {
		if got := spellings(name); got != nil {
			t.Errorf("%q would be opened as %q", name, got)
		}
	}
}
