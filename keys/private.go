package keys

import (
	"crypto"
	"crypto/x509"

	"filippo.io/mldsa"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// leadingTags returns the tags of the first two fields, which tell the encodings of a private key apart.
func leadingTags(der []byte) []ber.Tag {
	fields := ber.NewReader(der).Sequence()
	return []ber.Tag{fields.Any().Tag, fields.Any().Tag}
}

// parsePrivateKey reads PKCS #8, PKCS #1 or SEC 1.
func parsePrivateKey(encoded []byte) (crypto.Signer, error) {
	whole, _, _ := ber.Parse(encoded)
	der, err := whole.DER()
	tags := leadingTags(encoded)
	switch {
	case err != nil || tags[0] != ber.TagInteger:
	case tags[1] == ber.TagSequence:
		return parsePKCS8(der)
	case tags[1] == ber.TagInteger:
		return asSigner(x509.ParsePKCS1PrivateKey(der))
	case tags[1] == ber.TagOctetString:
		return asSigner(x509.ParseECPrivateKey(der))
	}
	return nil, errNoKey
}

const oidRSAPSS = "1.2.840.113549.1.1.10"

func parsePKCS8(der []byte) (crypto.Signer, error) {
	fields := ber.NewReader(der).Sequence()
	fields.Int() // the version
	algorithm, key := fields.Any(), fields.Octets()
	if algorithm.Reader().OID() == oidRSAPSS { // the certificate carries the restriction
		return asSigner(x509.ParsePKCS1PrivateKey(key))
	}
	switch algo.ParseSignature(algorithm).Scheme {
	case algo.MLDSA44:
		return parseMLDSA(mldsa.MLDSA44(), key)
	case algo.MLDSA65:
		return parseMLDSA(mldsa.MLDSA65(), key)
	case algo.MLDSA87:
		return parseMLDSA(mldsa.MLDSA87(), key)
	}
	return asSigner(x509.ParsePKCS8PrivateKey(der))
}

// parseMLDSA reads the "seed" and "both" forms of RFC 9881 6. The seed alone
// decides the key, which is then matched with the certificate.
func parseMLDSA(params mldsa.Parameters, key []byte) (crypto.Signer, error) {
	r := ber.NewReader(key)
	switch {
	case r.Peek(ber.Context(0)):
		return asSigner(mldsa.NewPrivateKey(params, r.Any().Body))
	case r.Peek(ber.TagSequence):
		return asSigner(mldsa.NewPrivateKey(params, r.Sequence().Octets()))
	}
	return nil, message.Err("keys.no-seed")
}

func asSigner(key any, err error) (crypto.Signer, error) {
	if err != nil {
		return nil, message.Err("keys.unusable-key", err)
	}
	signer, ok := key.(crypto.Signer)
	if !ok {
		return nil, message.Err("keys.not-for-signing")
	}
	return signer, nil
}
