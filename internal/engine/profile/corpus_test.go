package profile

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/model"
)

// eachCase visits the corpus files that can be read.
func eachCase(t *testing.T, visit func(testenv.Case, *model.Document)) {
	for format := range baseline.formats {
		for _, c := range testenv.Cases(t, format+"/") {
			file, err := os.ReadFile(c.File)
			if err != nil {
				t.Fatal(err)
			}
			if doc, err := read(format, file); err == nil && len(doc.Signatures) > 0 {
				visit(c, doc)
			}
		}
	}
}

func allConform(p *Profile, doc *model.Document) bool {
	return !slices.ContainsFunc(doc.Signatures, func(s *model.Signature) bool { return !Conforms(p.Check(doc, s)) })
}

// A misspelt path would make a row that no file can violate.
func TestEveryElementInTheTablesOccursInSomeFile(t *testing.T) {
	seen := map[string]bool{}
	note := func(doc *model.Document) {
		for _, s := range doc.All() {
			for _, e := range baseline.formats[doc.Format].subject(doc, s, s.Level).outline {
				seen[e.Path] = true
			}
		}
	}
	eachCase(t, func(_ testenv.Case, doc *model.Document) { note(doc) })
	for format, file := range crafted(t) {
		doc, err := read(format, file)
		if err != nil {
			t.Fatal(err)
		}
		note(doc)
	}
	for _, p := range all {
		for _, f := range p.formats {
			for _, table := range f.tables {
				for _, r := range table.rows {
					for _, path := range table.paths(r) {
						if !seen[path] && r.holds == nil {
							t.Errorf("%v: no file has %v", table.source.String(), path)
						}
					}
				}
			}
		}
	}
}

const (
	oldArchive = "it has the ArchiveTimeStamp of 1.3.2, which EN 319 132-1 rules out"
	toVerdict  = "its fault is one of syntax, which the verdict reports and the tables do not"
)

// unlikeDSS are the files on which the tables and EU DSS differ.
var unlikeDSS = map[string]string{
	"xades/xades-enveloped-arcTst132":              oldArchive,
	"xades/xades-enveloped-arcTst132-no-objects":   oldArchive,
	"xades/xades-enveloping-arcTst132-add-object":  oldArchive,
	"jades/jades-with-crit-with-duplicated-header": toVerdict,
	"jades/jades-with-critical-headers-in-crit":    toVerdict,
	"jades/jades-with-notBefore-header-in-crit":    toVerdict,
	"xades/10963_signed":                           "it has no DataObjectFormat",
	"xades/dss-2293":                               toVerdict,
	"xades/xades-tampered-keyinfo":                 toVerdict,
	"jades/jades-b-level-with-etsiu-in-crit":       "the tables have no rule about crit",
	"xades/qes-xades111-filter2":                   "the tables have no rule about the version of XAdES",
}

func TestBaselineAgreesWithDSS(t *testing.T) {
	agreed := map[bool]int{}
	eachCase(t, func(c testenv.Case, doc *model.Document) {
		levels := slices.DeleteFunc(slices.Clone(c.Features), func(f string) bool { return !strings.HasPrefix(f, "level-") })
		// DSS names these forms instead of the baseline level that they also meet.
		if len(levels) == 0 || slices.ContainsFunc(levels, func(l string) bool { return l == "level-c" || l == "level-x" || l == "level-ers" }) {
			return
		}
		want := !slices.ContainsFunc(levels, func(l string) bool { return !strings.HasPrefix(l, "level-baseline-") })
		switch got := allConform(baseline, doc); {
		case (got == want) != (unlikeDSS[c.ID] == ""):
			t.Errorf("%v: DSS says %v, and conforming is %v", c.ID, levels, got)
		case got == want:
			agreed[got]++
		}
	})
	t.Logf("agreed that %d conform and %d do not; differed on %d", agreed[true], agreed[false], len(unlikeDSS))
}

func TestJapaneseProducersConformToTheProfileOfTheirDay(t *testing.T) {
	want := map[string]string{
		"cades/jp-ats-v1-detached": "jahis-2", // it has a signature policy, and references without issuer and serial number
		"cades/jp-langedge-bes-1":  "",
		"cades/jp-langedge-t":      "jahis-3 jahis-2",
		"pades/jp-kanpo-2025":      "", // signing-time, and a document time-stamp without a DSS
		"xades/jp-prescription-xl": "jahis-3",
		"xades/jp-dispensing-a":    "jahis-3",
		"xades/jp-scan-a-4ats":     "jahis-2",
		"xades/jp-scan-a-mind":     "jahis-2",
		"xades/jp-v111-at":         "ecom",
	}
	eachCase(t, func(c testenv.Case, doc *model.Document) {
		var names []string
		for _, p := range []*Profile{jahis3, jahis2, ecom} {
			if allConform(p, doc) {
				names = append(names, p.Name)
			}
		}
		if profiles, listed := want[c.ID]; listed && profiles != strings.Join(names, " ") {
			t.Errorf("%v conforms to %v, want %v", c.ID, names, profiles)
		}
		delete(want, c.ID)
	})
	if len(want) > 0 {
		t.Error("not read:", want)
	}
}
