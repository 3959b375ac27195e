//go:build cgo

package pkcs11

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	p11 "github.com/miekg/pkcs11"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/keys"
)

func open(u *locator, certs []byte) (*keys.Key, error) {
	m, err := load(u.module)
	if err != nil {
		return nil, err
	}
	return openIn(m, u, certs)
}

func openIn(m module, u *locator, certs []byte) (*keys.Key, error) {
	var given pkix.Data
	if len(certs) > 0 {
		var err error
		if given, err = pkix.Decode(certs, nil); err != nil {
			return nil, fmt.Errorf("reading the certificates: %w", err)
		}
	}
	slot, err := chooseSlot(m, u.wanted)
	if err != nil {
		return nil, err
	}
	s := slot.newSession(u.pin)
	key, err := s.openKey(u.wanted, given.Certs)
	if err != nil {
		s.disconnect()
		return nil, fmt.Errorf("%v: %w", slot, err)
	}
	return key, nil
}

// chooseSlot settles on one token before any PIN is sent.
func chooseSlot(m module, wanted attributes) (*slot, error) {
	slots, err := findSlots(m, wanted)
	switch {
	case err != nil:
		return nil, err
	case len(slots) == 0:
		present, _ := findSlots(m, nil)
		return nil, fmt.Errorf("no token fits the URI; insert it, or name one of those present: %v", present)
	case len(slots) == 1:
		return slots[0], nil
	}
	holders := slices.DeleteFunc(slices.Clone(slots), func(s *slot) bool {
		certs, _ := s.certificates(nil)
		return !slices.ContainsFunc(certs, func(c *object) bool { return c.attributes.fit(wanted) })
	})
	// Without a name to go by, the PIN may be meant for a token that hides its certificates.
	if len(holders) != 1 || wanted.format("id", "object") == "" {
		return nil, errSeveralTokens(slots)
	}
	return holders[0], nil
}

// candidate is a certificate that may belong to a key.
type candidate struct {
	*pkix.Certificate
	stored *object // nil for one that the user gave
}

// pair is a key with its certificate.
type pair struct {
	key  *object
	cert *pkix.Certificate
}

func (s *session) openKey(wanted attributes, given []*pkix.Certificate) (*keys.Key, error) {
	if err := s.connect(); err != nil {
		return nil, err
	}
	if err := s.login(p11.CKU_USER); err != nil {
		return nil, err
	}
	candidates, err := s.candidates(given)
	if err != nil {
		return nil, err
	}
	chosen, err := s.choose(wanted, candidates)
	if err != nil {
		return nil, err
	}
	chain := [][]byte{chosen.cert.Raw}
	for _, c := range candidates {
		chain = append(chain, c.Raw)
	}
	signer, err := newSigner(s, chosen)
	if err != nil {
		return nil, err
	}
	return keys.New(signer, chain...)
}

// candidates lists the given certificates and then the token's, the latest to expire first.
func (s *session) candidates(given []*pkix.Certificate) (all []candidate, err error) {
	for _, cert := range given {
		all = append(all, candidate{cert, nil})
	}
	stored, err := s.certificates()
	cache := pkix.NewCache()
	for _, o := range stored {
		if cert, err := cache.Certificate(o.value); err == nil {
			all = append(all, candidate{cert, o})
		}
	}
	slices.SortStableFunc(all[len(given):], func(a, b candidate) int { return b.NotAfter.Compare(a.NotAfter) })
	return all, err
}

// choose finds the one key that the URI names, itself or through its certificate.
func (s *session) choose(wanted attributes, candidates []candidate) (pair, error) {
	private, err1 := s.privateKeys()
	public, err2 := s.objects(p11.CKO_PUBLIC_KEY, p11.CKA_EC_POINT)
	if err := errors.Join(err1, err2); err != nil {
		return pair{}, err
	}
	var pairs []pair
	for _, key := range private {
		i := slices.IndexFunc(candidates, func(c candidate) bool {
			return (key.attributes.fit(wanted) || c.stored != nil && c.stored.attributes.fit(wanted)) && belongs(key, c, public)
		})
		if i >= 0 {
			pairs = append(pairs, pair{key, candidates[i].Certificate})
		}
	}
	uris := make([]string, len(private))
	for i, key := range private {
		uris[i] = s.uriOf(key)
	}
	switch {
	case len(pairs) == 1:
		return pairs[0], nil
	case len(pairs) > 1:
		return pair{}, fmt.Errorf("the URI fits several keys; name one of %v", uris)
	case slices.ContainsFunc(private, func(key *object) bool { return key.attributes.fit(wanted) }):
		return pair{}, fmt.Errorf("%w; give the file that holds it", keys.ErrNoCertificate)
	}
	return pair{}, fmt.Errorf("no signing key fits the URI; the token has %v", uris)
}

// belongs compares the keys themselves where the token shows them, because
// labels differ and identifiers are only a convention.
func belongs(key *object, c candidate, public []*object) bool {
	isRSA := c.Key.Scheme == algo.RSA || c.Key.Scheme == algo.RSAPSS
	if len(key.value) > 0 {
		modulus := ber.NewReader(c.KeyBits).Sequence().Any().Body
		return isRSA && bytes.Equal(bytes.TrimLeft(modulus, "\x00"), bytes.TrimLeft(key.value, "\x00"))
	}
	for _, p := range public {
		if len(p.value) > 0 && p.attributes["id"] != "" && p.attributes["id"] == key.attributes["id"] {
			return bytes.HasSuffix(p.value, c.KeyBits) // with or without its OCTET STRING
		}
	}
	if c.stored == nil { // a guess, which the check of each signature backs
		return !c.IsCA
	}
	return c.stored.attributes["id"] == key.attributes["id"]
}
