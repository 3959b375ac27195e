package pdf

import (
	"math"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

func parseText(text string) (Object, error) {
	p := parser{b: []byte(text), base: -1}
	o := p.object(0)
	return o, p.err
}

func TestObjectsAreReadAsTheStandardSpellsThem(t *testing.T) {
	for text, want := range map[string]Object{
		"+17":                          Int(17),
		"-.002":                        Real(-0.002),
		"4.":                           Real(4),
		"--5":                          Keyword("--5"),
		"/A#42#2f#":                    Name("AB/#"),
		"/#00":                         Name("#00"),
		"(a(b)\\)\\053\\53x\\\r\n\\n)": String{Value: "a(b))++x\n"},
		"<90 1f\nA>":                   String{Value: "\x90\x1f\xa0"},
		"[1 2 R 3 4 5%c\n0 R/R]":       Array{Ref{1, 2}, Int(3), Int(4), Ref{5, 0}, Name("R")},
		"[1 0 RG]":                     Array{Int(1), Int(0), Keyword("RG")},
		"<</A null/B<<>>/C>>":          Dict{"B": Dict{}, Repeated: Array{Int(19)}},
		"<</A 1/A 1>>":                 Dict{"A": Int(1)},
		"<</A 1/A 2>>":                 Dict{"A": Int(2), Repeated: Array{Name("A")}},
		"<</A 1/A null>>":              Dict{Repeated: Array{Name("A")}},
	} {
		if got, err := parseText(text); err != nil || !Equal(got, want) {
			t.Errorf("%q: got %#v, %v", text, got, err)
		}
	}
}

func TestMalformedObjectsAreRefused(t *testing.T) {
	for _, text := range []string{"", "(open", "<4g>", "<41", "[1", "<<1 2>>", "<</A 1", "[endobj]", "}", "4294967297 0 R", "1 65536 R"} {
		if got, err := parseText(text); err == nil {
			t.Errorf("%q gave %#v", text, got)
		}
	}
}

func anyObject(depth int) *rapid.Generator[Object] {
	name := rapid.Map(rapid.String(), func(s string) Name { return Name(strings.ReplaceAll(s, "\x00", "")) })
	kinds := []*rapid.Generator[Object]{
		rapid.Bool().AsAny(), name.AsAny(),
		rapid.Map(rapid.Int64(), func(n int64) Object { return Int(n) }),
		rapid.Map(rapid.Float64Range(-1e9, 1e9), func(n float64) Object { return Real(math.Floor(n) + 0.125) }),
		rapid.Map(rapid.SliceOf(rapid.Byte()), func(b []byte) Object { return String{Value: string(b)} }),
		rapid.Map(rapid.StringMatching(`[()\\a]*`), func(s string) Object { return String{Value: s} }),
		rapid.Map(rapid.Uint16(), func(n uint16) Object { return Ref{uint32(n), n} }),
	}
	if depth > 0 {
		kinds = append(kinds,
			rapid.Map(rapid.SliceOfN(anyObject(depth-1), 0, 4), func(a []Object) Object { return Array(a) }),
			rapid.Map(rapid.MapOfN(name, anyObject(depth-1), 0, 4), func(d map[Name]Object) Object { return Dict(d) }))
	}
	return rapid.OneOf(kinds...)
}

func TestWhatIsWrittenReadsBack(t *testing.T) {
	objects := anyObject(3)
	rapid.Check(t, func(t *rapid.T) {
		want, w := objects.Draw(t, "object"), writer{}
		w.object(want)
		if got, err := parseText(string(w.b)); err != nil || !Equal(got, want) {
			t.Fatalf("%s read as %#v, %v", w.b, got, err)
		}
		if text := rapid.String().Draw(t, "text"); decodeText(Text(text).Value) != text {
			t.Fatalf("%q did not read back", text)
		}
	})
}

func TestTextStringsComeInThreeEncodings(t *testing.T) {
	for raw, want := range map[string]string{"\xa0 \x80\xe9\x18": "€ •é˘", "\xfe\xff\x7f\x72\x54\x0d": "署名", "\xef\xbb\xbf署名": "署名"} {
		if got := decodeText(raw); got != want {
			t.Errorf("%q: got %q", raw, got)
		}
	}
}

func TestDatesKeepTheirZone(t *testing.T) {
	for text, want := range map[string]string{
		"D:20240401093000+09'00'": "2024-04-01T00:30:00Z",
		"D:199812231952-08'30":    "1998-12-24T04:22:00Z",
		"D:2024":                  "2024-01-01T00:00:00Z",
		"20240401093000Z":         "2024-04-01T09:30:00Z",
		"D:20241301":              "0001-01-01T00:00:00Z",
		"yesterday":               "0001-01-01T00:00:00Z",
	} {
		if got := ParseDate(text).Format(time.RFC3339); got != want {
			t.Errorf("%s: got %s", text, got)
		}
	}
}
