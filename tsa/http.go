package tsa

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"strconv"
	"strings"

	"github.com/longsig/longsig/internal/syntax/rfc3161"
)

// maxBodySize bounds a VerifyReq, whose token may carry CRLs.
const maxBodySize = 1 << 20

// ServeHTTP serves the paths listed at [Authority]. Behind http.StripPrefix,
// the empty path is taken as "/".
func (a *Authority) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch strings.TrimPrefix(r.URL.Path, "/") {
	case "":
		if allow(w, r, http.MethodPost) && a.letIn(w, r) {
			a.serveProtocol(w, r)
		}
	case "healthz":
		if allow(w, r, http.MethodGet) {
			a.serveHealth(w)
		}
	case "metrics":
		if allow(w, r, http.MethodGet) && a.letIn(w, r) {
			a.serveMetrics(w)
		}
	default:
		http.Error(w, "there is nothing here; time-stamp requests go to /", http.StatusNotFound)
	}
}

func allow(w http.ResponseWriter, r *http.Request, method string) bool {
	if r.Method == method || r.Method == http.MethodHead && method == http.MethodGet {
		return true
	}
	w.Header().Set("Allow", method)
	http.Error(w, "this address of the time-stamp authority takes only "+method, http.StatusMethodNotAllowed)
	return false
}

// letIn answers a request that is not to be served, and reports whether it is.
func (a *Authority) letIn(w http.ResponseWriter, r *http.Request) bool {
	client, ok := a.door.identify(r)
	if wait := a.door.delay(client, a.options.Now()); wait > 0 {
		a.metrics.throttled.Add(1)
		w.Header().Set("Retry-After", strconv.Itoa(int(math.Ceil(wait.Seconds()))))
		http.Error(w, fmt.Sprintf("the limit is %g requests a second", a.options.Rate), http.StatusTooManyRequests)
		return false
	}
	if !ok {
		a.metrics.unauthenticated.Add(1)
		w.Header()["Www-Authenticate"] = []string{`Bearer realm="tsa"`, `Basic realm="tsa"`}
		http.Error(w, "this authority serves only clients with a valid token, password or certificate", http.StatusUnauthorized)
	}
	return ok
}

func (a *Authority) serveProtocol(w http.ResponseWriter, r *http.Request) {
	// Older clients send the draft's application/timestamp-request.
	if kind := strings.ToLower(r.Header.Get("Content-Type")); kind != "" && kind != "application/octet-stream" && !strings.HasPrefix(kind, "application/timestamp") {
		http.Error(w, "send the request with Content-Type: "+rfc3161.QueryType, http.StatusUnsupportedMediaType)
		return
	}
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxBodySize))
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		http.Error(w, fmt.Sprintf("a request has at most %d bytes", maxBodySize), http.StatusRequestEntityTooLarge)
		return
	} else if err != nil {
		http.Error(w, "the request did not arrive whole", http.StatusBadRequest)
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
	a.metrics.observe(status, a.options.Now().Sub(start))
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
