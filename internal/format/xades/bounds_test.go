package xades_test

import (
	"flag"
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/format/xades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
	"github.com/longsig/longsig/report"
)

// examine does all that the engines can ask of a file.
func examine(source []byte) error {
	doc, err := xades.Format.Read(model.Input{File: model.Memory("signed.xml", source)})
	if err != nil {
		return err
	}
	for _, s := range doc.All() {
		s.Outline()
		doc.Editor.FrozenBy(s)
		if _, err := s.Check(); err != nil {
			return err
		}
		for _, stamp := range s.Timestamps {
			if stamp.Token == nil || stamp.Token.Hash == 0 {
				continue
			}
			if _, err := stamp.Check(); err != nil {
				return err
			}
		}
	}
	return nil
}

func TestAFileOverABoundIsAnError(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(letter, options{Level: longsig.T})
	token := find(signed, element("EncapsulatedTimeStamp"))
	// An archive time-stamp ends with the objects, which each one therefore hashes anew.
	bulky := replace(signed, `</ds:Signature>`, `<ds:Object>`+strings.Repeat("x", 2<<20)+`</ds:Object>$0`)
	for what, source := range map[string]string{
		"unsigned properties":     withProperty(signed, strings.Repeat(`<p/>`, 5_000)),
		"time-stamps of an XML":   replace(signed, element("EncapsulatedTimeStamp"), strings.Repeat(`<xades:EncapsulatedTimeStamp/>`, 1_001)),
		"certificates, CRLs":      withProperty(signed, `<xades:CertificateValues>`+strings.Repeat(`<p/>`, 5_001)+`</xades:CertificateValues>`),
		"references to valid":     withProperty(signed, `<xades:CompleteCertificateRefs><xades:CertRefs>`+strings.Repeat(`<xades:Cert/>`, 257)+`</xades:CertRefs></xades:CompleteCertificateRefs>`),
		"signing certificates":    replace(signed, element("Cert"), strings.Repeat(`<xades:Cert/>`, 257)),
		"QualifyingProperties of": replace(signed, `</ds:Object>`, strings.Repeat(`<xades:QualifyingPropertiesReference `+namespace132+`/>`, 64)+`$0`),
		"bytes hashed":            withProperty(bulky, strings.Repeat(`<xades:ArchiveTimeStamp>`+token+`</xades:ArchiveTimeStamp>`, 500)),
	} {
		if err := examine([]byte(source)); !limit.Is(err) || !strings.Contains(err.Error(), what) {
			t.Errorf("got %v, want the limit on %v", err, what)
		}
	}
}

// Each of these repeats work on something that the file holds once, and hashes little or nothing.
func TestWorkThatHashesNothingCountsTowardsABound(t *testing.T) {
	signature := func(references, rest string) string {
		return `<Signature><SignedInfo>` + references + `</SignedInfo><SignatureValue/>` + rest + `</Signature>`
	}
	const unhashed = `<Reference URI="#o"><DigestMethod Algorithm="x"/><DigestValue/></Reference>`
	decoding := `<Reference URI="#o"><Transforms><Transform Algorithm="` + xmldsig.AlgorithmBase64 + `"/></Transforms><DigestMethod Algorithm="` + algo.SHA256.URI() + `"/><DigestValue/></Reference>`
	unknown := signature("", `<Object><xades:QualifyingProperties><xades:UnsignedProperties><xades:UnsignedSignatureProperties>`+strings.Repeat(`<p/>`, 4_999)+
		`</xades:UnsignedSignatureProperties></xades:UnsignedProperties></xades:QualifyingProperties></Object>`)
	for name, body := range map[string]string{
		"a search for manifests": signature(strings.Repeat(unhashed, 2_000), `<Object Id="o">`+strings.Repeat(`<Manifest/>`, 20_000)+`</Object>`),
		"white space in base64":  `<o Id="o">` + strings.Repeat(" ", 200_000) + `</o>` + signature(strings.Repeat(decoding, 1_000), ""),
		"a shared key":           `<X509Certificate Id="o">` + strings.Repeat(" ", 200_000) + `</X509Certificate>` + strings.Repeat(signature("", `<KeyInfo><RetrievalMethod URI="#o"/></KeyInfo>`), 100),
		"what is inherited": strings.Repeat(`<a xml:lang="ja">`, 1_500) + `<o Id="o"/>` + strings.Repeat(`</a>`, 1_500) +
			signature(strings.Repeat(strings.Replace(unhashed, `"x"`, `"`+algo.SHA256.URI()+`"`, 1), 2_000), ""),
		"findings": strings.Repeat(unknown, 8),
	} {
		if err := examine([]byte(`<r xmlns="` + xmldsig.Namespace + `" ` + namespace132 + `>` + body + `</r>`)); !limit.Is(err) {
			t.Errorf("%v: got %v", name, err)
		}
	}
}

func TestAnyOrderOfStepsLeavesEverySignaturePassing(t *testing.T) {
	if seed := flag.Lookup("rapid.seed"); seed.Value.String() == "0" {
		seed.Value.Set("101903")
	}
	rapid.Check(t, func(t *rapid.T) {
		w := newWorld(t)
		o := layouts[rapid.SampledFrom([]string{"enveloped", "enveloping", "elements", "ECOM", "older properties"}).Draw(t, "layout")]
		signed := w.sign(letter, o)
		for i, step := range rapid.SliceOfN(rapid.SampledFrom([]string{"parallel", "counter", "T", "LT", "LTA"}), 1, 4).Draw(t, "steps") {
			before, id := signed, fmt.Sprint("s", i)
			switch step {
			case "parallel":
				signed = w.sign(signed, options{ID: id, Parallel: true})
			case "counter":
				signed = w.sign(signed, options{ID: id, CounterSign: "s"})
			default:
				signed = w.extend(signed, longsig.Level(step))
			}
			if o.XAdES == nil || o.XAdES.Version == "" {
				w.equal("only added to", onlyInserted(before, signed), true)
			}
		}
		w.expect(w.verify(signed), report.TotalPassed)
	})
}

func FuzzRead(f *testing.F) {
	w := newWorld(f)
	for _, name := range []string{"enveloped", "indirect", "ECOM", "each time-stamped", "other digests, X form"} {
		o := layouts[name]
		o.Level = longsig.LTA
		f.Add([]byte(w.sign(w.sign(letter, o), options{ID: "c", CounterSign: "s"})))
	}
	f.Add([]byte(w.stamped(w.plain("1.1.1"), "xades:ArchiveTimeStamp", "t", includes(hashDataInfo, "s-ref-1", "s-value"))))
	f.Fuzz(func(t *testing.T, source []byte) {
		if _, err := xades.Format.Read(model.Input{File: model.Memory("signed.xml", source)}); err != nil {
			return
		}
		// Whatever is wrong with a file that could be read is a finding.
		if err := examine(source); err != nil && !limit.Is(err) {
			t.Fatal(err)
		}
	})
}

func BenchmarkSignAndVerify(b *testing.B) {
	for _, size := range []int{2_000, 20 << 20} {
		const item = `<entry code="C-100"><value unit="mg">5</value></entry>`
		w, document := newWorld(b), "<records>"+strings.Repeat(item, size/len(item))+"</records>"
		signed := w.sign(document, options{Level: longsig.LTA})
		for name, work := range map[string]func(){
			"sign-B":     func() { w.sign(document, options{}) },
			"sign-LTA":   func() { w.sign(document, options{Level: longsig.LTA}) },
			"verify-LTA": func() { w.passesOffline(signed) },
		} {
			b.Run(fmt.Sprint(name, "/", size), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					work()
				}
			})
		}
	}
}
