package server

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"image"
	"image/png"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/report"
)

// signOverHTTP takes both steps, with the options in the first.
func (w *world) signOverHTTP(document part, options ...part) part {
	w.t.Helper()
	state, value := w.prepare(append(options, document)...)
	return file("signed"+filepath.Ext(document.name), w.post("/v1/sign/finish", document, state, value).is(200).body)
}

func TestAnElementIsSignedIntoItsPlace(t *testing.T) {
	w := newWorld(t)
	document := file("rx.xml", []byte(`<Document><Body Id="body">aspirin</Body><Sign></Sign></Document>`))
	signed := w.signOverHTTP(document, text("element", "body"), text("into", "Sign"), text("role", "Author"), text("commitment", "approval"), text("visible", "false"))
	s := w.verify(signed).Signatures[0]
	isBody := func(c report.Covered) bool { return c.Subject != nil && c.Subject.Path == "/Document/Body" }
	if s.Indication != report.TotalPassed || !slices.ContainsFunc(s.Covers, isBody) || !bytes.Contains(signed.body, []byte("<Sign><ds:Signature")) {
		t.Errorf("got %+v in %s", s, signed.body)
	}
	if len(s.Claims["commitment"]) != 1 || !slices.Equal(s.Claims["role"], []string{"Author"}) {
		t.Errorf("the claims are %v", s.Claims)
	}
}

func TestASealComesFromAnUploadAndNeverFromAPath(t *testing.T) {
	w := newWorld(t)
	var picture bytes.Buffer
	png.Encode(&picture, image.NewGray(image.Rect(0, 0, 8, 8)))
	pdf := documents["letter.signed.pdf"]
	signed := w.signOverHTTP(pdf, part{"sealImage", "seal.png", picture.Bytes()}, text("box", "10,10,50,50"), text("addField", "Patient"))
	fields := decode[report.Inspection](w.post("/v1/inspect", signed).is(200)).Fields
	if len(fields) != 2 || !fields[0].Visible && !fields[1].Visible {
		t.Errorf("got %+v", fields)
	}

	path := filepath.Join(t.TempDir(), "seal.png")
	os.WriteFile(path, picture.Bytes(), 0o600)
	certificate := part{"certificate", "a.der", w.doctor.Certificate.Raw}
	w.post("/v1/sign/prepare", pdf, certificate, text("sealImage", path)).fails(unprocessable, "")
	w.post("/v1/sign/prepare", pdf, certificate, text("base", "/")).fails(badRequest, "no field")
	w.post("/v1/sign/prepare", pdf, certificate, text("lock", "a"), text("lockAll", "true")).fails(badRequest, "the field lock cannot go with the field lockAll")
}

func TestADigestStandsInForADocument(t *testing.T) {
	w := newWorld(t)
	digest := fmt.Sprintf("sha256:%x", sha256.Sum256([]byte("pixels")))
	token := file("a.tst", w.post("/v1/timestamp", text("digest", digest)).is(200).body)
	for _, proof := range []part{w.signOverHTTP(text("digest", digest)), token} {
		for want, given := range map[report.Indication][]part{
			report.TotalPassed: {content("scan", "pixels"), text("contentDigest", digest)},
			report.TotalFailed: {content("scan", "others")},
		} {
			for _, c := range given {
				if got := w.verify(proof, c).Indication; got != want {
					t.Errorf("%s with %s is %s", proof.name, c.body, got)
				}
			}
		}
	}
	w.post("/v1/timestamp").fails(badRequest, "lacks the field file")
	w.post("/v1/timestamp", file("a", nil), text("digest", digest)).fails(badRequest, "not both")
}

func TestFormsReachTheSignature(t *testing.T) {
	w := newWorld(t)
	signed := file("a.p7m", w.sign("a", "text", longsig.SignOptions{}))
	extended := w.post("/v1/extend", signed, text("level", "LTA"), text("timestampHash", "sha512")).is(200).body
	for _, stamp := range w.verify(file("a.p7m", extended)).Signatures[0].Timestamps {
		if stamp.Hash != "SHA-512" {
			t.Errorf("a time-stamp uses %s", stamp.Hash)
		}
	}
}

func TestARequestCanOnlyDemandMore(t *testing.T) {
	w := newWorld(t, func(_ *world, o *Options) { o.Trust.Fetcher = nil })
	signed := file("a.xml", w.sign("a.xml", letter, longsig.SignOptions{Level: longsig.LT}))
	w.pki.Clock.Advance(2 * time.Hour)
	for _, test := range []struct{ field, met, unmet string }{
		{"requireSigner", "Test Doctor", "Other Doctor"}, {"requireLevel", "LT", "LTA"}, {"grace", "0s", "1h"}, {"maxStatusAge", "7d", "1h"},
	} {
		if w.verify(signed, text(test.field, test.met)).Indication != report.TotalPassed || w.verify(signed, text(test.field, test.unmet)).Indication == report.TotalPassed {
			t.Errorf("%s does not decide", test.field)
		}
	}
	strict := w.pki.Trust()
	strict.Fetcher, strict.MaxStatusAge = nil, time.Hour
	w.server.SetTrust(strict, nil)
	if w.verify(signed, text("maxStatusAge", "7d")).Indication == report.TotalPassed {
		t.Error("a request relaxed the operator's demand")
	}
}

func TestAVerdictComesInTheCommandsOtherForms(t *testing.T) {
	w := newWorld(t)
	bad := file("a.xml", w.samples()[report.TotalFailed])
	for output, want := range map[string]string{"csv": "a.xml,NOT VALID,TOTAL_FAILED", "etsi": "mainindication:total-failed"} {
		if got := w.post("/v1/verify", bad, text("output", output)).is(200).body; !bytes.Contains(got, []byte(want)) {
			t.Errorf("%s: %s", output, got)
		}
	}
}

func TestACertificateIsJudged(t *testing.T) {
	w := newWorld(t)
	for role, want := range map[string]report.Indication{"Medical Doctor": report.Passed, "Pharmacist": report.Indeterminate} {
		a := w.post("/v1/cert/verify", file("a.der", w.doctor.Certificate.Raw), text("hcRole", role)).is(200)
		if got := decode[report.CertificateReport](a).Indication; got != want {
			t.Errorf("as %s it is %s", role, got)
		}
	}
}

func TestAContainerIsMadeAndOpened(t *testing.T) {
	w := newWorld(t)
	scan, note := file("scan.tiff", []byte("pixels")), content("note.txt", "seen")
	state, value := w.prepare(scan, note, text("container", "asic-e"))
	signed := w.post("/v1/sign/finish", scan, note, state, value).is(200)
	stamped := w.post("/v1/timestamp", scan, text("container", "asic-s")).is(200)
	for extension, a := range map[string]answer{".asice": signed, ".asics": stamped} {
		if r := w.verify(file(a.savedAs(), a.body)); r.Indication != report.TotalPassed || filepath.Ext(a.savedAs()) != extension {
			t.Errorf("%s: %+v", a.savedAs(), r)
		}
	}
	container := file("a.asice", signed.body)
	if files := unzip(w.post("/v1/extract", container).is(200)); len(files) != 2 {
		t.Errorf("got %v", files)
	}
	if a := w.post("/v1/extract", container, text("item", "1")).is(200); a.savedAs() != "scan.tiff" || string(a.body) != "pixels" {
		t.Errorf("got %q as %s", a.body, a.savedAs())
	}
	w.header.Set("Accept", "text/html")
	if page := w.post("/v1/verify", container).body; !bytes.Contains(page, []byte("<bdi>note.txt")) || !bytes.Contains(page, []byte("data-extract")) {
		t.Errorf("%s", page)
	}
}
