package longsig_test

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
)

const module = "github.com/longsig/longsig"

// layers lists the packages from the bottom up. A package may import those of
// its own layer and below. A sub-package is in its parent's layer.
var layers = [][]string{
	{"internal/base"},
	{"internal/syntax"},
	{"internal/trust", "pki", "keys", "timestamp", "tsa", "testpki"},
	{"internal/model", "report"},
	{"internal/format"},
	{"internal/engine"},
	{"internal/render"},
	{""},
	{"archive"},
	{"internal/app"},
	{"cmd", "examples", "peers"},
}

func within(path string, parents ...string) bool {
	path = strings.TrimPrefix(strings.TrimPrefix(path, module), "/")
	return slices.ContainsFunc(parents, func(p string) bool { return path == p || p != "" && strings.HasPrefix(path, p+"/") })
}

func layerOf(path string) int {
	return slices.IndexFunc(layers, func(layer []string) bool { return within(path, layer...) })
}

func goList(t *testing.T, args ...string) []string {
	return strings.Split(strings.TrimSpace(testenv.Run(t, ".", "go", append([]string{"list"}, args...)...)), "\n")
}

func TestImportsPointDown(t *testing.T) {
	for _, line := range goList(t, "-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...") {
		fields := strings.Fields(line)
		from := fields[0]
		if !strings.HasPrefix(from, module) {
			continue // the go command's own remarks
		}
		if layerOf(from) < 0 {
			t.Errorf("%s is in no layer", from)
		}
		for _, to := range fields[1:] {
			switch {
			case !strings.HasPrefix(to, module):
			case layerOf(to) > layerOf(from):
				t.Errorf("%s imports %s, which is above it", from, to)
			case within(from, "internal/engine/validate", "internal/engine/extend") && within(to, "internal/format"):
				t.Errorf("%s must be blind to format, and imports %s", from, to)
			case within(from, "internal/format") && within(to, "internal/trust", "pki"):
				t.Errorf("%s must hold no rule about trust, and imports %s", from, to)
			}
		}
	}
}

func TestTheLibraryLinksNoDatabaseQueueCommandOrCgo(t *testing.T) {
	for _, line := range goList(t, "-deps", "-f", `{{if not .Standard}}{{.ImportPath}} {{if .CgoFiles}}cgo{{end}}{{end}}`, ".") {
		for _, banned := range []string{" cgo", "sqlite", "pgx", "riverqueue", "cobra", "pkcs11"} {
			if strings.Contains(line, banned) {
				t.Errorf("the root package links %s", line)
			}
		}
	}
}

// One reachable call of reflect's Method or MethodByName, such as executing a
// text/template or html/template makes, has the linker keep every exported
// method of every type in use. That adds megabytes to the command, and takes
// the verifying of one file over 30 MiB of memory. Imports do not tell: cobra
// imports text/template, and calls it only if it is given a template.
func TestTheLinkerCanDropUnusedMethods(t *testing.T) {
	graph := testenv.Run(t, ".", "go", "build", "-ldflags=-dumpdep -s -w", "-o", filepath.Join(t.TempDir(), "longsig"), "./cmd/longsig")
	if !strings.Contains(graph, " -> main.main\n") {
		t.Fatalf("the linker did not list what it keeps: %.200s", graph)
	}
	for edge := range strings.Lines(graph) {
		if strings.Contains(edge, "<ReflectMethod>") {
			t.Fatalf("the command looks up methods by reflection; go build -ldflags=-dumpdep shows what leads to %s", edge)
		}
	}
}
