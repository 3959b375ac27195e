package tsa

import (
	"math/big"
	"slices"
	"sync/atomic"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/keys"
)

// signingKey is a key that has been found fit for time-stamping.
type signingKey struct {
	*rfc3161.Signer
	chain []*pkix.Certificate
	name  []byte // the subject as a GeneralName, or nil

	failing atomic.Bool // the last signature could not be made
}

func (k *signingKey) sign(info []byte) ([]byte, error) {
	signerInfo, err := k.Sign(info)
	k.failing.Store(err != nil)
	if err != nil {
		return nil, message.Err("tsa.signing-failed", k.chain[0], err)
	}
	return signerInfo, nil
}

// keyring holds the keys, the one that became valid last first.
type keyring []*signingKey

func newKeyring(list []*keys.Key, now time.Time) (keyring, error) {
	var ring keyring
	for _, key := range list {
		k, err := newSigningKey(key)
		if err != nil {
			return nil, err
		}
		ring = append(ring, k)
	}
	if len(ring) == 0 {
		return nil, message.Err("tsa.no-key")
	}
	slices.SortStableFunc(ring, func(a, b *signingKey) int { return b.chain[0].NotBefore.Compare(a.chain[0].NotBefore) })
	if _, err := ring.at(now); err != nil {
		return nil, err
	}
	return ring, nil
}

func (ring keyring) at(t time.Time) (*signingKey, error) {
	for _, k := range ring {
		cert := k.chain[0]
		if !t.Before(cert.NotBefore) && !t.After(cert.NotAfter) {
			return k, nil
		}
	}
	cert := ring[0].chain[0]
	return nil, message.Err("tsa.no-valid-certificate",
		t.UTC().Format(time.RFC3339), cert, cert.NotBefore.Format(time.RFC3339), cert.NotAfter.Format(time.RFC3339))
}

func newSigningKey(key *keys.Key) (*signingKey, error) {
	if key == nil || key.Signer == nil || len(key.Chain) == 0 {
		return nil, message.Err("tsa.incomplete-key")
	}
	k, cache := new(signingKey), pkix.NewCache()
	for _, der := range key.Chain {
		cert, err := cache.Certificate(der)
		if err != nil {
			return nil, err
		}
		k.chain = append(k.chain, cert)
	}
	cert := k.chain[0]
	if !slices.Equal(cert.ExtKeyUsage, []string{pkix.OIDTimeStamping}) || !cert.ExtKeyUsageCritical { // RFC 3161 2.3
		return nil, message.Err("tsa.wrong-purpose", cert)
	}
	if !cert.Allows(pkix.DigitalSignature | pkix.NonRepudiation) {
		return nil, message.Err("tsa.wrong-key-usage", cert)
	}
	if !cert.Subject.Empty() {
		k.name = ber.Tagged(int(pkix.DirectoryName), cert.Subject.Raw)
	}
	var err error
	k.Signer, err = rfc3161.NewSigner(key.Signer, k.chain)
	if err == nil {
		err = k.try()
	}
	if err != nil {
		return nil, message.Err("tsa.key-makes-no-tokens", cert, err)
	}
	return k, nil
}

// try signs a token that is thrown away, so that a wrong key or an absent
// device is found by the operator and not by the first client.
func (k *signingKey) try() error {
	const examplePolicy = "2.999"
	info := (&rfc3161.Info{Policy: examplePolicy, Hash: algo.SHA256, Imprint: algo.SHA256.Sum(), Serial: new(big.Int), Time: k.chain[0].NotBefore}).Encode()
	signerInfo, err := k.sign(info)
	if err != nil {
		return err
	}
	token, err := rfc3161.ParseToken(k.NewToken(info, signerInfo, false), nil)
	if err != nil {
		return err
	}
	return token.Verify(k.chain[0], nil)
}
