// Package device holds what keys that sign elsewhere have in common: those on
// cards, in the system's store and at a remote service.
package device

import (
	"cmp"
	"crypto"
	"crypto/rsa"
	"crypto/x509"
	"strings"
	"unicode"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/keys"
)

// Public returns a certificate's key as crypto.Signer gives it.
func Public(key *algo.PublicKey) crypto.PublicKey {
	public, err := x509.ParsePKIXPublicKey(key.Raw)
	if err != nil || public == nil {
		return key
	}
	return public
}

// Request is what a call of crypto.Signer's Sign asks for.
type Request struct {
	algo.Signature
	// Data is the digest, or the message itself for a pure scheme.
	Data []byte
	key  *algo.PublicKey
}

// NewRequest reads the arguments of Sign.
func NewRequest(key *algo.PublicKey, data []byte, opts crypto.SignerOpts) (Request, error) {
	h := algo.HashByCrypto(opts.HashFunc())
	r := Request{algo.Signature{Scheme: key.Scheme, Hash: h}, data, key}
	if !r.Scheme.Pure() && (h == 0 || len(data) != h.Size()) {
		return r, message.Err("keys.only-digests")
	}
	if pss, ok := opts.(*rsa.PSSOptions); ok && h != 0 {
		r.Signature = algo.PSS(h)
		r.SaltLength = cmp.Or(max(pss.SaltLength, 0), r.SaltLength)
	}
	return r, nil
}

// Accept checks a value against the certificate, and returns it as Sign must.
// An ECDSA value may be r‖s or DER.
func (r Request) Accept(value []byte) ([]byte, error) {
	signed := algo.Message{Digest: r.Data}
	if r.Scheme.Pure() {
		signed = algo.Message{Bytes: r.Data}
	}
	if r.Scheme == algo.ECDSA {
		if _, err := r.key.Plain(value); err != nil {
			value = algo.PairToDER(value)
		}
	}
	if r.key.Verify(r.Signature, signed, value) != nil {
		return nil, message.Err("keys.signature-does-not-fit")
	}
	return value, nil
}

// Unsupported is the error for an algorithm that the key's device lacks.
func (r Request) Unsupported() error {
	return message.Err("keys.algorithm-not-offered", r.Signature, algo.ErrUnsupported)
}

// CheckPIN refuses what was surely garbled on its way, so that it costs no attempt.
func CheckPIN(pin string) error {
	unpadded := strings.TrimSpace(pin)
	switch {
	case pin == "":
		return keys.ErrPasswordNeeded
	case strings.ContainsFunc(pin, func(r rune) bool { return unicode.IsControl(r) || r == '\ufeff' || r == unicode.ReplacementChar }),
		unpadded != pin && strings.Trim(unpadded, "0123456789") == "": // as cmd.exe leaves it after: echo 1234 > pin.txt
		return message.Err("keys.pin-garbled", keys.ErrWrongPassword)
	}
	return nil
}
