package keys

import (
	"bytes"
	"cmp"
	"crypto"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/textfile"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// maxFileSize bounds a key file or a certificate file.
const maxFileSize = 4 << 20

// Load reads a key file and, unless certPath is empty, a certificate file. See [Parse].
func Load(keyPath, certPath string, password PasswordFunc) (*Key, error) {
	key, certs, err := readFiles(keyPath, certPath)
	if err != nil {
		return nil, err
	}
	loaded, err := Parse(key, certs, password)
	if err != nil {
		return nil, message.In(keyPath, err)
	}
	return loaded, nil
}

// LoadAll is like [Load], but returns every key that has a certificate, for the caller to choose from.
func LoadAll(keyPath, certPath string, password PasswordFunc) ([]*Key, error) {
	key, certs, err := readFiles(keyPath, certPath)
	if err != nil {
		return nil, err
	}
	candidates, err := parseCandidates(key, certs, password)
	if err != nil {
		return nil, message.In(keyPath, err)
	}
	var all []*Key
	for _, c := range candidates {
		all = append(all, c.key)
	}
	return all, nil
}

// Parse reads a private key: PKCS #12, or PKCS #8 (encrypted or not), PKCS #1
// or SEC 1 in PEM or DER. Its certificates are those in the same file and in
// certs, which may be nil; [New] says how they are chosen.
//
// Of several keys it takes the one whose certificate is in certs, or else the one
// whose certificate is best suited to signing. A tie is [ErrSeveralKeys].
func Parse(key, certs []byte, password PasswordFunc) (*Key, error) {
	candidates, err := parseCandidates(key, certs, password)
	if err != nil {
		return nil, err
	}
	return choose(candidates)
}

func readFiles(keyPath, certPath string) (key, certs []byte, err error) {
	key, err = readFile(keyPath)
	if err == nil && certPath != "" {
		certs, err = readFile(certPath)
	}
	return key, certs, err
}

func readFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	b, err := io.ReadAll(io.LimitReader(f, maxFileSize+1))
	if len(b) > maxFileSize {
		return nil, message.In(path, limit.Exceeded("limit.key-file", maxFileSize))
	}
	return b, err
}

// contents is what a key file holds.
type contents struct {
	keys  []crypto.Signer
	certs [][]byte
	// unusable says why a key was left out. It matters only if no other will do.
	unusable error
}

func (c *contents) addKey(der []byte) {
	key, err := parsePrivateKey(der)
	if err != nil {
		c.unusable = cmp.Or(c.unusable, err)
		return
	}
	c.keys = append(c.keys, key)
}

var errNoKey = message.Err("keys.no-key")

func parseKeyFile(b []byte, ask PasswordFunc) (*contents, error) {
	if isPKCS12(b) {
		return parsePKCS12(b, ask)
	}
	if text, ok := asPEM(b); ok {
		return parsePEM(text, sync.OnceValues(ask.get))
	}
	found := new(contents)
	return found, found.addDER(b, ask)
}

// asPEM returns a file in UTF-8, if it is PEM in any encoding.
func asPEM(file []byte) (text []byte, ok bool) {
	text = textfile.Decode(file)
	return text, !isSequence(file) && bytes.Contains(text, []byte("-----BEGIN "))
}

func parsePEM(text []byte, ask PasswordFunc) (*contents, error) {
	found := new(contents)
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		var err error
		switch {
		case block.Type == "CERTIFICATE":
			found.certs = append(found.certs, block.Bytes)
		case block.Type == "PKCS12":
			return parsePKCS12(block.Bytes, ask)
		case !strings.HasSuffix(block.Type, "PRIVATE KEY"):
		case block.Headers["DEK-Info"] != "":
			err = found.addTraditionalPEM(block, ask)
		default:
			err = found.addDER(block.Bytes, ask)
		}
		found.unusable = cmp.Or(found.unusable, err) // each key may have a password of its own
	}
	return found, nil
}

// addDER adds a key that may be an EncryptedPrivateKeyInfo.
func (c *contents) addDER(der []byte, ask PasswordFunc) error {
	if !slices.Equal(leadingTags(der), []ber.Tag{ber.TagSequence, ber.TagOctetString}) {
		c.addKey(der)
		return nil
	}
	text, err := ask.get()
	if err != nil {
		return err
	}
	_, err = tryPassword(text, func(p password) (*contents, error) { return c, p.readEncryptedKey(der, c) })
	return err
}

// readEncryptedKey opens an EncryptedPrivateKeyInfo (RFC 5958 3).
func (p password) readEncryptedKey(der []byte, into *contents) error {
	r := ber.NewReader(der).Sequence()
	algorithm, encrypted := r.Next(ber.TagSequence), r.Octets()
	if r.Err() != nil {
		return errDamaged
	}
	plain, err := p.decrypt(algorithm, encrypted)
	if err == nil {
		into.addKey(plain)
	}
	return err
}

// addTraditionalPEM reads the encryption of RFC 1423, which older OpenSSL versions write by default.
func (c *contents) addTraditionalPEM(block *pem.Block, ask PasswordFunc) error {
	text, err := ask.get()
	if err != nil {
		return err
	}
	//lint:ignore SA1019 users hold such keys, and a local file offers no padding oracle
	der, err := x509.DecryptPEMBlock(block, []byte(text))
	switch {
	case errors.Is(err, x509.IncorrectPasswordError), err == nil && !isSequence(der):
		return ErrWrongPassword
	case err != nil:
		return errProtection(block.Headers["DEK-Info"])
	}
	c.addKey(der)
	return nil
}
