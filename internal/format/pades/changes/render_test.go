package changes

import (
	"bytes"
	"flag"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"slices"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/pdf"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
)

var (
	renderRounds = flag.Int("render.rounds", 300, "how many generated files to judge")
	renderSeed   = flag.Uint64("render.seed", 0, "the seed of the first generated file")
)

// Poppler is the judge: updates that give no finding must leave its picture alone.
func TestWhatPassesUnremarkedLooksTheSame(t *testing.T) {
	pdftoppm := testenv.Tool(t, "pdftoppm")
	render := func(file []byte) string {
		cmd := exec.Command(pdftoppm, "-r", "24", "-gray", "-cropbox", "-")
		cmd.Stdin = bytes.NewReader(file)
		picture, _ := cmd.Output() // a file that it refuses has none
		return string(picture)
	}
	pictures, passed := map[string]string{}, 0
	for round := range *renderRounds {
		seed := *renderSeed + uint64(round)
		g := &generator{Rand: rand.New(rand.NewPCG(seed, 0))}
		files := g.files()
		if !unremarked(files) {
			continue
		}
		passed++
		first, last := files[0], files[len(files)-1]
		if _, ok := pictures[string(first)]; !ok {
			pictures[string(first)] = render(first)
		}
		if before := pictures[string(first)]; before == "" {
			t.Fatalf("seed %d: the signed file has no picture", seed)
		} else if before != render(last) {
			t.Errorf("seed %d: the picture changed after %q", seed, g.log)
			if *renderRounds == 1 {
				t.Logf("%s", last)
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
		return c.SeenFrom(0).Class != Signing || c.Field != "" && bytes.Contains(whole, []byte("<ABCD>"))
	})
}

// withObjectStream is Append with the packed objects in object stream num, and
// their entries in the cross-reference stream num+1, which closes the file
// unless it is hybrid.
func withObjectStream(file []byte, loose, packed objects, num int, trailer string, hybrid bool) []byte {
	var head, body, index, rows string
	for i, n := range numbers(packed) {
		head, body = fmt.Sprint(head, n, " ", len(body), " "), body+packed[n]+"\n"
		index, rows = fmt.Sprint(index, n, " 1 "), rows+fmt.Sprintf("02%04x%02x", num, i)
	}
	loose = loose.With(objects{num: stream(fmt.Sprintf("/Type/ObjStm/N %d/First %d", len(packed), len(head)), head+body)})
	xref := func(entries string) string {
		return stream("/Type/XRef/W[1 2 1]/Filter/ASCIIHexDecode/Index["+index+"]"+entries, rows+">")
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
	for _, n := range numbers(loose) {
		row := "00000001"
		if loose[n] != "" {
			row = fmt.Sprintf("01%04x00", bytes.LastIndex(out, fmt.Appendf(nil, "\n%d 0 obj", n))+1)
		}
		index, rows = fmt.Sprint(index, n, " 1 "), rows+row
	}
	return fmt.Appendf(out[:table], "%d 0 obj\n%s\nendobj\nstartxref\n%d\n%%%%EOF\n", num+1, xref(string(entries)), table)
}
