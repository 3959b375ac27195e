package jades

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/json"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/jws"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// The types that several headers share (5.4).

// binary reads base64 in either alphabet, as producers mix them up.
func binary(v *jws.Value) ([]byte, error) {
	text, encoding := bytes.TrimRight(v.Bytes(), "=\r\n"), base64.RawStdEncoding
	if bytes.IndexByte(text, '-') >= 0 || bytes.IndexByte(text, '_') >= 0 {
		encoding = base64.RawURLEncoding
	}
	b, err := encoding.AppendDecode(nil, text)
	if err != nil || len(b) == 0 {
		return nil, message.Err("jades.not-base64")
	}
	return b, nil
}

// list returns the items of an array that must have some.
func list(v *jws.Value) ([]*jws.Value, error) {
	if len(v.Items()) == 0 {
		return nil, message.Err("jades.empty-array")
	}
	return v.Items(), nil
}

// each reads the items of such an array, and returns the first error.
func each(v *jws.Value, read func(*jws.Value) error) error {
	items, first := list(v)
	for _, item := range items {
		first = cmp.Or(first, read(item))
	}
	return first
}

// digestNames are those of annex E.
var digestNames = [...]string{
	algo.SHA224: "S224", algo.SHA256: "S256", algo.SHA384: "S384", algo.SHA512: "S512",
	algo.SHA3_256: "S3-256", algo.SHA3_384: "S3-384", algo.SHA3_512: "S3-512",
}

func digestName(h algo.Hash) string {
	if int(h) < len(digestNames) {
		return digestNames[h]
	}
	return ""
}

func digestAlgorithm(v *jws.Value) algo.Hash { return digestNamed(v.Text()) }

// digestNamed also takes the IANA names of later versions, and the URIs of drafts.
func digestNamed(name string) algo.Hash {
	for h, known := range digestNames {
		if known == name && name != "" {
			return algo.Hash(h)
		}
	}
	return cmp.Or(algo.HashByName(name), algo.HashByURI(name), algo.HashByOID(name))
}

// certificateDigest reads an object with digAlg and digVal.
func certificateDigest(v *jws.Value) (pkix.CertRef, error) {
	digest, err := binary(v.Get("digVal"))
	return pkix.CertRef{Hash: digestAlgorithm(v.Get("digAlg")), Digest: digest}, err
}

// issuerSerial reads a kid, which need be no more than a hint (5.1.4).
func issuerSerial(kid *jws.Value) (pkix.CertRef, bool) {
	der, err := binary(kid)
	if err != nil {
		return pkix.CertRef{}, false
	}
	ref, err := pkix.ParseIssuerSerial(der)
	return ref, err == nil
}

// identifier reads an oId (5.4.1) as the model writes it.
func identifier(v *jws.Value) (string, error) {
	id := cmp.Or(v.Get("id").Text(), v.Text())
	if id == "" {
		return "", message.Err("jades.no-identifier")
	}
	prefix := "urn:oid:"
	if strings.HasPrefix(strings.ToLower(id), prefix) {
		return id[len(prefix):], nil
	}
	return id, nil
}

// object is a JSON object to write. encoding/json sorts its members, and writes
// a []byte in base64, which is how pkiOb and tstToken hold DER.
type object = map[string]any

func encode(v any) []byte {
	text, err := json.Marshal(v)
	if err != nil {
		panic(err) // only strings, numbers, slices and maps are written
	}
	return text
}

func digestObject(h algo.Hash, digest []byte) object {
	return object{"digAlg": digestName(h), "digVal": string(jws.Encode(digest))}
}

func tokenContainer(token []byte) object { return object{"tstTokens": []object{{"val": token}}} }
