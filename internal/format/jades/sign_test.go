package jades_test

import (
	"crypto"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"
	"pgregory.net/rapid"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/format/jades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/testpki"
)

var forms = []longsig.Serialization{longsig.GeneralJSON, longsig.FlattenedJSON, longsig.CompactJWS}

func payloadOf(signed string) string {
	var out strings.Builder
	if err := must(read(signed).Signatures[0].Check()).References[0].Open(&out); err != nil {
		panic(err)
	}
	return out.String()
}

func TestGoJoseAndLongsigAcceptEachOthersSignatures(t *testing.T) {
	w, rsaKey := newWorld(t), testpki.NewKey(testpki.RSA2048)
	for alg, c := range map[jose.SignatureAlgorithm]struct {
		key  crypto.Signer
		hash crypto.Hash
	}{
		jose.RS256: {rsaKey, crypto.SHA256}, jose.RS512: {rsaKey, crypto.SHA512}, jose.PS256: {rsaKey, crypto.SHA256}, jose.PS384: {rsaKey, crypto.SHA384},
		jose.ES256: {key: testpki.NewKey(testpki.P256)}, jose.ES384: {key: testpki.NewKey(testpki.P384)},
		jose.ES512: {key: testpki.NewKey(testpki.P521)}, jose.EdDSA: {key: testpki.NewKey(testpki.Ed25519)},
	} {
		w.Signer = w.CA.NewSigner(testpki.Spec{Key: c.key})
		for _, form := range forms {
			signed := w.sign(document, longsig.SignOptions{Hash: c.hash, PSS: alg[0] == 'P', JAdES: &longsig.JAdESOptions{Serialization: form}})
			for _, text := range []string{signed, w.renew(signed)} {
				parse := jose.ParseSignedJSON
				if text[0] != '{' {
					parse = jose.ParseSignedCompact
				}
				if got, err := must(parse(text, []jose.SignatureAlgorithm{alg})).Verify(c.key.Public()); string(got) != document {
					t.Errorf("%v, %v: go-jose says %v", alg, form, err)
				}
			}
		}
		options := new(jose.SignerOptions).WithHeader("x5c", []string{std(w.Signer.Certificate.Raw)})
		theirs := must(must(jose.NewSigner(jose.SigningKey{Algorithm: alg, Key: c.key}, options)).Sign([]byte(document)))
		w.expect(w.verify(theirs.FullSerialize()), passed)
		w.expect(w.verify(w.renew(must(theirs.CompactSerialize()))), passed)

		options = (&jose.SignerOptions{EmbedJWK: true}).WithBase64(false)
		theirs = must(must(jose.NewSigner(jose.SigningKey{Algorithm: alg, Key: c.key}, options)).Sign([]byte(document)))
		r := w.verify(must(theirs.DetachedCompactSerialize()), file("doc", document))
		if w.expect(r, undecided, "signer-certificate-missing"); !r.Signatures[0].Intact {
			t.Errorf("%v: a signature with a bare key is not intact", alg)
		}
	}
}

func TestAnyHistoryKeepsThePayloadAndEveryProof(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		w := newWorld(t)
		text := strings.Repeat(rapid.SampledFrom([]string{"", "a", "ab", document}).Draw(rt, "text"), rapid.SampledFrom([]int{1, 1, 1, 2000}).Draw(rt, "times"))
		options := longsig.JAdESOptions{Serialization: rapid.SampledFrom(forms).Draw(rt, "form"), Unencoded: rapid.Bool().Draw(rt, "unencoded")}
		options.Unencoded = options.Unencoded && !(options.Serialization == longsig.CompactJWS && strings.Contains(text, "."))
		first := longsig.SignOptions{JAdES: &options, ContentTimestamp: rapid.Bool().Draw(rt, "stamp content"), Forms: longsig.Forms{Legacy: rapid.Bool().Draw(rt, "legacy")}}
		var content []*longsig.File
		if rapid.Bool().Draw(rt, "detached") {
			first.Packaging, options.ByURI, content = longsig.Detached, rapid.Bool().Draw(rt, "by URI"), []*longsig.File{file("doc.json", text)}
		}
		signed := w.sign(text, first)
		for range rapid.IntRange(0, 4).Draw(rt, "steps") {
			level := rapid.SampledFrom([]longsig.Level{longsig.T, longsig.LT, longsig.LTA}).Draw(rt, "level")
			doc := read(signed)
			open := slices.DeleteFunc(doc.All(), func(s *model.Signature) bool { return doc.Editor.FrozenBy(s) != nil })
			switch rapid.SampledFrom([]string{"extend", "parallel", "counter-sign"}).Draw(rt, "step") {
			case "extend":
				signed = must(w.tryExtend(signed, longsig.ExtendOptions{Level: level, Content: content}))
			case "parallel":
				signed = w.sign(signed, longsig.SignOptions{Level: level, Content: content, Parallel: true})
			default:
				signed = w.sign(signed, longsig.SignOptions{Level: level, Content: content, CounterSign: open[rapid.IntRange(0, len(open)-1).Draw(rt, "parent")].ID})
			}
		}
		if w.expect(w.verify(signed, content...), passed); t.Failed() || content == nil && payloadOf(signed) != text {
			rt.Fatalf("%.300s", signed)
		}
	})
}

func outline(signed string) (paths []string) {
	for _, e := range read(signed).Signatures[0].Outline() {
		paths = append(paths, e.Path+"="+e.Value)
	}
	return paths
}

func componentsOf(signed string) string {
	var names []string
	for _, e := range read(signed).Signatures[0].Outline() {
		if name, ok := strings.CutPrefix(e.Path, "header/etsiU/"); ok && !strings.Contains(name, "/") {
			names = append(names, name+strings.TrimPrefix(":"+e.Value, ":base64url"))
		}
	}
	return strings.Join(names, " ")
}

func TestRenewalAddsThePreviousAuthoritysDataUnderTheNewStamp(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(document, longsig.SignOptions{Level: longsig.LTA})
	w.Clock.AdvanceDate(9, 0, 0)
	w.TSA = w.Root.NewTSA(testpki.Spec{})
	renewed := w.renew(signed)
	if got := componentsOf(renewed); got != "sigTst xVals rVals arcTst tstVD arcTst tstVD" {
		t.Errorf("components %s", got)
	}
	if kept, _, _ := strings.Cut(signed, "]}"); !strings.HasPrefix(renewed, kept) {
		t.Error("earlier bytes changed")
	}
}

func TestReferencesPointToTheDataThatIsEmbedded(t *testing.T) {
	w := newWorld(t)
	w.Signer = w.CA.NewSigner(testpki.Spec{Revocation: testpki.CRLOnly})
	for kind, stamp := range []string{"", "sigRTst ", "rfsTst "} {
		signed := w.sign(document, longsig.SignOptions{Level: longsig.LT, Forms: longsig.Forms{References: true, ReferencesTimestamp: kind}})
		if got := componentsOf(signed); got != "sigTst xRefs rRefs "+stamp+"xVals rVals" {
			t.Errorf("components %s", got)
		}
		if s := read(signed).Signatures[0]; len(s.CertRefs) != 2 || len(s.RevocationRefs) != 2 {
			t.Errorf("references %v and %v", s.CertRefs, s.RevocationRefs)
		}
		w.expect(w.verify(signed), passed)
	}
}

func TestClearComponentsStayClearUntilATimestampMustCoverThem(t *testing.T) {
	w := newWorld(t)
	f := w.forge("", "e30")
	f.clear(w.stamp("sigTst", f.signature))
	long := must(w.tryExtend(f.String(), longsig.ExtendOptions{Level: longsig.LT}))
	archived := w.renew(long)
	if got := componentsOf(long) + ", " + componentsOf(archived); got != "sigTst:clear xVals:clear rVals:clear, sigTst xVals rVals arcTst" {
		t.Errorf("components %s", got)
	}
	w.expect(w.verify(archived), passed)
}

func TestArchiveTimestampSealsAndProtectsACounterSignature(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(document, longsig.SignOptions{Level: longsig.LT})
	w.Signer = w.Root.NewCA(testpki.Spec{}).NewSigner(testpki.Spec{})
	signed = w.sign(signed, longsig.SignOptions{CounterSign: "sig-1", Level: longsig.T})
	w.TSA = w.Root.NewTSA(testpki.Spec{})
	signed = must(w.tryExtend(signed, longsig.ExtendOptions{Signatures: []string{"sig-1", "sig-1.1"}}))
	_, err := w.trySign(file("s", signed), longsig.SignOptions{CounterSign: "sig-1.1"})
	wantError(t, err, "use sig-1 instead")
	_, err = w.tryExtend(signed, longsig.ExtendOptions{Signatures: []string{"sig-1.1"}})
	wantError(t, err, "extend sig-1")
	w.Clock.AdvanceDate(5, 0, 0) // both signers have expired
	w.expect(w.verify(signed), passed)
}

func TestClaimsAndPolicyComeBackAsWritten(t *testing.T) {
	w := newWorld(t)
	place := longsig.Place{Country: "JP", State: "東京都", Locality: "港区", PostalCode: "105-0000", Street: "1-1"}
	claims := longsig.Claims{
		Commitments: []string{"1.2.3", "https://x.example/#c"}, Roles: []string{"医師"}, CertifiedRoles: [][]byte{{0x30, 0}},
		Place: place, MediaType: "application/fhir+json",
	}
	for legacy, headers := range map[bool][]string{
		false: {fmt.Sprint("protected/iat=", w.Clock.Now().Unix())},
		true:  {"protected/sigT=2030-04-01T09:00:00Z", `protected/crit=["sigT","srCms","sigPl","srAts","sigPId"]`},
	} {
		signed := w.sign(document, longsig.SignOptions{
			Claims: claims, Forms: longsig.Forms{Legacy: legacy},
			Policy: &longsig.SignaturePolicy{Embed: true, ID: "2.999.1", Document: []byte("rules"), URI: "https://x.example/p", Notice: "read it"},
		})
		s := read(signed).Signatures[0]
		wantClaims := model.Claims{Commitments: claims.Commitments, Roles: claims.Roles, CertifiedRoles: claims.CertifiedRoles, Place: model.Place(place), MediaType: claims.MediaType}
		wantPolicy := model.PolicyRef{ID: "2.999.1", Hash: s.Algorithm.Hash, Digest: []byte(sum("rules")), URI: "https://x.example/p", Notice: "read it", Document: []byte("rules")}
		if !reflect.DeepEqual(s.Claims, wantClaims) || !reflect.DeepEqual(*s.Policy, wantPolicy) || !s.ClaimedTime.Equal(w.Clock.Now()) {
			t.Errorf("claims %+v, policy %+v, time %v", s.Claims, s.Policy, s.ClaimedTime)
		}
		for _, want := range append(headers, "protected/cty=fhir+json", "protected/sigPId/id/id=urn:oid:2.999.1", "header/etsiU=base64url") {
			if !slices.Contains(outline(signed), want) {
				t.Errorf("%s is not in %q", want, outline(signed))
			}
		}
	}
}

func TestDetachedSignatureNeedsOnlyTheDigestUntilLevelLTA(t *testing.T) {
	w := newWorld(t)
	digest := must(longsig.FromDigest("doc.json", crypto.SHA256, []byte(sum(document))))
	signed := must(w.trySign(digest, longsig.SignOptions{Level: longsig.LT}))
	w.expect(w.verify(signed, digest), passed)
	_, err := w.tryExtend(signed, longsig.ExtendOptions{Content: []*longsig.File{digest}})
	wantError(t, err, "as detached content")
	whole := file("doc.json", document)
	w.expect(w.verify(w.renew(signed, whole), whole), passed)
	_, err = w.trySign(file("s", signed), longsig.SignOptions{Parallel: true, Content: []*longsig.File{file("doc.json", "altered")}})
	wantError(t, err, "missing or has changed")
}

func TestLargeContentIsHashedOnceHoweverOftenTheFileIsEdited(t *testing.T) {
	w := newWorld(t)
	text := strings.Repeat(document, 10_000)
	content := longsig.NewFile("doc", strings.NewReader(text), int64(len(text)))
	signed := w.sign(text, longsig.SignOptions{Packaging: longsig.Detached, JAdES: &longsig.JAdESOptions{ByURI: true}})
	// Once for the signature, and once for the archive time-stamp.
	if w.renew(signed, content); content.BytesRead() > 2*content.Size()+100 {
		t.Errorf("read %d bytes of %d", content.BytesRead(), content.Size())
	}
}

func TestWhatJAdESCannotDoIsRefusedByName(t *testing.T) {
	w := newWorld(t)
	type o = longsig.SignOptions
	type j = longsig.JAdESOptions
	for want, options := range map[string]o{
		"cannot lie inside":       {Packaging: longsig.Enveloped},
		"have no names":           {ID: "x"},
		"not a JWS serialization": {JAdES: &j{Serialization: "json"}},
		"no place for time":       {Level: longsig.T, JAdES: &j{Serialization: longsig.CompactJWS}},
		"printable ASCII":         {JAdES: &j{Serialization: longsig.CompactJWS, Unencoded: true}},
		"for detached content":    {JAdES: &j{ByURI: true}},
		"holds one document":      {Content: []*longsig.File{file("b", "b")}},
		"a name of its own":       {Packaging: longsig.Detached, Content: []*longsig.File{file("other/doc.json", "b")}},
		"no place for a reason":   {Claims: longsig.Claims{Reason: "x"}},
		"nor a URI":               {Claims: longsig.Claims{Commitments: []string{"yes"}}},
		"no implied":              {Policy: &longsig.SignaturePolicy{Implied: true}},
		"choose SHA-256":          {Hash: crypto.SHA512},
		"holds no signature":      {Parallel: true},
	} {
		_, err := w.trySign(file("doc.json", document), options)
		wantError(t, err, want)
	}
	_, err := w.trySign(file("doc.json", "\x93\xfa"), o{JAdES: &j{Unencoded: true}})
	wantError(t, err, "UTF-8")
	_, err = w.trySign(file("s", w.sign(document, o{})), o{CounterSign: "sig-2"})
	wantError(t, err, "choose from sig-1")
}

// The state is written out here as version 1 stores it, and must open for good.
func TestVersion1StateFinishes(t *testing.T) {
	w := newWorld(t)
	w.Signer = w.CA.NewSigner(testpki.Spec{Key: testpki.NewKey(testpki.MLDSA44)})
	protected := b64(fmt.Sprintf(`{"alg":"ML-DSA-44","x5c":[%q]}`, std(w.Signer.Certificate.Raw)))
	value := must(w.Signer.Key.Sign(nil, []byte(protected+"."+b64(document)), crypto.Hash(0)))
	in := model.Input{File: model.Memory("doc", []byte(document))}
	doc, _, err := jades.Format.Finish(in, []byte(`{"version":1,"protected":"`+protected+`","form":"flattened"}`), value)
	if err != nil {
		t.Fatal(err)
	}
	signed := must(doc.File.Load("bytes", 1<<20))
	if w.expect(w.verify(string(signed)), passed); !json.Valid(signed) {
		t.Errorf("not JSON: %s", signed)
	}
	_, _, err = jades.Format.Finish(in, []byte(`{"version":3}`), value)
	wantError(t, err, "newer longsig")
}

func BenchmarkVerifyLTA(b *testing.B) {
	for _, size := range []int{1 << 10, 16 << 20} {
		b.Run(fmt.Sprint(size), func(b *testing.B) {
			w := newWorld(b)
			signed, trust := file("s", w.sign(strings.Repeat("a", size), longsig.SignOptions{Level: longsig.LTA})), w.Trust()
			trust.Fetcher = nil
			b.ReportAllocs()
			for b.Loop() {
				if must(longsig.NewVerifier(trust).Verify(b.Context(), signed, longsig.VerifyOptions{At: w.Clock.Now()})).Indication != passed {
					b.Fatal("it does not pass")
				}
			}
		})
	}
}
