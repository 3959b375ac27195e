package keys

import (
	"bytes"
	"crypto"
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"crypto/pbkdf2"
	"errors"
	"fmt"

	"golang.org/x/crypto/scrypt"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// Bounds on the work that a key file can ask for.
const (
	maxIterations  = 5_000_000
	maxScryptBytes = 128 << 20 // 128·N·r·p
)

const (
	oidPBES2  = "1.2.840.113549.1.5.13"
	oidPBKDF2 = "1.2.840.113549.1.5.12"
	oidScrypt = "1.3.6.1.4.1.11591.4.11"
)

var pbes2Ciphers = map[string]struct {
	keySize int
	new     func(key []byte) (cipher.Block, error)
}{
	"2.16.840.1.101.3.4.1.2":  {16, aes.NewCipher},
	"2.16.840.1.101.3.4.1.22": {24, aes.NewCipher},
	"2.16.840.1.101.3.4.1.42": {32, aes.NewCipher},
	"1.2.840.113549.3.7":      {24, des.NewTripleDESCipher},
}

var pbkdf2Hashes = map[string]algo.Hash{
	"1.2.840.113549.2.7": algo.SHA1, "1.2.840.113549.2.8": algo.SHA224, "1.2.840.113549.2.9": algo.SHA256,
	"1.2.840.113549.2.10": algo.SHA384, "1.2.840.113549.2.11": algo.SHA512,
}

func errIterations() error { return limit.Exceeded("iterations of key derivation", maxIterations) }

func errEncryption(oid string) error {
	return fmt.Errorf("the key is encrypted with the unsupported algorithm %s; encrypt it anew with `openssl pkcs8 -topk8 -v2 aes-256-cbc`", oid)
}

// parseEncryptedPKCS8 opens an EncryptedPrivateKeyInfo under PBES2 (RFC 8018 6.2).
func parseEncryptedPKCS8(algorithm ber.Element, sealed []byte, password PasswordFunc) (crypto.Signer, error) {
	r := algorithm.Reader()
	if oid := r.OID(); r.Err() != nil {
		return nil, errNoKey
	} else if oid != oidPBES2 {
		return nil, errEncryption(oid)
	}
	params := r.Sequence()
	derive := parseKDF(params.Sequence())
	encryption := params.Sequence()
	oid, iv := encryption.OID(), encryption.Any().Body
	if r.Err() != nil {
		return nil, r.Err()
	}
	scheme, ok := pbes2Ciphers[oid]
	if !ok {
		return nil, errEncryption(oid)
	}
	secret, err := password.get()
	if err != nil {
		return nil, err
	}
	key, err := derive(secret, scheme.keySize)
	if err != nil {
		return nil, err
	}
	block, err := scheme.new(key)
	if err != nil {
		return nil, err
	}
	der, err := decryptCBC(block, iv, sealed)
	if err != nil {
		return nil, err
	}
	return parseDecrypted(der)
}

type kdf func(password string, size int) ([]byte, error)

// parseKDF reads the parameters of PBKDF2 (RFC 8018 A.2) or scrypt (RFC 7914 7).
func parseKDF(r *ber.Reader) kdf {
	oid, params := r.OID(), r.Sequence()
	if oid != oidPBKDF2 && oid != oidScrypt {
		r.Fail(errEncryption(oid))
	}
	salt, cost := params.Octets(), params.Int()
	if oid == oidScrypt {
		blockSize, parallel := params.Int(), params.Int()
		if min(cost, blockSize, parallel) < 1 {
			r.Failf("bad scrypt parameters")
		} else if maxScryptBytes/128/cost/blockSize < parallel {
			r.Fail(limit.Exceeded("bytes of scrypt memory", maxScryptBytes))
		}
		return func(password string, size int) ([]byte, error) {
			return scrypt.Key([]byte(password), salt, cost, blockSize, parallel, size)
		}
	}
	if cost > maxIterations {
		r.Fail(errIterations())
	}
	params.Optional(ber.TagInteger) // keyLength follows from the cipher
	h := algo.SHA1
	if params.More() {
		prf := params.Sequence().OID()
		if h = pbkdf2Hashes[prf]; h == 0 {
			r.Fail(errEncryption(prf))
		}
	}
	return func(password string, size int) ([]byte, error) { return pbkdf2.Key(h.New, password, salt, cost, size) }
}

func decryptCBC(block cipher.Block, iv, sealed []byte) ([]byte, error) {
	size := block.BlockSize()
	if len(iv) != size || len(sealed) == 0 || len(sealed)%size != 0 {
		return nil, errors.New("the encrypted key is damaged; restore it from a copy")
	}
	plain := make([]byte, len(sealed))
	cipher.NewCBCDecrypter(block, iv).CryptBlocks(plain, sealed)
	pad := plain[len(plain)-1]
	plain, ok := bytes.CutSuffix(plain, bytes.Repeat([]byte{pad}, int(pad)))
	if !ok || pad == 0 {
		return nil, ErrWrongPassword
	}
	return plain, nil
}
