package cli

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/internal/app/demo"
)

func (a *app) demoCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "demo [DIR]",
		Short: "Carry a signed letter through 30 simulated years",
		Long: `Demo signs a sample referral letter, renews it as its time-stamp authorities expire, and verifies
it 30 years on, beside a copy that nobody renewed and one that was altered. It uses a test PKI of
its own and no network. The files stay in DIR (default longsig-demo).`,
		Example: "  longsig demo\n  longsig demo /tmp/try",
		Args:    needs("cli.takes.optional-folder", 0, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			dir := append(args, "longsig-demo")[0]
			commands, err := demo.Run(cmd.Context(), a.stdout, a.reader(), dir)
			if err != nil {
				return err
			}
			fmt.Fprintf(a.stdout, "\n%s\n\n", a.reader().Say("cli.demo-files", dir))
			for _, words := range commands {
				for i, word := range words {
					words[i] = shellWord(word)
				}
				fmt.Fprintf(a.stdout, "  longsig %s\n", strings.Join(words, " "))
			}
			return nil
		},
	}
}

// shellWord quotes a word that a shell would otherwise split or expand.
func shellWord(word string) string {
	if !strings.ContainsAny(word, " \t\n'\"$&;|<>()*?[]#~`!{}") {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
