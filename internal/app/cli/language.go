package cli

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/text/language"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/plain"
	"github.com/longsig/longsig/report"
)

// languageValue is the --lang flag, which falls back on the locale.
type languageValue string

func (v *languageValue) Type() string   { return strings.Join(message.Languages(), "|") }
func (v *languageValue) String() string { return string(*v) }

func (v *languageValue) Set(s string) error {
	tag, ok := matchLanguage(s)
	if !ok {
		return message.Err("cli.unknown-language", message.List(message.Languages()))
	}
	*v = languageValue(tag)
	return nil
}

func (v *languageValue) register(cmd *cobra.Command) {
	cmd.Flags().Var(v, "lang", "the language of messages and reports (default from the locale)")
	choices(cmd, "lang", message.Languages()...)
}

func (v *languageValue) get() report.Language {
	tag, _ := matchLanguage(cmp.Or(string(*v), os.Getenv("LC_ALL"), os.Getenv("LC_MESSAGES"), os.Getenv("LANG")))
	return report.Language(tag)
}

// matchLanguage finds the catalogue's language for a tag such as ja-JP, or a
// locale such as ja_JP.UTF-8. Where there is none, it returns English.
func matchLanguage(name string) (tag string, ok bool) {
	known := message.Languages()
	if slices.Contains(known, name) {
		return name, true
	}
	end := strings.IndexAny(name, ".@")
	if end >= 0 {
		name = name[:end]
	}
	wanted, err := language.Parse(name)
	if err != nil {
		return known[0], false
	}
	var tags []language.Tag
	for _, tag := range known {
		tags = append(tags, language.Make(tag))
	}
	_, index, confidence := language.NewMatcher(tags).Match(wanted)
	if confidence < language.High {
		return known[0], false
	}
	return known[index], true
}

// language is the user's, from --lang or the locale.
func (a *app) language() report.Language { return a.lang.get() }

// reader is the user, for whom every sentence is worded. English gives times in
// UTC, as scripts expect, and other languages in the local zone.
func (a *app) reader() message.Reader {
	r := message.Reader{Language: string(a.language()), Face: message.Command}
	if a.language() != report.English {
		r.Zone = time.Local
	}
	return r
}

// say prints a message as one line of standard output.
func (a *app) say(text message.Text) { fmt.Fprintln(a.stdout, plain.Line(text.For(a.reader()))) }

// note prints a message on standard error, which keeps standard output for results.
func (a *app) note(text message.Text) { fmt.Fprintln(a.stderr, plain.Line(text.For(a.reader()))) }

// warn prints a finding about a file on standard error.
func (a *app) warn(file string, f report.Finding) {
	a.note(message.New("cli.finding", message.New("cli.severity."+string(f.Severity)), file, causeOf(f), f.Code))
}

// causeOf is the message of a finding, not yet worded.
func causeOf(f report.Finding) message.Text {
	if f.Cause == nil {
		return message.Verbatim(f.Message)
	}
	return message.Of(f.Cause)
}
