package xmldsig

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/c14n"
)

var (
	privateKey = must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	publicKey  = must(algo.NewPublicKey(privateKey.Public()))
	ecdsa256   = algo.Signature{Scheme: algo.ECDSA, Hash: algo.SHA256}
	enveloped  = DS.Transform(AlgorithmEnveloped)
	b64        = base64.StdEncoding.EncodeToString
)

func ref(uri string, transforms ...string) string {
	return DS.Reference(Template{URI: uri, Transforms: transforms, Hash: algo.SHA256})
}

func xpathTransform(expression string) string {
	return DS.Element("Transform", DS.Element("XPath", xml.Escape(expression)), "Algorithm", AlgorithmXPath)
}

// filter2 takes pairs of an operation and an expression.
func filter2(pairs ...string) string {
	var list string
	for pair := range slices.Chunk(pairs, 2) {
		list += Writer("f").Element("XPath", xml.Escape(pair[1]), "xmlns:f", NamespaceFilter2, "Filter", pair[0])
	}
	return DS.Element("Transform", list, "Algorithm", AlgorithmFilter2)
}

// template is a signature without its digests and value.
func template(references string, more ...string) string {
	signedInfo := must(DS.SignedInfo(c14n.Method{}, ecdsa256, references))
	return DS.Signature("sig", signedInfo, DS.Element("SignatureValue", ""), strings.Join(more, ""))
}

func load(source string, files Files) *Signature {
	return must(must(Load([]byte(source), files, nil)).Signatures())[0]
}

// sign appends a template to the document element and fills it in, manifests first.
func sign(source string, files Files, template string) string {
	doc := must(xml.Parse([]byte(source)))
	doc = must(doc.Apply(must(doc.Element().Append(template))))
	for _, parent := range []string{"Manifest", "SignedInfo"} {
		d := NewDocument(doc, files, nil)
		var digests []xml.Splice
		for element := range doc.Root().Descendants(Namespace, "Reference") {
			if r := must(d.Reference(element)); element.Parent().Local() == parent {
				digests = append(digests, must(r.DigestValue.Append(b64(must(r.Sum())))))
			}
		}
		doc = must(doc.Apply(digests...))
	}
	s := must(NewDocument(doc, files, nil).Signatures())[0]
	value := must(publicKey.Plain(must(algo.Sign(privateKey, ecdsa256, algo.Message{Bytes: must(s.Message())}))))
	return string(must(doc.Spliced(must(s.SignatureValue.Append(b64(value))))))
}

const order = `<Order><Item Id="one" n="1">pen<!--c--><Note>red</Note></Item><Item id="品">aGVs bG8=</Item></Order>`

func codes(s *Signature) (list []string) {
	all := slices.Clone(s.Findings)
	for _, r := range s.References {
		all = append(all, must(r.Check()).Findings...)
	}
	for _, f := range all {
		list = append(list, f.Code)
	}
	return list
}

func TestEachFaultHasItsFinding(t *testing.T) {
	signed := sign(order, Files{}, template(ref("#one", DS.Transform(c14n.Method{}.URI()))+ref("#品", DS.Transform(AlgorithmBase64))))
	if s := load(signed, Files{}); !intact(t, s, publicKey) || codes(s) != nil {
		t.Fatalf("the sound signature has %v", codes(s))
	}
	signedInfo := must(load(signed, Files{}).SignedInfo.Markup())
	firstTransform := DS.Transform(c14n.Method{}.URI())
	for _, c := range []struct {
		old, new string
		want     *finding.Kind
	}{
		{signedInfo, "", missingElement},
		{signedInfo, signedInfo + signedInfo, misplacedElement},
		{signedInfo, "<ds:Object/>" + signedInfo, misplacedElement},
		{"</ds:Signature>", "<Item/></ds:Signature>", misplacedElement},
		{"</ds:Signature>", "<ds:KeyInfo/><ds:KeyInfo/></ds:Signature>", misplacedElement},
		{"</ds:Reference>", "<ds:DigestValue/></ds:Reference>", misplacedElement},
		{"</ds:Transforms>", "<Transform/></ds:Transforms>", misplacedElement},
		{"<ds:SignatureValue>", "<ds:SignatureValue>!", badValue},
		{"<ds:DigestValue>", "<ds:DigestValue><b/>", badValue},
		{ecdsa256.URI(), Namespace + "hmac-sha1", hmacRefused},
		{c14n.Method{}.URI(), "urn:other", unknownC14N},
		{algo.SHA256.URI(), "urn:other", unknownDigest},
		{firstTransform, DS.Transform(algorithmXSLT), xsltRefused},
		{firstTransform, DS.Transform("urn:other"), unknownTransform},
		{firstTransform, xpathTransform("a["), badXPath},
		{firstTransform, DS.Transform(AlgorithmXPath), badXPath},
		{firstTransform, DS.Transform(AlgorithmFilter2), badXPath},
		{firstTransform, strings.Replace(DS.WithoutSignatures(), `xmlns:ds="`, `xmlns:ds="urn:other:`, 1), badXPath},
		{firstTransform, filter2("xor", "/"), badXPath},
		{firstTransform, filter2("union", "1"), badXPath},
		{firstTransform, filter2("subtract", "/"), signsNothing},
		{"aGVs bG8=", "aGVs 偽 bG8=", untransformable},
		{"aGVs bG8=", "aGVsbG8=aGVs", untransformable},
		{"</Order>", `<Item ID="one"/></Order>`, ambiguousID},
		{"</ds:Signature>", `<ds:Object><Item xml:id="one"/></ds:Object></ds:Signature>`, ambiguousID},
		{`Id="one"`, `Id="two"`, unknownID},
		{`URI="#one"`, `URI="#xpointer(id('two'))"`, unknownID},
		{`URI="#one"`, `URI="#xpointer(range(/))"`, badPointer},
		{`URI="#one"`, `URI="#xpointer(/"`, badPointer},
		{`URI="#one"`, `URI="#xmlns(a=b)element(/1)"`, badPointer},
		{"</ds:Signature>", "<ds:KeyInfo><ds:X509Data><ds:X509Certificate>AAAA</ds:X509Certificate></ds:X509Data></ds:KeyInfo></ds:Signature>", badKeyInfo},
		{"</ds:Signature>", `<ds:KeyInfo><ds:RetrievalMethod URI="key.xml"/></ds:KeyInfo></ds:Signature>`, badKeyInfo},
	} {
		if got := codes(load(strings.Replace(signed, c.old, c.new, 1), Files{})); !slices.Equal(got, []string{c.want.Code}) {
			t.Errorf("%.60s: got %v, want %s", c.new, got, c.want.Code)
		}
	}
	if message := must(load(strings.Replace(signed, signedInfo, signedInfo+signedInfo, 1), Files{}).Message()); message != nil {
		t.Error("one of two SignedInfo elements was taken")
	}
}

func TestReferencesSayWhatTheyCover(t *testing.T) {
	canonicalize := DS.Transform(c14n.Method{Comments: true}.URI())
	const item = `<Item Id="one" n="1">pen<Note>red</Note></Item>`
	for _, c := range []struct {
		reference, name string
		covers, touches bool // the first Item
		octets          string
	}{
		{ref("", enveloped), "the whole document except /Order/ds:Signature", true, true, ""},
		{ref("", canonicalize, enveloped), "the whole document except /Order/ds:Signature", true, true, ""},
		{ref("", DS.WithoutSignatures()), "the whole document except /Order/ds:Signature", true, true, ""},
		{strings.Replace(ref("", enveloped), ` URI=""`, "", 1), "the whole document except /Order/ds:Signature", true, true, ""},
		{ref("#one", canonicalize), "/Order/Item[1]", true, true, item},
		{ref(`#xpointer(id("one"))`, canonicalize), "/Order/Item[1]", true, true, strings.Replace(item, "pen", "pen<!--c-->", 1)},
		{ref("#xmlns(p=urn:p)xpointer(//p:*[. = '^)']) xpointer(//Item)"), "/Order/Item[1], /Order/Item[2]", true, true, ""},
		{ref("#%E5%93%81", DS.Transform(AlgorithmBase64)), "the base64-decoded text of /Order/Item[2]", false, false, "hello"},
		{ref("#one", xpathTransform("name() != 'n'")), "/Order/Item[1] except /Order/Item[1]/@n", false, true, strings.Replace(item, ` n="1"`, "", 1)},
		{ref("#one", canonicalize, xpathTransform("not(self::text())")), "a part, chosen by XPath, of /Order/Item[1]", false, true, ""},
		{ref("#one", xpathTransform("name() != 'xml'")), "/Order/Item[1], with namespace nodes chosen one by one", false, true, item},
		{ref("", filter2("intersect", "//Note | id('品')")), "/Order/Item[1]/Note, /Order/Item[2]", false, true, ""},
		{
			ref("#xpointer(/)", filter2("subtract", "here()/ancestor::ds:Signature[1] | id('one')", "union", "//Note")),
			"the whole document except (/Order/Item[1] but with /Order/Item[1]/Note, /Order/ds:Signature)", false, true, "",
		},
	} {
		s := load(sign(order, Files{}, template(c.reference)), Files{})
		result, first := must(s.References[0].Check()), must(s.Element.Document().ByID("one"))
		var octets strings.Builder
		if err := result.Data.Stream(&octets); err != nil || c.octets != "" && octets.String() != c.octets {
			t.Errorf("%s: got %s, %v", c.name, &octets, err)
		}
		if result.Match != Matches || result.Name != c.name || result.Data.Covers(first) != c.covers || result.Data.Touches(first) != c.touches {
			t.Errorf("%s: got %d, %q, covers %v, touches %v", c.name, result.Match, result.Name, result.Data.Covers(first), result.Data.Touches(first))
		}
	}
}

func TestLongDescriptionCountsWhatItLeavesOut(t *testing.T) {
	s := load("<r>"+strings.Repeat("<a/><b/>", maxListed+6)+template(ref("", filter2("intersect", "//a")))+"</r>", Files{})
	if name := must(s.References[0].Check()).Name; !strings.HasSuffix(name, "/r/a[24], and 6 more changes between signed and unsigned") {
		t.Error(name)
	}
}

func TestOnlyANodeSetTakesTheChosenCanonicalization(t *testing.T) {
	s := load(`<r xmlns:p="urn:p"><a Id="a"/>`+template(ref("#a")+ref("#a", DS.Transform(c14n.Method{}.URI())))+"</r>", Files{})
	var got strings.Builder
	for _, r := range s.References {
		if err := must(r.Data()).StreamAs(&got, c14n.Method{Version: c14n.Exclusive}); err != nil {
			t.Fatal(err)
		}
	}
	if got.String() != `<a Id="a"></a><a xmlns:p="urn:p" Id="a"></a>` {
		t.Error(&got)
	}
}

func TestOnlySignedManifestsAreListed(t *testing.T) {
	manifest := func(id, references string) string { return DS.Element("Manifest", references, "Id", id) }
	signed := sign(order, Files{}, template(ref("#object"), DS.Element("Object", manifest("m", ref("#one")), "Id", "object")))
	signed = strings.Replace(signed, "</ds:Signature>", DS.Element("Object", manifest("added", ref("#品")))+"</ds:Signature>", 1)
	s := load(strings.Replace(signed, "pen", "ink", 1), Files{})
	manifests := must(s.Manifests())
	if !intact(t, s, publicKey) || len(manifests) != 1 || must(manifests[0].References[0].Check()).Match != Differs {
		t.Errorf("got %v", manifests)
	}
	circle := load(template(ref("#a"), DS.Element("Object", manifest("a", ref("#b"))+manifest("b", ref("#a")))), Files{})
	if got := len(must(circle.Manifests())); got != 0 {
		t.Errorf("a circle of manifests, whose digests cannot match, gives %d", got)
	}
	twice := load(sign(order, Files{}, template(ref("#m")+ref("#m"), DS.Element("Object", manifest("m", ref("#one"))))), Files{})
	if got := len(must(twice.Manifests())); got != 1 {
		t.Errorf("a manifest that is signed twice gives %d", got)
	}
}

func TestSignersReadingOfShiftJISIsFound(t *testing.T) {
	source := []byte(`<?xml version="1.0" encoding="Shift_JIS"?><a Id="a">~` + "\x81\x60</a>")
	for _, text := range []string{"\u203E\u301C", "~\u301C", "~\uFF5E"} {
		digest := algo.SHA256.Sum([]byte(`<a Id="a">` + text + "</a>"))
		doc := must(xml.Parse(source))
		reference := DS.Reference(Template{Transforms: []string{enveloped}, Hash: algo.SHA256, Digest: digest})
		s := load(string(must(doc.Spliced(must(doc.Element().Append(template(reference)))))), Files{})
		if must(s.References[0].Check()).Match != Matches {
			t.Errorf("%+q does not match", text)
		}
	}
}

func TestReadingIsFoundWhenOnlySignedInfoIsDisputed(t *testing.T) {
	files, keyInfo := given("a~1", "A"), DS.KeyInfo("", []*pkix.Certificate{certificate("signer", "root")})
	// In ASCII, a signer who reads Shift_JIS as Java does writes what this one does in UTF-8.
	signed := `<?xml version="1.0" encoding="Shift_JIS"?>` + sign("<r/>", files, template(ref("a~1"), keyInfo))
	if !intact(t, load(signed, files)) {
		t.Error("the signature is not intact")
	}
}

func TestPSSParametersAreRead(t *testing.T) {
	digest := func(h algo.Hash) string { return DS.Element("DigestMethod", "", "Algorithm", h.URI()) }
	unusable := algo.Signature{Unknown: "RSA-PSS with unusable parameters"}
	for params, want := range map[string]algo.Signature{
		"":                  algo.PSS(algo.SHA256),
		digest(algo.SHA512): algo.PSS(algo.SHA512),
		"<MaskGenerationFunction>" + digest(algo.SHA1) + "</MaskGenerationFunction><SaltLength>0</SaltLength>": {Scheme: algo.RSAPSS, Hash: algo.SHA256, MGFHash: algo.SHA1},
		digest(0): unusable, "<SaltLength>-1</SaltLength>": unusable, "<TrailerField>2</TrailerField>": unusable,
		`<MaskGenerationFunction Algorithm="urn:other"/>`: unusable,
	} {
		method := namespacePSS + `rsa-pss"><RSAPSSParams xmlns="` + namespacePSS + `">` + params + "</RSAPSSParams></ds:SignatureMethod>"
		if got := load(strings.Replace(template(ref("")), ecdsa256.URI()+`"/>`, method, 1), Files{}).Algorithm; got != want {
			t.Errorf("%s: got %+v", params, got)
		}
	}
}

// checkAll does all that a verifier does.
func checkAll(source string) error {
	d, err := Load([]byte(source), Files{Given: []File{{"a.xml", memory(order)}}}, nil)
	if err != nil {
		return err
	}
	signatures, err := d.Signatures()
	for _, s := range signatures {
		if _, err := s.Message(); err != nil {
			return err
		}
		if _, err := s.Manifests(); err != nil {
			return err
		}
		for _, r := range s.References {
			if _, err := r.Check(); err != nil {
				return err
			}
		}
	}
	return err
}

func TestBoundsGiveLimitErrors(t *testing.T) {
	many := strings.Repeat
	for want, body := range map[string]string{
		"XML signatures in":  many(template(ref("")), maxSignatures+1),
		"references in":      template(many(ref(""), maxReferences+1)),
		"transforms in":      template(ref("", many(enveloped, maxTransforms+1))),
		"expressions in":     template(ref("", filter2(slices.Repeat([]string{"union", "/"}, maxFilters+1)...))),
		"items in a KeyInfo": template(ref(""), DS.Element("KeyInfo", many("<a/>", maxKeyItems+1))),
		"bytes produced":     many("text", 25_000) + template(many(ref(""), 1000)),
		"for the references": many("<a>", 1000) + template(many("<ds:Reference/>", 10_000)) + many("</a>", 1000),
		"XPath steps":        many("<a/>", 3000) + template(ref("", xpathTransform("following::*[following::b]"))),
	} {
		if err := checkAll("<r>" + body + "</r>"); !limit.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a limit on %s", err, want)
		}
	}
}

func FuzzCheck(f *testing.F) {
	keyInfo := DS.Element("KeyInfo", `<ds:RetrievalMethod URI="#k"/><ds:KeyValue><ds:RSAKeyValue><ds:Modulus>AQ==</ds:Modulus></ds:RSAKeyValue></ds:KeyValue>`, "Id", "k")
	for _, references := range []string{
		ref("", DS.Transform(c14n.Method{}.URI()), enveloped), ref("a.xml#one", xpathTransform("self::*")),
		ref("#xpointer(id('品'))", DS.Transform(AlgorithmBase64)), ref("#m", filter2("subtract", "//namespace::*")),
	} {
		f.Add(strings.Replace(order, "</Order>", template(references, keyInfo, DS.Element("Object", DS.Element("Manifest", ref("#m"), "Id", "m")))+"</Order>", 1))
	}
	f.Fuzz(func(t *testing.T, source string) {
		if _, err := xml.Parse([]byte(source)); err != nil {
			return
		}
		if err := checkAll(source); err != nil && !limit.Is(err) {
			t.Fatalf("a fault of the signature became an error: %v", err)
		}
	})
}

// BenchmarkLargeEnveloped checks a document of 50 MB and 2,000,000 elements.
func BenchmarkLargeEnveloped(b *testing.B) {
	var text strings.Builder
	for i := range 2_000_000 {
		fmt.Fprintf(&text, "<i n=\"%07d\">value</i>\n", i)
	}
	for name, transform := range map[string]string{"enveloped": enveloped, "filter2": DS.WithoutSignatures(), "xpath": xpathTransform("not(ancestor-or-self::ds:Signature)")} {
		source := []byte("<r>" + text.String() + template(ref("", transform)) + "</r>")
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(source)))
			b.ReportAllocs()
			for b.Loop() {
				must(must(must(Load(source, Files{}, nil)).Signatures())[0].References[0].Check())
			}
		})
	}
}
