package keys

import (
	"crypto/hmac"
	"encoding/binary"
	"errors"
	"slices"
	"unicode/utf16"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/algo"
)

// Bounds on the work that a key file can ask for.
const (
	maxIterations  = 5_000_000 // in one derivation
	maxDerivations = 1000
	maxScryptBytes = 128 << 20 // 128·N·r·p
)

// password is one way to encode what the user typed.
type password struct {
	text string // for PKCS #5
	wide []byte // for PKCS #12's own derivation
	// derivations counts the work on one file, over all its encodings.
	derivations *limit.Budget
}

// encodings lists the forms that programs give a password.
func encodings(text string) []password {
	derivations := &limit.Budget{What: "limit.key-derivations", Max: maxDerivations}
	// RFC 7292 B.1 asks for a BMPString. OpenSSL, Java and Windows write UTF-16.
	all := []password{{text, wide(utf16.Encode([]rune(text))), derivations}}
	var bytewise []uint16
	for _, b := range []byte(text) {
		bytewise = append(bytewise, uint16(b))
	}
	switch {
	case text == "": // Windows leaves out the terminator
		all = append(all, password{text, nil, derivations})
	case !slices.Equal(wide(bytewise), all[0].wide): // OpenSSL before 1.1 widened each byte
		all = append(all, password{text, wide(bytewise), derivations})
	}
	return all
}

func wide(units []uint16) (b []byte) {
	for _, unit := range units {
		b = binary.BigEndian.AppendUint16(b, unit)
	}
	return append(b, 0, 0)
}

// tryPassword calls open with each encoding of text, until one is not wrong.
func tryPassword[T any](text string, open func(password) (T, error)) (result T, err error) {
	for _, p := range encodings(text) {
		result, err = open(p)
		if !errors.Is(err, ErrWrongPassword) {
			break
		}
	}
	return result, err
}

// charge accounts for one derivation.
func (p password) charge(iterations int) error {
	switch {
	case iterations < 1:
		return errDamaged
	case iterations > maxIterations:
		return limit.Exceeded("limit.key-iterations", maxIterations)
	}
	return p.derivations.Charge(1)
}

// What PKCS #12's derivation is for (RFC 7292 B.3).
const (
	forKey byte = iota + 1
	forIV
	forMAC
)

// derivePKCS12 is the derivation of RFC 7292 B.2.
func (p password) derivePKCS12(h algo.Hash, purpose byte, salt []byte, iterations, size int) []byte {
	hash := h.New()
	width := hash.BlockSize()
	fill := func(b []byte) []byte { // repeats b up to a whole number of blocks
		filled := make([]byte, (len(b)+width-1)/width*width)
		for i := range filled {
			filled[i] = b[i%len(b)]
		}
		return filled
	}
	input := slices.Concat(fill(salt), fill(p.wide))
	var out []byte
	for len(out) < size {
		sum := slices.Concat(fill([]byte{purpose}), input)
		for range iterations {
			hash.Reset()
			hash.Write(sum)
			sum = hash.Sum(sum[:0])
		}
		out = append(out, sum...)
		for block := range slices.Chunk(input, width) {
			carry := 1
			for i := width - 1; i >= 0; i-- {
				carry += int(block[i]) + int(sum[i%len(sum)])
				block[i], carry = byte(carry), carry>>8
			}
		}
	}
	return out[:size]
}

func macMatches(h algo.Hash, key, content, want []byte) bool {
	mac := hmac.New(h.New, key)
	mac.Write(content)
	return hmac.Equal(mac.Sum(nil), want)
}
