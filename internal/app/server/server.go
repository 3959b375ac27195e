// Package server is the HTTP service behind `longsig serve`, with its page.
//
// One table, in routes.go, lists the routes and their fields. Requests are
// checked against it, and /openapi.json is made from it. A request gives only
// files and choices: trust, authorities and storage are the operator's.
package server

import (
	"cmp"
	"context"
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/longsig/longsig"
	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/render/html"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/timestamp"
)

// The defaults of Options.
const (
	DefaultMaxUpload   = 128 << 20
	DefaultMaxRequests = 64
	DefaultMinRate     = 16 << 10
	DefaultMaxMemory   = 2 << 30
	DefaultTimeout     = 5 * time.Minute
)

// Options configure a Server. The zero value verifies, for this machine only, and trusts nothing.
type Options struct {
	Trust pki.Trust
	// HPKI is demanded of every signer. A request can only demand more.
	HPKI    longsig.HPKI
	TSA     *timestamp.Client
	Archive *archive.Archive
	Upkeep  Upkeep

	// Tokens say who may call. Without any, only this machine may.
	Tokens []Token
	// Hosts are the names that requests may be addressed to, besides localhost and IP addresses.
	Hosts []string
	TLS   *tls.Config
	// PlainHTTP lets tokens cross a network without TLS, as they do behind a proxy that ends it.
	PlainHTTP bool

	// MaxUpload bounds the body of a request, in bytes.
	MaxUpload int64
	// MaxRequests bounds the requests under way, whether uploading, waiting, at work or downloading.
	// One client may have about half of them.
	MaxRequests int
	// Jobs bounds those at work, other than those that wait on the network. The default is two for each processor.
	Jobs int
	// MaxMemory bounds the memory that the work under way is expected to take, in bytes.
	MaxMemory int64
	// MinRate is the fewest bytes a second at which a client may upload or download.
	MinRate int64
	// Timeout bounds a request from its first byte to its answer's last.
	Timeout time.Duration

	Version string
	Logger  *slog.Logger
	// Now is the clock for verdicts and new signatures. Nil means time.Now.
	Now func() time.Time
}

// Server is an http.Handler.
type Server struct {
	opts      Options
	trustLock sync.Mutex
	present   *trusted
	tokens    atomic.Pointer[keyring]
	mux       *http.ServeMux
	counters  *counters
	policy    string
	admission *admission
	scheduler *scheduler
	// maxPause is how long a client that has kept up the rate may send or take nothing.
	maxPause time.Duration
}

// New checks the options. It opens nothing.
func New(opts Options) (*Server, error) {
	if opts.MaxUpload < 0 || opts.MaxRequests < 0 || opts.Jobs < 0 || opts.Timeout < 0 || opts.MaxMemory < 0 || opts.MinRate < 0 ||
		opts.Upkeep.Interval < 0 || opts.Upkeep.CheckInterval < 0 {
		return nil, message.Err("server.negative-limit")
	}
	if err := opts.Upkeep.Webhook.check(); err != nil {
		return nil, err
	}
	for _, host := range opts.Hosts {
		if host == "" || strings.ContainsAny(host, ":/*") {
			return nil, message.Err("server.not-a-host", host)
		}
	}
	opts.MaxUpload = cmp.Or(opts.MaxUpload, DefaultMaxUpload)
	opts.MaxRequests = cmp.Or(opts.MaxRequests, DefaultMaxRequests)
	opts.Jobs = cmp.Or(opts.Jobs, 2*runtime.GOMAXPROCS(0))
	opts.MaxMemory = cmp.Or(opts.MaxMemory, DefaultMaxMemory)
	opts.MinRate = cmp.Or(opts.MinRate, DefaultMinRate)
	opts.Timeout = cmp.Or(opts.Timeout, DefaultTimeout)
	opts.Logger = cmp.Or(opts.Logger, slog.New(slog.DiscardHandler))
	if opts.Now == nil {
		opts.Now = time.Now
	}
	s := &Server{
		opts: opts, present: newTrusted(opts.Trust, opts.Archive), mux: http.NewServeMux(),
		counters: newCounters(), maxPause: 30 * time.Second,
		admission: &admission{max: opts.MaxRequests, byClient: map[string]int{}},
		scheduler: &scheduler{maxJobs: opts.Jobs, maxMemory: opts.MaxMemory, started: map[string]int{}},
		policy: "default-src 'none'; script-src 'self'; style-src 'self' " + html.StyleSource() +
			"; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
	}
	s.tokens.Store(newKeyring(opts.Tokens))
	s.register()
	return s, nil
}

func (s *Server) register() {
	allowed := map[string][]string{}
	for _, rt := range routes() {
		path := rt.path
		if path == "/" {
			path = "/{$}"
		}
		allowed[path] = append(allowed[path], rt.method)
		s.mux.Handle(rt.method+" "+path, s.handler(rt))
	}
	for path, methods := range allowed {
		s.mux.Handle(path, s.handler(&route{id: "other", handle: func(c *call) (*reply, error) {
			c.w.Header().Set("Allow", strings.Join(methods, ", "))
			return nil, methodNotAllowed.because("server.use-method", message.List(methods))
		}}))
	}
	s.mux.Handle("/", s.handler(&route{id: "other", handle: func(*call) (*reply, error) {
		return nil, notFound.because("server.no-route")
	}}))
}

func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	h := w.Header()
	h.Set("Content-Security-Policy", s.policy)
	h.Set("Cross-Origin-Resource-Policy", "same-origin")
	h.Set("X-Content-Type-Options", "nosniff")
	h.Set("Referrer-Policy", "same-origin") // with no-referrer, a browser sends "Origin: null"
	h.Set("Cache-Control", "no-store")
	s.mux.ServeHTTP(w, r)
}

// Listen refuses an address that other machines can reach, unless they need a token and it travels safely.
func (s *Server) Listen(address string) (net.Listener, error) {
	resolved, err := net.ResolveTCPAddr("tcp", address)
	switch {
	case err != nil:
		return nil, err
	case resolved.IP.IsLoopback():
	case s.open():
		return nil, message.Err("server.needs-tokens", address)
	case s.opts.TLS == nil && !s.opts.PlainHTTP:
		return nil, message.Err("server.needs-tls", address)
	}
	return net.Listen("tcp", resolved.String())
}

// Serve serves, and keeps any archive, until ctx ends. It then lets the requests under way finish.
func (s *Server) Serve(ctx context.Context, l net.Listener) error {
	var upkeep sync.WaitGroup
	defer upkeep.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	if s.opts.Archive != nil {
		upkeep.Go(func() { s.keepArchive(ctx) })
	}
	server := &http.Server{
		Handler: s, TLSConfig: s.opts.TLS, MaxHeaderBytes: 32 << 10,
		// A request that is let in renews these for as long as it makes progress.
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: s.maxPause, WriteTimeout: s.opts.Timeout + s.maxPause, IdleTimeout: 2 * time.Minute,
		ErrorLog: slog.NewLogLogger(s.opts.Logger.Handler(), slog.LevelWarn),
	}
	failed := make(chan error, 1)
	go func() {
		if s.opts.TLS != nil {
			failed <- server.ServeTLS(l, "", "")
		} else {
			failed <- server.Serve(l)
		}
	}()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	s.opts.Logger.Info("stopping", "requests", s.admission.count())
	finishing, cancel := context.WithTimeout(context.Background(), s.opts.Timeout)
	defer cancel()
	if server.Shutdown(finishing) != nil {
		return server.Close()
	}
	return nil
}
