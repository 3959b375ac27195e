package archive_test

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

// testdata/v1-records holds an archive that the first release wrote, and must
// never be made anew. Its files were signed or stamped at start, and added 30 days later:
//
//	plain.txt, lt.p7m, b.p7m, note.txt.tst   one batch under evidence records
//	lt2.p7m, lt3.p7m                         another
//	outer.p7m                                extended, around a signature at level B
//
// Three years on came expired.p7m, at level B, and outage.p7m, at level LTA, on a
// day without revocation data. "early" is the archive then, and "late" is what a
// renewal added just before the first authority expired.
func oldArchive(t *testing.T, now time.Time, parts ...string) (s *scene, ids map[string]string) {
	p, err := testpki.Load("testdata/v1-records/pki")
	if err != nil {
		t.Fatal(err)
	}
	p.Clock.Set(now)
	s = sceneIn(t, p)
	for _, part := range parts {
		s.must(os.CopyFS(s.opts.Dir, os.DirFS("testdata/v1-records/"+part)))
	}
	s.newTSA(10)
	ids = map[string]string{}
	for _, d := range s.list() {
		ids[d.Name] = d.ID
	}
	return s, ids
}

func (s *scene) atRisk() string {
	var names []string
	for _, d := range s.list() {
		if d.State == archive.AtRisk {
			names = append(names, d.Name)
		}
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}

func TestTheNextRenewalMendsWhatFormat1LeftWithoutValidationData(t *testing.T) {
	s, ids := oldArchive(t, start.AddDate(4, 0, 0), "early")
	s.expect(1, 0, 8, 0)
	s.renewFails(due, 1, "proves only that the file existed")
	if got := s.atRisk(); got != "b.p7m" { // its signer has expired, and left no status
		t.Errorf("at risk: %s", got)
	}
	s.renew(restart, 1)
	s.renew(due, 0)
	s.renew(everything, 9)
	s.outliveAuthority(9)
	s.expect(9, 0, 0, 0)
	for _, name := range []string{"lt.p7m", "lt2.p7m", "lt3.p7m", "note.txt.tst", "outage.p7m"} {
		s.passesFrom(ids[name], start)
	}
	if inner := s.passesFrom(ids["outer.p7m"], start.Add(30*day)).Parts[0]; inner.Indication != report.TotalPassed {
		t.Errorf("the inner file: %s", describeReport(inner))
	}
	if !s.proves(ids["plain.txt"]).Equal(start.Add(30*day)) || !s.proves(ids["b.p7m"]).Equal(start.Add(30*day)) {
		t.Error("a proof of existence was lost")
	}
	s.sound()
}

func TestWhatFormat1HasLostIsShownAtRisk(t *testing.T) {
	s, ids := oldArchive(t, start.AddDate(11, 0, 0), "early", "late")
	s.open().Renew(ctx, due)
	const lost = "b.p7m lt.p7m lt2.p7m lt3.p7m note.txt.tst outage.p7m outer.p7m"
	if got := s.atRisk(); got != lost {
		t.Errorf("at risk: %s", got)
	}
	s.open().Renew(ctx, everything)
	if got := s.atRisk(); got != lost {
		t.Errorf("at risk after a renewal of everything: %s", got)
	}
	s.renew(restart, 7)
	s.expect(9, 0, 0, 0)
	if !s.proves(ids["lt.p7m"]).Equal(start.Add(30 * day)) {
		t.Error("a proof of existence was lost")
	}
	s.sound()
}
