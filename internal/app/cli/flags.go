package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/longsig/longsig/internal/app/options"
	"github.com/longsig/longsig/internal/base/message"
)

// timeValue is a flag that takes RFC 3339 or a date.
type timeValue time.Time

func (v *timeValue) Type() string { return "time" }

func (v *timeValue) String() string {
	if time.Time(*v).IsZero() {
		return ""
	}
	return time.Time(*v).Format(time.RFC3339)
}

func (v *timeValue) Set(s string) error {
	for _, layout := range []string{time.RFC3339, time.DateOnly} {
		t, err := time.Parse(layout, s)
		if err == nil && !t.IsZero() {
			*v = timeValue(t)
			return nil
		}
	}
	return message.Err("cli.bad-time")
}

type (
	durationValue = options.Duration
	hashValue     = options.Hash
)

// completeChoices lets the shell complete the values of the flags from package options.
func completeChoices(cmd *cobra.Command) {
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		_, completed := cmd.GetFlagCompletionFunc(flag.Name)
		values := flag.Annotations[options.ChoicesKey]
		if values != nil && !completed {
			choices(cmd, flag.Name, values...)
		}
	})
}

// choices lets the shell complete a flag's values.
func choices(cmd *cobra.Command, flag string, values ...string) {
	if err := cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)); err != nil {
		panic(fmt.Sprintf("completing --%s: %v", flag, err))
	}
}

// writeJSON writes one value on one line.
func writeJSON(w io.Writer, value any) error {
	e := json.NewEncoder(w)
	e.SetEscapeHTML(false)
	return e.Encode(value)
}
