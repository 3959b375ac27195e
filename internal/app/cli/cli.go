// Package cli is the longsig command: flags in, library calls, text or JSON out.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/plain"
	"github.com/longsig/longsig/report"
)

// status is an exit status.
type status int

const (
	statusOK            status = 0
	statusFailed        status = 1
	statusError         status = 2
	statusIndeterminate status = 3
)

// worse ranks the statuses of several files: 2, then 1, then 3, then 0.
func (s status) worse(other status) status {
	rank := [...]int{statusOK: 0, statusIndeterminate: 1, statusFailed: 2, statusError: 3}
	if rank[other] > rank[s] {
		return other
	}
	return s
}

func statusOf(i report.Indication) status {
	switch i {
	case report.TotalPassed, report.Passed:
		return statusOK
	case report.TotalFailed, report.Failed:
		return statusFailed
	}
	return statusIndeterminate
}

// app is one run of the command.
type app struct {
	stdin          io.Reader
	stdout, stderr io.Writer
	// status is raised by commands that give a verdict, or go on after an error.
	status status
}

// Main runs the command as this process, and returns its exit status.
func Main() int {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	return Run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr)
}

// Run runs the command with the given arguments, and returns its exit status.
func Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := &app{stdin: stdin, stdout: stdout, stderr: stderr}
	root := a.rootCommand()
	root.SetArgs(append([]string{}, args...))
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	if err := root.ExecuteContext(ctx); err != nil {
		a.fail(err)
	}
	return int(a.status)
}

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "longsig",
		Short: "Keep electronic signatures provable for decades",
		Long: `longsig signs, time-stamps, extends, renews and verifies CAdES, XAdES, PAdES and JAdES.

Exit status: 0 passed or done; 1 failed, or a profile violated; 2 could not run; 3 indeterminate.`,
		Example: `  longsig demo
  longsig sign letter.xml --key doctor.p12 --level LTA --tsa https://tsa.example --trust roots/
  longsig verify letter.signed.xml --trust roots/`,
		Version:       version(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetUsageFunc(usage)
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error { return usageError(cmd, "%w", err) })
	root.AddCommand(
		a.algorithmsCommand(),
		a.archiveCommand(),
		a.certCommand(),
		a.conformanceCommand(),
		a.demoCommand(),
		a.extendCommand(),
		a.extractCommand(),
		a.inspectCommand(),
		a.keysCommand(),
		a.serveCommand(),
		a.signCommand(),
		a.finishCommand(),
		a.testPKICommand(),
		a.timestampCommand(),
		a.tsaCommand(),
		a.verifyCommand(),
		a.versionCommand(),
	)
	return root
}

// group returns a command that only holds others.
func group(name, short string, commands ...*cobra.Command) *cobra.Command {
	cmd := &cobra.Command{
		Use: name, Short: short,
		RunE: func(cmd *cobra.Command, args []string) error {
			var names []string
			for _, sub := range cmd.Commands() {
				names = append(names, sub.Name())
			}
			return usageError(cmd, "%s needs one of the commands %s", name, strings.Join(names, ", "))
		},
	}
	cmd.AddCommand(commands...)
	return cmd
}

// needs checks the number of arguments; a negative max means any number.
func needs(what string, min, max int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < min || max >= 0 && len(args) > max {
			return usageError(cmd, "%s takes %s, and was given %d", cmd.Name(), what, len(args))
		}
		return nil
	}
}

// hinted is an error with advice that goes on lines of its own.
type hinted struct {
	error
	hints []string
}

func (h hinted) Unwrap() error { return h.error }

func withHint(err error, hints ...string) error { return hinted{err, hints} }

func usageError(cmd *cobra.Command, format string, args ...any) error {
	return withHint(fmt.Errorf(format, args...), fmt.Sprintf("run `%s --help` for usage and examples", cmd.CommandPath()))
}

// fail prints an error with its hints, and lets the run go on to exit with status 2.
func (a *app) fail(err error) {
	a.status = statusError
	message, suggestions, _ := strings.Cut(err.Error(), "\n\nDid you mean this?\n")
	fmt.Fprintf(a.stderr, "longsig: %s\n", plain.Line(message))
	for _, name := range strings.Fields(suggestions) {
		fmt.Fprintf(a.stderr, "hint: did you mean %q?\n", plain.Line(name))
	}
	for _, hint := range hints(err) {
		fmt.Fprintf(a.stderr, "hint: %s\n", plain.Line(hint))
	}
}

func hints(err error) (hints []string) {
	if refused, ok := errors.AsType[*longsig.RefusedError](err); ok {
		for _, f := range refused.Findings[1:] {
			hints = append(hints, "also, "+f.Message)
		}
		if refused.RetryAt.IsZero() {
			hints = append(hints, "`longsig extend --force` adds protection all the same")
		}
	}
	if h, ok := errors.AsType[hinted](err); ok {
		hints = append(hints, h.hints...)
	}
	switch {
	case limit.Is(err):
		hints = append(hints, "docs/limits.md lists the limits; a file that passes one is usually damaged or hostile")
	case errors.Is(err, fs.ErrNotExist) && len(hints) == 0:
		hints = append(hints, "check the path and its spelling")
	}
	return hints
}

// notef tells the user something on standard error, which keeps standard output for results.
func (a *app) notef(format string, args ...any) {
	fmt.Fprintln(a.stderr, plain.Line(fmt.Sprintf(format, args...)))
}
