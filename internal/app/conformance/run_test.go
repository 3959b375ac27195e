package conformance_test

import (
	"bytes"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/longsig/longsig/internal/app/conformance"
)

// shows demands lines in the tables. A space in a pattern stands for any number.
func shows(t *testing.T, tables string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile(`(?m)^ *` + strings.ReplaceAll(pattern, " ", " +")).MatchString(tables) {
			t.Fatalf("no line matches %q in\n%s", pattern, tables)
		}
	}
}

func TestLongsigGetsEveryItemRight(t *testing.T) {
	right, tables := run(t, suite(t), conformance.Own(self(t)))
	shows(t, tables, "42 of 42 offline", "16 of 16 online", "48 of 48 further", "CAdES ok ok ok ok ok$", "XAdES ok - - ok -$")
	if !right || strings.Contains(tables, "WRONG") {
		t.Error(tables)
	}
}

func TestTheItemsHoldFrom2002To2035(t *testing.T) {
	for _, at := range []string{"2002-01-01T00:00:00Z", "2035-12-31T23:59:59Z"} {
		for _, dir := range slices.Concat(folders(t, "cades"), folders(t, "xades"), folders(t, "pades"), folders(t, "jades")) {
			item := itemIn(t, dir)
			args := slices.Concat([]string{"verify"}, item.Args, []string{"--at", at})
			if passes, out := succeeds(t, dir, self(t), args...); passes != (item.Expect == "valid") {
				t.Errorf("%s at %s:\n%s", item.Name, at, out)
			}
		}
	}
}

func TestAnItemMustFailForItsOwnReason(t *testing.T) {
	dir := copyOf(t, "jades")
	edit := func(number, old, new string) {
		path := filepath.Join(dir, "jades", number, "item.json")
		content := read(t, path)
		if !bytes.Contains(content, []byte(old)) {
			t.Fatalf("%s lacks %s", path, old)
		}
		check(t, os.WriteFile(path, bytes.Replace(content, []byte(old), []byte(new), 1), 0o666))
	}
	check(t, os.Remove(filepath.Join(dir, "jades", "10003", "crls", "signer-ca.crl")))
	check(t, os.Remove(filepath.Join(dir, "jades", "10005", "crls", "tsa-ca-next.crl")))
	check(t, os.Remove(filepath.Join(dir, "jades", "10006", "data.json")))
	edit("10010", `"valid"`, `"invalid"`)
	edit("20002", `"level"`, `"reason": "digest-mismatch", "level"`)
	edit("50001", `"LT"`, `"LTA"`)
	edit("70001", `"timestamps": 2`, `"timestamps": 3`)
	right, tables := run(t, dir, conformance.Own(self(t)))
	shows(t, tables,
		"10003 invalid invalid WRONG", "JAdES 10003 unexpected no-revocation-data",
		"10005 invalid invalid WRONG", "JAdES 10005 unexpected timestamp-",
		"10006 invalid nothing WRONG", "JAdES 10006 no verdict: .*data.json",
		"10010 invalid valid WRONG", "JAdES 20002 digest-mismatch was not reported",
		"JAdES 50001 read as level LT ", "JAdES 70001 read as level LTA with 2 ",
		"OFF-T-2 ok", "OFF-T-4 WRONG", "JAdES WRONG ok WRONG WRONG -$", "20 of 27 further")
	if right {
		t.Error("the run counts as right")
	}
}

func TestAnotherVerifierIsJudgedByItsExitStatus(t *testing.T) {
	for command, want := range map[string][]string{
		"exit 0":   {"10001 valid valid ok", "10002 invalid valid WRONG", "11 of 21 further"},
		"exit 7":   {"10001 valid invalid WRONG", "10002 invalid invalid ok", "OFF-T-2 WRONG", "PAdES 10001 exit status 7"},
		"exit 127": {"10002 invalid nothing WRONG", "0 of 21 further"},
		"verify":   {"21 of 21 further"},
		"verify {file} --trust=signer-root.cer --trust=tsa-root.cer --certs . --offline --at={at} --content={content} --signature-policy={policy}": {
			"21 of 21 further",
		},
	} {
		_, tables := run(t, suite(t), other(t, command), "pades")
		shows(t, tables, want...)
	}
}

func TestTheOnlineCasesNeedTheirRepository(t *testing.T) {
	right, tables := run(t, suite(t), other(t, "verify --offline"), "xades")
	shows(t, tables, "12 of 12 offline", "XAdES ON-T-1 ok WRONG", "XAdES ON-T-1, fetched ")
	if right {
		t.Error("the run counts as right")
	}
}

func TestADamagedSuiteIsAnError(t *testing.T) {
	for want, content := range map[string]string{"invalid character": "nonsense", "needs args": `{"expect": "valid"}`, "as expect": `{"expect": "fine", "args": ["x"]}`, "item.json": ""} {
		dir := copyOf(t, "pades")
		path := filepath.Join(dir, "pades", "10003", "item.json")
		if check(t, os.Remove(path)); content != "" {
			check(t, os.WriteFile(path, []byte(content), 0o666))
		}
		_, err := conformance.Run(t.Context(), dir, nil, conformance.Own(self(t)), time.Now())
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
