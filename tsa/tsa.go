// Package tsa is a time-stamp authority of RFC 3161, RFC 5816 and JIS X 5063-1.
//
// [Open] returns an [Authority], which is an http.Handler. Every token is in a
// hash-chained log on disk before it is sent, so serial numbers never repeat
// and time never runs back, whatever happens to the process. [CheckLog] audits
// that log. A state folder written by one release opens in every later one.
package tsa

import (
	"cmp"
	"context"
	"crypto"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/base/metrics"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/timestamp"
	"github.com/longsig/longsig/tsa/internal/ntp"
)

// Options configure an Authority. StateDir, Keys and Policies are required.
type Options struct {
	// StateDir holds the log. It is made if it is absent, and serves one Authority at a time.
	StateDir string
	// Keys sign the tokens. Of those whose certificates are valid, the one that
	// became valid last is used, so a successor can be listed ahead of its time.
	// The caller closes them, after the Authority.
	Keys []*keys.Key
	// Policies are the object identifiers that requests may name. The first is the default.
	Policies []string

	// Accuracy is how far a token's time may be from UTC. The default is a second.
	Accuracy time.Duration
	// Ordering gives each token a later time than the one before, and says so in it.
	Ordering bool
	// Hashes are the algorithms accepted in imprints. The default is SHA-2 and
	// SHA-3 with 256 bits or more.
	Hashes []crypto.Hash
	// Mechanisms are those that requests may name. The first is the default. If
	// there are none, all are offered and the default is Signature.
	Mechanisms []timestamp.Mechanism

	// NTPServers, each a host or host:port, are asked for the time. While no
	// majority of them puts the clock within Accuracy, no token is issued.
	NTPServers []string
	// NTPInterval is the time between queries. The default is 64 seconds.
	NTPInterval time.Duration

	// Clients maps names to secrets. A client sends its secret as a bearer token,
	// or with its name in basic authentication. If there are no Clients and
	// ClientCertificates is false, anyone is served.
	Clients map[string]string
	// ClientCertificates admits clients whose certificates the TLS server has
	// verified; set ClientCAs and ClientAuth in its tls.Config.
	ClientCertificates bool
	// Rate is the most requests a second from one client, or from one address
	// where the client is unknown. Zero is no limit.
	Rate float64
	// Burst is how many requests may come at once. The default is a second's worth.
	Burst int

	// Now is the clock. The default is time.Now.
	Now func() time.Time
	// Logger hears of faults. The default discards them.
	Logger *slog.Logger
}

func (o *Options) setDefaults() {
	o.Policies, o.Hashes, o.Mechanisms = slices.Clone(o.Policies), slices.Clone(o.Hashes), slices.Clone(o.Mechanisms)
	o.Accuracy = cmp.Or(o.Accuracy, time.Second)
	o.NTPInterval = cmp.Or(o.NTPInterval, 64*time.Second)
	if len(o.Hashes) == 0 {
		o.Hashes = []crypto.Hash{crypto.SHA256, crypto.SHA384, crypto.SHA512, crypto.SHA512_256, crypto.SHA3_256, crypto.SHA3_384, crypto.SHA3_512}
	}
	if len(o.Mechanisms) == 0 {
		o.Mechanisms = []timestamp.Mechanism{timestamp.Signature, timestamp.MAC, timestamp.Archival}
	}
	if o.Now == nil {
		o.Now = time.Now
	}
	if o.Logger == nil {
		o.Logger = slog.New(slog.DiscardHandler)
	}
}

func (o *Options) check() error {
	switch {
	case o.StateDir == "":
		return message.Err("tsa.no-state-folder")
	case len(o.Policies) == 0:
		return message.Err("tsa.no-policy")
	case o.Accuracy < time.Microsecond || o.Accuracy > 24*time.Hour:
		return message.Err("tsa.bad-accuracy", o.Accuracy)
	case o.NTPInterval < 0 || !(o.Rate >= 0) || o.Burst < 0:
		return message.Err("tsa.negative-option")
	case slices.Min(o.Mechanisms) < timestamp.Signature || slices.Max(o.Mechanisms) > timestamp.Archival:
		return message.Err("tsa.no-such-mechanism")
	}
	for _, policy := range o.Policies {
		if err := ber.CheckOID(policy); err != nil {
			return message.Err("tsa.bad-policy", err)
		}
	}
	for _, h := range o.Hashes {
		if algo.HashByCrypto(h) == 0 {
			return message.Err("tsa.unusable-hash", h)
		}
	}
	return nil
}

// Authority issues and confirms time-stamp tokens. It serves
//
//	POST /         a TimeStampReq or a VerifyReq
//	GET  /healthz  200 while tokens can be issued, or else 503
//	GET  /metrics  figures for Prometheus
type Authority struct {
	options Options
	state   *state
	keys    keyring
	ntp     *ntp.Monitor // nil without servers
	access  *access
	counts  counts
	log     *sequencer

	reported atomic.Int64 // the second in which a fault was last logged

	use    sync.RWMutex // held shared by each request, so that Close and SetKeys can wait for them
	closed bool
}

// Open starts an authority. With NTP servers, it first waits up to two seconds for their answers.
func Open(ctx context.Context, o Options) (a *Authority, err error) {
	o.setDefaults()
	if err := o.check(); err != nil {
		return nil, err
	}
	a = &Authority{options: o}
	a.counts.durations = metrics.NewDurations(durationBounds...)
	a.access, err = newAccess(o)
	if err != nil {
		return nil, err
	}
	ring, err := newKeyring(o.Keys, o.Now())
	if err != nil {
		return nil, err
	}
	a.state, err = openState(o.StateDir)
	if err != nil {
		return nil, err
	}
	if err := a.install(ring); err != nil {
		return nil, errors.Join(err, a.state.close())
	}
	if len(o.NTPServers) > 0 {
		a.ntp = ntp.Start(ctx, o.NTPServers, o.NTPInterval)
	}
	a.log = newSequencer(a.state.journal, a.state.lastTime, o.Logger)
	return a, nil
}

// SetKeys replaces Options.Keys without a pause in service. Once it returns,
// the earlier keys are no longer in use. After an error they stay.
func (a *Authority) SetKeys(list ...*keys.Key) error {
	ring, err := newKeyring(list, a.options.Now())
	if err != nil {
		return err
	}
	return a.install(ring)
}

var errClosed = message.Err("tsa.closed")

func (a *Authority) install(ring keyring) error {
	a.use.Lock()
	defer a.use.Unlock()
	if a.closed {
		return errClosed
	}
	for _, k := range ring {
		if err := a.state.keep(k.chain); err != nil {
			return err
		}
	}
	a.keys = ring
	return nil
}

// Close finishes the requests under way, turns later ones away, and releases the state folder.
func (a *Authority) Close() error {
	a.use.Lock()
	defer a.use.Unlock()
	if a.closed {
		return nil
	}
	a.closed = true
	if a.ntp != nil {
		a.ntp.Stop()
	}
	a.log.stop()
	return a.state.close()
}
