package xades_test

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/format/xades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/testpki"
)

// xmlsec has xmlsec1 verify the signature with the Id, with other files beside it.
func (w *world) xmlsec(t *testing.T, signed, id string, beside map[string]string) {
	t.Helper()
	dir := t.TempDir()
	write := func(name, content string) {
		path := filepath.Join(dir, name)
		w.done("", os.MkdirAll(filepath.Dir(path), 0o777))
		w.done("", os.WriteFile(path, []byte(content), 0o666))
	}
	write("signed.xml", signed)
	write("root.der", string(w.Root.Certificate.Raw))
	for name, content := range beside {
		write(name, content)
	}
	args := []string{"--verify", "--trusted-der", "root.der", "--verification-time", epoch.AddDate(0, 1, 0).Format(time.DateTime), "--node-id", id}
	for _, element := range []string{"Signature", "SignatureValue", "SignedProperties", "dose", "note"} {
		args = append(args, "--id-attr:Id", element)
	}
	out := testenv.Run(t, dir, "xmlsec1", append(args, "signed.xml")...)
	// A manifest entry that differs does not change its exit status.
	for _, counts := range regexp.MustCompile(`(\d+)/(\d+)`).FindAllStringSubmatch(out, -1) {
		w.equal("matching references in "+out, counts[1], counts[2])
	}
}

func TestXmlsecAcceptsEachLayout(t *testing.T) {
	beside := map[string]string{"letter.xml": letter, "scans/1 頁.jpg": "first page", "scans/more/2.jpg": "second page"}
	w := newWorld(t)
	for _, o := range layouts {
		o.Level = longsig.T
		w.xmlsec(t, w.sign(letter, o), "s", beside)
	}
	signed := w.sign(w.sign(w.sign(letter, options{Level: longsig.LTA}), options{ID: "p"}), options{ID: "c", CounterSign: "s"})
	for _, id := range []string{"s", "p", "c"} {
		w.xmlsec(t, signed, id, nil)
	}
}

func TestSigningKeepsEachEncodingAndXmlsecAcceptsIt(t *testing.T) {
	w := newWorld(t)
	w.Signer = w.CA.NewSigner(testpki.Spec{Key: testpki.NewKey(testpki.RSA2048)})
	for name, c := range map[string]struct {
		encoding.Encoding
		text string
	}{
		"UTF-8":       {unicode.UTF8BOM, "処方𠮷"},
		"UTF-16":      {unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "処方𠮷"},
		"utf-16":      {unicode.UTF16(unicode.BigEndian, unicode.UseBOM), "処方"},
		"Shift_JIS":   {japanese.ShiftJIS, "処方表ｱ"},
		"Windows-31J": {japanese.ShiftJIS, "処方①髙"},
		"EUC-JP":      {japanese.EUCJP, "処方ｱ"},
		"ISO-8859-1":  {charmap.ISO8859_1, "größe"},
		"ISO-8859-2":  {charmap.ISO8859_2, "dávka ž"},
	} {
		document := must(c.NewEncoder().String(`<?xml version="1.0" encoding="` + name + `"?>` + "\r\n<!DOCTYPE letter [<!ELEMENT letter ANY>]>\r\n<!-- before -->" +
			"<letter\ta = 'b'>\r\n<dose>5 &#181;g <![CDATA[<" + c.text + ">]]></dose><!-- inside -->\r\n</letter>\r\n<?after it?>"))
		signed := w.sign(document, options{Level: longsig.LTA, Claims: longsig.Claims{Roles: []string{"医師 ～ é 𠮷"}}})
		w.equal(name+" role", w.passesOffline(signed).Signatures[0].Claims["role"], "[医師 ～ é 𠮷]")
		kept := 0
		for kept < len(document) && document[kept] == signed[kept] {
			kept++
		}
		w.equal(name+" keeps every other byte", strings.HasSuffix(signed, document[kept:]), true)
		t.Run(name, func(t *testing.T) { w.xmlsec(t, signed, "s", nil) })
	}
}

func corpusCases(t *testing.T) []testenv.Case {
	return slices.Concat(testenv.Cases(t, "xades/"), testenv.Cases(t, "xmldsig/"))
}

// matching counts the digests and the imprints that match.
func matching(t *testing.T, signed []byte, content []*model.Content) (digests, imprints int) {
	doc, err := xades.Format.Read(model.Input{File: model.Memory("signed.xml", signed), Detached: content})
	if err != nil {
		t.Fatal(err)
	}
	for _, s := range doc.All() {
		for _, r := range must(s.Check()).References {
			if r.Match == model.Matches {
				digests++
			}
		}
		for _, stamp := range s.Timestamps {
			if stamp.Token != nil && must(stamp.Check()).Match == model.Matches {
				imprints++
			}
		}
	}
	return digests, imprints
}

func TestOtherProducersSignaturesTakeAnArchiveTimestampUnharmed(t *testing.T) {
	w, extended := newWorld(t), 0
	w.Clock.AdvanceDate(5, 0, 0)
	for _, c := range corpusCases(t) {
		signed := must(os.ReadFile(c.File))
		if c.Expect["intact"] != c.Expect["signatures"] || len(signed) > 200_000 {
			continue
		}
		var content []*model.Content
		o := longsig.ExtendOptions{Level: longsig.LTA, Force: true, TSA: w.TSA.Client(), Trust: pki.Trust{Anchors: w.Trust().Anchors}, Now: w.Clock.Now}
		for _, path := range c.Content {
			b := must(os.ReadFile(path))
			content, o.Content = append(content, model.Memory(path, b)), append(o.Content, longsig.FromBytes(path, b))
		}
		var out bytes.Buffer
		result, err := longsig.Extend(t.Context(), &out, longsig.FromBytes(c.ID, signed), o)
		if err != nil {
			if !strings.Contains(err.Error(), "in an archive") {
				t.Errorf("%v", err)
			}
			continue
		}
		digests, imprints := matching(t, signed, content)
		if d, i := matching(t, out.Bytes(), content); d != digests || i < imprints+len(result.Signatures) {
			t.Errorf("%v: %d digests and %d imprints matched, and now %d and %d do", c.ID, digests, imprints, d, i)
		}
		extended++
	}
	w.equal("most were extended", extended > 100, true)
}
