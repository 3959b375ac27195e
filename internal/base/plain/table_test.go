package plain

import (
	"slices"
	"testing"
)

func TestATableCountsWideCharactersTwice(t *testing.T) {
	got := Table([][]string{{"項目", "結果"}, {"1", "ok"}, {"10001", "ok"}})
	if want := []string{"項目   結果", "1      ok", "10001  ok"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
