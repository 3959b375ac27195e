package pades_test

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
	"github.com/longsig/longsig/testpki"
)

var (
	red    = color.NRGBA{255, 0, 0, 255}
	blue   = color.NRGBA{0, 0, 255, 255}
	yellow = color.NRGBA{255, 255, 0, 255}
)

// stampImage is red at the top left, blue at the top right, and clear below.
func stampImage() image.Image {
	m := image.NewNRGBA(image.Rect(0, 0, 60, 30))
	for i := range 60 * 15 {
		m.Set(i%60, i/60, []color.Color{red, blue}[i%60/30])
	}
	return m
}

func stampPNG() []byte {
	var b bytes.Buffer
	png.Encode(&b, stampImage())
	return b.Bytes()
}

// render returns the first page as poppler shows it, at one pixel a point.
func (f folder) render(file []byte) image.Image {
	f.run("pdftoppm", "-png", "-r", "72", "-cropbox", "-singlefile", f.write("seal.pdf", file), "page")
	m, err := png.Decode(bytes.NewReader(f.read("page.png")))
	if err != nil {
		f.t.Fatal(err)
	}
	return m
}

// shows reports whether the page has about that colour, counting from its lower left corner.
func shows(page image.Image, x, y int, want color.NRGBA) bool {
	got := color.NRGBAModel.Convert(page.At(x, page.Bounds().Dy()-y)).(color.NRGBA)
	near := func(a, b uint8) bool { return max(a, b)-min(a, b) < 70 }
	return near(got.R, want.R) && near(got.G, want.G) && near(got.B, want.B)
}

func yellowPage(pageEntries, catalogEntries, xmp string) []byte {
	base := pdftest.Letter()
	return pdftest.File(base.With(objects{
		1: pdftest.Edit(base[1], "/Metadata 6 0 R"+catalogEntries), 3: pdftest.Edit(base[3], pageEntries),
		4: pdftest.Stream("", "1 1 0 rg 0 0 600 800 re f"), 6: pdftest.Stream("/Type/Metadata/Subtype/XML", xmp),
	}))
}

func (f folder) expectStamp(file []byte, below color.NRGBA) {
	f.t.Helper()
	page := f.render(file)
	if !shows(page, 130, 95, red) || !shows(page, 190, 95, blue) || !shows(page, 130, 65, below) || !shows(page, 225, 95, yellow) || !shows(page, 130, 115, yellow) {
		f.t.Error("the seal is not upright in its box, with the page showing around it")
	}
}

var stampBox = longsig.PageBox{X: 100, Y: 50, Width: 120, Height: 60}

func TestASealIsUprightWhereItWasAskedFor(t *testing.T) {
	for _, rotation := range []int{0, 90, 180, 270, -90} {
		t.Run(fmt.Sprint(rotation), func(t *testing.T) {
			w := newWorld(t)
			page := yellowPage(fmt.Sprint("/CropBox[20 40 500 700]/Rotate ", rotation), "", "")
			newFolder(t, w).expectStamp(w.signWith(page, "", options{Seal: &longsig.Seal{Box: stampBox, Image: stampPNG()}}), yellow)
		})
	}
}

func TestAJPEGGoesInAsItIs(t *testing.T) {
	w := newWorld(t)
	var b bytes.Buffer
	jpeg.Encode(&b, stampImage(), nil)
	file := w.signWith(yellowPage("", "", ""), "", options{Seal: &longsig.Seal{Box: stampBox, Image: b.Bytes()}})
	newFolder(t, w).expectStamp(file, color.NRGBA{})
	if !bytes.Contains(file, b.Bytes()) {
		t.Error("it was encoded again")
	}
}

func TestASealKeepsToPDFA(t *testing.T) {
	for _, c := range []struct {
		xmp, intent string
		soft        bool
	}{
		{"<pdfaid:part>1</pdfaid:part>", "/OutputIntents[<<>>]", false},
		{`pdfaid:part="2"`, "", false},
		{`pdfaid:part="2"`, "/OutputIntents[<<>>]", true},
	} {
		w := newWorld(t)
		page := yellowPage("", c.intent, c.xmp)
		file := w.signWith(page, "", options{Seal: &longsig.Seal{Box: stampBox, Image: stampPNG()}})
		newFolder(t, w).expectStamp(file, yellow)
		if update := file[len(page):]; bytes.Contains(update, []byte("/SMask")) != c.soft || bytes.Contains(update, []byte("/DeviceRGB")) || !bytes.Contains(update, []byte("/ID [")) {
			t.Errorf("%s %s: wrong mask, colour space or ID", c.xmp, c.intent)
		}
	}
}

func TestAnInvisibleFieldHasAnAppearanceOnlyInPDFA(t *testing.T) {
	for xmp, want := range map[string]bool{"": false, `pdfaid:part="1"`: true} {
		page := yellowPage("", "", xmp)
		if update := newWorld(t).stamp(page)[len(page):]; bytes.Contains(update, []byte("/AP")) != want {
			t.Errorf("with the metadata %q, an appearance is there: %v", xmp, !want)
		}
	}
}

func TestJapaneseTextIsEmbeddedAndCanBeCopied(t *testing.T) {
	w := newWorld(t)
	f := newFolder(t, w)
	path := f.japaneseFont()
	// More characters than one Type 3 font takes, one beyond the BMP, and one that NFC would replace.
	words := "髙﨑 \ufa19𠮟 承認"
	for r := 'ぁ'; r <= 'ん'; r++ {
		words += string([]rune{r, r + 'ァ' - 'ぁ'})
	}
	file := w.signWith(letter, "", options{Seal: &longsig.Seal{Text: words, Font: w.must(os.ReadFile(path))}})
	got := f.run("pdftotext", f.write("seal.pdf", file), "-")
	if squeeze := strings.NewReplacer(" ", "", "\n", "").Replace; !strings.Contains(squeeze(got), squeeze(words)) || len(file) > 200<<10 {
		t.Errorf("%d bytes, with the text %q", len(file), got)
	}
}

func TestAVisibleFieldShowsTheSignerByDefault(t *testing.T) {
	w := newWorld(t)
	f := newFolder(t, w)
	got := f.run("pdftotext", f.write("seal.pdf", w.signWith(form, "approver", options{})), "-")
	if !strings.Contains(got, w.Signer.Certificate.Subject.CommonName) || !strings.Contains(got, w.Clock.Now().Format("2006-01-02")) {
		t.Errorf("got %q", got)
	}
}

func TestAJapaneseNameFindsAnInstalledFontOrNamesThePackage(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only here can the fonts be hidden")
	}
	w := newWorld(t)
	w.Signer = w.CA.NewSigner(testpki.Spec{Name: "山田 太郎"})
	home := t.TempDir()
	t.Run("none", func(t *testing.T) {
		for _, variable := range []string{"HOME", "XDG_DATA_HOME", "XDG_DATA_DIRS"} {
			t.Setenv(variable, home)
		}
		if _, codes := w.signWarned(letter, visible); !slices.Equal(codes, []string{"seal-lacks-name"}) {
			t.Errorf("the usual seal gives %q", codes)
		}
		_, err := w.trySign(letter, longsig.SignOptions{PAdES: &options{Seal: &longsig.Seal{Text: "山田"}}})
		if err == nil || !strings.Contains(err.Error(), "fonts-ipaexfont-gothic") {
			t.Errorf("got %v", err)
		}
	})
	f := newFolder(t, w)
	f.japaneseFont()
	file, codes := w.signWarned(letter, visible)
	if got := f.run("pdftotext", f.write("seal.pdf", file), "-"); codes != nil || !strings.Contains(got, "山田 太郎") {
		t.Errorf("got %q, and the text %q", codes, got)
	}
}

func (f folder) japaneseFont() (path string) {
	path = f.run("fc-match", "-f", "%{file}", "IPAexGothic")
	if !strings.Contains(path, "ipaex") && !strings.Contains(path, "japanese") {
		testenv.Missing(f.t, "the font IPAex Gothic")
	}
	return path
}
