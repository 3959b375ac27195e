package pkcs11

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/sha256"
	"errors"

	"github.com/longsig/longsig/keys"
)

const pin = "123456"

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		panic(err)
	}
}

// signs has the key sign, and checks the result with the standard library alone.
func signs(key *keys.Key, public crypto.PublicKey, opts crypto.SignerOpts) error {
	digest := sha256.Sum256([]byte("referral"))
	value, err := key.Signer.Sign(nil, digest[:], opts)
	if err != nil {
		return err
	}
	var ok bool
	switch public := public.(type) {
	case *rsa.PublicKey:
		if pss, isPSS := opts.(*rsa.PSSOptions); isPSS {
			return rsa.VerifyPSS(public, crypto.SHA256, digest[:], value, pss)
		}
		return rsa.VerifyPKCS1v15(public, crypto.SHA256, digest[:], value)
	case *ecdsa.PublicKey:
		ok = ecdsa.VerifyASN1(public, digest[:], value)
	case ed25519.PublicKey:
		ok = ed25519.Verify(public, digest[:], value)
	}
	if !ok {
		return errors.New("the signature is wrong")
	}
	return nil
}

var pss = &rsa.PSSOptions{Hash: crypto.SHA256, SaltLength: rsa.PSSSaltLengthEqualsHash}
