package server

import (
	"bytes"
	"testing"

	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

func TestAPrescriptionGoesFromTheDoctorToThePharmacysArchive(t *testing.T) {
	w := newWorld(t, withArchive)
	asPrescription, asDispensing := text("layout", "prescription"), text("layout", "dispensing")
	unsigned := file("rx.xml", []byte(`<Document><Prescription><PrescriptionDocument>U0oxCg==</PrescriptionDocument></Prescription></Document>`))
	prescription := w.signOverHTTP(unsigned, asPrescription, text("level", "XL"))
	demand := func(want report.Indication, parts ...part) report.Report {
		t.Helper()
		r := w.verify(parts...)
		if r.Indication != want {
			t.Fatalf("want %s, got %+v", want, r)
		}
		return r
	}
	demand(report.TotalPassed, prescription, asPrescription)
	demand(report.Indeterminate, prescription, asDispensing)

	w.doctor = w.pki.CA.NewSigner(testpki.Spec{Name: "Test Pharmacist", HCRole: "Pharmacist"}) // who signs from here on
	demand(report.Indeterminate, w.signOverHTTP(unsigned, asPrescription), asPrescription)
	record := file("record.xml", []byte(`<Document><Dispensing><DispensingDocument>Q0oxCg==</DispensingDocument></Dispensing></Document>`))
	embedded := content("rx.signed.xml", string(prescription.body))
	state, value := w.prepare(record, embedded, asDispensing)
	dispensing := file("record.xml", w.post("/v1/sign/finish", record, embedded, state, value).is(200).body)

	id := decode[addedDocument](w.post(documentsPath, dispensing).is(201)).ID
	kept := file("record.xml", []byte(unzip(w.get(documentsPath + "/" + id + "/export").is(200))["record.xml"]))
	r := demand(report.TotalPassed, kept, asDispensing)
	if len(r.Signatures) != 2 || !bytes.Contains(kept.body, []byte("ArchiveTimeStamp")) {
		t.Errorf("got %+v", r)
	}
}
