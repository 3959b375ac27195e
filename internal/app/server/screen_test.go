package server

import (
	"bytes"
	"flag"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/testpki"
)

func TestARecordsManagerAtThePage(t *testing.T) {
	inEachLanguage(t, map[string]func(*testing.T, visit){"one document": lifeOfADocument, "search": search, "trouble": trouble})
}

func (p *tab) click(selector string) {
	p.t.Helper()
	p.await(selector, "")
	p.do(chromedp.Click(chromedp.CSS(selector)))
}

func (p *tab) found(n int) {
	p.t.Helper()
	p.await("#archive-view:not([aria-busy]) #found", p.Say("screen.found", n))
}

// change opens the form of a class, gives a reason and sends it.
func (p *tab) change(class, reason string) {
	p.t.Helper()
	p.eval(fmt.Sprintf(`document.querySelector(".%s").open = true`, class))
	p.do(chromedp.SendKeys(chromedp.CSS("."+class+" [name=reason]"), reason+"\r"))
}

func lifeOfADocument(t *testing.T, visit visit) {
	w, p := visit(withArchive, withManager)
	p.signIn(manager)
	p.await("#signed-in", "records")
	p.press(p.Say("page.to-archive"))
	p.found(0)
	p.press(p.Say("screen.add-files"))
	p.choose("#add [type=file]", file("紹介状.xml", w.sign("a.xml", letter, longsig.SignOptions{})))
	p.set("#add-folder", "患者000123")
	p.set("#add .pair label:first-child input", "診療科")
	p.set("#add .pair label:last-child input", "内科")
	p.press(p.Say("screen.add"))
	p.found(1)
	p.shows("#added", p.Say("screen.stored"))
	p.shows(".entries", "患者000123/紹介状.xml", "内科", p.Role("Medical Doctor"), p.Say("screen.protected"))
	p.fitsATelephone("archive-add")

	p.click(".entries a")
	p.await(".picture", p.Say("html.picture-caption"))
	p.change("hold", "訴訟")
	p.await(".history", "訴訟")
	p.await(".picture", p.Say("html.picture-caption"))
	p.shows(".document", p.Say("screen.held"))
	p.set(".correct .pair label:last-child input", "外科")
	p.change("correct", "誤記")
	p.await(".history", p.Say("screen.corrected", "診療科", "外科", "内科"))
	p.await(".picture", p.Say("html.picture-caption"))
	p.fitsATelephone("archive-document")
	if paper := p.print("archive-document"); !strings.Contains(paper, "患者000123") || !strings.Contains(paper, "訴訟") || !strings.Contains(paper, "TOTAL_PASSED") {
		t.Error(paper)
	}
	if !bytes.Contains(p.download(p.Say("screen.download-bundle"), "bundle.zip"), []byte("患者000123/紹介状.xml")) {
		t.Error("the bundle lacks the document")
	}

	dispose := func() {
		p.eval(`document.querySelector(".dispose [type=checkbox]").checked = true`)
		p.change("dispose", "満了")
	}
	dispose()
	p.await(".dispose .alert", kept.title().For(p.Reader.Reader))
	p.change("release", "和解")
	p.await(".history", "和解")
	dispose()
	p.await(".notice", disposed.title().For(p.Reader.Reader))
}

func search(t *testing.T, visit visit) {
	const markup = `<img/src=x/onerror=alert(1)>`
	w, p := visit(withArchive, withTokens)
	w.use(scopeArchiveWrite)
	w.invoices()
	w.store(markup, text("meta", "\"&amp;="+markup))
	p.signIn(scopeArchiveRead)
	p.await("#signed-in", "client")
	p.eval(`location.hash = "archive?limit=3"`)
	p.found(4)
	p.fitsATelephone("archive-list")
	p.press(p.Say("screen.next-page"))
	p.await(".entries", markup)
	p.click(".entries a")
	p.await(".history", markup)
	if p.eval(`document.querySelectorAll("img, #add, [data-post]").length`) != "0" {
		t.Error("a name became markup, or a reader is offered changes")
	}

	p.press(p.Say("screen.back"))
	p.found(4)
	p.press(p.Say("screen.more-conditions"))
	p.set("#search .pair label:first-child input", "金額")
	p.set("#search .pair select", ">=")
	p.set("#search .pair label:last-child input", "１，０００")
	p.click("#find")
	p.found(2)
	p.do(chromedp.SendKeys(chromedp.ID("words"), "山田\r"))
	p.found(1)
	p.fitsATelephone("archive-search")
	if list := string(p.download(p.Say("screen.download-list"), "entries.csv")); !strings.Contains(list, "山田商店") || strings.Contains(list, "5000") {
		t.Error(list)
	}
}

func trouble(t *testing.T, visit visit) {
	dir := t.TempDir()
	w, p := visit(archiveIn(dir))
	w.store("請求書/古い.txt")
	w.pki.Clock.AdvanceDate(9, 11, 0)
	later := w.server.opts
	later.TSA = w.pki.Root.NewTSA(testpki.Spec{Name: "Later TSA"}).Client()
	archiveIn(dir)(w, &later)
	w.server.SetTrust(later.Trust, later.Archive)
	w.store("請求書/新しい.txt", text("meta", "取引先=山田商店"), text("meta", "金額=1,200"))
	w.post(documentsPath, file("壊れた.txt", []byte("take aspirin"))).is(201)
	damage(t, dir)
	must(later.Archive.Check(t.Context()))

	p.press(p.Say("page.to-archive"))
	p.found(3)
	p.shows(".overview", p.Say("screen.damage"), p.Say("screen.at-risk"), p.Say("screen.due"), p.Say("screen.protected"))
	p.fitsATelephone("archive")
	for link, want := range map[string]string{"state=due": "古い", "state=at-risk": "壊れた", "damaged=true": "壊れた"} {
		p.click(`a[href="#archive?` + link + `"]`)
		p.await("#archive-view:not([aria-busy]) .entries:not(:has(li + li))", want)
		if p.text(".why") == "" {
			t.Errorf("%s gives no reason", link)
		}
	}
}

func TestNothingIsGreenUnlessItWasVerified(t *testing.T) {
	dir := t.TempDir()
	w := newWorld(t, archiveIn(dir))
	id := w.store("a.txt")
	blind := newWorld(t, func(_ *world, o *Options) { o.Trust = pki.Trust{} }, archiveIn(dir))
	for _, path := range []string{"/v1/archive", "/v1/archive/entries", documentsPath + "/" + id} {
		for world, green := range map[*world]bool{w: true, blind: false} {
			world.header.Set("Accept", "text/html")
			page := string(world.get(path).is(200).body)
			if strings.Contains(page, "badge valid") != green || strings.Contains(page, "could not be verified") == green {
				t.Errorf("%s: %s", path, page)
			}
		}
	}
}

var benchEntries = flag.Int("entries", 100_000, "how many entries BenchmarkScreens fills the archive with")

func BenchmarkScreens(b *testing.B) {
	p := testpki.New(testpki.Options{})
	vault := must(archive.Open(b.Context(), archive.Options{Dir: b.TempDir(), Create: true, TSA: p.TSA.Client(), Trust: p.Trust(), Now: p.Clock.Now}))
	defer vault.Close()
	var last archive.Added
	for added, err := range vault.Add(b.Context(), func(yield func(archive.Input) bool) {
		for i := range *benchEntries {
			meta := map[string]string{"amount": fmt.Sprint(i % 10_000), "partner": fmt.Sprint("Partner ", i%500)}
			if !yield(archive.Input{Name: "a.txt", Path: fmt.Sprintf("invoices/%d/%d.txt", i/1000, i), Meta: meta, Body: strings.NewReader(fmt.Sprint(i))}) {
				return
			}
		}
	}, archive.AddOptions{}) {
		last = must(added, err)
	}
	service := httptest.NewServer(must(New(Options{Trust: p.Trust(), Archive: vault, Now: p.Clock.Now})))
	defer service.Close()
	for name, path := range map[string]string{
		"list": "entries", "words": "entries?text=partner+499", "amount": "entries?where=amount>9000", "at risk": "entries?state=at-risk",
		"protected": "entries?state=protected", "document": "documents/" + last.ID, "verdict": "documents/" + last.ID + "/report",
	} {
		b.Run(name, func(b *testing.B) {
			r := must(http.NewRequest(http.MethodGet, service.URL+"/v1/archive/"+path, nil))
			r.Header.Set("Accept", "text/html")
			for b.Loop() {
				response := must(http.DefaultClient.Do(r))
				io.Copy(io.Discard, response.Body)
				response.Body.Close()
				if response.StatusCode != http.StatusOK {
					b.Fatal(response.Status)
				}
			}
		})
	}
}
