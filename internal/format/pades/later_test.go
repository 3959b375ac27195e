package pades_test

import (
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
	"github.com/longsig/longsig/report"
)

// Anyone can get the time-stamp that makes two steps of this.
func TestContentCannotBeReplacedByWayOfTheCatalog(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(letter, longsig.B)
	stamped := w.stamp(pdftest.Append(signed, objects{4: pdftest.Object(signed, 1)}, "/Root 4 0 R"))
	w.expect(pdftest.Append(stamped, objects{1: pdftest.Object(stamped, 4), 4: forged}, "/Root 1 0 R"), report.Indeterminate, modified)
}

func TestAFieldAddedLaterIsNoWayAroundTheRulesForSeals(t *testing.T) {
	w := newWorld(t)
	addField := func(signed []byte) []byte {
		return w.stamp(pdftest.Append(signed, objects{
			8:  pdftest.Edit(formObjects[8], "/Kids[90 0 R]"),
			90: "<</Subtype/Widget/Parent 8 0 R/P 3 0 R/Rect[40 690 300 730]>>",
			3:  strings.Replace(pdftest.Object(signed, 3), "R]", "R 90 0 R]", 1),
		}, ""))
	}
	w.expect(w.signWith(addField(w.sign(form, longsig.B)), "approver", options{}), report.TotalPassed, irregular, "seal-added-after-signing")
	certified := addField(w.signWith(form, "", options{Certify: longsig.CertifyFormFilling}))
	if _, err := w.trySign(certified, longsig.SignOptions{ID: "approver"}); err == nil || !strings.Contains(err.Error(), "added after the PDF's certification") {
		t.Errorf("got %v", err)
	}
}

func TestASignersOwnWordsDoNotBreakAnEarlierSignature(t *testing.T) {
	w := newWorld(t)
	w.passes(w.must(w.trySign(w.sign(letter, longsig.B), longsig.SignOptions{ID: "room 4 0 obj", Claims: longsig.Claims{Reason: "sections 1 2 objected to"}})), "B", "B")
}

func TestAFieldForALaterSignerIsNotLockedAtOnce(t *testing.T) {
	w := newWorld(t)
	o := options{Lock: &longsig.FieldLock{Except: true}, EmptyFields: []longsig.SignatureField{{Name: "next"}}}
	if _, err := w.trySign(form, longsig.SignOptions{PAdES: &o}); err == nil || !strings.Contains(err.Error(), "nobody could then sign") {
		t.Errorf("got %v", err)
	}
	o.Lock.Fields = []string{"next"}
	w.passes(w.signWith(w.signWith(form, "", o), "next", options{}), "B", "B")
}
