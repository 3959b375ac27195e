package pades_test

import (
	"bytes"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
	"github.com/longsig/longsig/testpki"
)

// signWarned returns the signed file, and the codes of what the signer is told.
func (w *world) signWarned(file []byte, o longsig.SignOptions) (_ []byte, codes []string) {
	w.t.Helper()
	var out bytes.Buffer
	o.Now = w.Clock.Now
	result, err := longsig.Sign(ctx, &out, longsig.FromBytes("test.pdf", file), w.Signer.SigningKey(), o)
	if err != nil {
		w.t.Fatal(err)
	}
	for _, f := range result.Warnings {
		codes = append(codes, f.Code)
	}
	return out.Bytes(), codes
}

var visible = longsig.SignOptions{PAdES: &options{Seal: &longsig.Seal{}}}

func TestVeraPDFFindsConformanceKept(t *testing.T) {
	classes := filepath.Join(testenv.Env(t, "LONGSIG_VERAPDF_LIB"), "*")
	source, _ := filepath.Abs("../../../peers/verapdf/CheckPdf.java")
	w := newWorld(t)
	f := newFolder(t, w)
	args, checks := []string{"-XX:TieredStopAtLevel=1", "-cp", classes, source}, 0
	for name, flavours := range map[string][]string{
		"pyhanko-minimal-pdf-ua-and-a.pdf": {"ua1", "3b"}, "pdfbox-PDFA3A.pdf": {"3a"}, "sample-files-crazyones-pdfa.pdf": {"1b"},
	} {
		original := w.must(os.ReadFile(testenv.Corpus(t, "unsigned", name)))
		next := longsig.SignatureField{Name: "next", Box: longsig.PageBox{X: 10, Y: 10, Width: 80, Height: 30}}
		sealed := w.signWith(original, "", options{Seal: &longsig.Seal{Image: stampPNG(), Text: "Approved"}, EmptyFields: []longsig.SignatureField{next}})
		for kind, file := range map[string][]byte{
			"original":  original,
			"invisible": w.extend(w.sign(original, longsig.LTA), longsig.LTA),
			"stamps":    w.must(w.trySign(original, longsig.SignOptions{Level: longsig.T, ContentTimestamp: true, PAdES: &options{Reserve: 20000}})),
			"seals":     w.extend(w.signWith(sealed, "next", options{}), longsig.LTA),
		} {
			for _, flavour := range flavours {
				args, checks = append(args, flavour, f.write(kind+"-"+name, file)), checks+1
			}
		}
	}
	// The metadata of one sample breaks two rules of PDF/A before it is signed, and must break no more.
	const asUnsigned = "pdf-ua-and-a.pdf [6.6.2.3.1-1, 6.6.2.3.1-2]\n"
	out := f.run("java", args...)
	if strings.Count(out, ".pdf []\n") != checks-4 || strings.Count(out, asUnsigned) != 4 || !strings.Contains(out, "3b original-pyhanko-minimal-"+asUnsigned) {
		t.Errorf("veraPDF:\n%s", out)
	}
}

func TestRoomKeepsToPDFA(t *testing.T) {
	w := newWorld(t)
	archival := yellowPage("", "", `pdfaid:part="3"`)
	_, err := w.trySign(archival, longsig.SignOptions{PAdES: &options{Reserve: 40000}})
	if err == nil || !strings.Contains(err.Error(), "PDF/A-3") {
		t.Errorf("got %v", err)
	}
	file := w.must(w.trySign(archival, longsig.SignOptions{Level: longsig.T, PAdES: &options{Reserve: 25000}}))
	if digits := bytes.IndexByte(file[bytes.Index(file, []byte("/Contents <"))+11:], '>'); digits != 2*32767 {
		t.Errorf("Contents has %d digits", digits)
	}
	w.Signer = w.CA.NewSigner(testpki.Spec{Edit: func(c *x509.Certificate) {
		c.ExtraExtensions = append(c.ExtraExtensions, pkix.Extension{Id: []int{2, 999, 1}, Value: make([]byte, 33000)})
	}})
	if _, codes := w.signWarned(archival, longsig.SignOptions{}); !slices.Equal(codes, []string{"pdf-a-lost"}) {
		t.Errorf("a signature that cannot fit gives %q", codes)
	}
}

func TestOnlyTheFirstSignerTagsASeal(t *testing.T) {
	w := newWorld(t)
	claimed := yellowPage("", "/StructTreeRoot 9 0 R", `pdfuaid:part="1"`)
	_, codes := w.signWarned(claimed, visible)
	if !slices.Equal(codes, []string{"pdf-ua-lost"}) {
		t.Errorf("without a structure tree: %q", codes)
	}
	file, codes := w.signWarned(pdftest.Append(claimed, objects{9: "<</ParentTree<</Kids[]>>>>"}, ""), visible)
	if codes != nil || !bytes.Contains(file, []byte("/Tabs /S")) || !bytes.Contains(file, []byte("/S /Form")) || !bytes.Contains(file, []byte("/Limits [0 0]")) {
		t.Errorf("the first seal gives %q, or is not tagged", codes)
	}
	if _, codes = w.signWarned(file, visible); !slices.Equal(codes, []string{"pdf-ua-lost"}) {
		t.Errorf("the second seal gives %q", codes)
	}
}

func TestASealShowsOnAFormThatViewersDraw(t *testing.T) {
	w := newWorld(t)
	// As LibreOffice writes it: the appearance does not show the value.
	drawn := pdftest.File(formObjects.With(objects{
		1: strings.Replace(formObjects[1], "/DA", "/NeedAppearances true/DR<</Font<</F1 5 0 R>>>>/DA", 1),
		7: pdftest.Edit(strings.Replace(formObjects[7], "(100)", "(Taro)", 1), "/AP<</N 9 0 R>>"), 9: pdftest.Stream("/BBox[0 0 100 20]", "/Tx BMC EMC"),
	}))
	second, codes := w.signWarned(w.sign(drawn, longsig.B), visible)
	w.passes(second, "B", "B")
	if !slices.Equal(codes, []string{"seal-may-not-show"}) {
		t.Errorf("a second signer is told %q", codes)
	}
	first, codes := w.signWarned(drawn, visible)
	f := newFolder(t, w)
	if got := f.run("pdftotext", f.write("seal.pdf", first), "-"); codes != nil || !strings.Contains(got, "signed by") || !strings.Contains(got, "Taro") {
		t.Errorf("got %q, and the text %q", codes, got)
	}
}

func TestTheNumberOfAMissingObjectIsNotReused(t *testing.T) {
	w := newWorld(t)
	var fonts string
	for num := 6; num < 60; num += 2 {
		fonts += fmt.Sprintf("/F%d %d 0 R", num, num)
	}
	file := pdftest.File(pdftest.Letter().With(objects{3: strings.Replace(pdftest.Letter()[3], "/F1 5 0 R", "/F1 5 0 R"+fonts, 1)}))
	file = w.sign(w.sign(file, longsig.LTA), longsig.LTA)
	w.passes(file, "LTA", "LTA")
	if bytes.Contains(file, []byte("\n6 0 obj")) || !bytes.Contains(file, []byte("\n7 0 obj")) {
		t.Error("6 should be passed over, and 7 used")
	}
}

func TestASignedPageInLooseSyntaxIsLeftAlone(t *testing.T) {
	w := newWorld(t)
	certified := w.signWith(pdftest.File(formObjects.With(objects{3: strings.Replace(formObjects[3], "4 0 R", "4 0R", 1)})), "approver", options{Certify: longsig.CertifyNoChanges})
	w.passes(w.extend(certified, longsig.LTA), "LTA")
}

func TestANewFieldAvoidsTheNameOfAWidgetOutsideTheForm(t *testing.T) {
	w := newWorld(t)
	stray := pdftest.Letter().With(objects{3: pdftest.Edit(pdftest.Letter()[3], "/Annots[6 0 R]"), 6: "<</Subtype/Widget/FT/Sig/T(Timestamp1)>>"})
	w.passes(w.extend(w.signWith(pdftest.File(stray), "", options{Certify: longsig.CertifyNoChanges}), longsig.LTA), "LTA")
}
