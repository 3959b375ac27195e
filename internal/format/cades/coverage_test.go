package cades

import (
	"slices"
	"testing"

	"github.com/longsig/longsig/internal/model"
)

func TestOnlyAnArchiveTimestampHashesASignatureWhole(t *testing.T) {
	for _, kind := range []string{kindV1, kindV151, kindV2, kindV3} {
		w := newWorld(model.Style{ArchiveStamp: kind})
		s := reread(w.archive(w.sign(nil))).Signatures[0]
		for _, stamp := range s.Timestamps {
			whole := slices.Contains(must(stamp.Check()).Covers.Whole, s)
			if whole != (stamp.Kind == model.ArchiveStamp) {
				t.Errorf("%s: the %s hashes the signature whole: %v", kind, stamp.Name, whole)
			}
		}
	}
}
