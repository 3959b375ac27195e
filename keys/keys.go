// Package keys loads signing keys with their certificates.
//
// [Load] and [Parse] read PKCS #12 files and PEM or DER keys. [New] takes any
// crypto.Signer, such as one backed by a cloud key service. Smart cards and
// hardware modules, the Windows certificate store and remote signing services are
// in the subpackages pkcs11, winstore and csc.
package keys

import (
	"context"
	"crypto"
	"errors"
	"io"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// Key is a private key with its certificates.
type Key struct {
	Signer crypto.Signer
	// Chain holds DER certificates: the signer's, then each one's issuer as far as known.
	Chain [][]byte
}

// ContextSigner is a signer that waits for something, such as a remote service.
// longsig calls SignContext in place of Sign, with the context of the call that
// needs the signature. The arguments and the result are those of Sign.
type ContextSigner interface {
	crypto.Signer
	SignContext(ctx context.Context, digest []byte, opts crypto.SignerOpts) ([]byte, error)
}

// Close releases the device that holds the key, if there is one.
func (k *Key) Close() error {
	if device, ok := k.Signer.(io.Closer); ok {
		return device.Close()
	}
	return nil
}

var (
	// ErrPasswordNeeded means that a key is protected and no password was given.
	ErrPasswordNeeded = message.Err("keys.password-needed")
	// ErrWrongPassword means that a password or PIN did not open the key.
	ErrWrongPassword = message.Err("keys.wrong-password")
	// ErrNoCertificate means that none of the certificates at hand is for the key.
	ErrNoCertificate = message.Err("keys.no-certificate")
	// ErrSeveralKeys means that nothing tells which of several keys is meant.
	ErrSeveralKeys = message.Err("keys.several-keys")
	// ErrTryLater means that a remote key's service failed in a way that may pass.
	ErrTryLater = message.Err("keys.try-later")
)

// A PasswordFunc supplies a password or PIN. It is called at most once, and
// only if the key needs one, so it may prompt. A nil PasswordFunc has none.
type PasswordFunc func() (string, error)

// Password returns a PasswordFunc for a password that is already known.
func Password(password string) PasswordFunc {
	return func() (string, error) { return password, nil }
}

func (f PasswordFunc) get() (string, error) {
	if f == nil {
		return "", ErrPasswordNeeded
	}
	return f()
}

// New pairs a signer with its certificates. Each of certs is PEM, DER or a
// PKCS #7 bundle, in any order. One certificate must be for the signer's key;
// those that are not above it in its chain are left out.
func New(signer crypto.Signer, certs ...[]byte) (*Key, error) {
	all, err := decodeCertificates(certs...)
	if err != nil {
		return nil, err
	}
	key, _, err := withChain(signer, all)
	return key, err
}

func decodeCertificates(files ...[]byte) ([]*pkix.Certificate, error) {
	var all pkix.Data
	for _, file := range files {
		if text, ok := asPEM(file); ok {
			file = text
		}
		data, err := pkix.Decode(file, nil)
		if err != nil {
			return nil, message.Err("keys.unreadable-certificates", err)
		}
		all.Add(data)
	}
	return all.Certs, nil
}

// withChain returns the key and its own certificate. It uses up certs.
func withChain(signer crypto.Signer, certs []*pkix.Certificate) (*Key, *pkix.Certificate, error) {
	public, err := algo.NewPublicKey(signer.Public())
	if err != nil {
		return nil, nil, err
	}
	if len(certs) == 0 {
		return nil, nil, message.Err("keys.certificate-missing", ErrNoCertificate)
	}
	i := slices.IndexFunc(certs, func(c *pkix.Certificate) bool { return c.Key.Equal(public) })
	if i < 0 {
		return nil, nil, message.Err("keys.certificate-mismatch", ErrNoCertificate, message.List(certs))
	}
	own := certs[i]
	key := &Key{Signer: signer}
	for rest := certs; i >= 0; {
		cert := rest[i]
		key.Chain = append(key.Chain, cert.Raw)
		if cert.SelfSigned() {
			break
		}
		rest = slices.Delete(rest, i, i+1)
		i = slices.IndexFunc(rest, func(issuer *pkix.Certificate) bool { return issued(issuer, cert) })
	}
	return key, own, nil
}

// issued goes by key as well as by name, since a CA keeps its name when it changes keys.
func issued(issuer, cert *pkix.Certificate) bool {
	var uncached *pkix.Cache
	return issuer.Subject.Equal(cert.Issuer) && !errors.Is(uncached.VerifySigned(issuer.Key, &cert.Signed), algo.ErrMismatch)
}
