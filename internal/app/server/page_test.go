package server

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/render/html"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

func TestThePageInABrowser(t *testing.T) {
	browser := startBrowser(t)
	for name, test := range map[string]func(*testing.T, context.Context){
		"three verdicts in two languages": threeVerdicts, "detached content": detachedContent, "PDF": signedRevision,
		"hostile names": hostileNames, "options": pageOptions, "printable file": printableFile,
	} {
		t.Run(name, func(t *testing.T) { test(t, browser) })
	}
}

// decades returns a letter of 2027 as it stands in 2049: renewed twice, never renewed, and altered.
func (w *world) decades() (renewed, lapsed, altered part) {
	first := w.sign("referral.xml", letter, longsig.SignOptions{Level: longsig.LTA})
	signed := first
	for i := range 2 {
		w.pki.Clock.AdvanceDate(8, 0, 0)
		var next bytes.Buffer
		authority := w.pki.Root.NewTSA(testpki.Spec{Name: fmt.Sprint("Test TSA ", i+2)})
		must(longsig.Extend(context.Background(), &next, longsig.FromBytes("referral.xml", signed),
			longsig.ExtendOptions{Level: longsig.LTA, TSA: authority.Client(), Trust: w.pki.Trust(), Now: w.pki.Clock.Now}))
		signed = next.Bytes()
	}
	w.pki.Clock.AdvanceDate(6, 0, 0)
	return file("referral.xml", signed), file("unrenewed.xml", first), file("altered.xml", bytes.Replace(signed, []byte("aspirin"), []byte("warfarin"), 1))
}

func threeVerdicts(t *testing.T, browser context.Context) {
	w := newWorld(t)
	renewed, lapsed, altered := w.decades()
	for lang, want := range map[string]struct {
		tally, clear string
		words, facts [3]string
		valid        []string
	}{
		"en": {
			"Files: 1.", "Clear", [3]string{"Valid", "Cannot be confirmed", "Not valid"},
			[3]string{"unbroken since 1 Apr 2027", "Gap 1 Apr 2037 to 1 Apr 2049", "it has been changed"},
			[]string{"Signed by\nTest Doctor", "Medical Doctor", "1 Apr 2027, 01:30:00 UTC", "the whole document", "Renew by\n1 Apr 2053"},
		},
		"ja": {
			"1 件：", "結果を消す", [3]string{"有効", "判定不能", "無効"},
			[3]string{"2027年4月1日から途切れなし", "空白期間 2037年4月1日〜2049年4月1日", "変更されたか"},
			[]string{"署名者\n試験　医師", "医師（Medical Doctor）", "2027年4月1日 10:30:00（日本時間）", "文書全体", "延長期限\n2053年4月1日"},
		},
	} {
		p := open(t, browser, w.url, lang)
		p.fitsATelephone("empty")
		for i, f := range []part{renewed, lapsed, altered} {
			p.drop(f)
			if p.await("#status", want.tally); p.text(".word") != want.words[i] {
				t.Errorf("%s is %q", f.name, p.text(".word"))
			}
			p.fitsATelephone(strings.TrimSuffix(f.name, ".xml"))
			if p.shows(".report", want.facts[i]); i == 0 {
				p.shows(".facts", want.valid...)
			}
			if drawn := p.eval(`[".proven", ".gap"].map(s => document.querySelector(".whole " + s)?.getBoundingClientRect().width > 100)`); drawn != fmt.Sprintf("%v,%v", i == 0, i == 1) {
				t.Errorf("%s: proof and gap are drawn: %s", f.name, drawn)
			}
			if p.press(want.clear); p.text(".report") != "" {
				t.Error("the result stays")
			}
		}
	}
}

func detachedContent(t *testing.T, browser context.Context) {
	w := newWorld(t)
	p := open(t, browser, w.url, "en")
	signature := file("scan.tiff.p7s", w.sign("scan.tiff", "pixels", longsig.SignOptions{Packaging: longsig.Detached, Level: longsig.T}))
	p.choose("#files", signature, content("other.txt", "unrelated"))
	if p.await("#status", "Files: 2."); p.text(".word") != "Cannot be confirmed|No signature was found" {
		t.Errorf("an unrelated file gives %s", p.text(".word"))
	}
	p.fitsATelephone("detached")
	p.choose(".ask input", content("wrong.tiff", "other pixels"))
	p.await(".word", "Not valid")
	p.choose(".ask input", content("renamed.tiff", "pixels"))
	p.await(".word", "Valid")

	p.press("Clear")
	p.drop(content("scan.tiff", "pixels"), signature)
	p.await("#status", "Files: 1. Valid 1,")
}

func signedRevision(t *testing.T, browser context.Context) {
	w := newWorld(t)
	p := open(t, browser, w.url, "ja")
	signed := w.sign("a.pdf", string(pdftest.File(pdftest.Letter())), longsig.SignOptions{})
	p.drop(file("同意書.pdf", w.signAs(w.pki.Signer, "a.pdf", string(signed), longsig.SignOptions{Level: longsig.LTA})))
	p.await(".verdict", "2 件の署名はすべて有効です")
	p.fitsATelephone("pdf")
	if !bytes.Equal(p.download("署名時点の PDF をダウンロード", "同意書.content.pdf"), signed) {
		t.Error("it is not the first signer's revision")
	}
	p.press("技術的な詳細")
	p.shows("details", "TOTAL_PASSED", "SHA-256")
	p.fitsATelephone("details")
	p.press("English")
	p.await("h1", "Check a signed document")
}

func hostileNames(t *testing.T, browser context.Context) {
	const markup = `<img src=x onerror=alert(1)>`
	w := newWorld(t, func(_ *world, o *Options) { o.MaxUpload = 100_000 })
	p := open(t, browser, w.url, "en")
	signer := w.pki.CA.NewSigner(testpki.Spec{Name: markup, HCRole: markup})
	p.drop(file(markup+"\u202egpj.xml", w.signAs(signer, "a.xml", letter, longsig.SignOptions{})), content(markup, "<"+markup), file("large", make([]byte, 100_001)))
	p.await("#status", "Files: 3.")
	p.shows(".signer", markup)
	p.shows(".name", markup+`\u202egpj.xml`, markup+"|")
	p.shows(".word", tooLarge.title().String())
	if p.eval("document.images.length") != "0" {
		t.Error("a name became markup")
	}
}

func pageOptions(t *testing.T, browser context.Context) {
	w := newWorld(t)
	p := open(t, browser, w.url, "ja")
	p.drop(file("a.xml", w.sign("a.xml", letter, longsig.SignOptions{})))
	p.await("#status", "有効 1")
	p.press("検証の条件")
	p.set("#date", "2040-01-02")
	p.await(".verdict", "2040年1月2日 00:00:00（日本時間）")
	p.set("#time", "03:04")
	p.await(".verdict", "2040年1月2日 03:04:00（日本時間）")
	p.shows(".word", "判定不能")
	p.set("#date", "")
	p.set("#profile", "jahis-3")
	p.await(".facts", "jahis-3")
	p.fitsATelephone("options")

	chosen := make(chan bool, 1)
	must(chromedp.Call(p.ctx, page.SetInterceptFileChooserDialog, page.SetInterceptFileChooserDialogParams{Enabled: true}))
	chromedp.Listen(p.ctx, func(event any) {
		if _, ok := event.(*page.EventFileChooserOpened); ok {
			chosen <- true
		}
	})
	p.press("ファイルを選ぶ")
	eventually(t, "the keyboard opens the file chooser", func() bool { return len(chosen) > 0 })
}

func printableFile(t *testing.T, browser context.Context) {
	w := newWorld(t)
	renewed, lapsed, altered := w.decades()
	binder, verifier := html.NewBinder(report.Japanese), longsig.NewVerifier(w.pki.Trust())
	for _, f := range []part{renewed, lapsed, altered} {
		binder.Add(must(verifier.Verify(t.Context(), longsig.FromBytes(f.name, f.body), longsig.VerifyOptions{At: w.pki.Clock.Now()})))
	}
	binder.AddError("note.txt", longsig.ErrNoSignature)
	var document bytes.Buffer
	must(binder.WriteTo(&document))
	path := filepath.Join(t.TempDir(), "report.html")
	os.WriteFile(path, document.Bytes(), 0o600)
	p := open(t, browser, "file://"+path, "ja")
	p.shows(".summary", "有効 1、無効 1、判定不能 1、読み取り不可 1")
	if p.eval(`getComputedStyle(document.querySelector(".verdict")).display`) != "flex" {
		t.Error("the file's own policy shuts out its style")
	}
	p.fitsATelephone("file")
	if !strings.Contains(p.print("file"), "unrenewed.xml") {
		t.Error("it does not print")
	}
}
