package pades_test

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"crypto/sha1"
	"crypto/sha256"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/format/pades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

const (
	modified  = "modified-after-signing"
	irregular = "irregular-update-after-signing"
)

// In each case the CMS is right for the bytes that the ranges name.
func TestByteRangeMustBeTheRevisionLessContents(t *testing.T) {
	w := newWorld(t)
	w.expect(w.signByHand(handmade{}), report.TotalPassed)
	for name, ranges := range map[string]func([]int) []int{
		"a late start":             func(r []int) []int { return []int{10, r[1] - 10, r[2], r[3]} },
		"a gap that starts early":  func(r []int) []int { return []int{0, r[1] - 1, r[2], r[3]} },
		"a gap over the reason":    func(r []int) []int { return []int{0, r[1], r[2] + 17, r[3] - 17} },
		"an end before the table":  func(r []int) []int { return []int{0, r[1], r[2], 20} },
		"only the first range":     func(r []int) []int { return r[:2] },
		"a second gap":             func(r []int) []int { return []int{0, r[1], r[2], 5, r[2] + 10, r[3] - 10} },
		"only an earlier revision": func(r []int) []int { return []int{0, 100, 100, len(form) - 100} },
		"no ranges":                func([]int) []int { return nil },
		"a negative length":        func(r []int) []int { return []int{0, r[1], r[2], -1} },
		"an end beyond the file":   func(r []int) []int { return []int{0, r[1], r[2], r[3] + 1} },
	} {
		t.Run(name, func(t *testing.T) {
			w.t = t
			s := w.verify(w.signByHand(handmade{ranges: ranges}), false).Signatures[0]
			if s.Indication != report.TotalFailed || s.SubIndication != "FORMAT_FAILURE" || !slices.ContainsFunc(s.Findings, func(f report.Finding) bool { return f.Code == "pdf-byte-range" }) {
				t.Errorf("got %+v", s)
			}
		})
	}
}

// The signed bytes are all still there, with a second document in the gap between them.
func TestAWrappedSignatureFails(t *testing.T) {
	w := newWorld(t)
	signed := w.signByHand(handmade{})
	end := bytes.Index(signed, []byte(">/Reason")) + 1
	start := bytes.LastIndexByte(signed[:end], '<')
	tail := signed[end:]
	wrap := func(tailAt int) []byte {
		value := fmt.Sprintf("<</SubFilter/ETSI.CAdES.detached/Contents%s/ByteRange[0 %d %06d %d]>>", signed[start:end], start, tailAt, len(tail))
		return pdftest.Append(slices.Concat(signed[:end], []byte(">>\nendobj\n")), objects{4: forged, 8: pdftest.Object(signed, 8), 9: value}, "")
	}
	file := wrap(len(wrap(0)))
	file = slices.Concat(file, tail, file[bytes.LastIndex(file, []byte("startxref")):])
	if r := w.expect(file, report.TotalFailed, "pdf-byte-range"); !r.Signatures[0].Intact {
		t.Error("the test's signature should be intact")
	}
}

func TestContentsMustBeOneSignatureOverTheRanges(t *testing.T) {
	w := newWorld(t)
	sha := func(b []byte) []byte { sum := sha1.Sum(b); return sum[:] }
	signed := func(entries string, contents func([]byte) []byte) []byte {
		return w.signByHand(handmade{entries: entries, contents: contents})
	}
	fails := func(file []byte, code string) {
		t.Helper()
		if r := w.verify(file, false); r.Indication != report.TotalFailed || !strings.Contains(text(r), code) {
			t.Errorf("want %s, got:\n%s", code, text(r))
		}
	}
	fails(signed("", func([]byte) []byte { return nil }), "pdf-contents-unreadable")
	fails(signed("", func([]byte) []byte { return []byte{0x30, 3, 2, 1, 0} }), "pdf-contents-unreadable")
	fails(bytes.Replace(signed("", nil), []byte("/Contents<"), []byte("/Contentz<"), 1), "pdf-contents-unreadable")
	fails(bytes.Replace(signed("", nil), []byte("Pay 100"), []byte("Pay 900"), 1), "HASH_FAILURE")
	fails(signed("", func([]byte) []byte { return w.cms([]byte("another document"), longsig.Enveloping) }), "HASH_FAILURE")
	fails(signed("/SubFilter/adbe.pkcs7.sha1", func([]byte) []byte { return w.cms(sha(letter), longsig.Enveloping) }), "HASH_FAILURE")
	w.expect(signed("", func(b []byte) []byte {
		return w.must(w.cosign(w.cms(b, longsig.Detached), b))
	}), report.TotalFailed, "pdf-several-signers")
	w.expect(signed("/SubFilter/private", nil), report.Indeterminate, "pdf-subfilter-unknown")

	// SHA-1 is what binds this kind to the document, so the algorithm policy must see it.
	r := w.verify(signed("/SubFilter/adbe.pkcs7.sha1", func(b []byte) []byte { return w.cms(sha(b), longsig.Enveloping) }), false)
	if s := r.Signatures[0]; !s.Intact || s.SubIndication != "CRYPTO_CONSTRAINTS_FAILURE_NO_POE" {
		t.Errorf("got:\n%s", text(r))
	}
}

func (w *world) cosign(cms, content []byte) ([]byte, error) {
	var out bytes.Buffer
	_, err := longsig.Sign(ctx, &out, longsig.FromBytes("cms", cms), w.Signer.SigningKey(),
		longsig.SignOptions{Parallel: true, Content: []*longsig.File{longsig.FromBytes("content", content)}, Now: w.Clock.Now})
	return out.Bytes(), err
}

func TestABareRSASignatureIsVerified(t *testing.T) {
	w := newWorld(t)
	signer := w.CA.NewSigner(testpki.Spec{Key: testpki.NewKey(testpki.RSA2048)})
	file := w.signByHand(handmade{
		entries: fmt.Sprintf("/SubFilter/adbe.x509.rsa_sha1/Cert[<%x><%x>]", signer.Chain()[0], signer.Chain()[1]),
		contents: func(signed []byte) []byte {
			digest := sha256.Sum256(signed)
			return ber.OctetString(w.must(signer.Key.Sign(rand.Reader, digest[:], crypto.SHA256)))
		},
	})
	if r := w.verify(file, false); r.Indication != report.TotalPassed {
		t.Errorf("got:\n%s", text(r))
	}
	if r := w.verify(bytes.Replace(file, []byte("Pay 100"), []byte("Pay 900"), 1), false); r.Signatures[0].Intact {
		t.Error("it is intact over other content")
	}
}

func TestALaterChangeCountsOnlyAgainstEarlierSignatures(t *testing.T) {
	w := newWorld(t)
	changed := pdftest.Append(w.sign(letter, longsig.LTA), objects{4: forged}, "")
	r := w.expect(w.sign(changed, longsig.B), report.Indeterminate, modified)
	if !r.Signatures[0].Intact || !strings.Contains(text(r), "on page 1, the content was changed") {
		t.Errorf("got:\n%s", text(r))
	}
	if r.Signatures[1].Indication != report.TotalPassed || r.Timestamps[0].Indication != report.Passed {
		t.Errorf("the later signature and the time-stamp should pass:\n%s", text(r))
	}
}

func TestBrokenUpdatesKeepASignatureFromPassing(t *testing.T) {
	w := newWorld(t)
	signed := w.signByHand(handmade{})
	update := pdftest.Append(signed, objects{4: forged}, "")
	everything := formObjects.With(objects{4: forged, 8: pdftest.Object(signed, 8)})
	detached := pdftest.Append(signed, everything, "/Prev 0")
	detached = bytes.Replace(detached, []byte("trailer\n<</Prev 0"), fmt.Appendf(nil, "9 1\n%010d 00000 n \ntrailer\n<<", bytes.Index(signed, []byte("9 0 obj"))), 1)
	for name, c := range map[string]struct {
		file  []byte
		codes []string
	}{
		"no table":        {update[:bytes.LastIndex(update, []byte("xref\n0 1"))], []string{modified}},
		"trailing text":   {append(bytes.Clone(signed), "hello"...), []string{modified}},
		"no Prev":         {detached, []string{modified}},
		"a bad startxref": {append(update[:bytes.LastIndex(update, []byte("startxref"))], "startxref\n1\n%%EOF\n"...), []string{modified, "pdf-damaged"}},
	} {
		t.Run(name, func(t *testing.T) {
			w.t = t
			w.expect(c.file, report.Indeterminate, c.codes...)
		})
	}
}

func TestAnUpdateThatLosesItsPrevHidesNoSignature(t *testing.T) {
	w := newWorld(t)
	file := pdftest.Append(w.signByHand(handmade{}), objects{1: "<</Type/Catalog/Pages 2 0 R/AcroForm<</Fields[8 0 R]>>>>"}, "")
	prev := bytes.LastIndex(file, []byte("/Prev"))
	file = slices.Concat(file[:prev], regexp.MustCompile(`^/Prev \d+`).ReplaceAll(file[prev:], []byte("/Prev 0")))
	if r := w.verify(file, false); len(r.Signatures) != 1 || !r.Signatures[0].Intact || r.Indication != report.Indeterminate {
		t.Errorf("got:\n%s", text(r))
	}
}

func TestARemovedSignatureIsStillReported(t *testing.T) {
	w := newWorld(t)
	signed := w.signWith(w.sign(form, longsig.B), "approver", options{})
	r := w.expect(pdftest.Append(signed, objects{8: formObjects[8]}, ""), report.Indeterminate, modified)
	if len(r.Signatures) != 2 || r.Signatures[1].Indication != report.Indeterminate || !strings.Contains(text(r), `"approver" was removed`) {
		t.Errorf("got:\n%s", text(r))
	}
	// So is one whose whole revision the next one jumps over.
	first := regexp.MustCompile(`startxref\n(\d+)`).FindAllSubmatch(signed, -1)[1][1]
	w.expect(pdftest.Append(signed, nil, "/Prev "+string(first)), report.Indeterminate, modified)
}

func TestPermissionsDecideWhichChangesPass(t *testing.T) {
	w := newWorld(t)
	fill := func(file []byte) []byte {
		return pdftest.Append(file, objects{6: pdftest.Edit(formObjects[6], "/V(hi)")}, "")
	}
	refill := func(file []byte) []byte {
		return pdftest.Append(file, objects{7: strings.Replace(formObjects[7], "(100)", "(900)", 1)}, "")
	}
	annotate := func(subtype string) func([]byte) []byte {
		return func(file []byte) []byte {
			page := strings.Replace(pdftest.Object(file, 3), "R]", "R 90 0 R]", 1)
			return pdftest.Append(file, objects{3: page, 90: "<</Subtype/" + subtype + "/Rect[0 0 20 20]/Contents(900)>>"}, "")
		}
	}
	const (
		fine    = "passes"
		filled  = "passes form-filled-after-signing"
		warned  = "passes " + modified
		stopped = "stops " + modified
		unclear = "passes " + irregular
		refused = "stops " + irregular
	)
	signers := []options{
		{}, {Certify: longsig.CertifyNoChanges}, {Certify: longsig.CertifyFormFilling}, {Certify: longsig.CertifyComments},
		{Lock: &longsig.FieldLock{Fields: []string{"note"}}},
		{Certify: longsig.CertifyFormFilling, Lock: &longsig.FieldLock{Fields: []string{"note"}, Except: true}},
	}
	for name, c := range map[string]struct {
		change func([]byte) []byte
		want   [6]string
	}{
		"archiving":    {func(file []byte) []byte { return w.extend(file, longsig.LTA) }, [...]string{fine, fine, fine, fine, fine, fine}},
		"filling":      {fill, [...]string{warned, stopped, filled, filled, stopped, filled}},
		"refilling":    {refill, [...]string{stopped, stopped, filled, filled, stopped, stopped}},
		"loose syntax": {func(file []byte) []byte { return pdftest.Append(file, objects{90: "[4 0R]"}, "") }, [...]string{unclear, refused, refused, refused, unclear, refused}},
		"a note":       {annotate("Text"), [...]string{stopped, stopped, stopped, warned, stopped, stopped}},
		"added text":   {annotate("FreeText"), [...]string{stopped, stopped, stopped, stopped, stopped, stopped}},
	} {
		for i, o := range signers {
			t.Run(fmt.Sprint(name, i), func(t *testing.T) {
				w.t = t
				words, want := strings.Fields(c.want[i]), report.TotalPassed
				if words[0] == "stops" {
					want = report.Indeterminate
				}
				w.expect(c.change(w.signWith(form, "", o)), want, words[1:]...)
			})
		}
	}
}

func TestATimestampAloneGuardsItsRevision(t *testing.T) {
	w := newWorld(t)
	stamped := w.extend(w.stamp(letter), longsig.LTA)
	if r := w.passes(stamped); len(r.Timestamps) != 2 {
		t.Errorf("%d time-stamps", len(r.Timestamps))
	}
	short := w.signByHand(handmade{entries: "/SubFilter/ETSI.RFC3161", contents: w.token, ranges: func(r []int) []int { return r[:2] }})
	for code, file := range map[string][]byte{modified: pdftest.Append(stamped, objects{4: forged}, ""), "pdf-byte-range": short} {
		if r := w.verify(file, false); r.Indication == report.TotalPassed || !r.Timestamps[0].ImprintMatches || !strings.Contains(text(r), code) {
			t.Errorf("want %s, got:\n%s", code, text(r))
		}
	}
}

func TestCoverageIsWhatLiesInTheRanges(t *testing.T) {
	w := newWorld(t)
	first := w.sign(letter, longsig.LTA)
	sealed := w.read(first[:bytes.LastIndex(first[:bytes.LastIndex(first, []byte("DocTimeStamp"))], []byte("%%EOF"))+6]).Data
	w.Clock.AdvanceDate(0, 1, 0)
	doc := w.read(w.sign(first, longsig.LT))
	imprint, err := doc.Timestamps[0].Check()
	if err != nil {
		t.Fatal(err)
	}
	c := imprint.Covers
	if !slices.Equal(c.Signatures, doc.Signatures[:1]) || !slices.Equal(c.Whole, c.Signatures) || !slices.Equal(c.Timestamps, doc.Signatures[0].Timestamps) {
		t.Errorf("the time-stamp covers %d signatures and %d time-stamps", len(c.Signatures), len(c.Timestamps))
	}
	if later := doc.Data.Without(sealed); !sealed.Without(c.Data).Empty() || later.Empty() || later.Without(c.Data).Len() != later.Len() {
		t.Errorf("the time-stamp covers %d of %d items, and was made over %d", c.Data.Len(), doc.Data.Len(), sealed.Len())
	}
	for i, want := range [][2]int{{0, 0}, {1, 2}} {
		if got, _ := doc.Signatures[i].Check(); len(got.Covers.Signatures) != want[0] || len(got.Covers.Timestamps) != want[1] {
			t.Errorf("signature %d covers %+v", i, got.Covers)
		}
	}
}

func TestEarlierStoresStillCount(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(letter, longsig.LT)
	catalog := regexp.MustCompile(`/DSS \d+ 0 R`).ReplaceAllString(pdftest.Object(signed, 1), "/DSS<</Certs[90 0 R]>>")
	file := pdftest.Append(signed, objects{1: catalog, 90: pdftest.Stream("", "no certificate")}, "")
	w.passes(file, "LT")
	w.expect(file, report.TotalPassed, "pdf-dss-unreadable")
}

func TestATokenInVRICountsIfItStampsTheSignature(t *testing.T) {
	w := newWorld(t)
	signed := w.signByHand(handmade{})
	var contents []byte
	fmt.Sscanf(string(signed[bytes.Index(signed, []byte("/Contents<"))+10:]), "%x", &contents)
	for stamped, want := range map[string]bool{string(w.read(signed).Signatures[0].Value): true, string(contents): true, "other": false} {
		file := pdftest.Append(signed, objects{
			1:  pdftest.Edit(formObjects[1], fmt.Sprintf("/DSS<</VRI<</%X<</TS 90 0 R>>>>>>", sha1.Sum(contents))),
			90: pdftest.Stream("", string(w.token([]byte(stamped)))),
		}, "")
		if s := w.passes(file, "B").Signatures[0]; s.ProvenTime.IsZero() == want {
			t.Errorf("over %d bytes: proven time %v", len(stamped), s.ProvenTime)
		}
	}
}

func TestExtractGivesTheSignedRevision(t *testing.T) {
	w := newWorld(t)
	first := w.sign(letter, longsig.T)
	second := w.sign(pdftest.Append(first, objects{4: forged}, ""), longsig.B)
	for id, want := range map[string][]byte{"Signature1": first, "Signature2": second} {
		var got bytes.Buffer
		err := longsig.Extract(ctx, longsig.FromBytes("test.pdf", second), longsig.ExtractOptions{Signature: id}, func(item longsig.Item) error { return item.Copy(&got) })
		if err != nil || !bytes.Equal(got.Bytes(), want) {
			t.Errorf("%s: %d bytes, want %d; %v", id, got.Len(), len(want), err)
		}
	}
}

type countingReader struct {
	io.ReaderAt
	n int
}

func (r *countingReader) ReadAt(p []byte, off int64) (int, error) {
	r.n += len(p)
	return r.ReaderAt.ReadAt(p, off)
}

func TestSharedBytesAreReadOnce(t *testing.T) {
	w := newWorld(t)
	file := pdftest.File(pdftest.Letter().With(objects{4: pdftest.Stream("", strings.Repeat(" ", 4<<20))}))
	for range 8 {
		file = w.sign(file, longsig.B)
	}
	r := &countingReader{ReaderAt: bytes.NewReader(file)}
	doc, err := pades.Format.Read(model.Input{File: model.NewContent("test.pdf", r, int64(len(file)))})
	if err != nil {
		t.Fatal(err)
	}
	for _, i := range []int{4, 7, 0, 1, 6, 2, 5, 3} {
		if got, err := doc.Signatures[i].Check(); err != nil || got.References[0].Match != model.Matches {
			t.Fatalf("signature %d: %+v, %v", i, got, err)
		}
	}
	if r.n > len(file)*5/4 {
		t.Errorf("%d bytes were read of a file of %d", r.n, len(file))
	}
}

func checkAll(file []byte) error {
	doc, err := pades.Format.Read(model.Input{File: model.Memory("test.pdf", file)})
	if err != nil {
		return err
	}
	for _, s := range doc.All() {
		s.Outline()
		if _, err := s.Check(); err != nil {
			return err
		}
	}
	for _, stamp := range doc.Timestamps {
		if stamp.Token != nil && stamp.Token.Hash != 0 {
			if _, err := stamp.Check(); err != nil {
				return err
			}
		}
	}
	return nil
}

func TestLimitsEndTheWork(t *testing.T) {
	w := newWorld(t)
	fields := func(n int, value func(i int) string) objects {
		var list strings.Builder
		for i := range n {
			fmt.Fprintf(&list, "<</FT/Sig/V<<%s>>>>", value(i))
		}
		return pdftest.Letter().With(objects{1: "<</Pages 2 0 R/AcroForm<</Fields[" + list.String() + "]>>>>"})
	}
	store, refs := pdftest.Letter(), &strings.Builder{}
	for n := 10; n <= 50_010; n++ {
		store[n] = pdftest.Stream("", "")
		fmt.Fprintf(refs, "%d 0 R ", n)
	}
	store[1] = "<</Pages 2 0 R/DSS<</Certs[" + refs.String() + "]>>>>"
	overlapping := fields(200, func(i int) string {
		return fmt.Sprintf("/SubFilter/ETSI.RFC3161/Contents 6 0 R/ByteRange[1 %d]", 4<<20-i)
	}).With(objects{4: pdftest.Stream("", strings.Repeat(" ", 4<<20)), 6: fmt.Sprintf("<%x>", w.token(nil))})
	for want, o := range map[string]objects{
		"signatures and time-stamps": fields(2001, func(i int) string { return fmt.Sprintf("/Contents(%d)", i) }),
		"items in a PDF's DSS":       store,
		"signature dictionaries":     fields(100, func(i int) string { return fmt.Sprintf("/Contents 6 0 R/ByteRange[0 %d]", i) }).With(objects{6: "(" + strings.Repeat("a", 1<<20) + ")"}),
		"bytes hashed":               overlapping,
		"certificates in a PDF": fields(1, func(int) string {
			return "/SubFilter/adbe.x509.rsa_sha1/Contents<0400>/Cert[" + strings.Repeat("6 0 R ", 101) + "]"
		}).With(objects{6: fmt.Sprintf("<%x>", w.Signer.Chain()[0])}),
	} {
		if err := checkAll(pdftest.File(o)); !limit.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", want, err)
		}
	}
}

func FuzzUpdate(f *testing.F) {
	w := newWorld(f)
	signed := w.signByHand(handmade{})
	f.Add(4, forged, 6, pdftest.Edit(formObjects[6], "/V(hi)/AP<</N 4 0 R>>"))
	f.Add(1, pdftest.Edit(formObjects[1], "/DSS<</Certs[4 0 R]/VRI<</A<</TS 4 0 R>>>>>>"), 3, formObjects[3])
	f.Add(8, "<</FT/Sig/T(a)/Kids[10 0 R]/Lock<</Action/All>>/V<</ByteRange[0 1 2 3]/Contents<30>>>>>", 10, "<</Parent 8 0 R/Rect[0 0 9 9]/MK<</BG[1]>>>>")
	f.Fuzz(func(t *testing.T, a int, aText string, b int, bText string) {
		file := pdftest.Append(signed, objects{a & 15: aText, b & 15: bText}, "")
		if checkAll(file) != nil {
			return
		}
		w.t = t
		w.trySign(file, longsig.SignOptions{PAdES: &options{Seal: &longsig.Seal{}}})
	})
}

func BenchmarkVerify(b *testing.B) {
	for _, signers := range []int{1, 10, 100} {
		b.Run(fmt.Sprint(signers, " signers"), func(b *testing.B) {
			w, file := newWorld(b), letter
			for range signers {
				file = w.sign(file, longsig.T)
			}
			file = w.extend(file, longsig.LTA)
			b.ReportAllocs()
			for b.Loop() {
				w.verify(file, true)
			}
		})
	}
}

func BenchmarkSignLTA(b *testing.B) {
	w := newWorld(b)
	b.ReportAllocs()
	for b.Loop() {
		w.sign(letter, longsig.LTA)
	}
}

func TestTheReportSaysWhatChangedAndWhatWasSigned(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(form, longsig.B)
	s := w.expect(pdftest.Append(signed, objects{4: forged, 6: pdftest.Edit(formObjects[6], "/V(hi)")}, ""), report.Indeterminate, modified).Signatures[0]
	for i := range s.Changes {
		s.Changes[i].Cause = nil
	}
	want := []report.Change{
		{Kind: report.ChangeAlteration, Page: 1, Description: "on page 1, the content was changed"},
		{Kind: report.ChangeFill, Page: 1, Field: "note", Allowed: true, Description: `on page 1, the form field "note" was filled in`},
	}
	if subject := s.Covers[0].Subject; !slices.Equal(s.Changes, want) || subject.Revision != 2 || subject.Size != int64(len(signed)) {
		t.Errorf("got %+v, after %+v", s.Changes, subject)
	}
}

func TestTwoFieldsOfOneNameGiveAWarningIfTheyDisagree(t *testing.T) {
	w := newWorld(t)
	for value, codes := range map[string][]string{"(100)": nil, "<feff003100300030>": nil, "(900)": {"pdf-field-name-twice"}} {
		twice := pdftest.File(formObjects.With(objects{6: "<</FT/Tx/T(sum)/V" + value + ">>"}))
		w.expect(w.sign(twice, longsig.B), report.TotalPassed, codes...)
	}
}

func TestInspectListsSignatureFields(t *testing.T) {
	w := newWorld(t)
	got, err := longsig.Inspect(ctx, longsig.FromBytes("test.pdf", w.stamp(w.sign(form, longsig.B))), longsig.InspectOptions{})
	want := []report.SignatureField{
		{Name: "approver", Page: 1, Visible: true, Holds: "nothing"},
		{Name: "Signature1", Page: 1, Holds: "signature", Signature: "Signature1"},
		{Name: "Timestamp1", Page: 1, Holds: "timestamp"},
	}
	if err != nil || !slices.Equal(got.Fields, want) {
		t.Errorf("got %+v, %v", got, err)
	}
	got, err = longsig.Inspect(ctx, longsig.FromBytes("test.pdf", form), longsig.InspectOptions{})
	if err != nil || !slices.Equal(got.Fields, want[:1]) {
		t.Errorf("before anyone has signed: %+v, %v", got, err)
	}
}
