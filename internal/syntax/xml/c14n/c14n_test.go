package c14n

import (
	"errors"
	"io"
	"os/exec"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/xmltest"
)

func parse(t rapid.TB, source string) *xml.Document {
	t.Helper()
	doc, err := xml.Parse([]byte(source))
	if err != nil {
		t.Fatal(err)
	}
	return doc
}

func canonical(t rapid.TB, m Method, set xml.Set) string {
	t.Helper()
	var b strings.Builder
	if err := m.Write(&b, set); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

func TestOutputEqualsXmllints(t *testing.T) {
	xmllint := testenv.Tool(t, "xmllint")
	rapid.Check(t, func(t *rapid.T) {
		source := xmltest.Documents().Draw(t, "document")
		doc := parse(t, source)
		for version, flag := range []string{Inclusive10: "--c14n", Inclusive11: "--c14n11", Exclusive: "--exc-c14n"} {
			cmd := exec.Command(xmllint, "--nonet", flag, "-")
			cmd.Stdin = strings.NewReader(source)
			want, err := cmd.Output()
			if err != nil {
				t.Fatal(err)
			}
			if got := canonical(t, Method{Version: Version(version), Comments: true}, xml.Subtree(doc.Root())); got != string(want) {
				t.Fatalf("%s:\n got %q\nwant %q", flag, got, want)
			}
		}
	})
}

func TestShortCutsEqualTheGeneralRule(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		doc := parse(t, xmltest.Documents().Draw(t, "document"))
		subtree := func() xml.Set { return xml.Subtree(doc.At(rapid.IntRange(0, doc.Len()-1).Draw(t, "node"))) }
		set := subtree().Subtract(subtree()).Union(subtree())
		m := Method{
			Version:  Version(rapid.IntRange(0, 2).Draw(t, "version")),
			Prefixes: rapid.SliceOf(rapid.SampledFrom([]string{"", "p", "q"})).Draw(t, "prefixes"),
		}
		// The node for the prefix xml is never written, and leaving it out makes a set irregular.
		irregular, err := set.Filter(func(n xml.Node) bool { return n.Kind() != xml.Namespace || n.Local() != "xml" })
		if err != nil {
			t.Fatal(err)
		}
		if got, want := canonical(t, m, set), canonical(t, m, irregular); got != want {
			t.Fatalf("\n got %q\nwant %q", got, want)
		}
	})
}

func TestElementInItsContext(t *testing.T) {
	doc := parse(t, `<r xmlns="urn:d" xmlns:p="urn:p" xmlns:u="urn:u" xml:lang="ja" xml:id="top" xml:base="http://h/a/b">`+
		`<m xml:base="c/d/"><p:e Id="e" xml:base="../f"><!--c--><i xmlns=""/></p:e></m></r>`)
	e, _ := doc.ByID("e")
	const all = `<p:e xmlns="urn:d" xmlns:p="urn:p" xmlns:u="urn:u" Id="e" `
	for _, c := range []struct {
		method Method
		want   string
	}{
		{Method{}, all + `xml:base="../f" xml:id="top" xml:lang="ja"><i xmlns=""></i></p:e>`},
		{Method{Version: Inclusive11}, all + `xml:base="http://h/a/c/f" xml:lang="ja"><i xmlns=""></i></p:e>`},
		{Method{Version: Exclusive, Comments: true}, `<p:e xmlns:p="urn:p" Id="e" xml:base="../f"><!--c--><i></i></p:e>`},
		{Method{Version: Exclusive, Prefixes: []string{"", "u", "absent"}}, all + `xml:base="../f"><i xmlns=""></i></p:e>`},
	} {
		if got, err := c.method.Bytes(e); string(got) != c.want || err != nil {
			t.Errorf("%v: %v\n got %s\nwant %s", c.method, err, got, c.want)
		}
	}
}

func TestOnlyVersion11KeepsABaseThatTheSetLacks(t *testing.T) {
	set, err := xml.Subtree(parse(t, `<r xml:base="p/q/" k="v"><m xml:base=".."><i xml:base="s"/></m></r>`).Root()).
		Filter(func(n xml.Node) bool { return n.Local() == "r" || n.Local() == "i" })
	if err != nil {
		t.Fatal(err)
	}
	for version, want := range map[Version]string{Inclusive11: `<r xml:base="p/q/"><i xml:base="../s"></i></r>`, Exclusive: `<r><i></i></r>`} {
		if got := canonical(t, Method{Version: version}, set); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestBasesAreJoined(t *testing.T) {
	for _, c := range [][3]string{
		{"http://h/a/b?q", "", "http://h/a/b?q"},
		{"http://h/a/b?q", "?r#f", "http://h/a/b?r"},
		{"http://h", "c", "http://h/c"},
		{"http://h/a/", "../../c", "http://h/c"},
		{"http://h/a/", "/c/./d/..", "http://h/c/"},
		{"http://h/a/", "//k/c", "http://k/c"},
		{"http://h/a/", "urn:x", "urn:x"},
		{"..", "..", "../../"},
		{"../a/", "../../b", "../../b"},
		{"a//b/", "c", "a/b/c"},
		{"a/", "..", ""},
	} {
		if got := joinURI(c[0], c[1]); got != c[2] {
			t.Errorf("%q and %q give %q, want %q", c[0], c[1], got, c[2])
		}
	}
}

func TestMethodIsReadFromItsElement(t *testing.T) {
	m, ok := Parse(parse(t, `<T Algorithm="`+NamespaceExclusive+`WithComments"><InclusiveNamespaces xmlns="`+NamespaceExclusive+`" PrefixList="a  #default"/></T>`).Element())
	if !ok || m.URI() != NamespaceExclusive+"WithComments" || strings.Join(m.Prefixes, ",") != "a," {
		t.Errorf("got %+v, %v", m, ok)
	}
	if _, ok := Parse(parse(t, `<T Algorithm=""/>`).Element()); ok {
		t.Error("an empty identifier names a method")
	}
}

func TestRelativeNamespaceIsNotPortable(t *testing.T) {
	for space, portable := range map[string]bool{"": true, "urn:a": true, "http://h/a": true, "MyApp": false, "h/a:b": false} {
		if err := CheckPortable(parse(t, "<a>\n<b xmlns='"+space+"'/></a>")); (err == nil) != portable || err != nil && !strings.Contains(err.Error(), "line 2") {
			t.Errorf("%q: got %v", space, err)
		}
	}
}

func TestRepeatedNamespaceHitsTheLimit(t *testing.T) {
	doc := parse(t, `<r xmlns:p="urn:`+strings.Repeat("x", 4000)+`">`+strings.Repeat("<p:a/>", 50_000)+"</r>")
	if err := (Method{Version: Exclusive}).WriteElement(io.Discard, doc.Element()); !limit.Is(err) {
		t.Errorf("got %v", err)
	}
}

func TestWritersErrorIsReturned(t *testing.T) {
	r, w := io.Pipe()
	r.Close()
	if err := (Method{}).WriteElement(w, parse(t, "<a/>").Element()); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v", err)
	}
}

// FuzzCanonicalFormIsStable covers the parser too: what it accepts must read back as itself.
func FuzzCanonicalFormIsStable(f *testing.F) {
	for seed := range 20 {
		f.Add(xmltest.Documents().Example(seed), uint8(seed))
	}
	f.Add(`<?xml version="1.0" encoding="Shift_JIS"?><a>`+"\x81\x60~</a>", uint8(0))
	f.Add("\xFF\xFE<\x00a\x00/\x00>\x00", uint8(0))
	f.Fuzz(func(t *testing.T, source string, version uint8) {
		doc, err := xml.Parse([]byte(source))
		if err != nil {
			return
		}
		m := Method{Version: Version(version % 3), Comments: true}
		once := canonical(t, m, xml.Subtree(doc.Root()))
		// A comment or instruction has no way to write a carriage return that an entity put there.
		if strings.Contains(once, "\r") {
			return
		}
		if twice := canonical(t, m, xml.Subtree(parse(t, once).Root())); once != twice {
			t.Fatalf("%q became %q", once, twice)
		}
	})
}
