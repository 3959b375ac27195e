package profile_test

import (
	"bytes"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/engine/profile"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
	"github.com/longsig/longsig/testpki"
)

// The root package imports this one, so only an external test can sign with it.
func init() { profile.Samples = samples }

// samples signs under a profile at each of its levels, and in its other forms.
func samples(t *testing.T, name, format string) (files [][]byte) {
	p := testpki.New(testpki.Options{Start: time.Date(2024, 4, 1, 0, 0, 0, 0, time.UTC)})
	document := map[string][]byte{"cades": []byte("text"), "xades": []byte("<letter/>"), "jades": []byte("{}"), "pades": pdftest.File(pdftest.Letter())}[format]
	variants := []longsig.SignOptions{{Level: longsig.T}, {Level: longsig.LT}, {Level: longsig.LTA}}
	switch {
	case format == "jades":
		variants = append(variants, longsig.SignOptions{Packaging: longsig.Detached})
	case format == "cades" && name != "ecom":
		variants = append(variants, longsig.SignOptions{Level: longsig.LTA, Forms: longsig.Forms{ArchiveTimestamp: "v3"}})
	case format == "xades" && name == "ecom":
		variants = append(variants, longsig.SignOptions{XAdES: &longsig.XAdESOptions{SignKeyInfo: true}})
	}
	for _, o := range variants {
		o.Profile, o.TSA, o.Trust, o.Now = longsig.Profile(name), p.TSA.Client(), p.Trust(), p.Clock.Now
		var out bytes.Buffer
		if _, err := longsig.Sign(t.Context(), &out, longsig.FromBytes("sample", document), p.Signer.SigningKey(), o); err != nil {
			t.Fatal(err)
		}
		files = append(files, out.Bytes())
	}
	return files
}
