package longsig_test

import (
	"bytes"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
)

// These are the corpus cases that EU DSS passes and longsig finds INDETERMINATE.
var (
	// The root certified their OCSP responder, not the CA that it answers for
	// (RFC 6960 4.2.2.2). They pass once the user lets that root's responders speak.
	rootResponder = []string{
		"cades/CAdESDoubleLTA", "cades/cades-lta-detached",
		"jades/double-lta-in-container", "jades/jades-double-sig-different-etsiU",
		"pades/pades-tst-with-null-type",
		"xades/doubleSignedTest", "xades/sig-with-orphan-ocsp-ref", "xades/xades-attr-authorities-values",
		"xades/xades-tsts-empty-c14n", "xades/xades-with-multiple-archivetimestamps",
	}
	disagreements = map[string]string{
		"cades/CAdES-XL-T1-Double-AV2.png": lapsed,
		"pades/pdf-with-vri-timestamp":     lapsed,
		"xades/sample-counter-signed":      lapsed,
		"pades/Signature-P-DE_SCI-4":       "its OCSP responder is under another root (RFC 6960 4.2.2.2)",
	}
)

const lapsed = "its revocation data had lapsed by the time in question (RFC 5280 6.3.3 (a), RFC 6960 3.2)"

func openAll(t *testing.T, paths ...string) (files []*longsig.File) {
	for _, path := range paths {
		f, err := longsig.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { f.Close() })
		files = append(files, f)
	}
	return files
}

// circumstances gives a case's trust, which has no fetcher, and its options.
func circumstances(t *testing.T, c testenv.Case) (pki.Trust, longsig.VerifyOptions) {
	trust := pki.Trust{Algorithms: pki.AnyAlgorithms()}
	opts := longsig.VerifyOptions{Content: openAll(t, c.Content...)}
	if c.Verdict != nil {
		var err error
		if opts.At, err = time.Parse(time.RFC3339, c.Verdict.At); err != nil {
			t.Fatal(err)
		}
		if trust.Anchors, err = pki.LoadPool(c.Verdict.Trust...); err != nil {
			t.Fatal(err)
		}
	}
	return trust, opts
}

func verifyFile(t *testing.T, f *longsig.File, trust pki.Trust, opts longsig.VerifyOptions) *report.Report {
	t.Helper()
	r, err := longsig.NewVerifier(trust).Verify(t.Context(), f, opts)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func counts(r *report.Report) map[string]int {
	n := map[string]int{"signatures": len(r.Signatures)}
	stamps, seen := slices.Clone(r.Timestamps), map[string]bool{}
	for _, s := range r.Signatures {
		if stamps = append(stamps, s.Timestamps...); s.Intact {
			n["intact"]++
		}
	}
	for _, stamp := range stamps {
		seen[stamp.SHA256] = stamp.ImprintMatches
	}
	for _, matches := range seen {
		if n["timestamps"]++; matches {
			n["imprints"]++
		}
	}
	return n
}

func TestCorpusGivesItsExpectedResults(t *testing.T) {
	for _, c := range testenv.Cases(t, "") {
		t.Run(c.ID, func(t *testing.T) {
			trust, opts := circumstances(t, c)
			r := verifyFile(t, openAll(t, c.File)[0], trust, opts)
			got := counts(r)
			for key, want := range c.Expect {
				if got[key] != want {
					t.Errorf("%s: %d, want %d", key, got[key], want)
				}
			}
			if c.Verdict == nil {
				return
			}
			want := report.Indication(c.Verdict.Indication)
			if slices.Contains(rootResponder, c.ID) {
				world{t: t}.expect(r, report.Indeterminate)
				trust.Responders = trust.Anchors
				r = verifyFile(t, openAll(t, c.File)[0], trust, opts)
			}
			if disagreements[c.ID] != "" {
				want = report.Indeterminate
			}
			world{t: t}.expect(r, want)
		})
	}
}

func TestAnAlteredPrescriptionIsNotIntact(t *testing.T) {
	for _, id := range []string{"xades/jp-prescription-xl", "xades/jp-dispensing-a"} {
		signed, err := os.ReadFile(testenv.Cases(t, id)[0].File)
		if err != nil {
			t.Fatal(err)
		}
		const start = `id="PrescriptionDocument">`
		signed[bytes.Index(signed, []byte(start))+len(start)+8] ^= 1
		r := verifyFile(t, longsig.FromBytes(id, signed), pki.Trust{}, longsig.VerifyOptions{})
		if r.Indication != report.TotalFailed || counts(r)["intact"] != 0 {
			t.Errorf("%s: %v, %v", id, r.Indication, counts(r))
		}
	}
}
