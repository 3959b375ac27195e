package longsig_test

import (
	"crypto"
	"crypto/sha256"
	"fmt"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

func (w world) demand(t *testing.T, signed []byte, opts longsig.VerifyOptions) *report.Report {
	t.Helper()
	opts.At = w.Clock.Now()
	return verifyFile(t, longsig.FromBytes("sample", signed), w.Trust(), opts)
}

func TestAParticularSignerCanBeRequired(t *testing.T) {
	w := newWorld(t)
	w.Signer = w.CA.NewSigner(testpki.Spec{Name: "Test Doctor", LocalName: "試験用　医師"})
	signed := w.sign(longsig.CAdES, longsig.B)
	subject := w.verify(signed, w.Trust()).Signatures[0].Signer.Subject
	for _, name := range []string{"Test Doctor", "ｔｅｓｔ doctor", "試験用 医師", subject, fmt.Sprintf("SHA256:%X", sha256.Sum256(w.Signer.Certificate.Raw))} {
		w.expectOnly(w.demand(t, signed, longsig.VerifyOptions{RequireSigners: []string{name}}), report.TotalPassed)
	}
	for _, name := range []string{"Test", "", "Test Issuing CA", "sha256:00"} {
		w.expectOnly(w.demand(t, signed, longsig.VerifyOptions{RequireSigners: []string{"Test Doctor", name}}), report.Indeterminate, "required-signer-absent")
	}

	w.Signer = w.CA.NewSigner(testpki.Spec{Name: subject})
	w.expectOnly(w.demand(t, w.sign(longsig.CAdES, longsig.B), longsig.VerifyOptions{RequireSigners: []string{subject}}), report.Indeterminate, "required-signer-absent")
	w.expect(w.demand(t, w.envelop(signed, longsig.B), longsig.VerifyOptions{RequireSigners: []string{subject}}), report.Indeterminate)

	digest := sha256.Sum256([]byte("five"))
	onlyStamped := longsig.VerifyOptions{RequireSigners: []string{"Test Doctor"}, Content: []*longsig.File{longsig.FromBytes("ledger", []byte("five"))}}
	w.expectOnly(w.demand(t, w.TSA.Stamp(crypto.SHA256, digest[:], testpki.TokenOptions{}), onlyStamped), report.Indeterminate, "required-signature-absent")
}

func TestARequiredSignerOfOnlyAPartIsPointedOut(t *testing.T) {
	w := newWorld(t)
	signed := []byte(`<letter><greeting id="greeting">hello</greeting><dose id="dose">five</dose></letter>`)
	for _, id := range []string{"greeting", "dose"} {
		w.Signer = w.CA.NewSigner(testpki.Spec{Name: id})
		signed = w.must(w.trySign(signed, longsig.SignOptions{Now: w.Clock.Now, XAdES: &longsig.XAdESOptions{Elements: []string{id}}}))
	}
	r := w.demand(t, signed, longsig.VerifyOptions{RequireSigners: []string{"greeting"}})
	if w.expect(r, report.TotalPassed); !hasCode(r.Signatures[0].Findings, "required-signer-covers-part") {
		t.Errorf("the findings are %+v", r.Signatures[0].Findings)
	}
}

func TestALevelCanBeRequired(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		w := newWorld(t)
		lt := w.sign(format, longsig.LT)
		w.expectOnly(w.demand(t, lt, longsig.VerifyOptions{RequireLevel: longsig.T}), report.TotalPassed)
		w.expectOnly(w.demand(t, lt, longsig.VerifyOptions{RequireLevel: longsig.LTA}), report.Indeterminate, "required-level-not-reached")

		w.TSA = w.Root.NewTSA(testpki.Spec{})
		lta := w.extend(lt, longsig.LTA)
		w.expectOnly(w.demand(t, lta, longsig.VerifyOptions{RequireLevel: longsig.LTA}), report.TotalPassed)
		w.TSA.Revoke(time.Time{}, testpki.KeyCompromise)
		w.Clock.Advance(10 * oneDay)
		r := w.demand(t, lta, longsig.VerifyOptions{RequireLevel: longsig.LTA})
		if w.expect(r, report.Indeterminate); !hasCode(r.Signatures[0].Findings, "required-level-not-proven") {
			t.Errorf("the findings are %+v", r.Signatures[0].Findings)
		}
	})
}
