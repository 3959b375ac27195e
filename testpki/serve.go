package testpki

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"github.com/longsig/longsig/internal/base/message"
	"io"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"
)

const (
	ocspPath       = "/ocsp/"
	maxRequestSize = 64 << 10
	// maxRequestLog keeps a server that runs for long from growing.
	maxRequestLog = 10_000
)

// service answers the requests to one address.
type service struct {
	contentType string
	answer      func(request []byte) []byte
}

// route publishes a service and returns its address.
func (p *PKI) route(path string, s service) string {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.routes[path] = s
	return p.url + path
}

// Listen is like [New], but serves the PKI over HTTP on a free loopback port,
// which replaces o.URL. Call [PKI.Close] when done.
func Listen(o Options) (*PKI, error) {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, message.In("testpki", err)
	}
	o.URL = "http://" + l.Addr().String()
	p := New(o)
	p.server = &http.Server{Handler: p, ReadHeaderTimeout: 10 * time.Second}
	go p.server.Serve(l) // until Close
	return p, nil
}

// Close stops the server of a PKI made by [Listen], and otherwise does nothing.
func (p *PKI) Close() error {
	if p.server == nil {
		return nil
	}
	return p.server.Close()
}

// Outage makes the given addresses, or all if none is given, answer
// "503 Service Unavailable" until end is called.
func (p *PKI) Outage(urls ...string) (end func()) {
	o := &outage{slices.Clone(urls)}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.outages[o] = true
	return func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		delete(p.outages, o)
	}
}

type outage struct{ urls []string }

// Requests returns the addresses that were asked since the last call, in order,
// up to 10,000 of them.
func (p *PKI) Requests() []string {
	p.mu.Lock()
	defer p.mu.Unlock()
	requests := p.requests
	p.requests = nil
	return requests
}

// ServeHTTP serves certificates, CRLs, OCSP and time-stamps.
func (p *PKI) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	status, contentType, body := p.serve(r)
	w.Header().Set("Content-Type", contentType)
	w.WriteHeader(status)
	w.Write(body)
}

func (p *PKI) serve(r *http.Request) (status int, contentType string, body []byte) {
	refuse := func(status int) (int, string, []byte) {
		return status, "text/plain", []byte(http.StatusText(status) + "\n")
	}
	path, request, err := p.readRequest(r)
	if err != nil {
		return refuse(http.StatusBadRequest)
	}
	s, found, down := p.lookUp(path)
	switch {
	case down:
		return refuse(http.StatusServiceUnavailable)
	case !found:
		return refuse(http.StatusNotFound)
	}
	return http.StatusOK, s.contentType, s.answer(request)
}

func (p *PKI) readRequest(r *http.Request) (path string, request []byte, err error) {
	base, err := url.Parse(p.url)
	if err != nil {
		return "", nil, err
	}
	path = strings.TrimPrefix(r.URL.Path, base.Path)
	if rest, ok := strings.CutPrefix(path, ocspPath); ok && r.Method == http.MethodGet { // RFC 6960 A.1
		label, encoded, _ := strings.Cut(rest, "/")
		request, err = base64.StdEncoding.DecodeString(encoded)
		return ocspPath + label, request, err
	}
	if r.Body != nil {
		request, err = io.ReadAll(io.LimitReader(r.Body, maxRequestSize))
	}
	return path, request, err
}

func (p *PKI) lookUp(path string) (s service, found, down bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.requests) < maxRequestLog {
		p.requests = append(p.requests, p.url+path)
	}
	for o := range p.outages {
		down = down || len(o.urls) == 0 || slices.Contains(o.urls, p.url+path)
	}
	s, found = p.routes[path]
	return s, found, down
}

// RoundTrip answers a request in process. It refuses addresses that are not the
// PKI's, so nothing sent through it reaches a network.
func (p *PKI) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.Body != nil {
		defer r.Body.Close()
	}
	if err := r.Context().Err(); err != nil {
		return nil, err
	}
	if !strings.HasPrefix(r.URL.String(), p.url+"/") {
		return nil, message.Err("testpki.outside-base", p.url)
	}
	status, contentType, body := p.serve(r)
	return &http.Response{
		StatusCode: status, Status: fmt.Sprintf("%d %s", status, http.StatusText(status)),
		Proto: "HTTP/1.1", ProtoMajor: 1, ProtoMinor: 1,
		Header: http.Header{"Content-Type": {contentType}},
		Body:   io.NopCloser(bytes.NewReader(body)), ContentLength: int64(len(body)),
		Request: r,
	}, nil
}

// Client returns an HTTP client that reaches this PKI, in process, and nothing else.
func (p *PKI) Client() *http.Client { return &http.Client{Transport: p} }
