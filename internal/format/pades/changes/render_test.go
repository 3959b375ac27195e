package changes

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
)

var (
	renderRounds = flag.Int("render.rounds", 300, "how many generated files to judge")
	renderSeed   = flag.Uint64("render.seed", 0, "the seed of the first generated file")
	renderKeep   = flag.String("render.keep", "", "a folder for the files that look different")
)

// viewers shows files in poppler, PDFium and MuPDF. One process serves the last two for a whole test.
type viewers struct {
	t       *testing.T
	path    string
	asks    io.Writer
	answers *json.Decoder
}

func startViewers(t *testing.T) *viewers {
	cmd := exec.Command(testenv.Env(t, "LONGSIG_PYTHON"), "testdata/viewers.py")
	asks, err1 := cmd.StdinPipe()
	answers, err2 := cmd.StdoutPipe()
	cmd.Stderr = os.Stderr
	if err := cmp.Or(err1, err2, cmd.Start()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		asks.Close()
		cmd.Wait()
	})
	return &viewers{t, filepath.Join(t.TempDir(), "shown.pdf"), asks, json.NewDecoder(answers)}
}

// show returns each viewer's picture and text.
func (v *viewers) show(file []byte) (shown map[string]string) {
	if err := os.WriteFile(v.path, file, 0o600); err != nil {
		v.t.Fatal(err)
	}
	fmt.Fprintln(v.asks, v.path)
	if err := v.answers.Decode(&shown); err != nil {
		v.t.Fatal("the viewers gave no answer: ", err)
	}
	// A file that poppler refuses has no picture and no text.
	picture, _ := exec.Command(testenv.Tool(v.t, "pdftoppm"), "-r", "18", "-gray", "-cropbox", v.path).Output()
	text, _ := exec.Command(testenv.Tool(v.t, "pdftotext"), v.path, "-").Output()
	shown["poppler's picture"], shown["poppler's text"] = fmt.Sprintf("%.8x", sha256.Sum256(picture)), string(text)
	return shown
}

func differences(before, after map[string]string) (all []string) {
	for _, what := range slices.Sorted(maps.Keys(before)) {
		if before[what] != after[what] {
			all = append(all, fmt.Sprintf("%s from %q to %q", what, before[what], after[what]))
		}
	}
	return all
}

func TestEachViewerNoticesAChange(t *testing.T) {
	v, first := startViewers(t), pdftest.File(rich)
	got := differences(v.show(first), v.show(pdftest.Append(first, objects{4: stream("", strings.Replace(signedText, "100", "900", 1))}, "")))
	if len(got) != 6 {
		t.Errorf("three pictures and three texts should differ: %q", got)
	}
}

// The viewers are the judges: updates that give no finding must leave their pictures and text alone.
func TestWhatPassesUnremarkedLooksTheSame(t *testing.T) {
	v := startViewers(t)
	signedAs, passed := map[string]map[string]string{}, 0
	for round := range *renderRounds {
		seed := *renderSeed + uint64(round)
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 0))}
		files := g.files()
		if !unremarked(files) {
			continue
		}
		passed++
		first, last := files[0], files[len(files)-1]
		if signedAs[string(first)] == nil {
			signedAs[string(first)] = v.show(first)
		}
		if changed := differences(signedAs[string(first)], v.show(last)); changed != nil {
			t.Errorf("seed %d: %q changed %s", seed, g.log, changed)
			if *renderKeep != "" {
				name := filepath.Join(*renderKeep, fmt.Sprint(seed))
				t.Log(os.WriteFile(name+"-signed.pdf", first, 0o600), os.WriteFile(name+"-updated.pdf", last, 0o600))
			}
		}
	}
	t.Logf("%d of %d files passed and were rendered", passed, *renderRounds)
	if passed < *renderRounds/10 {
		t.Error("too few files passed for the test to mean much")
	}
}

// unremarked reports whether the first file's signer is told of no change.
func unremarked(files [][]byte) bool {
	whole := files[len(files)-1]
	f, err := pdf.Open(bytes.NewReader(whole), int64(len(whole)), "")
	if err != nil || f.Damage != nil {
		return false
	}
	points, err := checkpoints(f, files)
	if err != nil {
		return false
	}
	steps, err := Trace(points)
	return err == nil && !slices.ContainsFunc(slices.Concat(steps...), func(c Change) bool {
		// A signer may draw in a field that was there, which is no matter for this test.
		return c.SeenFrom(0).Kind != model.Signing || c.Field != "" && bytes.Contains(whole, []byte("<ABCD>"))
	})
}

// withObjectStream is Append with the packed objects in object stream num, and
// their entries in the cross-reference stream num+1, which closes the file
// unless it is hybrid.
func withObjectStream(file []byte, loose, packed objects, num int, trailer string, hybrid bool) []byte {
	var head, body, index, rows string
	row := func(kind, second, third int) string {
		return string([]byte{byte(kind), byte(second >> 8), byte(second), byte(third)})
	}
	for i, n := range sortedNumbers(packed) {
		head, body = fmt.Sprint(head, n, " ", len(body), " "), body+packed[n]+"\n"
		index, rows = fmt.Sprint(index, n, " 1 "), rows+row(2, num, i)
	}
	loose = loose.With(objects{num: stream(fmt.Sprintf("/Type/ObjStm/N %d/First %d", len(packed), len(head)), head+body)})
	xref := func(entries string) string {
		return stream("/Type/XRef/W[1 2 1]/Index["+index+"]"+entries, rows)
	}
	if hybrid {
		loose[num+1] = xref(fmt.Sprint("/Size ", num+2))
		at := bytes.LastIndex(pdftest.Append(file, loose, ""), fmt.Appendf(nil, "\n%d 0 obj", num+1)) + 1
		return pdftest.Append(file, loose, fmt.Sprint(trailer, "/XRefStm ", at))
	}
	// The table that Append writes gives way to the stream.
	out := pdftest.Append(file, loose.With(objects{num + 1: ""}), trailer)
	table := bytes.LastIndex(out, []byte("\nxref\n")) + 1
	_, entries, _ := bytes.Cut(out[table:], []byte("trailer\n<<"))
	entries, _, _ = bytes.Cut(entries, []byte(">>\nstartxref"))
	for _, n := range sortedNumbers(loose) {
		entry := row(0, 0, 1)
		if loose[n] != "" {
			entry = row(1, bytes.LastIndex(out, fmt.Appendf(nil, "\n%d 0 obj", n))+1, 0)
		}
		index, rows = fmt.Sprint(index, n, " 1 "), rows+entry
	}
	return fmt.Appendf(out[:table], "%d 0 obj\n%s\nendobj\nstartxref\n%d\n%%%%EOF\n", num+1, xref(string(entries)), table)
}
