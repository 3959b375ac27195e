package conformance

import (
	"slices"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestACommandLineIsSplitAtSpacesOutsideQuotes(t *testing.T) {
	for line, want := range map[string][]string{
		" a\tb  c ":                  {"a", "b", "c"},
		`"C:\Program Files\v" it's'`: {`C:\Program Files\v`, "its"},
		`a '' "it's" $HOME;`:         {"a", "", "it's", "$HOME;"},
		`a "b`:                       nil,
		" ":                          nil,
	} {
		if got, err := split(line); !slices.Equal(got, want) || (err != nil) != (want == nil) {
			t.Errorf("%q gives %q, %v", line, got, err)
		}
	}
}

func FuzzAQuotedWordStaysWhole(f *testing.F) {
	f.Add(`a "b"`)
	f.Add("it's")
	f.Fuzz(func(t *testing.T, word string) {
		got, err := split("program '" + strings.ReplaceAll(word, "'", `'"'"'`) + "'")
		if utf8.ValidString(word) && !slices.Equal(got, []string{"program", word}) {
			t.Errorf("got %q, %v", got, err)
		}
	})
}

func TestPlaceholdersTakeThePlaceOfTheArgs(t *testing.T) {
	item := Item{File: "data.der", Policy: "{file}", At: "2006", Args: []string{"data.der", "--offline"}}
	for args, want := range map[string]string{
		"check":                           "check data.der --offline",
		"{file} -c={content} -p={policy}": "data.der -p={file}",
		"{content}":                       "",
		"{file}@{at}":                     "data.der@2006",
	} {
		if got := strings.Join((&Verifier{args: strings.Fields(args)}).arguments(item), " "); got != want {
			t.Errorf("%s gives %q", args, got)
		}
	}
}
