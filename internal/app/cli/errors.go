package cli

import (
	"errors"
	"io/fs"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/report"
)

// hinted is an error with advice that goes on lines of its own.
type hinted struct {
	error
	hints []message.Text
}

func (h hinted) Unwrap() error { return h.error }

func withHint(err error, hints ...message.Text) error { return hinted{err, hints} }

// withUsage points from a wrong command line to the command's help.
func withUsage(cmd *cobra.Command, err error) error {
	return withHint(err, message.New("cli.hint-usage", cmd.CommandPath()))
}

// flagError puts an error of the flag parser into the catalogue's words.
func flagError(cmd *cobra.Command, err error) error {
	switch e := err.(type) {
	case *pflag.NotExistError:
		words := cmd.Flags().Args()
		if !cmd.HasParent() && len(words) > 0 {
			return unknownCommand(cmd, words) // the flag may well suit the command that was meant
		}
		err = message.Err("cli.unknown-flag", flagAsGiven(e.GetSpecifiedName(), e.GetSpecifiedShortnames()))
	case *pflag.ValueRequiredError:
		err = message.Err("cli.flag-needs-value", flagAsGiven(e.GetSpecifiedName(), e.GetSpecifiedShortnames()))
	case *pflag.InvalidValueError:
		err = message.Err("cli.bad-flag-value", e.GetValue(), "--"+e.GetFlag().Name, e.Unwrap())
	}
	return withUsage(cmd, err)
}

func flagAsGiven(name, shortNames string) string {
	if shortNames != "" {
		return "-" + name
	}
	return "--" + name
}

// needs checks the number of arguments, which the message under key describes.
// A negative max means any number.
func needs(key string, min, max int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) >= min && (max < 0 || len(args) <= max) {
			return nil
		}
		return withUsage(cmd, message.Err("cli.argument-count", cmd.Name(), message.New(key), len(args)))
	}
}

// fail prints an error with its hints, and lets the run go on to exit with status 2.
func (a *app) fail(err error) {
	a.status = statusError
	a.note(message.New("in", "longsig", err))
	for _, hint := range hints(err) {
		a.note(message.New("cli.hint", hint))
	}
}

func hints(err error) (hints []message.Text) {
	if refused, ok := errors.AsType[*longsig.RefusedError](err); ok {
		for _, f := range refused.Findings[1:] {
			hints = append(hints, message.New("cli.hint-also", causeOf(f)))
		}
	}
	if h, ok := errors.AsType[hinted](err); ok {
		hints = append(hints, h.hints...)
	}
	switch {
	case limit.Is(err):
		hints = append(hints, message.New("cli.hint-limits"))
	case errors.Is(err, fs.ErrNotExist) && len(hints) == 0:
		hints = append(hints, message.New("cli.hint-spelling"))
	}
	return hints
}

// errorLine is what --json gives for a file that could not be read.
type errorLine struct {
	Schema int    `json:"schema"`
	File   string `json:"file"`
	Error  string `json:"error"`
}

// failFile reports an error about one file of several, in JSON too if that was asked for.
func (a *app) failFile(file string, err error, asJSON bool) error {
	a.fail(err)
	if asJSON {
		return writeJSON(a.stdout, errorLine{report.Schema, file, a.reader().Explain(err)})
	}
	return nil
}
