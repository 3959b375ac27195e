package xml

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/longsig/longsig/internal/base/limit"
)

func parse(t rapid.TB, source string) *Document {
	t.Helper()
	doc, err := Parse([]byte(source))
	if err != nil {
		t.Fatal(err)
	}
	return doc
}

func TestMalformedDocumentsAreRefusedWithTheReason(t *testing.T) {
	dtd := func(subset, body string) string { return "<!DOCTYPE a [" + subset + "]>" + body }
	for source, want := range map[string]string{
		"":                                      "expected the document element",
		"<a>\r\n<b>\r処方</a>":                    "line 3, column 3: expected </b>, found </a>",
		"<a>\n <b>":                             "line 2, column 2: <b> is never closed",
		"<a/><b/>":                              "may follow the document element",
		"<a/>x":                                 "may follow the document element",
		"<1a/>":                                 "expected a name",
		"<a:b:c xmlns:a='u'/>":                  "neither a name",
		"<a b='1' b='2'/>":                      "b is given twice",
		"<a b='1'c='2'/>":                       "expected a space",
		"<a b=1/>":                              "quoted attribute value",
		"<a b='<'/>":                            "&lt;",
		"<p:a/>":                                "add xmlns:p",
		"<a p:b=''/>":                           "add xmlns:p",
		"<a><b xmlns:p='u'/><p:c/></a>":         "add xmlns:p",
		"<a xmlns:p=''/>":                       "must not be empty",
		"<a xmlns:xml='u'/>":                    "reserved",
		"<a xmlns:xmlns='u'/>":                  "reserved",
		"<a xmlns='" + NamespaceXML + "'/>":     "reserved",
		"<a>]]></a>":                            "]]&gt;",
		"<a>R&D</a>":                            "&amp;",
		"<a>&nbsp;</a>":                         "&nbsp; is not declared",
		"<a>&#0;</a>":                           "&#0; does not refer",
		"<a>&#xD800;</a>":                       "does not refer",
		"<a>&#X41;</a>":                         "does not refer",
		"<a>\x01</a>":                           "U+0001",
		"<a>\uFFFE</a>":                         "U+FFFE",
		"<a>long enough for a word \x82\xA0":    "column 27: the byte 0x82",
		"<a><!-- -- --></a>":                    "must not contain --",
		"<a><![CDATA[</a>":                      "not closed with ]]>",
		"<a><!DOCTYPE a></a>":                   "must start a comment",
		"<a><?p:i?></a>":                        "colon",
		"\n<?xml version='1.0'?><a/>":           "very first thing",
		"<?xml version='2.0'?><a/>":             "version",
		"<?xml version='1.0' standalone='1'?>":  "standalone",
		"<?xml version='1.0' encoding='a b'?>":  "not supported",
		"<?xml version='1.0' encoding='utf-8 '": "not the name of an encoding",

		"<a xmlns:p='u' xmlns:q='u' p:b='' q:b=''/>":            "different prefixes",
		"<?xml version='1.0' encoding='ISO-2022-JP'?><a/>":      "ISO-2022-JP is not supported",
		"<?xml version='1.0' encoding='UTF-16'?><a/>":           "correct the declaration",
		"\uFEFF<?xml version='1.0' encoding='Shift_JIS'?><a/>":  "correct the declaration",
		"<?xml version='1.0' encoding='US-ASCII'?><a>\xE9</a>":  "0xE9",
		"<?xml version='1.0' encoding='Shift_JIS'?><a>\x82</a>": "0x82",
		"\xFF\xFE<\x00a\x00>\x00\x00\xD8<\x00":                  "UTF-16",
		"\xFF\xFE\x00\x00<\x00\x00\x00":                         "UTF-32",
		"<!DOCTYPE a SYSTEM 'a.dtd'><a>&e;</a>":                 "no external DTD",
		dtd("<!ENTITY e SYSTEM 'e.txt'>", "<a>&e;</a>"):         "&e; is external",
		dtd("<!ENTITY % e SYSTEM 'e.dtd'>%e;", "<a/>"):          "%e; is external",
		dtd("<!ENTITY e '&f;'><!ENTITY f '&e;'>", "<a>&e;</a>"): "refers to itself",
		dtd("<!ENTITY e '<b>'>", "<a>&e;</b></a>"):              "in the entity &e;: <b> is never closed",
		dtd("<!ENTITY e '</a>'>", "<a>&e;"):                     "began outside",
		dtd("<!ENTITY e '&#60;'>", "<a b='&e;'/>"):              "&lt;",
		dtd("<!ENTITY e '%f;'>", "<a/>"):                        "&#37;",
		dtd("<!ELEMENT a (b,c|d)>", "<a/>"):                     "expected ','",
		dtd("<!ELEMENT a (#PCDATA|b)>", "<a/>"):                 "expected *",
		dtd("<!ATTLIST a b NUMBER #IMPLIED>", "<a/>"):           "not a type",
		dtd("<!NOTATION n PUBLIC '{'>", "<a/>"):                 "public identifier",
	} {
		_, err := Parse([]byte(source))
		if _, ok := errors.AsType[*SyntaxError](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", source, err, want)
		}
	}
}

func repeat(n int, format string) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i, i+1)
	}
	return b.String()
}

func TestBoundsGiveLimitErrors(t *testing.T) {
	for want, source := range map[string]string{
		"levels of XML nesting":  strings.Repeat("<a>", maxDepth+1),
		"attributes on one":      "<a" + repeat(maxAttributes+1, " a%d='%d'") + "/>",
		"declarations in scope":  "<a" + repeat(maxNamespaces+1, " xmlns:p%d='%d'") + "/>",
		"name of an XML":         "<a xmlns='" + strings.Repeat("x", maxNamespaceLength+1) + "'/>",
		"distinct XML names":     "<a>" + repeat(maxNames, "<a%d-%d/>"),
		"declared in a DTD":      "<!DOCTYPE a [" + strings.Repeat("<!ENTITY e ''>", maxDeclared+1),
		"levels of XML entities": "<!DOCTYPE a [" + repeat(maxEntityDepth+1, "<!ENTITY e%d '&e%d;'>") + "]><a>&e0;</a>",
		"added by XML entities":  "<!DOCTYPE a [" + repeat(30, "<!ENTITY e%d '&e%[2]d;&e%[2]d;'>") + "<!ENTITY e30 ''>]><a>&e0;</a>",
		"and default attributes": "<!DOCTYPE a [<!ATTLIST b" + repeat(1000, " a%d CDATA '%d'") + ">]><a>" + strings.Repeat("<b/>", 2000),
	} {
		if _, err := Parse([]byte(source)); !limit.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a limit on %s", err, want)
		}
	}
}

func TestInternalSubsetIsApplied(t *testing.T) {
	a := parse(t, `<!DOCTYPE a PUBLIC "-//X//Y" "never-read.dtd" [
		<!ELEMENT a ((b|c)*,d?)+> <!ELEMENT b (#PCDATA|c)*> <!ELEMENT c EMPTY>
		<!NOTATION n PUBLIC "n"> <!ENTITY picture SYSTEM "p.png" NDATA n>
		<!ATTLIST a xmlns CDATA #FIXED "urn:a" kind NOTATION (n) "n">
		<!ATTLIST b key ID #REQUIRED>
		<!ENTITY b "<b key=' k '>in</b>"> <!ENTITY b "second">
	]><a>1&b;2</a>`).Element()
	b, err := a.Document().ByID("k")
	if err != nil || !b.Is("urn:a", "b") || b.Attr("key") != "k" || a.Attr("kind") != "n" || a.Text() != "1in2" {
		t.Errorf("got %v, %+v, %q", err, b.Name(), a.Text())
	}
	if _, err := b.Append("<x/>"); err == nil || !strings.Contains(err.Error(), "comes from an entity") {
		t.Errorf("adding to an entity's element: %v", err)
	}
}

func TestIDsShareOneSpace(t *testing.T) {
	doc := parse(t, `<r xmlns:w="urn:w"><a Id="1" id="1"/><b ID="2"/><c xml:id="2"/><d w:Id="3"/><e id="4"/><f Id=" 4"/><g name="5"/></r>`)
	for range scansBeforeIndex { // enough to be answered both ways
		for id, want := range map[string]any{"1": "a", "2": ErrAmbiguousID, "3": "d", "4": ErrAmbiguousID, "5": ErrNoID} {
			if n, err := doc.ByID(id); want != n.Local() && want != err {
				t.Fatalf("%s: got %q, %v; want %v", id, n.Local(), err, want)
			}
		}
	}
}

func TestCommentCannotCutAValueShort(t *testing.T) {
	a := parse(t, "<a> aGVs<!-- -->bG8g\n\t<![CDATA[d29y]]>bGQ= </a>").Element()
	if got, err := a.Base64(); string(got) != "hello world" {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestPathsTellSiblingsApart(t *testing.T) {
	doc := parse(t, `<p:r xmlns:p="u"><a/>x<a k=""><b/></a><?i?></p:r>`)
	want := []string{"/", "/p:r", "/p:r/a[1]", "/p:r/text()", "/p:r/a[2]", "/p:r/a[2]/@k", "/p:r/a[2]/b", "/p:r/processing-instruction('i')"}
	for range passesBeforePlaces { // enough to be answered both ways
		var got []string
		for n := range Subtree(doc.Root()).Nodes() {
			got = append(got, n.Path())
		}
		if !slices.Equal(got, want) {
			t.Fatalf("got %q", got)
		}
	}
}

func TestAbsentNodeCanBeAskedAnything(t *testing.T) {
	n := parse(t, "<a/>").Element().Child("", "b").Child("", "c").FirstElement().NextElement().Previous().Parent()
	if n.Present() || n.Text()+n.Attr("x")+n.Local()+n.Resolve("p") != "" || n.Contains(n) || Subtree(n).Touches(n) {
		t.Error("an absent node has something")
	}
}

func BenchmarkParseSignature(b *testing.B) {
	value := "<x:Value Id='v%d'><x:Method Algorithm='http://www.w3.org/2001/04/xmlenc#sha256'/><x:Serial>%d</x:Serial><x:Data>" +
		strings.Repeat(strings.Repeat("A", 76)+"\n", 8) + "</x:Data></x:Value>"
	source := []byte("<x:Signature xmlns:x='urn:x'>" + repeat(40, value) + "</x:Signature>")
	b.SetBytes(int64(len(source)))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Parse(source); err != nil {
			b.Fatal(err)
		}
	}
}

func TestAPathStaysShort(t *testing.T) {
	name := strings.Repeat("名", 1000)
	doc := parse(t, strings.Repeat("<"+name+">", 50)+"<last/>"+strings.Repeat("</"+name+">", 50))
	if path := doc.At(doc.Len() - 1).Path(); len(path) > 1300 || !strings.HasPrefix(path, "/…/名") || !strings.HasSuffix(path, "名…/last") {
		t.Errorf("got %.2000s", path)
	}
}
