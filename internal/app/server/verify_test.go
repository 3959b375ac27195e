package server

import (
	"archive/zip"
	"bytes"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
)

func TestVerifyGivesTheLibrarysReport(t *testing.T) {
	w := newWorld(t)
	for want, signed := range w.samples() {
		r := must(longsig.NewVerifier(w.pki.Trust()).Verify(t.Context(), longsig.FromBytes("紹介状.xml", signed), longsig.VerifyOptions{At: w.pki.Clock.Now()}))
		got := w.post("/v1/verify", file(`C:\records\紹介状.xml`, signed)).is(200)
		if r.Indication != want || !bytes.Equal(got.body, must(encodeJSON(r))) {
			t.Errorf("%s: got %s", want, got.body)
		}
	}
}

func TestVerifyTakesContentTimeProfileAndRoles(t *testing.T) {
	w := newWorld(t)
	large := strings.Repeat("scan", spoolMemory)
	signature := file("scan.p7s", w.sign("scan", large, longsig.SignOptions{Packaging: longsig.Detached}))
	scan := content("scan", large)
	for name, test := range map[string]struct {
		parts []part
		want  report.Indication
	}{
		"without content": {[]part{signature}, report.Indeterminate},
		"content first":   {[]part{scan, signature}, report.TotalPassed},
		"other content":   {[]part{signature, content("scan", large+".")}, report.TotalFailed},
		"after expiry":    {[]part{signature, scan, text("at", "2040-01-01")}, report.Indeterminate},
		"empty fields":    {[]part{signature, scan, text("at", ""), text("profile", "")}, report.TotalPassed},
		"a doctor":        {[]part{signature, scan, text("hpki", "True"), text("hcRole", "Dentist"), text("hcRole", "Medical Doctor")}, report.TotalPassed},
		"a pharmacist":    {[]part{signature, scan, text("hcRole", "Pharmacist")}, report.Indeterminate},
		"not HPKI":        {[]part{file("a.xml", w.signAs(w.pki.Signer, "a.xml", letter, longsig.SignOptions{})), text("hpki", "true")}, report.Indeterminate},
	} {
		if got := w.verify(test.parts...).Indication; got != test.want {
			t.Errorf("%s: %s", name, got)
		}
	}
	if p := w.verify(signature, scan, text("profile", "jahis-3")).Signatures[0].Profile; p == nil || p.Name != "jahis-3" {
		t.Errorf("the profile is %v", p)
	}
}

func TestARequestCannotLoosenTheOperatorsDemands(t *testing.T) {
	w := newWorld(t, func(_ *world, o *Options) { o.HPKI = longsig.HPKI{Required: true, Roles: []string{"Pharmacist"}} })
	signed := file("a.xml", w.samples()[report.TotalPassed])
	if w.verify(signed, text("hpki", "false")).Indication == report.TotalPassed {
		t.Error("a doctor passed")
	}
	w.post("/v1/verify", signed, text("hcRole", "Medical Doctor")).fails(badRequest, "only the hcRoles Pharmacist")
}

func TestASignatureCannotReferToTheServersFiles(t *testing.T) {
	w := newWorld(t)
	dir := t.TempDir()
	t.Chdir(dir)
	t.Setenv("TMPDIR", dir)
	signature := w.sign("note.txt", "seen", longsig.SignOptions{Format: longsig.XAdES, Packaging: longsig.Detached})
	os.WriteFile("note.txt", []byte("seen"), 0o600)
	os.WriteFile("note.xml", signature, 0o600)
	local := must(longsig.Open("note.xml"))
	defer local.Close()
	if r := must(longsig.NewVerifier(w.pki.Trust()).Verify(t.Context(), local, longsig.VerifyOptions{At: w.pki.Clock.Now()})); r.Indication != report.TotalPassed {
		t.Fatal("the command would not find the content either")
	}
	padded := append(signature, bytes.Repeat([]byte(" "), spoolMemory)...) // so that it lies in that folder
	if r := w.verify(file(filepath.Join(dir, "note.xml"), padded)); r.Signatures[0].SubIndication != "SIGNED_DATA_NOT_FOUND" || r.File != "note.xml" {
		t.Errorf("got %+v", r)
	}
}

func TestMalformedRequestsAreToldWhatIsWrong(t *testing.T) {
	w := newWorld(t)
	signed := file("a.xml", w.samples()[report.TotalPassed])
	for words, extra := range map[string]part{
		`no field "trust"`: text("trust", "roots/"), `no field "tsa"`: text("tsa", "http://tsa.example"), "given twice": signed,
		"takes a date": text("at", "yesterday"), "one of true, false": text("hpki", "yes"), "one of baseline": text("profile", "../x"),
		"shorten it": content(strings.Repeat("n", maxName+1), ""),
	} {
		w.post("/v1/verify", signed, extra).fails(badRequest, words)
	}
	w.post("/v1/verify?hcRole=Pharmacist", signed).fails(badRequest, `query has no field "hcRole"`)
	w.post("/v1/verify", file("a.txt", []byte("plain"))).fails(noSignature, "a.txt")
	w.post("/v1/verify", file("a.txt", nil)).fails(noSignature, "empty")
	w.post("/v1/verify", file("a.xml", bytes.Repeat([]byte("<a>"), 3000))).fails(overLimit, "nesting")
	w.post("/v1/verify", file("a.xml", []byte("<a><b></a>"))).fails(unprocessable, "a.xml")
	w.get("/v2").fails(notFound, "openapi.json")
	if a := w.get("/v1/verify"); a.fails(methodNotAllowed, "POST").Code == "" || a.Header.Get("Allow") != "POST" {
		t.Error(a.Header)
	}
	w.get("/v1/archive").fails(notConfigured, "--store")

	r := w.request(http.MethodPost, "/v1/verify", signed)
	r.Header.Set("Content-Type", "application/xml")
	w.do(r).fails(notMultipart, "curl -F")

	body, mediaType := encode(signed, text("hcRole", "Pharmacist"))
	for _, cut := range []int{len(body) / 2, len(body) - 70, len(body) - 10} {
		r = must(http.NewRequest(http.MethodPost, w.url+"/v1/verify", bytes.NewReader(body[:cut])))
		r.Header.Set("Content-Type", mediaType)
		w.do(r).fails(badRequest, "cannot be read")
	}
}

func TestLanguageAndFormFollowTheRequest(t *testing.T) {
	w := newWorld(t)
	bad := file("a.xml", w.samples()[report.TotalFailed])
	for _, test := range []struct {
		query, accept string
		japanese      bool
	}{
		{"", "", false}, {"", "ja-JP,ja;q=0.9,en;q=0.8", true}, {"", "fr, en;q=0.5, JA;q=0.7", true}, {"", "ja;q=0", false},
		{"", "jam", false}, {"?lang=ja", "en", true}, {"?lang=en", "ja", false},
	} {
		w.header.Set("Accept-Language", test.accept)
		message := decode[report.Report](w.post("/v1/verify"+test.query, bad)).Signatures[0].Findings[0].Message
		title := decode[problem](w.post("/v1/verify" + test.query)).Title
		if strings.Contains(message, "ください") != test.japanese || (title == "リクエストの形式が正しくありません") != test.japanese {
			t.Errorf("%+v gives %q and %q", test, message, title)
		}
	}
	for accept, want := range map[string]string{"text/html": htmlType, "application/json, text/html": jsonType, "text/html, image/gif, *; q=.2, */*; q=.2": jsonType} {
		if w.header.Set("Accept", accept); w.post("/v1/verify", bad).Header.Get("Content-Type") != want {
			t.Errorf("%q does not give %s", accept, want)
		}
	}
}

func unzip(a answer) map[string]string {
	files := map[string]string{}
	for _, f := range must(zip.NewReader(bytes.NewReader(a.body), int64(len(a.body)))).File {
		files[f.Name] = string(must(io.ReadAll(must(f.Open()))))
	}
	return files
}

func TestExtractGivesWhatIsSignedUnderAUsefulName(t *testing.T) {
	w := newWorld(t)
	a := w.post("/v1/extract", file("検査 結果.txt.p7m", w.sign("a.txt", "seen", longsig.SignOptions{}))).is(200)
	if string(a.body) != "seen" || a.savedAs() != "検査 結果.txt" {
		t.Errorf("got %q as %q", a.body, a.savedAs())
	}
	pdf := w.sign("a.pdf", string(pdftest.File(pdftest.Letter())), longsig.SignOptions{ID: "First"})
	twice := w.sign("a.pdf", string(pdf), longsig.SignOptions{})
	if a = w.post("/v1/extract", file("a.pdf", twice), text("signature", "First")).is(200); !bytes.Equal(a.body, pdf) || a.savedAs() != "a.content.pdf" {
		t.Errorf("got %d bytes as %q", len(a.body), a.savedAs())
	}
	two := w.sign("a.txt", "one", longsig.SignOptions{Format: longsig.XAdES, Content: []*longsig.File{longsig.FromBytes("b.txt", []byte("two"))}})
	files := unzip(w.post("/v1/extract", file("a.xml", two)).is(200))
	for name, body := range files {
		if want := map[byte]string{'1': "one", '2': "two"}[name[0]]; body != want || strings.Contains(name, "/") {
			t.Errorf("%s holds %q", name, body)
		}
	}
	if second := w.post("/v1/extract", file("a.xml", two), text("item", "2")).is(200); string(second.body) != "two" {
		t.Errorf("the second is %q", second.body)
	}
	w.post("/v1/extract", file("a.xml", two), text("item", "3")).fails(badRequest, "no item 3")
	if len(files) != 2 {
		t.Errorf("got %v", files)
	}
	w.post("/v1/extract", file("a.xml", w.samples()[report.TotalFailed])).fails(unprocessable, "not intact")
}

func TestInspectListsWithoutJudging(t *testing.T) {
	w := newWorld(t)
	got := decode[report.Inspection](w.post("/v1/inspect", file("a.xml", w.samples()[report.TotalFailed])).is(200))
	if len(got.Signatures) != 1 || got.Signatures[0].Level != "LTA" {
		t.Errorf("got %+v", got)
	}
}

// Other producers' files reach fields that ours leave empty.
func TestAnswersOnTheCorpusKeepToTheContract(t *testing.T) {
	cases := testenv.Cases(t, "")
	w := newWorld(t, func(_ *world, o *Options) { o.Trust, o.TSA = pki.Trust{}, nil }) // offline
	verdicts := 0
	for i := 0; i < len(cases); i += 7 {
		parts := []part{file(filepath.Base(cases[i].File), must(os.ReadFile(cases[i].File)))}
		w.header.Del("Accept")
		w.post("/v1/inspect", parts...)
		for _, path := range cases[i].Content {
			parts = append(parts, part{"content", filepath.Base(path), must(os.ReadFile(path))})
		}
		if a := w.post("/v1/verify", parts...); a.StatusCode != 200 {
			a.is(422)
			continue
		}
		verdicts++
		w.header.Set("Accept", "text/html")
		if page := w.post("/v1/verify", parts...).is(200).body; bytes.Contains(page, []byte(`"verdict valid"`)) || bytes.Contains(page, []byte("NaN%")) {
			t.Errorf("%s is shown wrongly", cases[i].ID)
		}
	}
	if verdicts < 30 {
		t.Errorf("only %d verdicts", verdicts)
	}
}

func TestAnOutageDoesNotSendAClerkForANewSignature(t *testing.T) {
	silent := make(gate)
	close(silent)
	w := newWorld(t, fetchingThrough(silent))
	signed := file("a.xml", w.sign("a.xml", letter, longsig.SignOptions{Level: longsig.LTA}))
	w.pki.Clock.AdvanceDate(5, 0, 0) // the signer has expired, and the authority has not
	w.header.Set("Accept", "text/html")
	page := string(w.post("/v1/verify", signed).is(200).body)
	if !strings.Contains(page, "TRY_LATER") || !strings.Contains(page, "Try again later") || strings.Contains(page, "signed again") || strings.Contains(page, "new signature") {
		t.Error(page[strings.Index(page, "<article"):])
	}
}
