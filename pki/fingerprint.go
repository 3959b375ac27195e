package pki

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// AddFingerprint adds a certificate by the SHA-256 of its DER, as its operator
// publishes it: in hexadecimal, with or without colons and spaces. In a pool of
// anchors, that certificate is trusted wherever it is found: in a signed file,
// in the validation data, or at an address in another certificate.
func (p *Pool) AddFingerprint(fingerprint string) error {
	sum, err := hex.DecodeString(strings.NewReplacer(":", "", " ", "").Replace(fingerprint))
	if err != nil || len(sum) != sha256.Size {
		return message.Err("pki.not-a-fingerprint", fingerprint)
	}
	p.store().Pin(pkix.Fingerprint(sum))
	return nil
}
