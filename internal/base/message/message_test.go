package message

import (
	"errors"
	"fmt"
	"io/fs"
	"testing"
	"time"
)

// withCatalog adds a language for one test, as a third file would.
func withCatalog(t *testing.T, language, file string) Reader {
	entries := map[string]string{}
	for key, text := range parse(file) {
		entries[key] = text
	}
	catalogs[language] = &catalog{entries: func() map[string]string { return entries }}
	t.Cleanup(func() { delete(catalogs, language) })
	return Reader{Language: language}
}

func TestPlaceholders(t *testing.T) {
	r := withCatalog(t, "de", `
# a comment = not an entry
order = {2} vor {1}
forms = {1:q} {2:x} {3} {3:date}
count = {1} {1?Datei|Dateien}
braces = {"a": {1}} {7}
spaces = " {1}\n"
list-separator = " und "
`)
	moment := time.Date(2024, 4, 1, 20, 0, 0, 0, time.UTC)
	r.Zone = time.FixedZone("", 9*60*60)
	for want, text := range map[string]Text{
		"b vor a": New("order", "a", "b"),
		`"a" 0a 2024-04-02T05:00:00+09:00 2024-04-02`: New("forms", "a", []byte{10}, moment),
		"1 Datei und 2 Dateien":                       List([]Text{New("count", 1), New("count", 2)}),
		`{"a": {2}} {7}`:                              New("braces", "{2}", "an argument is never a template"),
		" a\n":                                        New("spaces", "a"),
		"file: cause":                                 New("in", "file", "cause"), // from English
		"":                                            {},
	} {
		if got := text.For(r); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestEachFaceGetsItsOwnRemedy(t *testing.T) {
	r := withCatalog(t, "de", "remedy-separator = \". \"\nlost = Weg\nlost@any = Suchen\nlost@command = Mit Option\nbare = Weg\nbare@page = Fragen")
	for face, want := range map[Face]string{Library: "Weg. Suchen, Weg", Command: "Weg. Mit Option, Weg", Page: "Weg. Suchen, Weg. Fragen"} {
		r.Face = face
		if got := r.Say("lost") + ", " + r.Say("bare"); got != want {
			t.Errorf("%q: got %q, want %q", face, got, want)
		}
	}
}

func TestAnErrorIsWordedThroughForeignWrappers(t *testing.T) {
	cause := &fs.PathError{Op: "open", Path: "a", Err: fs.ErrNotExist}
	err := fmt.Errorf("outer: %w", In("file", cause))
	if got, want := (Reader{Language: "ja"}).Explain(err), "outer: file: open a: ファイルまたはフォルダーが見つかりません"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	if got := (Reader{}).Explain(err); got != err.Error() {
		t.Errorf("English became %q", got)
	}
	if !errors.Is(err, fs.ErrNotExist) || errors.Is(Err("verbatim", Of(cause)), fs.ErrNotExist) {
		t.Error("an error is wrapped unless it is given by Of")
	}
}
