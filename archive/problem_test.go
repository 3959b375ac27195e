package archive

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/base/message"
)

func TestAStoredProblemIsWordedForItsLaterReader(t *testing.T) {
	for _, problem := range []error{
		message.In("同意書𠮷.pdf", message.Err("bucket.no-credentials", errors.New("none"))),
		message.Err("bucket.refused", time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC), 503, message.Text{}),
		errors.New("a bare sentence"),
	} {
		stored := encodeProblem(problem)
		if strings.ContainsFunc(stored, func(r rune) bool { return r >= 0x80 }) {
			t.Errorf("%s is not ASCII", stored)
		}
		for _, reader := range []message.Reader{{}, {Language: "ja", Face: message.Command}} {
			if got, want := reader.Explain(decodeProblem(stored)), reader.Explain(problem); got != want {
				t.Errorf("got %q, want %q", got, want)
			}
		}
	}
}

func TestProblemsOfOtherReleasesKeepTheirWords(t *testing.T) {
	for _, stored := range []string{"it failed", `{"key":"no.such-key","english":"it failed"}`} {
		if got := decodeProblem(stored).Error(); got != "it failed" {
			t.Errorf("%s gives %q", stored, got)
		}
	}
	if decodeProblem(encodeProblem(nil)) != nil {
		t.Error("no problem became one")
	}
}
