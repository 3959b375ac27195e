package xmldsig

import (
	"cmp"
	"math/big"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/xml"
)

const oidDSA = "1.2.840.10040.4.1"

// readKeyValue reads a bare key. It gives nil for an element that is none.
func readKeyValue(item xml.Node) (key *algo.PublicKey, err error) {
	integer := func(name string) *big.Int {
		b, bad := item.Child(Namespace, name).Base64()
		err = cmp.Or(err, bad)
		return new(big.Int).SetBytes(b)
	}
	var octets []byte
	switch {
	case item.Is(Namespace, "RSAKeyValue"):
		key = algo.NewRSAKey(integer("Modulus"), integer("Exponent"))
	case item.Is(Namespace, "DSAKeyValue"):
		parameters := ber.Sequence(ber.BigInt(integer("P")), ber.BigInt(integer("Q")), ber.BigInt(integer("G")))
		key = algo.ParsePublicKey(ber.Sequence(ber.Sequence(ber.OID(oidDSA), parameters), ber.BitString(ber.BigInt(integer("Y")))))
	case item.Is(Namespace11, "ECKeyValue"):
		octets, err = item.Child(Namespace11, "PublicKey").Base64()
		if err == nil {
			key, err = ecKey(item.Child(Namespace11, "NamedCurve").Attr("URI"), octets)
		}
	case item.Is(namespaceMore, "ECDSAKeyValue"):
		key, err = readECDSAKeyValue(item)
	case item.Is(Namespace11, "DEREncodedKeyValue"):
		octets, err = item.Base64()
		key = algo.ParsePublicKey(octets)
	default:
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	if key.Scheme == 0 {
		return nil, message.Err("xmldsig.key-malformed")
	}
	return key, nil
}

func ecKey(curveURN string, point []byte) (*algo.PublicKey, error) {
	oid := strings.TrimPrefix(strings.ToLower(curveURN), "urn:oid:")
	if ber.CheckOID(oid) != nil {
		return nil, message.Err("xmldsig.key-without-curve")
	}
	return algo.NewECKey(oid, point), nil
}

// readECDSAKeyValue reads the form of RFC 4050, with decimal coordinates.
func readECDSAKeyValue(item xml.Node) (*algo.PublicKey, error) {
	urn := item.Child(namespaceMore, "DomainParameters").Child(namespaceMore, "NamedCurve").Attr("URN")
	curve, err := ecKey(urn, nil)
	if err != nil {
		return nil, err
	}
	point, size := []byte{4}, (curve.Bits+7)/8
	for _, name := range []string{"X", "Y"} {
		n, err := decimal(item.Child(namespaceMore, "PublicKey").Child(namespaceMore, name).Attr("Value"))
		if err != nil {
			return nil, err
		}
		if n.BitLen() > 8*size {
			return nil, message.Err("xmldsig.point-misfit")
		}
		point = append(point, n.FillBytes(make([]byte, size))...)
	}
	return ecKey(urn, point)
}
