package algo

import (
	"context"
	"crypto"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"math/big"

	"github.com/cloudflare/circl/sign/ed448"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/ber"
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
		return Signature{}, message.Err("algo.key-cannot-sign", k, ErrUnsupported)
	case k.Scheme == RSAPSS || k.Scheme == RSA && pss:
		return PSS(h), nil
	case pss:
		return Signature{}, message.Err("algo.pss-needs-rsa", k)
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
		return nil, message.Err("algo.value-not-pair")
	}
	plain := make([]byte, 2*size)
	r.FillBytes(plain[:size])
	s.FillBytes(plain[size:])
	return plain, nil
}

// PairToDER turns the r‖s that cards and key services give for ECDSA into DER.
func PairToDER(plain []byte) []byte {
	r, s := plain[:len(plain)/2], plain[len(plain)/2:]
	return ber.Sequence(ber.BigInt(new(big.Int).SetBytes(r)), ber.BigInt(new(big.Int).SetBytes(s)))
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

// contextSigner is keys.ContextSigner, which lies in a higher layer.
type contextSigner interface {
	SignContext(ctx context.Context, digest []byte, opts crypto.SignerOpts) ([]byte, error)
}

// Sign is SignContext for a caller that cannot be cancelled.
func Sign(signer crypto.Signer, s Signature, m Message) ([]byte, error) {
	return SignContext(context.Background(), signer, s, m)
}

// SignContext returns the value as crypto.Signer gives it, so DER for ECDSA.
// A signer that takes a context is given ctx.
func SignContext(ctx context.Context, signer crypto.Signer, s Signature, m Message) ([]byte, error) {
	switch {
	case s.Scheme.Pure() && m.Bytes == nil && m.Digest != nil:
		return nil, message.Err("algo.cannot-sign-digest", s, ErrUnsupported)
	case s.Scheme == 0, !s.Scheme.Pure() && s.Hash.Crypto() == 0:
		return nil, message.Err("algo.cannot-sign", s, ErrUnsupported)
	}
	data, opts := s.SignerInput(m)
	if s.Scheme == RSA && s.Hash == RIPEMD160 { // crypto/rsa has another identifier for it
		data, opts = DigestInfo(s.Hash, data), crypto.Hash(0)
	}
	if remote, ok := signer.(contextSigner); ok {
		return remote.SignContext(ctx, data, opts)
	}
	return signer.Sign(rand.Reader, data, opts)
}
