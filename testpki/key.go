package testpki

import (
	"cmp"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"fmt"

	"filippo.io/mldsa"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// KeyType is an algorithm with a size.
type KeyType string

// The types that [NewKey] makes.
const (
	P256    KeyType = "p256"
	P384    KeyType = "p384"
	P521    KeyType = "p521"
	RSA1024 KeyType = "rsa1024"
	RSA2048 KeyType = "rsa2048"
	RSA3072 KeyType = "rsa3072"
	Ed25519 KeyType = "ed25519"
	MLDSA44 KeyType = "mldsa44"
	MLDSA65 KeyType = "mldsa65"
	MLDSA87 KeyType = "mldsa87"
)

// NewKey makes a key for [Spec.Key]. RSA keys are slow to make; one can serve
// any number of certificates.
func NewKey(t KeyType) crypto.Signer {
	switch t {
	case P256:
		return must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	case P384:
		return must(ecdsa.GenerateKey(elliptic.P384(), rand.Reader))
	case P521:
		return must(ecdsa.GenerateKey(elliptic.P521(), rand.Reader))
	case RSA1024:
		return must(rsa.GenerateKey(rand.Reader, 1024))
	case RSA2048:
		return must(rsa.GenerateKey(rand.Reader, 2048))
	case RSA3072:
		return must(rsa.GenerateKey(rand.Reader, 3072))
	case Ed25519:
		_, key, err := ed25519.GenerateKey(rand.Reader)
		return must(key, err)
	case MLDSA44:
		return must(mldsa.GenerateKey(mldsa.MLDSA44()))
	case MLDSA65:
		return must(mldsa.GenerateKey(mldsa.MLDSA65()))
	case MLDSA87:
		return must(mldsa.GenerateKey(mldsa.MLDSA87()))
	}
	panic(fmt.Sprintf("testpki: unknown key type %q", t))
}

// algorithm returns how key signs under a digest, which is SHA-256 if zero.
func algorithm(key crypto.Signer, h crypto.Hash, pss bool) algo.Signature {
	public := must(algo.NewPublicKey(key.Public()))
	return must(public.Choose(algo.HashByCrypto(cmp.Or(h, crypto.SHA256)), pss))
}

// signed builds the SIGNED{} of X.509, which OCSP follows with certificates.
func signed(key crypto.Signer, alg algo.Signature, tbs, certs []byte) []byte {
	value := must(algo.Sign(key, alg, algo.Message{Bytes: tbs}))
	return ber.Sequence(tbs, alg.Identifier(), ber.BitString(value), certs)
}

// keyID is the SHA-1 of a key's bits, as RFC 5280 4.2.1.2 and OCSP take it.
func keyID(spki []byte) []byte { return algo.SHA1.Sum(keyBits(spki)) }

func keyBits(spki []byte) []byte {
	r := ber.NewReader(spki).Sequence()
	r.Any()
	return must(r.Bits().Bytes, r.Err())
}
