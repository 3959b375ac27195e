package pdf

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"slices"
	"strings"
	"testing"
)

// What is strict needs none of the parser's tolerance, and stays strict when we write it again.
func FuzzStrictSyntax(f *testing.F) {
	for _, seed := range []string{"<</A[1 -.5 2. 3 0 R(a\\)\\101)<0a>null]/B#20/\x93\xfa/A 1>>", "<</Kids[4 0 R%\n]/PZ 1.0>>", "[4 0R]", "(a\r)", "/A\xff"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		strict, tolerant := parser{b: text, base: -1}, parser{b: text, base: -1}
		if !strict.strictValue(0) {
			return
		}
		value := tolerant.object(0)
		if _, isRef := value.(Ref); isRef || tolerant.err != nil {
			return // a number followed by more, or one that is out of range
		}
		if tolerant.odd || tolerant.gap != 0 || tolerant.pos != strict.pos {
			t.Fatalf("%q is strict up to %d, and the parser reads %d bytes, with tolerance: %v", text, strict.pos, tolerant.pos, tolerant.odd)
		}
		w := &writer{}
		w.object(value)
		again := parser{b: w.b, base: -1}
		if len(text) < strictNumber-2 && !again.strictValue(0) {
			t.Fatalf("%q was written as %q", text, w.b)
		}
	})
}

func TestOnlyUsualPaddingIsStrict(t *testing.T) {
	c := cryptFilter{"AESV3", make([]byte, 32)}
	encrypted := func(padded string) []byte {
		iv, data := make([]byte, aes.BlockSize), []byte(padded)
		cipher.NewCBCEncrypter(newAES(c.key), iv).CryptBlocks(data, data)
		return slices.Concat(iv, data)
	}
	for name, row := range map[string]struct {
		data []byte
		want bool
	}{
		"usual":          {encrypted("Pay 100 yen" + strings.Repeat("\x05", 5)), true},
		"ours":           {c.encrypt(bytes.Repeat([]byte("a"), 32), Ref{}), true},
		"uneven":         {encrypted("Pay 100 yen 900\x05"), false},
		"none":           {encrypted("Pay 100 yen    \x00"), false},
		"a further byte": {append(c.encrypt([]byte("a"), Ref{}), 0), false},
	} {
		v := View{f: &File{crypt: &crypt{strings: c}}}
		if v.isWellPadded(Dict{"A": Array{String{Value: string(row.data)}}}, Ref{}) != row.want {
			t.Errorf("%s: want %v", name, row.want)
		}
	}
}
