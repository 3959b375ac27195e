package render_test

import (
	"bytes"
	stdcsv "encoding/csv"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/render/csv"
	"github.com/longsig/longsig/internal/render/etsi"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/report"
)

func signedBy(name string) *report.Report {
	signer := report.Certificate{Name: name, Subject: name, SHA256: strings.Repeat("ab", 32)}
	counter := report.Signature{ID: "inner", Indication: report.Indeterminate, SubIndication: "TRY_LATER"}
	return &report.Report{File: name, ValidationTime: time.Now(), Indication: report.TotalPassed, Signatures: []report.Signature{{
		ID: "outer", Indication: report.TotalPassed, Signer: &signer, Path: []report.Certificate{signer}, Policy: name,
		Profile: &report.Profile{Name: "jahis-3"}, CounterSignatures: []report.Signature{counter},
	}}}
}

func written(t *testing.T, document io.WriterTo) []byte {
	var b bytes.Buffer
	if _, err := document.WriteTo(&b); err != nil {
		t.Fatal(err)
	}
	return b.Bytes()
}

func TestNamesStayTextInCells(t *testing.T) {
	for name, want := range map[string]string{
		"=1+1": "'=1+1", "+1": "'+1", "-1": "'-1", "@A1": "'@A1", "＝1＋1": "'＝1＋1", "\u3000 =1": "'\u3000 =1",
		"\t=1": `\u0009=1`, "a\r\n=1": `a\u000d\u000a=1`, `a",=1,"`: `a",=1,"`, "山田 太郎": "山田 太郎",
		strings.Repeat("長", 40000): strings.Repeat("長", 16000) + "…",
	} {
		table := csv.New(report.English)
		table.Add(signedBy(name))
		rows, err := stdcsv.NewReader(bytes.NewReader(written(t, table))).ReadAll()
		if err != nil || len(rows) != 3 {
			t.Fatalf("%.20q: %d rows, %v", name, len(rows), err)
		}
		if signer := slices.Index(rows[0], "Signer"); rows[1][0] != want || rows[1][signer] != want {
			t.Errorf("%.20q became %.20q and %.20q", name, rows[1][0], rows[1][signer])
		}
		if !slices.Contains(rows[1], "jahis-3: VIOLATED") || !slices.Contains(rows[2], "outer > inner") || rows[2][1] != "CANNOT BE CONFIRMED" {
			t.Errorf("rows are %.40q", rows)
		}
	}
}

func TestNamesStayTextInXML(t *testing.T) {
	const name = `</Signer><Signer a="&">`
	document := etsi.NewETSI(report.English, "longsig")
	document.Add(signedBy(name))
	var read struct {
		Signers []string `xml:"SignatureValidationReport>SignerInformation>Signer"`
	}
	if err := xml.Unmarshal(written(t, document), &read); err != nil || !slices.Equal(read.Signers, []string{name}) {
		t.Errorf("signers are %q, %v", read.Signers, err)
	}
}

func statuses(signatures []report.Signature) (lines []string) {
	for _, s := range signatures {
		lines = append(lines, fmt.Sprintf("%s [%s]", s.Indication, s.SubIndication))
		lines = append(lines, statuses(s.CounterSignatures)...)
	}
	return lines
}

func TestDSSReadsTheReportOnTheCorpus(t *testing.T) {
	jars := testenv.Env(t, "LONGSIG_DSS_LIB")
	document := etsi.NewETSI(report.Japanese, "longsig")
	document.AddError("my file#1%.pdf", errors.New("damaged\x00"))
	odd := signedBy("a b:<%zz>\x01")
	document.Add(odd)
	want := append([]string{"INDETERMINATE []"}, statuses(odd.Signatures)...)
	for _, c := range testenv.Cases(t, "") {
		if c.Verdict == nil || strings.HasPrefix(c.ID, "pkits") {
			continue
		}
		r := verify(t, c)
		document.Add(r)
		if want = append(want, statuses(r.Signatures)...); len(r.Signatures) == 0 {
			want = append(want, string(r.Indication))
		}
	}
	path := filepath.Join(t.TempDir(), "report.xml")
	if err := os.WriteFile(path, written(t, document), 0o600); err != nil {
		t.Fatal(err)
	}
	out := testenv.Run(t, ".", "java", "-XX:TieredStopAtLevel=1", "-cp", filepath.Join(jars, "*"), "../../peers/dss/ReadReport.java", path)
	got := strings.Split(out, "status ")[1:]
	if len(got) != len(want) || len(want) < 50 {
		t.Fatalf("DSS read %d statuses, want %d", len(got), len(want))
	}
	for i := range got {
		if !strings.HasPrefix(got[i], want[i]) {
			t.Errorf("status %d is %q, want %q", i, got[i], want[i])
		}
	}
}

// verify has no fetcher, since the corpus names real hosts.
func verify(t *testing.T, c testenv.Case) *report.Report {
	var files []*longsig.File
	for _, path := range append([]string{c.File}, c.Content...) {
		f, err := longsig.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		defer f.Close()
		files = append(files, f)
	}
	at, err := time.Parse(time.RFC3339, c.Verdict.At)
	anchors, errAnchors := pki.LoadPool(c.Verdict.Trust...)
	if err := errors.Join(err, errAnchors); err != nil {
		t.Fatal(err)
	}
	r, err := longsig.NewVerifier(pki.Trust{Anchors: anchors}).Verify(t.Context(), files[0], longsig.VerifyOptions{At: at, Content: files[1:]})
	if err != nil {
		t.Fatal(err)
	}
	return r
}
