package algo

import (
	"crypto"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"errors"
	"fmt"

	"github.com/cloudflare/circl/sign/ed448"
)

// DefaultHash returns a digest algorithm as strong as the key, and the one
// that CMS prescribes where it prescribes one (RFC 8419, RFC 9882).
func (k *PublicKey) DefaultHash() Hash {
	switch {
	case k.pssLimits != nil && k.pssLimits.Hash != 0:
		return k.pssLimits.Hash
	case k.Scheme.Pure(), k.Scheme == ECDSA && k.Bits > 384:
		return SHA512
	case k.Scheme == ECDSA && k.Bits > 256:
		return SHA384
	}
	return SHA256
}

// Choose returns the algorithm with which the key signs. A zero h means DefaultHash.
func (k *PublicKey) Choose(h Hash, pss bool) (Signature, error) {
	if h == 0 {
		h = k.DefaultHash()
	}
	switch {
	case k.Scheme == 0 || k.Scheme == DSA:
		return Signature{}, fmt.Errorf("signing with %v is %w; use an RSA, ECDSA, Ed25519 or ML-DSA key", k, ErrUnsupported)
	case k.Scheme == RSAPSS || k.Scheme == RSA && pss:
		return PSS(h), nil
	case pss:
		return Signature{}, fmt.Errorf("RSA-PSS needs an RSA key, and this one is %v", k)
	case k.Scheme.Pure():
		return Signature{Scheme: k.Scheme}, nil
	}
	return Signature{Scheme: k.Scheme, Hash: h}, nil
}

// MaxSignatureSize returns the greatest length of a value by this key.
func (k *PublicKey) MaxSignatureSize() int {
	switch k.Scheme {
	case ECDSA, DSA:
		return 2*(k.orderSize()+3) + 3
	case Ed25519:
		return ed25519.SignatureSize
	case Ed448:
		return ed448.SignatureSize
	case MLDSA44, MLDSA65, MLDSA87:
		return mldsaParameters(k.Scheme).SignatureSize()
	}
	return (k.Bits + 7) / 8
}

// Plain turns a DER value by a DSA or ECDSA key into r‖s. Values by other keys stay as they are.
func (k *PublicKey) Plain(value []byte) ([]byte, error) {
	if k.Scheme != ECDSA && k.Scheme != DSA {
		return value, nil
	}
	size := k.orderSize()
	r, s, ok := parsePair(value)
	if !ok || max(r.BitLen(), s.BitLen()) > 8*size {
		return nil, errors.New("the signature value is not a DER pair of numbers for this key")
	}
	plain := make([]byte, 2*size)
	r.FillBytes(plain[:size])
	s.FillBytes(plain[size:])
	return plain, nil
}

// SignerInput returns the arguments that crypto.Signer takes for the message.
func (s Signature) SignerInput(m Message) (data []byte, opts crypto.SignerOpts) {
	switch s.Scheme {
	case RSAPSS:
		return m.digest(s.Hash), &rsa.PSSOptions{SaltLength: s.SaltLength, Hash: s.Hash.Crypto()}
	case RSA, DSA, ECDSA:
		return m.digest(s.Hash), s.Hash.Crypto()
	}
	return m.Bytes, crypto.Hash(0)
}

// Sign returns the value as crypto.Signer gives it, so DER for ECDSA.
func Sign(signer crypto.Signer, s Signature, m Message) ([]byte, error) {
	switch {
	case s.Scheme.Pure() && m.Bytes == nil && m.Digest != nil:
		return nil, fmt.Errorf("%v signs the message itself, so signing a digest is %w", s, ErrUnsupported)
	case s.Scheme == 0, !s.Scheme.Pure() && s.Hash.Crypto() == 0:
		return nil, fmt.Errorf("signing with %v is %w", s, ErrUnsupported)
	}
	data, opts := s.SignerInput(m)
	if s.Scheme == RSA && s.Hash == RIPEMD160 { // crypto/rsa has another identifier for it
		data, opts = DigestInfo(s.Hash, data), crypto.Hash(0)
	}
	return signer.Sign(rand.Reader, data, opts)
}
