package asic_test

import (
	"archive/zip"
	"bytes"
	"crypto"
	"crypto/rand"
	"crypto/sha1"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/engine/validate"
	"github.com/longsig/longsig/internal/format/asic"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type scene struct {
	testing.TB
	*testpki.PKI
}

func newScene(t testing.TB) *scene { return &scene{t, testpki.New(testpki.Options{})} }

// form is a kind of container with a format of signature, or none for time-stamps alone.
type form struct {
	kind   longsig.Container
	format longsig.Format
}

var (
	signedForms = []form{{longsig.ASiCS, longsig.XAdES}, {longsig.ASiCS, longsig.CAdES}, {longsig.ASiCE, longsig.XAdES}, {longsig.ASiCE, longsig.CAdES}}
	allForms    = append([]form{{longsig.ASiCS, ""}, {longsig.ASiCE, ""}}, signedForms...)
)

func (f form) documents() (first *longsig.File, rest []*longsig.File) {
	if f.kind == longsig.ASiCE {
		rest = append(rest, longsig.FromBytes("in/添付/a b+c.csv", []byte("1,2")))
	}
	return longsig.FromBytes("in/offer.txt", []byte("Pay 100 yen")), rest
}

func (s *scene) options(level longsig.Level) longsig.SignOptions {
	return longsig.SignOptions{Level: level, TSA: s.TSA.Client(), Trust: s.Trust(), Now: s.Clock.Now}
}

func (s *scene) make(f form, level longsig.Level) []byte {
	var out bytes.Buffer
	first, rest := f.documents()
	if f.format == "" {
		must(longsig.Timestamp(s.Context(), &out, first, longsig.TimestampOptions{TSA: s.TSA.Client(), Container: f.kind, Content: rest}))
		return out.Bytes()
	}
	o := s.options(level)
	o.Container, o.Format, o.Content = f.kind, f.format, rest
	must(longsig.Sign(s.Context(), &out, first, s.Signer.SigningKey(), o))
	return out.Bytes()
}

func (s *scene) signAgain(container []byte, o longsig.SignOptions) ([]byte, error) {
	var out bytes.Buffer
	_, err := longsig.Sign(s.Context(), &out, longsig.FromBytes("c.asice", container), s.CA.NewSigner(testpki.Spec{}).SigningKey(), o)
	return out.Bytes(), err
}

func (s *scene) renew(container []byte, tsa *testpki.TSA) ([]byte, error) {
	var out bytes.Buffer
	_, err := longsig.Extend(s.Context(), &out, longsig.FromBytes("c.asice", container), longsig.ExtendOptions{
		Level: longsig.LTA, TSA: tsa.Client(), Trust: s.Trust(), Now: s.Clock.Now,
	})
	return out.Bytes(), err
}

func (s *scene) verify(container []byte) *report.Report {
	return must(longsig.NewVerifier(s.Trust()).Verify(s.Context(), longsig.FromBytes("c.asice", container), longsig.VerifyOptions{At: s.Clock.Now()}))
}

// want demands a verdict and, if given, a finding.
func (s *scene) want(what any, r *report.Report, indication report.Indication, code string) {
	s.Helper()
	text := string(must(json.Marshal(r)))
	if r.Indication != indication || code != "" && !strings.Contains(text, `"code":"`+code+`"`) {
		var page strings.Builder
		r.WriteText(&page, report.English)
		s.Errorf("%v: want %s %s, got\n%s", what, indication, code, &page)
	}
}

type entry struct{ name, content string }

func unpack(container []byte) (entries []entry) {
	for _, f := range must(zip.NewReader(bytes.NewReader(container), int64(len(container)))).File {
		entries = append(entries, entry{f.Name, string(must(io.ReadAll(must(f.Open()))))})
	}
	return entries
}

// repack writes entries as another program would: all deflated.
func repack(entries ...entry) []byte {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for _, e := range entries {
		io.WriteString(must(w.Create(e.name)), e.content)
	}
	w.Close()
	return b.Bytes()
}

func TestAContainerOutlivesItsSignerAndItsAuthorities(t *testing.T) {
	for _, f := range allForms {
		s := newScene(t)
		container, start := repack(unpack(s.make(f, longsig.B))...), s.Clock.Now()
		var unrenewed []byte
		for year := 0; year < 27; year += 9 {
			s.Clock.Set(start.AddDate(year, 0, 0))
			unrenewed, container = container, must(s.renew(container, s.Root.NewTSA(testpki.Spec{Name: fmt.Sprint("TSA ", year)})))
		}
		s.Clock.Set(start.AddDate(26, 0, 0))
		offline := pki.Trust{Anchors: s.Trust().Anchors, Data: new(pki.Pool)}
		offline.Data.Add(s.Root.CRL(testpki.StatusOptions{}))
		r := must(longsig.NewVerifier(offline).Verify(t.Context(), longsig.FromBytes("c.asice", container), longsig.VerifyOptions{At: s.Clock.Now()}))
		s.want(f, r, report.TotalPassed, "")
		s.want(f, s.verify(unrenewed), report.Indeterminate, "")
		if f.format != "" && r.Signatures[0].Level != report.LevelLTA || !r.RenewBy.After(s.Clock.Now()) {
			t.Errorf("%v: the level or the date %v is wrong", f, r.RenewBy)
		}
	}
}

func TestNoChangeToAContainerGoesUnnoticed(t *testing.T) {
	s := newScene(t)
	for _, f := range allForms {
		entries := unpack(s.make(f, longsig.B))
		good := s.verify(repack(entries...))
		s.want(f, good, report.TotalPassed, "")
		if strings.Contains(string(must(json.Marshal(good))), "container-") {
			t.Errorf("%v has a finding about the container", f)
		}
		changed := slices.Clone(entries)
		changed[1].content = "Pay 900 yen"
		s.want(f, s.verify(repack(changed...)), report.TotalFailed, "")
		s.want(f, s.verify(repack(slices.Delete(slices.Clone(entries), 1, 2)...)), report.Indeterminate, "")
		for _, name := range []string{"added.txt", "META-INF/added.txt"} {
			r := s.verify(repack(append(entries, entry{name, "Pay 900 yen"})...))
			if name == "added.txt" && f.kind == longsig.ASiCS && f.format != longsig.XAdES {
				s.want(f, r, report.Indeterminate, "container-document-unclear")
			} else {
				s.want(f, r, report.TotalPassed, "container-entry-not-covered")
			}
		}
		s.want(f, s.verify(repack(append(entries, entry{"META-INF/signature9.p7s", "damaged"})...)), report.Indeterminate, "container-entry-unreadable")
		twice := repack(append(entries, entry{"OFFER.txt", "Pay 900 yen"})...)
		s.want(f, s.verify(twice), report.Indeterminate, "container-ambiguous")
		if _, err := s.renew(twice, s.TSA); err == nil {
			t.Errorf("%v: an ambiguous container was renewed", f)
		}
	}
}

func TestASignatureOverItsOwnContentSaysNothingAboutTheContainer(t *testing.T) {
	s := newScene(t)
	var other bytes.Buffer
	must(longsig.Sign(t.Context(), &other, longsig.FromBytes("other", []byte("Hello")), s.Signer.SigningKey(), s.options(longsig.B)))
	r := s.verify(repack(entry{"offer.txt", "Pay 900 yen"}, entry{"META-INF/signature.p7s", other.String()}))
	s.want("enveloping", r, report.Indeterminate, "container-signature-covers-nothing")
}

func TestFurtherSignersJoinAContainer(t *testing.T) {
	s := newScene(t)
	for _, f := range signedForms {
		parallel := s.options(longsig.T)
		parallel.Parallel = true
		container := must(s.signAgain(s.make(f, longsig.T), parallel))
		counter := s.options(longsig.B)
		counter.CounterSign = s.verify(container).Signatures[0].ID
		container = must(s.renew(must(s.signAgain(container, counter)), s.TSA))
		if f.kind == longsig.ASiCE {
			container = must(s.renew(must(s.signAgain(container, parallel)), s.TSA))
		}
		r := s.verify(container)
		s.want(f, r, report.TotalPassed, "")
		last := r.Signatures[len(r.Signatures)-1]
		if len(r.Signatures) < 2 || last.Level != report.LevelLTA || len(r.Signatures[0].CounterSignatures) != 1 {
			t.Errorf("%v: %d signatures, the last at level %s", f, len(r.Signatures), last.Level)
		}
		changed := unpack(container)
		changed[1].content = "Pay 900 yen"
		if _, err := s.signAgain(repack(changed...), parallel); err == nil {
			t.Errorf("%v: a signer joined over a changed document", f)
		}
	}
}

func TestAContainerIsSignedInTwoSteps(t *testing.T) {
	s := newScene(t)
	for _, f := range signedForms {
		first, rest := f.documents()
		o := s.options(longsig.B)
		o.Container, o.Format, o.Content = f.kind, f.format, rest
		prepared := must(longsig.Prepare(t.Context(), first, s.Signer.Chain(), o))
		input, opts := prepared.SignerInput()
		value := must(s.Signer.Key.Sign(rand.Reader, input, opts))
		var out bytes.Buffer
		must(longsig.Finish(t.Context(), &out, first, prepared, value, longsig.ExtendOptions{Content: rest}))
		s.want(f, s.verify(out.Bytes()), report.TotalPassed, "")
		other := longsig.FromBytes(first.Name(), []byte("Pay 900 yen"))
		if _, err := longsig.Finish(t.Context(), io.Discard, other, prepared, value, longsig.ExtendOptions{Content: rest}); err == nil {
			t.Errorf("%v was finished with another document", f)
		}
	}
}

// stamped adds a manifest with these references, and a time-stamp over it.
func (s *scene) stamped(entries []entry, references ...string) []byte {
	manifest := `<ASiCManifest xmlns="http://uri.etsi.org/02918/v1.2.1#"><SigReference URI="META-INF/timestamp9.tst"/>` + strings.Join(references, "") + `</ASiCManifest>`
	digest := sha256.Sum256([]byte(manifest))
	token := must(s.TSA.Client().Stamp(s.Context(), crypto.SHA256, digest[:]))
	return repack(append(slices.Clone(entries), entry{"META-INF/ASiCArchiveManifest.xml", manifest}, entry{"META-INF/timestamp9.tst", string(token.Raw)})...)
}

func reference(name, algorithm string, digest []byte) string {
	return fmt.Sprintf(`<DataObjectReference URI=%q><DigestMethod Algorithm=%q/><DigestValue>%s</DigestValue></DataObjectReference>`,
		name, algorithm, base64.StdEncoding.EncodeToString(digest))
}

func TestAManifestProvesOnlyWhatItListsUnderASoundDigest(t *testing.T) {
	const sha256URI, sha1URI = "http://www.w3.org/2001/04/xmlenc#sha256", "http://www.w3.org/2000/09/xmldsig#sha1"
	s := newScene(t)
	entries := unpack(s.make(form{longsig.ASiCS, longsig.CAdES}, longsig.B))
	document, signature := entries[1], entries[2]
	ofDocument, ofSignature, weak := sha256.Sum256([]byte(document.content)), sha256.Sum256([]byte(signature.content)), sha1.Sum([]byte(signature.content))
	for name, c := range map[string]struct {
		reference string
		proves    bool
		code      string
	}{
		"the signature":     {reference(signature.name, sha256URI, ofSignature[:]), true, ""},
		"the document only": {reference(document.name, sha256URI, ofDocument[:]), false, ""},
		"a wrong digest":    {reference(signature.name, sha256URI, ofDocument[:]), false, "container-entry-differs"},
		"a retired digest":  {reference(signature.name, sha1URI, weak[:]), false, "algorithm-retired"},
		"an unknown digest": {reference(signature.name, "urn:unknown", ofSignature[:]), false, "container-entry-unchecked"},
		"an absent file":    {reference(signature.name, sha256URI, ofSignature[:]) + reference("gone", sha256URI, ofDocument[:]), false, "container-entry-missing"},
	} {
		r := s.verify(s.stamped(entries, c.reference))
		s.want(name, r, report.TotalPassed, c.code)
		if r.Signatures[0].ProvenTime.IsZero() == c.proves {
			t.Errorf("%s: the proven time is %v", name, r.Signatures[0].ProvenTime)
		}
	}
}

func TestASignedNameIsFoundInALegacyCodePage(t *testing.T) {
	s := newScene(t)
	for name, stored := range map[string]string{"表紙.txt": "\x95\x5c\x8e\x86.txt", "отчёт.txt": "\xae\xe2\xe7\xf1\xe2.txt"} {
		var out bytes.Buffer
		o := s.options(longsig.B)
		o.Container = longsig.ASiCE
		must(longsig.Sign(t.Context(), &out, longsig.FromBytes(name, []byte("text")), s.Signer.SigningKey(), o))
		entries := unpack(out.Bytes())
		entries[1].name = stored
		r := s.verify(must(s.renew(repack(entries...), s.TSA)))
		s.want(name, r, report.TotalPassed, "")
		if r.Signatures[0].Covers[0].Name != name {
			t.Errorf("%s is shown as %s", name, r.Signatures[0].Covers[0].Name)
		}
	}
}

func FuzzRead(f *testing.F) {
	s := newScene(f)
	for _, form := range allForms {
		f.Add(must(s.renew(s.make(form, longsig.B), s.TSA)))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		doc, err := asic.Format.Read(model.Input{File: model.Memory("c.asice", b)})
		if err == nil {
			validate.Integrity(t.Context(), doc)
		}
	})
}

func TestOnlyTheBaselineProfileAllowsContainers(t *testing.T) {
	s := newScene(t)
	for _, f := range signedForms {
		first, rest := f.documents()
		o := s.options(longsig.LTA)
		o.Container, o.Format, o.Content, o.Profile = f.kind, f.format, rest, longsig.Baseline
		var out bytes.Buffer
		must(longsig.Sign(t.Context(), &out, first, s.Signer.SigningKey(), o))
		for profile, want := range map[longsig.Profile]bool{longsig.Baseline: true, longsig.JAHIS3: false} {
			r := must(longsig.NewVerifier(s.Trust()).Verify(t.Context(), longsig.FromBytes("c.asice", out.Bytes()), longsig.VerifyOptions{Profile: profile}))
			if r.Signatures[0].Profile.Conforms != want {
				t.Errorf("%v under %s: %v", f, profile, r.Signatures[0].Findings)
			}
		}
	}
}
