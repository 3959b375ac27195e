package cli

import (
	"cmp"
	"crypto"
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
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

// durationValue is a flag that takes Go's durations, with days as well.
type durationValue time.Duration

func (v *durationValue) Type() string { return "duration" }

func (v *durationValue) String() string {
	if *v == 0 {
		return ""
	}
	return time.Duration(*v).String()
}

func (v *durationValue) Set(s string) error {
	var days uint64
	var err error
	count, rest, ok := strings.Cut(s, "d")
	if ok {
		days, err = strconv.ParseUint(count, 10, 16)
		s = cmp.Or(rest, "0")
	}
	d, restErr := time.ParseDuration(s)
	if err != nil || restErr != nil || d < 0 {
		return message.Err("cli.bad-duration")
	}
	*v = durationValue(time.Duration(days)*24*time.Hour + d)
	return nil
}

// hashValue is a flag that names a digest algorithm.
type hashValue crypto.Hash

func (v *hashValue) Type() string { return "name" }

func (v *hashValue) String() string {
	if *v == 0 {
		return ""
	}
	return crypto.Hash(*v).String()
}

func (v *hashValue) Set(s string) error {
	*v = hashValue(algo.HashByName(s).Crypto())
	if *v == 0 {
		return message.Err("cli.bad-hash")
	}
	return nil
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
