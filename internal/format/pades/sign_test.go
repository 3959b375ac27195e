package pades_test

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
	"github.com/longsig/longsig/timestamp"
)

func TestANewSignatureHoldsItsOwnTimestamp(t *testing.T) {
	w := newWorld(t)
	if r := w.passes(w.sign(letter, longsig.T), "T"); len(r.Timestamps) != 0 || r.Signatures[0].Timestamps[0].Kind != "signature" {
		t.Errorf("got:\n%s", text(r))
	}
	if r := w.passes(w.extend(w.sign(letter, longsig.B), longsig.T), "T"); len(r.Timestamps) != 1 {
		t.Errorf("an existing signature should get a document time-stamp:\n%s", text(r))
	}
}

func TestLevelsRiseStepByStepAndOutliveTheCertificates(t *testing.T) {
	w := newWorld(t)
	file := w.sign(letter, longsig.B)
	for _, level := range []longsig.Level{longsig.T, longsig.LT, longsig.LTA} {
		file = w.extend(file, level)
		w.passes(file, string(level))
	}
	if again := w.extend(file, longsig.LT); len(again) != len(file) {
		t.Errorf("with nothing to add, it grew by %d bytes", len(again)-len(file))
	}
	w.Clock.AdvanceDate(9, 0, 0)
	w.TSA = w.Root.NewTSA(testpki.Spec{})
	file = w.extend(file, longsig.LTA)
	w.Clock.AdvanceDate(9, 0, 0)
	w.passes(w.extend(file, longsig.LTA), "LTA")
}

// JAHIS 6.5.8 has signers one after another under one time-stamp, or years apart.
func TestSeveralSignersInBothOrders(t *testing.T) {
	w := newWorld(t)
	file := w.sign(letter, longsig.T)
	w.Signer = w.CA.NewSigner(testpki.Spec{Name: "Second"})
	file = w.extend(w.sign(file, longsig.T), longsig.LTA)
	w.passes(file, "LTA", "LTA")

	w.Clock.AdvanceDate(3, 0, 0)
	w.Signer = w.CA.NewSigner(testpki.Spec{Name: "Third"})
	w.passes(w.sign(file, longsig.T), "LTA", "LTA", "T")
	w.passes(w.sign(file, longsig.LTA), "LTA", "LTA", "LTA")
}

func TestRoomFitsTheKeyAndTheToken(t *testing.T) {
	w := newWorld(t)
	w.TSA.Serves.Certificates = slices.Repeat(w.TSA.Chain(), 10)
	for _, key := range []testpki.KeyType{testpki.P521, testpki.Ed25519, testpki.MLDSA87} {
		w.Signer = w.CA.NewSigner(testpki.Spec{Key: testpki.NewKey(key)})
		file := w.must(w.trySign(letter, longsig.SignOptions{Level: longsig.T, ContentTimestamp: true}))
		if r := w.passes(file, "T"); len(r.Timestamps) != 0 {
			t.Errorf("%s: %d document time-stamps", key, len(r.Timestamps))
		}
	}
}

// countingTransport counts the requests to an authority.
type countingTransport struct {
	http.RoundTripper
	requests int
}

func (c *countingTransport) RoundTrip(r *http.Request) (*http.Response, error) {
	c.requests++
	return c.RoundTripper.RoundTrip(r)
}

func TestOneTimestampCostsOneToken(t *testing.T) {
	w := newWorld(t)
	for _, c := range []struct {
		name           string
		chains         int
		level          longsig.Level
		tokens, stamps int
	}{
		{"a signature time-stamp", 1, longsig.T, 1, 0},
		{"and a document time-stamp", 1, longsig.LTA, 2, 1},
		{"a token that outgrows its room still goes in", 40, longsig.T, 2, 1},
	} {
		w.TSA.Serves.Certificates = slices.Repeat(w.TSA.Chain(), c.chains)
		transport := &countingTransport{RoundTripper: w.PKI}
		client, err := timestamp.NewClient(timestamp.Options{URLs: []string{w.TSA.URL}, HTTPClient: &http.Client{Transport: transport}})
		if err != nil {
			t.Fatal(err)
		}
		var out bytes.Buffer
		_, err = longsig.Sign(ctx, &out, longsig.FromBytes("test.pdf", letter), w.Signer.SigningKey(),
			longsig.SignOptions{Level: c.level, TSA: client, Trust: w.Trust(), Now: w.Clock.Now})
		if r := w.passes(w.must(out.Bytes(), err), string(c.level)); transport.requests != c.tokens || len(r.Timestamps) != c.stamps {
			t.Errorf("%s: %d tokens for\n%s", c.name, transport.requests, text(r))
		}
	}
}

func TestSigningInTwoSteps(t *testing.T) {
	w := newWorld(t)
	for reserve, documentStamps := range map[int]int{0: 1, 4000: 0} {
		prepared, err := longsig.Prepare(ctx, longsig.FromBytes("test.pdf", letter), w.Signer.Chain(), longsig.SignOptions{Now: w.Clock.Now, PAdES: &options{Reserve: reserve}})
		if err != nil {
			t.Fatal(err)
		}
		var stored longsig.Prepared
		if err := json.Unmarshal(w.must(json.Marshal(prepared)), &stored); err != nil {
			t.Fatal(err)
		}
		digest, opts := stored.SignerInput()
		value := w.must(w.Signer.Key.Sign(rand.Reader, digest, opts))
		finish := func(file []byte) ([]byte, error) {
			var out bytes.Buffer
			_, err := longsig.Finish(ctx, &out, longsig.FromBytes("test.pdf", file), &stored, value, longsig.ExtendOptions{Level: longsig.T, TSA: w.TSA.Client(), Now: w.Clock.Now})
			return out.Bytes(), err
		}
		if r := w.passes(w.must(finish(letter)), "T"); len(r.Timestamps) != documentStamps {
			t.Errorf("with %d bytes reserved:\n%s", reserve, text(r))
		}
		for _, other := range [][]byte{form, bytes.Replace(letter, []byte("100"), []byte("900"), 1)} {
			if _, err := finish(other); err == nil || !strings.Contains(err.Error(), "prepare again") {
				t.Errorf("another document gave %v", err)
			}
		}
	}
}

func TestClaimsGoIntoTheDictionaryAndTheOutline(t *testing.T) {
	w := newWorld(t)
	claims := longsig.Claims{Reason: "承認 (済)", Contact: "a@example.org", Place: longsig.Place{Locality: "東京", Country: "JP"}}
	s := w.read(w.must(w.trySign(letter, longsig.SignOptions{Level: longsig.LTA, ID: "主治医", Claims: claims}))).Signatures[0]
	if s.ID != "主治医" || s.Claims.Reason != claims.Reason || s.Claims.Contact != claims.Contact || s.Claims.Place.Locality != "東京, JP" || !s.ClaimedTime.Equal(w.Clock.Now()) {
		t.Errorf("got %s, %+v, %v", s.ID, s.Claims, s.ClaimedTime)
	}
	outline := "\n"
	for _, e := range s.Outline() {
		outline += e.Path + "=" + e.Value + "\n"
	}
	for _, want := range []string{"Sig/SubFilter=ETSI.CAdES.detached", "Sig/M=D:", "SignerInfo/signedAttrs", "DSS/Certs=", "DSS/VRI/Cert=", "DocTimeStamp/SubFilter=ETSI.RFC3161"} {
		if !strings.Contains(outline, "\n"+want) {
			t.Errorf("the outline lacks %s:%s", want, outline)
		}
	}
	if strings.Contains(outline, "signing-time") || strings.Contains(outline, "signer-location") {
		t.Errorf("the CMS repeats the dictionary:%s", outline)
	}
}

func TestACertifierCanLeaveFieldsForLaterSigners(t *testing.T) {
	w := newWorld(t)
	box := longsig.PageBox{X: 300, Y: 50, Width: 200, Height: 60}
	file := w.signWith(letter, "", options{Certify: longsig.CertifyFormFilling, EmptyFields: []longsig.SignatureField{{Name: "second", Box: box}, {Name: "third"}}})
	file = w.signWith(w.signWith(file, "second", options{Seal: &longsig.Seal{Text: "Approved"}}), "third", options{})
	w.expect(file, report.TotalPassed)
	w.passes(file, "B", "B", "B")
	w.expect(w.signWith(w.sign(letter, longsig.B), "", options{Seal: &longsig.Seal{Box: box}}), report.TotalPassed, "seal-added-after-signing")
}

func TestAFieldsOwnLockTakesEffectWhenItIsSigned(t *testing.T) {
	w := newWorld(t)
	locked := pdftest.File(formObjects.With(objects{8: pdftest.Edit(formObjects[8], "/Lock<</Action/All>>")}))
	fill := objects{6: pdftest.Edit(formObjects[6], "/V(hi)")}
	w.expect(pdftest.Append(w.signWith(locked, "approver", options{}), fill, ""), report.Indeterminate, modified)
	w.expect(pdftest.Append(w.signWith(locked, "other", options{}), fill, ""), report.TotalPassed, modified)
}

func TestWhatCannotBeHonouredIsRefused(t *testing.T) {
	w := newWorld(t)
	type sign = longsig.SignOptions
	seal := func(s longsig.Seal) sign { return sign{PAdES: &options{Seal: &s}} }
	seeded := func(seed string) []byte {
		return pdftest.File(formObjects.With(objects{8: pdftest.Edit(formObjects[8], "/SV<<"+seed+">>")}))
	}
	signed := w.signWith(form, "approver", options{})
	for _, c := range []struct {
		file []byte
		sign sign
		want string
	}{
		{letter, sign{Packaging: longsig.Detached}, "always enveloped"},
		{letter, sign{Level: longsig.C}, "no level C"},
		{letter, sign{ID: "a.b"}, "without a full stop"},
		{letter, sign{Claims: longsig.Claims{Reason: "a", Commitments: []string{"1.2.3"}}}, "not both"},
		{letter, sign{Claims: longsig.Claims{MediaType: "a/b"}}, "no place for a media type"},
		{letter, sign{PAdES: &options{Certify: 4}}, "no level of certification"},
		{letter, sign{PAdES: &options{Lock: &longsig.FieldLock{Fields: []string{"x"}}}}, "no such field"},
		{letter, seal(longsig.Seal{Box: longsig.PageBox{Page: 2}}), "no page 2"},
		{letter, seal(longsig.Seal{Box: longsig.PageBox{X: 550, Width: 100, Height: 10}}), "does not lie on the page"},
		{letter, seal(longsig.Seal{Text: "\U00010000"}), "lacks U+10000"},
		{letter, seal(longsig.Seal{Text: "a", Font: []byte("font")}), "font cannot be read"},
		{letter, seal(longsig.Seal{Image: []byte("GIF89a")}), "neither PNG nor JPEG"},
		{append(bytes.Clone(signed), "startxref 1"...), sign{}, "damaged"},
		{form, sign{ID: "note"}, "not one that can be signed"},
		{form, sign{ID: "approver", PAdES: &options{Seal: &longsig.Seal{Box: longsig.PageBox{Page: 1}}}}, "its own place"},
		{seeded("/Ff 2/SubFilter[/adbe.pkcs7.detached]"), sign{ID: "approver"}, "seed value, SubFilter"},
		{seeded("/Ff 8/Reasons[(agreed)]"), sign{ID: "approver"}, "seed value, Reasons"},
		{seeded("/Ff 64/DigestMethod[/SHA512]"), sign{ID: "approver"}, "seed value, DigestMethod"},
		{seeded("/Cert<</Ff 1/Subject[(another)]>>"), sign{ID: "approver"}, "seed value, Cert/Subject"},
		{signed, sign{ID: "approver"}, "signed already"},
		{signed, sign{CounterSign: "approver"}, "no counter-signatures"},
		{signed, sign{PAdES: &options{Certify: longsig.CertifyComments}}, "first signature"},
		{signed, seal(longsig.Seal{Box: longsig.PageBox{Width: 600, Height: 400}}), "make it smaller"},
		{w.signWith(form, "", options{Certify: longsig.CertifyNoChanges}), sign{}, "forbids all changes"},
		{w.signWith(form, "", options{Certify: longsig.CertifyFormFilling}), seal(longsig.Seal{}), "new visible field"},
		{w.signWith(form, "", options{Lock: &longsig.FieldLock{Except: true}}), sign{ID: "approver"}, "locked the field"},
	} {
		if _, err := w.trySign(c.file, c.sign); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("want %q, got %v", c.want, err)
		}
	}
	w.passes(w.signWith(seeded("/Ff 66/SubFilter[/ETSI.CAdES.detached]/DigestMethod[/SHA256]/Reasons[(agreed)]"), "approver", options{}), "B")
}
