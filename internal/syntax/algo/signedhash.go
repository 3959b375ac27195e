package algo

import "bytes"

// SignedHash returns the digest algorithm that an RSA PKCS #1 v1.5 value names
// inside itself, or zero. It is for formats that name it nowhere else, and
// verifies nothing.
func (k *PublicKey) SignedHash(value []byte) Hash {
	if k.n == nil || k.e == nil {
		return 0
	}
	encoded := k.open(value, (k.Bits+7)/8)
	return findHash(func(h Hash) bool {
		// The identifier starts after the tag and length of its sequence.
		return len(encoded) > h.Size() && bytes.Contains(encoded[:len(encoded)-h.Size()], h.Identifier()[2:])
	})
}
