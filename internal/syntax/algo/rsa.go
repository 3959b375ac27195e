package algo

import (
	"bytes"
	"crypto/rsa"
	"encoding/binary"
	"math/big"

	"github.com/longsig/longsig/internal/syntax/ber"
)

// DigestInfo returns the structure that RSA PKCS #1 v1.5 signs.
func DigestInfo(h Hash, digest []byte) []byte {
	return ber.Sequence(ber.Sequence(ber.OID(h.OID()), ber.Null()), ber.OctetString(digest))
}

// standard returns the key for crypto/rsa, or nil for one that goes through
// the arithmetic below: one that crypto/rsa refuses, or one above 2048 bits, where
// its constant time, which a public key does not need, makes it much slower than math/big.
func (k *PublicKey) standard() *rsa.PublicKey {
	if k.Bits < 1024 || k.Bits > 2048 || k.e.BitLen() > 31 || k.e.Bit(0) == 0 {
		return nil
	}
	return &rsa.PublicKey{N: k.n, E: int(k.e.Int64())}
}

// padded restores the leading zeros that some signers drop from a value.
func (k *PublicKey) padded(value []byte) []byte {
	missing := (k.Bits+7)/8 - len(value)
	if missing > 0 {
		return append(make([]byte, missing), value...)
	}
	return value
}

// open is RSAVP1 (RFC 8017 5.2.2). It returns nil if the result does not fit size.
func (k *PublicKey) open(value []byte, size int) []byte {
	s := new(big.Int).SetBytes(value)
	if len(value) > (k.Bits+7)/8 || s.Cmp(k.n) >= 0 {
		return nil
	}
	s.Exp(s, k.e, k.n)
	if s.BitLen() > 8*size {
		return nil
	}
	return s.FillBytes(make([]byte, size))
}

// verifyPKCS1 compares whole encodings and parses none, which rules out
// forgeries that hide bytes in the padding.
func (k *PublicKey) verifyPKCS1(h Hash, digest, value []byte) bool {
	withoutNull := func() []byte { return ber.Sequence(h.Identifier(), ber.OctetString(digest)) }
	return k.signs(DigestInfo(h, digest), value) || k.signs(withoutNull(), value)
}

func (k *PublicKey) signs(info, value []byte) bool {
	key := k.standard()
	if key != nil {
		return rsa.VerifyPKCS1v15(key, 0, info, k.padded(value)) == nil
	}
	size := (k.Bits + 7) / 8
	padding := size - len(info) - 3
	if padding < 8 {
		return false
	}
	want := bytes.Join([][]byte{{0, 1}, bytes.Repeat([]byte{0xff}, padding), {0}, info}, nil)
	return bytes.Equal(k.open(value, size), want)
}

func (k *PublicKey) verifyPSS(s Signature, digest, value []byte) bool {
	key := k.standard()
	// To crypto/rsa, a salt length of zero means any length.
	if key != nil && s.MGFHash == s.Hash && s.Hash.Crypto() != 0 && s.SaltLength > 0 {
		return rsa.VerifyPSS(key, s.Hash.Crypto(), digest, k.padded(value), &rsa.PSSOptions{SaltLength: s.SaltLength}) == nil
	}
	// EMSA-PSS-VERIFY, RFC 8017 9.1.2.
	bits := k.Bits - 1
	size := (bits + 7) / 8
	em := k.open(value, size)
	zeros := size - len(digest) - s.SaltLength - 2
	used := byte(0xff >> (8*size - bits))
	if em == nil || s.MGFHash == 0 || zeros < 0 || em[size-1] != 0xbc || em[0]&^used != 0 {
		return false
	}
	db, sum := em[:size-len(digest)-1], em[size-len(digest)-1:size-1]
	for i, counter := 0, uint32(0); i < len(db); counter++ {
		for _, mask := range s.MGFHash.Sum(sum, binary.BigEndian.AppendUint32(nil, counter)) {
			if i < len(db) {
				db[i] ^= mask
				i++
			}
		}
	}
	db[0] &= used
	return bytes.Equal(db[:zeros+1], append(make([]byte, zeros), 1)) &&
		bytes.Equal(sum, s.Hash.Sum(make([]byte, 8), digest, db[zeros+1:]))
}
