package keys

import (
	"bytes"
	"cmp"
	"errors"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// candidate is a key of a file, with its certificate.
type candidate struct {
	key  *Key
	cert *pkix.Certificate
	// named says that the certificate is among those that the user gave.
	named bool
}

// parseCandidates returns at least one candidate, or an error.
func parseCandidates(keyFile, certFile []byte, ask PasswordFunc) ([]candidate, error) {
	found, err := parseKeyFile(keyFile, ask)
	if err != nil {
		return nil, err
	}
	var given []*pkix.Certificate
	if len(certFile) > 0 && len(found.keys) > 0 {
		given, err = decodeCertificates(certFile)
		if err != nil {
			return nil, err
		}
	}
	own, err := decodeCertificates(found.certs...)
	if err != nil {
		return nil, err
	}
	var all []candidate
	var unmatched error
	for _, signer := range found.keys {
		// The given ones come first, so that a renewed certificate wins over the one stored with the key.
		key, cert, err := withChain(signer, slices.Concat(given, own))
		switch {
		case err != nil:
			unmatched = err
		case !slices.ContainsFunc(all, func(c candidate) bool { return bytes.Equal(c.cert.Raw, cert.Raw) }):
			all = append(all, candidate{key, cert, slices.Contains(given, cert)})
		}
	}
	// A key that stays locked may be the one that is meant, unless the user has named another.
	locked := errors.Is(found.unusable, ErrWrongPassword) || errors.Is(found.unusable, ErrPasswordNeeded)
	if len(all) == 0 || locked && !slices.ContainsFunc(all, func(c candidate) bool { return c.named }) {
		return nil, cmp.Or(found.unusable, unmatched, errNoKey)
	}
	return all, nil
}

// rank is higher for a key that is more likely meant.
func (c candidate) rank() (rank int) {
	for _, merit := range []bool{ // the weightiest first
		c.named,
		c.cert.Allows(pkix.DigitalSignature | pkix.NonRepudiation),
		!c.cert.IsCA,
		c.cert.HasKeyUsage && c.cert.Allows(pkix.NonRepudiation), // a signing key, beside one for logging in
	} {
		rank *= 2
		if merit {
			rank++
		}
	}
	return rank
}

func choose(candidates []candidate) (*Key, error) {
	best := slices.MaxFunc(candidates, func(a, b candidate) int { return cmp.Compare(a.rank(), b.rank()) })
	var tied []message.Text
	for _, c := range candidates {
		if c.rank() == best.rank() {
			tied = append(tied, message.New("keys.candidate", c.cert, c.cert.NotAfter, c.cert.Fingerprint[:8]))
		}
	}
	if len(tied) > 1 {
		return nil, message.Err("keys.several-keys-named", message.List(tied), ErrSeveralKeys)
	}
	return best.key, nil
}
