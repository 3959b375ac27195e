package archive_test

import (
	"os"
	"strings"
	"testing"

	"github.com/longsig/longsig/archive"
)

// testdata/v2 holds an archive of format 2 with its index of schema 2, and the
// PKI that it was made in. It must never be made anew.
func TestAnArchiveOfFormat2StillOpensAndRenews(t *testing.T) {
	for _, withIndex := range []bool{true, false} {
		s := storedArchive(t, "v2")
		if !withIndex {
			s.must(os.Remove(s.index()))
		}
		s.sound()
		s.finds(s.where("金額 >= 1,200", "日付 < 2026-05-01"), "請求書/a.txt")
		s.finds(archive.Filter{Held: true}, "letter.p7m")
		var kinds []string
		for _, action := range s.actions("") {
			kinds = append(kinds, string(action.Kind))
		}
		if got, want := strings.Join(kinds, " "), "add add add add add add correct hold hold release retain read export dispose"; got != want {
			t.Errorf("actions: %s", got)
		}
		s.opts.Hash = sha512
		s.renew(everything, 4)
		for _, d := range s.list() {
			if !s.proves(d.ID).Equal(start) || !d.ProvenTime.Equal(start) {
				t.Errorf("%+v", d)
			}
		}
		d, err := s.ar.DisposeExpired(ctx, "expired")
		if err != nil || len(d.IDs) != 1 {
			t.Errorf("%+v, %v", d, err)
		}
		s.holdsNone(s.opts.Dir, "請求書/a.txt")
		s.sound()
	}
}
