package tsa

import (
	"cmp"
	"crypto/sha256"
	"maps"
	"math"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/longsig/longsig/internal/base/message"
)

// maxTracked bounds the clients whose rates are remembered. Any more share one allowance.
const maxTracked = 100_000

// access decides who is served, and how often.
type access struct {
	// names is keyed by the digest of a secret, so that timing tells nothing of it.
	names        map[[sha256.Size]byte]string
	certificates bool

	rate  rate.Limit // zero without a limit
	burst int

	mu       sync.Mutex
	limiters map[string]*rate.Limiter
	swept    time.Time
}

func newAccess(o Options) (*access, error) {
	a := &access{
		names: map[[sha256.Size]byte]string{}, certificates: o.ClientCertificates,
		rate: rate.Limit(o.Rate), burst: cmp.Or(o.Burst, int(min(math.Ceil(o.Rate), math.MaxInt32))), limiters: map[string]*rate.Limiter{},
	}
	for name, secret := range o.Clients {
		digest := sha256.Sum256([]byte(secret))
		_, shared := a.names[digest]
		if shared || secret == "" {
			return nil, message.Err("tsa.client-secret", name)
		}
		a.names[digest] = name
	}
	return a, nil
}

// identify returns the name under which a request is counted, and whether it may be served.
func (a *access) identify(r *http.Request) (client string, ok bool) {
	if a.certificates && r.TLS != nil && len(r.TLS.VerifiedChains) > 0 {
		return "certificate " + string(r.TLS.VerifiedChains[0][0].RawSubject), true
	}
	user, secret, basic := r.BasicAuth()
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if strings.EqualFold(scheme, "Bearer") {
		secret = token
	}
	name, known := a.names[sha256.Sum256([]byte(secret))]
	if known && (!basic || user == name) {
		return "client " + name, true
	}
	return address(r.RemoteAddr), len(a.names) == 0 && !a.certificates
}

// address counts an IPv6 network as one client, since one host can use all of it.
func address(remote string) string {
	parsed, err := netip.ParseAddrPort(remote)
	if err != nil {
		return remote
	}
	ip := parsed.Addr().Unmap()
	if ip.Is6() {
		return netip.PrefixFrom(ip, 64).Masked().String()
	}
	return ip.String()
}

// delay counts a request and returns zero, or returns how long the client must wait.
func (a *access) delay(client string, now time.Time) time.Duration {
	if a.rate == 0 {
		return 0
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if now.Sub(a.swept).Abs() >= 10*time.Second {
		maps.DeleteFunc(a.limiters, func(_ string, l *rate.Limiter) bool { return l.TokensAt(now) >= float64(a.burst) })
		a.swept = now
	}
	if a.limiters[client] == nil && len(a.limiters) >= maxTracked {
		client = ""
	}
	if a.limiters[client] == nil {
		a.limiters[client] = rate.NewLimiter(a.rate, a.burst)
	}
	turn := a.limiters[client].ReserveN(now, 1)
	wait := turn.DelayFrom(now)
	if wait > 0 {
		turn.CancelAt(now) // a request that is turned away does not count
	}
	return wait
}
