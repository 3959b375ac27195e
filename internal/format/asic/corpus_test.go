package asic_test

import (
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
)

func TestOtherProducersContainersAreReadAsDSSReadsThem(t *testing.T) {
	t.Setenv("LONGSIG_CORPUS", testenv.Corpus(t, "europe"))
	offline := longsig.NewVerifier(pki.Trust{})
	for _, c := range testenv.Cases(t, "asic/") {
		f := must(longsig.Open(c.File))
		r, err := offline.Verify(t.Context(), f, longsig.VerifyOptions{})
		f.Close()
		if err != nil {
			t.Errorf("%s: %v", c.ID, err)
			continue
		}
		got := count(r)
		for key, want := range c.Expect {
			if got[key] != want {
				t.Errorf("%s: %d %s, want %d", c.ID, got[key], key, want)
			}
		}
	}
}

func count(r *report.Report) map[string]int {
	counts := map[string]int{"signatures": len(r.Signatures)}
	timestamps := r.Timestamps
	for _, s := range r.Signatures {
		timestamps = append(timestamps, s.Timestamps...)
		if s.Intact {
			counts["intact"]++
		}
	}
	seen := map[string]bool{}
	for _, stamp := range timestamps {
		if !seen[stamp.SHA256] && stamp.ImprintMatches {
			counts["imprints"]++
		}
		seen[stamp.SHA256] = true
	}
	counts["timestamps"] = len(seen)
	return counts
}
