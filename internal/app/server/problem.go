package server

import (
	"context"
	"errors"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/render"
	"github.com/longsig/longsig/report"
)

const problemType = "application/problem+json"

// kind is one way in which a request can fail.
type kind struct {
	status int
	code   string
}

func (k *kind) title() message.Text { return message.New("problem." + k.code) }

var kinds []*kind

func declare(status int, code string) *kind {
	k := &kind{status, code}
	kinds = append(kinds, k)
	return k
}

var (
	badRequest       = declare(400, "bad-request")
	unauthenticated  = declare(401, "unauthenticated")
	forbidden        = declare(403, "forbidden")
	otherOrigin      = declare(403, "cross-origin")
	notFound         = declare(404, "not-found")
	methodNotAllowed = declare(405, "method-not-allowed")
	stalled          = declare(408, "upload-stalled")
	kept             = declare(409, "kept")
	disposed         = declare(410, "disposed")
	tooLarge         = declare(413, "too-large")
	notMultipart     = declare(415, "not-multipart")
	unknownHost      = declare(421, "unknown-host")
	noSignature      = declare(422, "no-signature")
	passwordNeeded   = declare(422, "password-needed")
	overLimit        = declare(422, "over-limit")
	refused          = declare(422, "refused")
	unprocessable    = declare(422, "unprocessable")
	busy             = declare(429, "busy")
	internal         = declare(500, "internal")
	notConfigured    = declare(501, "not-configured")
	authorityFailed  = declare(502, "authority-failed")
	notReady         = declare(503, "not-ready")
	timedOut         = declare(503, "timeout")

	// clientGone is only logged, under the status that proxies use for it.
	clientGone = &kind{499, "client-gone"}
)

// problem is an error as RFC 9457 has it.
type problem struct {
	Type   string `json:"type"`
	Title  string `json:"title"`
	Status int    `json:"status"`
	Code   string `json:"code"`
	Detail string `json:"detail"`
	// Advice is for a person. It comes only to a client that asks for HTML.
	Advice string `json:"advice,omitempty"`
	// Findings and RetryAt explain a refusal.
	Findings []report.Finding `json:"findings,omitempty"`
	RetryAt  time.Time        `json:"retryAt,omitzero"`

	kind   *kind
	detail message.Text
	// cause is for the log alone, as it may name the server's paths and addresses. It must not name the client's files.
	cause error
}

func (p *problem) Error() string { return p.detail.String() }

// Message implements [message.Source].
func (p *problem) Message() message.Text { return p.detail }

// because gives the key of the detail, and its arguments.
func (k *kind) because(key string, args ...any) *problem {
	return &problem{Type: "/problems/" + k.code, Status: k.status, Code: k.code, detail: message.New(key, args...), kind: k}
}

// from takes the detail from an error that the client may see.
func (k *kind) from(err error) *problem { return k.because("verbatim", message.Of(err)) }

// hidden is a fault on the server's side.
func (k *kind) hidden(cause error) *problem {
	p := k.because("server.see-log")
	p.cause = cause
	return p
}

// explain takes an error that is not known to be the server's fault for the file's.
func (c *call) explain(err error) *problem {
	ended := c.r.Context().Err()
	if p, ok := errors.AsType[*problem](err); ok && (ended == nil || p.kind == stalled) {
		return p
	}
	if errors.Is(ended, context.Canceled) {
		return clientGone.from(ended)
	} else if ended != nil {
		return timedOut.because("server.timed-out", c.opts.Timeout)
	}
	if authority, ok := errors.AsType[*model.AuthorityError](err); ok {
		return authorityFailed.hidden(authority)
	}
	if refusal, ok := errors.AsType[*longsig.RefusedError](err); ok {
		p := refused.from(err)
		p.Findings, p.RetryAt = refusal.Findings, refusal.RetryAt
		return p
	}
	switch {
	case errors.Is(err, longsig.ErrNoSignature):
		return noSignature.from(err)
	case errors.Is(err, longsig.ErrPassword):
		return passwordNeeded.because("server.password-needed")
	case limit.Is(err):
		return overLimit.from(err)
	}
	return unprocessable.from(err)
}

func (c *call) problemReply(p *problem) *reply {
	p.Title, p.Detail = p.kind.title().For(c.reader), p.detail.For(c.reader)
	if c.wantsHTML() {
		p.Advice = c.adviceOn(p).For(c.reader)
	}
	render.RewordFindings(p.Findings, c.reader)
	if p.kind == busy {
		c.w.Header().Set("Retry-After", "1")
	}
	body, err := encodeJSON(p)
	if err != nil { // a RetryAt that JSON cannot hold
		return c.problemReply(internal.hidden(err))
	}
	return bytesReply(p.Status, problemType, body)
}
