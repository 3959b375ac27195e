package server

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/report"
)

const problemType = "application/problem+json"

// kind is one way in which a request can fail. Its title is for the person at the page.
type kind struct {
	status int
	code   string
	en, ja string
}

var kinds []*kind

func declare(status int, code, en, ja string) *kind {
	kinds = append(kinds, &kind{status, code, en, ja})
	return kinds[len(kinds)-1]
}

var (
	badRequest       = declare(400, "bad-request", "The request is malformed", "リクエストの形式が正しくありません")
	unauthenticated  = declare(401, "unauthenticated", "A valid access token is needed", "有効なアクセストークンが必要です")
	forbidden        = declare(403, "forbidden", "You are not allowed to do this", "この操作を行う権限がありません")
	otherOrigin      = declare(403, "cross-origin", "Another site may not call this service", "ほかのサイトからは呼び出せません")
	notFound         = declare(404, "not-found", "Not found", "見つかりません")
	methodNotAllowed = declare(405, "method-not-allowed", "The method is not allowed here", "このメソッドは使用できません")
	stalled          = declare(408, "upload-stalled", "The upload took too long", "アップロードに時間がかかりすぎました")
	tooLarge         = declare(413, "too-large", "The file is too large", "ファイルが大きすぎます")
	notMultipart     = declare(415, "not-multipart", "The request must be a form with files", "リクエストはファイルを含むフォームで送ってください")
	unknownHost      = declare(421, "unknown-host", "The service does not answer to this name", "このホスト名では利用できません")
	noSignature      = declare(422, "no-signature", "No signature was found", "署名が見つかりません")
	passwordNeeded   = declare(422, "password-needed", "The PDF needs its password", "PDF のパスワードが必要です")
	overLimit        = declare(422, "over-limit", "The file is too complex to process", "ファイルが処理の上限を超えています")
	refused          = declare(422, "refused", "The signature does not pass, so nothing was done", "署名が検証を通らないため、処理しませんでした")
	unprocessable    = declare(422, "unprocessable", "The file could not be processed", "ファイルを処理できませんでした")
	busy             = declare(429, "busy", "The service is busy; try again shortly", "混み合っています。しばらくしてからやり直してください")
	internal         = declare(500, "internal", "The service failed", "サービスで障害が発生しました")
	notConfigured    = declare(501, "not-configured", "The service is not set up for this", "この機能は設定されていません")
	authorityFailed  = declare(502, "authority-failed", "The time-stamp authority failed", "タイムスタンプを取得できませんでした")
	timedOut         = declare(503, "timeout", "The work took too long", "処理に時間がかかりすぎました")

	// gone is only logged, under the status that proxies use for it.
	gone = &kind{499, "client-gone", "The client has gone", "接続が切れました"}
)

// problem is an error as RFC 9457 has it.
type problem struct {
	Type   string `json:"type"`
	Title  string `json:"title"`
	Status int    `json:"status"`
	Code   string `json:"code"`
	Detail string `json:"detail"`
	// Findings and RetryAt explain a refusal.
	Findings []report.Finding `json:"findings,omitempty"`
	RetryAt  time.Time        `json:"retryAt,omitzero"`

	kind *kind
	// cause is for the log alone, as it may name the server's paths and addresses. It must not name the client's files.
	cause error
}

func (p *problem) Error() string { return p.Detail }

func (k *kind) because(format string, args ...any) *problem {
	return &problem{Type: "/problems/" + k.code, Status: k.status, Code: k.code, Detail: fmt.Sprintf(format, args...), kind: k}
}

// hidden is a fault on the server's side.
func (k *kind) hidden(cause error) *problem {
	p := k.because("the cause is in the service's log; tell its operator")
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
		return gone.because("the connection was closed")
	} else if ended != nil {
		return timedOut.because("a request may take %v; try again, or ask the operator to raise --timeout", c.opts.Timeout)
	}
	if authority, ok := errors.AsType[*model.AuthorityError](err); ok {
		return authorityFailed.hidden(authority)
	}
	if refusal, ok := errors.AsType[*longsig.RefusedError](err); ok {
		p := refused.because("%v", err)
		p.Findings, p.RetryAt = refusal.Findings, refusal.RetryAt
		return p
	}
	switch {
	case errors.Is(err, longsig.ErrNoSignature):
		return noSignature.because("%v", err)
	case errors.Is(err, longsig.ErrPassword):
		return passwordNeeded.because("%v; give it in the field password", longsig.ErrPassword)
	case limit.Is(err):
		return overLimit.because("%v", err)
	}
	return unprocessable.because("%v", err)
}

func (c *call) problemReply(p *problem) *reply {
	p.Title = c.pick(p.kind.en, p.kind.ja)
	c.translate(p.Findings)
	if p.kind == busy {
		c.w.Header().Set("Retry-After", "1")
	}
	body, err := encodeJSON(p)
	if err != nil { // a RetryAt that JSON cannot hold
		return c.problemReply(internal.hidden(err))
	}
	return bytesReply(p.Status, problemType, body)
}

func (c *call) translate(findings []report.Finding) {
	for i, f := range findings {
		findings[i].Message = f.In(c.lang)
	}
}
