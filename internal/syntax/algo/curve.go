package algo

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"math/big"
	"sync"

	"github.com/ProtonMail/go-crypto/brainpool"
	"github.com/decred/dcrd/dcrec/secp256k1/v4"

	"github.com/longsig/longsig/internal/syntax/ber"
)

type curve struct {
	name, oid string
	bits      int
	// get is a function because setting a curve up costs time at start.
	get func() elliptic.Curve
	// nist curves are constant-time, and the only ones that longsig signs with.
	nist bool
}

const (
	brainpoolCurves = "1.3.36.3.3.2.8.1.1."
	koblitz         = "secp256k1"
)

var curves = []*curve{
	{"P-256", x962 + "3.1.7", 256, elliptic.P256, true},
	{"P-384", "1.3.132.0.34", 384, elliptic.P384, true},
	{"P-521", "1.3.132.0.35", 521, elliptic.P521, true},
	{"P-224", "1.3.132.0.33", 224, elliptic.P224, true},
	{"P-192", x962 + "3.1.1", 192, p192, false},
	{koblitz, "1.3.132.0.10", 256, newKoblitz, false},
	{"brainpoolP256r1", brainpoolCurves + "7", 256, brainpool.P256r1, false},
	{"brainpoolP256t1", brainpoolCurves + "8", 256, brainpool.P256t1, false},
	{"brainpoolP384r1", brainpoolCurves + "11", 384, brainpool.P384r1, false},
	{"brainpoolP384t1", brainpoolCurves + "12", 384, brainpool.P384t1, false},
	{"brainpoolP512r1", brainpoolCurves + "13", 512, brainpool.P512r1, false},
	{"brainpoolP512t1", brainpoolCurves + "14", 512, brainpool.P512t1, false},
}

// p192 (FIPS 186-4 D.1.2.1) was on early citizen cards. The standard library
// does not name it, but computes with any curve of its shape.
var p192 = sync.OnceValue(func() elliptic.Curve {
	number := func(hex string) *big.Int {
		n, _ := new(big.Int).SetString(hex, 16)
		return n
	}
	return &elliptic.CurveParams{
		Name: "P-192", BitSize: 192,
		P:  number("fffffffffffffffffffffffffffffffeffffffffffffffff"),
		N:  number("ffffffffffffffffffffffff99def836146bc9b1b4d22831"),
		B:  number("64210519e59c80e70fa7e9ab72243049feb8deecc146b9b1"),
		Gx: number("188da80eb03090f67cbf20eb43a18800f4ff0afd82ff1012"),
		Gy: number("07192b95ffc8da78631011ed6b24cdd573f977a11e794811"),
	}
})

// leanKoblitz does without the library's table of multiples of the base point,
// which takes megabytes and pays only over many signatures.
type leanKoblitz struct{ *secp256k1.KoblitzCurve }

func newKoblitz() elliptic.Curve {
	//lint:ignore SA1019 crypto/ecdsa takes a curve in no other form
	return leanKoblitz{secp256k1.S256()}
}

func (c leanKoblitz) ScalarBaseMult(k []byte) (x, y *big.Int) {
	//lint:ignore SA1019 crypto/ecdsa takes a curve in no other form
	return c.ScalarMult(c.Gx, c.Gy, k)
}

// findCurve reads ECParameters (RFC 3279 2.3.5). Spelled-out parameters are
// only used to recognise a known curve, whose own numbers are then computed with.
func findCurve(params ber.Element) *curve {
	fits := func(*curve) bool { return false }
	switch params.Tag {
	case ber.TagOID:
		oid, _ := params.OID()
		fits = func(c *curve) bool { return c.oid == oid }
	case ber.TagSequence:
		r := params.Reader()
		r.Int()
		field := r.Sequence()
		field.OID()
		p := unsigned(field)
		r.Next(ber.TagSequence)
		base, order := r.Octets(), unsigned(r)
		fits = func(c *curve) bool {
			known := c.get().Params()
			size := (c.bits + 7) / 8
			return r.Err() == nil && known.P.Cmp(p) == 0 && known.N.Cmp(order) == 0 &&
				len(base) > size && known.Gx.Cmp(new(big.Int).SetBytes(base[1:1+size])) == 0
		}
	}
	for _, c := range curves {
		if fits(c) {
			return c
		}
	}
	return nil
}

// key decodes a point, and returns nil if it is not on the curve.
func (c *curve) key(point []byte) *ecdsa.PublicKey {
	size := (c.bits + 7) / 8
	var x, y *big.Int
	switch {
	case c.nist && len(point) == 1+size:
		x, y = elliptic.UnmarshalCompressed(c.get(), point)
	case c.nist:
		key, _ := ecdsa.ParseUncompressedPublicKey(c.get(), point)
		return key
	case c.name == koblitz:
		key, err := secp256k1.ParsePubKey(point)
		if err != nil {
			return nil
		}
		x, y = key.X(), key.Y()
	default:
		//lint:ignore SA1019 the replacement knows only the NIST curves
		x, y = elliptic.Unmarshal(c.get(), point)
	}
	if x == nil {
		return nil
	}
	//lint:ignore SA1019 only these fields can hold a point of another curve
	return &ecdsa.PublicKey{Curve: c.get(), X: x, Y: y}
}
