package trustlist_test

import (
	"io"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/render/csv"
	"github.com/longsig/longsig/internal/render/etsi"
	"github.com/longsig/longsig/internal/render/html"
	"github.com/longsig/longsig/report"
)

func TestEachRenderingGivesTheQualificationWithItsReason(t *testing.T) {
	s := newScheme(t)
	r := s.verifyWith(s.fromFiles(), s.sign(longsig.T), longsig.VerifyOptions{})
	table, validation := csv.New(report.English), etsi.NewETSI(report.English, "test")
	table.Add(r)
	validation.Add(r)
	for name, c := range map[string]struct {
		write func(io.Writer)
		also  string
	}{
		"text": {func(w io.Writer) { r.WriteText(w, report.English) }, "qualified time-stamp"},
		"page": {func(w io.Writer) { html.NewReader("en").Write(w, r, nil) }, "Status under EU law"},
		"CSV":  {func(w io.Writer) { table.WriteTo(w) }, "(QESig)"},
		"ETSI": {func(w io.Writer) { validation.WriteTo(w) }, "<SignatureQualityInformation>urn:longsig:qualification:QESig"},
	} {
		var out strings.Builder
		c.write(&out)
		for _, want := range []string{"qualified electronic signature", "its key is in a qualified device", c.also} {
			if !strings.Contains(out.String(), want) {
				t.Errorf("%s lacks %q:\n%s", name, want, out.String())
			}
		}
	}
}
