package archive_test

import (
	"os"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
)

func TestGenV2(t *testing.T) {
	if os.Getenv("GEN") == "" {
		t.Skip()
	}
	s := newScene(t)
	os.RemoveAll("testdata/v2")
	s.opts.Dir, s.opts.Actor = "testdata/v2/archive", "clerk"
	a := filed("請求書/a.txt", "invoice a", "日付", "2026/4/1", "金額", "1,100")
	a.RetainUntil = start.AddDate(7, 0, 0)
	sig := besideScan("scan.tiff.p7s", s.signBy(s.Signer, "scan.tiff", scan, longsig.SignOptions{Packaging: longsig.Detached}))
	all := s.add(a, filed("copy/a.txt", "invoice a"), filed("gone.txt", "to be disposed of", "金額", "5,000"),
		filed("letter.p7m", string(s.signed(strings.Repeat("a long letter ", 2400)))), sig)
	rec := s.addWith(archive.AddOptions{EvidenceRecord: true}, filed("\x8f\xd0\x89\xee.p7m", string(s.signed("under a record"))))
	s.must(s.ar.Correct(ctx, all[0].ID, "請求書/a.txt", map[string]string{"金額": "1,200"}, "mistyped"))
	s.must(s.ar.Hold(ctx, "audit", all[3].ID, rec[0].ID))
	s.must(s.ar.Release(ctx, "not concerned", rec[0].ID))
	s.must(s.ar.Retain(ctx, start.Add(day), "mistyped", all[0].ID))
	s.ar.RecordAccess(ctx, archive.ActionRead, all[0].ID)
	s.ar.RecordAccess(ctx, archive.ActionExport, all[2].ID)
	s.dispose(all[2].ID)
	s.close()
	s.must(s.Save("testdata/v2/pki"))
}
