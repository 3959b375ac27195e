package server

import (
	"encoding/csv"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/report"
)

// store adds a document whose text is its path, and returns its ID.
func (w *world) store(path string, more ...part) string {
	w.t.Helper()
	return decode[addedDocument](w.post(documentsPath, append(more, file("a.txt", []byte(path)), text("path", path))...).is(201)).ID
}

func (w *world) invoices() (ids []string) {
	return []string{
		w.store("請求書/1.txt", text("meta", "金額=1,200"), text("meta", "取引先=山田商店")),
		w.store("請求書/2.txt", text("meta", "金額=900"), text("meta", "取引先==1+1"), text("retainUntil", "2030-01-01")),
		w.store("other/3.txt", text("meta", "金額=5000")),
	}
}

func (w *world) find(query string) (paths string, next string) {
	w.t.Helper()
	list := decode[entryList](w.get("/v1/archive/entries?" + query).is(200))
	for _, e := range list.Entries {
		paths += e.Path[len(e.Path)-5 : len(e.Path)-4]
	}
	return paths, list.Next
}

func TestTheCatalogueIsSearched(t *testing.T) {
	w := newWorld(t, withArchive)
	ids := w.invoices()
	where := func(condition string) string { return "where=" + url.QueryEscape(condition) }
	for query, want := range map[string]string{
		"": "123", where("金額>=1000"): "13", where("金額>=1000") + "&" + where("金額<2000"): "1", "path=" + url.QueryEscape("請求書"): "12",
		"text=" + url.QueryEscape("山田"): "1", "id=" + ids[2][:8]: "3", "state=due": "", "state=protected": "123", "held=true": "",
		"from=2027-04-01&to=2027-04-01": "123", "to=2027-03-31": "", "signer=nobody": "",
	} {
		if got, _ := w.find(query); got != want {
			t.Errorf("%s finds %q, want %q", query, got, want)
		}
	}
	first, next := w.find("limit=2")
	if rest, end := w.find("limit=2&after=" + next); first+rest != "123" || end != "" {
		t.Errorf("the pages are %q and %q", first, rest)
	}
	for _, bad := range []string{"where=amount", "from=soon", "from=2028-01-01&to=2027-01-01", "after=x", "state=fine"} {
		w.get("/v1/archive/entries?"+bad).fails(badRequest, "")
	}
	w.post(documentsPath, file("a", nil), text("meta", "no value")).fails(badRequest, "KEY=VALUE")
	w.post(documentsPath, file("a", nil), text("path", "../a")).fails(badRequest, "")
}

func TestMetadataStaysTextInTables(t *testing.T) {
	w := newWorld(t, withArchive)
	w.invoices()
	for _, path := range []string{"/v1/archive/entries.csv", "/v1/archive/audit.csv"} {
		rows := must(csv.NewReader(strings.NewReader(strings.TrimPrefix(string(w.get(path).is(200).body), "\ufeff"))).ReadAll())
		if len(rows) != 4 || !slices.Contains(rows[2], "'=1+1") {
			t.Errorf("%s gives %q", path, rows)
		}
	}
}

func TestHoldsAndRetentionStandInTheWayOfDisposal(t *testing.T) {
	w := newWorld(t, withArchive, withManager)
	w.use(manager)
	ids, why := w.invoices(), text("reason", "asked for")
	free, retained := text("id", ids[0]), text("id", ids[1])
	w.post("/v1/archive/hold", free, why).is(200)
	w.post("/v1/archive/dispose", free, why).fails(kept, "hold")
	w.post("/v1/archive/dispose", retained, why).fails(kept, "2030")
	w.post("/v1/archive/release", free, why).is(200)
	w.post("/v1/archive/dispose", text("id", ids[0][:20]), why).fails(badRequest, "whole IDs")
	w.post("/v1/archive/dispose", why).fails(badRequest, "whole IDs")
	w.post("/v1/archive/dispose", free, why).is(200)
	w.get(documentsPath+"/"+ids[0]).fails(disposed, "records")

	var story []string
	for _, a := range decode[actionList](w.get(documentsPath + "/" + ids[0] + "/actions").is(200)).Actions {
		story = append(story, a.Actor+" "+string(a.Kind))
	}
	if got := strings.Join(story, ", "); got != "records add, records hold, records release, records dispose" {
		t.Error(got)
	}

	w.post("/v1/archive/retain", retained, why, text("retainUntil", "2027-01-01")).is(200)
	if d := decode[disposal](w.post("/v1/archive/dispose", text("expired", "true"), why).is(200)); !slices.Equal(d.IDs, ids[1:2]) {
		t.Errorf("got %+v", d)
	}
}

func TestMetadataIsCorrected(t *testing.T) {
	w := newWorld(t, withArchive)
	place := documentsPath + "/" + w.store("a.txt", text("meta", "amount=1"), text("meta", "note=x"))
	w.post(place+"/metadata", text("meta", "amount=2"), text("meta", "note="), text("reason", "slip")).is(200)
	if e := decode[documentHistory](w.get(place)).Entries; len(e) != 1 || len(e[0].Meta) != 1 || e[0].Meta["amount"] != "2" {
		t.Errorf("got %+v", e)
	}
}

func TestASelectionIsVerifiedExportedAndBundled(t *testing.T) {
	w := newWorld(t, withArchive)
	ids, selection := w.invoices(), "?path="+url.QueryEscape("請求書")
	if r := decode[report.Report](w.get(documentsPath + "/" + ids[0] + "/report").is(200)); r.Indication != report.TotalPassed {
		t.Errorf("got %+v", r)
	}
	if audit := string(w.get("/v1/archive/audit" + selection).is(200).body); !strings.Contains(audit, "山田商店") || strings.Contains(audit, "other/") {
		t.Error(audit)
	}
	if files := unzip(w.get("/v1/archive/export" + selection).is(200)); len(files) != 4 || files["請求書/2.txt"] != "請求書/2.txt" {
		t.Errorf("got %d files", len(files))
	}
	var document, record part
	for name, body := range unzip(w.get("/v1/archive/bundle" + selection).is(200)) {
		switch {
		case strings.HasSuffix(name, "請求書/1.txt"):
			document = content("1.txt", body)
		case strings.HasSuffix(name, "請求書/1.txt.ers"):
			record = file("1.txt.ers", []byte(body))
		case strings.Contains(name, "other"):
			t.Errorf("the bundle holds %s", name)
		}
	}
	if r := w.verify(record, document); r.Indication != report.TotalPassed {
		t.Errorf("got %+v", r)
	}
	w.get("/v1/archive/bundle?text=nothing").fails(notFound, "")
	actions := decode[actionList](w.get(documentsPath + "/" + ids[0] + "/actions")).Actions
	if !slices.ContainsFunc(actions, func(a archive.Action) bool { return a.Kind == archive.ActionExport && a.Actor == "http:127.0.0.1" }) {
		t.Errorf("got %+v", actions)
	}
	eventually(t, "no memory stays reserved", func() bool {
		_, memory, _ := w.server.scheduler.load()
		return memory == 0
	})
}
