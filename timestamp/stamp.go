package timestamp

import (
	"bytes"
	"context"
	"crypto"
	"crypto/rand"
	"math/big"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// Mechanism is how a token binds the time to the data (JIS X 5063-1 annex A).
type Mechanism int

const (
	// Signature tokens are those of RFC 3161, which anyone can verify.
	Signature Mechanism = iota
	// MAC tokens are protected by a secret key. Only their authority can confirm them.
	MAC
	// Archival tokens are plain statements that their authority keeps a record
	// of. Only it can confirm them.
	Archival
)

func (m Mechanism) String() string { return rfc3161.Mechanism(m).String() }

// Token is a time-stamp token that has passed the client's checks.
type Token struct {
	Raw      []byte // the TimeStampToken, to be stored
	Time     time.Time
	Accuracy time.Duration // zero if the authority states none
	Serial   *big.Int
	Policy   string
	URL      string // of the authority that issued it, without any password
}

// Digest is a digest of the data to be time-stamped.
type Digest struct {
	Hash  crypto.Hash
	Value []byte
}

// Stamp gets a token for data that has the given digest. Further digests of the
// same data, under other algorithms, go into the ExtHash extension of
// JIS X 5063-1 6.4, which a plain RFC 3161 authority refuses.
func (c *Client) Stamp(ctx context.Context, h crypto.Hash, digest []byte, further ...Digest) (*Token, error) {
	var imprints []rfc3161.MessageImprint
	for _, d := range append([]Digest{{h, digest}}, further...) {
		hash := algo.HashByCrypto(d.Hash)
		switch {
		case hash == 0:
			return nil, message.Err("timestamp.unusable-hash", d.Hash)
		case len(d.Value) != hash.Size():
			return nil, message.Err("timestamp.digest-size", hash, hash.Size(), len(d.Value))
		}
		imprints = append(imprints, rfc3161.MessageImprint{Hash: hash, Digest: d.Value})
	}
	return c.stamp(ctx, imprints)
}

func (c *Client) stamp(ctx context.Context, imprints []rfc3161.MessageImprint) (token *Token, err error) {
	req := rfc3161.Request{Imprint: imprints[0], CertReq: true}
	req.MoreImprints = imprints[1:]
	if c.mechanism != Signature { // a plain RFC 3161 authority refuses any extension
		req.Methods = []string{rfc3161.Mechanism(c.mechanism).Method()}
	}
	err = c.failOver(ctx, func(a *endpoint) error {
		raw, err := c.ask(ctx, a, &req)
		if err != nil {
			return err
		}
		t, err := c.accept(&req, raw)
		if err != nil {
			return err
		}
		c.noteSize(int64(len(t.Raw)))
		token = &Token{Raw: t.Raw, Time: t.Time, Accuracy: t.Accuracy, Serial: t.Serial, Policy: t.Policy, URL: a.name}
		return nil
	})
	return token, err
}

// nonce returns a random number that encodes in eight bytes, which is all that some authorities take.
func nonce() []byte {
	b := make([]byte, 8)
	rand.Read(b)
	b[0] = b[0]&0x7f | 0x40
	return b
}

// ask completes the request for one authority, and returns its token unchecked.
func (c *Client) ask(ctx context.Context, a *endpoint, req *rfc3161.Request) ([]byte, error) {
	if a.own != nil {
		return c.askOwn(ctx, a, req)
	}
	req.Policy, req.Nonce = a.account.Policy, new(big.Int).SetBytes(nonce())
	body, err := c.post(ctx, a, req.Encode())
	if err != nil {
		return nil, err
	}
	return tokenIn(body)
}

func tokenIn(response []byte) ([]byte, error) {
	resp, err := rfc3161.ParseResponse(response)
	switch {
	case err != nil:
		return nil, message.Err("timestamp.not-a-response", err)
	case !resp.Status.Granted():
		return nil, refusal(resp.Status)
	case resp.Token == nil:
		return nil, message.Err("timestamp.no-token")
	}
	return resp.Token, nil
}

// accept makes the requester's checks of RFC 3161 2.2.
func (c *Client) accept(req *rfc3161.Request, token []byte) (*rfc3161.Token, error) {
	t, err := rfc3161.ParseToken(token, c.cache)
	switch {
	case err != nil:
		return nil, message.Err("timestamp.unreadable-token", err)
	case req.Nonce != nil && (t.Nonce == nil || t.Nonce.Cmp(req.Nonce) != 0):
		return nil, message.Err("timestamp.wrong-nonce")
	case !t.Imprints()[0].Equal(req.Imprint):
		return nil, message.Err("timestamp.wrong-imprint")
	case !slices.EqualFunc(t.MoreImprints, req.MoreImprints, rfc3161.MessageImprint.Equal):
		return nil, message.Err("timestamp.wrong-further-imprints")
	case req.Policy != "" && t.Policy != req.Policy:
		return nil, message.Err("timestamp.wrong-policy", t.Policy, req.Policy)
	case Mechanism(t.Mechanism) != c.mechanism:
		return nil, message.Err("timestamp.wrong-mechanism", t.Mechanism, c.mechanism)
	case c.mechanism != Signature:
		return t, nil
	}
	return t, c.checkSignature(t)
}

func (c *Client) checkSignature(t *rfc3161.Token) error {
	err := message.Err("timestamp.no-certificate")
	for _, cert := range t.Data.Certs {
		if t.Signer.Matches(cert) {
			if err = t.Verify(cert, nil); err == nil {
				return nil
			}
		}
	}
	return message.Err("timestamp.bad-signature", err)
}

// Confirm asks the authorities whether one of them issued the token
// (JIS X 5063-1 6.3), and returns the URL of the one that did. The answer is
// not signed, so it is only as trustworthy as the connection: use HTTPS.
func (c *Client) Confirm(ctx context.Context, token []byte) (url string, err error) {
	t, err := rfc3161.ParseToken(token, c.cache)
	if err != nil {
		return "", message.Err("timestamp.unreadable-token", err)
	}
	err = c.failOver(ctx, func(a *endpoint) error {
		if a.own != nil {
			return message.Err("timestamp.needs-http")
		}
		req := rfc3161.VerifyRequest{Token: t.Raw, ID: nonce()}
		body, err := c.post(ctx, a, req.Encode())
		if err == nil {
			err = acceptConfirmation(req, body)
		}
		if err == nil {
			url = a.name
		}
		return err
	})
	return url, err
}

func acceptConfirmation(req rfc3161.VerifyRequest, body []byte) error {
	resp, err := rfc3161.ParseVerifyResponse(body)
	switch {
	case err != nil:
		return message.Err("timestamp.not-a-confirmation")
	case !bytes.Equal(resp.Request.ID, req.ID) || !bytes.Equal(resp.Request.Token, req.Token):
		return message.Err("timestamp.wrong-confirmation")
	case resp.Status.Code != rfc3161.Granted:
		return refusal(resp.Status)
	}
	return nil
}
