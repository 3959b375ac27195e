package timestamp

import (
	"context"
	"crypto"
	"fmt"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// Authority is a source of tokens other than RFC 3161 over HTTP, such as a
// vendor's own client. It must be safe for concurrent use.
type Authority interface {
	// Timestamp returns a DER TimeStampToken, or a whole TimeStampResp, for data
	// with the given digest. The token must hold the authority's certificate.
	// After an [*UnavailableError], the call is made again a few times.
	Timestamp(ctx context.Context, h crypto.Hash, digest []byte) ([]byte, error)
}

// ClientFor returns a Client that gets its tokens from a. It checks each one's
// imprint and signature; a nonce is a's own affair. Errors and [Token.URL] name
// a by its String method if it has one, and otherwise by its type.
func ClientFor(a Authority) *Client {
	name := fmt.Sprintf("%T", a)
	if named, ok := a.(fmt.Stringer); ok {
		name = named.String()
	}
	return &Client{endpoints: []*endpoint{{name: name, own: a}}, maxWait: time.Minute, cache: pkix.NewCache()}
}

// askOwn gets a token from an Authority.
func (c *Client) askOwn(ctx context.Context, a *endpoint, req *rfc3161.Request) ([]byte, error) {
	if len(req.MoreImprints) > 0 {
		return nil, message.Err("timestamp.needs-http")
	}
	if err := a.await(ctx, c.maxWait); err != nil {
		return nil, err
	}
	answer, err := a.own.Timestamp(ctx, req.Imprint.Hash.Crypto(), req.Imprint.Digest)
	if err != nil {
		return nil, err
	}
	if _, err := rfc3161.ParseResponse(answer); err != nil {
		return answer, nil
	}
	return tokenIn(answer)
}
