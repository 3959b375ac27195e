package tsa

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"math"
	"net/http"
	"strconv"
	"strings"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// maxBodySize bounds a VerifyReq, whose token may carry CRLs.
const maxBodySize = 1 << 20

// ServeHTTP serves the paths listed at [Authority]. Behind http.StripPrefix,
// the empty path is taken as "/".
func (a *Authority) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch strings.TrimPrefix(r.URL.Path, "/") {
	case "":
		if allow(w, r, http.MethodPost) && a.authorize(w, r) {
			a.serveProtocol(w, r)
		}
	case "healthz":
		if allow(w, r, http.MethodGet) {
			a.serveHealth(w)
		}
	case "metrics":
		if allow(w, r, http.MethodGet) && a.authorize(w, r) {
			a.serveMetrics(w)
		}
	default:
		refuse(w, http.StatusNotFound, message.New("tsa.http-not-found"))
	}
}

func refuse(w http.ResponseWriter, status int, why message.Text) { http.Error(w, why.String(), status) }

func allow(w http.ResponseWriter, r *http.Request, method string) bool {
	if r.Method == method || r.Method == http.MethodHead && method == http.MethodGet {
		return true
	}
	w.Header().Set("Allow", method)
	refuse(w, http.StatusMethodNotAllowed, message.New("tsa.http-method", method))
	return false
}

// authorize answers a request that is not to be served, and reports whether it is.
func (a *Authority) authorize(w http.ResponseWriter, r *http.Request) bool {
	client, ok := a.access.identify(r)
	wait := a.access.delay(client, a.options.Now())
	if wait > 0 {
		a.counts.throttled.Add(1)
		w.Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(wait.Seconds()))))
		refuse(w, http.StatusTooManyRequests, message.New("tsa.http-rate", a.options.Rate))
		return false
	}
	if !ok {
		a.counts.unauthenticated.Add(1)
		w.Header()["Www-Authenticate"] = []string{`Bearer realm="tsa"`, `Basic realm="tsa"`}
		refuse(w, http.StatusUnauthorized, message.New("tsa.http-unauthenticated"))
	}
	return ok
}

func (a *Authority) serveProtocol(w http.ResponseWriter, r *http.Request) {
	// Older clients send the draft's application/timestamp-request.
	kind := strings.ToLower(r.Header.Get("Content-Type"))
	if kind != "" && kind != "application/octet-stream" && !strings.HasPrefix(kind, "application/timestamp") {
		refuse(w, http.StatusUnsupportedMediaType, message.New("tsa.http-content-type", rfc3161.QueryType))
		return
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBodySize))
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		refuse(w, http.StatusRequestEntityTooLarge, message.New("tsa.http-too-large", maxBodySize))
		return
	} else if err != nil {
		refuse(w, http.StatusBadRequest, message.New("tsa.http-incomplete"))
		return
	}
	reply, err := a.answer(body)
	if err != nil {
		w.Header().Set("Retry-After", "1")
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	w.Header().Set("Content-Type", rfc3161.ReplyType)
	w.Header().Set("Content-Length", strconv.Itoa(len(reply)))
	w.Write(reply)
}

// answer does no network I/O, so a slow client cannot hold up Close or SetKeys.
func (a *Authority) answer(body []byte) ([]byte, error) {
	a.use.RLock()
	defer a.use.RUnlock()
	if a.closed {
		return nil, errClosed
	}
	start := a.options.Now()
	status, reply := a.dispatch(body)
	a.counts.observe(status, a.options.Now().Sub(start))
	return reply, nil
}

func (a *Authority) dispatch(body []byte) (rfc3161.Status, []byte) {
	if !rfc3161.IsVerifyRequest(body) {
		resp := a.stamp(body)
		return resp.Status, resp.Encode()
	}
	req, err := rfc3161.ParseVerifyRequest(body)
	if err != nil { // a VerifyResp cannot be made without the token
		resp := rfc3161.Response{Status: malformed("VerifyReq", err)}
		return resp.Status, resp.Encode()
	}
	resp := rfc3161.VerifyResponse{Status: a.confirm(req), Request: req}
	return resp.Status, resp.Encode()
}

// Ready returns nil if a token could be issued now, and otherwise the reason why not.
func (a *Authority) Ready() error {
	a.use.RLock()
	defer a.use.RUnlock()
	if a.closed {
		return errClosed
	}
	if err := a.log.err(); err != nil {
		return err
	}
	t, err := a.nextTime(a.log.lastTime())
	if err != nil {
		return err
	}
	key, err := a.keys.at(t)
	if err == nil && key.failing.Load() { // no client may come to show that it works again
		err = key.try()
	}
	return err
}

func (a *Authority) serveHealth(w http.ResponseWriter) {
	head := a.state.journal.Head().Hash
	health := struct {
		Status  string `json:"status"`
		LogHead string `json:"logHead"`
	}{"ok", hex.EncodeToString(head[:])}
	w.Header().Set("Content-Type", "application/json")
	if err := a.Ready(); err != nil {
		health.Status = a.fault(err).Reason()
		w.WriteHeader(http.StatusServiceUnavailable)
	}
	json.NewEncoder(w).Encode(health)
}
