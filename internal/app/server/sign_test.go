package server

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	mathrand "math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
	"github.com/longsig/longsig/report"
)

var documents = map[string]part{
	"letter.signed.xml":      file("letter.xml", []byte(letter)),
	"letter.signed.pdf":      file("letter.pdf", pdftest.File(pdftest.Letter())),
	"bundle.json.jades.json": file("bundle.json", []byte(`{"drug":"aspirin"}`)),
	"note.txt.p7m":           file("note.txt", []byte("aspirin")),
}

// prepare does the first step and signs, and returns the fields for the second.
func (w *world) prepare(parts ...part) (state, value part) {
	w.t.Helper()
	for _, der := range w.doctor.Chain() {
		parts = append(parts, part{"certificate", "chain.der", der})
	}
	p := decode[prepared](w.post("/v1/sign/prepare", parts...).is(200))
	if sum := sha256.Sum256(p.Data); p.DigestAlgorithm != "SHA-256" || p.Data != nil && !bytes.Equal(sum[:], p.Digest) {
		w.t.Errorf("the digest is not that of the data: %+v", p)
	}
	signed := must(w.doctor.Key.Sign(rand.Reader, p.Digest, crypto.SHA256))
	return text("state", p.State), text("signatureValue", base64.StdEncoding.EncodeToString(signed))
}

func TestSigningInTwoStepsAcrossServers(t *testing.T) {
	w := newWorld(t)
	other := newWorld(t, func(_ *world, o *Options) { *o = w.server.opts })
	for name, document := range documents {
		state, value := w.prepare(document, text("level", "LTA"))
		a := other.post("/v1/sign/finish", document, state, value).is(200)
		r := w.verify(file(name, a.body), text("hcRole", "Medical Doctor"))
		if r.Indication != report.TotalPassed || r.Signatures[0].Level != "LTA" || a.savedAs() != name || a.Header.Get(renewByHeader) != r.RenewBy.Format(time.RFC3339) {
			t.Errorf("%s: %v, %+v", name, a.Header, r)
		}
		changed := file(document.name, append([]byte(" "), document.body...))
		if name == "letter.signed.xml" {
			changed.body = bytes.Replace(document.body, []byte("aspirin"), []byte("warfarin"), 1)
		}
		w.post("/v1/sign/finish", changed, state, value).fails(unprocessable, "prepared")
	}
}

func TestAProfileShapesANewSignature(t *testing.T) {
	w := newWorld(t)
	document := documents["letter.signed.xml"]
	state, value := w.prepare(document, text("profile", "jahis-3"))
	signed := file("a.xml", w.post("/v1/sign/finish", document, state, value).is(200).body)
	if s := w.verify(signed, text("profile", "jahis-3")).Signatures[0]; s.Level != "T" || !s.Profile.Conforms {
		t.Errorf("got %+v", s)
	}
	jades := file("a.json", w.sign("a.json", "{}", longsig.SignOptions{}))
	w.post("/v1/extend", jades, text("level", "T"), text("profile", "jahis-2")).fails(unprocessable, "jahis-2")
}

func TestFinishRefusesWhatIsNoStateOrValue(t *testing.T) {
	w := newWorld(t)
	document := documents["note.txt.p7m"]
	state, value := w.prepare(document)
	for _, bad := range []string{"", "null", "[]", `{"version":1}`, `{"version":2}`} {
		w.post("/v1/sign/finish", document, text("state", bad), value).fails(badRequest, "state")
	}
	w.post("/v1/sign/finish", document, state, text("signatureValue", "not base64")).fails(badRequest, "base64")
	w.post("/v1/sign/finish", document, state, text("signatureValue", "AAAA")).fails(unprocessable, "prepared data")
	// The value is right for the outer state, and the inner one is another document's.
	otherDocument := file("note.txt", []byte("warfarin"))
	otherState, _ := w.prepare(otherDocument)
	var mixed, donor map[string]any
	json.Unmarshal(state.body, &mixed)
	json.Unmarshal(otherState.body, &donor)
	mixed["state"] = donor["state"]
	w.post("/v1/sign/finish", otherDocument, part{"state", "", must(json.Marshal(mixed))}, value).fails(unprocessable, "prepared")
}

func TestAChangedStateGivesAnErrorOrAnIntactSignature(t *testing.T) {
	w := newWorld(t)
	for name, document := range documents {
		random := mathrand.New(mathrand.NewPCG(1, 2))
		state, value := w.prepare(document)
		refusals := 0
		for round := range 150 {
			var fields map[string]any
			json.Unmarshal(state.body, &fields)
			target := []string{"state", "state", "state", "state", "certificate", "algorithmIdentifier", "digest", "format"}[round%8]
			if target == "format" {
				fields[target] = []string{"cades", "xades", "pades", "jades", "ers"}[random.IntN(5)]
			} else {
				raw := must(base64.StdEncoding.DecodeString(fields[target].(string)))
				// A PDF's state is mostly the room for the signature, and its structure comes first.
				if i := random.IntN(min(len(raw), 1+40<<random.IntN(12))); random.IntN(5) == 0 {
					raw = raw[:i]
				} else {
					raw[i] ^= 1 << random.IntN(8)
				}
				fields[target] = raw
			}
			a := w.post("/v1/sign/finish", document, part{"state", "", must(json.Marshal(fields))}, value)
			if a.StatusCode == 400 || a.StatusCode == 422 {
				refusals++
			} else if s := w.verify(file(name, a.is(200).body)).Signatures; len(s) != 1 || !s[0].Intact {
				t.Errorf("%s, round %d: a broken signature was returned", name, round)
			}
		}
		if refusals < 50 {
			t.Errorf("%s: only %d changes were refused", name, refusals)
		}
	}
}

func TestExtendRaisesTheLevelOrSaysWhyNot(t *testing.T) {
	w := newWorld(t)
	a := w.post("/v1/extend", file("a.xml", w.sign("a.xml", letter, longsig.SignOptions{})), text("level", "a")).is(200)
	if r := w.verify(file("a.xml", a.body)); r.Indication != report.TotalPassed || r.Signatures[0].Level != "LTA" {
		t.Errorf("got %+v", r)
	}
	bad := file("a.xml", w.samples()[report.TotalFailed])
	if p := w.post("/v1/extend?lang=ja", bad, text("level", "LTA")).fails(refused, "延長しませんでした"); len(p.Findings) == 0 || !strings.Contains(p.Findings[0].Message, "ください") {
		t.Errorf("got %+v", p)
	}
	if a = w.post("/v1/extend", bad, text("level", "LTA"), text("force", "true")).is(200); a.Header.Get(warningsHeader) == "" {
		t.Error("a forced extension gave no warning")
	}
	w.post("/v1/extend", bad, text("level", "Z")).fails(badRequest, "not a level")
}

func TestTimestampGivesATokenOrAStampedPDF(t *testing.T) {
	w := newWorld(t)
	a := w.post("/v1/timestamp", file("note.txt", []byte("seen")), text("hash", "sha512")).is(200)
	r := w.verify(file(a.savedAs(), a.body), content("note.txt", "seen"))
	if r.Indication != report.TotalPassed || r.Timestamps[0].Hash != "SHA-512" || a.Header.Get(timeHeader) != "2027-04-01T01:30:00Z" {
		t.Errorf("got %v, %+v", a.Header, r)
	}
	a = w.post("/v1/timestamp", documents["letter.signed.pdf"], text("embed", "true")).is(200)
	if r := w.verify(file(a.savedAs(), a.body)); r.Indication != report.TotalPassed || r.Format != "pades" {
		t.Errorf("got %+v", r)
	}
	w.post("/v1/timestamp", file("a", nil), text("hash", "crc")).fails(badRequest, "sha256")
}

func TestAFailedAuthorityIsNamedOnlyInTheLog(t *testing.T) {
	w := newWorld(t)
	signed := file("private-name.xml", w.sign("a.xml", letter, longsig.SignOptions{}))
	w.pki.Outage(w.pki.TSA.URL)
	for _, a := range []answer{w.post("/v1/timestamp", signed), w.post("/v1/extend", signed, text("level", "T"))} {
		if a.fails(authorityFailed, "log"); bytes.Contains(a.body, []byte("pki.test")) {
			t.Errorf("got %s", a.body)
		}
	}
	eventually(t, "both causes are logged", func() bool { return strings.Count(w.log.String(), "pki.test") >= 2 })
	if strings.Contains(w.log.String(), "private-name") {
		t.Error(w.log.String())
	}
}

func TestWithoutAnAuthorityNoKeyIsUsedInVain(t *testing.T) {
	w := newWorld(t, func(_ *world, o *Options) { o.TSA = nil })
	document := documents["note.txt.p7m"]
	w.post("/v1/timestamp", document).fails(notConfigured, "--tsa")
	for _, choice := range []part{text("level", "T"), text("profile", "jahis-3")} {
		w.post("/v1/sign/prepare", document, part{"certificate", "c", w.doctor.Certificate.Raw}, choice).fails(notConfigured, "--tsa")
	}
	state, value := w.prepare(document)
	w.post("/v1/sign/finish", document, state, value).is(200)
}
