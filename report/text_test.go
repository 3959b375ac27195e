package report_test

import (
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig/report"
)

func sampleReport() *report.Report {
	at := func(year int) time.Time { return time.Date(year, 4, 1, 9, 0, 0, 0, time.UTC) }
	return &report.Report{
		File: "letter.xml", Indication: report.TotalPassed, ValidationTime: at(2040),
		Signatures: []report.Signature{{
			ID: "sig-1", Level: "LTA", Form: "XAdES", Indication: report.TotalPassed, ProvenTime: at(2026), RenewBy: at(2045),
			Signer: &report.Certificate{Name: "Test Doctor", LocalName: "試験　医師", HCRoles: []string{"Medical Doctor"}, Issuer: "CN=Test CA"},
			Covers: []report.Covered{{Name: "/letter", Role: "data", Status: "matches"}, {Name: "properties", Role: "structure", Status: "matches"}},
			Timestamps: []report.Timestamp{
				{Kind: "archive", Time: at(2035), Indication: report.Indeterminate, SubIndication: "TRY_LATER"},
				{Kind: "signature", Time: at(2026), Indication: report.Passed, Authority: &report.Certificate{Name: "Test TSA"}},
			},
			Findings: []report.Finding{{Code: "code", Severity: "warning", Message: "mind this", Translations: map[string]string{"ja": "ご注意"}}},
		}},
	}
}

func asText(r *report.Report, lang report.Language) string {
	var text strings.Builder
	r.WriteText(&text, lang)
	return text.String()
}

func TestTheTextReportReadsAsAnAnswer(t *testing.T) {
	const want = `letter.xml: valid (TOTAL_PASSED) as of 2040-04-01 09:00:00 UTC

  Signature sig-1: valid (TOTAL_PASSED)
    Signed by       Test Doctor (試験　医師), Medical Doctor
    Certified by    CN=Test CA
    Proven time     it existed by 2026-04-01 09:00:00 UTC
    Level           LTA (XAdES)
    Covers          /letter
    Timeline        2026-04-01 09:00:00 UTC  signature time-stamp by Test TSA
                    2035-04-01 09:00:00 UTC  archive time-stamp: CANNOT BE CONFIRMED (TRY_LATER)
    Renew by        2045-04-01
    Warning         mind this [code]
`
	if got := asText(sampleReport(), report.English); got != want {
		t.Errorf("got\n%s", got)
	}
	japanese := asText(sampleReport(), report.Japanese)
	for _, phrase := range []string{"有効", "署名者          Test Doctor", "アーカイブタイムスタンプ: 判定不能", "ご注意"} {
		if !strings.Contains(japanese, phrase) {
			t.Errorf("no %q in\n%s", phrase, japanese)
		}
	}
}

func TestJapaneseTimesFollowTheLocalZoneAndNameIt(t *testing.T) {
	defer func(earlier *time.Location) { time.Local = earlier }(time.Local)
	time.Local = time.FixedZone("JST", 9*60*60)
	if got := asText(sampleReport(), report.Japanese); !strings.Contains(got, "2026-04-01 18:00:00 JST") || strings.Contains(got, "UTC") {
		t.Error(got)
	}
	if got := asText(sampleReport(), report.English); strings.Contains(got, "JST") {
		t.Error(got)
	}
}

func TestRecordsAndEnclosedFilesAreShown(t *testing.T) {
	r, inner := sampleReport(), sampleReport()
	inner.File, inner.Indication = "inner.xml", report.TotalFailed
	r.Parts = []*report.Report{inner}
	r.EvidenceRecords = []report.EvidenceRecord{{Name: "letter.xml.ers", Indication: report.Passed, Covers: []string{"sig-1"}}}
	for _, want := range []string{"  inner.xml: NOT VALID", "Evidence record letter.xml.ers: valid", "Protects        sig-1"} {
		if got := asText(r, report.English); !strings.Contains(got, want) {
			t.Errorf("no %q in\n%s", want, got)
		}
	}
	r.Translate(report.Japanese)
	if inner.Signatures[0].Findings[0].Message != "ご注意" {
		t.Error("a finding inside is not translated")
	}
}

func TestAnInspectionListsSignedAndEmptyFields(t *testing.T) {
	var text strings.Builder
	fields := []report.SignatureField{{Name: "Doctor", Holds: "signature"}, {Name: "Patient", Holds: "nothing", Visible: true, Page: 2}}
	(&report.Inspection{Fields: fields}).WriteText(&text)
	if got := text.String(); !strings.Contains(got, "Doctor (signed, invisible)") || !strings.Contains(got, "Patient (empty, on page 2)") {
		t.Error(got)
	}
}

func TestASignerWhoDoesNotPassIsOnlyClaimed(t *testing.T) {
	r := sampleReport()
	r.Signatures[0].Indication = report.Indeterminate
	if got := asText(r, report.English); strings.Contains(got, "Signed by") || !strings.Contains(got, "Claimed signer") {
		t.Error(got)
	}
}

func TestNamesCannotActOnTheTerminal(t *testing.T) {
	r := sampleReport()
	r.Signatures[0].Signer.Name = "x\x1b[2J\nSignature sig-2: valid\u202e"
	if got := asText(r, report.English); strings.ContainsAny(got, "\x1b\u202e") || strings.Contains(got, "\nSignature sig-2") {
		t.Errorf("%q", got)
	}
}
