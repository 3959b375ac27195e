package jades_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/format/jades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
)

const bundle = `{
  "resourceType": "Bundle", "id": "one", "type": "document",
  "entry": [{"resource": {"resourceType": "Observation", "meta": {"versionId": "1"},
    "text": {"div": "<div>錠剤</div>"}, "valueQuantity": {"value": 1.50, "unit": "mg"}}}]
}
`

var inBundle = longsig.SignOptions{Layout: longsig.FHIR}

// stored returns a Bundle as a server gives it back: sorted, indented, with
// other escapes, and with whatever change makes to it. Numbers stay as written.
func stored(text string, change func(bundle map[string]any)) string {
	var value map[string]any
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	if err := decoder.Decode(&value); err != nil {
		panic(err)
	}
	change(value)
	return string(must(json.MarshalIndent(value, "", "\t")))
}

// canonical follows RFC 8785 with the standard library alone, as far as the tests' Bundle needs.
func canonical(text string, without ...string) string {
	var value map[string]any
	if err := json.Unmarshal([]byte(text), &value); err != nil {
		panic(err)
	}
	for _, name := range without {
		delete(value, name)
	}
	var out strings.Builder
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	encoder.Encode(value)
	return strings.TrimSpace(out.String())
}

type signatureElement struct {
	Type                          []struct{ Code string }
	When, TargetFormat, SigFormat string
	Data                          []byte
}

func elementOf(signed string) signatureElement {
	var value struct{ Signature signatureElement }
	if err := json.Unmarshal([]byte(signed), &value); err != nil {
		panic(err)
	}
	return value.Signature
}

func TestABundlesSignatureSurvivesAServerAtEveryLevel(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(bundle, inBundle)
	if !strings.HasPrefix(signed, strings.TrimRight(bundle, "}\n")) {
		t.Errorf("the Bundle was rewritten: %s", signed)
	}
	for _, level := range []longsig.Level{longsig.T, longsig.LT, longsig.LTA, longsig.LTA} {
		signed = stored(signed, func(b map[string]any) { b["id"], b["meta"] = string(level), map[string]any{"versionId": "7"} })
		w.expect(w.verify(signed), passed)
		signed = must(w.tryExtend(signed, longsig.ExtendOptions{Level: level}))
		if got := w.verify(signed).Signatures[0].Level; got != string(level) {
			t.Errorf("level %s, want %s", got, level)
		}
	}
	options := longsig.VerifyOptions{At: w.Clock.Now(), Layout: longsig.FHIR}
	w.expect(must(longsig.NewVerifier(pki.Trust{Anchors: w.Trust().Anchors}).Verify(t.Context(), file("b.json", signed), options)), passed)
	for _, change := range [][2]string{{"1.50", "1.5"}, {"1.50", "1.500"}, {"1.50", "2.50"}, {"mg", "g"}, {"錠剤", "散剤"}, {`"type": "document"`, `"type": "batch", "type": "document"`}} {
		if r := w.verify(strings.Replace(signed, change[0], change[1], 1)); r.Indication != failed {
			t.Errorf("%q gives %s", change, r.Indication)
		}
	}
}

func TestABundlesSignatureIsWhatFHIRDescribes(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(bundle, inBundle)
	element := elementOf(signed)
	want := "[{1.2.840.10065.1.12.1.1}] 2030-04-01T09:00:00Z application/fhir+json;canonicalization=http://hl7.org/fhir/canonicalization/json#document application/jose"
	if got := fmt.Sprint(element.Type, " ", element.When, " ", element.TargetFormat, " ", element.SigFormat); got != want {
		t.Errorf("got %s", got)
	}
	payload := []byte(canonical(signed, "id", "meta", "signature"))
	parsed := must(jose.ParseDetached(string(element.Data), payload, []jose.SignatureAlgorithm{jose.ES256}))
	if err := parsed.DetachedVerify(payload, w.Signer.Key.Public()); err != nil {
		t.Error(err)
	}
	if got := parsed.Signatures[0].Protected.ExtraHeaders["sigT"]; got != element.When {
		t.Errorf("sigT is %v", got)
	}
}

func TestOtherProducersBundlesAreReadByTheirOwnMethod(t *testing.T) {
	w := newWorld(t)
	const method = "http://hl7.org/fhir/canonicalization/json"
	literal := func(text string) string { return strings.Replace(text, "1.5", "1.50", 1) }
	noNarrative := strings.Replace(literal(canonical(bundle)), `"text":{"div":"<div>錠剤</div>"},`, "", 1)
	for name, c := range map[string]struct {
		header, element, payload string
		want                     report.Indication
		findings                 string
	}{
		"RFC 8785":         {"", "", canonical(bundle), passed, "fhir-precision-unsigned"},
		"literal numbers":  {"", "", literal(canonical(bundle)), passed, ""},
		"without its id":   {"", "", literal(canonical(bundle, "id")), passed, ""},
		"data":             {"", `"targetFormat":"application/fhir+json;canonicalization=` + method + `#data",`, noNarrative, passed, "fhir-narrative-unsigned"},
		"static":           {`,"canon":"` + method + `#static"`, "", strings.Replace(noNarrative, `"meta":{"versionId":"1"},`, "", 1), passed, "fhir-narrative-unsigned"},
		"steered":          {`,"canon":"` + method + `"`, `"targetFormat":"a;canonicalization=` + method + `#data",`, noNarrative, failed, "signature-value-mismatch fhir-precision-unsigned"},
		"unknown method":   {`,"canon":"urn:other"`, "", "", undecided, "fhir-signature-unsupported"},
		"another time":     {`,"sigT":"2030-04-01T09:00:00Z"`, `"when":"2029-01-01T00:00:00Z",`, literal(canonical(bundle)), passed, "fhir-signature-element-differs"},
		"another purpose":  {`,"srCms":[{"commId":{"id":"urn:oid:2.999.1"}}]`, `"type":[{"code":"2.999.2"}],`, literal(canonical(bundle)), passed, "fhir-signature-element-differs"},
		"another signer":   {"", `"who":{"identifier":{"value":"CN=Another"}},`, literal(canonical(bundle)), passed, "fhir-signature-element-differs"},
		"unknown decimals": {`,"cty":"a;decimals=X.AA"`, "", canonical(bundle), undecided, "digest-unchecked jades-digest-unknown"},
	} {
		t.Run(name, func(t *testing.T) {
			jws := w.forge(c.header, b64(c.payload))
			element := fmt.Sprintf(`{"signature":{%s"data":%q},`, c.element, std([]byte(jws.protected+".."+jws.signature)))
			w := world{w.PKI, t}
			w.expect(w.verify(strings.Replace(bundle, "{", element, 1)), c.want, strings.Fields(c.findings)...)
		})
	}
}

func TestAPayloadLeftInABundlesSignatureMustBeTheBundle(t *testing.T) {
	w := newWorld(t)
	own, other := b64(canonical(bundle)), b64(`{"resourceType":"Bundle"}`)
	for _, c := range []struct {
		signed, carried string
		want            report.Indication
	}{{own, own, passed}, {own, other, failed}, {other, other, failed}} {
		jws := w.forge("", c.signed)
		element := fmt.Sprintf(`{"signature":{"data":%q},`, std([]byte(jws.protected+"."+c.carried+"."+jws.signature)))
		got := w.verify(strings.Replace(bundle, "{", element, 1)).Indication
		if got != c.want {
			t.Errorf("%+v: %s", c, got)
		}
	}
}

func TestABundleTakesFurtherSigners(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(w.sign(bundle, inBundle), longsig.SignOptions{Parallel: true})
	r := w.verify(w.renew(w.sign(signed, longsig.SignOptions{CounterSign: "sig-2"})))
	if w.expect(r, passed); len(r.Signatures) != 2 || len(r.Signatures[1].CounterSignatures) != 1 {
		t.Errorf("got %+v", r.Signatures)
	}
	for reason, text := range map[string]string{"has a signature already": signed, "not a FHIR Bundle": document, "occurs twice": `{"resourceType":"Bundle","a":1,"a":2}`} {
		_, err := w.trySign(file("b.json", text), inBundle)
		wantError(t, err, reason)
	}
	_, err := jades.Read(model.Input{File: model.Memory("", []byte(`{"resourceType":"Bundle","signature":{"data":"iVBORw0K"}}`))})
	wantError(t, err, "may be an image")
}

func TestJAHISGetsSigTAndNoWarningOfOurOwnMaking(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(document, longsig.SignOptions{Profile: longsig.JAHIS3})
	r := must(longsig.NewVerifier(w.Trust()).Verify(t.Context(), file("s", signed), longsig.VerifyOptions{At: w.Clock.Now(), Profile: longsig.JAHIS3}))
	w.expect(r, passed)
	if r.Signatures[0].ClaimedTime.IsZero() {
		t.Error("no time is claimed")
	}
}

func FuzzBundle(f *testing.F) {
	f.Add([]byte(newWorld(f).sign(bundle, longsig.SignOptions{Layout: longsig.FHIR, Level: longsig.T})))
	f.Fuzz(func(t *testing.T, text []byte) {
		doc, err := jades.Read(model.Input{File: model.Memory("b.json", text)})
		if err != nil {
			return
		}
		for _, s := range doc.All() {
			if _, err := s.Check(); err != nil && !limit.Is(err) {
				t.Error(err)
			}
		}
	})
}
