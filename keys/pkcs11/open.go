package pkcs11

import (
	"bytes"
	"slices"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/keys/pkcs11/internal/cryptoki"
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
		given, err = pkix.Decode(certs, nil)
		if err != nil {
			return nil, message.Err("keys.unreadable-certificates", err)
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
		return nil, message.In(slot, err)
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
		if len(present) == 0 {
			return nil, message.Err("pkcs11.no-token")
		}
		return nil, message.Err("pkcs11.no-token-fits", message.List(present))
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
	s.noteHolder()
	if err := s.login(cryptoki.User); err != nil {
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
	s.narrowHolder(chosen.cert.Key)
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
		cert, err := cache.Certificate(o.value)
		if err == nil {
			all = append(all, candidate{cert, o})
		}
	}
	slices.SortStableFunc(all[len(given):], func(a, b candidate) int { return b.NotAfter.Compare(a.NotAfter) })
	return all, err
}

// choose finds the one key that the URI names, itself or through its certificate.
func (s *session) choose(wanted attributes, candidates []candidate) (pair, error) {
	private, err := s.privateKeys()
	if err != nil {
		return pair{}, err
	}
	// Public keys only help to match elliptic-curve keys, and an HPKI card has none to search for.
	var public []*object
	if slices.ContainsFunc(candidates, func(c candidate) bool { return !c.IsCA && !isRSA(c.Key) }) {
		public, _ = s.objects(cryptoki.ClassPublicKey, cryptoki.AttributeECPoint)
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
		return pair{}, message.Err("keys.uri-fits-several", message.List(uris), keys.ErrSeveralKeys)
	case slices.ContainsFunc(private, func(key *object) bool { return key.attributes.fit(wanted) }):
		return pair{}, message.Err("keys.certificate-missing", keys.ErrNoCertificate)
	case len(private) == 0:
		return pair{}, message.Err("pkcs11.no-key")
	}
	return pair{}, message.Err("pkcs11.no-key-fits", message.List(uris))
}

func isRSA(key *algo.PublicKey) bool { return key.Scheme == algo.RSA || key.Scheme == algo.RSAPSS }

// belongs compares the keys themselves where the token shows them, because
// labels differ and identifiers are only a convention.
func belongs(key *object, c candidate, public []*object) bool {
	if len(key.value) > 0 {
		modulus := ber.NewReader(c.KeyBits).Sequence().Any().Body
		return isRSA(c.Key) && bytes.Equal(bytes.TrimLeft(modulus, "\x00"), bytes.TrimLeft(key.value, "\x00"))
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
