package rfc3161

import (
	"math/big"

	"github.com/longsig/longsig/internal/syntax/ber"
)

// The media types of RFC 3161 3.4.
const (
	QueryType = "application/timestamp-query"
	ReplyType = "application/timestamp-reply"
)

// Request is a TimeStampReq.
type Request struct {
	Imprint MessageImprint
	Policy  string // empty: the authority's choice
	Nonce   *big.Int
	CertReq bool
	Extensions
}

// ParseRequest reads a TimeStampReq.
func ParseRequest(b []byte) (*Request, error) {
	q := new(Request)
	top := ber.NewReader(b)
	r := top.Sequence()
	readVersion(r)
	q.Imprint = readImprint(r)
	q.Policy = ber.Decode(r, r.Optional(ber.TagOID), ber.Element.OID)
	q.Nonce = ber.Decode(r, r.Optional(ber.TagInteger), ber.Element.BigInt)
	q.CertReq = r.Flag()
	q.Extensions = readExtensions(r.Tagged(0))
	r.End()
	top.End()
	q.Imprint.normalise(r)
	for i := range q.MoreImprints {
		q.MoreImprints[i].normalise(r)
	}
	if r.Err() != nil {
		return nil, r.Err()
	}
	return q, nil
}

// normalise turns a requester's BER into the DER that a TSTInfo needs.
func (m *MessageImprint) normalise(r *ber.Reader) {
	m.raw = ber.Decode(r, ber.NewReader(m.raw).Any(), ber.Element.DER)
}

// Encode returns the DER TimeStampReq.
func (q *Request) Encode() []byte {
	var policy []byte
	if q.Policy != "" {
		policy = ber.OID(q.Policy)
	}
	return ber.Sequence(version1(), q.Imprint.encode(), policy, encodeNonce(q.Nonce), encodeFlag(q.CertReq), q.Extensions.encode(0))
}

// Info returns what a token repeats from the request. The authority adds the rest.
func (q *Request) Info() Info {
	i := Info{Policy: q.Policy, Nonce: q.Nonce, Extensions: Extensions{MoreImprints: q.MoreImprints}}
	i.setImprint(q.Imprint)
	return i
}

// Response is a TimeStampResp.
type Response struct {
	Status Status
	Token  []byte // for ParseToken; nil if there is none
}

// IsResponse reports whether b starts like a TimeStampResp, as opposed to a token.
func IsResponse(b []byte) bool {
	return ber.NewReader(b).Sequence().Sequence().Peek(ber.TagInteger)
}

// ParseResponse reads a TimeStampResp, whether it grants or refuses.
func ParseResponse(b []byte) (*Response, error) {
	r := ber.NewReader(b).Sequence()
	p := &Response{Status: readStatus(r), Token: r.Optional(ber.TagSequence).Raw}
	r.End()
	if r.Err() != nil {
		return nil, r.Err()
	}
	return p, nil
}

// Encode returns the TimeStampResp.
func (p *Response) Encode() []byte { return ber.Sequence(p.Status.encode(), p.Token) }

// VerifyRequest asks an authority whether it issued a token (JIS X 5063-1 6.3).
type VerifyRequest struct {
	Token []byte
	ID    []byte // nil if absent
}

// IsVerifyRequest reports whether b starts like a VerifyReq, as opposed to a TimeStampReq.
func IsVerifyRequest(b []byte) bool {
	r := ber.NewReader(b).Sequence()
	r.Any()
	return r.Sequence().Peek(ber.TagOID)
}

// ParseVerifyRequest reads a VerifyReq.
func ParseVerifyRequest(b []byte) (VerifyRequest, error) {
	top := ber.NewReader(b)
	r := top.Sequence()
	readVersion(r)
	q := readVerifyFields(r)
	top.End()
	return q, r.Err()
}

func readVerifyFields(r *ber.Reader) VerifyRequest {
	q := VerifyRequest{r.Next(ber.TagSequence).Raw, ber.Decode(r, r.Optional(ber.Context(0)), ber.Element.Octets)}
	r.End()
	return q
}

// Encode returns the VerifyReq.
func (q VerifyRequest) Encode() []byte { return ber.Sequence(version1(), q.Token, q.encodeID()) }

func (q VerifyRequest) encodeID() []byte {
	if q.ID == nil {
		return nil
	}
	return ber.Primitive(ber.Context(0), q.ID)
}

// VerifyResponse is a VerifyResp, which repeats the request.
type VerifyResponse struct {
	Status  Status
	Request VerifyRequest
}

// ParseVerifyResponse reads a VerifyResp.
func ParseVerifyResponse(b []byte) (VerifyResponse, error) {
	r := ber.NewReader(b).Sequence()
	readVersion(r)
	p := VerifyResponse{readStatus(r), readVerifyFields(r)}
	return p, r.Err()
}

// Encode returns the VerifyResp.
func (p VerifyResponse) Encode() []byte {
	return ber.Sequence(version1(), p.Status.encode(), p.Request.Token, p.Request.encodeID())
}
