package keys

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"crypto/pbkdf2"
	"slices"

	"golang.org/x/crypto/scrypt"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/keys/internal/rc2"
)

const (
	pkcs5     = "1.2.840.113549.1.5."
	pkcs12PBE = "1.2.840.113549.1.12.1."
	oidPBKDF2 = pkcs5 + "12"
	oidPBES2  = pkcs5 + "13"
	oidPBMAC1 = pkcs5 + "14"
	oidScrypt = "1.3.6.1.4.1.11591.4.11"
)

type blockCipher struct {
	keySize int
	new     func(key []byte) (cipher.Block, error)
}

var pbes2Ciphers = map[string]blockCipher{
	"2.16.840.1.101.3.4.1.2":  {16, aes.NewCipher},
	"2.16.840.1.101.3.4.1.22": {24, aes.NewCipher},
	"2.16.840.1.101.3.4.1.42": {32, aes.NewCipher},
	"1.2.840.113549.3.7":      {24, des.NewTripleDESCipher},
}

// pkcs12Ciphers are those of RFC 7292 C.
var pkcs12Ciphers = map[string]blockCipher{
	pkcs12PBE + "3": {24, des.NewTripleDESCipher},
	pkcs12PBE + "4": {16, func(key []byte) (cipher.Block, error) { return des.NewTripleDESCipher(slices.Concat(key, key[:8])) }},
	pkcs12PBE + "5": {16, rc2.NewDecrypter},
	pkcs12PBE + "6": {5, rc2.NewDecrypter},
}

// pbes1Hashes are those of the schemes with DES in RFC 8018 A.3.
var pbes1Hashes = map[string]algo.Hash{pkcs5 + "3": algo.MD5, pkcs5 + "10": algo.SHA1}

var hmacHashes = map[string]algo.Hash{
	"1.2.840.113549.2.7": algo.SHA1, "1.2.840.113549.2.8": algo.SHA224, "1.2.840.113549.2.9": algo.SHA256,
	"1.2.840.113549.2.10": algo.SHA384, "1.2.840.113549.2.11": algo.SHA512,
	"1.2.840.113549.2.12": algo.SHA512_224, "1.2.840.113549.2.13": algo.SHA512_256,
}

var errDamaged = message.Err("keys.damaged")

func errProtection(oid string) error { return message.Err("keys.unsupported-protection", oid) }

// decrypt opens one ASN.1 SEQUENCE under the scheme that an AlgorithmIdentifier names.
func (p password) decrypt(algorithm ber.Element, encrypted []byte) ([]byte, error) {
	r := algorithm.Reader()
	oid := r.OID()
	var setUp func(oid string, params *ber.Reader) (cipher.Block, []byte, error)
	switch {
	case r.Err() != nil:
		return nil, errDamaged
	case oid == oidPBES2:
		setUp = p.pbes2
	case pkcs12Ciphers[oid].new != nil, pbes1Hashes[oid] != 0:
		setUp = p.olderScheme
	default:
		return nil, errProtection(oid)
	}
	block, iv, err := setUp(oid, r.Sequence())
	if err != nil {
		return nil, err
	}
	return decryptCBC(block, iv, encrypted)
}

// pbes2 reads the parameters of RFC 8018 A.4.
func (p password) pbes2(_ string, params *ber.Reader) (block cipher.Block, iv []byte, err error) {
	derivation, encryption := params.Sequence(), params.Sequence()
	oid, iv := encryption.OID(), encryption.Any().Body
	scheme, known := pbes2Ciphers[oid]
	switch {
	case params.Err() != nil:
		return nil, nil, errDamaged
	case !known:
		return nil, nil, errProtection(oid)
	}
	key, err := p.derive(derivation, scheme.keySize)
	if err != nil {
		return nil, nil, err
	}
	block, err = scheme.new(key)
	return block, iv, err
}

// olderScheme is for PKCS #12's schemes and PBES1, whose parameters are alike.
func (p password) olderScheme(oid string, params *ber.Reader) (block cipher.Block, iv []byte, err error) {
	salt, iterations := params.Octets(), params.Int()
	if err := p.charge(iterations); err != nil {
		return nil, nil, err
	}
	if scheme, ok := pkcs12Ciphers[oid]; ok {
		block, err = scheme.new(p.derivePKCS12(algo.SHA1, forKey, salt, iterations, scheme.keySize))
		return block, p.derivePKCS12(algo.SHA1, forIV, salt, iterations, des.BlockSize), err
	}
	h, derived := pbes1Hashes[oid], slices.Concat([]byte(p.text), salt)
	for range iterations { // PBKDF1
		derived = h.Sum(derived)
	}
	block, err = des.NewCipher(derived[:8])
	return block, derived[8:16], err
}

// derive applies PBKDF2 (RFC 8018 A.2) or scrypt (RFC 7914 7). A size of zero
// means the one that PBKDF2's parameters state.
func (p password) derive(algorithm *ber.Reader, size int) ([]byte, error) {
	oid, params := algorithm.OID(), algorithm.Sequence()
	if oid != oidPBKDF2 && oid != oidScrypt {
		return nil, errProtection(oid)
	}
	salt, cost := params.Octets(), params.Int()
	if err := p.charge(cost); err != nil {
		return nil, err
	}
	if oid == oidScrypt {
		return p.scrypt(salt, cost, params.Int(), params.Int(), size)
	}
	stated := ber.Decode(params, params.Optional(ber.TagInteger), ber.Element.Int)
	if size == 0 {
		size = stated
	}
	h := algo.SHA1
	if params.More() {
		prf := params.Sequence().OID()
		h = hmacHashes[prf]
		if h == 0 {
			return nil, errProtection(prf)
		}
	}
	const shortestKey, longestKey = 16, 128 // a MAC under a shorter key could be guessed
	if params.Err() != nil || size < shortestKey || size > longestKey {
		return nil, errDamaged
	}
	return pbkdf2.Key(h.New, p.text, salt, cost, size)
}

func (p password) scrypt(salt []byte, cost, blockSize, parallel, size int) ([]byte, error) {
	switch {
	case min(blockSize, parallel, size) < 1:
		return nil, errDamaged
	case maxScryptBytes/128/cost/blockSize < parallel:
		return nil, limit.Exceeded("limit.scrypt-memory", maxScryptBytes)
	}
	key, err := scrypt.Key([]byte(p.text), salt, cost, blockSize, parallel, size)
	if err != nil {
		return nil, errDamaged
	}
	return key, nil
}

func decryptCBC(block cipher.Block, iv, encrypted []byte) ([]byte, error) {
	size := block.BlockSize()
	if len(iv) != size || len(encrypted) == 0 || len(encrypted)%size != 0 {
		return nil, errDamaged
	}
	plain := make([]byte, len(encrypted))
	cipher.NewCBCDecrypter(block, iv).CryptBlocks(plain, encrypted)
	pad := plain[len(plain)-1]
	plain, padded := bytes.CutSuffix(plain, bytes.Repeat([]byte{pad}, int(pad)))
	if !padded || pad == 0 || !isSequence(plain) { // the padding is right for one wrong password in 256
		return nil, ErrWrongPassword
	}
	return plain, nil
}

// isSequence reports whether b is one SEQUENCE and nothing else.
func isSequence(b []byte) bool {
	e, rest, err := ber.Parse(b)
	return err == nil && e.Tag == ber.TagSequence && len(rest) == 0
}
