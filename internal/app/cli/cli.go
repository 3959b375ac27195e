// Package cli is the longsig command: flags in, library calls, text or JSON out.
package cli

import (
	"context"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/internal/base/message"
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
	lang   languageValue
	config string
}

// Main runs the command as this process, and returns its exit status.
func Main() int {
	if exit, ok := runAsService(os.Args[1:]); ok {
		return exit
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	return Run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr)
}

// Run runs the command with the given arguments, and returns its exit status.
func Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := &app{stdin: stdin, stdout: stdout, stderr: stderr}
	root := a.rootCommand(args...)
	root.SetArgs(append([]string{}, args...))
	root.SetIn(stdin)
	root.SetOut(stdout)
	root.SetErr(stderr)
	if err := root.ExecuteContext(ctx); err != nil {
		a.fail(err)
	}
	return int(a.status)
}

// rootCommand returns the commands that the arguments can reach: without any, all of them.
func (a *app) rootCommand(args ...string) *cobra.Command {
	root := &cobra.Command{
		Use:   "longsig",
		Short: "Keep electronic signatures provable for decades",
		Long: `longsig signs, time-stamps, extends, renews and verifies CAdES, XAdES, PAdES and JAdES.

Exit status: 0 passed or done; 1 failed, or a profile violated; 2 could not run; 3 indeterminate.`,
		Example: `  longsig demo
  longsig sign letter.xml --key doctor.p12 --level LTA --tsa https://tsa.example --trust roots/
  longsig verify letter.signed.xml --trust roots/`,
		Version:           version(),
		SilenceUsage:      true,
		SilenceErrors:     true,
		Args:              unknownCommand,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error { return a.applyConfig(cmd) },
		RunE:              func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	root.SetUsageFunc(usage)
	root.SetFlagErrorFunc(flagError)
	// Defining the flags of every command takes longer than verifying a file, so only the one that is asked for is built.
	commands := a.commands()
	if len(args) > 0 && commands[args[0]] != nil {
		root.AddCommand(commands[args[0]]())
	} else {
		for _, build := range commands {
			root.AddCommand(build())
		}
	}
	a.addCommonFlags(root)
	return root
}

func (a *app) commands() map[string]func() *cobra.Command {
	return map[string]func() *cobra.Command{
		"algorithms":  a.algorithmsCommand,
		"archive":     a.archiveCommand,
		"cert":        a.certCommand,
		"conformance": a.conformanceCommand,
		"demo":        a.demoCommand,
		"extend":      a.extendCommand,
		"extract":     a.extractCommand,
		"finish":      a.finishCommand,
		"inspect":     a.inspectCommand,
		"keys":        a.keysCommand,
		"serve":       a.serveCommand,
		"sign":        a.signCommand,
		"testpki":     a.testPKICommand,
		"timestamp":   a.timestampCommand,
		"trust":       a.trustCommand,
		"tsa":         a.tsaCommand,
		"verify":      a.verifyCommand,
		"version":     a.versionCommand,
	}
}

// addCommonFlags gives cmd and those below it the flags that every command takes.
func (a *app) addCommonFlags(cmd *cobra.Command) {
	a.lang.register(cmd)
	cmd.Flags().StringVar(&a.config, "config", "", "take further flags from this TOML `file` (default $"+configVariable+")")
	for _, sub := range cmd.Commands() {
		a.addCommonFlags(sub)
	}
}

// unknownCommand refuses a word that names no command, and suggests those that are near it.
func unknownCommand(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	cmd.SuggestionsMinimumDistance = 2
	var hints []message.Text
	for _, name := range cmd.SuggestionsFor(args[0]) {
		hints = append(hints, message.New("cli.hint-did-you-mean", name))
	}
	return withHint(message.Err("cli.unknown-command", args[0], cmd.CommandPath()), hints...)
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
			return withUsage(cmd, message.Err("cli.needs-command", name, message.List(names)))
		},
	}
	cmd.AddCommand(commands...)
	return cmd
}
