package ber_test

import (
	"bytes"
	"encoding/asn1"
	"encoding/hex"
	"errors"
	"math/big"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/ber"
)

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func element(t interface{ Fatal(...any) }, b []byte) ber.Element {
	e, _, err := ber.Parse(b)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func TestLooseEncodingsKeepTheirBytes(t *testing.T) {
	for _, c := range []struct{ in, rest, der string }{
		{"30 80 02 01 05 00 00", "", "30 03 02 01 05"},
		{"30 84 00000003 02 01 05", "ff ff", "30 03 02 01 05"},
		{"24 80 04 01 61 24 80 04 01 62 0000 0000", "00", "04 02 61 62"},
		{"31 06 02 01 02 02 01 01", "", "31 06 02 01 01 02 01 02"},
		{"01 01 01", "", "01 01 ff"},
		{"bf 81 00 00", "", "bf 81 00 00"},
	} {
		e, rest, err := ber.Parse(unhex(c.in + c.rest))
		der, derErr := e.DER()
		if errors.Join(err, derErr) != nil || !bytes.Equal(e.Raw, unhex(c.in)) || !bytes.Equal(rest, unhex(c.rest)) || !bytes.Equal(der, unhex(c.der)) {
			t.Errorf("%s: raw %x, rest %x, DER %x, %v %v", c.in, e.Raw, rest, der, err, derErr)
		}
	}
}

func TestMalformedInputIsRefusedWithItsOffset(t *testing.T) {
	for in, offset := range map[string]int{
		"": 0, "30": 0, "30 05 00": 0, "04 80 00 00": 0, "30 ff": 0, "00 00": 0, "1f 01 00": 0,
		"30 88 ffffffffffffffff": 0, "30 80 02 01 05": 5, "30 80 02 01 05 04 09 00 00": 5,
	} {
		_, _, err := ber.Parse(unhex(in))
		if syntax, ok := errors.AsType[*ber.SyntaxError](err); !ok || syntax.Offset != offset {
			t.Errorf("%q: %v, want a fault at byte %d", in, err, offset)
		}
	}
}

func TestNestingIsBounded(t *testing.T) {
	if _, _, err := ber.Parse(bytes.Repeat([]byte{0x30, 0x80}, 100_000)); !limit.Is(err) {
		t.Error(err)
	}
	deep := ber.OctetString(nil)
	for range 2 * ber.MaxDepth {
		deep = ber.Constructed(ber.TagOctetString, deep)
	}
	if _, err := element(t, deep).Octets(); !limit.Is(err) {
		t.Error(err)
	}
}

func TestAReaderKeepsItsFirstError(t *testing.T) {
	r := ber.NewReader(unhex("30 06 02 01 05 02 01 06"))
	fields := r.Sequence()
	first, wrong, after := fields.Int(), fields.OID(), fields.Int()
	if first != 5 || wrong != "" || after != 0 || r.Err() == nil || !strings.Contains(r.Err().Error(), "byte 5") {
		t.Error(first, wrong, after, r.Err())
	}
}

func TestTimesAndTextAsIssuersWriteThem(t *testing.T) {
	for text, want := range map[string]string{
		"491231235959Z": "2049-12-31T23:59:59Z", "500101000000Z": "1950-01-01T00:00:00Z", "0101010900+0900": "2001-01-01T00:00:00Z",
		"20240401090000.125Z": "2024-04-01T09:00:00.125Z", "20240401090000": "", "241301000000Z": "",
	} {
		tag := ber.TagUTCTime
		if strings.HasPrefix(text, "2024") {
			tag = ber.TagGeneralizedTime
		}
		if got, err := element(t, ber.Primitive(tag, []byte(text))).Time(); (err != nil) != (want == "") || err == nil && got.Format(time.RFC3339Nano) != want {
			t.Errorf("%s: %v, %v", text, got, err)
		}
	}
	for in, want := range map[string]string{"1e 04 533b 5e2b": "医師", "1c 04 0000533b": "医", "14 01 e9": "é", "13 01 40": "@"} {
		if got, err := element(t, unhex(in)).Text(); got != want {
			t.Errorf("%s: %q, %v", in, got, err)
		}
	}
}

func TestValuesAgreeWithEncodingASN1(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		n := new(big.Int).SetBytes(rapid.SliceOf(rapid.Byte()).Draw(t, "n"))
		if rapid.Bool().Draw(t, "negative") {
			n.Neg(n)
		}
		oid := append(asn1.ObjectIdentifier{2}, rapid.SliceOfN(rapid.IntRange(0, 1<<30), 1, 9).Draw(t, "arcs")...)
		octets := bytes.Repeat([]byte{7}, rapid.IntRange(0, 70_000).Draw(t, "length"))
		at := time.Unix(rapid.Int64Range(0, 1<<32).Draw(t, "time"), 0).UTC()
		want, err := asn1.Marshal(struct {
			N      *big.Int
			OID    asn1.ObjectIdentifier
			Octets []byte
			At     time.Time
		}{n, oid, octets, at})
		if got := ber.Sequence(ber.BigInt(n), ber.OID(oid.String()), nil, ber.OctetString(octets), ber.Time(at)); err != nil || !bytes.Equal(got, want) {
			t.Fatalf("built %x, want %x (%v)", got, want, err)
		}
		r := ber.NewReader(want).Sequence()
		if r.BigInt().Cmp(n) != 0 || r.OID() != oid.String() || !bytes.Equal(r.Octets(), octets) || !r.Time().Equal(at) || r.More() {
			t.Fatal("read other values", r.Err())
		}
	})
}

func TestAUUIDArcSurvives(t *testing.T) {
	const oid = "2.25.329800735698586629295641978511506172918"
	if got, err := element(t, ber.OID(oid)).OID(); got != oid {
		t.Error(got, err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(unhex("30 80 06 03 2a0304 24 80 04 01 61 0000 31 03 01 01 01 17 0d 3234303430313039303030305a 0000"))
	f.Fuzz(func(t *testing.T, b []byte) {
		e, rest, err := ber.Parse(b)
		if err != nil {
			return
		}
		if !bytes.Equal(append(e.Raw, rest...), b) {
			t.Fatal("bytes were lost")
		}
		for _, child := range append(e.Reader().All(), e) {
			child.Text()
			child.Time()
			child.Bits()
			child.Int()
			if oid, err := child.OID(); err == nil && !bytes.Equal(element(t, ber.OID(oid)).Body, child.Body) {
				t.Fatalf("%x reads as %s", child.Body, oid)
			}
		}
		if der, err := e.DER(); err == nil {
			if again, err := element(t, der).DER(); err != nil || !bytes.Equal(again, der) {
				t.Fatalf("DER is not stable: %x, %x, %v", der, again, err)
			}
		}
	})
}
