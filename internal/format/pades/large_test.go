package pades_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/testenv"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
)

// taggedTable returns a document as browsers print a long table: each page has
// a hundred objects, nearly all of them elements of the structure tree.
func taggedTable(pages int) []byte {
	const rows, cells = 14, 6
	o := objects{
		1: "<</Type/Catalog/Pages 2 0 R/MarkInfo<</Marked true>>/StructTreeRoot 3 0 R>>",
		5: pdftest.Letter()[5],
	}
	var kids, parents, allRows strings.Builder
	for p := range pages {
		page := len(o) + 4
		o[page] = fmt.Sprintf("<</Type/Page/Parent 2 0 R/Contents %d 0 R/StructParents %d/Resources<</Font<</F1 5 0 R>>>>>>", page+1, p)
		o[page+1] = pdftest.Stream("", fmt.Sprintf("/TD<</MCID 0>>BDC BT /F1 9 Tf 50 700 Td (Page %d) Tj ET EMC", p+1))
		var onPage strings.Builder
		for r := range rows {
			row, inRow := page+2+r*(cells+1), ""
			for c := range cells {
				o[row+1+c] = fmt.Sprintf("<</Type/StructElem/S/TD/P %d 0 R/Pg %d 0 R/K %d/A[<</O/Table/RowSpan 1/ColSpan 1>>]/ID(node%d)>>", row, page, r*cells+c, row+1+c)
				inRow += fmt.Sprint(row+1+c, " 0 R ")
			}
			o[row] = "<</Type/StructElem/S/TR/P 4 0 R/K[" + inRow + "]>>"
			onPage.WriteString(inRow)
			fmt.Fprint(&allRows, row, " 0 R ")
		}
		fmt.Fprint(&kids, page, " 0 R ")
		fmt.Fprintf(&parents, "%d[%s]", p, &onPage)
	}
	o[2] = fmt.Sprintf("<</Type/Pages/MediaBox[0 0 600 800]/Count %d/Kids[%s]>>", pages, &kids)
	o[3] = "<</Type/StructTreeRoot/K 4 0 R/ParentTree<</Nums[" + parents.String() + "]>>>>"
	o[4] = "<</Type/StructElem/S/Table/P 3 0 R/K[" + allRows.String() + "]>>"
	return pdftest.Packed(o)
}

// longForm returns a form with a hundred text fields to a page, and empty signature fields s0 to s19.
func longForm(fields int) []byte {
	o := objects{}
	var kids, all strings.Builder
	for first := 0; first < fields; first += 100 {
		page, annots := len(o)+3, ""
		for i := range 100 {
			kind := fmt.Sprintf("/FT/Tx/T(f%d)/V(%d)", first+i, i)
			if first+i < 20 {
				kind = fmt.Sprintf("/FT/Sig/T(s%d)", i)
			}
			o[page+1+i] = fmt.Sprintf("<</Type/Annot/Subtype/Widget%s/F 4/P %d 0 R/Rect[50 %d 150 %d]/DA(/F1 6 Tf)/MK<</BC[0 0 0]>>>>", kind, page, 7*i, 7*i+6)
			annots += fmt.Sprint(page+1+i, " 0 R ")
		}
		o[page] = "<</Type/Page/Parent 2 0 R/Resources<<>>/Annots[" + annots + "]>>"
		all.WriteString(annots)
		fmt.Fprint(&kids, page, " 0 R ")
	}
	o[1] = "<</Type/Catalog/Pages 2 0 R/AcroForm<</Fields[" + all.String() + "]>>>>"
	o[2] = fmt.Sprintf("<</Type/Pages/MediaBox[0 0 600 800]/Count %d/Kids[%s]>>", fields/100, &kids)
	return pdftest.Packed(o)
}

// renewed returns the file with five signers, before each of its renewals and after the last.
func (w *world) renewed(file []byte, renewals int) [][]byte {
	for range 4 {
		file = w.sign(file, longsig.T)
	}
	versions := [][]byte{w.extend(w.sign(file, longsig.T), longsig.LTA)}
	for range renewals {
		w.Clock.AdvanceDate(0, 1, 0)
		versions = append(versions, w.extend(versions[len(versions)-1], longsig.LTA))
	}
	return versions
}

func TestALargeTaggedFileTakesSignersAndRenewals(t *testing.T) {
	testenv.Env(t, "LONGSIG_FULL")
	w := newWorld(t)
	versions := w.renewed(taggedTable(2000), 30)
	if r := w.passes(versions[30], "LTA", "LTA", "LTA", "LTA", "LTA"); len(r.Timestamps) != 31 {
		t.Errorf("%d document time-stamps", len(r.Timestamps))
	}
}

func TestALargeFormTakesSigners(t *testing.T) {
	testenv.Env(t, "LONGSIG_FULL")
	w, file := newWorld(t), longForm(10_000)
	var levels []string
	for i := range 10 {
		file, levels = w.signWith(file, fmt.Sprint("s", i), options{}), append(levels, "LTA")
	}
	w.passes(w.extend(file, longsig.LTA), levels...)
}

// The objects that no update touches are read once, however many updates there are.
func TestRenewalsDoNotMultiplyTheWork(t *testing.T) {
	w := newWorld(t)
	versions := w.renewed(taggedTable(40), 6)
	allocations := func(file []byte) float64 {
		return testing.AllocsPerRun(1, func() {
			if err := checkAll(file); err != nil {
				t.Fatal(err)
			}
		})
	}
	if first, last := allocations(versions[0]), allocations(versions[6]); last > 1.5*first {
		t.Errorf("%.0f allocations before six renewals, and %.0f after", first, last)
	}
}

// BenchmarkRenewal is of a tagged file with 2,000 pages, 200,000 objects and 5 signers.
func BenchmarkRenewal(b *testing.B) {
	w := newWorld(b)
	versions := w.renewed(taggedTable(2000), 29)
	for _, n := range []int{1, 30} {
		b.Run(fmt.Sprint("number ", n), func(b *testing.B) {
			for b.Loop() {
				w.extend(versions[n-1], longsig.LTA)
			}
		})
	}
}

func BenchmarkSignerOfALargeForm(b *testing.B) {
	w, file := newWorld(b), longForm(10_000)
	for n := 1; n <= 7; n++ {
		if n == 1 || n == 7 {
			b.Run(fmt.Sprint("number ", n), func(b *testing.B) {
				for b.Loop() {
					w.sign(file, longsig.LTA)
				}
			})
		}
		file = w.sign(file, longsig.LTA)
	}
}
