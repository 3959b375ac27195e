package jades_test

import (
	"crypto"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/format/jades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

const passed, failed, undecided = report.TotalPassed, report.TotalFailed, report.Indeterminate

func TestEachFaultInARightlySignedHeaderIsFoundAlone(t *testing.T) {
	for _, c := range []struct {
		members string
		want    report.Indication
		code    string
	}{
		{`,"exp":1,"crit":["exp"]`, failed, "jws-critical-header-unknown"},
		{`,"crit":["sigT"]`, failed, "jws-critical-header-unknown"},
		{`,"crit":[1]`, failed, "jws-critical-header-unknown"},
		{`,"crit":[]`, failed, "jades-header-malformed"},
		{`,"iat":1,"crit":"iat"`, failed, "jades-header-malformed"},
		{`,"crit":["alg"]`, passed, "jws-critical-list-irregular"},
		{`,"iat":1,"crit":["iat","iat"]`, passed, "jws-critical-list-irregular"},
		{`,"b64":false`, passed, "jws-critical-list-irregular"},
		{`,"b64":"false"`, failed, "jades-header-malformed"},
		{`,"al\u0067":"none"`, failed, "jws-duplicate-member"},
		{`,"sigPl":{"a":1,"a":1}`, failed, "jws-duplicate-member"},
		{`,"etsiU":[]`, failed, "jws-duplicate-member"},
		{`,"sigPId":{}`, failed, "jades-header-malformed"},
		{`,"sigD":{"mId":"http://uri.etsi.org/19182/ObjectIdByURI","pars":["a"]}`, failed, "jades-header-malformed"},
		{`,"sigT":"yesterday"`, passed, "jades-header-ignored"},
		{`,"iat":1e30`, passed, "jades-header-ignored"},
		{`,"x5t#S256":"` + b64(sum("another")) + `"`, undecided, "signer-certificate-mismatch"},
		{`,"x5t#o":{"digAlg":"S256","digVal":"` + b64(sum("another")) + `"}`, undecided, "signer-certificate-mismatch"},
		{`,"adoTst":{}`, passed, "timestamp-not-sound"},
	} {
		t.Run(c.members, func(t *testing.T) {
			w := newWorld(t)
			w.expect(w.verify(w.forge(c.members, b64(document)).String()), c.want, c.code)
		})
	}
}

func TestOnlyTheFirstOfSigX5tsNamesTheSigner(t *testing.T) {
	w := newWorld(t)
	own, other := `{"digAlg":"S256","digVal":"`+b64(sum(string(w.Signer.Certificate.Raw)))+`"}`, `{"digAlg":"S256","digVal":"AAAA"}`
	w.expect(w.verify(w.forge(`,"sigX5ts":[`+own+","+other+"]", "e30").String()), passed)
	w.expect(w.verify(w.forge(`,"sigX5ts":[`+other+","+own+"]", "e30").String()), undecided, "signer-certificate-mismatch")
}

func TestAlgorithmsThatProveNothingOrDoNotFitTheKeyFail(t *testing.T) {
	w := newWorld(t)
	under := func(alg string) string {
		return w.forgeHeader("{"+alg+w.x5c()+"}", "e30").String()
	}
	for _, alg := range []string{``, `"alg":"none",`, `"alg":"nOnE",`, `"alg":"HS256",`} {
		w.expect(w.verify(under(alg)), failed, "jws-algorithm-forbidden", "algorithm-unsupported")
	}
	w.expect(w.verify(under(`"alg":"RS256",`)), failed, "signature-value-mismatch")
	w.expect(w.verify(under(`"alg":"ES256K",`)), failed, "jws-algorithm-key-mismatch")
	w.expect(w.verify(under(`"alg":"ESB256",`)), undecided, "algorithm-unsupported")
	w.Signer = w.CA.NewSigner(testpki.Spec{Key: testpki.NewKey(testpki.P384)})
	w.expect(w.verify(under(`"alg":"ES256",`)), failed, "jws-algorithm-key-mismatch")
}

func TestFaultsOutsideTheProtectedHeader(t *testing.T) {
	w := newWorld(t)
	good := w.forge("", "e30")
	with := func(old, replacement string) string { return strings.Replace(good.String(), old, replacement, 1) }
	w.expect(w.verify(with(`"payload"`, `"payload":"e30","payload"`)), failed, "jws-duplicate-member")
	w.expect(w.verify(with(`"etsiU"`, `"b64":false,"etsiU"`)), failed, "jades-header-malformed", "jws-member-unsigned")
	w.expect(w.verify(with(`"etsiU":[]`, `"etsiU":"x"`)), passed, "jades-component-ignored")
	w.expect(w.verify(with(`"e30"`, `"W10"`)), failed, "signature-value-mismatch")
	w.expect(w.verify(with(good.signature, good.signature+`\n`)), failed, "jws-malformed")
	w.expect(w.verify(w.forge("", "not base64").String()), failed, "jws-malformed")
	w.expect(w.verify(w.forge("", "e30").encoded(`{"xVals":[{"x509Cert":{"val":"AAAA"}}]}`).String()), passed, "jades-component-ignored")
	w.expect(w.verify(w.forge("", "e30").encoded(`{"a":1,"a":2}`).String()), failed, "jades-component-ignored", "jws-duplicate-member")
	w.expect(w.verify(w.forge("", "e30").encoded(`{"a":1}`).clear(`{"b":1}`).String()), passed, "jades-incorporation-mixed")
	unencoded := w.forge(`,"b64":false,"crit":["b64"]`, "e30")
	w.expect(w.verify(`{"payload":"e30","signatures":[{`+good.members()+`},{`+unencoded.members()+`}]}`), failed, "jws-payload-encoding-mixed")
}

func TestCounterSignatureMustBeOverItsParent(t *testing.T) {
	w := newWorld(t)
	with := func(counter func(value string) string) *report.Report {
		parent := w.forge("", "e30")
		return w.verify(parent.encoded(`{"cSig":` + counter(parent.signature) + `}`).String())
	}
	w.expect(with(func(value string) string { return w.forge("", value).String() }), passed)
	w.expect(with(func(value string) string {
		f := w.forge("", value)
		return `"` + f.protected + ".." + f.signature + `"`
	}), passed)
	r := with(func(string) string { return w.forge("", "e30").String() })
	if counter := r.Signatures[0].CounterSignatures[0]; counter.Intact || counter.Indication != failed {
		t.Errorf("a signature over other content counts as a counter-signature: %+v", counter)
	}
	r = with(func(value string) string { f := w.forge("", value); f.payload = "e30"; return f.String() })
	if r.Signatures[0].CounterSignatures[0].Intact {
		t.Error("a counter-signature may show content that it does not sign")
	}
}

func TestImprintsFollowTheStandardInBothIncorporations(t *testing.T) {
	w := newWorld(t)
	const refs, canonicalRefs = `{ "axRefs": [{"b":1.0, "a":"\u0041"}] }`, `{"axRefs":[{"a":"A","b":1}]}`
	for name, add := range map[string]func(f *forged, head string){
		"sigTst over the raw value": func(f *forged, _ string) { f.encoded(w.stamp("sigTst", string(read(f.String()).Signatures[0].Value))) },
		"encoded": func(f *forged, head string) {
			first := w.stamp("sigTst", f.signature)
			f.encoded(first, refs, `{"unknown":1}`, w.stamp("sigRTst", f.signature+"."+b64(first)+b64(refs)), w.stamp("rfsTst", b64(refs)))
			f.encoded(w.stamp("arcTst", head+strings.ReplaceAll(strings.Join(f.etsiU, ""), `"`, "")))
		},
		"clear":           func(f *forged, head string) { f.clear(refs, w.stamp("arcTst", head+canonicalRefs)) },
		"clear as in DSS": func(f *forged, head string) { f.clear(refs, w.stamp("arcTst", head+`[{"b":1,"a":"A"}]`)) },
	} {
		t.Run(name, func(t *testing.T) {
			w := world{w.PKI, t}
			f := w.forge(`,"adoTst":{`+w.tokens("e30")+`}`, "e30")
			add(f, "e30."+f.protected+"."+f.signature+".")
			w.expect(w.verify(f.String()), passed)
			w.expect(w.verify(w.renew(w.renew(f.String()))), passed)
			if f.etsiU = slices.Insert(f.etsiU, 0, f.etsiU[0]); len(f.etsiU) > 2 {
				w.expect(w.verify(f.String()), passed, "timestamp-not-sound")
			}
		})
	}
	other := w.forge("", "e30").clear(refs, `{"arcTst":{"canonAlg":"urn:x",`+w.tokens("?")+`}}`)
	if stamp := w.verify(other.String()).Signatures[0].Timestamps[0]; stamp.Findings[0].Code != "jades-canonicalization-unknown" {
		t.Errorf("findings %v", stamp.Findings)
	}
}

func TestEachTimestampCoversExactlyWhatWentIntoIt(t *testing.T) {
	w := newWorld(t)
	crl := func(days int) string {
		return `{"rVals":{"crlVals":[{"val":"` + std(w.CA.CRL(testpki.StatusOptions{ThisUpdate: w.Clock.Now().AddDate(0, 0, days)})) + `"}]}}`
	}
	f := w.forge("", "e30")
	counter := `{"cSig":` + w.forge("", f.signature).encoded(w.stamp("sigTst", ""), crl(1)).String() + `}`
	const refs = `{"xRefs":[{"digAlg":"S256","digVal":"AAAA"}]}`
	f.encoded(w.stamp("sigTst", ""), refs, w.stamp("rfsTst", ""), refs, w.stamp("sigRTst", ""), crl(2), counter,
		w.stamp("arcTst", ""), crl(3), counter, w.stamp("arcTst", ""), crl(4))
	var got []string
	for _, stamp := range read(f.String()).Signatures[0].Timestamps {
		c := must(stamp.Check()).Covers
		got = append(got, fmt.Sprint(stamp.Name, " ", len(c.Signatures), len(c.Timestamps), len(c.Data.CRLs), c.References))
	}
	want := []string{"sigTst 1 0 0 false", "rfsTst 0 0 0 false", "sigRTst 1 1 0 true", "arcTst 2 4 2 false", "arcTst 3 6 4 false"}
	if !slices.Equal(got, want) {
		t.Errorf("signatures, time-stamps, CRLs and references covered:\n got %q\nwant %q", got, want)
	}
}

func sigD(mechanism, members string) string {
	return `,"crit":["sigD"],"sigD":{"mId":"http://uri.etsi.org/19182/` + mechanism + `",` + members + `}`
}

func TestDetachedContentIsFoundByNameThenDigest(t *testing.T) {
	w := newWorld(t)
	hashV := `,"hashV":["` + b64(sum(b64("a"))) + `","` + b64(sum(b64("b"))) + `"]`
	const pars = `"pars":["https://x.example/a%20a","b"]`
	signed := w.forge(sigD("ObjectIdByURIHash", pars+`,"hashM":"S256"`+hashV), "").String()
	w.expect(w.verify(signed, file("dir/b", "b"), file("a a", "a")), passed)
	w.expect(w.verify(signed, file("y", "b"), file("x", "a"), file("z", "c")), passed, "given-content-surplus")
	w.expect(w.verify(signed, file("a a", "b"), file("b", "a")), failed, "digest-mismatch")
	w.expect(w.verify(signed, file("a a", "a"), file("renamed", "altered")), failed, "digest-mismatch")
	w.expect(w.verify(signed, file("b", "b")), undecided, "content-missing")
	// The digest of a file says nothing of the digest of its base64url text.
	w.expect(w.verify(signed, file("a a", "a"), must(longsig.FromDigest("b", crypto.SHA256, []byte(sum("b"))))), undecided, "content-missing")

	a, b := file("a a", "a"), file("b", "b")
	w.expect(w.verify(w.forge(sigD("ObjectIdByURIHash", pars+`,"hashM":"X"`+hashV), "").String(), a, b), undecided, "jades-digest-unknown", "digest-unchecked")
	w.expect(w.verify(w.forge(sigD("ObjectIdByURIHash", `"pars":["b"],"hashM":"S256"`+hashV), "").String(), b), failed, "jades-header-malformed")
	w.expect(w.verify(w.forge(sigD("ObjectIdByURI", `"pars":[]`), "").String(), b), failed, "jades-header-malformed")
	w.expect(w.verify(w.forge(sigD("Other", pars), "").String(), a, b), undecided, "jades-mechanism-unknown")
	joined := w.forge(sigD("ObjectIdByURI", pars), b64("a")+b64("b")).detached().String()
	w.expect(w.verify(joined, b, a), passed, "jades-content-boundaries-unsigned")
	w.expect(w.verify(joined, b), undecided, "content-missing", "jades-content-boundaries-unsigned")

	bare := w.forge("", b64("b")).detached().String()
	w.expect(w.verify(bare, a, b), passed, "given-content-surplus")
	w.expect(w.verify(bare, a), failed, "signature-value-mismatch")
	w.expect(w.verify(bare), undecided, "content-missing")
}

func TestOnlyRelativePathsAreLookedForBesideTheSignature(t *testing.T) {
	var asked []string
	signed := newWorld(t).forge(sigD("ObjectIdByURI", `"pars":["./sub/a%20a","../up","%2E%2E/up","/root","file:///root","http://x.example/a"]`), "")
	in := model.Input{File: model.Memory("", []byte(signed.String())), Sibling: func(path string) *model.Content { asked = append(asked, path); return nil }}
	if must(must(jades.Read(in)).Signatures[0].Check()); !slices.Equal(asked, []string{"sub/a a", "sub/a%20a", "%2E%2E/up"}) {
		t.Errorf("asked for %q", asked)
	}
}

func TestHTTPHeadersAndTheBodyBehindDigest(t *testing.T) {
	w := newWorld(t)
	forge := func(pars, input string) *forged {
		return w.forge(`,"b64":false`+strings.Replace(sigD("HttpHeaders", `"pars":[`+pars+`]`), `["sigD"]`, `["sigD","b64"]`, 1), input).detached()
	}
	digest := "SHA-256=" + std([]byte(sum("body")))
	message := "POST /a?b HTTP/1.1\r\nX-A:  1\r\nDigest: " + digest + "\r\nx-a: 2\r\n\r\nbody"
	f := forge(`"(request-target)","digest","x-a"`, "(request-target): post /a?b\ndigest: "+digest+"\nx-a: 1, 2")
	with := func(old, replacement string) *longsig.File {
		return file("m", strings.Replace(message, old, replacement, 1))
	}
	w.expect(w.verify(f.String(), with("body", "other")), failed, "digest-mismatch")
	w.expect(w.verify(f.String(), with("POST", "PUT")), failed, "signature-value-mismatch")
	w.expect(w.verify(f.String(), with("Digest", "Other")), undecided, "jades-http-message-unusable")
	w.expect(w.verify(f.String(), file("m", "body")), undecided, "jades-http-message-unusable")
	w.expect(w.verify(f.String()), undecided, "content-missing")
	f.encoded(w.stamp("arcTst", "(request-target): post /a?b\nbody\nx-a: 1, 2."+f.protected+"."+f.signature+"."))
	w.expect(w.verify(f.String(), file("m", message)), passed)
	w.expect(w.verify(forge(`"(response-status)"`, "(response-status): 200").String(), file("m", "HTTP/1.1 200 OK\n\nbody")), passed, "jades-http-body-unsigned")
	w.expect(w.verify(forge(`"digest"`, "digest: X=AA").String(), with(digest, "X=AA")), undecided, "jades-digest-unknown", "digest-unchecked")
}

func TestWorkIsBounded(t *testing.T) {
	w := newWorld(t)
	many := func(item string, n int) string { return strings.Repeat(item+",", n) + item }
	nested := w.forge("", "")
	for range jades.MaxCounterDepth + 1 {
		nested = w.forge("", "").clear(`{"cSig":` + nested.String() + `}`)
	}
	var signers []string // who sign and time-stamp the one file in 30 ways
	for i := range 100 {
		members := sigD("ObjectIdByURI", `"pars":[`+many(`"a"`, i%15)+`]`) + fmt.Sprintf(`,"b64":%v,"adoTst":{%s}`, i%2 == 0, w.tokens(""))
		signers = append(signers, "{"+w.forge(members, "").members()+"}")
	}
	large := file("a", strings.Repeat("a", 256<<10))
	for want, signed := range map[string]string{
		"etsiU components":   w.forge("", "e30").clear(many("0", jades.MaxComponents)).String(),
		"time-stamp tokens":  w.forge("", "e30").encoded(`{"sigTst":{"tstTokens":[` + many("0", jades.MaxTokens) + `]}}`).String(),
		"and references":     w.forge("", "e30").encoded(`{"xRefs":[` + many("0", jades.MaxObjects) + `]}`).String(),
		"counter-signatures": nested.String(),
		"JSON nesting":       w.forge("", "e30").encoded(strings.Repeat(`{"a":`, 100)).String(),
		"files that one":     w.forge(sigD("ObjectIdByURI", `"pars":[`+many(`"a"`, jades.MaxFiles)+`]`), "").String(),
		"same large file":    w.forge(sigD("ObjectIdByURI", `"pars":[`+many(`"a"`, jades.MaxRepeats)+`]`), "").String(),
		"passes":             `{"signatures":[` + strings.Join(signers, ",") + `]}`,
	} {
		_, err := longsig.NewVerifier(w.Trust()).Verify(t.Context(), file("s", signed), longsig.VerifyOptions{At: w.Clock.Now(), Content: []*longsig.File{large}})
		if wantError(t, err, want); !limit.Is(err) {
			t.Errorf("%s: %v is not a limit", want, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	w := newWorld(f)
	f.Add(w.sign(document, longsig.SignOptions{Level: longsig.LTA}), "{}")
	f.Add(w.forge("", "e30").clear(`{"cSig":"e30..AA"}`, `{"rRefs":{"crlRefs":[{"digVal":"AA"}]}}`, w.stamp("arcTst", "")).String(), "{}")
	f.Add("", `{"srAts":{"claimed":["a"]},"jwk":{"kty":"RSA","n":"AQ"}`+sigD("ObjectIdByURIHash", `"pars":["a"],"hashM":"S256","hashV":["AA"]`)+"}")
	f.Add("", `{"b64":false,"alg":"EdDSA"`+sigD("HttpHeaders", `"pars":["digest"]`)+"}")
	f.Fuzz(func(t *testing.T, signed, header string) {
		for _, text := range []string{signed, b64(header) + "..AA"} {
			opts := longsig.VerifyOptions{At: time.Unix(1e9, 0), Content: []*longsig.File{file("a", "GET /\nDigest: sha-256=\n\n")}}
			if r, err := longsig.NewVerifier(pki.Trust{}).Verify(t.Context(), file("s", text), opts); err == nil && r.Indication == passed {
				t.Errorf("it passes without a trust anchor: %q", text)
			}
			longsig.Inspect(t.Context(), file("s", text), longsig.InspectOptions{})
		}
	})
}

func TestAnUnsignedMemberBesideThePayloadIsPointedOut(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(`{"dose":"five"}`, longsig.SignOptions{})
	w.expect(w.verify(strings.Replace(signed, "{", `{"dose":"nine",`, 1)), passed, "jws-member-unsigned")
}
