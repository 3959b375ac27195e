package cli

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/archive"
	"github.com/longsig/longsig/internal/app/server"
	"github.com/longsig/longsig/internal/base/message"
)

// service is `serve`: its flags, and what it loads from them.
type service struct {
	*app
	options            server.Options
	archive            archiveFlags // which has those of trust and of the authority too
	tlsKey             keyFlags
	listen, tokensFile string
	reloadInterval     time.Duration

	tlsCertificate atomic.Pointer[tls.Certificate]
}

func (a *app) serveCommand() *cobra.Command {
	s := &service{app: a}
	cmd := &cobra.Command{
		Use:   "serve --trust PATH",
		Short: "Serve the verification page and the HTTP API",
		Long: `Serve has a page at / on which people drop files to verify them, and an API to verify, extend,
time-stamp, sign in two steps and archive, which /openapi.json describes. It holds no signing key.
With --store it also renews the archive.

Without --tokens it serves only this machine. SIGHUP reads the trust, the tokens and the TLS key
anew; SIGTERM finishes the requests under way.`,
		Example: `  longsig serve --trust roots/
  longsig serve --trust roots/ --tsa https://tsa.example --store vault \
      --listen :8443 --host verify.example --tls-key web.key --tls-cert web.crt --tokens tokens.txt`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error { return s.run(cmd) },
	}
	s.register(cmd)
	return cmd
}

func (s *service) register(cmd *cobra.Command) {
	f, o := cmd.Flags(), &s.options
	f.StringVar(&s.listen, "listen", "127.0.0.1:8080", "the `address` to listen on")
	f.StringArrayVar(&o.Hosts, "host", nil, "answer to this host `name`, as well as to localhost and IP addresses")
	f.StringVar(&s.tokensFile, "tokens", "", "serve only the clients in `file`, which has a line NAME:SECRET:SCOPE,SCOPE for each")
	s.tlsKey.registerAs(cmd, "tls-", "serve HTTPS with this key")
	f.BoolVar(&o.PlainHTTP, "plain-http", false, "serve other machines without TLS, behind a proxy that encrypts")
	f.Var((*durationValue)(&s.reloadInterval), "reload-interval", "read the trust, the tokens and the TLS key anew this often, as SIGHUP does")
	registerHPKI(cmd, &o.HPKI)

	end := section(cmd, "Limits")
	f.Int64Var(&o.MaxUpload, "max-upload", 0, "the largest request, in `bytes` (default 128 MiB)")
	f.IntVar(&o.MaxRequests, "max-requests", 0, "with `n` requests under way, answer any more with 429; one client may have half (default 64)")
	f.IntVar(&o.Jobs, "jobs", 0, "work on `n` requests at once (default two for each processor)")
	f.Int64Var(&o.MaxMemory, "max-memory", 0, "start work only while all of it should fit in this many `bytes` (default 2 GiB)")
	f.Int64Var(&o.MinRate, "min-rate", 0, "cut off an upload or a download that is slower than this many `bytes` a second (default 16 KiB)")
	f.Var((*durationValue)(&o.Timeout), "timeout", "the longest that a request may take, with its upload (default 5m)")
	end()

	end = section(cmd, "Archive")
	s.archive.registerStore(cmd)
	s.archive.registerMirrors(cmd)
	f.BoolVar(&o.Upkeep.NoRenewal, "no-renew", false, "leave renewing to another process")
	f.Var((*durationValue)(&o.Upkeep.Interval), "interval", "the time between looks for what is due (default 1m)")
	f.Var((*durationValue)(&o.Upkeep.CheckInterval), "check-interval", "reread every stored byte this often (default never)")
	f.StringVar(&o.Upkeep.Webhook.URL, "webhook", "", "post to this `URL` when something becomes due, at risk or damaged")
	end()
	s.archive.tsa.register(cmd)
	s.archive.trust.register(cmd)
}

func (s *service) run(cmd *cobra.Command) (err error) {
	hangup := make(chan os.Signal, 1)
	signal.Notify(hangup, syscall.SIGHUP)
	defer signal.Stop(hangup)
	if err := s.load(cmd); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.closeArchive()) }()
	o := s.options
	srv, err := server.New(o)
	if err != nil {
		return err
	}
	listener, err := srv.Listen(s.listen)
	if err != nil {
		return message.In("--listen", err)
	}
	limitMemory(cmp.Or(o.MaxMemory, server.DefaultMaxMemory))
	s.logTrust()
	fmt.Fprintf(s.stdout, "listening on %s://%s/\n", map[bool]string{false: "http", true: "https"}[o.TLS != nil], listener.Addr())

	var reloading sync.WaitGroup
	defer reloading.Wait()
	ctx, cancel := context.WithCancel(cmd.Context())
	defer cancel()
	reloading.Go(func() { s.reloadOn(ctx, hangup, srv, &reloading) })
	reloading.Go(func() {
		s.archive.trust.refreshLists(ctx, func(err error) { o.Logger.Warn("a trusted list is not up to date", "cause", s.reader().Explain(err)) })
	})
	return srv.Serve(ctx, listener)
}

// load completes s.options.
func (s *service) load(cmd *cobra.Command) (err error) {
	o := &s.options
	o.Version, o.Logger = version(), slog.New(slog.NewJSONHandler(s.stderr, nil))
	o.Upkeep.Webhook.Secret = os.Getenv("LONGSIG_WEBHOOK_SECRET")
	if s.archive.store == "" && (o.Upkeep.Webhook.URL != "" || o.Upkeep.CheckInterval != 0) {
		return withUsage(cmd, message.Err("serve.upkeep-needs-archive"))
	}
	if o.Tokens, err = s.loadAccess(); err != nil {
		return err
	}
	if s.tlsKey.given() {
		o.TLS = &tls.Config{GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.tlsCertificate.Load(), nil }}
	}
	return s.loadServices(cmd)
}

func (s *service) closeArchive() error {
	if s.options.Archive == nil {
		return nil
	}
	return s.options.Archive.Close()
}

func (s *service) logTrust() { s.options.Logger.Info(s.archive.trust.summary().String()) }

// limitMemory has the garbage of earlier work collected before later work takes
// its place. A limit that the operator set with GOMEMLIMIT stays.
func limitMemory(budget int64) {
	if os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(max(budget/4*3, 256<<20))
	}
}

// loadServices loads the trust and the authority, and opens any archive.
func (s *service) loadServices(cmd *cobra.Command) (err error) {
	o, f := &s.options, &s.archive
	if f.store == "" {
		if o.Trust, err = f.trust.load(); err == nil {
			o.TSA, err = f.tsa.client()
		}
		return err
	}
	if err := f.load(cmd); err != nil {
		return err
	}
	o.Trust, o.TSA, f.options.Create = f.options.Trust, f.options.TSA, true
	f.options.Warn = func(err error) { o.Logger.Warn("the archive warns", "cause", s.reader().Explain(err)) }
	if o.Archive, err = archive.Open(cmd.Context(), f.options); err != nil {
		return err
	}
	if o.Archive.Created() {
		o.Logger.Warn("there was no archive, so a new one was started")
	}
	return nil
}

// loadAccess reads the TLS key and returns the tokens. It changes nothing unless both can be read.
func (s *service) loadAccess() (tokens []server.Token, err error) {
	if s.tokensFile != "" {
		file, err := os.ReadFile(s.tokensFile)
		if err != nil {
			return nil, message.In("--tokens", err)
		}
		if tokens, err = server.ParseTokens(file); err != nil {
			return nil, message.In(s.tokensFile, err)
		}
	}
	if s.tlsKey.given() {
		cert, err := s.tlsKey.loadTLS(s.app)
		if err != nil {
			return nil, err
		}
		s.tlsCertificate.Store(cert)
	}
	return tokens, nil
}

func (s *service) reloadOn(ctx context.Context, hangup <-chan os.Signal, srv *server.Server, closing *sync.WaitGroup) {
	log, tick := s.options.Logger, time.Tick(s.reloadInterval)
	for {
		select {
		case <-ctx.Done():
			return
		case <-hangup:
		case <-tick:
		}
		if err := s.reloadTrust(ctx, srv, closing); err != nil {
			log.Error("the trust could not be read anew, so the earlier one is kept", "cause", s.reader().Explain(err))
		}
		if tokens, err := s.loadAccess(); err != nil {
			log.Error("the tokens or the TLS key could not be read anew, so the earlier ones stay in use", "cause", s.reader().Explain(err))
		} else {
			srv.SetTokens(tokens)
			log.Info("the tokens and the TLS key were read anew", "tokens", len(tokens))
		}
	}
}

// reloadTrust also opens any archive again, since an archive keeps the trust with which it was opened.
func (s *service) reloadTrust(ctx context.Context, srv *server.Server, closing *sync.WaitGroup) error {
	trust, err := s.archive.trust.load()
	if err != nil {
		return err
	}
	earlier := s.options.Archive
	if earlier != nil {
		options := s.archive.options
		options.Trust, options.Create = trust, false
		reopened, err := archive.Open(ctx, options)
		if err != nil {
			return err
		}
		s.options.Archive = reopened
	}
	wait := srv.SetTrust(trust, s.options.Archive)
	if earlier != nil {
		closing.Go(func() {
			wait()
			earlier.Close()
		})
	}
	s.logTrust()
	return nil
}
