package jws

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"flag"
	"io"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/testenv"
)

func TestMain(m *testing.M) {
	flag.Set("rapid.seed", "1") // the command line is parsed later, and goes first
	m.Run()
}

func parseFile(text string) (*Message, error) {
	return new(Parser).File(strings.NewReader(text), int64(len(text)))
}

func TestCanonicalFormFollowsRFC8785(t *testing.T) {
	for text, want := range map[string]string{
		`[333333333.33333329, 1E30, 4.50, 2e-3, 1e-27, -0, 1e21, 1e20, 1e-7]`: `[333333333.3333333,1e+30,4.5,0.002,1e-27,0,1e+21,100000000000000000000,1e-7]`,
		`"\u20ac$\u000F\u000aA'\u0042\u0022\\\/\u2028<"`:                      "\"€$\\u000f\\nA'B\\\"\\\\/\u2028<\"",
		// By UTF-16, the emoji goes before U+FB33, although by code point it follows.
		`{"\ufb33":1, "\ud83d\ude00":null, "b":{"z":true, "1":[ ]}, "\r":{ }}`: "{\"\\r\":{},\"b\":{\"1\":[],\"z\":true},\"😀\":null,\"\ufb33\":1}",
	} {
		v, err := new(Parser).JSON([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		if got := v.AppendCanonical(nil); string(got) != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func FuzzJSONAgreesWithTheStandardLibrary(f *testing.F) {
	for _, seed := range []string{`{"a":[1,-2.5e3,"\ud83d\ude00\n",null,true]}`, `[1,]`, `{"a" 1}`, `01`, `"\x"`, `"\u+123"`, "\"\n\"", `{}{}`, `[1"a"]`, `nul`, ``} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		v, err := new(Parser).JSON(text)
		if err != nil {
			stricter := limit.Is(err) || strings.Contains(err.Error(), "UTF-8") || bytes.Contains(bytes.ToLower(text), []byte(`\ud`))
			if json.Valid(text) && !stricter {
				t.Errorf("%q: %v", text, err)
			}
			return
		}
		var want, got any
		json.Unmarshal(text, &want)
		json.Unmarshal(v.AppendCanonical(nil), &got)
		if !json.Valid(text) || !reflect.DeepEqual(got, want) || !bytes.Equal(text[v.Start:v.End], v.Raw) {
			t.Errorf("%q was read as %s", text, v.AppendCanonical(nil))
		}
	})
}

func TestTextWithoutOneMeaningIsNoticed(t *testing.T) {
	for _, text := range []string{`"\ud800"`, `"\udc00\ud800"`, "\"\xff\""} {
		if _, err := new(Parser).JSON([]byte(text)); err == nil {
			t.Errorf("%q was read", text)
		}
	}
	var p Parser
	if _, err := p.JSON([]byte(`[{"a":1},{"a":1,"b":2,"\u0062":3}]`)); err != nil || p.Duplicate == nil || *p.Duplicate != "b" {
		t.Errorf("duplicate %v, %v", p.Duplicate, err)
	}
	for _, text := range []string{"QR", "Q\nQ", "Q+8", "QQ="} {
		if b, err := Decode([]byte(text)); err == nil {
			t.Errorf("%q was decoded as %x", text, b)
		}
	}
}

func TestScanningTellsAJWSFromOtherFiles(t *testing.T) {
	for want, texts := range map[bool][]string{
		true: {"e30.e30.AA", "\ufeff e30..AA\r\n", `{"protected":"e30","signature":""}`,
			`{"x":"\"}","payload":"` + strings.Repeat("A", 3*blockSize) + `","signatures":[{"header":{"etsiU":[]},"signature":"","protected":""}]}`},
		false: {"", "{}", "eyes.and.ears", "e30.a.b.c.d", "e30.e30", "e30 e30.e30.", `["protected","signature"]`, `{"a":"protected","b":"signature"}`,
			`{"resourceType":"Bundle","signature":{"data":"e30"}}`, `{"payload":"x","entry":[{"protected":"","signature":""}]}`, `{"protected":true,"signature":"A"}`},
	} {
		for _, text := range texts {
			if l, err := scan(strings.NewReader(text), int64(len(text))); err != nil || l.isJWS != want {
				t.Errorf("%.60q: want %v", text, want)
			}
		}
	}
}

func TestBrokenFilesNameTheFault(t *testing.T) {
	const one = `"protected":"e30","signature":"AA"`
	for text, want := range map[string]string{
		`{` + one:                                                      "ends early",
		`{` + one + `} x`:                                              "at byte 37",
		`{` + one + `,"payload":{}}`:                                   "not a string",
		`{` + one + `,"signatures":1}`:                                 "not a list",
		`{` + one + `,"signatures":[{` + one + `}]}`:                   "mixes",
		`{` + one + `,"x":` + strings.Repeat("[", MaxDepth+1):          "limit of 64 levels",
		`{` + one + `,"x":[` + strings.Repeat("0,", MaxValues) + `0]}`: "limit of 250000 JSON values",
		`{"signatures":[` + strings.Repeat(`{`+one+`},`, MaxSignatures) + `{` + one + `}]}`: "limit of 100 signatures",
	} {
		if _, err := parseFile(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %q", text, err, want)
		}
	}
}

// padded is a head followed by endless As, and counts what is read at once.
type padded struct {
	head, tail string
	size       int64
	largest    int
}

func (p *padded) ReadAt(b []byte, off int64) (int, error) {
	p.largest = max(p.largest, len(b))
	copy(b, bytes.Repeat([]byte("A"), len(b)))
	copy(b, p.head[min(off, int64(len(p.head))):])
	if at := p.size - int64(len(p.tail)) - off; at < int64(len(b)) {
		copy(b[max(at, 0):], p.tail[max(-at, 0):])
	}
	return len(b), nil
}

func TestOnlyThePayloadMayOutgrowMemory(t *testing.T) {
	file := &padded{head: `{"payload":"`, tail: `","protected":"e30","signature":"AA"}`, size: 100 << 20}
	m, err := new(Parser).File(file, file.size)
	if err != nil || m.Payload.Size() != file.size-int64(len(file.head+file.tail)) || file.largest > blockSize {
		t.Errorf("%v after a read of %d bytes", err, file.largest)
	}
	testenv.Env(t, "LONGSIG_FULL") // the rest scans a gigabyte
	file.head, file.size = `{"other":"`, MaxSize+1000
	if _, err := new(Parser).File(file, file.size); !limit.Is(err) {
		t.Errorf("got %v", err)
	}
}

func TestEncodedTextCanBeReadFromAnywhere(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		plain := bytes.Repeat(rapid.SliceOf(rapid.Byte()).Draw(t, "bytes"), rapid.SampledFrom([]int{1, 20_001}).Draw(t, "times"))
		want, text := base64.RawURLEncoding.EncodeToString(plain), Encoded(bytes.NewReader(plain), int64(len(plain)))
		start := rapid.IntRange(0, len(want)).Draw(t, "start")
		got := make([]byte, rapid.IntRange(0, len(want)-start).Draw(t, "size"))
		var back bytes.Buffer
		text.ReadAt(got, int64(start))
		if err := DecodeTo(&back, text); err != nil || string(got) != want[start:start+len(got)] || !bytes.Equal(back.Bytes(), plain) {
			t.Fatalf("got %.40q, %v", got, err)
		}
	})
}

func edited(text string, edits []Edit) string {
	for i := len(edits) - 1; i >= 0; i-- {
		text = text[:edits[i].Start] + string(edits[i].Text) + text[edits[i].End:]
	}
	return text
}

// FuzzEditsKeepWhatIsSigned makes both edits to anything that can be read.
func FuzzEditsKeepWhatIsSigned(f *testing.F) {
	unencoded := string(Encode([]byte(`{"b64":false}`)))
	for _, payload := range []string{"", "e30", strings.Repeat("A", blockSize)} {
		f.Add("\ufeff e30." + payload + ".AA\n")
		f.Add(unencoded + `.\"` + payload + ".AA")
		f.Add(`{ "signature":"AA", "x":[1], "protected":"e30", "payload" : "` + payload + `" }`)
		f.Add(`{"payload":"` + payload + `","protected":"e30","header":{"kid":"k"},"signature":"AA"}`)
		f.Add(`{"payload":"\u0041` + payload + `","signatures":[{"protected":"e30","header":{"etsiU":[ ]},"signature":"AA"}]}`)
	}
	f.Add(`e30.","x":".AA`)
	f.Fuzz(func(t *testing.T, text string) {
		signed := func(m *Message) string {
			payload, _ := io.ReadAll(m.Payload)
			return string(m.Signatures[0].Protected) + "." + string(payload) + "." + string(m.Signatures[0].Encoded)
		}
		var p Parser
		m, err := p.File(strings.NewReader(text), int64(len(text)))
		if err != nil || p.Duplicate != nil || m.Signatures[0].Fault != nil {
			return
		}
		want, first := signed(m), m.Signatures[0]
		if edits, err := m.AddUnprotected(first, "etsiU", []byte(`"new"`)); err == nil {
			after, err := parseFile(edited(text, edits))
			if err != nil || signed(after) != want || len(after.Signatures[0].Unprotected.Get("etsiU").Items()) != len(first.Unprotected.Get("etsiU").Items())+1 {
				t.Errorf("%.80q with a component: %v", text, err)
			}
		}
		if edits, err := m.AddSignature(Members([]byte("e30"), nil, []byte("AQ"))); err == nil {
			after, err := parseFile(edited(text, edits))
			if !limit.Is(err) && (err != nil || signed(after) != want || len(after.Signatures) != len(m.Signatures)+1) {
				t.Errorf("%.80q with a signer: %v", text, err)
			}
		}
	})
}
