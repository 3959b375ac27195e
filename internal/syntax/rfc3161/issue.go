package rfc3161

import (
	"crypto"
	"crypto/hmac"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// Signer makes tokens of the Signature mechanism. It is safe for concurrent use if its key is.
type Signer struct {
	key         crypto.Signer
	chain       []*pkix.Certificate
	algorithm   algo.Signature
	signingCert []byte // the attribute of RFC 5816
}

// NewSigner takes an authority's key with its chain, the authority's certificate first.
func NewSigner(key crypto.Signer, chain []*pkix.Certificate) (*Signer, error) {
	algorithm, err := chain[0].Key.Choose(0, false)
	if err != nil {
		return nil, err
	}
	return &Signer{key, chain, algorithm, cms.NewSigningCertificate(chain[0], cms.DigestFor(algorithm))}, nil
}

// Sign signs an encoded TSTInfo and returns the SignerInfo, for NewToken.
func (s *Signer) Sign(info []byte) ([]byte, error) {
	h := cms.DigestFor(s.algorithm)
	attributes := cms.SignedAttributes(cms.OIDTSTInfo, h.Sum(info), s.signingCert)
	value, err := algo.Sign(s.key, s.algorithm, algo.Message{Bytes: attributes})
	if err != nil {
		return nil, err
	}
	return cms.NewSignerInfo(s.chain[0], h, s.algorithm, attributes, value), nil
}

// NewToken puts a TSTInfo and the result of Sign together, with the chain if certReq is set.
func (s *Signer) NewToken(info, signerInfo []byte, certReq bool) []byte {
	var data pkix.Data
	if certReq {
		data.Certs = s.chain
	}
	return cms.New(cms.OIDTSTInfo, info, cms.DigestFor(s.algorithm), data, signerInfo)
}

const oidHMACWithSHA256 = "1.2.840.113549.2.9"

// NewMACToken protects an encoded TSTInfo with HMAC-SHA-256. The result depends on
// nothing else, so an authority checks a token by making it again. No one else
// gets the key, so recipientInfos is empty, as the module of RFC 2630 that
// JIS X 5063-1 imports allows.
func NewMACToken(info, key []byte) []byte {
	attributes := cms.SignedAttributes(cms.OIDTSTInfo, algo.SHA256.Sum(info))
	mac := hmac.New(algo.SHA256.New, key)
	mac.Write(attributes)
	return contentInfo(oidAuthData, ber.Sequence(
		ber.Int(0),
		ber.SetOf(),
		ber.Sequence(ber.OID(oidHMACWithSHA256), ber.Null()),
		ber.Tagged(1, ber.OID(algo.SHA256.OID())),
		contentInfo(cms.OIDTSTInfo, ber.OctetString(info)),
		ber.Tagged(2, ber.NewReader(attributes).Any().Body),
		ber.OctetString(mac.Sum(nil))))
}

// NewArchivalToken wraps an encoded TSTInfo as plain data.
func NewArchivalToken(info []byte) []byte { return contentInfo(cms.OIDData, ber.OctetString(info)) }

func contentInfo(contentType string, content []byte) []byte {
	return ber.Sequence(ber.OID(contentType), ber.Tagged(0, content))
}
