package server

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	cdplog "github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/render/html"
)

var screenshots = flag.String("screenshots", "", "save pictures of the page in this `folder`")

// startBrowser starts a Chromium that can reach nothing but loopback.
func startBrowser(t *testing.T) context.Context {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testenv.Tool(t, "chromium")), chromedp.NoSandbox, chromedp.DisableGPU,
		chromedp.Flag("disable-background-networking", true), chromedp.Flag("disable-component-update", true), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"), chromedp.WSURLReadTimeout(2*time.Minute))
	ctx, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx)
	t.Cleanup(stop)
	if err := chromedp.Do(ctx); err != nil {
		t.Fatal(err)
	}
	return ctx
}

// tab is a person at the page.
type tab struct {
	html.Reader
	t   *testing.T
	ctx context.Context
}

// open fails the test if the page throws, breaks its security policy, or asks for anything outside base.
func open(t *testing.T, browser context.Context, base, language string) *tab {
	var mu sync.Mutex
	var faults []string
	ctx, stop := chromedp.NewContext(browser, chromedp.WithListener(func(event any) {
		mu.Lock()
		defer mu.Unlock()
		switch e := event.(type) {
		case *runtime.EventExceptionThrown:
			faults = append(faults, fmt.Sprintf("%+v", e.ExceptionDetails.Exception))
		case *cdplog.EventEntryAdded:
			if e.Entry.Source == "security" {
				faults = append(faults, e.Entry.Text)
			}
		case *network.EventRequestWillBeSent:
			if url := e.Request.URL; !strings.HasPrefix(url, base) && !strings.HasPrefix(url, "data:") {
				faults = append(faults, "a request for "+url)
			}
		}
	}))
	t.Cleanup(func() {
		stop()
		mu.Lock()
		defer mu.Unlock()
		if len(faults) > 0 {
			t.Errorf("the browser saw %q", faults)
		}
	})
	p := &tab{html.NewReader(language), t, ctx}
	p.do(chromedp.EmulateViewport(1000, 700))
	must(chromedp.Call(ctx, emulation.SetUserAgentOverride, emulation.SetUserAgentOverrideParams{UserAgent: "test", AcceptLanguage: language}))
	must(chromedp.Call(ctx, emulation.SetFocusEmulationEnabled, emulation.SetFocusEmulationEnabledParams{Enabled: true}))
	p.do(chromedp.Navigate(base))
	return p
}

func (p *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	p.t.Helper()
	if err := chromedp.Do(p.ctx, steps...); err != nil {
		p.t.Fatal(err)
	}
}

func (p *tab) eval(expression string) string {
	p.t.Helper()
	value, err := chromedp.Run(p.ctx, chromedp.Evaluate[string]("String("+expression+")"))
	if err != nil {
		p.t.Fatal(err)
	}
	return value
}

// text returns what can be read in the elements.
func (p *tab) text(selector string) string {
	p.t.Helper()
	return p.eval(fmt.Sprintf(`[...document.querySelectorAll(%q)].filter(e => e.checkVisibility()).map(e => e.innerText).join("|")`, selector))
}

func (p *tab) await(selector, words string) {
	p.t.Helper()
	for deadline := time.Now().Add(*patience); !strings.Contains(p.text(selector), words); time.Sleep(30 * time.Millisecond) {
		if time.Now().After(deadline) {
			p.t.Fatalf("%s never showed %q; the page reads:\n%s", selector, words, p.text("body"))
		}
	}
}

func (p *tab) shows(selector string, words ...string) {
	p.t.Helper()
	for _, want := range words {
		if got := p.text(selector); !strings.Contains(got, want) {
			p.t.Errorf("%s lacks %q:\n%s", selector, want, got)
		}
	}
}

func (p *tab) save(files []part) []string { return saveFiles(p.t, files) }

// saveFiles writes files into a new folder.
func saveFiles(t *testing.T, files []part) (paths []string) {
	dir := t.TempDir()
	for _, f := range files {
		path := filepath.Join(dir, f.name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, f.body, 0o600)); err != nil {
			t.Fatal(err)
		}
		paths = append(paths, path)
	}
	return paths
}

func (p *tab) choose(selector string, files ...part) {
	p.t.Helper()
	p.do(chromedp.SetUploadFiles(chromedp.CSS(selector), p.save(files)))
}

// drop drags files from outside the browser.
func (p *tab) drop(files ...part) { p.dropPaths(p.save(files)...) }

func (p *tab) dropPaths(paths ...string) {
	data := &input.DragData{Items: []*input.DragDataItem{}, Files: paths, DragOperationsMask: 1}
	for _, step := range []input.DispatchDragEventType{"dragEnter", "dragOver", "drop"} {
		must(chromedp.Call(p.ctx, input.DispatchDragEvent, input.DispatchDragEventParams{Type: step, X: 200, Y: 120, Data: data}))
	}
}

// press moves to a control with the Tab key, and works it with Enter.
func (p *tab) press(label string) {
	p.t.Helper()
	for range 80 {
		if p.eval("document.activeElement.innerText") == label {
			p.do(chromedp.KeyEvent("\r"))
			return
		}
		p.do(chromedp.KeyEvent("\t"))
	}
	p.t.Fatalf("the keyboard does not reach %q", label)
}

func (p *tab) download(label, name string) (saved []byte) {
	p.t.Helper()
	dir := p.t.TempDir()
	must(chromedp.CallBrowser(p.ctx, cdpbrowser.SetDownloadBehavior, cdpbrowser.SetDownloadBehaviorParams{Behavior: "allow", DownloadPath: dir}))
	p.press(label)
	eventually(p.t, name+" is downloaded", func() bool {
		saved, _ = os.ReadFile(filepath.Join(dir, name))
		return len(saved) > 0
	})
	return saved
}

// speak has the test expect another language.
func (p *tab) speak(language string) { p.Reader = html.NewReader(language) }

func (p *tab) set(selector, value string) {
	p.eval(fmt.Sprintf(`(e => (e.value = %q, e.dispatchEvent(new Event("change", {bubbles: true}))))(document.querySelector(%q))`, value, selector))
}

func withoutSpace(s string) string { return strings.Join(strings.Fields(s), "") }

// print returns the text of the page on paper, without white space.
func (p *tab) print(name string) string {
	dir := cmp.Or(*screenshots, p.t.TempDir())
	name = p.Language + "-" + name + ".pdf"
	os.WriteFile(filepath.Join(dir, name), must(chromedp.Run(p.ctx, chromedp.PrintToPDF(chromedp.PDFPaper(chromedp.PaperA4)))), 0o666)
	return withoutSpace(testenv.Run(p.t, dir, "pdftotext", "-raw", name, "-"))
}

var (
	commandWords = regexp.MustCompile("--[a-z]|`longsig")
	englishWords = regexp.MustCompile(`\b[a-z]+ [a-z]+\b`)
)

// fitsATelephone also takes the screenshots, wide and narrow, and holds the words to a clerk's.
func (p *tab) fitsATelephone(name string) {
	p.t.Helper()
	name = p.Language + "-" + name
	for line := range strings.Lines(p.text("body")) {
		line = strings.ReplaceAll(line, "longsig test PKI", "") // a part of names
		if commandWords.MatchString(line) || p.Language == "ja" && englishWords.MatchString(line) {
			p.t.Errorf("%s shows a flag, or English: %s", name, line)
		}
	}
	for _, width := range []int64{360, 1000} {
		p.do(chromedp.EmulateViewport(width, 700))
		if p.eval("document.documentElement.scrollWidth <= document.documentElement.clientWidth") != "true" {
			p.t.Errorf("%s is wider than %d pixels", name, width)
		}
		if *screenshots != "" {
			os.WriteFile(filepath.Join(*screenshots, fmt.Sprintf("%s-%d.png", name, width)), must(chromedp.Run(p.ctx, chromedp.FullScreenshot(100))), 0o666)
		}
	}
}
