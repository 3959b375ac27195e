package algo

import (
	//lint:ignore SA1019 old signatures use it, and they must stay verifiable
	"crypto/dsa"
	"crypto/ecdsa"
	"crypto/ed25519"
	"math/big"

	"filippo.io/mldsa"
	"github.com/cloudflare/circl/sign/ed448"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/ber"
)

var (
	// ErrMismatch means that the key did not make the value over the message.
	ErrMismatch = message.Err("algo.mismatch")
	// ErrUnsupported means that the value could not be checked either way.
	ErrUnsupported = message.Err("algo.unsupported")
)

// Verify returns nil, ErrMismatch or ErrUnsupported, perhaps wrapped.
func (k *PublicKey) Verify(s Signature, m Message, value []byte) error {
	switch {
	case s.Scheme == 0 || s.Hash == 0 && !s.Scheme.Pure():
		return message.Err("algo.algorithm-unsupported", s, ErrUnsupported)
	case k.Scheme == 0:
		return message.Err("algo.key-unsupported", ErrUnsupported)
	case !k.fits(s):
		return message.Err("algo.key-does-not-fit", ErrMismatch, s, k)
	case s.Scheme.Pure() && m.Bytes == nil && m.Digest != nil:
		return message.Err("algo.cannot-verify-digest", s, ErrUnsupported)
	case s.Scheme == DSA && k.dsa.P == nil:
		return message.Err("algo.dsa-without-parameters", ErrUnsupported)
	}
	if !k.verify(s, m, value) {
		return ErrMismatch
	}
	return nil
}

func (k *PublicKey) fits(s Signature) bool {
	l := k.pssLimits
	if l != nil && (s.Hash != l.Hash || s.MGFHash != l.MGFHash || s.SaltLength < l.SaltLength) {
		return false // RFC 4055 3.3
	}
	return s.Scheme == k.Scheme || s.Scheme == RSAPSS && k.Scheme == RSA
}

func (m Message) digest(h Hash) []byte {
	if m.Bytes == nil && m.Digest != nil {
		return m.Digest
	}
	return h.Sum(m.Bytes)
}

func (k *PublicKey) verify(s Signature, m Message, value []byte) bool {
	switch s.Scheme {
	case Ed25519:
		return ed25519.Verify(k.value, m.Bytes, value)
	case Ed448:
		return ed448.Verify(k.value, m.Bytes, value, "")
	case MLDSA44, MLDSA65, MLDSA87:
		key, err := mldsa.NewPublicKey(mldsaParameters(s.Scheme), k.value)
		return err == nil && mldsa.Verify(key, m.Bytes, value, nil) == nil
	}
	digest := m.digest(s.Hash)
	switch {
	case len(digest) != s.Hash.Size():
		return false
	case s.Scheme == RSA:
		return k.verifyPKCS1(s.Hash, digest, value)
	case s.Scheme == RSAPSS:
		return k.verifyPSS(s, digest, value)
	}
	r, s2, ok := parsePair(value)
	if ok && !s.Plain && k.verifyPair(digest, r, s2) {
		return true
	}
	// Some CMS producers write r‖s under an identifier that calls for DER.
	half := len(value) / 2
	return len(value)%2 == 0 && (half == k.orderSize() || s.Plain && half <= k.orderSize()+1) &&
		k.verifyPair(digest, new(big.Int).SetBytes(value[:half]), new(big.Int).SetBytes(value[half:]))
}

// parsePair reads the DER form of a DSA or ECDSA value.
func parsePair(value []byte) (r, s *big.Int, ok bool) {
	outer := ber.NewReader(value)
	pair := outer.Sequence()
	r, s = unsigned(pair), unsigned(pair)
	pair.End()
	outer.End()
	return r, s, outer.Err() == nil
}

func (k *PublicKey) orderSize() int {
	if k.dsa != nil && k.dsa.Q != nil {
		return (k.dsa.Q.BitLen() + 7) / 8
	}
	return (k.Bits + 7) / 8
}

func (k *PublicKey) verifyPair(digest []byte, r, s *big.Int) bool {
	if k.dsa != nil {
		// crypto/dsa leaves the truncation of FIPS 186-4 4.6 to its caller.
		return dsa.Verify(k.dsa, digest[:min(len(digest), k.orderSize())], r, s)
	}
	key := k.curve.key(k.value)
	return key != nil && ecdsa.Verify(key, digest, r, s)
}
