package xades_test

import (
	"context"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

const (
	unsignedPrescription = `<Document xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"><Prescription><PrescriptionDocument>U0oxCg==</PrescriptionDocument></Prescription></Document>`
	unsignedDispensing   = `<Document><Dispensing><DispensingDocument>Q0oxCg==</DispensingDocument></Dispensing></Document>`
)

// as makes a holder of the hcRole the signer.
func (w *world) as(role string) *world {
	w.Signer = w.CA.NewSigner(testpki.Spec{Name: "A " + role, HCRole: role})
	return w
}

func (w *world) prescribe(o options) string {
	w.Helper()
	o.Layout = longsig.Prescription
	return w.done(w.trySign(unsignedPrescription, o))
}

func (w *world) tryDispense(record, prescription string) (string, error) {
	return w.trySign(record, options{Layout: longsig.Dispensing, Level: longsig.LTA, Content: []*longsig.File{file("prescription.xml", prescription)}})
}

func (w *world) verifyLayout(signed string, layout longsig.Layout, roles ...string) *report.Report {
	o := longsig.VerifyOptions{At: w.Clock.Now(), Layout: layout, HPKI: longsig.HPKI{Roles: roles}}
	return must(longsig.NewVerifier(w.trust()).Verify(context.Background(), file("signed.xml", signed), o))
}

func TestEachSignatureOfALayoutNeedsTheRightPerson(t *testing.T) {
	for _, c := range []struct {
		prescriber, dispenser string
		right                 bool
	}{
		{"Medical Doctor", "Pharmacist", true},
		{"Dentist", "Pharmacist", true},
		{"Pharmacist", "Pharmacist", false},
		{"Medical Doctor", "Medical Doctor", false},
		{"", "Pharmacist", false},
	} {
		w := newWorld(t)
		prescription := w.as(c.prescriber).prescribe(options{Level: longsig.LT})
		r := w.verifyLayout(w.done(w.as(c.dispenser).tryDispense(unsignedDispensing, prescription)), longsig.Dispensing)
		if c.right {
			w.expect(r, report.TotalPassed)
			w.expect(w.verifyLayout(prescription, longsig.Prescription), report.TotalPassed)
		} else {
			w.expect(r, undecided, "layout-role-missing")
		}
	}
}

func TestARoleThatIsAskedForBindsOnlyItsOwnSignature(t *testing.T) {
	w := newWorld(t)
	prescription := w.as("Medical Doctor").prescribe(options{Level: longsig.LT})
	record := w.done(w.as("Pharmacist").tryDispense(unsignedDispensing, prescription))
	w.expect(w.verifyLayout(record, longsig.Dispensing, "Pharmacist"), report.TotalPassed)
	for _, role := range []string{"Dentist", "Midwife"} {
		w.equal(role, w.verifyLayout(record, longsig.Dispensing, role).Indication, undecided)
	}
}

func TestALayoutIsDemandedInFull(t *testing.T) {
	w := newWorld(t).as("Medical Doctor")
	prescription := w.prescribe(options{})
	signature := find(prescription, `<ds:Signature .*</ds:Signature>`)
	moved := replace(strings.Replace(prescription, signature, "", 1), `<PrescriptionSign></PrescriptionSign>`, signature)
	w.expect(w.verifyLayout(moved, longsig.Prescription), undecided, "layout-signature-misplaced")
	further := w.sign(prescription, options{ID: "other", XAdES: &xmlOptions{Elements: []string{"PrescriptionSign-keyinfo"}}})
	w.equal("a further signature", slices.Contains(codes(w.verifyLayout(further, longsig.Prescription).Signatures), "layout-signature-foreign"), true)

	children := find(prescription, `<PrescriptionDocument.*</PrescriptionSign>`)
	notDispensed := `<Document><Dispensing><ReferencePrescription>` + children + `</ReferencePrescription></Dispensing></Document>`
	w.expect(w.verifyLayout(notDispensed, longsig.Dispensing), undecided, "layout-signature-absent")
	w.expect(w.verifyLayout(w.sign(letter, options{}), longsig.FHIR), undecided, "layout-signature-absent", "layout-signature-foreign")
}

func TestAPrescriptionIsEmbeddedOnlyIfItsSignatureSurvives(t *testing.T) {
	w := newWorld(t).as("Medical Doctor")
	inclusive := w.prescribe(options{Level: longsig.LT, XAdES: &xmlOptions{Canonicalization: "inclusive"}})
	w.as("Pharmacist")
	for _, record := range []string{unsignedDispensing, replace(unsignedDispensing, `<DispensingDocument>`, `<ReferencePrescription/>$0`)} {
		w.expect(w.verifyLayout(w.done(w.tryDispense(record, inclusive)), longsig.Dispensing), report.TotalPassed)
	}
	signed := w.done(w.tryDispense(unsignedDispensing, inclusive))
	for reason, c := range map[string][2]string{
		"would not hold in this record": {replace(unsignedDispensing, `<Document`, `$0 xmlns:more="urn:more"`), inclusive},
		"is not what was signed":        {unsignedDispensing, replace(inclusive, "U0oxCg==", "U0oyCg==")},
		"it holds no signature":         {unsignedDispensing, unsignedPrescription},
		"needs one element /Document/D": {unsignedPrescription, inclusive},
		"holds a signature already":     {signed, inclusive},
		"holds one prescription":        {replace(signed, `<DispensingSign>.*</DispensingSign>`, ""), inclusive},
	} {
		_, err := w.tryDispense(c[0], c[1])
		w.refused(err, reason)
	}
	_, err := w.trySign(unsignedDispensing, options{Layout: longsig.Dispensing})
	w.refused(err, "holds no signed prescription")
}

func TestTheNationalSamplesFitTheirLayouts(t *testing.T) {
	w := newWorld(t)
	for name, layout := range map[string]longsig.Layout{"prescription-xl.xml": longsig.Prescription, "dispensing-a.xml": longsig.Dispensing} {
		sample := string(must(os.ReadFile(testenv.Corpus(t, "files", "jp", name))))
		r := must(longsig.NewVerifier(pki.Trust{}).Verify(t.Context(), file(name, sample), longsig.VerifyOptions{Layout: layout}))
		w.equal(name, slices.ContainsFunc(codes(r.Signatures), func(code string) bool { return strings.HasPrefix(code, "layout-") }), false)
		if layout == longsig.Prescription {
			record := w.done(w.trySign(unsignedDispensing, options{Layout: longsig.Dispensing, Content: []*longsig.File{file(name, sample)}}))
			embedded := must(longsig.NewVerifier(pki.Trust{}).Verify(t.Context(), file(name, record), longsig.VerifyOptions{})).Signatures[0]
			w.equal("the embedded sample", []bool{embedded.Intact, embedded.Timestamps[0].ImprintMatches}, []bool{true, true})
		}
	}
}
