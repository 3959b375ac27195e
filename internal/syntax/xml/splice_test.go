package xml

import (
	"bytes"
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/xml/xmltest"
)

func TestSplicesGoWhereAsked(t *testing.T) {
	for _, c := range []struct {
		splice      func(Node, string) (Splice, error)
		full, empty string
	}{
		{Node.InsertBefore, `<x/><a b="/>">1</a >`, `<x/><a b='>' />`},
		{Node.InsertAfter, `<a b="/>">1</a ><x/>`, `<a b='>' /><x/>`},
		{Node.Prepend, `<a b="/>"><x/>1</a >`, `<a b='>' ><x/></a>`},
		{Node.Append, `<a b="/>">1<x/></a >`, `<a b='>' ><x/></a>`},
		{Node.ReplaceContent, `<a b="/>"><x/></a >`, `<a b='>' ><x/></a>`},
	} {
		doc := parse(t, "\uFEFF<r>\r\n"+`<a b="/>">1</a >`+"\r\n"+`<a b='>' /></r>`)
		first, _ := c.splice(doc.Element().FirstElement(), "<x/>")
		second, _ := c.splice(doc.Element().FirstElement().NextElement(), "<x/>")
		if got, err := doc.Spliced(second, first); string(got) != "\uFEFF<r>\r\n"+c.full+"\r\n"+c.empty+"</r>" {
			t.Errorf("got %q, %v", got, err)
		}
	}
}

func TestImpossibleSplicesAreRefused(t *testing.T) {
	doc := parse(t, `<?xml version="1.0" encoding="ISO-8859-1"?><a/>`)
	for _, markup := range []string{"<名/>", "<b 名=''/>", "<!--名-->", "<b>\x00</b>"} {
		if _, err := doc.Element().Append(markup); err == nil {
			t.Errorf("%q was accepted", markup)
		}
	}
	s, _ := doc.Element().Append("<b/>")
	if _, err := doc.Spliced(s, s); err == nil {
		t.Error("one tag was opened twice")
	}
}

var labels = []string{"UTF-8", "UTF-16LE", "UTF-16BE", "Shift_JIS", "Windows-31J", "EUC-JP", "ISO-8859-1", "ISO-8859-2", "windows-1252", "US-ASCII", "GB18030", "EUC-KR"}

// encoded returns a document in the encoding, with references for what that lacks.
func encoded(t rapid.TB, label, body string) *Document {
	declaration := `<?xml version="1.0" encoding="` + label + `"?>`
	cs, _, _ := detect([]byte(declaration))
	if bom, ok := map[string]string{"UTF-16LE": "\xFF\xFE", "UTF-16BE": "\xFE\xFF"}[label]; ok {
		cs, _, _ = detect([]byte(bom))
		declaration = "\uFEFF" + declaration
	}
	source, err := cs.encodeMarkup(declaration + body)
	if err != nil {
		t.Fatal(err)
	}
	return parse(t, string(source))
}

func TestAppendingKeepsEveryOtherByteInEveryEncoding(t *testing.T) {
	const text = `é処方𠮷①髙～〜—―\~¥‾`
	rapid.Check(t, func(t *rapid.T) {
		body, _ := parse(t, xmltest.Documents().Filter(func(s string) bool { return !strings.Contains(s, "DOCTYPE") }).Draw(t, "document")).Element().Markup()
		doc := encoded(t, rapid.SampledFrom(labels).Draw(t, "label"), strings.ReplaceAll(body, "名", "n"))
		target := doc.At(rapid.IntRange(doc.Element().Index(), doc.Element().End()-1).Draw(t, "node"))
		if target.Kind() != Element {
			target = target.Parent()
		}
		s, err := target.Append(`<new Id="new" v="` + text + `">` + text + "<![CDATA[" + text + "]]></new>")
		if err != nil {
			t.Fatal(err)
		}
		source, _ := doc.Spliced(s)
		after := parse(t, string(source))
		added, _ := after.ByID("new")
		if added.Text() != text+text || added.Attr("v") != text || added.Parent().Index() != target.Index() || added.Next().Present() {
			t.Fatalf("got %q at %s", added.Text(), added.Path())
		}
		if s.End-s.Start > 2 || !bytes.HasPrefix(source, doc.source[:s.Start]) || !bytes.HasSuffix(source, doc.source[s.End:]) || after.Disputed() {
			t.Fatalf("%q became %q", doc.source, source)
		}
	})
}

// TestEveryCharacterDecodesAsInIconv holds the tables against those that libxml2 uses.
func TestEveryCharacterDecodesAsInIconv(t *testing.T) {
	iconv := testenv.Tool(t, "iconv")
	all := []string{"Shift_JIS", "Windows-31J", "EUC-JP", "windows-1252"}
	for _, part := range []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 13, 14, 15, 16} {
		all = append(all, fmt.Sprint("ISO-8859-", part))
	}
	for _, label := range all {
		cs := charsetFor(label, nil)
		var source, want []byte
		for code := 0x20; code < 0x20000; code++ {
			b := bytes.TrimLeft([]byte{0x8F * byte(code>>16), byte(code >> 8), byte(code)}, "\x00")
			if r, size := cs.decode(b); size == len(b) {
				source, want = append(append(source, b...), '\n'), fmt.Appendf(want, "%c\n", r)
			}
		}
		cmd := exec.Command(iconv, "-c", "-f", label, "-t", "UTF-8")
		cmd.Stdin = bytes.NewReader(source)
		got, _ := cmd.Output()
		theirs, codes := strings.Split(string(got), "\n"), bytes.Split(source, []byte("\n"))
		for i, ours := range strings.Split(string(want), "\n") {
			if i >= len(theirs) || theirs[i] != ours {
				t.Errorf("%s: % X is %+q here, and %+q in iconv", label, codes[i], ours, theirs[min(i, len(theirs)-1)])
				break
			}
		}
	}
}

func TestShiftJISHasThreeReadings(t *testing.T) {
	const declaration = `<?xml version="1.0" encoding="Shift_JIS"?>`
	doc := parse(t, declaration+"<a>\\~\x81\x60\x81\x5C</a>")
	got := []string{doc.Element().Text()}
	for other := range doc.OtherReadings() {
		got = append(got, other.Element().Text())
	}
	if strings.Join(got, " ") != "\u00A5\u203E\u301C\u2015 \\~\u301C\u2014 \\~\uFF5E\u2015" {
		t.Errorf("got %+q", got)
	}
	if got := parse(t, declaration+"<a>\x87\x40~\x81\x60\xF0\x40</a>").Element().Text(); got != "①~\uFF5E\uE000" {
		t.Errorf("with characters of Windows: got %+q", got)
	}
}

func TestLongTextDecodesAsShortTextDoes(t *testing.T) {
	text := strings.Repeat("aé処ｱ丂𠮷𠮟", 10_000)
	for _, label := range labels {
		doc := encoded(t, label, "<a>"+text+"</a>")
		s, _ := doc.Element().Append("x")
		if after, err := doc.Apply(s); err != nil || after.Element().Text() != text+"x" {
			t.Errorf("%s: the text has changed (%v)", label, err)
		}
	}
}
