package csc

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"path"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/oauth2"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/web"
	"github.com/longsig/longsig/keys"
)

const (
	requestTimeout = 2 * time.Minute // an authorization may wait for a tap on the user's phone
	maxAnswerSize  = 8 << 20
)

// service is a connection to one service as one user.
type service struct {
	*locator
	http *http.Client
	info struct {
		Specs        string
		Methods      []string
		OAuth2       string
		OAuth2Issuer string
	}
	v2 bool

	mu    sync.Mutex
	token *oauth2.Token // from client credentials
}

// fields are the members of a request.
type fields map[string]any

func connect(ctx context.Context, uri string, o Options) (*service, error) {
	l, err := parseURI(uri, o)
	if err != nil {
		return nil, err
	}
	s := &service{locator: l, http: web.WithoutRedirects(cmp.Or(o.HTTPClient, web.NewClient(nil)))}
	// The info method is open to all, but a gateway in front of it may want the token.
	err = s.post(ctx, "info", "", fields{}, &s.info)
	if refusedWith(err, http.StatusUnauthorized, http.StatusForbidden) {
		err = s.call(ctx, "info", fields{}, &s.info)
	}
	if err != nil {
		return nil, message.In(s.base, err)
	}
	switch path.Base(s.base) {
	case "v0", "v1":
	case "v2":
		s.v2 = true
	default:
		s.v2 = strings.HasPrefix(s.info.Specs, "2")
	}
	return s, nil
}

// call invokes a method with the user's token. A token that the service no longer takes is replaced once.
func (s *service) call(ctx context.Context, method string, request fields, answer any) error {
	token, err := s.accessToken(ctx, "")
	if err != nil {
		return err
	}
	err = s.post(ctx, method, token, request, answer)
	// A 401 need not be about the token. With a PIN in the request, it must say that it is.
	if !isTokenFault(err, method != authorizeMethod) {
		return err
	}
	fresh, renewalErr := s.accessToken(ctx, token)
	if renewalErr == nil && fresh != token {
		err = s.post(ctx, method, fresh, request, answer)
	}
	if renewalErr == nil && isTokenFault(err, true) {
		return message.Err("csc.token-refused", err)
	}
	return cmp.Or(renewalErr, err)
}

func (s *service) post(ctx context.Context, method, token string, request fields, answer any) error {
	body, err := json.Marshal(request)
	if err != nil {
		return err
	}
	r, err := http.NewRequestWithContext(ctx, http.MethodPost, s.base+"/"+method, bytes.NewReader(body))
	if err != nil {
		return err
	}
	r.Header.Set("Content-Type", "application/json")
	if token != "" {
		r.Header.Set("Authorization", "Bearer "+token)
	}
	return s.exchange(r, method, answer)
}

func (s *service) exchange(r *http.Request, method string, answer any) error {
	ctx, cancel := context.WithTimeout(r.Context(), requestTimeout)
	defer cancel()
	resp, err := s.http.Do(r.WithContext(ctx))
	if err != nil {
		return transportError(r.Context(), err)
	}
	defer resp.Body.Close()
	body, err := io.ReadAll(io.LimitReader(resp.Body, maxAnswerSize+1))
	switch {
	case err != nil:
		return transportError(r.Context(), err)
	case len(body) > maxAnswerSize:
		return limit.Exceeded("limit.csc-answer", maxAnswerSize)
	case resp.StatusCode/100 != 2:
		return newRefusal(method, resp.StatusCode, body)
	case len(body) > 0 && json.Unmarshal(body, answer) != nil:
		return message.Err("csc.bad-answer", method)
	}
	return nil
}

func transportError(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return web.Cause(err)
	}
	return message.In(keys.ErrTryLater, web.Cause(err))
}

// refusal is an answer that is not a success.
type refusal struct {
	method      string
	status      int
	Code        string `json:"error"`
	Description string `json:"error_description"`
}

func newRefusal(method string, status int, body []byte) error {
	r := &refusal{method: method, status: status}
	_ = json.Unmarshal(body, r) // gateways answer in HTML, and then the status is all there is
	if status >= 500 || status == http.StatusTooManyRequests || status == http.StatusRequestTimeout {
		return message.In(keys.ErrTryLater, r)
	}
	return r
}

func (r *refusal) Error() string { return r.Message().String() }

// Message implements [message.Source].
func (r *refusal) Message() message.Text {
	said := strings.TrimSpace(r.Code + " " + r.Description)
	return message.New("csc.refused", r.method, r.status, cmp.Or(said, http.StatusText(r.status)))
}

func refusedWith(err error, statuses ...int) bool {
	r, ok := errors.AsType[*refusal](err)
	return ok && slices.Contains(statuses, r.status)
}

// isTokenFault reports whether the service named the token as the fault or, if a guess will do, answered 401.
func isTokenFault(err error, guess bool) bool {
	r, ok := errors.AsType[*refusal](err)
	return ok && (r.Code == "invalid_token" || r.Code == "expired_token" || guess && r.status == http.StatusUnauthorized)
}
