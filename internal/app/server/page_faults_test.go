package server

import (
	"bytes"
	"context"
	"crypto"
	"crypto/sha256"
	"crypto/x509"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

// visit opens the page of a new world, in the language of the test.
type visit func(...option) (*world, *tab)

func TestAClerkAtThePage(t *testing.T) {
	inEachLanguage(t, map[string]func(*testing.T, visit){
		"changed PDF": changedPDF, "downloads": downloads, "pairing": pairing, "password": wrongPassword, "tokens": wrongTokens,
		"batch": slowBatch, "folder": droppedFolder, "unreadable": unreadableFiles, "print": printedVerdict, "language": changeOfLanguage,
		"explanations": explanations, "evidence record": evidenceRecord,
	})
}

func inEachLanguage(t *testing.T, tests map[string]func(*testing.T, visit)) {
	testenv.Env(t, "LONGSIG_FULL")
	browser := startBrowser(t)
	for name, test := range tests {
		for _, language := range []string{"en", "ja"} {
			t.Run(name+"/"+language, func(t *testing.T) {
				test(t, func(options ...option) (*world, *tab) {
					w := newWorld(t, options...)
					return w, open(t, browser, w.url, language)
				})
			})
		}
	}
}

// tallies waits for the numbers of files that are valid, not valid, unconfirmed and not checked.
func (p *tab) tallies(valid, invalid, unknown, unread int) {
	p.t.Helper()
	p.await("#status", p.Say("script.tally", valid+invalid+unknown+unread, valid, invalid, unknown, unread))
}

func (w *world) detached(name, document string) part {
	return file(name, w.sign("document", document, longsig.SignOptions{Format: longsig.CAdES, Packaging: longsig.Detached}))
}

func (w *world) alteredPDF() (signed, altered []byte) {
	signed = w.sign("a.pdf", string(pdftest.File(pdftest.Letter())), longsig.SignOptions{Level: longsig.T})
	return signed, pdftest.Append(signed, pdftest.Objects{4: pdftest.Stream("", "BT /F1 24 Tf 50 700 Td (Pay 900 yen) Tj ET")}, "")
}

func changedPDF(t *testing.T, visit visit) {
	w, p := visit()
	signed, altered := w.alteredPDF()
	p.drop(file("bill.pdf", altered))
	p.await(".verdict.invalid .word", p.Say("html.changed-after-signing"))
	p.shows(".facts", p.Say("html.pdf-as-signed"))
	p.shows(".changes", "1")
	p.fitsATelephone("changed-pdf")
	if p.eval(`document.querySelector(".report").dataset.indication`) != string(report.Indeterminate) {
		t.Error("the indication is another")
	}
	if !bytes.Equal(p.download(p.Say("script.download-pdf"), "bill.content.pdf"), signed) {
		t.Error("it is not the signed revision")
	}
}

func downloads(t *testing.T, visit visit) {
	const tiff = "II*\x00pixels"
	w, p := visit()
	enveloped := w.sign("scan.tiff", tiff, longsig.SignOptions{})
	detached := w.sign("scan.tiff", tiff, longsig.SignOptions{Format: longsig.XAdES, Packaging: longsig.Detached})
	for name, files := range map[string][]part{
		"scan (1).tiff":      {file("scan.tiff (1).p7m", enveloped)},
		"scan.content.tiff":  {file("scan.p7m", enveloped)},
		"画像（胸部・正面）100%.tiff": {file("画像（胸部・正面）100%.tiff.p7m", enveloped)},
		"scan.tiff":          {file("scan.tiff.xades.xml", detached), content("scan.tiff", tiff)},
	} {
		p.drop(files...)
		p.tallies(1, 0, 0, 0)
		if string(p.download(p.Say("page.download"), name)) != tiff || p.text(".canonical") != "" {
			t.Errorf("%s is not the signed document, or is called canonical", name)
		}
		p.press(p.Say("page.clear"))
	}
	p.drop(file("letter.xml", w.sign("letter.xml", letter, longsig.SignOptions{})))
	p.await(".canonical", p.Say("page.canonical"))
}

func pairing(t *testing.T, visit visit) {
	w, p := visit()
	ofA, ofB, scanOfB := w.detached("scan.tiff.p7s", "A"), w.detached("scan.tiff.p7s", "B"), content("scan.tiff", "B")
	p.drop(ofA)
	p.tallies(0, 0, 1, 0)
	p.drop(scanOfB, ofB)
	p.tallies(1, 0, 1, 0)
	p.shows(".tried", p.Say("script.not-this-document", "scan.tiff"))
	p.fitsATelephone("pairing")
	p.drop(content("renamed.dat", "A"))
	p.tallies(2, 0, 0, 0)

	for _, pair := range [][2]string{{"scan.tiff", "scan.p7s"}, {"SCAN.TIFF", "scan.tiff.P7S"}, {"か\u3099ん.tiff", "がん.tiff.p7s"}} {
		p.press(p.Say("page.clear"))
		p.drop(content(pair[0], "A"))
		p.tallies(0, 0, 0, 1)
		p.drop(file(pair[1], ofA.body))
		p.tallies(1, 0, 0, 0)

		p.press(p.Say("page.clear"))
		p.drop(content(pair[0], "changed"), file(pair[1], ofA.body))
		p.tallies(0, 1, 0, 0)
	}
}

func evidenceRecord(t *testing.T, visit visit) {
	w, p := visit(withArchive)
	signed := file("letter.xml", w.sign("a.xml", letter, longsig.SignOptions{}))
	place := w.post(documentsPath, signed, text("evidenceRecord", "true")).is(201).Header.Get("Location")
	record := content("letter.xml.ers", unzip(w.get(place + "/export"))["letter.xml.ers"])
	w.pki.Clock.AdvanceDate(5, 0, 0)
	p.drop(signed)
	p.tallies(0, 0, 1, 0)
	p.drop(record)
	p.tallies(2, 0, 0, 0)
	p.shows(".appendix", p.Say("text.evidence-record"))
	p.fitsATelephone("record")
}

func wrongPassword(t *testing.T, visit visit) {
	w, p := visit()
	dir := filepath.Dir(p.save([]part{file("plain.pdf", pdftest.File(pdftest.Letter()))})[0])
	testenv.Run(t, dir, "qpdf", "--warning-exit-0", "--encrypt", "open", "owner", "256", "--", "plain.pdf", "locked.pdf")
	p.drop(file("a.pdf", w.sign("a.pdf", string(must(os.ReadFile(filepath.Join(dir, "locked.pdf")))), longsig.SignOptions{Password: "open"})))
	p.await(".word", passwordNeeded.title().For(p.Reader.Reader))
	p.do(chromedp.SendKeys(chromedp.CSS(".ask input"), "wrong\r"))
	p.await(".alert", p.Say("script.wrong-password"))
	p.fitsATelephone("password")
	p.do(chromedp.KeyEvent("open\r")) // to whatever has the focus
	p.tallies(1, 0, 0, 0)
}

func (p *tab) signIn(scope Scope) {
	p.t.Helper()
	p.await("#sign-in", p.Say("page.token"))
	p.do(chromedp.SendKeys(chromedp.ID("token"), secretFor(scope)+"\r"))
}

func wrongTokens(t *testing.T, visit visit) {
	w, p := visit(withTokens)
	p.drop(content("scan.tiff", "A"), w.detached("scan.tiff.p7s", "A"))
	p.tallies(0, 0, 0, 2)
	p.signIn("nonsense")
	p.await("#sign-in .alert", p.Say("script.wrong-token"))
	p.fitsATelephone("token")
	p.do(chromedp.KeyEvent(secretFor(scopeMetrics) + "\r"))
	p.await("#signed-in", "client-metrics")
	p.await(".word", forbidden.title().For(p.Reader.Reader))
	p.press(p.Say("page.change-token"))
	p.signIn(scopeVerify)
	p.tallies(1, 0, 0, 0)
}

// gate is a source of revocation data that answers nothing until it is closed.
type gate chan struct{}

func (g gate) RoundTrip(r *http.Request) (*http.Response, error) {
	select {
	case <-g:
	case <-r.Context().Done():
	}
	return nil, context.DeadlineExceeded
}

func slowBatch(t *testing.T, visit visit) {
	opened := make(gate)
	w, p := visit(fetchingThrough(opened))
	withoutAddresses := func(c *x509.Certificate) {
		c.IssuingCertificateURL, c.OCSPServer, c.CRLDistributionPoints = nil, nil, nil
	}
	stranger := w.pki.NewRoot(testpki.Spec{Name: "Other Root"}).NewSigner(testpki.Spec{Name: "Stranger", Edit: withoutAddresses})
	files := []part{file("slow.xml", w.sign("a.xml", letter, longsig.SignOptions{}))}
	for i := range 10 {
		files = append(files, file(fmt.Sprint(i, ".txt"), []byte("unsigned")))
	}
	p.drop(append(files, file("bad.xml", w.signAs(stranger, "a.xml", letter, longsig.SignOptions{})))...)
	p.await("#status", p.Say("script.progress", 11, 12))
	for _, first := range []string{"#summary li:first-child", ".report:first-child .name"} {
		p.shows(first, "bad.xml")
	}
	p.shows("#summary li:last-child", "slow.xml", p.Say("script.checking"))
	p.fitsATelephone("batch")
	close(opened)
	p.tallies(0, 0, 2, 10)
	p.shows(".report", p.Say("advice.try-later"))
	p.fitsATelephone("try-later")
}

func droppedFolder(t *testing.T, visit visit) {
	w, p := visit()
	paths := p.save([]part{
		content("in/a/scan.tiff", "A"), w.detached("in/a/scan.tiff.p7s", "A"), content("in/.DS_Store", "x"),
		content("in/b/scan.tiff", "changed"), w.detached("in/b/scan.tiff.p7s", "B"),
	})
	p.dropPaths(filepath.Dir(paths[2]))
	p.tallies(1, 1, 0, 0)
	p.shows("#summary li:first-child", "in/b/scan.tiff.p7s")
}

func unreadableFiles(t *testing.T, visit visit) {
	w, p := visit()
	pdf, _ := w.alteredPDF()
	cms, xml := w.sign("a", "text", longsig.SignOptions{}), w.sign("a.xml", letter, longsig.SignOptions{})
	for advice, files := range map[string][]part{
		"advice.empty":              {file("0.pdf", nil)},
		"advice.damaged":            {file("1.pdf", pdf[:300]), file("2.p7m", cms[:10]), file("3.p7m", cms[:len(cms)/2]), file("4.xml", xml[:len(xml)/2])},
		"advice.drop-signature-too": {file("5.txt", []byte("text"))},
	} {
		p.drop(files...)
		p.tallies(0, 0, 0, len(files))
		if got := p.text(".advice"); strings.Count(got, p.Say(advice)) != len(files) {
			t.Errorf("%s: %s", advice, got)
		}
		p.fitsATelephone(advice)
		p.press(p.Say("page.clear"))
	}
}

func printedVerdict(t *testing.T, visit visit) {
	w, p := visit(func(_ *world, o *Options) { o.Version, o.HPKI.Roles = "1.2.3", []string{"Medical Doctor"} })
	signed := w.samples()[report.TotalPassed]
	p.drop(file("a.xml", signed))
	p.tallies(1, 0, 0, 0)
	paper := p.print("verdict")
	for _, want := range []string{
		fmt.Sprintf("%x", sha256.Sum256(signed)), fmt.Sprintf("%x", sha256.Sum256(w.doctor.Certificate.Raw)), "TOTAL_PASSED", "longsig 1.2.3",
		p.Say("demand.roles", p.Role("Medical Doctor")),
	} {
		if !strings.Contains(paper, withoutSpace(want)) {
			t.Errorf("the paper lacks %s: %s", want, paper)
		}
	}
	if strings.Contains(paper, withoutSpace(p.Say("page.choose-files"))) {
		t.Error("a button is printed")
	}
}

func changeOfLanguage(t *testing.T, visit visit) {
	w, p := visit()
	p.drop(content("scan.tiff", "A"), w.detached("scan.tiff.p7s", "A"))
	p.tallies(1, 0, 0, 0)
	p.set("#date", "2040-01-02")
	p.await(".verdict", p.Moment(time.Date(2040, 1, 2, 0, 0, 0, 0, p.Zone)))
	p.speak(map[string]string{"en": "ja", "ja": "en"}[p.Language])
	p.press(p.Say("layout.language-name"))
	p.await(".verdict", p.Moment(time.Date(2040, 1, 2, 0, 0, 0, 0, p.Zone)))
	p.tallies(0, 0, 1, 0)
	p.shows("h1", p.Say("page.title"))
}

func explanations(t *testing.T, visit visit) {
	policy := `{"version":1,"algorithms":[{"name":"SHA-256"},{"name":"SHA-384","end":"2028-01-01"},{"name":"RSA"},{"name":"ECDSA"}]}`
	w, p := visit(func(_ *world, o *Options) { o.Trust.Algorithms = must(pki.ParseAlgorithmPolicy([]byte(policy))) })
	weak := file("1.xml", w.sign("a.xml", letter, longsig.SignOptions{Hash: crypto.SHA384}))
	thief, revoked := w.pki.CA.NewSigner(testpki.Spec{Name: "Thief"}), w.pki.Clock.Now().Add(time.Hour)
	thief.Revoke(revoked, testpki.KeyCompromise)
	w.pki.Clock.AdvanceDate(1, 0, 0)
	var late bytes.Buffer
	must(longsig.Sign(t.Context(), &late, longsig.FromBytes("a.xml", []byte(letter)), thief.SigningKey(), longsig.SignOptions{Now: w.pki.Clock.Now}))

	p.drop(file("2.xml", late.Bytes()))
	p.await(".verdict", p.Say("meaning.signed-after-revocation", p.Day(revoked)))
	if p.text(".gap-note") != "" {
		t.Error("it is explained as a gap")
	}
	p.drop(weak)
	ended := time.Date(2028, 1, 1, 0, 0, 0, 0, time.UTC)
	p.await(".gap-note", p.Say("html.gap-of-algorithm", p.Say("html.period", p.Day(ended), p.Day(w.pki.Clock.Now()))))
	p.fitsATelephone("explanations")
}
