package cli

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/BurntSushi/toml"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/textfile"
)

// configVariable names the file where --config does not.
const configVariable = "LONGSIG_CONFIG"

// settings are one table of the file: flags by their long names, and the tables of commands.
type settings = map[string]any

// applyConfig gives each flag of cmd that is not on the command line its value
// from the configuration file. A command's own table goes before those above it.
func (a *app) applyConfig(cmd *cobra.Command) error {
	path := cmp.Or(a.config, os.Getenv(configVariable))
	if path == "" || cmd.Flags().Lookup("config") == nil {
		return nil
	}
	top, err := readConfig(path)
	if err == nil {
		err = checkSettings(new(app).rootCommand(), top, "")
	}
	if err == nil {
		err = setFlags(cmd, top)
	}
	if err != nil {
		return message.Err("cli.in-config", path, err)
	}
	return nil
}

func readConfig(path string) (top settings, err error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, withoutPath(err)
	}
	_, err = toml.Decode(string(textfile.Decode(text)), &top)
	if e, ok := errors.AsType[toml.ParseError](err); ok {
		err = withHint(message.Err("cli.config-syntax", e.Position.Line, e.Message), message.New("cli.hint-config-syntax"))
	}
	return top, err
}

// checkSettings refuses a key that neither cmd nor any command below it knows,
// so that a misspelt demand is not dropped in silence.
func checkSettings(cmd *cobra.Command, table settings, prefix string) error {
	for _, key := range slices.Sorted(maps.Keys(table)) {
		inner, isTable := table[key].(settings)
		switch {
		case isTable && subcommand(cmd, key) == nil:
			return message.Err("cli.config-unknown-table", prefix+key)
		case isTable:
			if err := checkSettings(subcommand(cmd, key), inner, prefix+key+"."); err != nil {
				return err
			}
		case key == "config" || key == "help" || !knowsFlag(cmd, key):
			return withHint(message.Err("cli.config-unknown-key", prefix+key), message.New("cli.hint-config-keys"))
		}
	}
	return nil
}

func subcommand(cmd *cobra.Command, name string) *cobra.Command {
	for _, sub := range cmd.Commands() {
		if sub.Name() == name {
			return sub
		}
	}
	return nil
}

func knowsFlag(cmd *cobra.Command, name string) bool {
	return cmd.Flag(name) != nil || slices.ContainsFunc(cmd.Commands(), func(sub *cobra.Command) bool { return knowsFlag(sub, name) })
}

// tableOf returns the table of cmd, which is nil if the file has none.
func tableOf(cmd *cobra.Command, top settings) settings {
	if !cmd.HasParent() {
		return top
	}
	table, _ := tableOf(cmd.Parent(), top)[cmd.Name()].(settings)
	return table
}

func setFlags(cmd *cobra.Command, top settings) error {
	for owner := cmd; owner != nil; owner = owner.Parent() {
		table := tableOf(owner, top)
		for _, key := range slices.Sorted(maps.Keys(table)) {
			flag := cmd.Flags().Lookup(key)
			_, isTable := table[key].(settings)
			if flag == nil || flag.Changed || isTable {
				continue
			}
			if err := setFlag(flag, table[key]); err != nil {
				return message.In(key, err)
			}
		}
	}
	return nil
}

func setFlag(flag *pflag.Flag, value any) error {
	values, isList := value.([]any)
	if !isList {
		values = []any{value}
	}
	if len(values) > 1 && keepsOneValue(flag) {
		return message.Err("cli.config-one-value")
	}
	for _, value := range values {
		text, ok := flagText(value)
		if !ok {
			return message.Err("cli.config-bad-type")
		}
		if err := flag.Value.Set(text); err != nil {
			return message.Err("cli.config-bad-value", text, err)
		}
	}
	flag.Changed = true
	return nil
}

// keepsOneValue reports whether each value of a flag would replace the one before.
func keepsOneValue(flag *pflag.Flag) bool {
	return slices.Contains([]string{"string", "bool", "int", "int64", "duration", "time", "name"}, flag.Value.Type())
}

// flagText writes a value of TOML as it would stand on the command line.
func flagText(value any) (text string, ok bool) {
	switch v := value.(type) {
	case string, bool, int64, float64:
		return fmt.Sprint(v), true
	case time.Time:
		if v.Location().String() == "date-local" { // how the decoder marks a date without a time
			return v.Format(time.DateOnly), true
		}
		return v.Format(time.RFC3339), true
	}
	return "", false
}
