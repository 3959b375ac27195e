package archive_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/testpki"
)

// filed returns an input with a path, and metadata as keys and values in turn.
func filed(path, text string, meta ...string) archive.Input {
	in := input(path, []byte(text))
	in.Path, in.Meta = path, map[string]string{}
	for pair := range slices.Chunk(meta, 2) {
		in.Meta[pair[0]] = pair[1]
	}
	return in
}

func (s *scene) find(f archive.Filter) (all []archive.Entry) {
	s.Helper()
	for e, err := range s.ar.Find(ctx, f) {
		s.must(err)
		all = append(all, e)
	}
	return all
}

// finds demands the paths that a filter selects, separated by spaces.
func (s *scene) finds(f archive.Filter, want string) {
	s.Helper()
	var paths []string
	for _, e := range s.find(f) {
		paths = append(paths, e.Path)
	}
	if n, err := s.ar.Count(ctx, f); strings.Join(paths, " ") != want || n != len(paths) || err != nil {
		s.Errorf("%+v found %q, and counted %d (%v); want %q", f, paths, n, err, want)
	}
}

func (s *scene) where(conditions ...string) (f archive.Filter) {
	s.Helper()
	for _, text := range conditions {
		c, err := archive.ParseCondition(text)
		s.must(err)
		f.Where = append(f.Where, c)
	}
	return f
}

func (s *scene) actions(id string) (all []archive.Action) {
	s.Helper()
	for action, err := range s.ar.Actions(ctx, id) {
		s.must(err)
		all = append(all, action)
	}
	return all
}

// survivesReindex demands that the files alone give the same catalogue and record of actions.
func (s *scene) survivesReindex() {
	s.Helper()
	s.open()
	entries, actions := s.find(archive.Filter{}), s.actions("")
	s.close()
	if s.opts.Database == "" {
		s.must(os.Remove(s.index()))
	} else {
		_, err := archive.Reindex(ctx, s.opts, archive.ReindexOptions{})
		s.must(err)
	}
	s.open()
	if got := s.find(archive.Filter{}); !reflect.DeepEqual(got, entries) {
		s.Errorf("entries\n%+v\nwant\n%+v", got, entries)
	}
	if got := s.actions(""); !reflect.DeepEqual(got, actions) {
		s.Errorf("actions\n%+v\nwant\n%+v", got, actions)
	}
}

func TestNumbersAndDatesAreComparedAsSuch(t *testing.T) {
	onBothStores(t, func(s *scene) {
		s.add(
			filed("a", "a", "date", "2026/4/1", "amount", "1,200", "partner", "ＡＣＭＥ商事", "patient", "000123"),
			filed("b", "b", "date", "2026-04-10", "amount", "９００", "partner", "ｶﾞｽ会社", "patient", "0123"),
			filed("c", "c", "Date", "令和8年12月1日", "amount", "¥10,000", "partner", "Acme"),
			filed("d", "d", "date", "20260402", "amount", "▲50.5"),
			filed("e", "e", "date", "unknown", "amount", "9007199254740993"),
		)
		for want, conditions := range map[string][]string{
			"a b d":   {"date >= 2026-04-01", "date<=2026/4/10"},
			"b c d":   {"date > 2026-04-01"},
			"a":       {"DATE = 2026年4月1日", "amount=1200.0", "partner ~ acme", "patient = 000123"},
			"a c e":   {"ａｍｏｕｎｔ　＞＝　１，０００"},
			"b d":     {"amount < 1200"},
			"d":       {"amount < -50", "amount > -51"},
			"e":       {"amount > 9007199254740992", "date = UNKNOWN"},
			"b":       {norm.NFD.String("partner = ガス会社"), "patient != 000123"},
			"a b d e": {"partner != acme"},
			"d e":     {"partner ="},
			"a b":     {"patient = 123", "partner !="},
			"":        {"amount > 10", "amount < 5"},
		} {
			s.finds(s.where(conditions...), want)
		}
		s.finds(archive.Filter{Text: "商事　1,200"}, "a")
		if keys, err := s.ar.Keys(ctx); err != nil || len(keys) != 4 || s.find(s.where("amount = 900"))[0].Meta["amount"] != "９００" {
			s.Errorf("keys %q, %v", keys, err)
		}
	})
}

func TestAConditionThatWouldFindNothingInSilenceIsRefused(t *testing.T) {
	for _, text := range []string{"amount", "= 5", "amount == 5", "amount => 5", "amount >", "date < 1/4/2026", "date >= 2026-04", "date <= 2026-02-30"} {
		if c, err := archive.ParseCondition(text); !errors.Is(err, archive.ErrInvalid) {
			t.Errorf("%q gave %+v, %v", text, c, err)
		}
	}
}

func FuzzParseCondition(f *testing.F) {
	f.Add("金額　＞＝　1,200")
	f.Add("\xff\xff<\xff")
	f.Fuzz(func(t *testing.T, text string) {
		c, err := archive.ParseCondition(text)
		if again, _ := archive.ParseCondition(c.String()); err == nil && again != c {
			t.Errorf("%+v became %+v", c, again)
		}
	})
}

func TestEntriesAreFoundByPathSignerPeriodAndState(t *testing.T) {
	onBothStores(t, func(s *scene) {
		const consent, scan, sjis = "患者1/2026/同意書.pdf", "患者12/scan[1].TIFF", "\x8f\xd0\x89\xee.txt"
		s.add(filed(consent, "consent"), filed(scan, "scan"), filed(sjis, "referral"))
		s.Clock.Advance(2 * day)
		letter := s.add(filed("letter.p7m", string(s.signed("letter"))))[0]
		s.tsa = nil
		s.Clock.Advance(2 * day)
		s.add(filed("new", "new"))
		for pattern, want := range map[string]string{
			"患者１": consent, "患者1/*": consent, "患者*/**/*.pdf": consent, "*.tiff": scan, "患者12/scan[1].tiff": scan,
			"患者1?": scan, "紹介*": sjis, "2026/*": "", "/new": "new",
		} {
			s.finds(archive.Filter{Path: pattern}, want)
		}
		signer := letter.Signers[0]
		s.finds(archive.Filter{Signer: strings.ToUpper(signer.Name)}, "letter.p7m")
		s.finds(archive.Filter{Signer: "nobody"}, "")
		s.finds(archive.Filter{From: start.Add(day), To: start.Add(4 * day)}, "letter.p7m")
		s.finds(archive.Filter{From: start.Add(4 * day)}, "new")
		s.finds(archive.Filter{States: []archive.State{archive.Due}}, "new")
		s.finds(archive.Filter{IDs: []string{strings.ToUpper(letter.ID[:7])}}, "letter.p7m")
		first := s.find(archive.Filter{Limit: 2})
		s.finds(archive.Filter{After: first[1].Cursor, Limit: 2}, sjis+" letter.p7m")
		if !first[0].ProvenTime.Equal(start) || !letter.ProvenTime.Equal(start.Add(2*day)) {
			s.Errorf("proven: %v and %v", first[0].ProvenTime, letter.ProvenTime)
		}
		s.survivesReindex()
	})
}

func TestAnIDsPrefixMustBeUnique(t *testing.T) {
	s := newScene(t)
	all := s.add(plainFiles("doc", 17)...) // two must share their first digit
	ambiguous := 0
	for _, added := range all {
		if _, err := s.ar.Document(ctx, added.ID[:1]); errors.Is(err, archive.ErrAmbiguous) {
			ambiguous++
		}
		if d, err := s.ar.Document(ctx, added.ID[:9]); err != nil || d.ID != added.ID {
			t.Errorf("%+v, %v", d, err)
		}
	}
	if _, err := s.ar.Document(ctx, ""); ambiguous < 2 || !errors.Is(err, archive.ErrNotFound) {
		t.Errorf("%d are ambiguous; the empty prefix: %v", ambiguous, err)
	}
}

func TestCorrectionsKeepWhatWasThereAndWhoChangedIt(t *testing.T) {
	onBothStores(t, func(s *scene) {
		s.opts.Actor = "clerk"
		id := s.add(filed("ガ/a.pdf", "same", "amount", "100", "note", "x"), filed("b.pdf", "same", "amount", "200"))[0].ID
		if again := s.add(filed(norm.NFD.String("ガ/a.pdf"), "same", "amount", "100"))[0]; again.Refiled || len(s.list()) != 1 {
			s.Errorf("%+v", again)
		}
		if again := s.add(filed("b.pdf", "same", "AMOUNT", "250"))[0]; !again.Refiled || !again.Existing {
			s.Errorf("%+v", again)
		}
		s.must(s.ar.Correct(archive.WithActor(ctx, "auditor"), id[:8], "ガ/a.pdf", map[string]string{"amount": "110", "note": ""}, "mistyped"))
		s.ar.RecordAccess(ctx, archive.ActionRead, id)
		var got []string
		for _, a := range s.actions(id[:8]) {
			got = append(got, fmt.Sprint(a.Kind, " ", a.Actor, " ", a.Path, a.Meta, a.Was, a.Reason))
		}
		want := []string{
			"add clerk ガ/a.pdfmap[amount:100 note:x] map[]", "add clerk b.pdfmap[amount:200] map[]", "correct clerk b.pdfmap[AMOUNT:250] map[AMOUNT:200]",
			"correct auditor ガ/a.pdfmap[amount:110 note:] map[amount:100 note:x]mistyped", "read clerk map[] map[]",
		}
		if !slices.Equal(got, want) {
			s.Errorf("%q", got)
		}
		s.finds(s.where("amount > 100", "note ="), "ガ/a.pdf b.pdf")
		s.finds(s.where("amount = 100"), "")
		s.survivesReindex()
		s.sound()
	})
}

func TestWhatCouldNotBeFoundAgainIsNotFiled(t *testing.T) {
	s := newScene(t)
	early := filed("early", "early")
	early.RetainUntil = time.Unix(0, 0)
	all, err := s.tryAdd(archive.AddOptions{}, filed("../a", "a"), filed("/a", "a"), filed("a", "a", "x=y", "1"), filed("a", "a", "key", "1", "ＫＥＹ", "2"),
		filed("a", "a", "key", "\xff"), early, filed("a", "a", "key", strings.Repeat("x", 4097)))
	s.must(err)
	for i, added := range all {
		if added.ID != "" || !errors.Is(added.Err, archive.ErrInvalid) && !limit.Is(added.Err) {
			t.Errorf("%d: %+v", i, added)
		}
	}
	s.expect(0, 0, 0, 0)
}

func TestTheTableOfEntriesHoldsNoFormula(t *testing.T) {
	s := newScene(t)
	s.add(filed("=cmd.txt", "a", "amount", "-1,200", "note", "@SUM(A1)"))
	var b bytes.Buffer
	s.must(archive.WriteEntries(&b, []string{"Amount", "note"}, s.ar.Find(ctx, archive.Filter{})))
	if got := b.String(); !strings.HasPrefix(got, "\uFEFFpath,Amount,note,id,") || !strings.Contains(got, "\r\n'=cmd.txt,\"-1,200\",'@SUM(A1),ca978112") {
		t.Error(got)
	}
}

// storedArchive opens a copy of one that an earlier release made.
func storedArchive(t *testing.T, version string) *scene {
	p, err := testpki.Load("testdata/" + version + "/pki")
	if err != nil {
		t.Fatal(err)
	}
	p.Clock.Set(start.Add(2 * day))
	s := sceneIn(t, p)
	s.must(os.CopyFS(s.opts.Dir, os.DirFS("testdata/"+version+"/archive")))
	return s
}

func TestDocumentsOfFormat1GetPathsByBeingAddedAgain(t *testing.T) {
	s := storedArchive(t, "v1")
	s.open()
	old := s.find(archive.Filter{Path: "signed.p7m"})
	if len(old) != 1 || len(s.find(archive.Filter{From: start, To: start.Add(2 * day)})) != 7 {
		t.Fatalf("%+v", old)
	}
	added := s.add(filed("2027/letter.p7m", string(s.export(old[0].ID, 1)[0].content), "kind", "referral"), filed("2027/secret.txt", "plain text"))
	if len(added[0].Signers) != 1 || len(s.find(archive.Filter{})) != 7 {
		t.Fatalf("%+v", added[0])
	}
	s.finds(archive.Filter{Signer: added[0].Signers[0].Name, Where: s.where("kind = referral").Where}, "2027/letter.p7m")
	s.dispose(added[1].ID)
	s.holdsNone(s.opts.Dir, "plain text", "secret.txt")
	if marker, _ := os.ReadFile(s.opts.Dir + "/FORMAT"); string(marker) != "longsig archive 2\n" || !s.proves(old[0].ID).Equal(start) {
		t.Errorf("the marker is %q", marker)
	}
	s.sound()
	s.close()
	s.must(os.Remove(s.index()))
	s.sound()
	s.finds(archive.Filter{Path: "2027"}, "2027/letter.p7m")
}
