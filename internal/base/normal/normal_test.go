package normal_test

import (
	"testing"

	"github.com/longsig/longsig/internal/base/normal"
)

func TestTextIgnoresWidthCaseAndForm(t *testing.T) {
	for _, pair := range [][2]string{
		{"ＡＢＣ　商事 ", "abc 商事"}, {"ｶﾞｽ", "ガス"}, {"カ\u3099ス", "ガス"}, {"㈱山田", "(株)山田"}, {"Straße", "STRASSE"},
		{"1\u22122\u301c3", "1\uff0d2\uff5e3"}, {"葛\U000e0100飾", "葛飾"},
	} {
		if a, b := normal.Text(pair[0]), normal.Text(pair[1]); a != b {
			t.Errorf("%q and %q differ", a, b)
		}
	}
	if normal.Text("ガス") == normal.Text("カス") {
		t.Error("a voicing mark was lost")
	}
}

func TestNumbers(t *testing.T) {
	for want, spellings := range map[string][]string{
		"1200":    {"1200", "1,200", "１，２００", "¥1,200", "￥1,200-", `\1,200`, "1200円", " 1 200 ", "1'200", "+1200.00", "001200", "1.2E+03", "$1,200", "JPY 1,200"},
		"1200.5":  {"1,200.50", "1.200,50", "1200,5", "1 200,5 €"},
		"-1200":   {"-1,200", "▲1,200", "△1200", "(1,200)", "\u22121200", "¥-1,200", "-¥1,200"},
		"0":       {"0", "-0", "0.0"},
		"0.5":     {".5", "0.50"},
		"1234567": {"1,234,567", "1.234.567"},

		"12345678901234567891": {"12345678901234567891"},

		"": {"", "-", ".", "12,34,567", "1200-", "--5", "(-5)", "03-1234-5678", "2026/4/1", "1.2.3", "1e5", "NaN", "A12", "1 2"},
	} {
		for _, s := range spellings {
			if got, _, ok := normal.Number(s); got != want || ok != (want != "") {
				t.Errorf("%q is %q, %v; want %q", s, got, ok, want)
			}
		}
	}
}

func TestDates(t *testing.T) {
	for want, spellings := range map[string][]string{
		"2026-04-01": {
			"2026-04-01", "2026/4/1", "2026.4.1", "２０２６／４／１", "2026年4月1日", "2026年4月1日(水)", "令和8年4月1日", "㋿8年4月1日", "R8.4.1", "R08/04/01",
			"2026/4/1 0:00", "2026-04-01T23:00:00+09:00", "1 Apr 2026", "1-Apr-2026", "April 1, 2026", "01.04.2026",
		},
		"2019-05-01": {"令和元年5月1日"},
		"2026-04-25": {"25/4/2026", "4/25/2026"},
		"":           {"", "2026", "2026/4", "2026/2/30", "2026/13/1", "26/4/1", "1/4/2026", "1,200", "R2026.4.1", "1 Abc 2026"},
	} {
		for _, s := range spellings {
			if got, ok := normal.Date(s); got != want || ok != (want != "") || normal.AmbiguousDate(s) != (s == "1/4/2026" || s == "26/4/1") {
				t.Errorf("%q is %q, %v; want %q", s, got, ok, want)
			}
		}
	}
}

func FuzzNormalFormsAreFixed(f *testing.F) {
	for _, s := range []string{"▲１，２００円", "R8.4.1", "1.2E+03", "1.200,50"} {
		f.Add(s)
	}
	f.Fuzz(func(t *testing.T, s string) {
		if form, value, ok := normal.Number(s); ok {
			if again, same, _ := normal.Number(form); same != value || again != form && value != 0 {
				t.Errorf("%q gives %q, and that %q", s, form, again)
			}
		}
		if form, ok := normal.Date(s); ok {
			if again, _ := normal.Date(form); again != form {
				t.Errorf("%q gives %q, and that %q", s, form, again)
			}
		}
	})
}
