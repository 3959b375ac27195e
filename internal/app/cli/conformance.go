package cli

import (
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/internal/app/conformance"
	"github.com/longsig/longsig/internal/base/message"
)

func (a *app) conformanceCommand() *cobra.Command {
	return group("conformance", "Build and run ECOM's test suite", a.generateSuiteCommand(), a.runSuiteCommand())
}

func suiteFormats(cmd *cobra.Command, formats *[]string) {
	cmd.Flags().StringSliceVar(formats, "format", nil, "only these `formats`: cades, xades, pades or jades")
}

func (a *app) generateSuiteCommand() *cobra.Command {
	var formats []string
	cmd := &cobra.Command{
		Use:   "generate DIR",
		Short: "Build ECOM's test suite for long-term signatures",
		Long: `Generate builds the CAdES and XAdES items of ECOM's interoperability tests of 2006, the same
situations for PAdES and JAdES, and the online cases, in a new or empty folder. Each item is a folder
whose item.json gives the expected result and the arguments for longsig verify. Only loopback is used.`,
		Example: "  longsig conformance generate suite\n  longsig conformance generate suite --format cades,xades",
		Args:    needs("cli.takes.folder", 1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			n, err := conformance.Generate(cmd.Context(), args[0], formats)
			if err == nil {
				a.say(message.New("cli.suite-written", n.Offline, n.Online))
				fmt.Fprintf(a.stdout, "\n  longsig conformance run %s\n", shellWord(args[0]))
			}
			return err
		},
	}
	suiteFormats(cmd, &formats)
	return cmd
}

func (a *app) runSuiteCommand() *cobra.Command {
	var formats []string
	var command string
	cmd := &cobra.Command{
		Use:   "run DIR",
		Short: "Verify the suite's items, and print the tables of results",
		Long: `Run calls longsig verify in each item's folder, and checks that each invalid item fails for its own
reason and no other. It also makes the online cases afresh, and verifies them with CRLs fetched from loopback.

--command runs another verifier in each folder instead, without a shell. It must exit with 0 for a valid
file, and with 1 to 125 otherwise. {file}, {content}, {policy} and {at} stand for the item's; a word is left
out where the item has no such thing. Without any of them, the arguments for longsig verify are appended.

Exit status: 0 every result is the expected one; 1 some are not; 2 could not run.`,
		Example: `  longsig conformance run suite
  longsig conformance run suite --format cades --command "./check.sh {file} --time={at} --data={content}"`,
		Args: needs("cli.takes.folder", 1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			verifier, err := suiteVerifier(cmd.Flags().Changed("command"), command)
			if err != nil {
				return err
			}
			results, err := conformance.Run(cmd.Context(), args[0], formats, verifier, time.Now())
			if err != nil {
				return err
			}
			if !results.Right() {
				a.status = statusFailed
			}
			return results.WriteTables(a.stdout, a.reader())
		},
	}
	suiteFormats(cmd, &formats)
	cmd.Flags().StringVar(&command, "command", "", "run this `command line` as the verifier")
	return cmd
}

func suiteVerifier(other bool, command string) (*conformance.Verifier, error) {
	if !other {
		self, err := os.Executable()
		return conformance.Own(self), err
	}
	verifier, err := conformance.Other(command)
	if err != nil {
		return nil, withHint(message.In("--command", err), message.New("cli.hint-command"))
	}
	return verifier, nil
}
