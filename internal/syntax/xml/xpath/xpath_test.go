package xpath

import (
	"os/exec"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/xmltest"
)

const sample = `<?first?><r xmlns:p="urn:p" xml:lang="en-GB">` +
	`<a Id="x" n="1">one<b>2</b><!--note--><b>3</b></a>` +
	`<p:a Id="y" n="2" xml:lang="ja"><div>x y</div><c xmlns="urn:d"><d xmlns=""/></c></p:a>` +
	`<?last data?><e id="twice"/><e id="twice"/></r>`

func parse(t rapid.TB, source string) *xml.Document {
	doc, err := xml.Parse([]byte(source))
	if err != nil {
		t.Fatal(err)
	}
	return doc
}

// evaluate gives the value of an expression as a string.
func evaluate(doc *xml.Document, text string) (result string, err error) {
	x, err := Compile(text, doc.Element())
	if err != nil {
		return "", err
	}
	defer catch(&err)
	e := x.evaluator(doc, NewBudget(doc))
	return e.text(e.eval(x.root, at(doc.Root()))), nil
}

var values = [][2]string{
	{"1 + 2 * 3 - 4 div 8", "6.5"}, {"7 - 2 - 1", "4"}, {"-5 mod 2", "-1"}, {"- - 1", "1"}, {".5+1.", "1.5"},
	{"1 div 0", "Infinity"}, {"1 div round(-0.2)", "-Infinity"}, {"0 div 0", "NaN"}, {"-0", "0"},
	{"1000000 * 1000000 * 1000000 * 1000000", "1000000000000000000000000"},
	{"round(2.5)", "3"}, {"round(-2.5)", "-2"}, {"floor(-1.5)", "-2"}, {"ceiling(1.1)", "2"},
	{"number(' -1.5 ')", "-1.5"}, {"number('1e3')", "NaN"}, {"number('.')", "NaN"}, {"number(true())", "1"}, {"sum(//b)", "5"},
	{"3 > 2 > 1", "false"}, {"1 = 1 or 1 = 2 and 1 = 2", "true"}, {"'1.0' = 1", "true"}, {"'1.0' = '1'", "false"}, {"2 = true()", "true"},
	{"//b = 3", "true"}, {"//b != 3", "true"}, {"//none != 3", "false"}, {"//none = false()", "true"},
	{"//b = //@n", "true"}, {"//b <= //@n", "true"}, {"//b < //@n", "false"}, {"3 >= //b", "true"}, {"boolean(0 div 0)", "false"},
	{"concat('a', 1, false())", "a1false"}, {"starts-with('ab', 'a') and contains('ab', '')", "true"},
	{"substring-before('a/b/c', '/')", "a"}, {"substring-after('a/b/c', '/')", "b/c"}, {"substring-before('a', 'x')", ""},
	{"substring('あいうえお', 1.5, 2.6)", "いうえ"}, {"substring('abc', 0 div 0)", ""}, {"substring('abc', -1 div 0, 1 div 0)", ""},
	{"string-length('𠮷a')", "2"}, {"normalize-space(' a \n b ')", "a b"}, {"translate('abca-', 'aba-', 'XYZ')", "XYcX"},
	{"/", "one23x y"}, {"//b[last()]", "3"}, {"//b[position() = 1]", "2"}, {"count(//*[1])", "5"}, {"count((//*)[1])", "1"},
	{"count(//div | //b | //b)", "3"}, {"count(//div) * count(*/*)", "4"}, {"count(/ r / child :: a)", "1"},
	{"name(//p:*)", "p:a"}, {"local-name(//p:a)", "a"}, {"namespace-uri(//p:a)", "urn:p"}, {"count(//c)", "0"}, {"name(//none)", ""},
	{"name(//d/ancestor::*[2])", "p:a"}, {"name((//d/ancestor::*)[1])", "r"}, {"name(//d/preceding::*[1])", "div"},
	{"count(//d/preceding::node())", "10"}, {"count(//@Id[. = 'x']/following::b)", "2"}, {"count(//b[1]/following-sibling::node())", "2"},
	{"//b[2]/preceding-sibling::node()[1]", "note"}, {"count(//@n/../@*)", "5"}, {"count(//a/descendant-or-self::text())", "3"},
	{"//comment()", "note"}, {"//processing-instruction('last')", "data"}, {"name(//processing-instruction())", "first"},
	{"count(//d/namespace::*)", "2"}, {"//d/../namespace::*[name() = '']", "urn:d"}, {"name(//d/namespace::p/..)", "d"},
	{"count(//namespace::p)", "10"}, {"count(//d/namespace::p/ancestor-or-self::node())", "6"},
	{"count(//*[lang('EN')])", "6"}, {"count(//*[lang('e')])", "0"},
	{"id('y nothing x')/@n", "1"}, {"count(id(//div))", "2"}, {"name(here())", "r"},
}

func TestExpressionsHaveTheirValues(t *testing.T) {
	doc := parse(t, sample)
	for _, c := range values {
		if got, err := evaluate(doc, c[0]); got != c[1] || err != nil {
			t.Errorf("%s: got %q, %v; want %q", c[0], got, err, c[1])
		}
	}
}

func TestUnusableExpressionsGiveTheReason(t *testing.T) {
	doc := parse(t, sample)
	for text, want := range map[string]string{
		"": "expected a name", "a b": "at character 3", "a[1": "expected ]", "'a": "not closed", "$v": "variables",
		"q:a": "prefix q", "up::a": "unknown axis", "document('f')": "unknown function", "not()": "number of arguments",
		"count(1)": "node-set", "1 | a": "node-set", "'a'/b": "node-set", "(1)[1]": "node-set", "id('twice')": "more than one",
	} {
		if _, err := evaluate(doc, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
	x, _ := Compile("here()", doc.Element())
	if _, err := x.Select(parse(t, sample), NewBudget(doc)); err == nil {
		t.Error("here() works in another document")
	}
}

func TestCostlyExpressionsHitALimit(t *testing.T) {
	doc := parse(t, "<r>"+strings.Repeat("<a>text</a>", 2000)+"</r>")
	for _, text := range []string{
		"//a[../a[../a[../a]]]", "//a[//a = following::b or string(/) = . or //a > //a/node()[. = ..]/following::a]",
		strings.Repeat("(", maxNesting+1), strings.Repeat("1+", maxLength),
	} {
		if _, err := evaluate(doc, text); !limit.Is(err) {
			t.Errorf("%.40s: got %v", text, err)
		}
	}
}

func drawPath(t *rapid.T, depth int) string {
	var steps []string
	for range rapid.IntRange(1, 3).Draw(t, "steps") {
		// libxml2 departs from the recommendation on the namespace axis, and on what follows an attribute.
		step := rapid.SampledFrom(axisNames[:]).Filter(func(s string) bool { return s != "namespace" && s != "attribute" }).Draw(t, "axis") + "::" +
			rapid.SampledFrom([]string{"*", "node()", "a", "b", "text()", "comment()"}).Draw(t, "test")
		predicate := rapid.SampledFrom([]string{"", "", "[1]", "[2]", "[last()]", "[@*]", "[position() mod 2 = 0][1]", "[@z != @t]", "[lang('en')]", "path"}).Draw(t, "predicate")
		if predicate == "path" {
			if predicate = ""; depth < 2 {
				predicate = "[" + drawPath(t, depth+1) + "]"
			}
		}
		steps = append(steps, step+predicate)
	}
	return strings.Join(steps, rapid.SampledFrom([]string{"/", "//"}).Draw(t, "separator"))
}

func TestPathsSelectWhatXmllintSelects(t *testing.T) {
	xmllint := testenv.Tool(t, "xmllint")
	rapid.Check(t, func(t *rapid.T) {
		// Within the document element alone, libxml2's tree is the data model.
		source, _ := parse(t, xmltest.Documents().Filter(func(s string) bool { return !strings.Contains(s, "DOCTYPE") }).Draw(t, "document")).Element().Markup()
		source = strings.ReplaceAll(source, "<![CDATA[]]>", "") // of which it makes a node
		text := "concat(''"
		for range 5 {
			path := "(//" + drawPath(t, 0) + ")"
			text += ", count" + path + ", name(" + path + "[last()]), string-length" + path + ", ' '"
		}
		cmd := exec.Command(xmllint, "--nonet", "--nocdata", "--xpath", text+")", "-")
		cmd.Stdin = strings.NewReader(source)
		want, err := cmd.Output()
		if err != nil {
			t.Fatal(err)
		}
		if got, err := evaluate(parse(t, source), text+")"); got != strings.TrimSuffix(string(want), "\n") {
			t.Fatalf("%s: got %q, %v; want %q", text, got, err, want)
		}
	})
}

func TestAncestryFiltersEqualAskingEveryNode(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		doc := parse(t, xmltest.Documents().Draw(t, "document"))
		x, _ := Compile(rapid.SampledFrom([]string{
			"not(ancestor-or-self::a)", "ancestor-or-self::a and not(ancestor-or-self::b[@z])", "ancestor-or-self::*[2]/@t", "not(//b)",
			"count(ancestor-or-self::a | here()/descendant::a[1]) > count(ancestor-or-self::a)",
		}).Draw(t, "expression"), doc.Element())
		if _, ok := x.root.ancestry(nil); !ok {
			t.Fatal("the expression is evaluated node by node")
		}
		all, e := xml.Subtree(doc.Root()), x.evaluator(doc, NewBudget(doc))
		got, _ := x.Filter(all, NewBudget(doc))
		want, _ := all.Filter(func(n xml.Node) bool { return e.eval(x.root, at(n)).boolean() })
		if differs := got.Subtract(want).Union(want.Subtract(got)).Top(); differs.Present() {
			t.Fatalf("they differ within %s", differs.Path())
		}
	})
}

func FuzzEvaluate(f *testing.F) {
	for _, c := range values {
		f.Add(c[0])
	}
	f.Fuzz(func(t *testing.T, text string) {
		doc := parse(t, sample)
		x, err := Compile(text, doc.Element())
		if err != nil {
			return
		}
		budget := NewBudget(doc)
		budget.steps.Max = 200_000
		nodes, _ := x.Select(doc, budget)
		_, _ = x.Filter(xml.Subtree(doc.Root()), budget)
		for i := 1; i < len(nodes); i++ {
			if xml.Compare(nodes[i-1], nodes[i]) >= 0 {
				t.Fatalf("%s comes before %s", nodes[i-1].Path(), nodes[i].Path())
			}
		}
	})
}
