package longsig_test

import (
	"bytes"
	"errors"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

// envelop signs a file as the content of a CAdES signature, with a new signer.
func (w world) envelop(inner []byte, level longsig.Level) []byte {
	w.t.Helper()
	first := w.Signer
	defer func() { w.Signer = first }()
	w.Signer = w.CA.NewSigner(testpki.Spec{Name: "Outer Signer"})
	opts := w.signOptions(level)
	opts.Format = longsig.CAdES
	return w.must(w.trySign(inner, opts))
}

func TestAnAlteredSignatureInsideAnotherDoesNotPass(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		w := newWorld(t)
		opts := w.signOptions(longsig.B)
		if format == longsig.JAdES {
			opts.JAdES = &longsig.JAdESOptions{Unencoded: true}
		}
		inner := w.must(w.trySign(samples[format], opts))
		w.expect(w.verify(w.envelop(inner, longsig.B), w.Trust()), report.TotalPassed)

		outer := w.envelop(bytes.Replace(inner, []byte("five"), []byte("nine"), 1), longsig.B)
		for _, file := range [][]byte{outer, w.envelop(outer, longsig.LT)} {
			r := w.verify(file, w.Trust())
			if w.expect(r, report.Indeterminate); !hasCode(r.Signatures[0].Findings, "enclosed-signature-not-passed") {
				t.Errorf("the findings are %+v", r.Signatures[0].Findings)
			}
		}
		w.expect(w.verify(outer, w.Trust()).Parts[0], report.TotalFailed)
		if _, err := w.tryExtend(outer, w.extendOptions(longsig.LTA)); !errors.As(err, new(*longsig.RefusedError)) {
			t.Errorf("extending gives %v", err)
		}
	})
}

func TestOuterTimestampsProveAGoodInnerSignature(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		w := newWorld(t)
		outer := w.extend(w.envelop(w.sign(format, longsig.B), longsig.B), longsig.LTA)
		w.Clock.Set(epoch.AddDate(5, 0, 0))
		w.TSA = w.Root.NewTSA(testpki.Spec{})
		r := w.verify(w.extend(outer, longsig.LTA), w.offline())
		if w.expect(r, report.TotalPassed); !r.Parts[0].Signatures[0].ProvenTime.Equal(epoch) || !hasCode(r.Findings, "inner-file-passed") {
			t.Errorf("the inner signature is %+v", r.Parts[0].Signatures[0])
		}
	})
}

func TestAnInnerSignatureCountsOnlyIfItCanBeJudged(t *testing.T) {
	w := newWorld(t)
	revoked := w.sign(longsig.CAdES, longsig.B)
	w.Signer.Revoke(time.Time{}, testpki.KeyCompromise)
	w.Clock.Advance(oneDay)
	w.expect(w.verify(w.envelop(revoked, longsig.T), w.Trust()), report.Indeterminate)

	stranger := world{testpki.New(testpki.Options{Start: epoch}), t}.sign(longsig.CAdES, longsig.B)
	w.expectOnly(w.verify(w.envelop(stranger, longsig.LT), w.Trust()), report.TotalPassed, "inner-file-not-passed")
}

func TestANameMustNotPromiseAnotherFormat(t *testing.T) {
	w := newWorld(t)
	polyglot := append(w.sign(longsig.CAdES, longsig.B), make([]byte, 22)...)
	for _, name := range []string{"a.docx", "a.XLSX", "a.zip", "a.jpg", "a.html", "a.xml", "a.json", "a.txt", "a.docx. "} {
		w.expectOnly(verifyWith(t, w, name, polyglot), report.Indeterminate, "file-poses-as-other-kind")
	}
	for _, name := range []string{"a.docx.p7m", "a.sig", "a.bin", "a"} {
		w.expectOnly(verifyWith(t, w, name, polyglot), report.TotalPassed)
	}
	w.expectOnly(verifyWith(t, w, "a.docx", w.sign(longsig.PAdES, longsig.B)), report.Indeterminate, "file-poses-as-other-kind")
	w.expectOnly(verifyWith(t, w, "a.svg", w.sign(longsig.XAdES, longsig.B)), report.TotalPassed)
	w.expectOnly(verifyWith(t, w, "a.txt", w.sign(longsig.JAdES, longsig.B)), report.TotalPassed)
}
