package fetch

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
)

const (
	nonceSize = 16 // older responders refuse the 32 bytes that RFC 8954 suggests
	// maxGETLength is the longest address that a request is put into (RFC 5019 5).
	maxGETLength = 255
)

// OCSP returns the first answer that is about the certificate, preferring one
// that knows its status.
func (c *Client) OCSP(ctx context.Context, cert, issuer *pkix.Certificate, want certpath.Freshness) (*pkix.OCSP, error) {
	usable := func(e *entry) bool {
		answer := e.data.OCSP[0].Find(cert, issuer)
		// "Unknown" is what a responder says until it hears of a new certificate.
		return answer != nil && answer.Status != pkix.StatusUnknown && e.recent(want, answer.ThisUpdate, answer.NextUpdate)
	}
	var fallback *pkix.OCSP
	var faults faults
	for _, address := range inOrder(cert.OCSPURLs) {
		key := "ocsp " + string(cert.Fingerprint[:]) + string(issuer.Fingerprint[:]) + address
		data, err := c.cache.get(ctx, key, usable, func() (*entry, error) {
			response, err := question{c, address, cert, issuer, want}.ask(ctx)
			if err != nil {
				return nil, err
			}
			return &entry{data: pkix.Data{OCSP: []*pkix.OCSP{response}}, size: int64(len(response.Basic)), at: want.Now}, nil
		})
		faults.add(address, err)
		if err != nil {
			continue
		}
		fallback = data.OCSP[0]
		if fallback.Find(cert, issuer).Status != pkix.StatusUnknown {
			break
		}
	}
	if fallback == nil {
		return nil, faults.err(ctx)
	}
	return fallback, nil
}

// question is about one certificate, for one responder.
type question struct {
	*Client
	address      string
	cert, issuer *pkix.Certificate
	want         certpath.Freshness
}

func (q question) ask(ctx context.Context) (*pkix.OCSP, error) {
	nonce := make([]byte, nonceSize)
	rand.Read(nonce) // cannot fail
	response, refused, err := q.getOrPost(ctx, nonce)
	if refused {
		// Responders that serve prepared answers (RFC 5019) may refuse a nonce.
		response, _, err = q.getOrPost(ctx, nil)
	}
	return response, err
}

// getOrPost tries GET, which some responders alone take, and then POST, which
// others alone take. Refused says that it failed, perhaps for what the request holds.
func (q question) getOrPost(ctx context.Context, nonce []byte) (response *pkix.OCSP, refused bool, err error) {
	request := pkix.NewOCSPRequest(q.cert, q.issuer, nonce)
	inAddress := strings.TrimSuffix(q.address, "/") + "/" + url.QueryEscape(base64.StdEncoding.EncodeToString(request))
	onlyPOST := "only POST " + q.address
	if len(inAddress) <= maxGETLength && !strings.ContainsAny(q.address, "?#") && !q.cache.has(onlyPOST) {
		response, err = q.send(ctx, inAddress, query{noCache: true, optional: true}, nonce)
		if err == nil && !expired(q.want, response.Find(q.cert, q.issuer).NextUpdate) || overloaded(err) || errors.Is(err, ErrPrivate) || ctx.Err() != nil {
			return response, false, err
		}
	}
	posted, postErr := q.send(ctx, q.address, query{post: request}, nonce)
	switch {
	case postErr == nil && err != nil:
		q.cache.put(onlyPOST, new(entry))
	case postErr != nil && response != nil:
		return response, false, nil
	}
	return posted, postErr != nil && (refusal(err) || refusal(postErr)), postErr
}

func refusal(err error) bool {
	_, byResponder := errors.AsType[pkix.ResponseStatus](err)
	return byResponder && !overloaded(err) || errors.Is(err, statusError(http.StatusBadRequest))
}

func (q question) send(ctx context.Context, address string, how query, nonce []byte) (*pkix.OCSP, error) {
	how.purpose, how.maxSize = forOCSP, maxAnswerSize
	objects, err := q.download(ctx, address, how)
	if err != nil {
		return nil, err
	}
	response, err := (*pkix.Cache)(nil).OCSP(objects[0])
	switch {
	case refusal(err):
		return nil, err
	case err != nil:
		return nil, message.Err("fetch.not-ocsp", message.Of(err)) // not wrapped: see tooLarge
	case nonce != nil && response.Nonce != nil && !bytes.Equal(response.Nonce, nonce):
		return nil, message.Err("fetch.ocsp-replay")
	case response.Find(q.cert, q.issuer) == nil:
		return nil, message.Err("fetch.ocsp-other-certificate")
	}
	return response, nil
}

func saysTryLater(response []byte) bool {
	status, err := ber.NewReader(response).Sequence().Next(ber.TagEnumerated).Int()
	return err == nil && pkix.ResponseStatus(status) == tryLater
}
