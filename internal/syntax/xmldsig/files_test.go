package xmldsig

import (
	"slices"
	"strings"
	"testing"
)

// given takes pairs of a name and its content.
func given(pairs ...string) (files Files) {
	for pair := range slices.Chunk(pairs, 2) {
		files.Given = append(files.Given, File{pair[0], memory(pair[1])})
	}
	return files
}

func beside(files Files, pairs ...string) Files {
	files.Sibling = func(path string) Content {
		if i := slices.Index(pairs, path); i >= 0 {
			return memory(pairs[i+1])
		}
		return nil
	}
	return files
}

func TestFilesAreMatchedByNameAndThenByDigest(t *testing.T) {
	const a, b = "in/カルテ が.txt", "out/b#1.txt"
	one := sign("<r/>", given(a, "A"), template(ref(FileURI(a))))
	two := sign("<r/>", given(a, "A", b, "B"), template(ref(FileURI(a))+ref(FileURI(b))))
	sameBase := sign("<r/>", given("x/f", "A", "y/f", "B"), template(ref("x/f")+ref("y/f")))
	for name, c := range map[string]struct {
		signed string
		files  Files
		want   []Match
	}{
		"by name":               {two, given("/place/"+b, "B", `C:\docs\カルテ か`+"\u3099.txt", "altered"), []Match{Differs, Matches}},
		"renamed":               {two, given("2", "B", "1", "A"), []Match{Matches, Matches}},
		"swapped":               {two, given(a, "B", b, "A"), []Match{Differs, Differs}},
		"one left out":          {two, given(a, "A"), []Match{Matches, Missing}},
		"beside":                {two, beside(Files{}, a, "A", b, "altered"), []Match{Matches, Differs}},
		"given before beside":   {one, beside(given("copy", "altered"), a, "A"), []Match{Differs}},
		"told apart by folder":  {sameBase, given("y/f", "A", "x/f", "B"), []Match{Differs, Differs}},
		"told apart by digest":  {sameBase, given("1/f", "B", "2/f", "A"), []Match{Matches, Matches}},
		"without a URI":         {strings.Replace(one, ` URI="`+FileURI(a)+`"`, "", 1), given("z", "Z", "y", "A"), []Match{Matches}},
		"renamed, transformed":  {sign("<r/>", given("f", "QQ=="), template(ref("f", DS.Transform(AlgorithmBase64)))), given("z", "!", "y", "QQ\n=="), []Match{Matches}},
		"an element of a file":  {sign("<r/>", given("f", order), template(ref("f#one"))), given("f", strings.Replace(order, "aGVs", "", 1)), []Match{Matches}},
		"that element, altered": {sign("<r/>", given("f", order), template(ref("f#one"))), given("f", strings.Replace(order, "pen", "", 1)), []Match{Differs}},
	} {
		var got []Match
		for _, r := range load(c.signed, c.files).References {
			got = append(got, must(r.Check()).Match)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestOnlyPathsWithinTheFolderAreOpened(t *testing.T) {
	files := Files{Sibling: func(path string) Content {
		if !strings.Contains(path, "%") {
			t.Errorf("%s was opened", path)
		}
		return nil
	}}
	for _, uri := range []string{"/a", "../a", "a/../../b", "%2E%2E/a", `..\a`, "file:///a", "C:/a", "https://example.invalid/a"} {
		if got := must(load(template(ref(uri)), files).References[0].Check()).Match; got != Missing {
			t.Errorf("%s: got %v", uri, got)
		}
	}
}

func TestFileThatNoReferenceMeansIsReported(t *testing.T) {
	s := load(sign("<r/>", given("a", "A"), template(ref("a"))), given("a", "A", "b", "B"))
	must(s.References[0].Check())
	if unused := s.doc.Unused(); len(unused) != 1 || unused[0].Name != "b" {
		t.Errorf("got %v", unused)
	}
}
