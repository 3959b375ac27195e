package pkix

import (
	"bytes"
	"math/big"
	"time"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// Bounds on an OCSP response.
const (
	MaxOCSPSize         = 4 << 20
	MaxOCSPAnswers      = 10_000
	MaxOCSPCertificates = 100
)

// OCSP is a successful, basic OCSP response (RFC 6960 4.2.1). Its Fingerprint is over Basic.
type OCSP struct {
	Basic []byte // the BasicOCSPResponse
	Signed
	// The responder is given by one of these two.
	ResponderName    *Name
	ResponderKeyHash []byte
	ProducedAt       time.Time
	Answers          []SingleResponse
	Nonce            []byte // without the OCTET STRING that usually wraps it
	Certs            []*Certificate
	// Unprocessed lists the response extensions that bar its use.
	Unprocessed []string

	response []byte
}

// CertStatus is what a responder says of a certificate.
type CertStatus int

// The statuses. The zero value vouches for nothing.
const (
	StatusUnknown CertStatus = iota
	StatusGood
	StatusRevoked
)

// SingleResponse is the answer about one certificate.
type SingleResponse struct {
	Hash                          algo.Hash
	IssuerNameHash, IssuerKeyHash []byte
	Serial                        *big.Int
	Status                        CertStatus
	Revocation                    Revocation // with StatusRevoked
	ThisUpdate, NextUpdate        time.Time  // the latter is zero if absent
	// ArchiveCutoff, if set, promises answers for certificates that expired then or later.
	ArchiveCutoff time.Time
	// CertHash, if set, is the certificate that the responder knows under this serial number.
	CertHash *CertRef
	// Unprocessed lists the extensions that bar its use.
	Unprocessed []string
}

// ResponseStatus is an OCSPResponseStatus other than successful.
type ResponseStatus int

func (s ResponseStatus) Error() string { return s.Message().String() }

// Message implements [message.Source].
func (s ResponseStatus) Message() message.Text {
	names := [...]string{1: "malformedRequest", 2: "internalError", 3: "tryLater", 5: "sigRequired", 6: "unauthorized"}
	if s > 0 && int(s) < len(names) && names[s] != "" {
		return message.New("pkix.responder-refused", names[s])
	}
	return message.New("pkix.responder-status", int(s))
}

func (c *Cache) parseOCSP(e ber.Element, id Fingerprint) (*OCSP, error) {
	if len(e.Raw) > MaxOCSPSize {
		return nil, limit.Exceeded("limit.ocsp-size", MaxOCSPSize)
	}
	o := new(OCSP)
	r := e.Reader()
	if r.Peek(ber.TagEnumerated) {
		o.response, e = e.Raw, readOCSPResponse(r)
		id, r = fingerprint(e.Raw), r.Into(e)
	}
	o.Basic = e.Raw
	var tbs *ber.Reader
	o.Signed, tbs = readSigned(r, id)
	o.readResponseData(tbs)
	certs := r.Tagged(0)
	if certs.More() {
		o.Certs = c.readResponderCerts(certs.Sequence())
	}
	r.End()
	return o, r.Err()
}

// readOCSPResponse unwraps the BasicOCSPResponse.
func readOCSPResponse(r *ber.Reader) ber.Element {
	status := ber.Decode(r, r.Any(), ber.Element.Int)
	if status != 0 {
		r.Fail(ResponseStatus(status))
	}
	body := r.Tagged(0).Sequence()
	kind := body.OID()
	if kind != oidOCSPBasic {
		r.Malformed("pkix.response-type", kind)
	}
	inner := ber.NewReader(body.Octets())
	basic := inner.Next(ber.TagSequence)
	r.Fail(inner.Err())
	return basic
}

// readResponderCerts passes over what it cannot read: the list is an unsigned hint.
func (c *Cache) readResponderCerts(list *ber.Reader) (certs []*Certificate) {
	for n := 1; list.More(); n++ {
		cert, err := c.Certificate(list.Any().Raw)
		switch {
		case n > MaxOCSPCertificates:
			list.Fail(limit.Exceeded("limit.ocsp-certificates", MaxOCSPCertificates))
		case limit.Is(err):
			list.Fail(err)
		case err == nil:
			certs = append(certs, cert)
		}
	}
	return certs
}

func (o *OCSP) readResponseData(r *ber.Reader) {
	r.Optional(ber.Context(0)) // version
	byName := r.Tagged(1)
	if byName.More() {
		name := readName(byName)
		o.ResponderName = &name
	} else {
		o.ResponderKeyHash = r.Into(r.Next(ber.Context(2))).Octets()
	}
	o.ProducedAt = r.Time()
	for list := r.Sequence(); list.More(); {
		if len(o.Answers) == MaxOCSPAnswers {
			r.Fail(limit.Exceeded("limit.ocsp-answers", MaxOCSPAnswers))
		}
		o.Answers = append(o.Answers, readSingleResponse(list.Sequence()))
	}
	var err error
	o.Unprocessed, err = applyExtensions(readExtensions(r.Tagged(1)), o.readExtension)
	r.Fail(err)
	r.End()
}

func (o *OCSP) readExtension(x Extension, r *ber.Reader) treatment {
	switch x.OID {
	case oidOCSPNonce:
		o.Nonce = x.Value
		e, rest, err := ber.Parse(x.Value)
		if err == nil && e.Tag == ber.TagOctetString && len(rest) == 0 {
			o.Nonce = e.Body
		}
	case oidOCSPArchiveCutoff: // belongs to each answer, but some responders state it once
		cutoff := r.Time()
		for i := range o.Answers {
			if o.Answers[i].ArchiveCutoff.IsZero() {
				o.Answers[i].ArchiveCutoff = cutoff
			}
		}
	case oidOCSPExtendedRevoke:
	default:
		return unknown
	}
	return informative
}

func readSingleResponse(r *ber.Reader) (s SingleResponse) {
	id := r.Sequence()
	s.Hash, _ = algo.ParseHash(id.Next(ber.TagSequence))
	s.IssuerNameHash, s.IssuerKeyHash, s.Serial = id.Octets(), id.Octets(), id.BigInt()
	status := r.Any()
	switch status.Tag {
	case ber.Context(0):
		s.Status = StatusGood
	case ber.Context(1):
		info := r.Into(status)
		s.Status, s.Revocation.Time = StatusRevoked, info.Time()
		s.Revocation.Reason = ber.Decode(r, info.Tagged(0).Optional(ber.TagEnumerated), ber.Element.Int)
	case ber.Context(2):
	default:
		r.Malformed("pkix.not-a-status")
	}
	s.ThisUpdate = r.Time()
	next := r.Tagged(0)
	if next.More() {
		s.NextUpdate = next.Time()
	}
	var err error
	s.Unprocessed, err = applyExtensions(readExtensions(r.Tagged(1)), s.readExtension)
	r.Fail(err)
	r.End()
	return s
}

func (s *SingleResponse) readExtension(x Extension, r *ber.Reader) treatment {
	switch x.OID {
	case oidOCSPArchiveCutoff:
		s.ArchiveCutoff = r.Time()
	case oidCertHash:
		fields := r.Sequence()
		hash, _ := algo.ParseHash(fields.Next(ber.TagSequence))
		digest := fields.Octets()
		if hash != 0 && r.Err() == nil {
			s.CertHash = &CertRef{Hash: hash, Digest: digest}
		}
	case oidOCSPCRLID, oidOCSPNonce: // some responders repeat the nonce here
	default:
		return s.Revocation.readExtension(x, r)
	}
	return informative
}

// Response returns the whole OCSPResponse, as it was found if it was.
func (o *OCSP) Response() []byte {
	if o.response != nil {
		return o.response
	}
	successful := ber.Primitive(ber.TagEnumerated, []byte{0})
	return ber.Sequence(successful, ber.Tagged(0, ber.Sequence(ber.OID(oidOCSPBasic), ber.OctetString(o.Basic))))
}

// NamesResponder reports whether the responder ID fits cert. It checks no signature.
func (o *OCSP) NamesResponder(cert *Certificate) bool {
	if o.ResponderName != nil {
		return o.ResponderName.Equal(cert.Subject)
	}
	return bytes.Equal(o.ResponderKeyHash, algo.SHA1.Sum(cert.KeyBits)) || cert.hasKeyID(o.ResponderKeyHash)
}

// Find returns the answer about cert, or nil. Of several it returns the gravest.
func (o *OCSP) Find(cert, issuer *Certificate) (found *SingleResponse) {
	for i := range o.Answers {
		s := &o.Answers[i]
		if !s.about(cert, issuer) {
			continue
		}
		if found == nil || s.Status > found.Status || s.Status == found.Status && s.Revocation.Graver(found.Revocation) {
			found = s
		}
	}
	return found
}

func (s *SingleResponse) about(cert, issuer *Certificate) bool {
	return s.Hash != 0 && s.Serial.Cmp(cert.Serial) == 0 &&
		bytes.Equal(s.IssuerKeyHash, s.Hash.Sum(issuer.KeyBits)) &&
		(bytes.Equal(s.IssuerNameHash, s.Hash.Sum(cert.Issuer.Raw)) || bytes.Equal(s.IssuerNameHash, s.Hash.Sum(issuer.Subject.Raw)))
}

// NewOCSPRequest builds an unsigned request about cert, with a nonce unless
// that is empty. It names the issuer by SHA-1, which every responder knows.
func NewOCSPRequest(cert, issuer *Certificate, nonce []byte) []byte {
	id := ber.Sequence(
		ber.Sequence(ber.OID(algo.SHA1.OID()), ber.Null()),
		ber.OctetString(algo.SHA1.Sum(cert.Issuer.Raw)),
		ber.OctetString(algo.SHA1.Sum(issuer.KeyBits)),
		cert.RawSerial())
	var extensions []byte
	if len(nonce) > 0 {
		extensions = ber.Tagged(2, ber.Sequence(ber.Sequence(ber.OID(oidOCSPNonce), ber.OctetString(ber.OctetString(nonce)))))
	}
	return ber.Sequence(ber.Sequence(ber.Sequence(ber.Sequence(id)), extensions))
}
