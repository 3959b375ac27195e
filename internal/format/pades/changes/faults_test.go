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

// The updates here read as harmless by the letter of the standard, and not to every viewer.

func TestAFlawedReferenceIsNotTheObject(t *testing.T) {
	hex := func(filter string) string { return stream("/Filter "+filter, fmt.Sprintf("%x>", signedText)) }
	stamp := func(look string) objects { return addField("/FT/Sig/T(new)/Rect[0 0 99 20]", look, newTimestamp) }
	const damaged = "<</Subtype/Square/IC[1] 1>>"
	run(t, model.Irregular, []testCase{{name: "an indirect filter", update: objects{4: hex("20 0 R"), 20: "/ASCIIHexDecode"}, want: "Contents"}})
	run(t, model.Altering, []testCase{
		{name: "content behind two references", update: objects{4: "20 0 R", 20: signed[4]}, want: "content was changed"},
		{name: "a filter of another generation", update: objects{4: hex("20 1 R"), 20: "/ASCIIHexDecode"}, want: "content was changed"},
		{name: "a flag of another generation", prepared: objects{12: edit(signed[12], "/F 2")}, update: objects{12: edit(signed[12], "/F 20 1 R"), 20: "130"}, want: "its F"},
		{name: "a form that gives way to the page's", update: stamp(stream("/Resources<</XObject<</X 23 1 R>>>>", "/X Do")).With(objects{23: appearance("")}), want: "no new signer"},
		{name: "a damaged look", prepared: objects{16: damaged}, update: addField("/FT/Sig/T(new)/Rect[0 0 99 20]/MK 16 0 R", "null", newTimestamp), want: "no new signer"},
		{name: "a damaged appearance", prepared: objects{16: damaged}, update: objects{13: edit(signed[13], "/AP<</N 16 0 R>>")}, want: "no new signer"},
		{name: "a damaged annotation added", prepared: objects{16: damaged}, update: objects{8: replace(8, "]", " 16 0 R]")}, want: "was added"},
		{name: "a damaged annotation removed", prepared: objects{14: damaged}, update: objects{8: replace(8, " 14 0 R", "")}, want: "was removed"},
	})
	first := pdftest.File(signed)
	for trailer, want := range map[string]string{"/Root" + signed[1]: "Root", "/Encrypt 99 0 R": "Encrypt"} {
		got := describe(traceFiles(t, first, pdftest.Append(first, nil, trailer))...)
		if !slices.ContainsFunc(got, func(c string) bool { return strings.Contains(c, want) }) {
			t.Errorf("%s gave %q", trailer, got)
		}
	}
}

func TestFaultySyntaxIsNotMended(t *testing.T) {
	noValue := edit(signed[3], "/PieceInfo<</A>>")
	run(t, "", []testCase{{name: "a fault that stays where it is", prepared: objects{3: noValue}, update: objects{1: edit(signed[1], "/DSS<<>>")}}})
	run(t, model.Altering, []testCase{
		{name: "a key without a value", update: objects{3: noValue}, want: "malformed"},
		{name: "a value no longer missing", prepared: objects{3: noValue}, update: objects{3: signed[3]}, want: "malformed"},
		{name: "data on the line of stream", update: objects{4: replace(4, "stream\n", "stream")}, want: "content was changed"},
		{name: "a wrong Length repeated", prepared: objects{4: replace(4, "Length ", "Length 1")}, update: objects{4: replace(4, "Length ", "Length 1")}, want: "content was changed"},
		{name: "a real that becomes a count", prepared: objects{3: edit(signed[3], "/Rotate 90.0")}, update: objects{3: edit(signed[3], "/Rotate 90")}, want: "Rotate"},
		{name: "a real that becomes a flag", prepared: objects{12: edit(signed[12], "/F 2.0")}, update: objects{12: edit(signed[12], "/F 130")}, want: "its F"},
		{
			name: "what a false parent has, spelt out", want: "Rotate",
			prepared: objects{3: replace(3, "2 0 R", "16 0 R"), 16: "<</Rotate 90>>"}, update: objects{3: replace(3, "2 0 R", "16 0 R/Rotate 90")},
		},
	})
}

func TestACopyOfALayerIsAnotherLayer(t *testing.T) {
	const layer = "<</Type/OCG/Name(a)>>"
	page := func(group string) string {
		return replace(3, "/Resources<<", "/Resources<</Properties<</L "+group+">>")
	}
	prepared := objects{1: edit(signed[1], "/OCProperties<</OCGs[16 0 R]/D<</OFF[16 0 R]>>>>"), 3: page("16 0 R"), 16: layer}
	run(t, "", []testCase{{name: "written again", prepared: prepared, update: prepared}})
	run(t, model.Altering, []testCase{
		{name: "renumbered", prepared: prepared, update: objects{3: page("20 0 R"), 20: layer}, want: "other resource"},
		{name: "made direct", prepared: prepared, update: objects{3: page(layer)}, want: "other resource"},
	})
	rule := "<</Type/OCMD/OCGs 16 0 R/P/AllOff>>"
	run(t, model.Altering, []testCase{{
		name: "an annotation as a layer's rule", want: "was changed",
		prepared: prepared.With(objects{3: page("14 0 R"), 14: rule}), update: objects{14: strings.Replace(rule, "/AllOff", " 3 0 R", 1)},
	}})
}

func TestACopyOfAnObjectInUseCannotJoinTheForm(t *testing.T) {
	catalog := func(streams string) string {
		return edit(signed[1], "/Names<</EmbeddedFiles<</Names[(a)<</RF "+streams+">>]>>>>")
	}
	const streams = "<</F 17 0 R>>"
	update := objects{1: catalog("23 0 R"), 7: replace(7, "]", " 20 0 R]"), 20: "<</FT/Sig/T(stamp)/V 22 0 R/Kids[23 0 R]>>", 22: newTimestamp, 23: streams}
	run(t, model.Altering, []testCase{
		{name: "renumbered", prepared: objects{1: catalog("16 0 R"), 16: streams, 17: stream("", "100")}, update: update, want: "Names"},
		{name: "made indirect", prepared: objects{1: catalog(streams), 17: stream("", "100")}, update: update, want: "Names"},
	})
}

func TestASignatureFieldHidesNothingElse(t *testing.T) {
	stamp := func(content string) objects {
		return addField("/FT/Sig/T(new)/Rect[0 0 99 20]", appearance(content), newTimestamp)
	}
	run(t, model.Irregular, []testCase{{name: "marked content", update: stamp("q /Tx BMC EMC Q"), want: "unusual AP"}})
	run(t, model.Altering, []testCase{
		{name: "a layer left open", update: stamp("/OC/Off BDC"), want: "no new signer"},
		{name: "a layer closed", update: stamp("EMC /OC/Off BDC"), want: "no new signer"},
		{name: "a clip left in force", update: stamp("0 0 1 1 re W n q"), want: "no new signer"},
		{name: "a state restored too often", update: stamp("Q 0 0 1 1 re W n"), want: "no new signer"},
		{
			name: "a line that joins the page", want: "Line was added", update: objects{8: replace(8, "13 0 R 14 0 R", "14 0 R 13 0 R")},
			prepared: objects{8: replace(8, " 13 0 R", ""), 13: "<</FT/Sig/T(second)/Subtype/Line/Rect[0 0 0 0]/L[0 0 500 500]/Cap true>>"},
		},
		{name: "a cover made a widget", prepared: objects{13: replace(13, "/Widget", "/Square/IC[1]")}, update: objects{13: replace(13, "/Widget", "/Widget/IC[1]")}, want: "Subtype"},
		{name: "a direct parent", update: addField("/FT/Sig/T(new)/Parent<</T(sum)>>", "null", newTimestamp), want: "was added"},
		{name: "a direct kid", update: addField("/FT/Sig/Kids[<</FT/Tx/T(sum)/V(900)>>]", "null", newTimestamp), want: "was added"},
	})
}

func TestTheFormsDefaultsCannotRestyleOtherText(t *testing.T) {
	font := objects{6: replace(6, "/F1 5 0 R", "/F1 5 0 R/F2<</Encoding<</Differences[49/nine]>>>>")}
	const freeText = "<</Subtype/FreeText/Contents(100)/DA(/F2 9 Tf)>>"
	run(t, model.Altering, []testCase{
		{name: "free text", prepared: objects{14: freeText}, update: font, want: "form's DR"},
		{name: "direct free text", prepared: objects{7: "[10 0 R]", 8: "[" + freeText + "]"}, update: font, want: "form's DR"},
		{name: "a list's options", prepared: objects{11: "<</FT/Ch/Opt[(100)]/DA(/F2 9 Tf)>>"}, update: font, want: "form's DR"},
		{name: "a button's caption", prepared: objects{11: "<</FT/Btn/Ff 65536/MK<</CA(100)>>/DA(/F2 9 Tf)>>"}, update: font, want: "form's DR"},
		{name: "the fonts moved", prepared: objects{14: freeText}, update: objects{6: replace(6, "<</F1 5 0 R>>", " 20 0 R"), 20: "<</F1 5 0 R>>"}, want: "form's DR"},
		{name: "an empty AP", prepared: objects{11: edit(signed[11], "/V(100)/AP<<>>/DA(/F2 9 Tf)")}, update: font, want: "form's DR"},
		{name: "an escape in the font's name", prepared: objects{11: edit(signed[11], "/V(100)/DA(/F#32 9 Tf)")}, update: font, want: "form's DR"},
		{
			name: "a seal left to the viewer", want: "NeedAppearances", update: objects{6: edit(signed[6], "/NeedAppearances true")},
			prepared: objects{7: "[10 0 R]", 8: "[10 0 R]", 10: replace(10, "0 0 0 0]", "0 0 99 20]/AP<</N 15 0 R>>")},
		},
	})
}

func TestAMissingObjectCannotSendViewersToAnotherDocument(t *testing.T) {
	const want = "search the file"
	hidden := objects{16: stream("", "\n4 0 obj\n"+showsText+"\nendobj\n")}
	dangling := objects{8: replace(8, "]", " 50 0 R]")}
	run(t, model.Irregular, []testCase{{name: "nothing else to find", update: dangling, want: "object 50 is used, and is missing"}})
	run(t, "", []testCase{
		{name: "nothing missing", prepared: hidden, update: objects{1: edit(signed[1], "/DSS<<>>")}},
		{name: "the same missing as before", prepared: dangling, update: objects{1: edit(signed[1], "/DSS<<>>")}},
	})
	run(t, model.Altering, []testCase{
		{name: "a search started", prepared: hidden, update: dangling, want: want},
		{name: "metadata freed", prepared: hidden.With(objects{1: edit(signed[1], "/Metadata 17 0 R"), 17: stream("", "")}), update: objects{17: ""}, want: want},
		{name: "a freed appearance", prepared: objects{16: showsText}, update: objects{13: edit(signed[13], "/M 16 0 R"), 16: ""}, want: want},
	})
	// A search that shows the hidden object is ended, or finds a later one.
	searched := pdftest.File(signed.With(hidden).With(dangling))
	for _, update := range []objects{{8: signed[8]}, {4: signed[4]}} {
		expect(t, traceFiles(t, searched, pdftest.Append(searched, update, ""))[0], model.Altering, want)
	}
	searched = pdftest.File(signed.With(dangling))
	expect(t, traceFiles(t, searched, withObjectStream(searched, objects{}, objects{5: signed[5]}, 20, "", true))[0], model.Altering, want)
	for _, odd := range []string{"\n4 0obj ", "\t4 0 obj", "\n4%\n0 obj"} {
		first := pdftest.File(signed)
		update := string(pdftest.Append(first, objects{4: " " + signed[4], 3: signed[3]}.With(dangling), ""))[len(first):]
		update = strings.Replace(update, "\n4 0 obj\n ", (odd + "  ")[:10], 1)
		expect(t, traceFiles(t, first, []byte(string(first)+update))[0], model.Altering, want)
	}
	joined := bytes.Replace(searched, []byte("\n1 0 obj"), []byte(" 1 0 obj"), 1)
	expect(t, traceFiles(t, joined, pdftest.Append(joined, objects{1: edit(signed[1], "/DSS<<>>")}, ""))[0], "", "")
	loose := signed.With(nil)
	delete(loose, 5)
	first := withObjectStream([]byte("%PDF-1.7\n"), loose, objects{5: signed[5]}, 16, "", false)
	expect(t, traceFiles(t, first, pdftest.Append(first, dangling, ""))[0], model.Altering, want)
}

func TestAnUpdateThatViewersGiveUpOnIsNotPassed(t *testing.T) {
	first := pdftest.File(signed)
	table := pdftest.Append(first, objects{20: "true"}, "")
	packed := withObjectStream(first, objects{}, objects{5: signed[5]}, 20, "", false)
	raised := strings.NewReplacer("20 0 obj", "20 1 obj", "\x00\nendstream", "\x01\nendstream")
	for name, c := range map[string]struct {
		file     []byte
		old, new string
	}{
		"xref run into a number":      {table, "xref\n0 1", "xref0 1"},
		"an entry run into the next":  {table, " f \n", " f"},
		"a huge generation":           {table, "65535 f", "99999999999 f"},
		"a huge subsection":           {table, "xref\n0 1", "xref\n2000000000 0\n0 1"},
		"a table that starts at 1":    {table, "xref\n0 1", "xref\n1 1"},
		"a huge Size":                 {table, "/Size 21", "/Size 2000000000"},
		"a comment after startxref":   {table, "startxref\n", "startxref%\n"},
		"startxref out of sight":      {table, "startxref\n", "startxref" + strings.Repeat(" ", 1100)},
		"obj run into a word":         {table, "obj\ntrue", "objtrue "},
		"a width with a dot":          {packed, "/W[1 ", "/W[1. "},
		"an index with a dot":         {packed, "/Index[5 ", "/Index[5. "},
		"an object stream's new life": {packed, string(packed[len(first):]), raised.Replace(string(packed[len(first):]))},
	} {
		t.Run(name, func(t *testing.T) {
			expect(t, traceFiles(t, first, c.file)[0], "", "")
			got := describe(traceFiles(t, first, []byte(string(first)+strings.Replace(string(c.file[len(first):]), c.old, c.new, 1)))...)
			if len(got) == 0 || !strings.Contains(got[len(got)-1], "cannot be told") {
				t.Errorf("got %q", got)
			}
		})
	}
}

func TestWhatProducersLeaveBehindIsNoChange(t *testing.T) {
	first := pdftest.File(signed)
	empty := pdftest.Append(first, nil, "/Size 1")
	expect(t, traceFiles(t, first, pdftest.Append(empty, objects{20: "(unused)"}, ""))[0], "", "")
	expect(t, traceFiles(t, first, pdftest.Append(empty, objects{9: signed[9]}, "/Size 15"))[0], model.Altering, "leaves out object 15")

	keyed := objects{3: edit(signed[3], "/StructParents 0")}
	run(t, "", []testCase{{name: "a page tagged for a widget", update: addField("/FT/Sig/T(new)", showsNothing, newTimestamp).With(keyed)}})
	run(t, model.Altering, []testCase{{name: "a page tagged for no reason", update: keyed, want: "StructParents"}})
}

func TestAnOutputIntentThatComesWithASealGivesAWarning(t *testing.T) {
	intent := objects{1: edit(signed[1], "/OutputIntents[<<>>]")}
	run(t, model.Sealing, []testCase{{name: "a new field", update: addField("/FT/Sig/T(new)/Rect[0 0 99 20]", showsText, newSignature).With(intent), want: "visible signature"}})
	first := pdftest.File(signed)
	update := intent.With(objects{13: edit(signed[13], "/V 20 0 R/AP<</N 21 0 R>>"), 20: newSignature, 21: showsText})
	expect(t, traceFiles(t, first, pdftest.Append(first, update, ""))[0][1:], model.Filling, "OutputIntents")
}
