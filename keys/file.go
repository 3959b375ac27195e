package keys

import (
	"cmp"
	"crypto"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"math/big"
	"os"
	"strings"

	"software.sslmate.com/src/go-pkcs12"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// maxFileSize bounds a key file or a certificate file.
const maxFileSize = 4 << 20

// Load reads a key file and, unless certPath is empty, a certificate file. See [Parse].
func Load(keyPath, certPath string, password PasswordFunc) (*Key, error) {
	key, err := readFile(keyPath)
	if err != nil {
		return nil, err
	}
	var certs []byte
	if certPath != "" {
		if certs, err = readFile(certPath); err != nil {
			return nil, err
		}
	}
	return Parse(key, certs, password)
}

func readFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("keys: %w", err)
	}
	defer f.Close()
	b, err := io.ReadAll(io.LimitReader(f, maxFileSize+1))
	if err != nil {
		return nil, fmt.Errorf("keys: %w", err)
	}
	if len(b) > maxFileSize {
		return nil, fmt.Errorf("keys: %s: %w", path, limit.Exceeded("bytes in a key or certificate file", maxFileSize))
	}
	return b, nil
}

// Parse reads a private key: PKCS #12, or PKCS #8 (encrypted or not), PKCS #1
// or SEC 1 in PEM or DER. Its certificates are those in the same file and in
// certs, which may be nil; [New] says how they are chosen.
func Parse(key, certs []byte, password PasswordFunc) (*Key, error) {
	signer, own, err := parseKeyFile(key, password)
	if err != nil {
		return nil, fmt.Errorf("keys: %w", err)
	}
	if len(certs) > 0 {
		// First, so that a renewed certificate wins over the one stored with the key.
		own = append([][]byte{certs}, own...)
	}
	return New(signer, own...)
}

var errNoKey = errors.New("the file holds no private key; give a PKCS #12 file (.p12, .pfx) or a PEM or DER private key")

func parseKeyFile(b []byte, password PasswordFunc) (crypto.Signer, [][]byte, error) {
	if fields := ber.NewReader(b).Sequence(); fields.Int() == 3 { // the version of a PFX
		return parsePKCS12(b, password)
	}
	if block, _ := pem.Decode(b); block != nil {
		return parsePEM(b, password)
	}
	signer, err := parseDER(b, password)
	return signer, nil, err
}

func parsePEM(b []byte, password PasswordFunc) (signer crypto.Signer, certs [][]byte, err error) {
	var key *pem.Block
	for block, rest := pem.Decode(b); block != nil; block, rest = pem.Decode(rest) {
		switch {
		case block.Type == "CERTIFICATE":
			certs = append(certs, block.Bytes)
		case !strings.HasSuffix(block.Type, "PRIVATE KEY"):
		case key != nil:
			return nil, nil, errors.New("the file holds several private keys; put the one to use in a file of its own")
		default:
			key = block
		}
	}
	switch {
	case key == nil:
		return nil, nil, errNoKey
	case key.Headers["DEK-Info"] != "":
		signer, err = parseTraditionalPEM(key, password)
	default:
		signer, err = parseDER(key.Bytes, password)
	}
	return signer, certs, err
}

// parseTraditionalPEM reads the encryption of RFC 1423, which older OpenSSL versions write by default.
func parseTraditionalPEM(block *pem.Block, password PasswordFunc) (crypto.Signer, error) {
	secret, err := password.get()
	if err != nil {
		return nil, err
	}
	//lint:ignore SA1019 users hold such keys, and a local file offers no padding oracle
	der, err := x509.DecryptPEMBlock(block, []byte(secret))
	if errors.Is(err, x509.IncorrectPasswordError) {
		return nil, ErrWrongPassword
	} else if err != nil {
		return nil, err
	}
	return parseDecrypted(der)
}

func parsePKCS12(b []byte, password PasswordFunc) (crypto.Signer, [][]byte, error) {
	if macIterations(b) > maxIterations {
		return nil, nil, errIterations()
	}
	key, leaf, others, err := pkcs12.DecodeChain(b, "")
	if errors.Is(err, pkcs12.ErrIncorrectPassword) {
		var secret string
		if secret, err = password.get(); err != nil {
			return nil, nil, err
		}
		key, leaf, others, err = pkcs12.DecodeChain(b, secret)
	}
	if errors.Is(err, pkcs12.ErrIncorrectPassword) {
		return nil, nil, ErrWrongPassword
	} else if err != nil {
		return nil, nil, fmt.Errorf("%w; convert the file to PEM with `openssl pkcs12 -legacy -in FILE -out key.pem` and use that", err)
	}
	certs := [][]byte{leaf.Raw}
	for _, c := range others {
		certs = append(certs, c.Raw)
	}
	signer, err := asSigner(key, nil)
	return signer, certs, err
}

// macIterations reads the count in a PFX's MacData (RFC 7292 4), or gives zero.
func macIterations(b []byte) float64 {
	pfx := ber.NewReader(b).Sequence()
	pfx.Int()
	pfx.Any()
	mac := pfx.Sequence()
	mac.Any()
	mac.Octets()
	count, _ := cmp.Or(mac.BigInt(), new(big.Int)).Float64()
	return count
}
