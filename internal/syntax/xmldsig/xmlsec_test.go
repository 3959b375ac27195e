package xmldsig

import (
	"bytes"
	"crypto/x509"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/c14n"
	"github.com/longsig/longsig/internal/syntax/xml/xmltest"
)

// xmlsec returns a function that has xmlsec1 sign or verify a document with the tests' key.
func xmlsec(t *testing.T) func(t testing.TB, verb string, source []byte) string {
	program, key := testenv.Tool(t, "xmlsec1"), filepath.Join(t.TempDir(), "key.der")
	if err := os.WriteFile(key, must(x509.MarshalECPrivateKey(privateKey)), 0o600); err != nil {
		t.Fatal(err)
	}
	return func(t testing.TB, verb string, source []byte) string {
		var stderr strings.Builder
		cmd := exec.Command(program, verb, "--privkey-der", key, "--enabled-reference-uris", "empty,same-doc", "-")
		cmd.Stdin, cmd.Stderr = bytes.NewReader(source), &stderr
		out, err := cmd.Output()
		if err != nil {
			t.Fatalf("xmlsec1 %s: %v\n%s", verb, err, &stderr)
		}
		return string(out)
	}
}

func withTemplate(source []byte, template string) []byte {
	doc := must(xml.Parse(source))
	return must(doc.Spliced(must(doc.Element().Append(template))))
}

func TestXmlsecAgreesBothWaysInEveryEncoding(t *testing.T) {
	run, iconv := xmlsec(t), testenv.Tool(t, "iconv")
	for label, text := range map[string]string{
		"UTF-8": "処方𠮷", "UTF-16": "処方𠮷", "UTF-16BE": "処方𠮷", "Shift_JIS": "処方ｱ表〜−‖―¥‾", "Windows-31J": `処方ｱ表～－∥―\~①髙`,
		"EUC-JP": `処方ｱ〜−‖―\~丂`, "ISO-8859-1": "é\u0080", "ISO-8859-2": "ř", "ISO-8859-15": "€", "windows-1252": "€",
	} {
		t.Run(label, func(t *testing.T) {
			cmd := exec.Command(iconv, "-f", "UTF-8", "-t", label)
			cmd.Stdin = strings.NewReader(`<?xml version="1.0" encoding="` + label + `"?>` + "\r\n<r a='" + text + "'>\r\n<![CDATA[" + text + "]]></r>\r\n")
			source := must(cmd.Output())
			signature := func(text string) string {
				return template(ref("", enveloped)+ref("#o"), DS.Element("Object", text, "xml:id", "o"))
			}
			run(t, "--verify", []byte(sign(string(source), Files{}, signature(`髙𠮷〜～\~é`))))
			// xmlsec1 would write the disputed characters as others, and so break its own signature.
			if !intact(t, load(run(t, "--sign", withTemplate(source, signature("𠮷é"))), Files{}), publicKey) {
				t.Error("the signature of xmlsec1 is not intact")
			}
		})
	}
}

// TestNodeSetsDigestAsInXmlsec has xmlsec1 digest subsets of generated documents by every method.
func TestNodeSetsDigestAsInXmlsec(t *testing.T) {
	run := xmlsec(t)
	var references, references11 string
	for _, filter := range []string{
		"", xpathTransform("not(ancestor-or-self::*[local-name() = 'a'])"), xpathTransform("ancestor-or-self::*[local-name() = 'b']"),
		xpathTransform("count(ancestor-or-self::*) != 3"), xpathTransform("name() != 'z' and not(self::text())"),
		filter2("intersect", "/*/*/*"), filter2("subtract", "/*/*/*", "union", "/*/*/*/*[1]"), filter2("subtract", "//@d | //@t"),
	} {
		for _, method := range []c14n.Method{
			{}, {Comments: true}, {Version: c14n.Exclusive},
			{Version: c14n.Exclusive, Prefixes: []string{"p"}, Comments: true}, {Version: c14n.Exclusive, Prefixes: []string{"", "q"}},
		} {
			// The filter goes first, since a union in xmlsec1 brings back what earlier transforms removed.
			references += ref("#xpointer(/)", filter, enveloped, DS.Canonicalization("Transform", method))
		}
		references11 += ref("#xpointer(/)", filter, enveloped, DS.Canonicalization("Transform", c14n.Method{Version: c14n.Inclusive11}))
	}
	references += ref("#xmlns(p=urn:one)xpointer(//p:b)")
	documents := xmltest.Documents().Filter(func(s string) bool { return !strings.Contains(s, "DOCTYPE") })
	var data string
	for seed := range 60 {
		data += must(must(xml.Parse([]byte(documents.Example(seed)))).Element().Markup())
	}
	// For 1.1, libxml2 inherits xml: attributes only from ancestors that are left out, against 2.4.
	for references, data := range map[string]string{references: data, references11: strings.ReplaceAll(data, " xml:", " ")} {
		for _, r := range load(run(t, "--sign", withTemplate([]byte("<r>"+data+"</r>"), template(references))), Files{}).References {
			if must(r.Check()).Match != Matches {
				t.Errorf("the digest differs: %s", must(r.Element.Markup()))
			}
		}
	}
}
