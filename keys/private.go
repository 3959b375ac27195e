package keys

import (
	"crypto"
	"crypto/x509"
	"errors"
	"fmt"

	"filippo.io/mldsa"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// parseDER tells the encodings of a private key apart by their first two fields.
func parseDER(der []byte, password PasswordFunc) (crypto.Signer, error) {
	fields := ber.NewReader(der).Sequence()
	first, second := fields.Any(), fields.Any()
	switch [2]ber.Tag{first.Tag, second.Tag} {
	case [2]ber.Tag{ber.TagSequence, ber.TagOctetString}:
		return parseEncryptedPKCS8(first, second.Body, password)
	case [2]ber.Tag{ber.TagInteger, ber.TagSequence}:
		return parsePKCS8(der, second, fields.Octets())
	case [2]ber.Tag{ber.TagInteger, ber.TagInteger}:
		return asSigner(x509.ParsePKCS1PrivateKey(der))
	case [2]ber.Tag{ber.TagInteger, ber.TagOctetString}:
		return asSigner(x509.ParseECPrivateKey(der))
	}
	return nil, errNoKey
}

// parseDecrypted reads a key whose padding was right, as it is for one wrong password in 256.
func parseDecrypted(der []byte) (crypto.Signer, error) {
	signer, err := parseDER(der, nil)
	if errors.Is(err, errNoKey) {
		return nil, ErrWrongPassword
	}
	return signer, err
}

const oidRSAPSS = "1.2.840.113549.1.1.10"

func parsePKCS8(der []byte, algorithm ber.Element, key []byte) (crypto.Signer, error) {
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
	return nil, errors.New("the ML-DSA key lacks its seed; export it in the seed or the seed-and-key form")
}

func asSigner(key any, err error) (crypto.Signer, error) {
	const usable = "use an RSA, P-256, P-384, P-521, Ed25519 or ML-DSA key, or keep this one on a PKCS #11 token"
	if err != nil {
		return nil, fmt.Errorf("the private key is damaged or of an unsupported kind (%w); %s", err, usable)
	}
	signer, ok := key.(crypto.Signer)
	if !ok {
		return nil, errors.New("the private key is not one that signs; " + usable)
	}
	return signer, nil
}
