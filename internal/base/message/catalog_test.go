package message

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
)

var placeholder = regexp.MustCompile(`\{(\d+)(?:[:?][^}]*)?\}`)

// placeholders lists the arguments that a template uses, in order of number.
func placeholders(template string) (used []int) {
	for _, match := range placeholder.FindAllStringSubmatch(template, -1) {
		n, _ := strconv.Atoi(match[1])
		used = append(used, n)
	}
	slices.Sort(used)
	return slices.Compact(used)
}

func TestEachLineIsAnEntryWithAKeyOfItsOwn(t *testing.T) {
	entry := regexp.MustCompile(`^([a-zA-Z0-9.-]+(?:@(?:any|command|api|page))?) = \S`)
	names, _ := fs.Glob(files, "catalog/*")
	seen := map[string]bool{}
	for _, name := range names {
		language, _, _ := strings.Cut(name, ".")
		text, _ := fs.ReadFile(files, name)
		for line := range strings.Lines(string(text)) {
			if strings.TrimSpace(line) == "" || line[0] == '#' {
				continue
			}
			match := entry.FindStringSubmatch(line)
			if match == nil || seen[language+match[1]] {
				t.Errorf("%s: malformed or repeated: %s", name, line)
				continue
			}
			seen[language+match[1]] = true
		}
	}
}

func TestEveryLanguageIsComplete(t *testing.T) {
	want := catalogs[english].entries()
	for _, language := range Languages()[1:] {
		got := catalogs[language].entries()
		for key, template := range want {
			if translation, ok := got[key]; !ok || !slices.Equal(placeholders(template), placeholders(translation)) {
				t.Errorf("%s: %s is missing, or uses other arguments than the English", language, key)
			}
		}
		for key := range got {
			if _, ok := want[key]; !ok {
				t.Errorf("%s: %s is not in English", language, key)
			}
		}
	}
}

// use is a call whose first argument is a key.
type use struct {
	place token.Position
	key   string
	args  int // -1 if they are spread from a slice
}

// readSource finds the string literals of the module outside its tests, and the keys among them.
func readSource(t *testing.T) (literals map[string]bool, uses []use) {
	literals = map[string]bool{}
	positions := token.NewFileSet()
	keyed := regexp.MustCompile(`^(message\.(New|Err)|\w*\.Say|finding\.(Failure|Doubt|Violation|Warning|Note))$`)
	err := filepath.WalkDir("../../..", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(positions, path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for node := range ast.Preorder(file) {
			literals[literal(node)] = true
			call, ok := node.(*ast.CallExpr)
			if !ok || len(call.Args) == 0 || literal(call.Args[0]) == "" || !keyed.MatchString(callee(call)) {
				continue
			}
			u := use{positions.Position(call.Pos()), literal(call.Args[0]), len(call.Args) - 1}
			if call.Ellipsis.IsValid() || strings.HasPrefix(callee(call), "finding.") {
				u.args = -1
			}
			uses = append(uses, u)
		}
		return nil
	})
	if err != nil || len(uses) == 0 {
		t.Fatalf("%d uses of the catalogue were found: %v", len(uses), err)
	}
	return literals, uses
}

func literal(node ast.Node) string {
	if l, ok := node.(*ast.BasicLit); ok && l.Kind == token.STRING {
		s, _ := strconv.Unquote(l.Value)
		return s
	}
	return ""
}

func callee(call *ast.CallExpr) string {
	selector, ok := call.Fun.(*ast.SelectorExpr)
	if !ok {
		return ""
	}
	if name, ok := selector.X.(*ast.Ident); ok {
		return name.Name + "." + selector.Sel.Name
	}
	return "." + selector.Sel.Name
}

func TestTheSourceAndTheCatalogueAgree(t *testing.T) {
	literals, uses := readSource(t)
	for _, u := range uses {
		for _, face := range []Face{Library, Command, API, Page} {
			template, found := Reader{Face: face}.Template(u.key)
			if !found && face == Command {
				t.Errorf("%v: %s is not in the catalogue", u.place, u.key)
			}
			if used := placeholders(template); u.args >= 0 && len(used) > 0 && slices.Max(used) > u.args {
				t.Errorf("%v: %s needs %d arguments", u.place, u.key, slices.Max(used))
			}
		}
	}
	for _, entry := range slices.Sorted(maps.Keys(catalogs[english].entries())) {
		key, _, _ := strings.Cut(entry, "@")
		family := key[:strings.LastIndex(key, ".")+1] // a key may be made as "family." + name
		if !literals[key] && (family == "" || !literals[family]) {
			t.Errorf("nothing uses %s", entry)
		}
	}
}
