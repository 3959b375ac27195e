package pdf_test

import (
	"bytes"
	"compress/zlib"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/pdf"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
)

type objects = pdftest.Objects

var letter = pdftest.File(pdftest.Letter())

func open(t testing.TB, file []byte, password string) *pdf.File {
	t.Helper()
	f, err := pdf.Open(bytes.NewReader(file), int64(len(file)), password)
	if err != nil {
		t.Fatal(err)
	}
	return f
}

func firstPage(t testing.TB, v pdf.View) string {
	t.Helper()
	data, err := v.Data(v.Stream(v.Dict(v.PageTree().Pages[0])["Contents"]))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

// qpdf runs that program on the file, and returns what it prints.
func qpdf(t *testing.T, file []byte, args ...string) []byte {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "in.pdf"), file, 0o600); err != nil {
		t.Fatal(err)
	}
	return []byte(testenv.Run(t, dir, "qpdf", append([]string{"in.pdf"}, args...)...))
}

func deflate(data []byte) string {
	var b bytes.Buffer
	z, _ := zlib.NewWriterLevel(&b, zlib.BestSpeed)
	z.Write(data)
	z.Close()
	return b.String()
}

func TestEachRevisionKeepsItsOwnObjects(t *testing.T) {
	second := pdftest.Append(letter, objects{4: pdftest.Stream("", "second")}, "")
	f := open(t, pdftest.Append(second, objects{5: ""}, ""), "")
	if f.Revisions() != 3 || !strings.Contains(firstPage(t, f.Revision(0)), "Pay") || firstPage(t, f.Latest()) != "second" {
		t.Errorf("%d revisions, the first with %q", f.Revisions(), firstPage(t, f.Revision(0)))
	}
	if font := (pdf.Ref{Num: 5}); f.Revision(1).Dict(font) == nil || f.Latest().Dict(font) != nil {
		t.Error("an object must be there until the revision that frees it")
	}
	if v, err := f.Prefix(int64(len(second))); err != nil || v.Revision() != 1 {
		t.Errorf("the second revision's bytes gave revision %d, %v", v.Revision(), err)
	}
	if _, err := f.Prefix(40); !errors.Is(err, pdf.ErrMidRevision) {
		t.Errorf("40 bytes gave %v", err)
	}
}

func TestFilesThatQpdfWritesAreReadAndUpdated(t *testing.T) {
	for _, options := range []string{
		"--object-streams=generate",
		"--linearize",
		"--linearize --object-streams=generate",
		"--allow-weak-crypto --encrypt usér owner 40 --",
		"--allow-weak-crypto --encrypt usér owner 128 --use-aes=n --",
		"--allow-weak-crypto --encrypt usér owner 128 --use-aes=n --force-V4 --",
		"--encrypt usér owner 128 --use-aes=y --cleartext-metadata -- --object-streams=generate",
		"--encrypt usér owner 256 --force-R5 --",
		"--encrypt usér owner 256 -- --object-streams=generate",
	} {
		t.Run(options, func(t *testing.T) {
			source := pdftest.File(pdftest.Letter().With(objects{1: "<</Type/Catalog/Pages 2 0 R/Lang(ja)>>"}))
			file := qpdf(t, source, append(strings.Fields(options), "-")...)
			for _, password := range []string{"usér", "owner"} {
				f := open(t, file, password)
				if v := f.Latest(); f.Damage != nil || f.Revisions() != 1 || !strings.Contains(firstPage(t, v), "Pay 100") || v.Text(v.Catalog()["Lang"]) != "ja" {
					t.Fatalf("%d revisions, damage %v, page %q", f.Revisions(), f.Damage, firstPage(t, v))
				}
			}
			_, err := pdf.Open(bytes.NewReader(file), int64(len(file)), "wrong")
			if errors.Is(err, pdf.ErrPassword) != strings.Contains(options, "--encrypt") {
				t.Errorf("a wrong password gave %v", err)
			}
			checkUpdate(t, file)
		})
	}
}

func checkUpdate(t *testing.T, file []byte) {
	u, err := open(t, file, "usér").NewUpdate()
	if err != nil {
		t.Fatal(err)
	}
	stream := u.AddCompressed(nil, []byte("a new stream"))
	u.EditCatalog()["Note"] = pdf.Array{pdf.Text("a new string"), stream}
	update, err := u.Bytes()
	if err != nil {
		t.Fatal(err)
	}
	file = slices.Concat(file, update)
	plain := qpdf(t, file, "--password=owner", "--decrypt", "--qdf", "-")
	for _, want := range []string{"(a new string)", "a new stream", "/Lang (ja)"} {
		if !bytes.Contains(plain, []byte(want)) {
			t.Errorf("qpdf does not find %s", want)
		}
	}
	f := open(t, file, "usér")
	if before, err := f.Prefix(int64(len(file) - len(update))); err != nil || f.Latest().Audit(before) != nil {
		t.Errorf("our own update fails the audit: %v, %v", err, f.Latest().Audit(before))
	}
}

func TestFiltersDecode(t *testing.T) {
	for _, c := range []struct{ entries, data, want string }{
		{"/Filter/ASCIIHexDecode", "48 69 2>", "Hi "},
		{"/Filter[/AHx/A85]", "3837635552445a7e3e>", "Hello"},
		{"/Filter/RunLengthDecode", "\x01ab\xfec\x80x", "abccc"},
		{"/Filter/LZWDecode", "\x80\x0b\x60\x50\x22\x0c\x0c\x85\x01", "-----A---B"}, // the example of 7.4.4.2
		{"/Filter/LZWDecode/DecodeParms<</EarlyChange 0>>", "\x80\x0b\x60\x50\x22\x0c\x0c\x85\x01", "-----A---B"},
		{"/Filter/FlateDecode/DecodeParms<</Predictor 2/Columns 2>>", deflate([]byte("a\x01x\x01")), "abxy"},
		{"/Filter/FlateDecode/DecodeParms<</Predictor 12/Columns 2>>", deflate([]byte("\x01a\x01\x02\x02\x02\x03\x34\x01\x04\x02\x01")), "abcdeegh"},
	} {
		file := pdftest.File(pdftest.Letter().With(objects{4: pdftest.Stream(c.entries, c.data)}))
		if got := firstPage(t, open(t, file, "").Latest()); got != c.want {
			t.Errorf("%s: got %q", c.entries, got)
		}
	}
}

func TestCommonFaultsAreReadAsViewersReadThem(t *testing.T) {
	for name, c := range map[string]struct {
		file    []byte
		damaged bool
	}{
		"bytes before the header":     {append([]byte("junk\n"), letter...), false},
		"offsets that count the junk": {pdftest.Append([]byte("junk\n%PDF-1.4\n"), pdftest.Letter(), ""), false},
		"a wrong Length":              {bytes.Replace(letter, []byte("/Length 42"), []byte("/Length 12"), 1), false},
		"bytes after the end":         {append(bytes.Clone(letter), make([]byte, 5000)...), false},
		"shifted offsets":             {bytes.Replace(letter, []byte("1 0 obj"), []byte("% moved\n1 0 obj"), 1), true},
		"no startxref":                {letter[:bytes.LastIndex(letter, []byte("startxref"))], true},
		"a Prev that loops":           {pdftest.Append(letter, nil, fmt.Sprint("/Prev ", len(letter))), true},
	} {
		f := open(t, c.file, "")
		if !strings.HasSuffix(firstPage(t, f.Latest()), "Tj ET") || (f.Damage != nil) != c.damaged {
			t.Errorf("%s: damage %v", name, f.Damage)
		}
	}
}

func TestAnUpdateMendsADamagedFile(t *testing.T) {
	for _, sound := range [][]byte{letter, qpdf(t, letter, "--object-streams=generate", "-")} {
		file := append([]byte("junk\n"), bytes.Replace(sound, []byte("startxref"), []byte("startxerf"), 1)...)
		damaged := open(t, file, "")
		u, err := damaged.NewUpdate()
		if err != nil || damaged.Damage == nil {
			t.Fatalf("damage %v, update %v", damaged.Damage, err)
		}
		u.EditCatalog()
		update, _ := u.Bytes()
		file = append(file, update...)
		if f := open(t, file, ""); f.Damage != nil || !strings.Contains(firstPage(t, f.Latest()), "Pay") {
			t.Errorf("damage %v", f.Damage)
		}
		qpdf(t, file, "--check")
	}
}

// readAll touches all that the package offers on a file.
func readAll(file []byte) error {
	f, err := pdf.Open(bytes.NewReader(file), int64(len(file)), "")
	if err != nil {
		return err
	}
	v := f.Latest()
	v.PageTree()
	v.Fields()
	for num := range uint32(40) {
		if s := v.Stream(pdf.Ref{Num: num}); s != nil {
			data, _ := v.Data(s)
			for range pdf.Operators(data[:min(len(data), 1000)]) {
			}
		}
	}
	if first, err := f.Prefix(int64(bytes.Index(file, []byte("%%EOF")) + 5)); err == nil {
		v.Since(first)
		v.Audit(first)
	}
	if u, err := f.NewUpdate(); err == nil {
		u.EditCatalog()
		u.Bytes()
	}
	return f.Err()
}

func xrefStream(entries, data string) []byte {
	return []byte("%PDF-1.7\n1 0 obj\n" + pdftest.Stream("/Type/XRef/Root 2 0 R"+entries, data) + "\nendobj\nstartxref\n9\n%%EOF\n")
}

func TestLimitsEndTheWork(t *testing.T) {
	with := func(more objects) []byte { return pdftest.File(pdftest.Letter().With(more)) }
	sections := bytes.Clone(letter)
	for prev, n := bytes.Index(letter, []byte("xref")), 0; n <= 10_000; n++ {
		start := len(sections)
		sections, prev = fmt.Appendf(sections, "xref\ntrailer<</Root 1 0 R/Prev %d>>\nstartxref\n%d\n%%%%EOF\n", prev, start), start
	}
	deep, bombs, bomb := objects{}, objects{}, deflate(make([]byte, 30<<20))
	for n := 2; n < 300; n++ {
		deep[n] = fmt.Sprintf("<</Kids[%d 0 R]>>", n+1)
	}
	for n := 10; n < 20; n++ {
		bombs[n] = pdftest.Stream("/Filter/FlateDecode", bomb)
	}
	heavy := objects{1: "<</AcroForm<</Fields[6 0 R 7 0 R]>>>>", 6: "<</A[" + strings.Repeat("<<>>", 100_000) + "]>>"}
	heavy[7] = heavy[6]
	for want, file := range map[string][]byte{
		"memory for a PDF's form":     with(heavy),
		"bytes of malformed":          []byte("%PDF-1.7\n" + strings.Repeat("1 0 obj (", 5000)),
		"levels of nesting":           with(objects{3: strings.Repeat("[", 1000)}),
		"items in one PDF object":     with(objects{3: "[" + strings.Repeat("/a", 1<<20+1) + "]"}),
		"bytes in one PDF object":     with(objects{3: "<" + strings.Repeat("0", 33<<20) + ">"}),
		"bytes in one PDF stream":     with(objects{4: pdftest.Stream("/Filter/FlateDecode", deflate(make([]byte, 65<<20)))}),
		"bytes read from PDF objects": with(bombs),
		"filters on one":              with(objects{4: pdftest.Stream("/Filter["+strings.Repeat("/Crypt", 9)+"]", "")}),
		"levels of PDF pages":         with(deep),
		"name of a PDF form field":    with(objects{1: "<</AcroForm<</Fields[<</T(" + strings.Repeat("a", 5000) + ")>>]>>>>"}),
		"PDF pages or form fields":    with(objects{1: "<</AcroForm<</Fields[6 0 R]>>>>", 6: "<</Kids 7 0 R>>", 7: "[" + strings.Repeat("<</Kids 8 0 R>>", 1000) + "]", 8: "[" + strings.Repeat("<<>>", 1000) + "]"}),
		"cross-reference sections":    sections,
		"cross-reference entries":     xrefStream("/Size 2000000/W[0 1 0]/Filter/FlateDecode", deflate(make([]byte, 2_000_000))),
	} {
		if err := readAll(file); !limit.Is(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", want, err)
		}
	}
}

type failingReader struct{ io.ReaderAt }

var errDisk = errors.New("the disk failed")

func (r failingReader) ReadAt(p []byte, off int64) (int, error) {
	if off > 0 {
		return 0, errDisk
	}
	return r.ReaderAt.ReadAt(p, off)
}

func TestAFailedReadIsNotTakenForDamage(t *testing.T) {
	file := pdftest.File(pdftest.Letter().With(objects{6: pdftest.Stream("", strings.Repeat(" ", 100_000))}))
	if _, err := pdf.Open(failingReader{bytes.NewReader(file)}, int64(len(file)), ""); !errors.Is(err, errDisk) {
		t.Errorf("got %v", err)
	}
}

func FuzzOpen(f *testing.F) {
	f.Add(letter)
	f.Add(pdftest.Append(letter, objects{4: pdftest.Stream("/Filter/AHx", "4142>"), 5: ""}, ""))
	f.Add(pdftest.Append(letter, objects{4: pdftest.Stream("/Filter/LZW/DecodeParms<</Predictor 12/Columns 4>>", "\x80\x0b\x60\x50\x22\x0c\x0c\x85\x01")},
		"/Encrypt<</Filter/Standard/V 4/R 4/CF<</A<</CFM/AESV2>>>>/StmF/A/O("+strings.Repeat("o", 32)+")/U("+strings.Repeat("u", 32)+")>>"))
	f.Add(append(xrefStream("/Size 4/W[1 1 1]", "\x00\x00\x00\x01\x09\x00\x02\x03\x00\x01\x85\x00"),
		"3 0 obj\n"+pdftest.Stream("/Type/ObjStm/N 1/First 4", "2 0 <</Pages<<>>>>")+"\nendobj\n"...))
	f.Fuzz(func(t *testing.T, file []byte) { readAll(file) })
}
