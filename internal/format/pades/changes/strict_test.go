package changes

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
)

// The updates here change nothing as we read them. Only some earn silence.

func TestOnlyStrictSyntaxIsSilent(t *testing.T) {
	for value, strict := range map[string]bool{
		"[1 -2 .5 -0.5 5. true null]": true, "[+1]": false, "[1e5]": false, "[1-2]": false, "[" + strings.Repeat("0", 40) + "]": false,
		"[4 0 R 4\r\n0\tR]": true, "[4 0R]": false, "[4 0%\nR]": false, "[4\x000 R]": false, "[4\f0 R]": false,
		"[/A#20b/\x93\xfa/]": true, "[/A\xff]": false, "[/A\x80]": false, "[/#41]": false, "[/A#2]": false, "[/" + strings.Repeat("n", 128) + "]": false,
		"[(a(b)\\)\\101\\\n\n)]": true, "[(a\r)]": false, "[(\\400)]": false,
		"[<0a 0B>]": true, "[<0>]": false, "[<0\x000>]": false,
		"<</A 1% note\n/A 1/B null>>": true, "<</ 1>>": false, "<</A 1/A 2>>": false, "<</Rotate null>>": false,
		nested(30): true, nested(40): false, "4 0 R": false,
		stream("", "a"): true, "<</Length 1>>\nstream\ra\nendstream": false, "<</Length 2>>\nstream\nabc\nendstream": false,
	} {
		kind, want := model.ChangeKind(""), ""
		if !strict {
			kind, want = model.Irregular, "object 20 is not in strict syntax"
		}
		run(t, kind, []testCase{{name: fmt.Sprintf("%.30q", value), update: objects{20: value}, want: want}})
	}
	first := pdftest.File(signed)
	expect(t, traceFiles(t, first, withObjectStream(first, objects{}, objects{20: "[4 0R]"}, 21, "", false))[0], model.Irregular, "object 20 is not")
}

func TestOnlyAStrictFrameIsSilent(t *testing.T) {
	first := pdftest.File(signed)
	update := string(pdftest.Append(first, objects{20: "(unused)"}, ""))[len(first):]
	for _, c := range []struct{ old, new, want string }{
		{" n \n", " n\r\n", ""},
		{"startxref", "% a program's name\nstartxref", ""},
		{" 00000 n \n", " 0 n % f \n", "not in strict syntax"},
		{" n \n", " n\n", "not in strict syntax"},
		{"xref\n0 1\n", "xref 0 1 ", "not in strict syntax"},
		{"endobj", "      ", "object 20 is not"},
		{"0 obj\n", "0obj \n", "object 20 is not"},
		{"/Size 21", "/Size 2000000", "not in strict syntax"},
		{"/Size", "/XRefStm 9.0/Size", "not in strict syntax"},
		{"/Size", "/Unknown 1/Size", "trailer's Unknown"},
	} {
		t.Run(fmt.Sprintf("%q", c.new), func(t *testing.T) {
			expect(t, traceFiles(t, first, []byte(string(first)+strings.Replace(update, c.old, c.new, 1)))[0], model.Irregular, c.want)
		})
	}
}

func TestAGenerationCannotGoBack(t *testing.T) {
	first := pdftest.File(signed)
	raised := pdftest.Append(first, objects{4: showsText}, "")
	raised = slices.Concat(first, []byte(strings.NewReplacer("4 0 obj", "4 1 obj", "00000 n", "00001 n").Replace(string(raised[len(first):]))))
	for _, between := range [][]byte{raised, pdftest.Append(first, objects{4: ""}, "")} {
		expect(t, traceFiles(t, first, pdftest.Append(between, objects{4: signed[4]}, ""))[0], model.Irregular, "object 4 an unusual place or generation")
	}
}

func TestAnObjectThatSomeViewersMissCannotBeBroughtOut(t *testing.T) {
	loose := signed.With(nil)
	delete(loose, 5)
	for hybrid, want := range map[bool]string{false: "", true: "AcroForm"} {
		first := withObjectStream([]byte("%PDF-1.7\n"), loose, objects{5: signed[5]}, 16, "", hybrid)
		expect(t, traceFiles(t, first, pdftest.Append(first, objects{5: signed[5]}, ""))[0], model.Irregular, want)
	}
}

func TestAnUpdateCannotBringOutWhatAFaultKeptHidden(t *testing.T) {
	run(t, model.Irregular, []testCase{
		{name: "a reference inside a name", prepared: objects{3: edit(signed[3], "/Contents\xff20\xff0\xffR null")}, update: objects{20: showsText}, want: "malformed object 3"},
		{name: "a reference with a fraction", prepared: objects{3: replace(3, "4 0 R", "[4 0 R 20.0 0 R]")}, update: objects{20: showsText}, want: "malformed object 3"},
		{name: "a reference in a damaged object", prepared: objects{5: "<<(damaged)/ToUnicode 20 0 R>>"}, update: objects{20: showsText}, want: "malformed object 5"},
	})
	run(t, "", []testCase{{name: "a damaged object that nothing uses", prepared: objects{16: "<<(damaged) 20 0 R>>"}, update: objects{20: showsText}}})

	first := pdftest.File(signed)
	row := fmt.Sprintf("4 1\n%010d 00000 n \n", bytes.Index(first, []byte("\n4 0 obj"))+1)
	first = bytes.Replace(first, []byte(row), []byte(strings.Replace(row, "00000 n ", "0 n % f ", 1)), 1)
	expect(t, traceFiles(t, first, pdftest.Append(first, objects{4: signed[4]}, ""))[0], model.Irregular, "Contents of object 3")
	relisted := strings.Replace(string(pdftest.Append(first, nil, "")[len(first):]), "trailer", row+"trailer", 1)
	expect(t, traceFiles(t, first, append(first, relisted...))[0], model.Irregular, "object 4 an unusual place")

	for end, want := range map[string]string{"startxref\n": "", "startxref\n%\n": "may have found another document"} {
		first := pdftest.File(signed.With(objects{16: stream("", "\n4 0 obj\n"+showsText+"\nendobj\n")}))
		update := pdftest.Append(first, nil, "")[len(first):]
		first = bytes.Replace(first, []byte("startxref\n"), []byte(end), 1)
		update = bytes.Replace(update, fmt.Append(nil, len(first)-len(end)+10), fmt.Append(nil, len(first)), 1)
		expect(t, traceFiles(t, first, append(first, update...))[0], model.Irregular, want)
	}
}

func TestAnUpdateCannotChangeHowAMalformedFileIsSearched(t *testing.T) {
	loose := signed.With(nil)
	delete(loose, 5)
	hybrid := withObjectStream([]byte("%PDF-1.7\n"), loose, objects{5: signed[5]}, 16, "", true)
	for old, new := range map[string]string{"xref\n0 1\n": "xref\n1 1\n", "startxref\n": "startxref" + strings.Repeat(" ", 1100)} {
		first := bytes.Replace(hybrid, []byte(old), []byte(new), 1)
		for _, isHybrid := range []bool{false, true} {
			updated := withObjectStream(first, objects{}, objects{20: "(unused)"}, 21, "", isHybrid)
			expect(t, traceFiles(t, first, updated)[0], model.Irregular, "may have found another document")
		}
	}
}

func TestAFileCannotGrowIntoBeingLinearized(t *testing.T) {
	for length, want := range map[int]string{100: "", 9999: "linearized"} {
		first := pdftest.Append([]byte(fmt.Sprintf("%%PDF-1.7\n30 0 obj\n<</Linearized 1/L %d/O 16>>\nendobj\n", length)), signed, "")
		expect(t, traceFiles(t, first, pdftest.Append(first, objects{20: "(unused)"}, ""))[0], model.Irregular, want)
	}
}

func TestWhatIsWrittenAgainKeepsItsTokens(t *testing.T) {
	matrix := func(scale string) string { return edit(signed[15], "/Matrix[1 0 0 "+scale+" 0 0]") }
	cut := deflate(signedText)
	run(t, model.Irregular, []testCase{
		{name: "a font under a new number", update: objects{3: replace(3, "5 0 R", "20 0 R"), 20: signed[5]}, want: "Resources of object 3"},
		{name: "a value made indirect", update: objects{12: replace(12, "/Widget", " 20 0 R"), 20: "/Widget"}, want: "Subtype of object 12"},
		{name: "a reference to null", update: objects{3: edit(signed[3], "/MediaBox 20 0 R"), 20: "null"}, want: "MediaBox of object 3"},
		{name: "a rounded box", update: objects{3: edit(signed[3], "/MediaBox[0 0 600.0001 800]")}, want: "MediaBox of object 3"},
		{name: "a rounded matrix", prepared: objects{15: matrix("1")}, update: objects{15: matrix("1.00000001")}, want: "AP of object 12"},
		{name: "an unknown number without its point", prepared: objects{3: edit(signed[3], "/X 1.0")}, update: objects{3: edit(signed[3], "/X 1")}, want: "X of object 3"},
		{name: "another filter", update: objects{4: stream("/Filter/ASCIIHexDecode", fmt.Sprintf("%x>", signedText))}, want: "Contents of object 3"},
		{name: "no checksum", update: objects{4: stream("/Filter/FlateDecode", cut[:len(cut)-4])}, want: "Contents of object 3"},
		{name: "loose syntax mended", prepared: objects{3: replace(3, "4 0 R", "4 0R")}, update: objects{3: signed[3]}, want: "object 3 is not in strict syntax"},
		{name: "a loose list copied", prepared: objects{8: replace(8, "14 0 R", "14 0R")}, update: objects{3: replace(3, "8 0 R", signed[8])}, want: "Annots of object 3"},
		{name: "a loose list taken up", prepared: objects{16: replace(8, "14 0 R", "14 0R")}, update: objects{3: replace(3, "8 0 R", "16 0 R")}, want: "Annots of object 3"},
		{name: "fields in another order", update: objects{7: "[11 0 R 10 0 R 12 0 R 13 0 R]"}, want: "AcroForm of object 1"},
		{name: "null among the annotations", update: objects{8: replace(8, "]", " null]")}, want: "Annots of object 3"},
		{name: "a field locked by nobody", update: objects{12: edit(signed[12], "/Ff 1")}, want: "Ff of object 12"},
		{name: "a note given a page", update: objects{14: edit(signed[14], "/P 3 0 R")}, want: "P of object 14"},
		{name: "a branch in other words", update: objects{2: replace(2, "/Count 1", "/Count 20 0 R"), 20: "1"}, want: "Count of object 2"},
	})
}

func TestOnlyAWidgetWithNothingToDrawIsSilent(t *testing.T) {
	stamp := func(entries, look string) objects { return addField("/FT/Sig/T(new)"+entries, look, newTimestamp) }
	nesting := func(content string) objects {
		return stamp("", stream("/Resources<</XObject<</B 23 0 R>>>>", content)).With(objects{23: showsNothing})
	}
	run(t, "", []testCase{
		{name: "a point on the page", update: stamp("/Rect[9 9 9 9]/P 3 0 R/F 132", showsNothing)},
		{name: "nested empty forms", update: nesting("q 1 0 0 1 0 0 cm /B Do Q")},
	})
	run(t, model.Irregular, []testCase{
		{name: "text in no space", update: stamp("/Rect[0 0 0 0]", showsText), want: "unusual AP"},
		{name: "nothing in some space", update: stamp("/Rect[0 0 99 20]", showsNothing), want: "unusual AP"},
		{name: "a line", update: stamp("/Rect[0 9 99 9]", showsNothing), want: "unusual AP"},
		{name: "a blend mode", update: stamp("", appearance("")), want: "unusual AP"},
		{name: "two operands", update: nesting("/A /B Do"), want: "unusual AP"},
		{name: "an AP that is a stream", update: stamp("", showsText).With(objects{20: "<</FT/Sig/T(new)/V 22 0 R/AP 23 0 R>>", 23: stream("/N 21 0 R", "")}), want: "unusual AP"},
		{name: "an unknown key", update: stamp("/OC 14 0 R", showsNothing), want: "unusual OC"},
		{name: "before the other fields", update: stamp("", showsNothing).With(objects{7: replace(7, "[", "[20 0 R ")}), want: "AcroForm"},
		{
			name: "below a widget", want: "Kids of object 13",
			update: objects{13: edit(signed[13], "/Kids[20 0 R]"), 20: "<</T(new)/Parent 13 0 R/V" + newTimestamp + ">>"},
		},
		{name: "a name with a language", update: addField("/FT/Sig/T<feff001b656e001b00730075006d>", showsNothing, newTimestamp), want: "unusual T"},
		{name: "another's name without its language", prepared: objects{12: replace(12, "(sum)", "<feff001b656e001b006e00650077>")}, update: stamp("", showsNothing), want: "unusual T"},
		{name: "the name of a widget outside the form", prepared: objects{14: "<</Subtype/Widget/FT/Tx/T(new)/V(100)>>"}, update: stamp("", showsNothing), want: "unusual T"},
		{name: "another page", update: stamp("/P 2 0 R", showsNothing), want: "unusual P"},
		{name: "the name of another signature", update: addField("/FT/Sig/T(first)", showsNothing, newTimestamp), want: "unusual T"},
		{name: "a time-stamp in a visible field", update: objects{13: edit(signed[13], "/V 20 0 R"), 20: newTimestamp}, want: "V of object 13"},
	})
}

func TestAnAllowedChangeCoversNothingElse(t *testing.T) {
	unbounded := stream("", forgedText)
	signs := objects{13: edit(signed[13], "/V 20 0 R/AP<</N 21 0 R>>"), 20: newSignature}
	for name, c := range map[string]struct {
		update objects
		want   string
	}{
		"a visible empty field":    {addField("/FT/Sig/T(new)/Rect[0 0 99 20]", showsNothing, "null"), "some viewers mark"},
		"a value that is text":     {addField("/FT/Sig/T(new)", showsNothing, "(900)"), "unusual V"},
		"a seal without a box":     {signs.With(objects{21: unbounded}), "unusual AP"},
		"a seal that leaks a clip": {signs.With(objects{21: appearance("Q 0 0 1 1 re W n")}), "unusual AP"},
		"a new seal without a box": {addField("/FT/Sig/T(new)/Rect[0 0 99 20]", unbounded, newSignature), "unusual AP"},
		"a value without a box":    {objects{11: edit(signed[11], "/V(a)/AP<</N 20 0 R>>"), 20: unbounded}, "unusual AP"},
		"a note without a box":     {annotate("/Subtype/Text/Rect[0 0 24 24]", unbounded), "AP of object 20"},
		"a value and a new font":   {objects{11: edit(signed[11], "/V(a)"), 3: replace(3, "5 0 R", "20 0 R"), 20: signed[5]}, "Resources"},
		"a signature in no form":   {annotate("/Subtype/Widget/FT/Sig/T(new)/V"+newTimestamp, showsNothing), "Annots"},
	} {
		t.Run(name, func(t *testing.T) {
			first := pdftest.File(signed)
			got := traceFiles(t, first, pdftest.Append(first, c.update, ""))[0]
			if len(got) != 2 || got[0].Kind == model.Altering {
				t.Fatalf("got %q", describe(got))
			}
			expect(t, got[1:], model.Irregular, c.want)
		})
	}
}

func TestAFontThatNothingAsksForMayJoinASharedTable(t *testing.T) {
	shared := objects{3: replace(3, "<</Font<</F1 5 0 R>>>>", " 16 0 R"), 6: "<</Fields 7 0 R/DR 16 0 R>>", 16: "<</Font 17 0 R/XObject<</X 18 0 R>>>>", 17: "<</F1 5 0 R>>", 18: showsBox}
	update := objects{17: "<</F1 5 0 R/F2 20 0 R>>", 20: strangeFont}
	asks := stream("/Subtype/Form", "BT /F#32 9 Tf (100) Tj ET")
	run(t, "", []testCase{{name: "unused", prepared: shared, update: update}})
	run(t, model.Altering, []testCase{
		{name: "by the page", prepared: shared.With(objects{4: asks}), update: update, want: "other resource"},
		{name: "by a form on the page", prepared: shared.With(objects{18: asks}), update: update, want: "other resource"},
		{name: "by unreadable content", prepared: shared.With(objects{4: stream("/Filter/Other", "")}), update: update, want: "other resource"},
	})
	run(t, model.Irregular, []testCase{{
		name: "by an appearance, among the defaults", prepared: objects{15: asks},
		update: objects{6: replace(6, "/F1 5 0 R", "/F1 5 0 R/F2 5 0 R")}, want: "AcroForm",
	}})
}

func TestTheStructureTreeGainsOnlyTagsOfWidgets(t *testing.T) {
	prepared := objects{
		1: edit(signed[1], "/StructTreeRoot 16 0 R"), 16: "<</K 17 0 R/ParentTree<</Nums[0[18 0 R]]>>>>",
		17: "<</S/Document/P 16 0 R/K[18 0 R]>>", 18: "<</S/P/P 17 0 R/Pg 3 0 R/K 0>>",
	}
	update := addField("/FT/Sig/T(new)/StructParent 1", showsNothing, newTimestamp).With(objects{
		16: "<</K 17 0 R/ParentTreeNextKey 2/ParentTree<</Nums[0[18 0 R]1 23 0 R]>>>>",
		17: "<</S/Document/P 16 0 R/K[18 0 R 23 0 R]>>", 23: "<</S/Form/P 17 0 R/K<</Type/OBJR/Obj 20 0 R>>>>",
	})
	with := func(num int, old, new string) objects {
		return update.With(objects{num: strings.Replace(prepared.With(update)[num], old, new, 1)})
	}
	const want = "StructTreeRoot"
	run(t, "", []testCase{{name: "a tag", prepared: prepared, update: update}})
	run(t, model.Irregular, []testCase{
		{name: "a tree where there was none", update: prepared.With(update), want: want},
		{name: "other words for a paragraph", prepared: prepared, update: with(18, "/K", "/ActualText(900)/K"), want: want},
		{name: "a tag with words", prepared: prepared, update: with(23, "/K", "/ActualText(900)/K"), want: want},
		{name: "a tag that holds content", prepared: prepared, update: with(23, "<</Type/OBJR/Obj 20 0 R>>", " 0"), want: want},
		{name: "a paragraph dropped", prepared: prepared, update: with(17, "18 0 R ", ""), want: want},
		{name: "another parent for content", prepared: prepared, update: with(16, "[18 0 R]", "[23 0 R]"), want: want},
		{name: "a key that is in use", prepared: prepared, update: with(20, "StructParent 1", "StructParent 0"), want: "StructParent"},
	})
}
