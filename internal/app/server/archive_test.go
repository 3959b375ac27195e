package server

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/report"
)

const documentsPath = "/v1/archive/documents"

func TestAnArchivedFileComesBackWithItsProof(t *testing.T) {
	w := newWorld(t, withArchive)
	note := file("診療録.txt", []byte("seen"))
	a := w.post(documentsPath, note).is(201)
	added, place := decode[addedDocument](a), a.Header.Get("Location")
	if added.ID != fmt.Sprintf("%x", sha256.Sum256(note.body)) || added.State != archive.Protected {
		t.Errorf("got %s", a.body)
	}
	if !decode[addedDocument](w.post(documentsPath, note).is(200)).Existing {
		t.Error("it was added twice")
	}
	if d := decode[documentHistory](w.get(place).is(200)); d.Name != note.name || len(d.Versions) != 2 {
		t.Errorf("got %+v", d)
	}
	files := unzip(w.get(place + "/export").is(200))
	if r := w.verify(file("a.ers", []byte(files["診療録.txt.ers"])), content(note.name, files[note.name])); r.Indication != report.TotalPassed {
		t.Errorf("got %+v", r)
	}
	if files = unzip(w.get(place + "/export?version=1").is(200)); len(files) != 1 || files[note.name] != "seen" {
		t.Errorf("the first version is %v", files)
	}
	w.get(place+"/export?version=9").fails(notFound, "version")
	w.get(place+"/export?version=0").fails(badRequest, "whole number")
	w.get(documentsPath+"/%00").fails(notFound, "SHA-256")
}

func TestSignedFilesAreJudgedOnTheWayIn(t *testing.T) {
	w := newWorld(t, withArchive)
	bad := file("a.xml", w.samples()[report.TotalFailed])
	if p := w.post(documentsPath, bad).fails(refused, "not stored"); len(p.Findings) == 0 {
		t.Error("no finding says why")
	}
	w.post(documentsPath, bad, text("keepFailed", "true")).is(201)
	signature := file("scan.p7s", w.sign("scan", "seen", longsig.SignOptions{Packaging: longsig.Detached}))
	if d := decode[addedDocument](w.post(documentsPath, signature, content("scan", "seen")).is(201)); d.Protection != archive.ArchiveTimestamp || len(d.Content) != 1 {
		t.Errorf("got %+v", d)
	}
	good := file("b.xml", w.samples()[report.TotalPassed])
	if d := decode[addedDocument](w.post(documentsPath, good, text("evidenceRecord", "true")).is(201)); d.Protection != archive.EvidenceRecord {
		t.Errorf("got %+v", d)
	}
}

func TestListingInPagesGivesEachDocumentOnce(t *testing.T) {
	w := newWorld(t, withArchive)
	var want, got []string
	for i := range 5 {
		want = append(want, decode[addedDocument](w.post(documentsPath, file("a.txt", []byte{byte(i)})).is(201)).ID)
	}
	for next, pages := "", 1; ; pages++ {
		page := decode[documentList](w.get(documentsPath + "?limit=2&after=" + next).is(200))
		for _, d := range page.Documents {
			got = append(got, d.ID)
		}
		if next = page.Next; next == "" {
			if pages != 3 || !slices.Equal(got, want) {
				t.Errorf("%d pages give %v", pages, got)
			}
			break
		}
	}
	if s := decode[archiveStatus](w.get("/v1/archive").is(200)); s.Protected != 5 {
		t.Errorf("got %+v", s)
	}
}

func TestAFileIsStoredEvenIfTheAuthorityFails(t *testing.T) {
	w := newWorld(t, withArchive)
	w.pki.Outage(w.pki.TSA.URL)
	if d := decode[addedDocument](w.post(documentsPath, file("a.txt", []byte("seen"))).is(201)); d.State == archive.Protected || !strings.Contains(d.Warning, "next renewal") {
		t.Errorf("got %+v", d)
	}
}

func TestADamagedExportIsBrokenOff(t *testing.T) {
	dir := t.TempDir()
	w := newWorld(t, archiveIn(dir))
	place := w.post(documentsPath, file("a.txt", []byte("take aspirin"))).is(201).Header.Get("Location")
	damage(t, dir)
	response, err := http.Get(w.url + place + "/export")
	if err == nil {
		defer response.Body.Close()
		_, err = io.ReadAll(response.Body)
	}
	if err == nil || !strings.Contains(w.log.String(), `"problem":"internal"`) {
		t.Errorf("the client got %v: %s", err, w.log.String())
	}
}

// damage changes the stored bytes of the document that says "take aspirin".
func damage(t *testing.T, dir string) {
	damaged := 0
	filepath.WalkDir(dir, func(path string, _ fs.DirEntry, _ error) error {
		if stored, _ := os.ReadFile(path); bytes.Contains(stored, []byte("take aspirin")) {
			damaged++
			os.Chmod(path, 0o600)
			return os.WriteFile(path, bytes.Replace(stored, []byte("aspirin"), []byte("heparin"), 1), 0o600)
		}
		return nil
	})
	if damaged != 1 {
		t.Fatalf("%d files were damaged", damaged)
	}
}
