package cades

import (
	"slices"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/model"
)

func corpusInput(c testenv.Case) model.Input {
	in := model.Input{File: fileContent(c.File)}
	for _, path := range c.Content {
		in.Detached = append(in.Detached, fileContent(path))
	}
	return in
}

func counts(doc *model.Document) map[string]int {
	got, tokens := map[string]int{"signatures": len(doc.Signatures)}, map[string]bool{}
	for _, s := range doc.Signatures {
		if intact(doc, s) {
			got["intact"]++
		}
		for _, t := range s.Timestamps {
			tokens[string(t.Raw)] = matches(t)
		}
	}
	for _, match := range tokens {
		if got["timestamps"]++; match {
			got["imprints"]++
		}
	}
	return got
}

func TestOtherProducersFilesGiveTheExpectedCounts(t *testing.T) {
	for _, c := range testenv.Cases(t, "cades/") {
		doc, err := Format.Read(corpusInput(c))
		if err != nil {
			t.Errorf("%s: %v", c.ID, err)
			continue
		}
		got := counts(doc)
		for key, want := range c.Expect {
			if got[key] != want {
				t.Errorf("%s: %s is %d, want %d", c.ID, key, got[key], want)
			}
		}
		unresolved := slices.Contains(codes(doc, doc.Signatures[0]), indexUnresolved.Code)
		if unresolved != slices.Contains(c.Features, "ats-hash-index-entry-unresolved") {
			t.Errorf("%s: an unresolved hash index is reported: %v", c.ID, unresolved)
		}
	}
}

func TestOtherProducersFilesCanBeRenewed(t *testing.T) {
	w := newWorld(model.Style{Force: true})
	for _, c := range testenv.Cases(t, "cades/") {
		in := corpusInput(c)
		before := must(Format.Read(in))
		if got := counts(before); got["intact"] != got["signatures"] {
			continue
		}
		in.File = model.Memory("renewed", bytesOf(w.renew(w.renew(before))))
		after := must(Format.Read(in))
		for i, s := range after.Signatures {
			old := before.Signatures[i]
			if !intact(after, s) || len(s.Timestamps) != len(old.Timestamps)+2 {
				t.Fatalf("%s: %s is broken, or has %d time-stamps", c.ID, s.ID, len(s.Timestamps))
			}
			for j, stamp := range s.Timestamps {
				if want := j >= len(old.Timestamps) || matches(old.Timestamps[j]); matches(stamp) != want {
					t.Errorf("%s: the %s of %s matches: %v", c.ID, stamp.Name, s.ID, !want)
				}
			}
			if got, want := codes(after, s), codes(before, old); len(got) > len(want) {
				t.Errorf("%s: renewal turned the findings %v into %v", c.ID, want, got)
			}
		}
	}
}
