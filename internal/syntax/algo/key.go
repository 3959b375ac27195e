package algo

import (
	"crypto"
	//lint:ignore SA1019 old signatures use it, and they must stay verifiable
	"crypto/dsa"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"fmt"
	"math/big"

	"filippo.io/mldsa"
	"github.com/cloudflare/circl/sign/ed448"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// Keys past these sizes are not used, since one check could take seconds.
const (
	maxModulusBits  = 16384
	maxExponentBits = 512
)

// PublicKey is a key that verifies. One of an unknown or malformed kind has a
// zero Scheme and verifies nothing.
type PublicKey struct {
	Raw    []byte // the SubjectPublicKeyInfo
	Scheme Scheme // RSAPSS only for a key that is restricted to it
	Bits   int    // of the modulus or the curve
	Curve  string // ECDSA only, such as "P-256" or "brainpoolP256r1"

	value     []byte   // the subjectPublicKey
	n, e      *big.Int // RSA
	pssLimits *Signature
	dsa       *dsa.PublicKey
	curve     *curve
}

func (k *PublicKey) String() string {
	switch {
	case k.Scheme == 0:
		return k.Message().String()
	case k.Scheme == ECDSA:
		return "ECDSA " + k.Curve
	case k.Scheme.Pure():
		return k.Scheme.String()
	}
	return fmt.Sprintf("%v %d", k.Scheme, k.Bits)
}

// Message implements [message.Source].
func (k *PublicKey) Message() message.Text {
	if k.Scheme == 0 {
		return message.New("algo.unknown-key")
	}
	return message.Verbatim(k.String())
}

// SlowCost is the Cost of the slower keys that are in real use.
const SlowCost = 16

// Cost is roughly how long the key takes to verify, where P-256 and RSA of ordinary size take 1.
func (k *PublicKey) Cost() int {
	// Modular exponentiation takes the square of the modulus' length for each bit of the exponent.
	power := func(exponentBits int) int { return max(1, (k.Bits/256)*(k.Bits/256)*exponentBits/(16*16*17)) }
	switch {
	case k.n != nil:
		return power(k.e.BitLen())
	case k.dsa != nil && k.Bits > 0:
		return max(SlowCost, power(2*k.dsa.Q.BitLen()))
	case k.Curve == "P-256":
		return 1
	}
	return SlowCost
}

// ParsePublicKey reads a SubjectPublicKeyInfo. It never returns nil.
func ParsePublicKey(spki []byte) *PublicKey {
	k := &PublicKey{Raw: spki}
	r := ber.NewReader(spki).Sequence()
	id := r.Next(ber.TagSequence)
	k.value = r.Bits().Bytes
	fields := r.Into(id)
	oid := fields.OID()
	var params ber.Element
	if fields.More() {
		params = fields.Any()
	}
	if r.Err() != nil {
		return k
	}
	switch oid {
	case oidRSA, oidPSS:
		k.parseRSA(oid, params)
	case oidDSA:
		k.parseDSA(params)
	case oidEC:
		k.curve = findCurve(params)
		if k.curve != nil {
			k.Scheme, k.Bits, k.Curve = ECDSA, k.curve.bits, k.curve.name
		}
	default:
		k.parsePure(ParseSignature(id).Scheme)
	}
	return k
}

// unsigned reads an INTEGER that some issuers write without its leading zero.
func unsigned(r *ber.Reader) *big.Int { return new(big.Int).SetBytes(r.Next(ber.TagInteger).Body) }

func (k *PublicKey) parseRSA(oid string, params ber.Element) {
	r := ber.NewReader(k.value).Sequence()
	n, e := unsigned(r), unsigned(r)
	// With an exponent of 1, anyone could sign.
	if r.Err() != nil || n.Bit(0) == 0 || n.BitLen() > maxModulusBits || e.BitLen() < 2 || e.BitLen() > maxExponentBits {
		return
	}
	k.Scheme, k.Bits, k.n, k.e = RSA, n.BitLen(), n, e
	if oid == oidPSS {
		k.Scheme = RSAPSS
		if params.Tag == ber.TagSequence {
			limits := parsePSS(params)
			k.pssLimits = &limits
		}
	}
}

func (k *PublicKey) parseDSA(params ber.Element) {
	r := ber.NewReader(k.value)
	key := &dsa.PublicKey{Y: unsigned(r)}
	if params.Tag == ber.TagSequence {
		p := r.Into(params)
		key.P, key.Q, key.G = unsigned(p), unsigned(p), unsigned(p)
		if key.P.BitLen() > maxModulusBits || key.Q.BitLen() > maxExponentBits {
			return
		}
		k.Bits = key.P.BitLen()
	}
	if r.Err() == nil {
		k.Scheme, k.dsa = DSA, key
	}
}

func (k *PublicKey) parsePure(s Scheme) {
	switch {
	case s == Ed25519 && len(k.value) == ed25519.PublicKeySize:
		k.Scheme, k.Bits = s, 256
	case s == Ed448 && len(k.value) == ed448.PublicKeySize:
		k.Scheme, k.Bits = s, 448
	case s >= MLDSA44 && len(k.value) == mldsaParameters(s).PublicKeySize():
		k.Scheme = s
	}
}

func mldsaParameters(s Scheme) mldsa.Parameters {
	switch s {
	case MLDSA44:
		return mldsa.MLDSA44()
	case MLDSA65:
		return mldsa.MLDSA65()
	}
	return mldsa.MLDSA87()
}

// Inherit returns k with its issuer's parameters if it is a DSA key that has
// none (RFC 3279 2.3.2), and otherwise k itself. Raw then holds them too, so
// that it still identifies the key.
func (k *PublicKey) Inherit(issuer *PublicKey) *PublicKey {
	if k.dsa == nil || k.dsa.P != nil || issuer == nil || issuer.dsa == nil || issuer.dsa.P == nil {
		return k
	}
	return ParsePublicKey(marshalDSA(&dsa.PublicKey{Parameters: issuer.dsa.Parameters, Y: k.dsa.Y}))
}

func spki(oid string, params, value []byte) []byte {
	return ber.Sequence(ber.Sequence(ber.OID(oid), params), ber.BitString(value))
}

func marshalDSA(key *dsa.PublicKey) []byte {
	return spki(oidDSA, ber.Sequence(ber.BigInt(key.P), ber.BigInt(key.Q), ber.BigInt(key.G)), ber.BigInt(key.Y))
}

// NewRSAKey makes a key from its numbers, whatever their size.
func NewRSAKey(n, e *big.Int) *PublicKey {
	return ParsePublicKey(spki(oidRSA, ber.Null(), ber.Sequence(ber.BigInt(n), ber.BigInt(e))))
}

// NewECKey makes a key from a named curve and an encoded point.
func NewECKey(curveOID string, point []byte) *PublicKey {
	if ber.CheckOID(curveOID) != nil {
		return &PublicKey{}
	}
	return ParsePublicKey(spki(oidEC, ber.OID(curveOID), point))
}

// NewPublicKey converts a key of the standard library, or an ML-DSA or Ed448 key.
func NewPublicKey(public crypto.PublicKey) (*PublicKey, error) {
	switch key := public.(type) {
	case *rsa.PublicKey, *ecdsa.PublicKey, ed25519.PublicKey:
		der, err := x509.MarshalPKIXPublicKey(key)
		if err != nil {
			return nil, err
		}
		return ParsePublicKey(der), nil
	case *PublicKey: // a token's key of a kind that the standard library lacks
		return key, nil
	case *dsa.PublicKey:
		return ParsePublicKey(marshalDSA(key)), nil
	case ed448.PublicKey:
		return pureKey(Ed448, key), nil
	case *mldsa.PublicKey:
		for s := MLDSA44; s <= MLDSA87; s++ {
			k := pureKey(s, key.Bytes())
			if k.Scheme == s {
				return k, nil
			}
		}
	}
	return nil, message.Err("algo.key-type-unsupported", public, ErrUnsupported)
}

func pureKey(s Scheme, value []byte) *PublicKey {
	return ParsePublicKey(ber.Sequence(Signature{Scheme: s}.Identifier(), ber.BitString(value)))
}

// Equal reports whether both are the same key, however each was encoded.
func (k *PublicKey) Equal(other *PublicKey) bool {
	if k.n != nil && other.n != nil {
		return k.n.Cmp(other.n) == 0 && k.e.Cmp(other.e) == 0
	}
	return k.Scheme != 0 && k.Scheme == other.Scheme && k.curve == other.curve && string(k.value) == string(other.value)
}
