package options

import (
	"encoding/base64"
	"encoding/hex"
	"strings"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
)

// policyDigest is a flag that gives a signature policy by the digest that its publisher states.
type policyDigest longsig.SignaturePolicy

// Type implements [pflag.Value].
func (*policyDigest) Type() string { return "digest" }

func (p *policyDigest) String() string { return base64.StdEncoding.EncodeToString(p.Digest) }

// Set implements [pflag.Value].
func (p *policyDigest) Set(text string) error {
	name, value, _ := strings.Cut(text, ":")
	h := algo.HashByName(name)
	for _, decode := range []func(string) ([]byte, error){hex.DecodeString, base64.StdEncoding.DecodeString} {
		digest, err := decode(value)
		if err == nil && h != 0 && len(digest) == h.Size() {
			p.Hash, p.Digest = h.Crypto(), digest
			return nil
		}
	}
	return message.Err("options.not-a-policy-digest", text)
}
