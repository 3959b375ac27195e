package xades_test

import (
	"crypto/sha512"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/report"
)

// The enveloped reference leaves the signature out, so whatever is put into it
// joins the document with every digest intact.
func TestContentSlippedIntoTheSignatureIsFound(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(letter, options{Level: longsig.T})
	for _, place := range []string{
		`</ds:KeyInfo>`, `</ds:X509Data>`, `<xades:QualifyingProperties`, `<xades:UnsignedProperties`, `<xades:EncapsulatedTimeStamp`,
	} {
		w.passes(replace(signed, place, `<dose>fifty</dose>$0`), "xades-object-unsigned")
	}
	w.passes(replace(signed, `</ds:Signature>`, `<ds:Object><ds:dose>fifty</ds:dose></ds:Object>$0`), "xades-object-unsigned")
	w.expect(w.verify(replace(signed, `<ds:SignedInfo`, `fifty$0`)), failed, "xmldsig-element-misplaced")
}

func TestAnUnsignedNeighbourOfSignedContentIsFound(t *testing.T) {
	w := newWorld(t)
	signed := w.sign("<letter/>", options{})
	signed = replace(signed, `</ds:Signature>`, `<ds:Object><dose Id="inner">five</dose></ds:Object>$0`)
	signed = w.resign(replace(signed, `URI=""><ds:Transforms>.*?</ds:Transforms>`, `URI="#inner">`), "s")
	w.passes(signed)
	w.passes(replace(signed, `<dose Id="inner">`, `<note>fifty</note>$0`), "xades-object-unsigned")
	w.expect(w.verify(replace(signed, `<dose Id="inner">`, `<dose>fifty</dose>$0`)), undecided, "xades-object-unsigned", "xades-namesake-unsigned")
}

// The base64 transform signs only text, so markup can be put around a part of
// it. Where the document holds a digest, that can be made into a manifest entry.
func TestMarkupAroundSignedBase64IsNoManifest(t *testing.T) {
	w := newWorld(t)
	digest := sha512.Sum384([]byte("<dose xmlns:ds=\"http://www.w3.org/2000/09/xmldsig#\" Id=\"forged\"></dose>"))
	signed := w.sign(string(digest[:]), options{Packaging: longsig.Enveloping})
	manifest := `<ds:Manifest><ds:Reference URI="#forged"><ds:DigestMethod Algorithm="` + algo.SHA384.URI() + `"/><ds:DigestValue>` +
		encode(digest[:]) + `</ds:DigestValue></ds:Reference></ds:Manifest>`
	forged := replace(strings.Replace(signed, encode(digest[:])+"</ds:Object>", manifest+"</ds:Object>", 1), `</ds:KeyInfo>`, `<dose Id="forged"/>$0`)
	w.equal("extracted", w.extract(forged), []string{string(digest[:])})
	w.passes(forged, "xades-object-unsigned")
}

// A manifest's entries need not match for the signature to be intact, so this one can be changed.
func TestTheEntriesOfAChangedInnerManifestAreNotExtracted(t *testing.T) {
	w := newWorld(t)
	entry := func(id, canonical string) string {
		return `<ds:Reference URI="#` + id + `"><ds:Transforms><ds:Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/></ds:Transforms>` +
			`<ds:DigestMethod Algorithm="` + algo.SHA256.URI() + `"/><ds:DigestValue>` + encode(algo.SHA256.Sum([]byte(canonical))) + `</ds:DigestValue></ds:Reference>`
	}
	const forged = `<dose xmlns="" Id="forged">fifty</dose>`
	signed := replace(w.sign(letter, options{}), `</ds:Signature>`, `<ds:Object><ds:Manifest Id="outer">`+entry("inner", "as it was signed")+
		`</ds:Manifest><ds:Manifest Id="inner">`+entry("forged", strings.Replace(forged, ` xmlns=""`, "", 1))+`</ds:Manifest>`+forged+`</ds:Object>$0`)
	signed = w.resign(replace(signed, `</ds:SignedInfo>`, entry("outer", "")+`$0`), "s")
	w.equal("items", len(w.extract(signed)), 1)
}

func TestAManifestEntryThatAFilterLeavesOutIsNotSigned(t *testing.T) {
	w := newWorld(t)
	w.content = scans
	signed := w.done(w.trySignFile(scans[0], options{ID: "s", Content: scans[1:], XAdES: &xmlOptions{Manifest: true}}))
	filter := `<ds:Transform Algorithm="http://www.w3.org/TR/1999/REC-xpath-19991116"><ds:XPath>not(ancestor-or-self::*[@Id='late'])</ds:XPath></ds:Transform>`
	signed = w.resign(replace(signed, `URI="#s-manifest"><ds:Transforms>`, `$0`+filter), "s")
	w.passes(signed)
	w.content = append(scans[:len(scans):len(scans)], file("3.jpg", "forged"))
	entry := `<ds:Reference Id="late" URI="3.jpg"><ds:DigestMethod Algorithm="` + algo.SHA256.URI() + `"/><ds:DigestValue>` +
		encode(algo.SHA256.Sum([]byte("forged"))) + `</ds:DigestValue></ds:Reference>`
	w.expect(w.verify(replace(signed, `</ds:Manifest>`, entry+`$0`)), undecided, "xmldsig-manifest-entry-unsigned", "given-content-surplus")
}

func TestTextBesideAnEnvelopingSignatureIsSignedByTheNextSigner(t *testing.T) {
	w := newWorld(t)
	inner := find(w.sign("data", options{Packaging: longsig.Enveloping}), `<ds:Signature .*</ds:Signature>`)
	signed := w.sign("<note>take five"+inner+"</note>", options{ID: "second"})
	w.expect(w.verify(strings.Replace(signed, "take five", "take nine", 1)), failed, "digest-mismatch")
}

// said returns the message of the first signature's finding with the code.
func said(r *report.Report, code string) string {
	findings := r.Signatures[0].Findings
	return findings[slices.IndexFunc(findings, func(f report.Finding) bool { return f.Code == code })].Message
}

func TestContentThatNoSignatureCoversIsNamed(t *testing.T) {
	w := newWorld(t)
	enveloping := find(w.sign("anything", options{Packaging: longsig.Enveloping}), `<ds:Signature .*</ds:Signature>`)
	part := w.sign(`<r xmlns:a="urn:a" id="r"><!-- c --> <dose Id="dose">five</dose><sign/></r>`, options{XAdES: &xmlOptions{Elements: []string{"dose"}, Into: "sign"}})
	w.passes(part)
	for want, signed := range map[string]string{
		"/letter/to, /letter/text()":                "<letter><to>you</to>pay" + enveloping + "</letter>",
		"/letter/@amount":                           `<letter amount="900">` + enveloping + "</letter>",
		"/r/approved":                               replace(part, `<sign>`, `<approved/>$0`),
		"/r/sign/text()":                            replace(part, `<sign>`, `${0}fifty`),
		"/processing-instruction('xml-stylesheet')": `<?xml-stylesheet href="other.xsl"?>` + part,
		"/r/x[8] and 2 more places":                 replace(part, `<sign>`, strings.Repeat("<x/>", 10)+`$0`),
	} {
		if got := said(w.passes(signed, "xades-content-unsigned"), "xades-content-unsigned"); !strings.Contains(got, want+",") {
			t.Errorf("%q does not name %s", got, want)
		}
	}
}

func TestAnUnsignedNamesakeBesideASignedElementDoesNotPass(t *testing.T) {
	w := newWorld(t)
	dose := options{XAdES: &xmlOptions{Elements: []string{"dose"}}}
	signed := w.sign(letter, dose)
	for _, forged := range []string{`<dose>fifty</dose>`, `<dose Id="other">fifty</dose>`, `<x:dose xmlns:x="urn:x"/>`} {
		for _, place := range []string{`<dose `, `</letter>`} {
			w.expect(w.verify(replace(signed, place, forged+`$0`)), undecided, "xades-namesake-unsigned", "xades-content-unsigned")
		}
	}
	_, err := w.trySign(replace(letter, `<note`, `<dose>more</dose>$0`), dose)
	w.refused(err, "could be taken for that element")
}

func TestAListOfRecordsNeedNotBeSignedThroughout(t *testing.T) {
	w := newWorld(t)
	first := options{XAdES: &xmlOptions{Elements: []string{"a"}}}
	for list, o := range map[string]options{
		`<list><r Id="a"/><r Id="b"/></list>`:                   first,
		`<list><head/><r Id="a"/><r Id="b"/><r Id="c"/></list>`: first,
		`<list><e><r Id="a"/></e><e><r/></e></list>`:            first,
		`<list><head/><r Id="a"/><r Id="b"/><r/></list>`:        {XAdES: &xmlOptions{Elements: []string{"a", "b"}}},
		`<list><r Id="a"/><r/></list>`:                          {XAdES: &xmlOptions{Elements: []string{"a"}, Into: "#a"}},
	} {
		w.passes(w.sign(list, o), "xades-content-unsigned")
	}
}

func TestAForgeryInTheNationalLayoutsPlaceDoesNotPass(t *testing.T) {
	w := newWorld(t)
	const body, forged = `<PrescriptionDocument id="p">QQ==</PrescriptionDocument>`, `<PrescriptionDocument id="q">Qg==</PrescriptionDocument>`
	signed := w.sign(`<Document><Prescription>`+body+`<PrescriptionSign/></Prescription></Document>`, options{XAdES: &xmlOptions{Elements: []string{"p"}, Into: "PrescriptionSign"}})
	w.passes(signed)
	for _, arrangement := range []string{forged + body, forged + "<old>" + body + "</old>", replace(forged, `</`, body+`$0`)} {
		w.expect(w.verify(strings.Replace(signed, body, arrangement, 1)), undecided, "xades-namesake-unsigned", "xades-content-unsigned")
	}

	// The pharmacist's signature over the forgery does not make it the doctor's.
	children := strings.Replace(find(signed, `<PrescriptionDocument.*</PrescriptionSign>`), body, forged+body, 1)
	record := `<Document><Dispensing id="d"><ReferencePrescription>` + children + `</ReferencePrescription></Dispensing></Document>`
	w.expect(w.verify(w.sign(record, options{ID: "pharmacist", XAdES: &xmlOptions{Elements: []string{"d"}}})), undecided, "xades-namesake-unsigned")

	other := find(w.sign("a referral", options{Packaging: longsig.Enveloping}), `<ds:Signature .*</ds:Signature>`)
	w.expect(w.verify(`<Document><Prescription>`+forged+other+`</Prescription></Document>`), undecided, "xades-prescription-unsigned", "xades-content-unsigned")

	notice := w.sign(`<DOC><BODY ID="b">granted</BODY></DOC>`, options{XAdES: &xmlOptions{Elements: []string{"b"}}})
	w.expect(w.verify(replace(notice, `<BODY.*</BODY>`, `<BODY>refused</BODY><old>$0</old>`)), undecided, "xades-namesake-unsigned", "xades-content-unsigned")
}
