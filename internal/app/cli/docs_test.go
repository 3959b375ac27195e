package cli

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
)

var update = flag.Bool("update", false, "rewrite the generated pages under docs")

func checkPage(t *testing.T, name, want string) {
	path := "../../../docs/" + name
	if *update {
		if err := os.WriteFile(path, []byte(want), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	if got, _ := os.ReadFile(path); strings.ReplaceAll(string(got), "\r\n", "\n") != want {
		t.Errorf("docs/%s is out of date; run go test ./internal/app/cli -run Page -update", name)
	}
}

var placeholder = regexp.MustCompile(`\{\d+[^}]*\}`)

func TestTheFindingsPageListsEveryCode(t *testing.T) {
	page := `# Findings

Each finding in a report has one of these codes, which stay the same from release to release. A
verdict is the gravest effect among the findings: a violation, a warning or a note leaves it alone.
In the messages, … stands for the object or time concerned. This page is generated from the program.

| Code | Effect | Message |
|---|---|---|
`
	for _, k := range finding.Catalog() {
		effect := []string{"note", "warning", "violates a profile", "INDETERMINATE, ", "TOTAL_FAILED, "}[k.Effect] + string(k.Sub)
		template, _ := message.Reader{Face: message.Command}.Template(k.Code)
		sentence := strings.NewReplacer("|", `\|`, "<", "&lt;").Replace(placeholder.ReplaceAllString(template, "…"))
		page += fmt.Sprintf("| `%s` | %s | %s |\n", k.Code, effect, sentence)
	}
	checkPage(t, "findings.md", page)
}

func TestEveryFindingHasItsOwnCode(t *testing.T) {
	code := regexp.MustCompile(`^[a-z0-9]+(-[a-z0-9]+)*$`)
	seen := map[string]bool{}
	for _, k := range finding.Catalog() {
		if seen[k.Code] || !code.MatchString(k.Code) {
			t.Errorf("the code %q is malformed or used twice", k.Code)
		}
		seen[k.Code] = true
	}
}

func TestEveryCommandHasAnExample(t *testing.T) {
	var check func(*cobra.Command)
	check = func(cmd *cobra.Command) {
		if !cmd.HasSubCommands() && !strings.Contains(cmd.Example, cmd.CommandPath()) {
			t.Errorf("%s has no example", cmd.CommandPath())
		}
		for _, sub := range cmd.Commands() {
			check(sub)
		}
	}
	check(new(app).rootCommand())
}

func TestEachCommandIsBuiltUnderItsOwnName(t *testing.T) {
	for name := range new(app).commands() {
		if built := new(app).rootCommand(name).Commands(); len(built) != 1 || built[0].Name() != name {
			t.Errorf("%s builds %d commands, the first of them %s", name, len(built), built[0].Name())
		}
	}
}
