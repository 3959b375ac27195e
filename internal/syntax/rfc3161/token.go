// Package rfc3161 is the syntax of the time-stamp protocol: RFC 3161, RFC 5816
// and JIS X 5063-1.
package rfc3161

import (
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

const oidAuthData = "1.2.840.113549.1.9.16.1.2"

var (
	// ErrNotToken is wrapped when sound CMS holds something other than a TSTInfo.
	ErrNotToken = message.Err("rfc3161.not-a-token")
	// ErrUnsigned is wrapped for a MAC or archival token where a signature is needed.
	ErrUnsigned = message.Err("rfc3161.unsigned")
	// ErrCriticalExtension is wrapped for a TSTInfo that may mean more than can be read from it.
	ErrCriticalExtension = message.Err("rfc3161.critical-extension")
)

// Token is a time-stamp token. It is not changed after parsing.
type Token struct {
	Raw []byte // the ContentInfo as found, without trailing bytes
	Info
	RawInfo   []byte
	Mechanism Mechanism

	// The rest is set only for the Signature mechanism.

	CMS           *cms.SignedData // with exactly one signer
	Algorithm     algo.Signature  // of the authority's signature
	ContentDigest algo.Hash       // with which that signature covers the TSTInfo
	Signer        pkix.CertRef    // the SignerInfo's sid
	SigningCerts  []pkix.CertRef  // the first ESSCertID of each signing-certificate attribute
	Data          pkix.Data       // from certificates, crls and the signer's attributes

	cache *pkix.Cache
}

// ParseToken reads the TimeStampToken at the start of b, and ignores what follows it.
func ParseToken(b []byte, cache *pkix.Cache) (*Token, error) {
	top := ber.NewReader(b)
	element := top.Next(ber.TagSequence)
	t := &Token{Raw: element.Raw, cache: cache}
	r := top.Into(element)
	contentType := r.OID()
	switch contentType {
	case cms.OIDSignedData:
		r.Fail(t.readSignedData())
	case oidAuthData:
		t.Mechanism, t.RawInfo = MAC, readAuthenticatedData(r.Tagged(0).Sequence())
	case cms.OIDData:
		t.Mechanism, t.RawInfo = Archival, r.Tagged(0).Octets()
	default:
		r.Fail(errContentType(contentType))
	}
	if r.Err() != nil {
		return nil, r.Err()
	}
	var err error
	t.Info, err = ParseInfo(t.RawInfo)
	if err != nil {
		return nil, message.Err("rfc3161.in-info", err)
	}
	return t, nil
}

func errContentType(oid string) error {
	return message.Err("cms.with-content-type", ErrNotToken, oid)
}

func (t *Token) readSignedData() error {
	sd, err := cms.Parse(t.Raw)
	switch {
	case err != nil:
		return err
	case sd.Encap.Type != cms.OIDTSTInfo:
		return errContentType(sd.Encap.Type)
	case len(sd.Signers) != 1: // RFC 3161 2.4.2
		return message.Err("rfc3161.signature-count", len(sd.Signers))
	}
	si := sd.Signers[0]
	t.CMS, t.RawInfo = sd, sd.Encap.Bytes
	t.Algorithm, t.ContentDigest, t.Signer = si.Algorithm, si.Hash, si.SID
	attributes, err := si.SigningCertificates()
	if err != nil {
		return err
	}
	for _, a := range attributes {
		t.SigningCerts = append(t.SigningCerts, a.Refs[0])
	}
	t.Data, err = sd.Data(t.cache)
	return err
}

// readAuthenticatedData returns the content of an AuthenticatedData (RFC 5652 9.1).
func readAuthenticatedData(r *ber.Reader) []byte {
	r.Int()
	r.Optional(ber.Context(0)) // originatorInfo
	r.Next(ber.TagSet)         // recipientInfos
	r.Next(ber.TagSequence)    // macAlgorithm
	r.Optional(ber.Context(1)) // digestAlgorithm
	encap := r.Sequence()
	contentType := encap.OID()
	if contentType != cms.OIDTSTInfo {
		r.Fail(errContentType(contentType))
	}
	content := encap.Tagged(0).Octets()
	r.Optional(ber.Context(2)) // authAttrs
	r.Octets()                 // mac
	r.Optional(ber.Context(3)) // unauthAttrs
	r.End()
	return content
}

// Verify checks the content type, the message digest and the signature under
// the certificate's key. Whether the token names that certificate, and whether
// the certificate is fit for the purpose, is for the caller to judge.
func (t *Token) Verify(cert *pkix.Certificate, cache *pkix.Cache) error {
	if t.Mechanism != Signature {
		return t.errUnsigned()
	}
	if err := t.CMS.Signers[0].VerifyCached(cache, cert.Key, cms.OIDTSTInfo, t.RawInfo); err != nil {
		return err
	}
	for _, x := range t.Other {
		if x.Critical && x.OID != oidQCStatements {
			return message.Err("rfc3161.with-extension", ErrCriticalExtension, x.OID)
		}
	}
	return nil
}

func (t *Token) errUnsigned() error {
	return message.Err("rfc3161.mechanism", t.Mechanism, ErrUnsigned)
}

// WithData returns the token with the validation data that it lacks spliced
// into certificates and crls, which its signature does not cover.
func (t *Token) WithData(data pkix.Data) (*Token, error) {
	data = data.Without(t.Data)
	if data.Empty() {
		return t, nil
	}
	if t.Mechanism != Signature {
		return nil, t.errUnsigned()
	}
	sd, err := t.CMS.With(cms.Changes{Data: data})
	if err != nil {
		return nil, err
	}
	return ParseToken(sd.Raw, t.cache)
}
