package pdf

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/md5"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/binary"
	"slices"

	"golang.org/x/text/unicode/norm"

	"github.com/longsig/longsig/internal/base/message"
)

// lock is what the encryption dictionary says about passwords (7.6.4).
type lock struct {
	revision, keySize int64
	o, u, oe, ue, id  []byte
	permissions       uint32
	plainMetadata     bool
}

func newLock(v View, d Dict, plainMetadata bool) *lock {
	get := func(key Name) []byte { return []byte(v.Bytes(d[key])) }
	l := &lock{
		revision: v.Int(d["R"]), keySize: 5, o: get("O"), u: get("U"), oe: get("OE"), ue: get("UE"),
		permissions: uint32(v.Int(d["P"])), plainMetadata: plainMetadata,
	}
	id := v.Array(v.Trailer()["ID"])
	if len(id) > 0 {
		l.id = []byte(v.Bytes(id[0]))
	}
	switch v.Int(d["V"]) {
	case 2:
		l.keySize = min(max(v.Int(d["Length"])/8, 5), 16)
	case 4:
		l.keySize = 16
	}
	return l
}

// open returns the file's key.
func (l *lock) open(password string) ([]byte, error) {
	var try func([]byte) []byte
	var spellings []string
	switch {
	case l.revision >= 2 && l.revision <= 4 && len(l.o) >= 32 && len(l.u) >= 16:
		try = l.tryMD5
		if encoded, ok := encodePDFDoc(password); ok {
			spellings = append(spellings, encoded)
		}
	case (l.revision == 5 || l.revision == 6) && len(l.o) >= 48 && len(l.u) >= 48 && len(l.oe) >= 32 && len(l.ue) >= 32:
		// NFKC is the part of SASLprep that changes passwords which people type.
		try, spellings = l.trySHA2, []string{norm.NFKC.String(password)}
	default:
		return nil, message.Err("pdf.encryption-revision", errEncryption, l.revision)
	}
	// The empty password comes last, so that one password serves a mixed folder.
	for _, spelling := range slices.Compact(append(spellings, password, "")) {
		key := try([]byte(spelling))
		if key != nil {
			return key, nil
		}
	}
	return nil, ErrPassword
}

const passwordPadding = "\x28\xBF\x4E\x5E\x4E\x75\x8A\x41\x64\x00\x4E\x56\xFF\xFA\x01\x08" +
	"\x2E\x2E\x00\xB6\xD0\x68\x3E\x80\x2F\x0C\xA9\xFE\x64\x53\x69\x7A"

// tryMD5 takes the password as the user's, then as the owner's (algorithms 6 and 7).
func (l *lock) tryMD5(password []byte) []byte {
	padded := append(password, passwordPadding...)[:32]
	key := l.userKey(padded)
	if key != nil {
		return key
	}
	return l.userKey(l.rounds(l.stretch(padded, md5.Size), bytes.Clone(l.o[:32])))
}

// userKey is algorithm 2, checked by algorithm 4 or 5.
func (l *lock) userKey(padded []byte) []byte {
	input := slices.Concat(padded, l.o[:32], binary.LittleEndian.AppendUint32(nil, l.permissions), l.id)
	if l.revision >= 4 && l.plainMetadata {
		input = append(input, 0xff, 0xff, 0xff, 0xff)
	}
	key, check := l.stretch(input, l.keySize), []byte(passwordPadding)
	if l.revision >= 3 {
		sum := md5.Sum(append(check, l.id...))
		check = sum[:]
	}
	if !bytes.Equal(l.rounds(key, check)[:16], l.u[:16]) {
		return nil
	}
	return key
}

func (l *lock) stretch(input []byte, fedBack int64) []byte {
	sum := md5.Sum(input)
	for i := 0; i < 50 && l.revision >= 3; i++ {
		sum = md5.Sum(sum[:fedBack])
	}
	return sum[:l.keySize]
}

// rounds applies RC4 once or, from revision 3, under twenty keys. Their order
// does not matter, so it undoes itself.
func (l *lock) rounds(key, data []byte) []byte {
	for i := byte(0); i == 0 || i < 20 && l.revision >= 3; i++ {
		varied := bytes.Clone(key)
		for j := range varied {
			varied[j] ^= i
		}
		applyRC4(varied, data)
	}
	return data
}

// trySHA2 is algorithm 2.A.
func (l *lock) trySHA2(password []byte) []byte {
	password = password[:min(len(password), 127)]
	for _, role := range [...]struct{ check, wrapped, extra []byte }{{l.u, l.ue, nil}, {l.o, l.oe, l.u[:48]}} {
		if bytes.Equal(l.hash(password, role.check[32:40], role.extra), role.check[:32]) {
			key := make([]byte, 32)
			block := newAES(l.hash(password, role.check[40:48], role.extra))
			cipher.NewCBCDecrypter(block, make([]byte, aes.BlockSize)).CryptBlocks(key, role.wrapped[:32])
			return key
		}
	}
	return nil
}

// hash is algorithm 2.B, of which revision 5 has only the first step.
func (l *lock) hash(password, salt, extra []byte) []byte {
	first := sha256.Sum256(slices.Concat(password, salt, extra))
	k := first[:]
	for round := 1; l.revision == 6; round++ {
		e := bytes.Repeat(slices.Concat(password, k, extra), 64)
		cipher.NewCBCEncrypter(newAES(k[:16]), k[16:32]).CryptBlocks(e, e)
		sum := 0 // as 256 mod 3 is 1, the bytes add up to the number's remainder
		for _, c := range e[:16] {
			sum += int(c)
		}
		h := sha256.New()
		switch sum % 3 {
		case 1:
			h = sha512.New384()
		case 2:
			h = sha512.New()
		}
		h.Write(e)
		k = h.Sum(nil)
		if round >= 64 && int(e[len(e)-1]) <= round-32 {
			break
		}
	}
	return k[:32]
}
