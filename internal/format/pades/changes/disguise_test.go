package changes

import (
	"bytes"
	"compress/zlib"
	"encoding/ascii85"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pdf/pdftest"
)

// The updates here change what a viewer shows while looking like ones that do not.

const (
	signedText = "BT /F1 24 Tf 50 700 Td (Pay 100 yen) Tj ET"
	forgedText = "BT /F1 9 Tf (900) Tj ET"
)

func deflate(data string) string {
	var b bytes.Buffer
	w := zlib.NewWriter(&b)
	w.Write([]byte(data))
	w.Close()
	return b.String()
}

func base85(data string) string {
	out := make([]byte, ascii85.MaxEncodedLen(len(data)))
	return string(out[:ascii85.Encode(out, []byte(data))]) + "~>"
}

func TestAnObjectGainsNothingByBecomingTheCatalog(t *testing.T) {
	first := pdftest.File(signed)
	second := pdftest.Append(first, objects{4: signed[1]}, "/Root 4 0 R")
	steps := traceFiles(t, first, second, pdftest.Append(second, objects{4: showsText}, ""))
	expect(t, steps[0], model.Altering, "content was changed")
	expect(t, steps[1], model.Altering, "content was changed")

	first = pdftest.File(signed.With(objects{3: replace(3, "/Resources<<", "/Resources<</XObject<</Data 1 0 R>>")}))
	got := traceFiles(t, first, pdftest.Append(first, objects{1: showsText, 20: signed[1]}, "/Root 20 0 R"))[0]
	if !slices.ContainsFunc(got, func(c Change) bool { return c.What.Key == "change.resources" }) {
		t.Errorf("a former catalog that is drawn gave %q", describe(got))
	}
}

func TestAStreamWrittenAgainMustDecodeAlikeEverywhere(t *testing.T) {
	packed := deflate(signedText)
	run(t, "", []testCase{{name: "compressed", update: objects{4: stream("/Filter/FlateDecode", packed)}}})
	run(t, model.Altering, []testCase{
		{name: "no zlib header", update: objects{4: stream("/Filter/FlateDecode", "\x00\x00"+packed[2:])}, want: "content was changed"},
		{name: "an abbreviated filter", update: objects{4: stream("/Filter/Fl", packed)}, want: "content was changed"},
		{name: "a short Length", update: objects{4: "<</Filter/FlateDecode/Length 1>>\nstream\n" + packed + "\nendstream"}, want: "content was changed"},
		{name: "a control character in base 85", update: objects{4: stream("/Filter/ASCII85Decode", "\x01"+base85(signedText))}, want: "content was changed"},
		{
			name: "a predictor that viewers refuse", want: "content was changed",
			update: objects{4: stream("/Filter/FlateDecode/DecodeParms<</Predictor 12/Colors 42>>", deflate("\x00"+signedText))},
		},
	})
}

func TestAnIntegerStaysOneUnlessItIsAMeasure(t *testing.T) {
	image := func(bits string) string { return stream("/Subtype/Image/Width 1/Height 1/BitsPerComponent "+bits, "a") }
	run(t, model.Altering, []testCase{{
		name: "an image made unreadable", want: "other resource",
		prepared: objects{3: replace(3, "/Resources<<", "/Resources<</XObject<</X 16 0 R>>"), 16: image("8")}, update: objects{16: image("8.0")},
	}})
	run(t, "", []testCase{{name: "a rectangle", update: objects{12: replace(12, "500", "500.0")}}})
}

func TestAnAppearanceIsBlankOnlyIfItIsSoEverywhere(t *testing.T) {
	stamp := func(look string) objects { return addField("/FT/Sig/T(new)/Rect[0 0 99 20]", look, newTimestamp) }
	const want = "no new signer"
	run(t, model.Irregular, []testCase{
		{name: "nothing in two filters", update: stamp(stream("/Filter[/ASCII85Decode/FlateDecode]", base85(deflate("q Q")))), want: "unusual AP"},
	})
	run(t, model.Altering, []testCase{
		// In base 85 the text starts with a %, and so reads as a comment.
		{name: "a filter under F", update: stamp(stream("/F/ASCII85Decode", base85("\r   "+forgedText))), want: want},
		{name: "a Length past the first end", update: stamp("<</Length 90>>\nstream\nq Q\nendstream"), want: want},
		{name: "operators in an array", update: stamp(appearance("[ " + forgedText + " ]")), want: want},
		{
			name: "two forms of one name", want: want,
			update: stamp(stream("/Resources<</XObject<</X 15 0 R/X 23 0 R>>>>", "/X Do")).With(objects{23: appearance("")}),
		},
		{name: "two looks for one state", update: stamp("<</On 15 0 R/On 23 0 R>>").With(objects{23: appearance("")}), want: want},
		{name: "a wide border", update: addField("/FT/Sig/T(new)/Rect[0 0 99 20]/Border[0 0 50]/C[1]", appearance(""), "null"), want: want},
	})
}

func TestNobodyDrawsInASignatureFieldWithoutSigning(t *testing.T) {
	tinted := appearance("/M gs 0 g 0 0 100 20 re f")
	run(t, model.Commenting, []testCase{
		{name: "lines", update: objects{13: edit(signed[13], "/AP<</N 20 0 R>>"), 20: showsLine}, want: "no new signer"},
		{name: "a black tint", update: objects{13: edit(signed[13], "/AP<</N 20 0 R>>"), 20: tinted}, want: "no new signer"},
		{name: "a border", update: addField("/FT/Sig/T(new)/Rect[0 0 99 20]/MK<</BC[0]>>/BS<</W 10>>", showsNothing, "null"), want: "no new signer"},
		{
			name: "a tint lifted", want: "look different",
			prepared: objects{13: edit(signed[13], "/AP<</N 16 0 R>>"), 16: tinted}, update: objects{16: appearance("")},
		},
	})
}

func TestAFieldIsNewToThoseWhoSignedBeforeItWasAdded(t *testing.T) {
	for rect, want := range map[string]model.ChangeKind{"[0 0 200 60]": model.Sealing, "[0 0 600 300]": model.Altering} {
		first := pdftest.File(signed)
		second := pdftest.Append(first, addField("/FT/Sig/T(new)/Rect"+rect, appearance(""), "null"), "")
		steps := traceFiles(t, first, second, pdftest.Append(second, objects{21: showsText, 22: newSignature}, ""))
		expect(t, []Change{{Change: steps[1][0].SeenFrom(0)}}, want, `"new"`)
		expect(t, []Change{{Change: steps[1][0].SeenFrom(1)}}, model.Signing, `"new"`)
	}
}

func TestTheFormsDefaultsCannotRestyleAValue(t *testing.T) {
	run(t, model.Altering, []testCase{
		{
			name: "a missing font supplied", want: "form's DR", prepared: objects{11: edit(signed[11], "/V(100)/DA(/F2 9 Tf)")},
			update: objects{6: replace(6, "/F1 5 0 R", "/F1 5 0 R/F2<</Encoding<</Differences[49/nine]>>>>")},
		},
		{name: "a value made a parent", update: objects{12: edit(signed[12], "/Kids[20 0 R]"), 20: "<</FT/Sig/T(new)/Parent 12 0 R>>"}, want: `field "sum.new" was added`},
	})
	first := pdftest.File(signed.With(objects{6: replace(6, "/DA(/F1 9 Tf)", ""), 11: edit(signed[11], "/V(100)")}))
	white := addField("/FT/Sig/T(stamp)", "null", newTimestamp).With(objects{6: replace(6, "9 Tf", "9 Tf 1 g")})
	expect(t, traceFiles(t, first, pdftest.Append(first, white, ""))[0], model.Altering, "form's DA")
}

func TestAnObjectStreamMustReadAlikeEverywhere(t *testing.T) {
	font := signed[5]
	for name, c := range map[string]struct{ container, want string }{
		"a sound one":         {stream("/Type/ObjStm/N 1/First 4/Filter/FlateDecode", deflate("5 0 "+font)), ""},
		"no zlib header":      {stream("/Type/ObjStm/N 1/First 4/Filter/FlateDecode", "\x00\x00"+deflate("5 0 " + font)[2:]), "object stream 20"},
		"a filter under F":    {stream("/Type/ObjStm/N 1/First 4/F/ASCIIHexDecode", "5 0 "+font), "object stream 20"},
		"no Type":             {stream("/N 1/First 4", "5 0 "+font), "object stream 20"},
		"a count with a dot":  {stream("/Type/ObjStm/N 1.0/First 4", "5 0 "+font), "object stream 20"},
		"members that cross":  {stream("/Type/ObjStm/N 2/First 9", "5 0 30 2 "+font), "object stream 20"},
		"members in disorder": {stream("/Type/ObjStm/N 2/First 9", "5 2 30 0 1 "+font), "object stream 20"},
	} {
		t.Run(name, func(t *testing.T) {
			first := pdftest.File(signed)
			update := objects{20: c.container, 21: stream("/Type/XRef/Size 22/Root 1 0 R/W[1 1 1]/Index[5 1]", "\x02\x14\x00")}
			at := bytes.Index(pdftest.Append(first, update, ""), []byte("21 0 obj"))
			expect(t, traceFiles(t, first, pdftest.Append(first, update, fmt.Sprint("/XRefStm ", at)))[0], model.Altering, c.want)
		})
	}
}

func TestAHugeAppearanceIsNotRead(t *testing.T) {
	first := pdftest.File(signed)
	look := stream("/Filter/FlateDecode", deflate(strings.Repeat("/a", 1<<20)))
	whole := pdftest.Append(first, addField("/FT/Sig/T(new)/Rect[0 0 99 20]", look, newTimestamp), "")
	// So much content is taken to show something, without being read.
	expect(t, traceFiles(t, first, whole)[0], model.Altering, "no new signer")
}

// As an invisible widget, the dictionary would be free to change its F in a later update.
func TestAnObjectInUseCannotJoinTheForm(t *testing.T) {
	run(t, model.Altering, []testCase{{
		name: "an attachment's streams", want: "Names",
		prepared: objects{1: edit(signed[1], "/Names<</EmbeddedFiles<</Names[(a)<</EF 16 0 R>>]>>>>"), 16: "<</F 17 0 R>>", 17: stream("", "100")},
		update:   objects{7: replace(7, "]", " 20 0 R]"), 20: "<</FT/Sig/T(stamp)/V 22 0 R/Kids[16 0 R]>>", 22: newTimestamp},
	}})
}
