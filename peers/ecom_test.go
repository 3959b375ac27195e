package peers_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/app/conformance"
)

// opinion is what DSS says of an item of ECOM's suite.
type opinion struct {
	conformance.Item
	// verdict is the indication, and after a slash the sub-indication.
	verdict string
}

const totalPassed = "TOTAL_PASSED"

var refusal = regexp.MustCompile(`(TOTAL_FAILED|INDETERMINATE)/\w+`)

// secondOpinion has DSS verify the offline items, with the files that longsig is given.
func secondOpinion(t *testing.T, w *world, dss *process) map[string]opinion {
	opinions := map[string]opinion{}
	suite := w.path("ecom")
	must(conformance.Generate(t.Context(), suite, nil))
	for _, path := range must(filepath.Glob(filepath.Join(suite, "?ades", "*", "item.json"))) {
		dir := filepath.Dir(path)
		id, o := filepath.ToSlash(must(filepath.Rel(suite, dir))), opinion{verdict: totalPassed}
		if err := json.Unmarshal(must(os.ReadFile(path)), &o.Item); err != nil {
			t.Fatal(err)
		}
		fields := []string{"verify", "suite=ecom", "in=" + filepath.Join(dir, o.File), "at=" + o.At}
		for i, flag := range o.Args {
			if name, ok := fieldForFlag[flag]; ok {
				for _, path := range filesAt(filepath.Join(dir, o.Args[i+1])) {
					fields = append(fields, name+"="+path)
				}
			}
		}
		if strings.HasPrefix(id, "xades") { // DSS does not look beside the signature
			for _, path := range must(filepath.Glob(filepath.Join(dir, "TARGET_*"))) {
				if !slices.Contains(fields, "content="+path) {
					fields = append(fields, "content="+path)
				}
			}
		}
		if _, err := dss.ask(fields...); err != nil {
			if o.verdict = refusal.FindString(err.Error()); o.verdict == "" {
				t.Errorf("%s: %v", id, err)
			}
		}
		opinions[id] = o
	}
	return opinions
}

var fieldForFlag = map[string]string{
	"--trust-signers": "trust", "--trust-tsa": "trust", "--certs": "cert", "--crls": "crl", "--content": "content", "--signature-policy": "policy",
}

func filesAt(path string) []string {
	if must(os.Stat(path)).IsDir() {
		return must(filepath.Glob(filepath.Join(path, "*")))
	}
	return []string{path}
}
