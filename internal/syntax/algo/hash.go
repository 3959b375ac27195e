// Package algo names digest and signature algorithms as each format does,
// applies them, and says by a dated policy how long each can be relied on.
// Weak algorithms are verified like any other: the policy judges them.
package algo

import (
	"crypto"
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"crypto/sha3"
	"crypto/sha512"
	"hash"
	"strings"

	//lint:ignore SA1019 old signatures use it, and they must stay verifiable
	"golang.org/x/crypto/ripemd160"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// Hash is a digest algorithm. Zero stands for one that is absent or unknown.
type Hash uint8

const (
	MD5 Hash = iota + 1
	SHA1
	RIPEMD160
	SHA224
	SHA256
	SHA384
	SHA512
	SHA512_224
	SHA512_256
	SHA3_224
	SHA3_256
	SHA3_384
	SHA3_512
	SHAKE256 // with 512 bits of output, as Ed448 uses it in CMS (RFC 8419)
)

const (
	nistHashes = "2.16.840.1.101.3.4.2."
	xmldsig    = "http://www.w3.org/2000/09/xmldsig#"
	xmlenc     = "http://www.w3.org/2001/04/xmlenc#"
	more2001   = "http://www.w3.org/2001/04/xmldsig-more#"
	more2007   = "http://www.w3.org/2007/05/xmldsig-more#"
	more2021   = "http://www.w3.org/2021/04/xmldsig-more#"
)

var hashes = [...]struct {
	name, oid, uri string
	std            crypto.Hash
	new            func() hash.Hash
}{
	0:          {},
	MD5:        {"MD5", "1.2.840.113549.2.5", more2001 + "md5", crypto.MD5, md5.New},
	SHA1:       {"SHA-1", "1.3.14.3.2.26", xmldsig + "sha1", crypto.SHA1, sha1.New},
	RIPEMD160:  {"RIPEMD-160", "1.3.36.3.2.1", xmlenc + "ripemd160", crypto.RIPEMD160, ripemd160.New},
	SHA224:     {"SHA-224", nistHashes + "4", more2001 + "sha224", crypto.SHA224, sha256.New224},
	SHA256:     {"SHA-256", nistHashes + "1", xmlenc + "sha256", crypto.SHA256, sha256.New},
	SHA384:     {"SHA-384", nistHashes + "2", more2001 + "sha384", crypto.SHA384, sha512.New384},
	SHA512:     {"SHA-512", nistHashes + "3", xmlenc + "sha512", crypto.SHA512, sha512.New},
	SHA512_224: {"SHA-512/224", nistHashes + "5", "", crypto.SHA512_224, sha512.New512_224},
	SHA512_256: {"SHA-512/256", nistHashes + "6", "", crypto.SHA512_256, sha512.New512_256},
	SHA3_224:   {"SHA3-224", nistHashes + "7", more2007 + "sha3-224", crypto.SHA3_224, func() hash.Hash { return sha3.New224() }},
	SHA3_256:   {"SHA3-256", nistHashes + "8", more2007 + "sha3-256", crypto.SHA3_256, func() hash.Hash { return sha3.New256() }},
	SHA3_384:   {"SHA3-384", nistHashes + "9", more2007 + "sha3-384", crypto.SHA3_384, func() hash.Hash { return sha3.New384() }},
	SHA3_512:   {"SHA3-512", nistHashes + "10", more2007 + "sha3-512", crypto.SHA3_512, func() hash.Hash { return sha3.New512() }},
	SHAKE256:   {"SHAKE256", nistHashes + "12", "", 0, func() hash.Hash { return shake512{sha3.NewSHAKE256()} }},
}

// oidShake256Len is SHAKE256 with the output length as a parameter.
const oidShake256Len = nistHashes + "18"

func (h Hash) String() string {
	if h == 0 {
		return h.Message().String()
	}
	return hashes[h].name
}

// Message implements [message.Source].
func (h Hash) Message() message.Text {
	if h == 0 {
		return message.New("algo.unknown-hash")
	}
	return message.Verbatim(hashes[h].name)
}

// OID returns the object identifier.
func (h Hash) OID() string { return hashes[h].oid }

// URI returns the XML Signature identifier, or "" if there is none.
func (h Hash) URI() string { return hashes[h].uri }

// Crypto returns the standard library's name for h, or zero.
func (h Hash) Crypto() crypto.Hash { return hashes[h].std }

// New starts a digest. Like Sum and Size, it panics if h is zero.
func (h Hash) New() hash.Hash { return hashes[h].new() }

// Size returns the length of a digest in bytes.
func (h Hash) Size() int { return h.New().Size() }

// Sum digests the parts as one message.
func (h Hash) Sum(parts ...[]byte) []byte {
	d := h.New()
	for _, p := range parts {
		d.Write(p)
	}
	return d.Sum(nil)
}

// Identifier returns the DER AlgorithmIdentifier, without parameters (RFC 5754).
func (h Hash) Identifier() []byte { return ber.Sequence(ber.OID(h.OID())) }

func findHash(match func(Hash) bool) Hash {
	for h := MD5; int(h) < len(hashes); h++ {
		if match(h) {
			return h
		}
	}
	return 0
}

// HashByOID finds a digest algorithm by its object identifier.
func HashByOID(oid string) Hash { return findHash(func(h Hash) bool { return h.OID() == oid }) }

// HashByURI finds a digest algorithm by its XML Signature identifier.
func HashByURI(uri string) Hash {
	return findHash(func(h Hash) bool { return uri != "" && h.URI() == uri })
}

// HashByCrypto finds a digest algorithm by the standard library's name.
func HashByCrypto(std crypto.Hash) Hash {
	return findHash(func(h Hash) bool { return std != 0 && h.Crypto() == std })
}

// HashByName finds a digest algorithm by a name such as "sha256" or "SHA3-512".
func HashByName(name string) Hash {
	return findHash(func(h Hash) bool { return plainName(h.String()) == plainName(name) })
}

var nameSeparators = strings.NewReplacer("-", "", "_", "", "/", "")

func plainName(s string) string { return strings.ToLower(nameSeparators.Replace(s)) }

// ParseHash reads a digest AlgorithmIdentifier. The OID is for messages about
// an unknown one.
func ParseHash(id ber.Element) (h Hash, oid string) {
	r := id.Reader()
	oid = r.OID()
	if oid == oidShake256Len && r.Int() == 512 {
		return SHAKE256, oid
	}
	r.Optional(ber.TagNull)
	if r.More() || r.Err() != nil {
		return 0, oid
	}
	return HashByOID(oid), oid
}

// shake512 gives SHAKE256 the fixed output length of a hash.Hash.
type shake512 struct{ *sha3.SHAKE }

func (shake512) Size() int { return 64 }

func (s shake512) Sum(b []byte) []byte {
	// Reading ends absorption, so read from a copy. None of these calls can fail.
	state, _ := s.MarshalBinary()
	clone := sha3.NewSHAKE256()
	_ = clone.UnmarshalBinary(state)
	out := make([]byte, s.Size())
	_, _ = clone.Read(out)
	return append(b, out...)
}
