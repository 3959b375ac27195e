package jades_test

import (
	"bytes"
	"cmp"
	"context"
	"crypto"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"flag"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/format/jades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

// document has what a re-encoder would change, and a length that base64 does not divide.
const document = "\ufeff{ \"dose\": 5.0,\r\n\t\"text\": \"錠剤 \\u0041\" } "

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func b64(text string) string { return base64.RawURLEncoding.EncodeToString([]byte(text)) }

func std(der []byte) string { return base64.StdEncoding.EncodeToString(der) }

func sum(text string) string { digest := sha256.Sum256([]byte(text)); return string(digest[:]) }

func file(name, text string) *longsig.File { return longsig.FromBytes(name, []byte(text)) }

func TestMain(m *testing.M) {
	flag.Set("rapid.seed", "1") // the command line is parsed later, and goes first
	flag.Set("rapid.checks", "40")
	m.Run()
}

type world struct {
	*testpki.PKI
	t testing.TB
}

func newWorld(t testing.TB) world {
	return world{testpki.New(testpki.Options{Start: time.Date(2030, 4, 1, 9, 0, 0, 0, time.UTC)}), t}
}

func (w world) trySign(f *longsig.File, o longsig.SignOptions) (string, error) {
	o.Format, o.TSA, o.Trust, o.Now = longsig.JAdES, w.TSA.Client(), w.Trust(), w.Clock.Now
	var out strings.Builder
	_, err := longsig.Sign(context.Background(), &out, f, w.Signer.SigningKey(), o)
	return out.String(), err
}

func (w world) sign(text string, o longsig.SignOptions) string {
	return must(w.trySign(file("doc.json", text), o))
}

func (w world) tryExtend(signed string, o longsig.ExtendOptions) (string, error) {
	w.Clock.Advance(time.Minute)
	o.Level, o.TSA, o.Trust, o.Now = cmp.Or(o.Level, longsig.LTA), w.TSA.Client(), w.Trust(), w.Clock.Now
	var out strings.Builder
	_, err := longsig.Extend(context.Background(), &out, file("signed", signed), o)
	return out.String(), err
}

func (w world) renew(signed string, content ...*longsig.File) string {
	return must(w.tryExtend(signed, longsig.ExtendOptions{Content: content}))
}

func (w world) verify(signed string, content ...*longsig.File) *report.Report {
	// Nothing is fetched for a signature whose value is wrong, and a test wants to see one finding.
	trust := w.Trust()
	trust.Data = new(pki.Pool)
	if err := trust.Data.Add(append(w.Root.CRL(testpki.StatusOptions{}), w.CA.CRL(testpki.StatusOptions{})...)); err != nil {
		w.t.Fatal(err)
	}
	return must(longsig.NewVerifier(trust).Verify(context.Background(), file("signed", signed), longsig.VerifyOptions{At: w.Clock.Now(), Content: content}))
}

// expect demands a verdict, and that the signatures have exactly these findings.
func (w world) expect(r *report.Report, want report.Indication, codes ...string) {
	w.t.Helper()
	var got []string
	for queue := slices.Clone(r.Signatures); len(queue) > 0; queue = queue[1:] {
		queue = append(queue, queue[0].CounterSignatures...)
		for _, f := range queue[0].Findings {
			got = append(got, f.Code)
		}
	}
	got = slices.Compact(slices.Sorted(slices.Values(got)))
	if r.Indication != want || !slices.Equal(got, slices.Sorted(slices.Values(codes))) {
		var text bytes.Buffer
		r.WriteText(&text, report.English)
		w.t.Errorf("want %v %v, got %v in %s", want, codes, got, &text)
	}
}

func read(signed string) *model.Document {
	return must(jades.Read(model.Input{File: model.Memory("signed", []byte(signed))}))
}

// forged is a JWS that a test writes by hand, as another program might.
type forged struct {
	protected, payload, signature string // as they stand in the file
	etsiU                         []string
}

// forge signs input, which stands for the payload, under a header with the signer's certificate and the further members.
func (w world) forge(members, input string) *forged {
	return w.forgeHeader(`{"alg":"ES256",`+w.x5c()+members+"}", input)
}

func (w world) x5c() string {
	return fmt.Sprintf(`"x5c":[%q,%q]`, std(w.Signer.Certificate.Raw), std(w.CA.Certificate.Raw))
}

func (w world) forgeHeader(header, input string) *forged {
	value := must(algo.Sign(w.Signer.Key, algo.Signature{Scheme: algo.ECDSA, Hash: algo.SHA256}, algo.Message{Bytes: []byte(b64(header) + "." + input)}))
	value = must(must(algo.NewPublicKey(w.Signer.Key.Public())).Plain(value))
	return &forged{protected: b64(header), payload: input, signature: b64(string(value))}
}

func (f *forged) detached() *forged { f.payload = ""; return f }

func (f *forged) clear(components ...string) *forged {
	f.etsiU = append(f.etsiU, components...)
	return f
}

func (f *forged) encoded(components ...string) *forged {
	for _, c := range components {
		f.clear(`"` + b64(c) + `"`)
	}
	return f
}

func (f *forged) members() string {
	return fmt.Sprintf(`"protected":%q,"header":{"etsiU":[%s]},"signature":%q`, f.protected, strings.Join(f.etsiU, ","), f.signature)
}

func (f *forged) String() string {
	return fmt.Sprintf(`{"payload":%s,%s}`, must(json.Marshal(f.payload)), f.members())
}

// tokens returns the members of a tstContainer over the input.
func (w world) tokens(input string) string {
	return fmt.Sprintf(`"tstTokens":[{"val":%q}]`, std(w.TSA.Stamp(crypto.SHA256, []byte(sum(input)), testpki.TokenOptions{})))
}

func (w world) stamp(name, input string) string {
	return fmt.Sprintf(`{%q:{%s}}`, name, w.tokens(input))
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %v, want one with %q", err, text)
	}
}
