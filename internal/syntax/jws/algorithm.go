package jws

import (
	"fmt"
	"math/big"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// Algorithm is a value of the alg header.
type Algorithm struct {
	Name string
	algo.Signature
	curve     string // that an ECDSA key must be on
	valueSize int    // where it is fixed
}

// algorithms are those of RFC 7518 3.1, RFC 8037, RFC 8812, RFC 9864 and ML-DSA. The first
// row that fits is written.
func algorithms() []Algorithm {
	rsa := func(h algo.Hash) algo.Signature { return algo.Signature{Scheme: algo.RSA, Hash: h} }
	ecdsa := func(h algo.Hash) algo.Signature { return algo.Signature{Scheme: algo.ECDSA, Hash: h, Plain: true} }
	pure := func(s algo.Scheme) algo.Signature { return algo.Signature{Scheme: s} }
	return []Algorithm{
		{"RS256", rsa(algo.SHA256), "", 0},
		{"RS384", rsa(algo.SHA384), "", 0},
		{"RS512", rsa(algo.SHA512), "", 0},
		{"PS256", algo.PSS(algo.SHA256), "", 0},
		{"PS384", algo.PSS(algo.SHA384), "", 0},
		{"PS512", algo.PSS(algo.SHA512), "", 0},
		{"ES256", ecdsa(algo.SHA256), "P-256", 64},
		{"ES384", ecdsa(algo.SHA384), "P-384", 96},
		{"ES512", ecdsa(algo.SHA512), "P-521", 132},
		{"ES256K", ecdsa(algo.SHA256), "secp256k1", 64},
		{"EdDSA", pure(algo.Ed25519), "", 64},
		{"EdDSA", pure(algo.Ed448), "", 114},
		{"Ed25519", pure(algo.Ed25519), "", 64},
		{"Ed448", pure(algo.Ed448), "", 114},
		{"ML-DSA-44", pure(algo.MLDSA44), "", 0},
		{"ML-DSA-65", pure(algo.MLDSA65), "", 0},
		{"ML-DSA-87", pure(algo.MLDSA87), "", 0},
	}
}

// Algorithm returns what the protected header names. An unknown one has no Scheme.
func (s *Signature) Algorithm() Algorithm {
	name := s.Header.Get("alg").Text()
	found := Algorithm{Name: name, Signature: algo.Signature{Unknown: fmt.Sprintf("%.40q", name)}}
	for _, a := range algorithms() {
		if a.Name == name && (found.Scheme == 0 || a.valueSize == len(s.Value)) {
			found = a
		}
	}
	return found
}

// Fits reports whether a key of the right type is also on the curve that the
// name prescribes, with a value of that curve's size (RFC 7518 3.4).
func (a Algorithm) Fits(key *algo.PublicKey, value []byte) bool {
	return a.curve == "" || a.curve == key.Curve && a.valueSize == len(value)
}

// Choose returns the name under which key signs with s.
func Choose(s algo.Signature, key *algo.PublicKey) (Algorithm, error) {
	s.Plain = s.Scheme == algo.ECDSA
	if s.Scheme.Pure() {
		s.Hash = 0
	}
	for _, a := range algorithms() {
		if a.Signature == s && a.curve == key.Curve {
			return a, nil
		}
	}
	return Algorithm{}, message.Err("jws.algorithm-unnamed", s, key, key.DefaultHash())
}

// Key reads a public JSON Web Key (RFC 7518 6, RFC 8037). It returns nil for one
// of another kind.
func Key(jwk *Value) *algo.PublicKey {
	part := func(name string) []byte {
		b, _ := Decode(jwk.Get(name).Bytes()) // a bad part gives a key that verifies nothing
		return b
	}
	oid := map[string]string{
		"P-256": "1.2.840.10045.3.1.7", "P-384": "1.3.132.0.34", "P-521": "1.3.132.0.35", "secp256k1": "1.3.132.0.10",
		"Ed25519": "1.3.101.112", "Ed448": "1.3.101.113",
	}[jwk.Get("crv").Text()]
	kind := jwk.Get("kty").Text()
	switch {
	case kind == "RSA":
		return algo.NewRSAKey(new(big.Int).SetBytes(part("n")), new(big.Int).SetBytes(part("e")))
	case kind == "EC" && oid != "":
		return algo.NewECKey(oid, slices.Concat([]byte{4}, part("x"), part("y")))
	case kind == "OKP" && oid != "":
		return algo.ParsePublicKey(ber.Sequence(ber.Sequence(ber.OID(oid)), ber.BitString(part("x"))))
	}
	return nil
}
