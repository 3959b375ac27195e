package cli

import (
	"errors"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/render/csv"
	"github.com/longsig/longsig/internal/render/etsi"
	"github.com/longsig/longsig/internal/render/html"
	"github.com/longsig/longsig/report"
)

// gatherer makes one document of the verdicts on all files.
type gatherer interface {
	Add(*report.Report)
	AddError(file string, err error)
	io.WriterTo
}

// summaryFlag is a flag that names the file for one kind of such document.
type summaryFlag struct {
	name, usage string
	start       func(report.Language) gatherer
	path        string
	gatherer
}

// summaries are the documents that verify writes beside its output.
type summaries []*summaryFlag

func (s *summaries) register(cmd *cobra.Command) {
	*s = summaries{
		{name: "html", usage: "also write a printable report to `file`, with a picture of each proof",
			start: func(lang report.Language) gatherer { return html.NewBinder(lang) }},
		{name: "csv", usage: "also write a table for spreadsheets to `file`, a row for each signature",
			start: func(lang report.Language) gatherer { return csv.New(lang) }},
		{name: "etsi-report", usage: "also write the validation report of ETSI TS 119 102-2 to `file`",
			start: func(lang report.Language) gatherer { return etsi.NewETSI(lang, "longsig "+version()) }},
	}
	for _, f := range *s {
		cmd.Flags().StringVar(&f.path, f.name, "", f.usage)
	}
}

// begin keeps those that were asked for, and finds a bad path before the work is done.
func (s *summaries) begin(lang report.Language, inputs []string) error {
	*s = slices.DeleteFunc(*s, func(f *summaryFlag) bool { return f.path == "" })
	for i, f := range *s {
		if slices.ContainsFunc((*s)[:i], func(g *summaryFlag) bool { return g.path == f.path }) {
			return message.Err("cli.reports-collide", f.path)
		}
		if isFolder(f.path) || slices.ContainsFunc(inputs, func(in string) bool { return sameFile(in, f.path) }) {
			return f.wouldReplace()
		}
		if !isStream(f.path) {
			d, _ := draftOf(f.path, 0o666)
			if err := d.try(); err != nil {
				return err
			}
		}
		f.gatherer = f.start(lang)
	}
	return nil
}

func (f *summaryFlag) wouldReplace() error {
	return withHint(message.Err("cli.report-would-replace", f.path, f.name), message.New("cli.hint-new-file"))
}

// takeStdout says that one of them goes to standard output, in place of the usual output.
func (s summaries) takeStdout() bool {
	return slices.ContainsFunc(s, func(f *summaryFlag) bool { return f.path == "-" })
}

// own reports whether a file found in a folder is one that this run writes
// anew. It is an error if that file is signed, or is signed content.
func (s summaries) own(result verdict) (bool, error) {
	for _, f := range s {
		if sameFile(f.path, result.path) {
			if result.isContent || !errors.Is(result.err, longsig.ErrNoSignature) && !isEarlierHTML(result) {
				return false, f.wouldReplace()
			}
			return true, nil
		}
	}
	return false, nil
}

func (s summaries) add(result verdict, reader message.Reader) {
	for _, f := range s {
		if result.err != nil {
			f.AddError(result.path, wordedError{result.err, reader})
		} else {
			f.Add(result.report)
		}
	}
}

// wordedError gives a renderer an error in the user's words.
type wordedError struct {
	cause  error
	reader message.Reader
}

func (e wordedError) Error() string { return e.reader.Explain(e.cause) }
func (e wordedError) Unwrap() error { return e.cause }

func (s summaries) write(a *app) (err error) {
	for _, f := range s {
		err = errors.Join(err, a.writeFile(f.path, func(w io.Writer) error {
			_, err := f.WriteTo(w)
			return err
		}))
	}
	return err
}
