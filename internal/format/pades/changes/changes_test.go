package changes

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
)

type objects = pdftest.Objects

var (
	stream = pdftest.Stream
	edit   = pdftest.Edit
)

func appearance(content string) string {
	return stream("/Subtype/Form/BBox[0 0 100 20]/Resources<</Font<</F1 5 0 R>>/ExtGState<</M<</BM/Multiply>>>>>>", content)
}

var (
	showsNothing = stream("/Subtype/Form/BBox[0 0 100 20]", "% blank")
	showsText    = appearance("BT /F1 9 Tf (900) Tj ET")
	showsBox     = appearance("1 g 0 0 100 20 re f")
	showsLine    = appearance("0 0 m 100 0 l S")
)

// signed is a letter with a form. Its fields are 10, a signature; 11, empty; 12,
// filled; and 13, an empty signature field. 14 is a comment.
var signed = pdftest.Letter().With(objects{
	1:  "<</Type/Catalog/Pages 2 0 R/AcroForm 6 0 R>>",
	3:  "<</Type/Page/Parent 2 0 R/Contents 4 0 R/Resources<</Font<</F1 5 0 R>>>>/Annots 8 0 R>>",
	6:  "<</Fields 7 0 R/DR<</Font<</F1 5 0 R>>>>/DA(/F1 9 Tf)>>",
	7:  "[10 0 R 11 0 R 12 0 R 13 0 R]",
	8:  "[10 0 R 11 0 R 12 0 R 13 0 R 14 0 R]",
	9:  "<</Filter/Adobe.PPKLite/Contents<01>/Reference[<</Data 1 0 R>>]>>",
	10: "<</FT/Sig/T(first)/Subtype/Widget/Rect[0 0 0 0]/V 9 0 R>>",
	11: "<</FT/Tx/T(note)/Subtype/Widget/Rect[50 600 150 620]>>",
	12: "<</FT/Tx/T(sum)/Subtype/Widget/Rect[50 500 150 520]/V(100)/AP<</N 15 0 R>>>>",
	13: "<</FT/Sig/T(second)/Subtype/Widget/Rect[50 400 150 420]>>",
	14: "<</Subtype/Text/Rect[0 0 20 20]/Contents(note)>>",
	15: appearance("BT /F1 9 Tf (100) Tj ET"),
})

const (
	// newSignature closes the update that it is in.
	newSignature = "<</Filter/Adobe.PPKLite/Contents<ABCD>>>"
	newTimestamp = "<</SubFilter/ETSI.RFC3161/Contents<02>>>"
)

func replace(num int, old, new string) string {
	if !strings.Contains(signed[num], old) {
		panic(old)
	}
	return strings.Replace(signed[num], old, new, 1)
}

// annotate adds object 20 to the page, with 21 as its appearance.
func annotate(entries, look string) objects {
	return objects{8: replace(8, "]", " 20 0 R]"), 20: "<<" + entries + "/AP<</N 21 0 R>>>>", 21: look}
}

// addField adds object 20 to the form as well, with 22 as its value.
func addField(entries, look, value string) objects {
	return annotate("/Subtype/Widget/V 22 0 R"+entries, look).With(objects{7: replace(7, "]", " 20 0 R]"), 22: value})
}

type fataler interface{ Fatal(...any) }

// traceFiles compares files of which each is a prefix of the next. It does so
// through the affected objects and through all, which must not matter.
func traceFiles(t fataler, files ...[]byte) [][]Change {
	whole := files[len(files)-1]
	f, err := pdf.Open(bytes.NewReader(whole), int64(len(whole)), "")
	if err != nil {
		t.Fatal(err)
	}
	points, err := checkpoints(f, files)
	if err != nil {
		t.Fatal(err)
	}
	steps, err := Trace(points)
	plain, _ := trace(points, true)
	if err != nil || !reflect.DeepEqual(describe(steps...), describe(plain...)) {
		t.Fatal(err, "\nthrough the affected objects: ", describe(steps...), "\nthrough all: ", describe(plain...))
	}
	return steps
}

func checkpoints(f *pdf.File, files [][]byte) (points []Checkpoint, err error) {
	for i, file := range files {
		p := Checkpoint{View: f.Latest()}
		if i < len(files)-1 {
			if p.View, err = f.Prefix(int64(len(file))); err != nil {
				return nil, err
			}
		}
		if at := int64(bytes.LastIndex(file, []byte("<ABCD>"))); i > 0 && at >= int64(len(files[i-1])) {
			p.Signature = pdf.Span{Start: at, End: at + 6}
		}
		points = append(points, p)
	}
	return points, nil
}

func describe(steps ...[]Change) (all []string) {
	for i, step := range steps {
		for _, c := range step {
			all = append(all, fmt.Sprintf("step %d, %s: %s", i, c.Kind, c.Describe().String()))
		}
	}
	return all
}

type testCase struct {
	name string
	// prepared is how the signed file differs from the usual one.
	prepared, update objects
	// want is a part of the one change that is expected, if any is.
	want string
}

func run(t *testing.T, kind model.ChangeKind, cases []testCase) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			first := pdftest.File(signed.With(c.prepared))
			// The same must be found at once, and after a step whose layout is carried over.
			second := pdftest.Append(first, objects{99: "(unused)"}, "")
			for _, files := range [][][]byte{{first}, {first, second}} {
				steps := traceFiles(t, append(files, pdftest.Append(files[len(files)-1], c.update, ""))...)
				expect(t, slices.Concat(steps...), kind, c.want)
			}
		})
	}
}

func expect(t *testing.T, got []Change, kind model.ChangeKind, want string) {
	t.Helper()
	if want == "" && len(got) == 0 {
		return
	}
	if want == "" || len(got) != 1 || got[0].Kind != kind || !strings.Contains(got[0].Describe().String(), want) || strings.Contains(got[0].Describe().For(message.Reader{Language: "ja"}), "%!") {
		t.Errorf("want %s, %q; got %q", kind, want, describe(got))
	}
}

func TestWhatShowsNothingIsNoChange(t *testing.T) {
	run(t, "", []testCase{
		{name: "validation data", update: objects{1: edit(signed[1], "/DSS<</Certs[20 0 R]>>/Extensions<<>>/Version/2.0"), 20: stream("", "der")}},
		{name: "metadata", prepared: objects{1: edit(signed[1], "/Metadata 16 0 R"), 16: stream("", "a")}, update: objects{16: stream("", "b")}},
		{name: "a document time-stamp", update: addField("/FT/Sig/T(stamp)/Rect[0 0 0 0]", showsNothing, newTimestamp)},
		{name: "objects written again", update: signed},
		{name: "inherited entries spelt out", update: objects{3: edit(signed[3], "/MediaBox[0 0 600 800.0]/CropBox[0 0 600 800]/Rotate 0")}},
		{name: "a box in single precision", prepared: objects{2: replace(2, "800", "841.889763779528")}, update: objects{2: replace(2, "800", "841.8898")}},
		{name: "a zoom without its point", prepared: objects{3: edit(signed[3], "/PZ 1.0")}, update: objects{3: edit(signed[3], "/PZ 1")}},
		{name: "a list made direct", update: objects{3: replace(3, "8 0 R", signed[8]), 8: ""}},
		{name: "an empty AP for an invisible signature", update: objects{10: edit(signed[10], "/AP<<>>")}},
		{name: "a further default font", update: objects{6: replace(6, "/F1 5 0 R", "/F1 5 0 R/F2 5 0 R")}},
		{name: "a new catalog", update: objects{1: signed[1], 20: "(unused)"}},
		{name: "a damaged object and validation data", prepared: objects{5: "<<(damaged"}, update: objects{1: edit(signed[1], "/DSS<<>>")}},
	})
}

func TestPermittedChangesHaveTheirClass(t *testing.T) {
	run(t, model.Signing, []testCase{
		{name: "an invisible signature", update: addField("/FT/Sig/T(new)/Rect[0 0 0 0]", showsNothing, newSignature), want: `signature "new" was added`},
		{name: "a signer's lock", update: addField("/FT/Sig/T(new)", showsNothing, newSignature).With(objects{12: edit(signed[12], "/Ff 1/F 128")}), want: `"new"`},
		{name: "a signature in a field that was there", update: objects{13: edit(signed[13], "/V 20 0 R/AP<</N 21 0 R>>/F 132"), 20: newSignature, 21: showsText}, want: `"second"`},
		{name: "an empty field", update: addField("/FT/Sig/T(new)/Rect[0 0 0 0]", showsNothing, "null"), want: `"new"`},
	})
	run(t, model.Sealing, []testCase{
		{name: "a seal", update: addField("/FT/Sig/T(new)/Rect[0 0 200 60]", showsText, newSignature), want: `on page 1, the visible signature "new"`},
	})
	run(t, model.Filling, []testCase{
		{name: "text", update: objects{11: edit(signed[11], "/V(hello)/AP<</N 20 0 R>>"), 20: showsText}, want: `on page 1, the form field "note" was filled in`},
		{
			name: "a value on the widget alone", want: `"note" was filled in`,
			prepared: objects{11: "<</FT/Tx/T(note)/Kids[16 0 R]>>", 16: "<</Subtype/Widget/Parent 11 0 R>>"},
			update:   objects{16: "<</Subtype/Widget/Parent 11 0 R/V(900)/AP<</N 20 0 R>>>>", 20: showsText},
		},
		{name: "a default replaced", prepared: objects{12: edit(signed[12], "/DV(100)")}, update: objects{12: edit(replace(12, "100", "900"), "/DV(100)")}, want: "filled in"},
		{
			name: "a radio button", want: `"note" was filled in`,
			prepared: objects{11: "<</FT/Btn/T(note)/V/Off/Kids[16 0 R]>>", 16: "<</Subtype/Widget/Parent 11 0 R/AS/Off>>"},
			update:   objects{11: "<</FT/Btn/T(note)/V/A/Kids[16 0 R]>>", 16: "<</Subtype/Widget/Parent 11 0 R/AS/A>>"},
		},
	})
	run(t, model.Refilling, []testCase{
		{name: "a value replaced", update: objects{12: replace(12, "100", "900"), 15: showsText}, want: `"sum" was replaced`},
		{name: "an empty value that showed text", prepared: objects{12: replace(12, "100", "")}, update: objects{12: replace(12, "100", "900"), 15: showsText}, want: "was replaced"},
		{name: "text drawn for an empty value", update: objects{11: edit(signed[11], "/AP<</N 20 0 R>>"), 20: showsText}, want: "look different"},
	})
	run(t, model.Commenting, []testCase{
		{name: "a note", update: annotate("/Subtype/Text/Rect[0 0 24 24]", showsBox), want: "Text was added"},
		{name: "an underline", update: annotate("/Subtype/Underline/Rect[0 0 500 24]", showsLine), want: "Underline was added"},
		{name: "a highlight", update: annotate("/Subtype/Highlight/Rect[0 0 500 24]", appearance("/M gs 0 0 9 9 re f")), want: "Highlight was added"},
		{name: "a note edited", update: objects{14: replace(14, "note", "other")}, want: "Text was changed"},
		{name: "a note removed", update: objects{8: replace(8, " 14 0 R", "")}, want: "Text was removed"},
	})
}

func TestChangesToPagesAreAlterations(t *testing.T) {
	twoPages := objects{2: replace(2, "[3 0 R]", "[3 0 R 16 0 R]"), 16: "<</Type/Page/Parent 2 0 R>>"}
	run(t, model.Altering, []testCase{
		{name: "content replaced", update: objects{4: showsText}, want: "on page 1, the content was changed"},
		{name: "content added", update: objects{3: replace(3, "4 0 R", "[4 0 R 20 0 R]"), 20: showsText}, want: "content was changed"},
		{name: "content freed", update: objects{4: ""}, want: "content was changed"},
		{name: "the second page's content", prepared: twoPages, update: objects{16: edit(twoPages[16], "/Contents 4 0 R")}, want: "on page 2, the content"},
		{name: "a page added", update: twoPages, want: "on page 2, the page was added"},
		{name: "a page removed", prepared: twoPages, update: objects{2: signed[2]}, want: "on page 2, the page was removed"},
		{name: "pages swapped", prepared: twoPages, update: objects{2: replace(2, "[3 0 R]", "[16 0 R 3 0 R]")}, want: "another order"},
		{name: "a page cropped", update: objects{3: edit(signed[3], "/CropBox[0 0 600 600]")}, want: "CropBox"},
		{name: "an inherited box", update: objects{2: replace(2, "800", "600")}, want: "page tree's MediaBox"},
		{name: "a repeated key", update: objects{3: edit(signed[3], "/Contents 20 0 R"), 20: showsText}, want: "repeated key"},
		{name: "another generation", update: objects{3: replace(3, "4 0 R", "4 1 R")}, want: "content was changed"},
		{name: "a script", update: objects{1: edit(signed[1], "/OpenAction<</S/JavaScript>>")}, want: "OpenAction"},
		{name: "a layer hidden", prepared: objects{1: edit(signed[1], "/OCProperties 16 0 R"), 16: "<</D<</OFF[]>>>>"}, update: objects{16: "<</D<</OFF[17 0 R]>>>>"}, want: "OCProperties"},
		{name: "the structure tree alone", update: objects{1: edit(signed[1], "/StructTreeRoot<<>>")}, want: "StructTreeRoot"},
		{name: "a late certification", update: objects{1: edit(signed[1], "/Perms<</DocMDP 9 0 R>>")}, want: "Perms"},
		{name: "an output intent alone", update: objects{1: edit(signed[1], "/OutputIntents[<<>>]")}, want: "OutputIntents"},
	})
}

func TestPreparedFilesGainNothingFromSharedObjects(t *testing.T) {
	resource := func(entries string) string { return replace(3, "/Resources<<", "/Resources<<"+entries) }
	fill := objects{11: edit(signed[11], "/V(a)")}
	run(t, model.Altering, []testCase{
		{name: "a font replaced", prepared: objects{3: replace(3, "5 0 R", "16 0 R"), 16: "<</ToUnicode 17 0 R>>", 17: stream("", "a")}, update: objects{17: stream("", "b")}, want: "other resource"},
		{name: "an overlay freed", prepared: objects{3: resource("/XObject<</X 16 0 R>>"), 16: showsBox}, update: objects{16: ""}, want: "other resource"},
		{
			name: "a number that the DSS takes up", want: "content was changed", prepared: objects{3: replace(3, "4 0 R", "[4 0 R 20 0 R]")},
			update: objects{1: edit(signed[1], "/DSS<</Certs[20 0 R]>>"), 20: showsText},
		},
		{name: "a number that the DSS reuses", update: objects{1: edit(signed[1], "/DSS<</Certs[4 0 R]>>"), 4: showsText}, want: "content was changed"},
		{name: "a number that a widget reuses", update: addField("/FT/Sig/T(stamp)/Rect[0 0 0 0]/X 4 0 R", showsText, newTimestamp).With(objects{4: showsText}), want: "content was changed"},
		{name: "metadata that is content", prepared: objects{1: edit(signed[1], "/Metadata 4 0 R")}, update: objects{4: showsText}, want: "content was changed"},
		{name: "the catalog as a table of resources", prepared: objects{3: resource("/XObject 1 0 R")}, update: objects{1: edit(signed[1], "/Metadata 20 0 R"), 20: showsText}, want: "other resource"},
		{
			name: "a Length that is replaced", want: "content was changed",
			prepared: objects{4: "<</Length 16 0 R>>\nstream\nabc\nendstream", 16: "3"}, update: objects{16: "1"},
		},
		{name: "something under a damaged object", prepared: objects{5: "<<(damaged) 16 0 R", 16: showsBox}, update: objects{16: showsText}, want: "damaged object 5"},
	})
	// The same stream may change for the field, and not for the page.
	first := pdftest.File(signed.With(objects{3: resource("/XObject<</X 16 0 R>>"), 11: edit(signed[11], "/AP<</N 16 0 R>>"), 16: showsLine}))
	got := traceFiles(t, first, pdftest.Append(first, objects{11: edit(fill[11], "/AP<</N 16 0 R>>"), 16: showsText}, ""))[0]
	if len(got) != 2 || got[0].Kind != model.Altering || got[1].Kind != model.Filling {
		t.Errorf("got %q", describe(got))
	}
}

func TestAnnotationsThatCanPassForContentAreAlterations(t *testing.T) {
	run(t, model.Altering, []testCase{
		{name: "free text", update: annotate("/Subtype/FreeText/Rect[0 0 9 9]", showsLine), want: "on page 1, an annotation of type FreeText was added"},
		{name: "a stamp", update: annotate("/Subtype/Stamp/Rect[0 0 9 9]", showsLine), want: "Stamp"},
		{name: "a filled square", update: annotate("/Subtype/Square/IC[1]/Rect[0 0 9 9]", showsLine), want: "Square"},
		{name: "a large note", update: annotate("/Subtype/Text/Rect[0 0 500 50]", showsText), want: "Text"},
		{name: "an opaque highlight", update: annotate("/Subtype/Highlight/Rect[0 0 500 50]", appearance("q /M gs Q 0 0 9 9 re f")), want: "Highlight"},
		{name: "a wide line", update: annotate("/Subtype/Ink/Rect[0 0 500 50]", appearance("50 w 0 0 m 9 9 l S")), want: "Ink"},
		{name: "a note with an action", update: annotate("/Subtype/Text/Rect[0 0 9 9]/A<<>>", showsLine), want: "Text"},
		{name: "a direct annotation", update: objects{8: replace(8, "]", "<</Subtype/FreeText>>]")}, want: "FreeText"},
		{name: "a widget outside the form", update: annotate("/Subtype/Widget/FT/Sig/Rect[0 0 9 9]", showsText), want: "Widget"},
		{name: "a cover removed", prepared: objects{14: "<</Subtype/Square/IC[1]>>"}, update: objects{8: replace(8, " 14 0 R", "")}, want: "Square was removed"},
		{name: "a cover moved below", update: objects{8: "[14 0 R 10 0 R 11 0 R 12 0 R 13 0 R]"}, want: "another order"},
		{name: "a hidden field put on the page", prepared: objects{8: replace(8, " 12 0 R", "")}, update: objects{8: replace(8, "12 0 R 13 0 R 14 0 R", "13 0 R 14 0 R 12 0 R")}, want: "Widget was added"},
	})
}

func TestFormsChangeOnlyByBeingFilledOrSigned(t *testing.T) {
	run(t, model.Altering, []testCase{
		{name: "a new look for the same value", update: objects{15: showsText}, want: `"sum" was made to look different`},
		{name: "a field moved", update: objects{12: replace(12, "500", "100")}, want: "Rect"},
		{name: "a field hidden", update: objects{12: edit(signed[12], "/F 2")}, want: "its F changed"},
		{name: "a read-only field", prepared: objects{11: edit(signed[11], "/Ff 1")}, update: objects{11: edit(signed[11], "/Ff 1/V(a)")}, want: "takes no input"},
		{name: "a text field added", update: addField("/FT/Tx/T(new)/Rect[0 0 9 9]", showsText, "(900)"), want: `field "new" was added`},
		{name: "a field removed", update: objects{7: replace(7, " 12 0 R", "")}, want: `"sum" was removed`},
		{name: "a direct field added", update: objects{7: replace(7, "]", "<</FT/Tx/T(sum)/V(900)>>]")}, want: "form's Fields"},
		{name: "a default font replaced", update: objects{6: replace(6, "5 0 R", "<<>>")}, want: "form's DR"},
		{name: "XFA added", update: objects{6: edit(signed[6], "/XFA 4 0 R")}, want: "XFA"},
		{name: "appearances left to the viewer", update: objects{6: edit(signed[6], "/NeedAppearances true")}, want: "NeedAppearances"},
		{name: "a signature cleared", update: objects{10: replace(10, "/V 9 0 R", "")}, want: `"first" was removed`},
		{name: "a signature's field removed", update: objects{7: replace(7, "10 0 R ", "")}, want: `"first" was removed`},
		{name: "a signature's reason changed", update: objects{9: edit(signed[9], "/Reason(no)")}, want: `"first" was removed or replaced`},
		{name: "a signature given a look", update: objects{10: edit(signed[10], "/AP<</N 15 0 R>>")}, want: "AP"},
		{name: "an unsigned seal", update: addField("/FT/Sig/T(new)/Rect[0 0 99 20]", showsText, "null"), want: "no new signer"},
		{name: "a seal on a time-stamp", update: addField("/FT/Sig/T(new)/Rect[0 0 99 20]", showsText, newTimestamp), want: "no new signer"},
		{name: "a seal on an earlier signature", update: addField("/FT/Sig/T(new)/Rect[0 0 99 20]", showsText, signed[9]), want: "no new signer"},
		{name: "a background on an empty field", update: addField("/FT/Sig/T(new)/Rect[0 0 99 20]/MK<</BG[1]>>", appearance(""), "null"), want: "no new signer"},
		{name: "a rectangle that only viewers read", update: addField("/FT/Sig/T(new)/Rect[0 0 --99 20]", showsText, newTimestamp), want: "no new signer"},
		{name: "an empty field given a look", update: objects{13: edit(signed[13], "/AP<</N 15 0 R>>")}, want: "no new signer"},
		{
			name: "a cover lifted by a time-stamp", want: "look different", prepared: objects{13: edit(signed[13], "/AP<</N 16 0 R>>"), 16: showsBox},
			update: objects{13: edit(signed[13], "/V 20 0 R"), 20: newTimestamp},
		},
		{name: "a seal over the page", update: addField("/FT/Sig/T(new)/Rect[0 400 600 800]", showsText, newSignature), want: "much of the page"},
		{name: "a signature with a script", update: addField("/FT/Sig/T(new)/AA<</PO<<>>>>", showsText, newSignature), want: `field "new" was added`},
		{name: "a signature under a text field's name", update: addField("/FT/Sig/T(sum)", showsText, newSignature), want: `field "sum" was added`},
		{name: "a signature with a foreign parent", update: addField("/FT/Sig/T(new)/Parent 12 0 R", showsText, newSignature), want: `field "new" was added`},
	})
}

func TestFaultyUpdatesCannotBeClassified(t *testing.T) {
	first := pdftest.File(signed)
	add := func(text string) []byte { return append(bytes.Clone(first), text...) }
	harmless := func(file []byte, trailer string) []byte {
		return pdftest.Append(file, objects{20: "(unused)"}, trailer)
	}
	body := "4 0 obj\n" + showsText + "\nendobj\n"
	xref := bytes.Index(first, []byte("xref"))
	for name, c := range map[string]struct {
		file []byte
		want string
	}{
		"a line break":                    {add("\r\n"), ""},
		"an object without a table":       {add(body), "belong to no revision"},
		"an object before the old table":  {add(body + fmt.Sprintf("startxref\n%d\n%%%%EOF\n", xref)), "belong to no revision"},
		"a comment":                       {add("% hello\n"), "belong to no revision"},
		"much white space":                {add(strings.Repeat(" ", 2000)), "belong to no revision"},
		"bytes after an update":           {append(harmless(first, ""), "% hello"...), "other bytes follow"},
		"an object that the table omits":  {harmless(add(body), ""), "object 4 at byte"},
		"bytes that are no objects":       {harmless(add("hello\n"), ""), "not PDF objects"},
		"an entry that points elsewhere":  {bytes.Replace(harmless(first, ""), []byte("20 0 obj"), []byte("04 0 obj"), 1), "object 20 cannot be read"},
		"two entries for one object":      {bytes.Replace(harmless(first, ""), []byte("20 1\n"), []byte("20 1\n0000000000 00000 f \n20 1\n"), 1), "two places"},
		"an object inside a stream":       {pdftest.Append(first, objects{20: stream("", "\n"+body)}, ""), "object is hidden"},
		"an object with a long header":    {pdftest.Append(first, objects{20: "(\n4 0" + strings.Repeat(" ", 500) + "obj)"}, ""), "object is hidden"},
		"a trailer inside a string":       {pdftest.Append(first, objects{20: "(\ntrailer<</Root 3 0 R>>)"}, ""), "trailer is hidden"},
		"an unlisted compressed object":   {pdftest.Append(first, objects{20: stream("/Type/ObjStm/N 1/First 4", "5 0 <<>>")}, ""), "object 5 in object stream 20"},
		"a stray cross-reference stream":  {pdftest.Append(first, objects{20: stream("/Type/XRef/Root 1 0 R/W[1 1 1]/Index[4 1]", "\x01\x09\x00")}, ""), "belongs to no revision"},
		"two roots":                       {harmless(first, "/Root 3 0 R/Root 1 0 R"), "two values"},
		"a Size that hides an object":     {pdftest.Append(first, nil, "/Size 15"), "leaves out object 15"},
		"a revision that Prev jumps over": {harmless(pdftest.Append(first, nil, ""), fmt.Sprint("/Prev ", xref)), "not PDF objects"},
	} {
		t.Run(name, func(t *testing.T) { expect(t, traceFiles(t, first, c.file)[0], model.Altering, c.want) })
	}
}

func TestTheTrailerCannotSwitchTheDocument(t *testing.T) {
	first := pdftest.File(signed.With(objects{16: replace(1, "2 0 R", "17 0 R"), 17: "<</Kids[18 0 R]>>", 18: "<</Contents 15 0 R>>"}))
	if got := traceFiles(t, first, pdftest.Append(first, nil, "/Root 16 0 R"))[0]; len(got) == 0 || got[0].Kind != model.Altering {
		t.Errorf("another catalog gave %q", describe(got))
	}
	expect(t, traceFiles(t, first, pdftest.Append(first, objects{20: signed[1]}, "/Root 20 0 R"))[0], "", "")
}

func TestASignedTableCannotPointToLaterBytes(t *testing.T) {
	prepared := signed.With(objects{3: replace(3, "4 0 R", "[4 0 R 16 0 R]"), 16: "null"})
	first := pdftest.File(prepared)
	entry := fmt.Appendf(nil, "%010d", bytes.Index(first, []byte("16 0 obj")))
	first = bytes.Replace(first, entry, fmt.Appendf(nil, "%010d", len(first)), 1)
	got := traceFiles(t, first, pdftest.Append(first, objects{16: showsText}, ""))[0]
	if len(got) == 0 || !strings.Contains(got[0].Describe().String(), "content was changed") {
		t.Errorf("got %q", describe(got))
	}
}

func TestReplacingAnObjectStreamChangesItsMembers(t *testing.T) {
	container := func(font string) string { return stream("/Type/ObjStm/N 1/First 5", "16 0 <</BaseFont/"+font+">>") }
	first := pdftest.File(signed.With(objects{
		3: replace(3, "5 0 R", "16 0 R"), 17: container("Helvetica"),
		18: stream("/Type/XRef/Size 19/W[1 1 1]/Index[16 1]", "\x02\x11\x00"),
	}))
	first = pdftest.Append(first, nil, fmt.Sprint("/XRefStm ", bytes.Index(first, []byte("18 0 obj"))))
	second := pdftest.Append(first, objects{20: "(unused)"}, "")
	expect(t, slices.Concat(traceFiles(t, first, second, pdftest.Append(second, objects{17: container("Symbol")}, ""))...), model.Altering, "other resource")
}

// Any object may take any other's text, in any order of updates.
func TestLookingOnlyAtAffectedObjectsFindsTheSame(t *testing.T) {
	texts := []string{"", showsText, replace(3, "5 0 R", "16 0 R"), edit(signed[11], "/V(a)/AP<</N 16 0 R>>"), edit(signed[5], "/X 17 0 R/Y 14 0 R"), "16 0 R", replace(8, " 14 0 R", "")}
	for num := 2; num <= 15; num++ {
		texts = append(texts, signed[num])
	}
	rapid.Check(t, func(t *rapid.T) {
		files := [][]byte{pdftest.File(signed)}
		for _, update := range rapid.SliceOfN(rapid.MapOfN(rapid.IntRange(3, 17), rapid.SampledFrom(texts), 1, 3), 2, 6).Draw(t, "updates") {
			files = append(files, pdftest.Append(files[len(files)-1], update, ""))
		}
		traceFiles(t, files...)
	})
}
