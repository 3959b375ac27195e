package longsig_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/format"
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
	{"", "trustlist"},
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

// belowTheFaces yields the syntax of each file that is neither a test nor part of a program.
func belowTheFaces(t *testing.T, visit func(path string, node ast.Node)) {
	err := filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		path = filepath.ToSlash(path)
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") || within(path, "internal/app", "cmd", "examples", "peers") {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for node := range ast.Preorder(file) {
			visit(path, node)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func stringLiteral(node ast.Node) string {
	if literal, ok := node.(*ast.BasicLit); ok && literal.Kind == token.STRING {
		text, _ := strconv.Unquote(literal.Value)
		return text
	}
	return ""
}

var flagName = regexp.MustCompile(`(^|[^-!\w])--[a-z][a-z-]+`)

func TestOnlyTheCommandNamesAFlag(t *testing.T) {
	belowTheFaces(t, func(path string, node ast.Node) {
		if text := stringLiteral(node); flagName.MatchString(text) && !strings.Contains(text, "var(--") {
			t.Errorf("%s: %.80q", path, text)
		}
	})

	// The catalogue may, in a remedy for the command, or under a key that only programs use.
	library := map[string]bool{}
	belowTheFaces(t, func(_ string, node ast.Node) { library[stringLiteral(node)] = true })
	for key := range library {
		for _, language := range message.Languages() {
			for _, face := range []message.Face{message.Library, message.API, message.Page} {
				if text, _ := (message.Reader{Language: language, Face: face}).Template(key); flagName.MatchString(text) {
					t.Errorf("%s, for the face %q: %s", key, face, text)
				}
			}
		}
	}
}

func TestSentencesComeFromTheCatalogue(t *testing.T) {
	japanese := regexp.MustCompile(`\p{Hiragana}`)
	belowTheFaces(t, func(path string, node ast.Node) {
		if within(path, "testpki", "internal/base/testenv") {
			return // they speak to the writers of tests
		}
		if japanese.MatchString(stringLiteral(node)) {
			t.Errorf("%s: %q", path, stringLiteral(node))
		}
		if call, ok := node.(*ast.CallExpr); ok && len(call.Args) > 0 {
			if name := types.ExprString(call.Fun); name == "errors.New" || name == "fmt.Errorf" {
				t.Errorf("%s: %s(%q)", path, name, stringLiteral(call.Args[0]))
			}
		}
	})
}

func TestOnlyTheRegistryTellsFormatsApart(t *testing.T) {
	names := map[string]bool{"CAdES": true, "XAdES": true, "PAdES": true, "JAdES": true}
	for _, f := range format.All {
		names[strconv.Quote(f.Name)] = true
	}
	belowTheFaces(t, func(path string, node ast.Node) {
		var operands []ast.Expr
		switch n := node.(type) {
		case *ast.CaseClause:
			operands = n.List
		case *ast.BinaryExpr:
			operands = []ast.Expr{n.X, n.Y}
		}
		for _, operand := range operands {
			if name := strings.TrimPrefix(types.ExprString(operand), "longsig."); names[name] && !within(path, "internal/format") {
				t.Errorf("%s decides by the format %s", path, name)
			}
		}
	})
}
