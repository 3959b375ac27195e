package html

import (
	"crypto/x509/pkix"
	"errors"
	"fmt"
	"math"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/report"
)

func year(y int) time.Time { return time.Date(y, 6, 1, 0, 0, 0, 0, time.UTC) }

var root = report.Certificate{Name: "Root", SHA256: "root", NotBefore: year(2000), NotAfter: year(2100), Anchor: true}

func path(name string, from, to int) []report.Certificate {
	return []report.Certificate{{Name: name, SHA256: name, NotBefore: year(from), NotAfter: year(to)}, root}
}

// stamp is made in one year, by an authority that lasts until another.
func stamp(made, until int) report.Timestamp {
	p := path(fmt.Sprint("TSA ", until), made-1, until)
	return report.Timestamp{Kind: "archive", Time: year(made), ImprintMatches: true, Indication: report.Passed, Authority: &p[0], Path: p}
}

// signature is by a signer whose certificate ends in 2022.
func signature(i report.Indication, stamps ...report.Timestamp) report.Signature {
	p := path("Doctor", 2020, 2022)
	return report.Signature{Indication: i, Intact: true, Signer: &p[0], Path: p, Timestamps: stamps}
}

func reportOf(i report.Indication, signatures ...report.Signature) *report.Report {
	return &report.Report{File: "a.xml", Indication: i, ValidationTime: year(2050), Signatures: signatures}
}

type fataler interface{ Fatal(...any) }

func rendered(t fataler, r *report.Report, lang report.Language) string {
	var b strings.Builder
	if err := NewReader(string(lang)).Write(&b, r, nil); err != nil {
		t.Fatal(err)
	}
	return b.String()
}

var (
	retired  = finding.Doubt("test-retired", finding.CryptoConstraintsFailureNoPOE)
	expired  = finding.Doubt("test-expired", finding.OutOfBoundsNoPOE)
	noStatus = finding.Doubt("test-no-status", finding.TryLater)
)

func TestMissingStatusNeverSendsTheReaderForANewSignature(t *testing.T) {
	s := signature(report.Indeterminate, stamp(2021, 2045))
	s.SubIndication = report.SubTryLater
	s.Findings = []report.Finding{
		{Code: expired.Code, Severity: "error", Message: "have it signed again"}, {Code: noStatus.Code, Severity: "error", Message: "no CRL"},
	}
	page := rendered(t, reportOf(report.Indeterminate, s), report.English)
	if strings.Contains(page, "signed again") || strings.Contains(page, `class="gap-note"`) || !strings.Contains(page, "Try again later") || !strings.Contains(page, "no CRL") {
		t.Error(page)
	}
}

func TestABadSignatureInsideAGoodOneIsShown(t *testing.T) {
	outer := reportOf(report.TotalFailed, signature(report.TotalPassed))
	outer.Parts = []*report.Report{reportOf(report.TotalFailed, signature(report.TotalFailed))}
	if page := rendered(t, outer, report.English); !strings.Contains(page, "Signature 1, in a.xml &gt; a.xml") || !strings.Contains(page, "Valid signatures: 1 of 2") {
		t.Error(page)
	}
}

func TestGapsAreWhereNoCertificateOrTimestampReaches(t *testing.T) {
	edited := func(s report.Timestamp, edit func(*report.Timestamp)) report.Timestamp {
		edit(&s)
		return s
	}
	doubtful := func(stamps ...report.Timestamp) report.Signature { return signature(report.Indeterminate, stamps...) }
	altered, untrusted := doubtful(), doubtful()
	altered.Intact, untrusted.Path = false, untrusted.Path[:1]
	late, weak := doubtful(stamp(2021, 2060)), doubtful(stamp(2023, 2060))
	late.Path[0].RevokedAt = year(2021).AddDate(0, -1, 0)
	weak.Findings = []report.Finding{{Code: retired.Code, Cause: message.Err(retired.Code, "SHA-1", year(2021), year(2023))}}
	for name, test := range map[string]struct {
		signature report.Signature
		want      string
	}{
		"never stamped":           {doubtful(), "2022-2050 "},
		"last one lapsed":         {doubtful(stamp(2021, 2030), stamp(2029, 2040)), "2040-2050 "},
		"renewed late":            {doubtful(stamp(2021, 2030), stamp(2033, 2060)), "2030-2033 "},
		"twice late":              {doubtful(stamp(2023, 2030), stamp(2033, 2060)), "2022-2023 2030-2033 "},
		"a shorter renewal":       {doubtful(stamp(2021, 2060), stamp(2022, 2025)), ""},
		"revoked authority":       {doubtful(edited(stamp(2021, 2060), func(s *report.Timestamp) { s.Path[0].RevokedAt = year(2025) })), "2025-2050 "},
		"wrong imprint":           {doubtful(edited(stamp(2021, 2060), func(s *report.Timestamp) { s.ImprintMatches = false })), "2022-2050 "},
		"unknown authority":       {doubtful(edited(stamp(2021, 2060), func(s *report.Timestamp) { s.Path = s.Path[:1] })), "2022-2050 "},
		"before signing":          {doubtful(edited(stamp(2021, 2060), func(s *report.Timestamp) { s.Kind = "content" })), "2022-2050 "},
		"signed after revocation": {late, ""},
		"retired algorithm":       {weak, "2021-2023 "},
		"it passes":               {signature(report.TotalPassed), ""},
		"altered":                 {altered, ""},
		"unknown signer":          {untrusted, ""},
	} {
		s, got := test.signature, ""
		for _, gap := range findGaps(&proof{signature: &s, confirmed: s.Indication == report.TotalPassed}, s.Timestamps, year(2050)) {
			got += fmt.Sprintf("%d-%d ", gap.from.Year(), gap.to.Year())
		}
		if got != test.want {
			t.Errorf("%s: %q, want %q", name, got, test.want)
		}
	}
}

func TestThePictureIsToScale(t *testing.T) {
	s := signature(report.TotalPassed, stamp(2021, 2045), stamp(2040, 2070))
	s.ProvenTime, s.RenewBy = year(2021), year(2070)
	pic := NewReader("en").file(reportOf(report.TotalPassed, s), 1).proofs[0].picture
	// The axis runs from 2018 to 2072, which is 2020 to 2070 with margins.
	for got, y := range map[string]float64{pic.now.x: 2050, pic.renewBy.x: 2070, pic.rows.items[0].bars[0].x: 2021, pic.rows.items[3].marks[0].x: 2040} {
		if x, _ := strconv.ParseFloat(strings.TrimSuffix(got, "%"), 64); math.Abs(x-(y-2018)/54*100) > 0.05 {
			t.Errorf("%v is at %s", y, got)
		}
	}
}

func TestTheHeadlineIsTheGravestVerdict(t *testing.T) {
	good, warned, violating, counterSigned := signature(report.TotalPassed), signature(report.TotalPassed), signature(report.TotalPassed), signature(report.TotalPassed)
	warned.Findings = []report.Finding{{Severity: "info"}, {Severity: "warning", Message: "Mind this"}}
	violating.Profile = &report.Profile{Name: "jahis-3"}
	counterSigned.CounterSignatures = []report.Signature{signature(report.TotalFailed)}
	stamped := reportOf(report.TotalPassed)
	stamped.Timestamps = []report.Timestamp{stamp(2049, 2060)}
	for _, test := range []struct {
		report      *report.Report
		class, word string
	}{
		{reportOf(report.TotalPassed, good, good), valid, "Valid"},
		{reportOf(report.TotalPassed, good, warned), valid, "Valid, with warnings"},
		{reportOf(report.TotalPassed, good, violating), invalid, "Does not conform"},
		{reportOf(report.Indeterminate, good, signature(report.Indeterminate)), unknown, "Cannot be confirmed"},
		{reportOf(report.TotalFailed, signature(report.Indeterminate), counterSigned), invalid, "Not valid"},
		{reportOf(report.Indeterminate, good), unknown, "Cannot be confirmed"},
		{reportOf("SOMETHING_NEW"), unknown, "Cannot be confirmed"},
		{stamped, valid, "Valid time-stamp"},
	} {
		page := rendered(t, test.report, report.English)
		if !strings.Contains(page, `"verdict `+test.class+`"`) || !strings.Contains(page, `"word">`+test.word+"<") {
			t.Errorf("want %s, got %+v", test.word, NewReader("en").file(test.report, 1).verdict)
		}
	}
	if page := rendered(t, reportOf(report.TotalPassed, warned), report.English); strings.Index(page, "Mind this") > strings.Index(page, "<details") {
		t.Error("a warning is folded away")
	}
}

func TestEverySubIndicationHasPlainWords(t *testing.T) {
	source, _ := os.ReadFile("../../base/finding/sub.go")
	subs := regexp.MustCompile(`Sub = "(\w+)"`).FindAllStringSubmatch(string(source), -1)
	if len(subs) < 20 {
		t.Fatalf("only %d were found", len(subs))
	}
	for _, sub := range subs {
		if NewReader("en").verdict(report.Indeterminate, sub[1]).meaning == "" || !regexp.MustCompile(`\p{Hiragana}`).MatchString(NewReader("ja").verdict(report.Indeterminate, sub[1]).meaning) {
			t.Errorf("%s is not explained", sub[1])
		}
	}
}

// fill sets every field below v at random. Half the strings are hostile.
func fill(t *rapid.T, v reflect.Value, depth int) {
	switch {
	case v.Type() == reflect.TypeFor[time.Time]():
		near := rapid.Int64Range(year(2020).Unix(), year(2022).Unix())
		v.Set(reflect.ValueOf(time.Unix(rapid.OneOf(near, rapid.Int64Range(time.Time{}.Unix(), year(9999).Unix())).Draw(t, "time"), 0).UTC()))
	case v.Type() == reflect.TypeFor[report.Indication]():
		v.Set(reflect.ValueOf(rapid.SampledFrom([]report.Indication{report.TotalPassed, report.Passed, report.TotalFailed, report.Indeterminate}).Draw(t, "indication")))
	case v.Type() == reflect.TypeFor[pkix.Name]():
	case v.Kind() == reflect.String:
		v.SetString(rapid.SampledFrom([]string{hostile, hostile + "2", hostile + "3", "matches", "missing", "warning"}).Draw(t, "text"))
	case v.Kind() == reflect.Bool:
		v.SetBool(rapid.Bool().Draw(t, "flag"))
	case v.Kind() == reflect.Struct:
		for _, field := range v.Fields() {
			fill(t, field, depth)
		}
	case v.Type() == reflect.TypeFor[map[string][]string]():
		v.Set(reflect.ValueOf(map[string][]string{"reason": {hostile}}))
	case v.Type() == reflect.TypeFor[[]*report.Report]() && depth > 2:
		part := &report.Report{}
		fill(t, reflect.ValueOf(part).Elem(), depth-2)
		v.Set(reflect.ValueOf([]*report.Report{part}))
	case v.Type() == reflect.TypeFor[[]*report.Report]():
	case v.Kind() == reflect.Pointer && rapid.Bool().Draw(t, "present"):
		v.Set(reflect.New(v.Type().Elem()))
		fill(t, v.Elem(), depth)
	case v.Kind() == reflect.Slice && depth > 0:
		n := rapid.IntRange(0, 2).Draw(t, "length")
		v.Set(reflect.MakeSlice(v.Type(), n, n))
		for i := range n {
			fill(t, v.Index(i), depth-1)
		}
	}
}

const hostile = `"'><script>x</script>`

func TestAnyReportIsShownAsTextAndNeverBetterThanItIs(t *testing.T) {
	place := regexp.MustCompile(`(?:x|width)="([^"]*)%"`)
	rapid.Check(t, func(t *rapid.T) {
		var r report.Report
		fill(t, reflect.ValueOf(&r).Elem(), 4)
		page := rendered(t, &r, rapid.SampledFrom([]report.Language{report.English, report.Japanese}).Draw(t, "language"))
		if strings.Contains(page, "<script") || strings.Contains(page, "%!") {
			t.Fatal(page)
		}
		if strings.Contains(page, `"verdict valid"`) && r.Indication != report.TotalPassed && r.Indication != report.Passed {
			t.Fatal("it is shown as valid")
		}
		for _, m := range place.FindAllStringSubmatch(page, -1) {
			if x, err := strconv.ParseFloat(m[1], 64); err != nil || !(x >= 0 && x <= 100) {
				t.Fatal(m[0])
			}
		}
	})
}

func TestNamesCannotReorderTheTextAroundThem(t *testing.T) {
	const name = "a\u202eb"
	s := signature(report.TotalPassed, stamp(2021, 2060))
	s.ID, s.Signer.Name, s.Signer.Subject, s.Signer.HCRoles, s.Timestamps[0].Authority.Name = name, name, name, []string{name}, name
	s.Covers, s.Claims, s.Findings = []report.Covered{{Name: name}}, map[string][]string{"reason": {name}}, []report.Finding{{Message: name}}
	r := reportOf(report.TotalPassed, s)
	r.File = name
	binder := NewBinder(report.English)
	binder.Add(r)
	binder.AddError(name, errors.New(name))
	var page strings.Builder
	if _, err := binder.WriteTo(&page); err != nil || strings.Contains(page.String(), "\u202e") || strings.Count(page.String(), `a\u202eb`) < 12 {
		t.Error(err, page.String())
	}
}

func TestALongListHidesNoChangedFile(t *testing.T) {
	s := signature(report.TotalFailed)
	s.Covers = append(slices.Repeat([]report.Covered{{Name: "page.tiff", Status: "matches"}}, 1000), report.Covered{Name: "last.tiff", Status: "differs"})
	if page := rendered(t, reportOf(report.TotalFailed, s), report.English); !strings.Contains(page, "changed</b> <bdi>last.tiff") || !strings.Contains(page, "and 989 more") {
		t.Error(page)
	}
}
