package testpki

import (
	"cmp"
	"crypto"
	"crypto/rand"
	"math/big"
	"time"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
)

const (
	oidSignedData    = "1.2.840.113549.1.7.2"
	oidTSTInfo       = "1.2.840.113549.1.9.16.1.4"
	oidContentType   = "1.2.840.113549.1.9.3"
	oidMessageDigest = "1.2.840.113549.1.9.4"
	oidSigningCert   = "1.2.840.113549.1.9.16.2.12"
	oidSigningCertV2 = "1.2.840.113549.1.9.16.2.47"
	defaultTSAPolicy = "2.999.3161" // under the arc for examples
)

// TSA is a time-stamp authority of RFC 3161. It stamps whatever it is asked to,
// even after its certificate has expired or been revoked.
type TSA struct {
	*Identity
	URL string
	// Serves shapes the tokens that are given out at URL.
	Serves TokenOptions
}

// TokenOptions shapes a time-stamp token. Every field has a default.
type TokenOptions struct {
	Time     time.Time     // zero means the clock's reading, to the millisecond
	Accuracy time.Duration // zero leaves it out
	Ordering bool
	Policy   string      // in dotted form; by default the one requested, or 2.999.3161
	Hash     crypto.Hash // with which the token is signed; zero means SHA-256

	// Certificates, in DER, replaces the authority's own certificate in the
	// token. An empty list that is not nil leaves the token without any.
	Certificates [][]byte
	// SigningCertificate is the DER certificate that the ESSCertID names in place
	// of the authority's. An empty value that is not nil leaves the attribute out.
	SigningCertificate []byte
	// SHA1CertID writes the older signingCertificate attribute, as many
	// authorities still do, in place of signingCertificateV2.
	SHA1CertID bool
}

// NewTSA makes a time-stamp authority.
func (ca *CA) NewTSA(s Spec) *TSA { return ca.pki.asTSA(ca.pki.issue(ca, roleTSA, s)) }

func (p *PKI) asTSA(id *Identity) *TSA {
	t := &TSA{Identity: id}
	t.URL = p.route("/tsa/"+id.label, service{"application/timestamp-reply", t.answer})
	return t
}

// Stamp returns a token over a digest, in DER.
func (t *TSA) Stamp(h crypto.Hash, digest []byte, o TokenOptions) []byte {
	return t.token(ber.Sequence(algo.HashByCrypto(h).Identifier(), ber.OctetString(digest)), nil, o)
}

// answer serves a TimeStampReq (RFC 3161 2.4.1).
func (t *TSA) answer(request []byte) []byte {
	r := ber.NewReader(request).Sequence()
	version := r.Int()
	imprint := r.Next(ber.TagSequence)
	policy := ber.Decode(r, r.Optional(ber.TagOID), ber.Element.OID)
	nonce := r.Optional(ber.TagInteger)
	wantsCertificate := r.Flag()
	fields := r.Into(imprint)
	h, _ := algo.ParseHash(fields.Next(ber.TagSequence))
	digest := fields.Octets()

	const granted, rejection, badAlg, badDataFormat = 0, 2, 0, 5
	reject := func(bit byte) []byte {
		return ber.Sequence(ber.Sequence(ber.Int(rejection), ber.Primitive(ber.TagBitString, []byte{7 - bit, 0x80 >> bit})))
	}
	switch {
	case r.Err() == nil && h == 0:
		return reject(badAlg)
	case r.Err() != nil || version != 1 || len(digest) != h.Size():
		return reject(badDataFormat)
	}
	o := t.Serves
	o.Policy = cmp.Or(o.Policy, policy)
	if !wantsCertificate {
		o.Certificates = [][]byte{}
	}
	return ber.Sequence(ber.Sequence(ber.Int(granted)), t.token(imprint.Raw, nonce.Raw, o))
}

// token shares no code with the packages that read tokens or issue them in
// earnest, so that a fault there is not repeated here, and so that it can make
// tokens that they never would.
func (t *TSA) token(imprint, nonce []byte, o TokenOptions) []byte {
	info := t.tstInfo(imprint, nonce, o)
	alg := algorithm(t.Key, o.Hash, false)
	h := cmp.Or(alg.Hash, algo.SHA512) // RFC 8419 and 9882, for the pure schemes
	attributes := ber.Sorted([][]byte{
		attribute(oidContentType, ber.OID(oidTSTInfo)),
		attribute(oidMessageDigest, ber.OctetString(h.Sum(info))),
		t.signingCertificate(o),
	})
	value := must(algo.Sign(t.Key, alg, algo.Message{Bytes: ber.SetOf(attributes...)}))
	sid := ber.Sequence(t.Issuer.Certificate.RawSubject, ber.BigInt(t.Certificate.SerialNumber))
	signerInfo := ber.Sequence(ber.Int(1), sid, h.Identifier(), ber.Tagged(0, attributes...), alg.Identifier(), ber.OctetString(value))

	var certificates []byte
	if o.Certificates == nil {
		certificates = ber.Tagged(0, t.Certificate.Raw)
	} else if len(o.Certificates) > 0 {
		certificates = ber.Tagged(0, ber.Sorted(o.Certificates)...)
	}
	content := ber.Sequence(ber.OID(oidTSTInfo), ber.Tagged(0, ber.OctetString(info)))
	signedData := ber.Sequence(ber.Int(3), ber.SetOf(h.Identifier()), content, certificates, ber.SetOf(signerInfo))
	return ber.Sequence(ber.OID(oidSignedData), ber.Tagged(0, signedData))
}

func (t *TSA) tstInfo(imprint, nonce []byte, o TokenOptions) []byte {
	if o.Time.IsZero() {
		o.Time = t.pki.Clock.Now().Truncate(time.Millisecond)
	}
	var ordering []byte
	if o.Ordering {
		ordering = ber.True()
	}
	serial := must(rand.Int(rand.Reader, new(big.Int).Lsh(big.NewInt(1), 127)))
	return ber.Sequence(ber.Int(1), ber.OID(cmp.Or(o.Policy, defaultTSAPolicy)), imprint, ber.BigInt(serial),
		ber.GeneralizedTime(o.Time), accuracy(o.Accuracy), ordering, nonce)
}

func accuracy(d time.Duration) []byte {
	if d <= 0 {
		return nil
	}
	part := func(tag ber.Tag, n int64) []byte {
		if n == 0 {
			return nil
		}
		return ber.Primitive(tag, ber.NewReader(ber.Int(n)).Any().Body)
	}
	return ber.Sequence(part(ber.TagInteger, int64(d/time.Second)),
		part(ber.Context(0), d.Milliseconds()%1000), part(ber.Context(1), d.Microseconds()%1000))
}

func (t *TSA) signingCertificate(o TokenOptions) []byte {
	oid, h, cert := oidSigningCertV2, algo.SHA256, o.SigningCertificate
	if o.SHA1CertID {
		oid, h = oidSigningCert, algo.SHA1
	}
	if cert == nil {
		cert = t.Certificate.Raw
	} else if len(cert) == 0 {
		return nil
	}
	return attribute(oid, ber.Sequence(ber.Sequence(ber.Sequence(ber.OctetString(h.Sum(cert))))))
}

func attribute(oid string, value []byte) []byte { return ber.Sequence(ber.OID(oid), ber.SetOf(value)) }
