package longsig_test

import (
	"bytes"
	"crypto"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

var sharedRSAKey = sync.OnceValue(func() crypto.Signer { return testpki.NewKey(testpki.RSA2048) })

func TestEveryKindOfKeySignsInEveryFormat(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		for algorithm, key := range map[string]crypto.Signer{
			"RSA with SHA-256": sharedRSAKey(), "RSA-PSS with SHA-256": sharedRSAKey(),
			"ECDSA with SHA-256": testpki.NewKey(testpki.P256), "ECDSA with SHA-384": testpki.NewKey(testpki.P384),
			"ECDSA with SHA-512": testpki.NewKey(testpki.P521), "Ed25519": testpki.NewKey(testpki.Ed25519),
		} {
			w := newWorld(t)
			w.Signer = w.CA.NewSigner(testpki.Spec{Key: key})
			opts := w.signOptions(longsig.LTA)
			opts.PSS = strings.Contains(algorithm, "PSS")
			r := w.verify(w.must(w.trySign(samples[format], opts)), w.offline())
			if w.expect(r, report.TotalPassed); r.Signatures[0].Algorithm != algorithm {
				t.Errorf("signed by %v, want %v", r.Signatures[0].Algorithm, algorithm)
			}
		}
	})
}

func TestSigningRefusesWhatCouldNotPass(t *testing.T) {
	for want, spoil := range map[string]func(world, *longsig.SignOptions){
		"retired SHA-1": func(_ world, o *longsig.SignOptions) { o.Hash = crypto.SHA1 },
		"retired RSA 1024": func(w world, _ *longsig.SignOptions) {
			w.Signer = w.CA.NewSigner(testpki.Spec{Key: testpki.NewKey(testpki.RSA1024)})
		},
		"expired on":       func(w world, _ *longsig.SignOptions) { w.Clock.AdvanceDate(3, 0, 0) },
		"not valid before": func(w world, _ *longsig.SignOptions) { w.Clock.AdvanceDate(-1, 0, 0) },
		"does not allow signing": func(w world, _ *longsig.SignOptions) {
			w.Signer = w.CA.NewSigner(testpki.Spec{Edit: func(c *x509.Certificate) { c.KeyUsage = x509.KeyUsageKeyAgreement }})
		},
		"does not belong":   func(w world, _ *longsig.SignOptions) { w.Signer.Key = testpki.NewKey(testpki.P256) },
		"needs an RSA key":  func(_ world, o *longsig.SignOptions) { o.PSS = true },
		"name an authority": func(_ world, o *longsig.SignOptions) { o.TSA = nil },
		"no trust anchor":   func(_ world, o *longsig.SignOptions) { o.Trust = pki.Trust{} },
		"503":               func(w world, _ *longsig.SignOptions) { w.Outage(w.TSA.URL) },
		"is not a format":   func(_ world, o *longsig.SignOptions) { o.Format = "odf" },
		"is not a level":    func(_ world, o *longsig.SignOptions) { o.Level = "Z" },
	} {
		w := newWorld(t)
		opts := w.signOptions(longsig.LT)
		spoil(w, &opts)
		if out, err := w.trySign(samples[longsig.CAdES], opts); err == nil || len(out) > 0 || !strings.HasPrefix(err.Error(), "sample: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("wrote %d bytes with the error %v, want one about %q", len(out), err, want)
		}
	}
}

func TestAnotherPolicyLetsARetiredAlgorithmSign(t *testing.T) {
	w := newWorld(t)
	opts := w.signOptions(longsig.B)
	opts.Hash, opts.Trust.Algorithms = crypto.SHA1, pki.AnyAlgorithms()
	signed := w.must(w.trySign(samples[longsig.CAdES], opts))
	w.expect(w.verify(signed, opts.Trust), report.TotalPassed)
	w.expect(w.verify(signed, w.Trust()), report.Indeterminate)
}

func TestLevelsGoByTheirOlderNamesToo(t *testing.T) {
	for name, want := range map[string]longsig.Level{"bes": "B", "t": "T", "xl": "LT", "X-L": "LT", "a": "LTA", "B-LTA": "LTA", "ES-C": "C", "": "", "L": ""} {
		if got, err := longsig.ParseLevel(name); got != want || (err != nil) != (want == "") {
			t.Errorf("%q gives %q, %v", name, got, err)
		}
	}
}

// stored passes a prepared signature through its stored form.
func stored(w world, state []byte) *longsig.Prepared {
	var p longsig.Prepared
	w.must(nil, json.Unmarshal(state, &p))
	return &p
}

func TestSigningInTwoSteps(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		w := newWorld(t)
		document := longsig.FromBytes("sample", samples[format])
		prepared, err := longsig.Prepare(t.Context(), document, w.Signer.Chain(), w.signOptions(longsig.LTA))
		w.must(nil, err)
		prepared = stored(w, w.must(json.Marshal(prepared)))
		digest, opts := prepared.SignerInput()
		value := w.must(w.Signer.Key.Sign(rand.Reader, digest, opts))
		finish := func(document *longsig.File, value []byte) ([]byte, error) {
			var out bytes.Buffer
			_, err := longsig.Finish(t.Context(), &out, document, prepared, value, w.extendOptions(""))
			return out.Bytes(), err
		}
		r := w.verify(w.must(finish(document, value)), w.offline())
		if w.expect(r, report.TotalPassed); r.Signatures[0].Level != "LTA" {
			t.Errorf("level %v", r.Signatures[0].Level)
		}
		if out, err := finish(document, w.must(testpki.NewKey(testpki.P256).Sign(rand.Reader, digest, opts))); err == nil || len(out) > 0 {
			t.Error("a value by another key was taken")
		}
		if out, err := finish(longsig.FromBytes("sample", bytes.Replace(samples[format], []byte("five"), []byte("nine"), 1)), value); err == nil || len(out) > 0 {
			t.Error("a changed document was taken")
		}
	})
}

// The files under testdata/prepared-v1 are what version 1 stored. They never change.
func TestPreparedSignaturesOfVersion1CanBeFinished(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		w := newWorld(t)
		read := func(ext string) []byte {
			return w.must(os.ReadFile(filepath.Join("testdata", "prepared-v1", string(format)+ext)))
		}
		var out bytes.Buffer
		_, err := longsig.Finish(t.Context(), &out, longsig.FromBytes("sample", read(".document")), stored(w, read(".json")), read(".value"), longsig.ExtendOptions{Now: w.Clock.Now})
		if r := w.verify(w.must(out.Bytes(), err), pki.Trust{}); !r.Signatures[0].Intact {
			t.Errorf("%+v", r.Signatures[0].Findings)
		}
	})
}

func TestAPreparedSignatureFromALaterVersionIsRefused(t *testing.T) {
	if err := json.Unmarshal([]byte(`{"version":2}`), new(longsig.Prepared)); err == nil || !strings.Contains(err.Error(), "version 2") {
		t.Error(err)
	}
}

func extracted(signed []byte) ([]byte, error) {
	var out bytes.Buffer
	err := longsig.Extract(ctx, longsig.FromBytes("sample", signed), longsig.ExtractOptions{}, func(item longsig.Item) error { return item.Copy(&out) })
	return out.Bytes(), err
}

func TestExtractGivesWhatIsSignedAndOnlyWhileItIsIntact(t *testing.T) {
	eachFormat(t, func(t *testing.T, format longsig.Format) {
		w := newWorld(t)
		signed := w.sign(format, longsig.LTA)
		got, want := w.must(extracted(signed)), samples[format]
		if format == longsig.XAdES {
			want = want[bytes.Index(want, []byte("<letter")):] // canonical XML has no declaration
		}
		if !bytes.HasPrefix(got, want) || format != longsig.PAdES && len(got) != len(want) {
			t.Errorf("got %q", got)
		}
		altered := bytes.Replace(bytes.Replace(signed, []byte("five"), []byte("nine"), 1), []byte("eyJkb3Nl"), []byte("eyJkb3Nm"), 1)
		if out, err := extracted(altered); err == nil || len(out) > 0 {
			t.Errorf("an altered file gave %q", out)
		}
	})
}

func TestABareTimestampProvesItsContentAlone(t *testing.T) {
	w := newWorld(t)
	var token bytes.Buffer
	document := longsig.FromBytes("ledger", []byte("five"))
	if at, err := longsig.Timestamp(t.Context(), &token, document, longsig.TimestampOptions{TSA: w.TSA.Client()}); err != nil || !at.Equal(epoch) {
		t.Fatal(at, err)
	}
	for want, content := range map[report.Indication][]*longsig.File{
		report.TotalPassed: {document}, report.Indeterminate: nil, report.TotalFailed: {longsig.FromBytes("ledger", []byte("nine"))},
	} {
		w.expect(verifyFile(t, longsig.FromBytes("token", token.Bytes()), w.Trust(), longsig.VerifyOptions{At: epoch, Content: content}), want)
	}
	if _, err := longsig.Timestamp(t.Context(), io.Discard, document, longsig.TimestampOptions{TSA: w.TSA.Client(), Embed: true}); err == nil {
		t.Error("a time-stamp was embedded in plain text")
	}
}
