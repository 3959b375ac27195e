package cli

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/textfile"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/tsa"
)

// tsaService is `tsa serve`: its flags, and what it loads from them.
type tsaService struct {
	*app
	options               tsa.Options
	key, nextKey, tlsKey  keyFlags
	listen                string
	clientsFile, clientCA string

	tlsCertificate atomic.Pointer[tls.Certificate]
}

func (a *app) tsaServeCommand() *cobra.Command {
	s := &tsaService{app: a}
	cmd := &cobra.Command{
		Use:   "serve --key KEY --policy OID --state DIR --listen ADDR",
		Short: "Run a time-stamp authority (RFC 3161, JIS X 5063-1)",
		Long: `Serve issues and confirms tokens at /, and has /healthz and /metrics. Every token is in the log in the
state folder before it is sent. SIGHUP reads the keys anew; SIGTERM finishes the requests under way.`,
		Example: `  longsig tsa serve --key tsa.p12 --policy 2.999.1 --state /var/lib/tsa --listen 127.0.0.1:3161
  longsig tsa serve --key tsa.p12 --policy 2.999.1 --state /var/lib/tsa --listen :443 \
      --tls-key web.key --tls-cert web.crt --clients clients.txt --rate 50 --ntp ntp.example`,
		Args: needs("cli.takes.nothing", 0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			if s.options.StateDir == "" || len(s.options.Policies) == 0 {
				return withUsage(cmd, message.Err("cli.tsa-needs-state-and-policy"))
			}
			return s.run(cmd.Context())
		},
	}
	s.register(cmd)
	return cmd
}

func (s *tsaService) register(cmd *cobra.Command) {
	f, o := cmd.Flags(), &s.options
	s.key.register(cmd)
	s.nextKey.registerAs(cmd, "next-", "the key that takes over when its certificate becomes valid")
	s.tlsKey.registerAs(cmd, "tls-", "serve HTTPS with this key")
	f.StringSliceVar(&o.Policies, "policy", nil, "issue tokens under the policy `OID`; given more than once, the first is the default")
	f.StringVar(&o.StateDir, "state", "", "the `folder` for the log")
	f.StringVar(&s.listen, "listen", "127.0.0.1:3161", "the `address` to listen on")
	f.Var((*durationValue)(&o.Accuracy), "accuracy", "how far a token's time may be from UTC (default 1s)")
	f.BoolVar(&o.Ordering, "ordering", false, "give each token a later time than the one before, and say so in it")
	f.Var(listOf(&o.Hashes, parseHash), "hashes", "the digest algorithms to accept (default SHA-2 and SHA-3 from 256 bits)")
	f.Var(listOf(&o.Mechanisms, parseMechanism), "mechanisms", "the kinds of token to offer, the default one first (default signature,mac,archival)")
	f.StringSliceVar(&o.NTPServers, "ntp", nil, "issue tokens only while most of these NTP `servers` put the clock within its accuracy")
	f.Var((*durationValue)(&o.NTPInterval), "ntp-interval", "the time between NTP queries (default 64s)")
	f.StringVar(&s.clientsFile, "clients", "", "serve only the clients in `file`, which has a line NAME:SECRET for each")
	f.StringVar(&s.clientCA, "client-ca", "", "serve only clients with a TLS certificate under those in `file`, and any in --clients")
	f.Float64Var(&o.Rate, "rate", 0, "allow each client `n` requests a second")
	f.IntVar(&o.Burst, "burst", 0, "allow each client `n` requests at once (default a second's worth)")
}

func (s *tsaService) run(ctx context.Context) (err error) {
	if os.Getenv("GOGC") == "" { // the heap is so small that the default collects every few tokens
		defer debug.SetGCPercent(debug.SetGCPercent(400))
	}
	hangup := make(chan os.Signal, 1)
	signal.Notify(hangup, syscall.SIGHUP)
	defer signal.Stop(hangup)
	s.options.Logger = slog.New(slog.NewTextHandler(s.stderr, nil))
	config, err := s.loadAccess()
	if err != nil {
		return err
	}
	s.options.Keys, err = s.loadKeys()
	if err != nil {
		return err
	}
	defer func() { closeKeys(s.options.Keys) }()
	authority, err := tsa.Open(ctx, s.options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, authority.Close()) }()
	server, failed, err := s.start(authority, config)
	if err != nil {
		return err
	}
	for {
		select {
		case <-hangup:
			s.reload(authority)
		case err := <-failed:
			return err
		case <-ctx.Done():
			return drain(server)
		}
	}
}

func (s *tsaService) start(authority *tsa.Authority, config *tls.Config) (*http.Server, <-chan error, error) {
	listener, err := net.Listen("tcp", s.listen)
	if err != nil {
		return nil, nil, withHint(err, message.New("cli.hint-tsa-listen"))
	}
	scheme := "http"
	if config != nil {
		scheme, listener = "https", tls.NewListener(listener, config)
	}
	server := &http.Server{
		Handler:     authority,
		ReadTimeout: 15 * time.Second, WriteTimeout: time.Minute, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 32 << 10,
		ErrorLog: slog.NewLogLogger(s.options.Logger.Handler(), slog.LevelWarn),
	}
	if err := authority.Ready(); err != nil {
		s.options.Logger.Warn("no tokens can be issued yet", "cause", err)
	}
	fmt.Fprintf(s.stdout, "listening on %s://%s/\n", scheme, listener.Addr()) // scripts wait for it, so it is the same in every language
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	return server, failed, nil
}

// drain gives the requests under way some time, and then cuts off those that remain.
func drain(server *http.Server) error {
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	if server.Shutdown(ctx) != nil {
		return server.Close()
	}
	return nil
}

func (s *tsaService) loadKeys() ([]*keys.Key, error) {
	key, err := s.key.load(s.app)
	if err != nil {
		return nil, err
	}
	if !s.nextKey.given() {
		return []*keys.Key{key}, nil
	}
	next, err := s.nextKey.load(s.app)
	if err != nil {
		return nil, errors.Join(err, key.Close())
	}
	return []*keys.Key{key, next}, nil
}

func closeKeys(list []*keys.Key) {
	for _, key := range list {
		key.Close()
	}
}

// reload leaves in service whatever cannot be replaced.
func (s *tsaService) reload(authority *tsa.Authority) {
	list, err := s.loadKeys()
	if err == nil {
		if err = authority.SetKeys(list...); err == nil {
			list, s.options.Keys = s.options.Keys, list
		}
		closeKeys(list)
	}
	if s.tlsKey.given() {
		err = cmp.Or(err, s.loadTLSCertificate())
	}
	if err != nil {
		s.options.Logger.Error("a key could not be read anew, so the earlier one stays in use", "cause", err)
	} else {
		s.options.Logger.Info("the keys were read anew")
	}
}

func (s *tsaService) loadTLSCertificate() error {
	cert, err := s.tlsKey.loadTLS(s.app)
	if err == nil {
		s.tlsCertificate.Store(cert)
	}
	return err
}

// loadAccess reads who may be served, and returns the TLS settings or nil.
func (s *tsaService) loadAccess() (config *tls.Config, err error) {
	if s.clientsFile != "" {
		s.options.Clients, err = readClients(s.clientsFile)
		if err != nil {
			return nil, message.In("--clients", err)
		}
	}
	if !s.tlsKey.given() {
		if s.clientCA != "" {
			return nil, message.Err("cli.client-certificates-need-https")
		}
		return nil, nil
	}
	config = &tls.Config{GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) { return s.tlsCertificate.Load(), nil }}
	if s.clientCA != "" {
		// The handler turns away those without a certificate, so that health checks get through.
		config.ClientAuth, s.options.ClientCertificates = tls.VerifyClientCertIfGiven, true
		config.ClientCAs, err = loadTLSRoots(s.clientCA)
		if err != nil {
			return nil, message.In("--client-ca", err)
		}
	}
	return config, s.loadTLSCertificate()
}

func readClients(path string) (map[string]string, error) {
	b, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	clients := map[string]string{}
	for i, line := range strings.Split(string(textfile.Decode(b)), "\n") {
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' {
			continue
		}
		name, secret, _ := strings.Cut(line, ":")
		name, secret = strings.TrimSpace(name), strings.TrimSpace(secret)
		if name == "" || secret == "" || clients[name] != "" {
			return nil, message.Err("cli.bad-client-line", path, i+1)
		}
		clients[name] = secret
	}
	if len(clients) == 0 { // which would open the authority to everyone
		return nil, message.Err("cli.no-clients", path)
	}
	return clients, nil
}
