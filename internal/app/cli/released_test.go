package cli

import (
	"flag"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/report"
)

var saveReleased = flag.Bool("save-released", false, "add the present names to testdata/released.txt")

// offered lists the names that scripts depend on, which apidiff does not see.
func offered() (names []string) {
	var addCommand func(*cobra.Command)
	addCommand = func(cmd *cobra.Command) {
		names = append(names, cmd.CommandPath())
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			name := cmd.CommandPath() + " --" + f.Name
			if f.NoOptDefVal == "" {
				name += " VALUE"
			}
			if names = append(names, name); f.Shorthand != "" {
				names = append(names, cmd.CommandPath()+" -"+f.Shorthand)
			}
		})
		for _, sub := range cmd.Commands() {
			addCommand(sub)
		}
	}
	addCommand(new(app).rootCommand())

	for _, k := range finding.Catalog() {
		names = append(names, "finding "+k.Code)
	}

	seen := map[reflect.Type]bool{}
	var addFields func(reflect.Type)
	addFields = func(t reflect.Type) {
		for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
			t = t.Elem()
		}
		if t.Kind() != reflect.Struct || seen[t] {
			return
		}
		seen[t] = true
		for _, f := range reflect.VisibleFields(t) {
			if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); name != "" && name != "-" {
				names = append(names, "json "+t.String()+" "+name)
				addFields(f.Type)
			}
		}
	}
	for _, printed := range []any{report.Report{}, report.CertificateReport{}, report.Inspection{}, errorLine{}, resultLine{},
		archive.Added{}, archive.Status{}, archive.Renewal{}, archive.Checked{}, archive.Version{}} {
		addFields(reflect.TypeOf(printed))
	}
	return names
}

func TestReleasedNamesRemain(t *testing.T) {
	const path = "testdata/released.txt"
	saved, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	names := offered()
	for line := range strings.Lines(string(saved)) {
		if name := strings.TrimSpace(line); !slices.Contains(names, name) {
			t.Errorf("%q was released, and is gone", name)
		}
	}
	if *saveReleased && !t.Failed() {
		slices.Sort(names)
		if err := os.WriteFile(path, []byte(strings.Join(slices.Compact(names), "\n")+"\n"), 0o666); err != nil {
			t.Fatal(err)
		}
	}
}
