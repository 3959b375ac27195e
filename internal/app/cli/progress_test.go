package cli

import (
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/base/message"
)

func TestTheBarShowsFilesDoneAndClearsItself(t *testing.T) {
	var screen strings.Builder
	bar := newProgress(&screen, message.Reader{}, 3)
	bar.step(func() error { return nil })
	bar.draw()
	bar.stop()
	if got := screen.String(); !strings.Contains(got, "[==========                    ] 1 of 3 files") || !strings.HasSuffix(got, "\r\x1b[K") {
		t.Errorf("%q", got)
	}
}

func TestThereIsNoBarWithoutATerminal(t *testing.T) {
	if (&app{stderr: new(strings.Builder)}).startProgress(3) != nil {
		t.Error("a bar would be written to a log")
	}
}
