package xades_test

import (
	"bytes"
	"cmp"
	"context"
	"crypto"
	"encoding/base64"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/format/xades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/c14n"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

const letter = `<?xml version="1.0"?>
<letter xmlns="urn:example:letter"><dose Id="dose">five</dose><note Id="note">after meals</note><seal/></letter>
`

const doseAlone = `<letter xmlns="urn:example:letter" Id="letter"><dose Id="dose">five</dose></letter>`

var epoch = time.Date(2024, 4, 1, 9, 0, 0, 0, time.UTC)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// fataler is what testing.TB and rapid.T share.
type fataler interface {
	Helper()
	Fatalf(string, ...any)
}

// world is a test PKI with the verbs that use it, at its own clock's time.
type world struct {
	fataler
	*testpki.PKI
	// content is given to each verb beside the file.
	content []*longsig.File
	// extra is validation data from outside the file.
	extra *pki.Pool
}

func newWorld(t fataler) *world {
	return &world{fataler: t, PKI: testpki.New(testpki.Options{Start: epoch})}
}

// onlyCRLs turns OCSP off, since a response cannot be fetched again by those who have only a reference to it.
func (w *world) onlyCRLs() { w.Outage(w.CA.OCSPURL, w.Root.OCSPURL) }

func file(name, content string) *longsig.File { return longsig.FromBytes(name, []byte(content)) }

type options = longsig.SignOptions

type xmlOptions = longsig.XAdESOptions

func (w *world) trust() pki.Trust {
	trust := w.Trust()
	trust.Data = w.extra
	return trust
}

func (w *world) trySignFile(f *longsig.File, o options) (string, error) {
	o.Format, o.TSA, o.Trust, o.Now = longsig.XAdES, w.TSA.Client(), w.trust(), w.Clock.Now
	var out strings.Builder
	_, err := longsig.Sign(context.Background(), &out, f, w.Signer.SigningKey(), o)
	return out.String(), err
}

func (w *world) trySign(document string, o options) (string, error) {
	return w.trySignFile(file("letter.xml", document), o)
}

// sign gives the signature the Id "s" unless another is asked for.
func (w *world) sign(document string, o options) string {
	w.Helper()
	o.ID = cmp.Or(o.ID, "s")
	return w.done(w.trySign(document, o))
}

func (w *world) done(signed string, err error) string {
	w.Helper()
	if err != nil {
		w.Fatalf("%v", err)
	}
	return signed
}

func (w *world) tryExtend(signed string, o longsig.ExtendOptions) (string, error) {
	o.TSA, o.Trust, o.Now, o.Content = w.TSA.Client(), w.trust(), w.Clock.Now, w.content
	var out strings.Builder
	_, err := longsig.Extend(context.Background(), &out, file("signed.xml", signed), o)
	return out.String(), err
}

func (w *world) extend(signed string, level longsig.Level) string {
	w.Helper()
	return w.done(w.tryExtend(signed, longsig.ExtendOptions{Level: level}))
}

// renew lets eight years pass, and renews with a new authority.
func (w *world) renew(signed string) string {
	w.Helper()
	w.Clock.AdvanceDate(8, 0, 0)
	w.TSA = w.Root.NewTSA(testpki.Spec{Name: fmt.Sprint("TSA of ", w.Clock.Now().Year())})
	return w.extend(signed, longsig.LTA)
}

func (w *world) verifyWith(signed string, trust pki.Trust) *report.Report {
	w.Helper()
	r, err := longsig.NewVerifier(trust).Verify(context.Background(), file("signed.xml", signed), longsig.VerifyOptions{At: w.Clock.Now(), Content: w.content})
	if err != nil {
		w.Fatalf("%v", err)
	}
	return r
}

func (w *world) verify(signed string) *report.Report {
	w.Helper()
	return w.verifyWith(signed, w.trust())
}

// verifyOffline has the anchors and nothing else.
func (w *world) verifyOffline(signed string) *report.Report {
	w.Helper()
	return w.verifyWith(signed, pki.Trust{Anchors: w.Trust().Anchors})
}

func codes(signatures []report.Signature) (all []string) {
	for _, s := range signatures {
		findings := s.Findings
		for _, t := range s.Timestamps {
			findings = slices.Concat(findings, t.Findings)
		}
		for _, f := range findings {
			all = append(all, f.Code)
		}
		all = append(all, codes(s.CounterSignatures)...)
	}
	slices.Sort(all)
	return slices.Compact(all)
}

// expect demands a verdict and exactly these findings, anywhere in the report.
func (w *world) expect(r *report.Report, verdict report.Indication, findings ...string) *report.Report {
	w.Helper()
	if got := codes(r.Signatures); r.Indication != verdict || !slices.Equal(got, slices.Sorted(slices.Values(findings))) {
		var text bytes.Buffer
		r.WriteText(&text, report.English)
		w.Fatalf("got %v %v, want %v %v\n%s", r.Indication, got, verdict, findings, &text)
	}
	return r
}

func (w *world) passes(signed string, findings ...string) *report.Report {
	w.Helper()
	return w.expect(w.verify(signed), report.TotalPassed, findings...)
}

func (w *world) passesOffline(signed string, findings ...string) *report.Report {
	w.Helper()
	return w.expect(w.verifyOffline(signed), report.TotalPassed, findings...)
}

func (w *world) refused(err error, reason string) {
	w.Helper()
	if err == nil || !strings.Contains(err.Error(), reason) {
		w.Fatalf("got the error %v, want one with %q", err, reason)
	}
}

func (w *world) equal(what string, got, want any) {
	w.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		w.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

func (w *world) extract(signed string) (items []string) {
	w.Helper()
	err := longsig.Extract(context.Background(), file("signed.xml", signed), longsig.ExtractOptions{Content: w.content}, func(item longsig.Item) error {
		var out strings.Builder
		err := item.Copy(&out)
		items = append(items, out.String())
		return err
	})
	w.done("", err)
	return items
}

func read(signed string) *model.Document {
	return must(xades.Format.Read(model.Input{File: model.Memory("signed.xml", []byte(signed))}))
}

// unsignedProperties lists the first signature's unsigned properties by name.
func unsignedProperties(signed string) (names []string) {
	for _, e := range read(signed).Signatures[0].Outline() {
		if _, name, ok := strings.Cut(e.Path, "/UnsignedSignatureProperties/"); ok && !strings.Contains(name, "/") {
			names = append(names, name)
		}
	}
	return names
}

// replace changes the first match of a regular expression, which must have one.
func replace(s, pattern, with string) string {
	re := regexp.MustCompile(`(?s)` + pattern)
	match := re.FindStringSubmatchIndex(s)
	if match == nil {
		panic("no match for " + pattern)
	}
	return s[:match[0]] + string(re.ExpandString(nil, with, s, match)) + s[match[1]:]
}

// element matches a XAdES element with all that is in it.
func element(local string) string {
	return `<xades(?:141)?:` + local + `\b.*?</xades(?:141)?:` + local + `>`
}

func find(s, pattern string) string { return regexp.MustCompile(`(?s)` + pattern).FindString(s) }

func encode(b []byte) string { return base64.StdEncoding.EncodeToString(b) }

// resign makes the digests and the value of the signature with the Id right
// again, as a signer who meant the changed text would have.
func (w *world) resign(signed, id string) string {
	load := func(doc *xml.Document) *xmldsig.Signature {
		return must(xmldsig.NewDocument(doc, xmldsig.Files{}, nil).Signature(must(doc.ByID(id))))
	}
	doc := must(xml.Parse([]byte(signed)))
	var splices []xml.Splice
	for _, r := range load(doc).References {
		if digest, err := r.Sum(); err == nil {
			splices = append(splices, must(r.DigestValue.ReplaceContent(encode(digest))))
		}
	}
	doc = must(doc.Apply(splices...))
	s := load(doc)
	value := must(algo.Sign(w.Signer.Key, s.Algorithm, algo.Message{Bytes: must(s.Message())}))
	value = must(must(algo.NewPublicKey(w.Signer.Key.Public())).Plain(value))
	return string(must(doc.Spliced(must(s.SignatureValue.ReplaceContent(encode(value))))))
}

// token stamps the inclusive canonical forms of the elements with these Ids,
// one after another, as a test reads the standard. It is an EncapsulatedTimeStamp.
func (w *world) token(signed string, ids ...string) string {
	doc, sum := must(xml.Parse([]byte(signed))), algo.SHA256.New()
	for _, id := range ids {
		sum.Write(must(c14n.Method{}.Bytes(must(doc.ByID(id)))))
	}
	w.Clock.Advance(time.Minute)
	return `<xades:EncapsulatedTimeStamp>` + encode(w.TSA.Stamp(crypto.SHA256, sum.Sum(nil), testpki.TokenOptions{})) + `</xades:EncapsulatedTimeStamp>`
}

// withProperty appends unsigned signature properties to the last signature.
func withProperty(signed, markup string) string {
	const end = "</xades:UnsignedSignatureProperties>"
	if i := strings.LastIndex(signed, end); i >= 0 {
		return signed[:i] + markup + signed[i:]
	}
	return replace(signed, `</xades:QualifyingProperties>`, `<xades:UnsignedProperties><xades:UnsignedSignatureProperties>`+markup+end+`</xades:UnsignedProperties>$0`)
}

// onlyInserted reports whether after is before with nothing but additions.
func onlyInserted(before, after string) bool {
	for _, piece := range regexp.MustCompile(`<[^>]*>|[^<]+`).FindAllString(before, -1) {
		i := strings.Index(after, strings.TrimSuffix(piece, "/>"))
		if i < 0 {
			return false
		}
		after = after[i+len(strings.TrimSuffix(piece, "/>")):]
	}
	return true
}
