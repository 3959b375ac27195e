package pades_test

import (
	"bytes"
	"context"
	"crypto"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/format/pades"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

type (
	objects = pdftest.Objects
	options = longsig.PAdESOptions
)

var (
	ctx    = context.Background()
	letter = pdftest.File(pdftest.Letter())
	forged = pdftest.Stream("", "BT /F1 24 Tf 50 700 Td (Pay 900 yen) Tj ET")
)

// formObjects are the letter with an empty text field, a filled one, and an empty signature field.
var formObjects = pdftest.Letter().With(objects{
	1: "<</Type/Catalog/Pages 2 0 R/AcroForm<</Fields[6 0 R 7 0 R 8 0 R]/DA(/F1 9 Tf)>>>>",
	3: pdftest.Edit(pdftest.Letter()[3], "/Annots[6 0 R 7 0 R 8 0 R]"),
	6: "<</FT/Tx/T(note)/Type/Annot/Subtype/Widget/P 3 0 R/Rect[50 600 150 620]>>",
	7: "<</FT/Tx/T(sum)/Type/Annot/Subtype/Widget/P 3 0 R/Rect[50 500 150 520]/V(100)>>",
	8: "<</FT/Sig/T(approver)/Type/Annot/Subtype/Widget/P 3 0 R/Rect[50 400 250 460]>>",
})

var form = pdftest.File(formObjects)

// world is a test PKI with the verbs that use it.
type world struct {
	*testpki.PKI
	t        testing.TB
	password string
}

func newWorld(t testing.TB) *world { return &world{PKI: testpki.New(testpki.Options{}), t: t} }

func (w *world) must(file []byte, err error) []byte {
	w.t.Helper()
	if err != nil {
		w.t.Fatal(err)
	}
	return file
}

func (w *world) trySign(file []byte, o longsig.SignOptions) ([]byte, error) {
	var out bytes.Buffer
	o.TSA, o.Trust, o.Now, o.Password = w.TSA.Client(), w.Trust(), w.Clock.Now, w.password
	_, err := longsig.Sign(ctx, &out, longsig.FromBytes("test.pdf", file), w.Signer.SigningKey(), o)
	return w.appended(file, out.Bytes(), err)
}

// appended holds every operation to being an incremental update.
func (w *world) appended(in, out []byte, err error) ([]byte, error) {
	if err == nil && !bytes.HasPrefix(out, in) {
		w.t.Error("the input is not a prefix of the output")
	}
	return out, err
}

func (w *world) sign(file []byte, level longsig.Level) []byte {
	w.t.Helper()
	return w.must(w.trySign(file, longsig.SignOptions{Level: level}))
}

func (w *world) signWith(file []byte, field string, o options) []byte {
	w.t.Helper()
	return w.must(w.trySign(file, longsig.SignOptions{ID: field, PAdES: &o}))
}

func (w *world) extend(file []byte, level longsig.Level) []byte {
	w.t.Helper()
	var out bytes.Buffer
	_, err := longsig.Extend(ctx, &out, longsig.FromBytes("test.pdf", file),
		longsig.ExtendOptions{Level: level, TSA: w.TSA.Client(), Trust: w.Trust(), Now: w.Clock.Now, Password: w.password})
	return w.must(w.appended(file, out.Bytes(), err))
}

func (w *world) stamp(file []byte) []byte {
	w.t.Helper()
	var out bytes.Buffer
	_, err := longsig.Timestamp(ctx, &out, longsig.FromBytes("test.pdf", file), longsig.TimestampOptions{TSA: w.TSA.Client(), Embed: true})
	return w.must(w.appended(file, out.Bytes(), err))
}

// verify may fetch from the test PKI, in process, unless it is offline.
func (w *world) verify(file []byte, offline bool) *report.Report {
	w.t.Helper()
	trust := w.Trust()
	if offline {
		trust.Fetcher = nil
	}
	r, err := longsig.NewVerifier(trust).Verify(ctx, longsig.FromBytes("test.pdf", file), longsig.VerifyOptions{At: w.Clock.Now(), Password: w.password})
	if err != nil {
		w.t.Fatal(err)
	}
	return r
}

// expect demands the verdict on the first signature, and exactly these codes
// among its warnings and errors.
func (w *world) expect(file []byte, want report.Indication, codes ...string) *report.Report {
	w.t.Helper()
	r := w.verify(file, false)
	var got []string
	for _, f := range r.Signatures[0].Findings {
		if f.Severity != "info" && !slices.Contains(got, f.Code) {
			got = append(got, f.Code)
		}
	}
	if r.Signatures[0].Indication != want || !slices.Equal(got, codes) {
		w.t.Errorf("want %s with %q, got:\n%s", want, codes, text(r))
	}
	return r
}

// passes demands that the file passes offline, with signatures of these levels.
func (w *world) passes(file []byte, levels ...string) *report.Report {
	w.t.Helper()
	r := w.verify(file, !slices.ContainsFunc(levels, func(l string) bool { return !strings.HasPrefix(l, "LT") }))
	var got []string
	for _, s := range r.Signatures {
		got = append(got, s.Level)
	}
	if r.Indication != report.TotalPassed || !slices.Equal(got, levels) || strings.Contains(text(r), modified) || strings.Contains(text(r), irregular) {
		w.t.Errorf("want a pass at %v, got:\n%s", levels, text(r))
	}
	return r
}

func text(r *report.Report) string {
	var b strings.Builder
	r.WriteText(&b, report.English)
	return b.String()
}

func (w *world) read(file []byte) *model.Document {
	w.t.Helper()
	doc, err := pades.Format.Read(model.Input{File: model.Memory("test.pdf", file)})
	if err != nil {
		w.t.Fatal(err)
	}
	return doc
}

// cms signs content with a CMS of the given packaging.
func (w *world) cms(content []byte, packaging longsig.Packaging) []byte {
	w.t.Helper()
	var out bytes.Buffer
	_, err := longsig.Sign(ctx, &out, longsig.FromBytes("content", content), w.Signer.SigningKey(),
		longsig.SignOptions{Format: longsig.CAdES, Packaging: packaging, Now: w.Clock.Now})
	return w.must(out.Bytes(), err)
}

// handmade is a signature as another program might write it, right or wrong.
type handmade struct {
	// entries replace the usual SubFilter.
	entries string
	// ranges may change the ByteRange before the file is signed.
	ranges func(r []int) []int
	// contents replaces the usual detached CMS.
	contents func(signed []byte) []byte
}

func (w *world) token(signed []byte) []byte {
	digest := sha256.Sum256(signed)
	return w.TSA.Stamp(crypto.SHA256, digest[:], testpki.TokenOptions{})
}

// signByHand puts a signature into the field "approver" of the form.
func (w *world) signByHand(h handmade) []byte {
	if h.entries == "" {
		h.entries = "/SubFilter/ETSI.CAdES.detached"
	}
	if h.contents == nil {
		h.contents = func(signed []byte) []byte { return w.cms(signed, longsig.Detached) }
	}
	gap, blank := "<"+strings.Repeat("0", 8000)+">", "["+strings.Repeat(" ", 60)+"]"
	file := pdftest.Append(form, objects{
		8: pdftest.Edit(formObjects[8], "/V 9 0 R"),
		9: "<</Filter/Adobe.PPKLite" + h.entries + "/ByteRange" + blank + "/Contents" + gap + "/Reason(approved)>>",
	}, "")
	start := bytes.Index(file, []byte(gap))
	r := []int{0, start, start + len(gap), len(file) - start - len(gap)}
	if h.ranges != nil {
		r = h.ranges(r)
	}
	copy(file[bytes.Index(file, []byte(blank))+1:], strings.Trim(fmt.Sprint(r), "[]"))
	var signed []byte
	for i := 0; i+1 < len(r); i += 2 {
		if r[i] >= 0 && r[i+1] >= 0 && r[i]+r[i+1] <= len(file) {
			signed = append(signed, file[r[i]:r[i]+r[i+1]]...)
		}
	}
	copy(file[start+1:], fmt.Sprintf("%x", h.contents(signed)))
	return file
}
