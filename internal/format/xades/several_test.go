package xades_test

import (
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
	"github.com/longsig/longsig/report"
)

func TestParallelSignersAreExtendedWithoutBreakingOneAnother(t *testing.T) {
	for _, name := range []string{"enveloped", "enveloping", "enveloping inline", "detached several", "manifest", "elements", "around its place", "with attachments"} {
		t.Run(name, func(t *testing.T) {
			w, o := newWorld(t), layouts[name]
			w.give(o, letter)
			o.Level = longsig.LTA
			signed := w.sign(letter, o)
			for _, id := range []string{"second", "third"} {
				signed = w.sign(signed, options{ID: id, Parallel: true, Level: longsig.LTA, Content: w.content})
			}
			r := w.passesOffline(w.renew(signed), partlySigned[name]...)
			w.equal("signatures", len(r.Signatures), 3)
			w.equal("references of the third", len(r.Signatures[2].Covers), len(r.Signatures[0].Covers))
		})
	}
}

func TestSigningASignedDocumentAgainAddsASigner(t *testing.T) {
	for _, name := range []string{"enveloped", "enveloping"} {
		w := newWorld(t)
		signed := w.sign(w.sign(w.sign(letter, layouts[name]), options{ID: "second"}), options{ID: "third"})
		w.equal("signatures", len(w.passes(w.extend(signed, longsig.LTA)).Signatures), 3)
		w.equal("the last signs the letter", strings.Contains(w.extract(signed)[0], "five"), true)
	}
}

// envelopedOnce is a signature that leaves only itself out of the document, as most software writes it.
func (w *world) envelopedOnce() string {
	return w.resign(strings.Replace(w.sign(letter, options{}), xmldsig.DS.WithoutSignatures(), xmldsig.DS.Transform(xmldsig.AlgorithmEnveloped), 1), "s")
}

func TestASignerWhoWouldBreakAnEarlierOneIsRefused(t *testing.T) {
	w := newWorld(t)
	signed := w.envelopedOnce()
	_, err := w.trySign(signed, options{Parallel: true})
	w.refused(err, "would break the signature s")
	w.passes(w.sign(w.extend(signed, longsig.LTA), options{ID: "c", CounterSign: "s"}))
}

func TestAParallelSignerNeedsTheContentThatWasSigned(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(letter, layouts["detached"])
	_, err := w.trySignFile(file("signed.xml", signed), options{Parallel: true})
	w.refused(err, "give it as detached content")
	_, err = w.trySignFile(file("signed.xml", signed), options{Parallel: true, Content: []*longsig.File{file("letter.xml", "other")}})
	w.refused(err, "is not what the signature s signed")
}

func TestCounterSignaturesNestAndAreProtectedByTheirParent(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(letter, options{Level: longsig.T})
	signed = w.sign(signed, options{ID: "c", CounterSign: "s", Level: longsig.T})
	signed = w.sign(signed, options{ID: "cc", CounterSign: "c"})
	archived := w.renew(w.done(w.tryExtend(signed, longsig.ExtendOptions{Level: longsig.LTA, Signatures: []string{"s", "c"}})))
	r := w.passesOffline(archived)
	w.equal("innermost", r.Signatures[0].CounterSignatures[0].CounterSignatures[0].ProvenTime, epoch)

	_, err := w.tryExtend(archived, longsig.ExtendOptions{Level: longsig.LTA, Signatures: []string{"cc"}})
	w.refused(err, "lies under the signature s")
}

func TestACounterSignatureCanFollowAnArchiveTimestampButNotGoUnderIt(t *testing.T) {
	w := newWorld(t)
	signed := w.sign(w.sign(letter, options{Level: longsig.LTA}), options{ID: "c", CounterSign: "s", Level: longsig.LTA})
	w.passesOffline(signed)
	signed = w.extend(signed, longsig.LTA)
	_, err := w.trySign(signed, options{CounterSign: "c"})
	w.refused(err, "make the counter-signature detached")
	w.passes(w.sign(signed, options{ID: "d", CounterSign: "c", XAdES: &xmlOptions{Into: "seal"}}), "xades-counter-signature-detached")
}

func TestADetachedCounterSignatureSurvivesExtensionOfWhatItSigns(t *testing.T) {
	for _, withID := range []bool{true, false} {
		w := newWorld(t)
		signed := w.sign(letter, options{})
		if !withID {
			signed = replace(signed, ` Id="s-value"`, "")
		}
		w.passes(w.sign(signed, options{ID: "inside", CounterSign: "s"}))
		counter := w.sign(signed, options{ID: "c", CounterSign: "s", Packaging: longsig.Detached, Level: longsig.LTA})
		w.content = []*longsig.File{file("letter.xml", w.extend(signed, longsig.LTA))}
		w.passesOffline(counter, "xades-counter-signature-detached")
		w.content = []*longsig.File{file("letter.xml", w.resign(signed, "s"))}
		w.equal("verdict over another value", w.verify(counter).Indication, report.TotalFailed)
	}
}

const (
	prescription = `<Document xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" id="Document"><Prescription>` +
		`<PrescriptionDocument id="PrescriptionDocument">U0oxCg==</PrescriptionDocument><PrescriptionSign/></Prescription></Document>`
	dispensing = `<Document id="Document"><Dispensing id="Dispensing"><ReferencePrescription>$0</ReferencePrescription>` +
		`<DispensingDocument id="DispensingDocument">Q0oxCg==</DispensingDocument></Dispensing><DispensingSign/></Document>`
)

func (w *world) dispense(level longsig.Level) string {
	signed := w.sign(prescription, options{ID: "PrescriptionSign", Level: longsig.LT, XAdES: &xmlOptions{Elements: []string{"PrescriptionDocument"}, Into: "PrescriptionSign", SignKeyInfo: true}})
	record := strings.Replace(dispensing, "$0", find(signed, `<PrescriptionDocument.*</PrescriptionSign>`), 1)
	w.Clock.AdvanceDate(0, 0, 2)
	return w.sign(record, options{ID: "DispensingSign", Level: level, XAdES: &xmlOptions{Elements: []string{"Dispensing"}, Into: "/Document/DispensingSign", SignKeyInfo: true}})
}

func TestADispensingRecordKeepsThePrescriptionInsideItProvable(t *testing.T) {
	w := newWorld(t)
	signed := w.dispense(longsig.LTA)
	doc := read(signed)
	inner, covers := doc.Signatures[0], must(doc.Signatures[1].Check()).Covers
	w.equal("covered signatures", covers.Signatures, doc.Signatures[:1])
	w.equal("covered time-stamps", covers.Timestamps, inner.Timestamps)
	w.equal("uncovered data", inner.Data.Without(covers.Data).Len(), 0)

	renewed := w.renew(w.renew(signed))
	w.equal("the prescription is unchanged", find(renewed, `<Dispensing .*</Dispensing>`), find(signed, `<Dispensing .*</Dispensing>`))
	w.equal("proven time", w.passesOffline(renewed).Signatures[0].ProvenTime, epoch)
}

func TestASignatureUnderAnotherIsNotExtended(t *testing.T) {
	w := newWorld(t)
	_, err := w.tryExtend(w.dispense(longsig.B), longsig.ExtendOptions{Level: longsig.LTA, Signatures: []string{"PrescriptionSign"}})
	w.refused(err, "lies under the signature DispensingSign")
}

func TestAnOuterSignatureThatDiffersCoversNothing(t *testing.T) {
	w := newWorld(t)
	covers := must(read(replace(w.dispense(longsig.B), "Q0oxCg==", "Q0oyCg==")).Signatures[1].Check()).Covers
	w.equal("covered", len(covers.Signatures)+len(covers.Timestamps), 0)
}

func TestASignatureThatSignsItsOwnUnsignedPropertiesIsNotExtended(t *testing.T) {
	w := newWorld(t)
	signed := replace(w.sign(letter, options{}), `<ds:Object>`, `<ds:Object Id="all">`)
	signed = w.resign(replace(signed, `URI="#s-signed-properties"`, `URI="#all"`), "s")
	w.passes(signed)
	_, err := w.tryExtend(signed, longsig.ExtendOptions{Level: longsig.T})
	w.refused(err, "would break the signature s")
}

func TestASignerWhoWouldBreakAnEarlierTimestampIsRefused(t *testing.T) {
	w := newWorld(t)
	withNote := replace(w.plain("1.2.2"), `</dose>`, `$0<note Id="note"/>`)
	signed := w.stamped(withNote, "xades:ArchiveTimeStamp", "a", includes(include, "s-value", "note"), "s-value", "note")
	_, err := w.trySign(signed, options{XAdES: &xmlOptions{Elements: []string{"dose"}, Into: "#note"}})
	w.refused(err, "what its ArchiveTimeStamp 1.2.2 covers")
}
