package tsa

import (
	"bytes"
	"crypto/hmac"
	"slices"

	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// confirm answers a VerifyReq (JIS X 5063-1 6.3).
func (a *Authority) confirm(req rfc3161.VerifyRequest) rfc3161.Status {
	token, err := rfc3161.ParseToken(req.Token, nil)
	if err != nil {
		return malformed("TimeStampToken", err)
	}
	ours, err := a.issued(token)
	switch {
	case err != nil:
		return a.fault(err)
	case !ours:
		return reject(rfc3161.BadRequest, "tsa.not-issued-here")
	}
	a.counts.confirmations.Add(1)
	return rfc3161.Status{}
}

// issued checks a MAC by the key, and other tokens against the log. For a
// signed one that says more than its signature can: one made with a stolen key
// is not there.
func (a *Authority) issued(token *rfc3161.Token) (bool, error) {
	if token.Mechanism == rfc3161.MAC {
		return macMatches(token, a.state.MACKey), nil
	}
	record, err := a.state.journal.Find(numberOf(token.Serial))
	if record == nil {
		return false, err
	}
	logged, err := rfc3161.ParseToken(record, nil)
	if err != nil || logged.Mechanism != token.Mechanism || !bytes.Equal(logged.RawInfo, token.RawInfo) {
		return false, err
	}
	// Holders add certificates, CRLs and unsigned attributes, so these do not count.
	return token.Mechanism == rfc3161.Archival || slices.EqualFunc(logged.CMS.Signers[0].Fields, token.CMS.Signers[0].Fields,
		func(a, b ber.Element) bool { return bytes.Equal(a.Raw, b.Raw) }), nil
}

func macMatches(token *rfc3161.Token, key []byte) bool {
	return hmac.Equal(token.Raw, rfc3161.NewMACToken(token.RawInfo, key))
}
