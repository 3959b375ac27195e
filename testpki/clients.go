package testpki

import (
	"context"
	"net"
	"net/netip"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/keys"
	"github.com/longsig/longsig/pki"
	"github.com/longsig/longsig/timestamp"
)

// SigningKey returns the identity as longsig signs with it.
func (id *Identity) SigningKey() *keys.Key { return &keys.Key{Signer: id.Key, Chain: id.Chain()} }

// Client returns a client of this authority, which reaches it in process.
func (t *TSA) Client() *timestamp.Client {
	return must(timestamp.NewClient(timestamp.Options{URLs: []string{t.URL}, HTTPClient: t.pki.Client()}))
}

// Fetcher returns a fetcher that reaches this PKI in process, and nothing else.
// It neither remembers nor retries, so a revocation or an outage shows at once.
func (p *PKI) Fetcher() *pki.Fetcher {
	return must(pki.NewFetcher(pki.FetchOptions{
		Transport: p, AllowPrivateNetwork: true, Retries: -1, CacheSize: -1,
		Resolve: func(_ context.Context, host string) ([]netip.Addr, error) { // for LDAP addresses
			return nil, message.Err("testpki.foreign-address", host)
		},
		Dial: func(_ context.Context, _, address string) (net.Conn, error) {
			return nil, message.Err("testpki.foreign-address", address)
		},
	}))
}

// Trust trusts the roots made so far, and fetches with [PKI.Fetcher]. Set its
// Fetcher to nil to verify offline.
func (p *PKI) Trust() pki.Trust {
	anchors := new(pki.Pool)
	for _, root := range p.Roots() {
		check(anchors.Add(root))
	}
	return pki.Trust{Anchors: anchors, Fetcher: p.Fetcher()}
}
