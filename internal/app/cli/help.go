package cli

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/longsig/longsig/internal/app/options"
)

// section puts the flags that are added before the returned function runs under a heading of their own.
func section(cmd *cobra.Command, heading string) (end func()) {
	return options.Section(cmd.Flags(), heading)
}

// usage is cobra's usual help, with the flags in sections.
func usage(cmd *cobra.Command) error {
	var b strings.Builder
	if cmd.HasAvailableSubCommands() {
		fmt.Fprintf(&b, "Usage:\n  %s COMMAND\n\nCommands:\n", cmd.CommandPath())
		for _, sub := range cmd.Commands() {
			if sub.IsAvailableCommand() {
				fmt.Fprintf(&b, "  %-12s %s\n", sub.Name(), sub.Short)
			}
		}
	} else {
		fmt.Fprintf(&b, "Usage:\n  %s\n", cmd.UseLine())
	}
	if cmd.HasExample() {
		fmt.Fprintf(&b, "\nExamples:\n%s\n", cmd.Example)
	}
	sections := map[string]*pflag.FlagSet{}
	cmd.Flags().VisitAll(func(f *pflag.Flag) {
		heading := strings.Join(f.Annotations[options.SectionKey], "")
		if sections[heading] == nil {
			sections[heading] = pflag.NewFlagSet(heading, pflag.ContinueOnError)
		}
		sections[heading].AddFlag(f)
	})
	for _, heading := range slices.SortedFunc(maps.Keys(sections), compareHeadings) {
		fmt.Fprintf(&b, "\n%s:\n%s", cmp.Or(heading, "Flags"), sections[heading].FlagUsages())
	}
	_, err := fmt.Fprint(cmd.OutOrStderr(), b.String())
	return err
}

// compareHeadings puts each format's own flags last.
func compareHeadings(a, b string) int {
	key := func(heading string) string {
		if strings.HasSuffix(heading, "AdES") {
			return "~" + heading
		}
		return heading
	}
	return strings.Compare(key(a), key(b))
}
