package xades_test

import (
	"crypto"
	"encoding/json"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/format/xades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

var scans = []*longsig.File{file("scans/1 頁.jpg", "first page"), file("scans/more/2.jpg", "second page")}

// layouts are the ways in which a signature and its documents can lie.
var layouts = map[string]options{
	"enveloped":             {},
	"enveloping":            {Packaging: longsig.Enveloping},
	"enveloping several":    {Packaging: longsig.Enveloping, Content: scans},
	"enveloping inline":     {XAdES: &xmlOptions{InlineXML: true}},
	"detached":              {Packaging: longsig.Detached},
	"detached several":      {Packaging: longsig.Detached, Content: scans},
	"manifest":              {XAdES: &xmlOptions{Manifest: true}, Content: scans},
	"enveloped manifest":    {Packaging: longsig.Enveloped, XAdES: &xmlOptions{Manifest: true}, Content: scans},
	"elements":              {XAdES: &xmlOptions{Elements: []string{"dose", "#note"}, Into: "seal"}},
	"around its place":      {XAdES: &xmlOptions{Elements: []string{"dose"}, Into: "#dose"}},
	"with attachments":      {XAdES: &xmlOptions{Elements: []string{"dose"}}, Content: scans},
	"indirect":              {XAdES: &xmlOptions{IndirectProperties: true}},
	"indirect detached":     {Packaging: longsig.Detached, XAdES: &xmlOptions{IndirectProperties: true}},
	"signed KeyInfo":        {XAdES: &xmlOptions{SignKeyInfo: true, Canonicalization: "inclusive-1.1"}},
	"content time-stamp":    {Packaging: longsig.Detached, Content: scans, ContentTimestamp: true},
	"each time-stamped":     {Packaging: longsig.Enveloping, Content: scans, ContentTimestamp: true, XAdES: &xmlOptions{TimestampEach: true, SignKeyInfo: true}},
	"older properties":      {Forms: longsig.Forms{Legacy: true}, XAdES: &xmlOptions{Canonicalization: "inclusive"}},
	"ECOM":                  {ContentTimestamp: true, XAdES: &xmlOptions{Version: "1.3.1"}},
	"ECOM enveloping":       {Packaging: longsig.Enveloping, XAdES: &xmlOptions{Version: "1.3.1"}},
	"other digests, X form": {Hash: crypto.SHA384, Forms: longsig.Forms{ReferencesTimestamp: 1, TimestampHash: crypto.SHA3_256}},
}

// partlySigned holds the findings of the layouts that leave the letter's note unsigned.
var partlySigned = map[string][]string{"around its place": {"xades-content-unsigned"}, "with attachments": {"xades-content-unsigned"}}

// give hands the world the files that a layout leaves outside the signature.
func (w *world) give(o options, document string) {
	w.content = nil
	if o.Packaging != longsig.Enveloping {
		w.content = slices.Clone(o.Content)
	}
	if o.Packaging == longsig.Detached || o.Packaging == "" && o.XAdES != nil && o.XAdES.Manifest {
		w.content = append(w.content, file("letter.xml", document))
	}
}

func TestEachLayoutLastsThroughRenewalsAndShowsAChange(t *testing.T) {
	for name, o := range layouts {
		t.Run(name, func(t *testing.T) {
			w := newWorld(t)
			w.give(o, letter)
			signed := w.sign(letter, o)
			w.passes(signed, partlySigned[name]...)
			for _, level := range []longsig.Level{longsig.T, longsig.LT, longsig.LTA} {
				extended := w.done(w.tryExtend(signed, longsig.ExtendOptions{Level: level, Forms: o.Forms}))
				w.equal("level", w.passes(extended, partlySigned[name]...).Signatures[0].Level, level)
				w.equal("only added to", onlyInserted(signed, extended), true)
				signed = extended
			}
			signed = w.renew(w.renew(signed))
			w.equal("proven time", w.passesOffline(signed, partlySigned[name]...).Signatures[0].ProvenTime, epoch)

			altered := strings.Replace(letter, "five", "nine", 1)
			w.give(o, altered)
			signed = strings.NewReplacer(">five<", ">nine<", encode([]byte(letter)), encode([]byte(altered))).Replace(signed)
			w.equal("verdict after a change", w.verifyOffline(signed).Indication, report.TotalFailed)
		})
	}
}

func TestTheReportSaysWhatIsCoveredAndExtractGivesOnlyThat(t *testing.T) {
	const dose = `<dose xmlns="urn:example:letter" Id="dose">five</dose>`
	for name, want := range map[string]struct{ packaging, covered, extracted string }{
		"enveloped":  {"enveloped", "the whole document except /letter/ds:Signature", strings.Replace(letter[22:len(letter)-1], "<seal/>", "<seal></seal>", 1)},
		"enveloping": {"enveloping", "the base64-decoded text of /ds:Signature/ds:Object[2]", letter},
		"elements":   {"detached", "/letter/dose", dose},
	} {
		w := newWorld(t)
		signed := w.sign(letter, layouts[name])
		s := w.passes(signed).Signatures[0]
		w.equal("packaging", s.Packaging, want.packaging)
		w.equal("covered", s.Covers[0].Name, want.covered)
		w.equal("extracted", w.extract(signed)[0], want.extracted)
	}
}

func TestAnElementThatIsNotSignedMayChange(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(letter, options{Level: longsig.LTA, XAdES: &xmlOptions{Elements: []string{"dose"}}})
	w.passes(replace(signed, "after meals", "at night"), "xades-content-unsigned")
}

func TestAWholeDocumentIsSignedWithThePrefixesThatOnlyItsValuesUse(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(`<value xmlns:unit="urn:example:mg" type="unit:dose">5</value>`, options{})
	w.expect(w.verify(replace(signed, "example:mg", "example:g")), report.TotalFailed, "digest-mismatch")
}

func TestFilesAreNamedFromTheirCommonFolderOrTheBase(t *testing.T) {
	w := newWorld(t)
	for base, want := range map[string][]string{
		"":           {`"1%20%E9%A0%81.jpg"`, `"more/2.jpg"`},
		".":          {`"scans/1%20%E9%A0%81.jpg"`, `"scans/more/2.jpg"`},
		"scans/more": {`"1%20%E9%A0%81.jpg"`, `"2.jpg"`},
	} {
		signed := w.done(w.trySignFile(scans[0], options{Packaging: longsig.Detached, Content: scans[1:], XAdES: &xmlOptions{Base: base}}))
		for _, uri := range want {
			w.equal("has "+uri, strings.Contains(signed, "URI="+uri), true)
		}
	}
}

func TestAFileKnownOnlyByItsDigestCanBeSignedAndVerified(t *testing.T) {
	w := newWorld(t)
	digest := must(longsig.FromDigest("scan.jpg", crypto.SHA256, algo.SHA256.Sum([]byte("page"))))
	signed := w.done(w.trySignFile(digest, options{Level: longsig.LT}))
	for _, f := range []*longsig.File{digest, file("scan.jpg", "page")} {
		w.content = []*longsig.File{f}
		w.passesOffline(signed)
	}
	archived := w.extend(signed, longsig.LTA)
	w.content = []*longsig.File{digest}
	w.passesOffline(archived, "timestamp-content-missing", "timestamp-not-sound")
}

type countingReader struct {
	io.ReaderAt
	read int
}

func (r *countingReader) ReadAt(p []byte, off int64) (int, error) {
	r.read += len(p)
	return r.ReaderAt.ReadAt(p, off)
}

func TestADetachedFileIsReadOnceForItsDigestAndAllItsArchiveTimestamps(t *testing.T) {
	const size = 1 << 20
	w, r := newWorld(t), &countingReader{ReaderAt: strings.NewReader(strings.Repeat("x", size))}
	w.content = []*longsig.File{longsig.NewFile("scan.bin", r, size)}
	signed := w.done(w.trySignFile(w.content[0], options{Packaging: longsig.Detached, Level: longsig.LTA}))
	w.equal("times read to sign", r.read/size, 1)
	signed = w.renew(w.renew(signed))
	r.read = 0
	w.passesOffline(signed)
	w.equal("times read to verify", r.read/size, 1)
}

func TestClaimsAndPolicyAreReadBack(t *testing.T) {
	for _, legacy := range []bool{false, true} {
		w := newWorld(t)
		claims := longsig.Claims{
			Commitments: []string{"1.2.840.113549.1.9.16.6.5", "2.999.1", "urn:example:witness"}, Roles: []string{"医師 & <主治医>"},
			Place: longsig.Place{Country: "JP", State: "東京都", Locality: "港区", PostalCode: "105-0004"}, MediaType: "application/hl7-v3+xml", Description: "referral",
		}
		if !legacy {
			claims.Place.Street = "新橋 2-5-5"
		}
		policy := &longsig.SignaturePolicy{Embed: true, ID: "2.999.7", Document: []byte(`<policy  b="2" a="1"/>`), URI: "https://example.test/p?a&b", Notice: "read it"}
		s := read(w.sign(letter, options{Claims: claims, Policy: policy, Forms: longsig.Forms{Legacy: legacy}, XAdES: &xmlOptions{CanonicalPolicy: true}})).Signatures[0]
		claims.Commitments[0] = "http://uri.etsi.org/01903/v1.2.2#ProofOfApproval"
		w.equal("claims", s.Claims, claims)
		w.equal("claimed time", s.ClaimedTime, epoch)
		w.equal("form", s.Form, "XAdES-EPES 1.4.1")
		p := s.Policy
		w.equal("policy", []string{p.ID, p.URI, p.Notice, string(p.Document)}, []string{policy.ID, policy.URI, policy.Notice, string(policy.Document)})
		canonical := must(p.Transform(policy.Document))
		w.equal("transformed policy", string(canonical), `<policy a="1" b="2"></policy>`)
		w.equal("policy digest", p.Digest, p.Hash.Sum(canonical))
	}
}

func TestAPolicyIsComparedAfterItsTransforms(t *testing.T) {
	w := newWorld(t)
	policy := &longsig.SignaturePolicy{Embed: true, ID: "2.999.7", Document: []byte(`<policy b="2" a="1"/>`)}
	signed := w.sign(letter, options{Policy: policy, XAdES: &xmlOptions{CanonicalPolicy: true}})
	carrying := func(document string) []string {
		return codes(w.verify(strings.Replace(signed, encode(policy.Document), encode([]byte(document)), 1)).Signatures)
	}
	w.equal("respelt", slices.Contains(carrying(`<policy a='1' b='2'></policy>`), "signature-policy-copy-differs"), false)
	w.equal("changed", slices.Contains(carrying(`<policy a="1" b="3"/>`), "signature-policy-copy-differs"), true)
}

func TestAnImpliedPolicyIsReadBack(t *testing.T) {
	w := newWorld(t)
	w.equal("implied", read(w.sign(letter, options{Policy: &longsig.SignaturePolicy{Implied: true}})).Signatures[0].Policy.Implied, true)
}

func TestEachKindOfKeySigns(t *testing.T) {
	for _, key := range []testpki.KeyType{testpki.P521, testpki.Ed25519, testpki.RSA2048} {
		w := newWorld(t)
		w.Signer = w.CA.NewSigner(testpki.Spec{Key: testpki.NewKey(key)})
		w.passes(w.sign(letter, options{}))
		if key == testpki.RSA2048 {
			w.passes(w.sign(letter, options{PSS: true}))
		}
	}
}

func TestWhatCannotBeHonouredIsRefusedByName(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(letter, options{})
	for reason, c := range map[string]struct {
		document string
		options
	}{
		"no place for a reason":            {letter, options{Claims: longsig.Claims{Reason: "because"}}},
		"no place for contact":             {letter, options{Claims: longsig.Claims{Contact: "by phone"}}},
		"no place for a street":            {letter, options{Claims: longsig.Claims{Place: longsig.Place{Street: "1"}}, Forms: longsig.Forms{Legacy: true}}},
		"XML cannot carry":                 {letter, options{Claims: longsig.Claims{Roles: []string{"a\x01"}}, Packaging: longsig.Detached}},
		"cannot be written":                {letter, options{XAdES: &xmlOptions{Version: "1.1.1"}}},
		"not a canonicalization":           {letter, options{XAdES: &xmlOptions{Canonicalization: "minimal"}}},
		"no element has that Id":           {letter, options{XAdES: &xmlOptions{Elements: []string{"absent"}}}},
		"more than one element":            {`<a><b Id="x"/><c id="x"/></a>`, options{XAdES: &xmlOptions{Elements: []string{"x"}}}},
		"no element /seal":                 {letter, options{XAdES: &xmlOptions{Into: "/seal"}}},
		"give a longer path":               {`<a><b/><c><b/></c></a>`, options{XAdES: &xmlOptions{Into: "b"}}},
		"part of another signature":        {signed, options{XAdES: &xmlOptions{Into: "KeyInfo"}}},
		"has the Id \"dose\" already":      {letter, options{ID: "dose"}},
		"\"t-value\" already":              {`<a Id="t-value"/>`, options{ID: "t"}},
		"cannot be the Id":                 {letter, options{ID: "1 2"}},
		"holds whole documents":            {letter, options{Packaging: longsig.Enveloping, XAdES: &xmlOptions{Manifest: true}}},
		"a manifest lists other":           {letter, options{Packaging: longsig.Enveloped, XAdES: &xmlOptions{Manifest: true}}},
		"would both be signed as":          {letter, options{Packaging: longsig.Detached, Content: []*longsig.File{file("./letter.xml", "")}}},
		"detached or enveloping packaging": {"<a><b></a>", options{}},
		"cannot be held inline":            {"text", options{XAdES: &xmlOptions{InlineXML: true}}},
		"envelop it as base64":             {signed, options{XAdES: &xmlOptions{InlineXML: true}}},
		"no policy document":               {letter, options{XAdES: &xmlOptions{CanonicalPolicy: true}}},
		"for another signer to join":       {letter, options{Parallel: true}},
		"no signature \"t\"":               {signed, options{CounterSign: "t"}},
	} {
		_, err := w.trySign(c.document, c.options)
		w.refused(err, reason)
	}
}

func TestAPreparedSignatureHoldsNoDocumentAndFinishesOnlyWithIt(t *testing.T) {
	large := strings.Replace(letter, "after meals", strings.Repeat("x", 100_000), 1)
	for _, name := range []string{"enveloped", "enveloping", "detached", "elements"} {
		w, o := newWorld(t), layouts[name]
		o.Now = w.Clock.Now
		stored := must(json.Marshal(must(longsig.Prepare(t.Context(), file("letter.xml", large), w.Signer.Chain(), o))))
		w.equal("the state is small", len(stored) < 20_000, true)
		var prepared longsig.Prepared
		w.done("", json.Unmarshal(stored, &prepared))
		input, signerOptions := prepared.SignerInput()
		value := must(w.Signer.Key.Sign(nil, input, signerOptions))
		finish := func(document string) (string, error) {
			var out strings.Builder
			_, err := longsig.Finish(t.Context(), &out, file("letter.xml", document), &prepared, value, longsig.ExtendOptions{Now: w.Clock.Now})
			return out.String(), err
		}
		w.give(o, large)
		w.passes(w.done(finish(large)))
		for _, other := range []string{letter, "<a/>"} {
			_, err := finish(other)
			w.refused(err, "not the document")
		}
	}
}

func TestADraftOfVersion1StillFinishes(t *testing.T) {
	const state = `{"version":1,"id":"s","signedInfo":"<ds:SignedInfo/>","rest":"<ds:KeyInfo Id=\"s-keyinfo\"/>","outside":"<after/>","place":{"kind":"element","element":2}}`
	doc, _, err := xades.Format.Finish(model.Input{File: model.Memory("a.xml", []byte(`<a><b/><c/></a>`))}, []byte(state), []byte{1, 2, 3})
	w := newWorld(t)
	w.done("", err)
	w.equal("file", string(must(doc.File.Load("bytes", 1000))), `<a><b/><c><ds:Signature xmlns:ds="http://www.w3.org/2000/09/xmldsig#" Id="s"><ds:SignedInfo/>`+
		`<ds:SignatureValue Id="s-value">AQID</ds:SignatureValue><ds:KeyInfo Id="s-keyinfo"/></ds:Signature><after/></c></a>`)
}

func TestAnElementIsFoundByAnyIdThatDocumentsHave(t *testing.T) {
	w := newWorld(t)
	for _, id := range []string{"構成情報", "2024 04%"} {
		w.passes(w.sign(`<a><b ID="`+id+`"/></a>`, options{XAdES: &xmlOptions{Elements: []string{id}}}))
	}
}
