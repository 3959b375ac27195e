package ers_test

import (
	"os"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/format/ers"
	"github.com/longsig/longsig/internal/model"
)

func load(t *testing.T, path string) *model.Content {
	t.Helper()
	b, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return model.Memory(path, b)
}

func TestOtherProducersRecordsMatchAsExpected(t *testing.T) {
	for _, c := range testenv.Cases(t, "ers/") {
		t.Run(c.ID, func(t *testing.T) {
			in := model.Input{File: load(t, c.File)}
			for _, path := range c.Content {
				in.Detached = append(in.Detached, load(t, path))
			}
			doc, err := ers.Read(in)
			if err != nil {
				t.Fatal(err)
			}
			matches := 0
			for _, stamp := range doc.Timestamps {
				imprint := check(t, stamp)
				if imprint.Match == model.Matches {
					matches++
					if found := append(stamp.Findings, imprint.Findings...); len(found) > 0 {
						t.Errorf("a sound stamp has findings: %v", found)
					}
				}
			}
			if len(doc.Timestamps) != c.Expect["timestamps"] || matches != c.Expect["imprints"] {
				t.Errorf("%d of %d imprints match, want %v", matches, len(doc.Timestamps), c.Expect)
			}
		})
	}
}

func TestOnlyRecordsAreRecognized(t *testing.T) {
	records := map[string]bool{}
	for _, c := range testenv.Cases(t, "ers/") {
		records[c.File] = true
	}
	for _, c := range testenv.Cases(t, "") {
		b, err := os.ReadFile(c.File)
		if err != nil {
			t.Fatal(err)
		}
		if got := ers.Recognize(b[:min(len(b), 256)]); got != records[c.File] {
			t.Errorf("%s: recognized = %v", c.ID, got)
		}
	}
}
