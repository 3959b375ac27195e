package archive_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
	"github.com/longsig/longsig/testpki"
)

func atPath(path string, content []byte, meta ...string) archive.Input {
	in := input(path, content)
	in.Path, in.Meta = path, map[string]string{}
	for pair := range slices.Chunk(meta, 2) {
		in.Meta[pair[0]] = pair[1]
	}
	return in
}

func TestASelectionIsExportedUnderNamesThatEverySystemTakes(t *testing.T) {
	s := newScene(t)
	signature := func() []byte {
		return s.signBy(s.Signer, "scan.tiff", scan, longsig.SignOptions{Packaging: longsig.Detached})
	}
	detached := func(path string) archive.Input {
		in := atPath(path, signature())
		in.Content = []archive.Input{input("scan.tiff", scan)}
		return in
	}
	cases := []struct {
		in   archive.Input
		want string // # stands for the start of its ID
	}{
		{atPath("患者/scan 10:30.pdf", []byte("1")), "患者/scan 10_30.pdf 患者/scan 10_30.pdf.ers"},
		{atPath("aux/CON.txt", []byte("2")), "aux_/CON_.txt aux_/CON_.txt.ers"},
		{atPath("Ltd./a?", []byte("3")), "Ltd._/a_ Ltd._/a_.ers"},
		{atPath("\x95\x5c.txt", []byte("4")), "表.txt 表.txt.ers"},
		{atPath("a.txt", []byte("5")), "a.txt a.txt.ers"},
		{atPath("A.TXT", []byte("6")), "A~#.TXT A~#.TXT.ers"},
		{atPath("a.txt.ers", []byte("7")), "a.txt~#.ers a.txt~#.ers.ers"},
		{atPath("a.txt/b", []byte("8")), "~#-1/a.txt/b ~#-1/a.txt/b.ers"},
		{atPath("d/scan.tiff", scan), "d/scan.tiff d/scan.tiff.ers"},
		{detached("d/scan.tiff.p7s"), "d/scan.tiff.p7s d/scan.tiff"},
		{atPath("e/scan.tiff", []byte("9")), "e/scan.tiff e/scan.tiff.ers"},
		{detached("e/scan.tiff.p7s"), "e/~#/scan.tiff.p7s e/~#/scan.tiff"},
	}
	for _, c := range cases {
		s.add(c.in)
	}
	i := 0
	for e, err := range s.ar.ExportAll(ctx, archive.Filter{}, archive.ExportOptions{}) {
		s.must(errors.Join(err, e.Err))
		var names []string
		for _, f := range e.Files {
			names = append(names, f.Name)
		}
		if got, want := strings.Join(names, " "), strings.ReplaceAll(cases[i].want, "#", e.ID[:8]); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
		i++
	}
	if exports := s.accesses(archive.ActionExport); i != len(cases) || exports != len(cases) {
		t.Errorf("%d entries, %d of them recorded", i, exports)
	}
}

func (s *scene) accesses(kind archive.ActionKind) (n int) {
	for action, err := range s.ar.Actions(ctx, "") {
		if s.must(err); action.Kind == kind {
			n++
		}
	}
	return n
}

// mixed adds one document for each verdict, and some that pass in other ways.
func (s *scene) mixed() {
	doctor := s.CA.NewSigner(testpki.Spec{Name: "<b>Doctor", HCRole: "Medical Doctor"})
	stranger := testpki.New(testpki.Options{Start: start}).Signer
	s.addWith(archive.AddOptions{KeepFailed: true},
		atPath("in/letter.p7m", s.signBy(doctor, "a", []byte("a"), longsig.SignOptions{}), "amount", "1,200", "note", "=1+1"),
		atPath("in/plain.txt", []byte("plain text")), atPath("in/broken.xml", []byte("<a><b></a>")),
		atPath("odd/forged.p7m", bytes.Replace(s.signed("pay 100"), []byte("pay 100"), []byte("pay 900"), 1)),
		atPath("odd/stranger.p7m", s.signBy(stranger, "a", []byte("a"), longsig.SignOptions{})),
		atPath("odd/damaged.txt", []byte("to be damaged")))
	s.addWith(underRecord, atPath("in/kept.p7m", s.signed("kept")))
	s.spoil([]byte("to be damaged"))
	s.Clock.AdvanceDate(5, 0, 0)
}

func TestAnAuditJudgesEachEntryWhereItLies(t *testing.T) {
	s := newScene(t)
	s.mixed()
	audit := archive.NewAudit(archive.Filter{}, report.English)
	for v, err := range s.open().Verify(ctx, archive.Filter{}) {
		if s.must(err); errors.Is(v.Err, archive.ErrDamaged) != (v.Path == "odd/damaged.txt") {
			t.Errorf("%s: %v", v.Path, v.Err)
		}
		audit.Add(v)
	}
	var table, page bytes.Buffer
	s.must(errors.Join(audit.WriteCSV(&table), audit.WriteHTML(&page)))
	rows, err := csv.NewReader(&table).ReadAll()
	s.must(err)
	got := map[string]string{}
	for _, row := range rows {
		got[row[0]] = strings.Join(row[1:9], "|")
	}
	proof := start.Format(time.RFC3339) + "|" + s.TSA.Certificate.Subject.CommonName
	signer := s.Signer.Certificate.Subject.CommonName
	for path, want := range map[string]string{
		"\ufeffpath":       "amount|note|verdict|indication|subIndication|signers|provenTime|authorities",
		"in/letter.p7m":    "1,200|'=1+1|Valid|TOTAL_PASSED||<b>Doctor (Medical Doctor)|" + proof,
		"in/kept.p7m":      "||Valid|TOTAL_PASSED||" + signer + "|" + proof,
		"in/plain.txt":     "||Valid|TOTAL_PASSED|||" + proof,
		"in/broken.xml":    "||Valid|TOTAL_PASSED|||" + proof,
		"odd/forged.p7m":   "||Not valid|TOTAL_FAILED|HASH_FAILURE|" + signer + " (not confirmed)||",
		"odd/stranger.p7m": "||Cannot be confirmed|INDETERMINATE|",
		"odd/damaged.txt":  "||Could not be verified|||||",
	} {
		if !strings.HasPrefix(got[path], want) {
			t.Errorf("%s:\n got %s\nwant %s", path, got[path], want)
		}
	}
	html := page.String()
	if !strings.Contains(html, "7 entries: 4 valid, 1 not valid") || !strings.Contains(html, "&lt;b&gt;Doctor") ||
		strings.Index(html, "forged.p7m") > strings.Index(html, "letter.p7m") || s.accesses(archive.ActionRead) != 7 {
		t.Errorf("%d reads were recorded; the page:\n%s", s.accesses(archive.ActionRead), html[strings.Index(html, "<main>"):])
	}
}

func (s *scene) bundle(f archive.Filter) (map[string][]byte, error) {
	files := map[string][]byte{}
	for file, err := range s.open().Bundle(ctx, f, archive.BundleOptions{}) {
		if err != nil {
			return files, err
		}
		var b bytes.Buffer
		s.must(file.Copy(&b))
		files[file.Name] = b.Bytes()
	}
	return files, nil
}

type manifest struct {
	Command string
	Roots   []struct{ SHA256, File string }
	Entries []struct{ Path, Indication, Error string }
}

func TestABundleTellsWhatItsOwnDataProves(t *testing.T) {
	s := newScene(t)
	s.mixed()
	s.NewRoot(testpki.Spec{}) // trusted, and not used
	s.opts.Trust = s.Trust()
	read := func() (m manifest, verdicts string, files map[string][]byte) {
		files, err := s.bundle(archive.Filter{})
		s.must(errors.Join(err, json.Unmarshal(files["manifest.json"], &m)))
		var all []string
		for _, e := range m.Entries {
			all = append(all, fmt.Sprintf("%s %s", e.Path, e.Indication))
		}
		return m, strings.Join(slices.Sorted(slices.Values(all)), ", "), files
	}
	m, verdicts, files := read()
	const odd = "odd/damaged.txt , odd/forged.p7m TOTAL_FAILED, odd/stranger.p7m INDETERMINATE"
	if verdicts != "in/broken.xml TOTAL_PASSED, in/kept.p7m TOTAL_PASSED, in/letter.p7m TOTAL_PASSED, in/plain.txt TOTAL_PASSED, "+odd ||
		len(m.Roots) != 1 || !bytes.Contains(files["README.txt"], []byte(m.Roots[0].SHA256)) || files["documents/odd/damaged.txt"] != nil ||
		bytes.Count(files["SHA256SUMS"], []byte("\n")) != len(files)-1 || !bytes.Contains(files["history.csv"], []byte("amount: 1,200")) {
		t.Errorf("%s\n%+v\n%q", verdicts, m, slices.Sorted(maps.Keys(files)))
	}
	s.Outage()
	if _, verdicts, _ := read(); strings.Contains(verdicts, "TOTAL_PASSED") {
		t.Errorf("without current revocation data: %s", verdicts)
	}
}

func TestABundleTrustsARootForNoMoreThanTheArchiveDid(t *testing.T) {
	s := newScene(t)
	other := s.NewRoot(testpki.Spec{})
	s.tsa = other.NewTSA(testpki.Spec{})
	trust := pki.Trust{SignerAnchors: new(pki.Pool), TSAAnchors: new(pki.Pool), Fetcher: s.Fetcher()}
	s.must(errors.Join(trust.SignerAnchors.Add(s.Root.Certificate.Raw), trust.TSAAnchors.Add(other.Certificate.Raw)))
	s.opts.Trust = trust
	s.pair()
	files, err := s.bundle(archive.Filter{})
	var m manifest
	s.must(errors.Join(err, json.Unmarshal(files["manifest.json"], &m)))
	if !strings.Contains(m.Command, "--trust-signers roots-for-signers --trust-tsa roots-for-time-stamps ") || strings.Contains(m.Command, "--trust ") ||
		m.Entries[0].Indication != "TOTAL_PASSED" || m.Entries[1].Indication != "TOTAL_PASSED" {
		t.Errorf("%+v", m)
	}
	if files, err := s.bundle(archive.Filter{Path: "nothing"}); !errors.Is(err, archive.ErrNotFound) || len(files) > 0 {
		t.Errorf("an empty selection: %v", err)
	}
}

func TestADocumentAndItsRecordCanBeOneFile(t *testing.T) {
	s := newScene(t)
	detached := besideScan("scan.tiff.p7s", s.signBy(s.Signer, "scan.tiff", scan, longsig.SignOptions{Packaging: longsig.Detached}))
	all := s.addWith(underRecord, input("a.p7m", s.signed("a")), detached, input("a.pdf", s.signedAt(longsig.B, s.Signer, "a.pdf", emptyPDF())),
		input("plain.txt", []byte("plain")))
	all = append(all, s.add(input("extended.p7m", s.signed("extended")))...)
	s.outliveAuthority(len(all))
	embed, simple := archive.ExportOptions{Embed: true}, archive.ExportOptions{Container: "asic-s"}
	for _, c := range []struct {
		document int
		opts     archive.ExportOptions
		want     string
	}{
		{0, embed, "a.p7m"}, {1, embed, "scan.tiff.p7s scan.tiff"}, {2, embed, "a.pdf.asics"}, {3, embed, "plain.txt.asics"}, {4, embed, "extended.p7m"},
		{0, simple, "a.p7m.asics"}, {1, simple, "scan.tiff.p7s.asice"}, {3, archive.ExportOptions{Container: "asic-e"}, "plain.txt.asice"},
	} {
		dir := t.TempDir()
		names := s.exportTo(dir, all[c.document].ID, c.opts)
		var files []exported
		for _, name := range names {
			content, err := os.ReadFile(filepath.Join(dir, name))
			s.must(err)
			files = append(files, exported{name, content})
		}
		if r := s.verifyAlone(files, s.tsa, s.Clock.Now()); strings.Join(names, " ") != c.want || r.Indication != report.TotalPassed {
			t.Errorf("%q: %s", names, describeReport(r))
		}
	}
	if _, err := s.ar.Export(ctx, all[0].ID, archive.ExportOptions{Container: "zip"}); !errors.Is(err, archive.ErrInvalid) {
		t.Errorf("an unknown container: %v", err)
	}
}
