package fetch_test

import (
	"context"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"slices"
	"testing"

	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/internal/trust/fetch"
	"github.com/longsig/longsig/testpki"
)

const publicIP = "93.184.215.14"

// network stands in for the world: names resolve from a table, and whatever is
// dialled, the connection goes to one server on loopback.
type network struct {
	server string
	hosts  map[string][]string
	dialed []string
}

func (n *network) options() fetch.Options {
	return fetch.Options{
		Retries: -1,
		Resolve: func(_ context.Context, host string) (addrs []netip.Addr, _ error) {
			for _, a := range n.hosts[host] {
				addrs = append(addrs, netip.MustParseAddr(a))
			}
			return addrs, nil
		},
		Dial: func(ctx context.Context, _, address string) (net.Conn, error) {
			n.dialed = append(n.dialed, address)
			return new(net.Dialer).DialContext(ctx, "tcp", n.server)
		},
	}
}

func newNetwork(t *testing.T, p *testpki.PKI) *network {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if to := r.URL.Query().Get("to"); to != "" {
			http.Redirect(w, r, to, http.StatusFound)
			return
		}
		w.Write(p.CA.CRL(testpki.StatusOptions{}))
	}))
	t.Cleanup(server.Close)
	return &network{server: server.Listener.Addr().String(), hosts: map[string][]string{
		"ca.example": {publicIP}, "inside.example": {"10.0.0.5"}, "both.example": {publicIP, "::1"}, "proxy.example": {"192.168.1.1"},
	}}
}

func TestOnlyOrdinaryAddressesArePublic(t *testing.T) {
	for want, addrs := range map[bool][]string{
		true: {publicIP, "172.32.0.1", "100.128.0.1", "223.255.255.254", "2606:2800:21f::1", "::ffff:" + publicIP, "64:ff9b::" + publicIP},
		false: {"0.0.0.0", "127.0.0.2", "10.1.2.3", "172.31.0.1", "192.168.0.1", "169.254.0.1", "100.64.0.1", "198.18.0.1", "192.0.0.8",
			"224.0.0.1", "255.255.255.255", "::", "::1", "fe80::1", "fd00::1", "fec0::1", "ff02::1", "::ffff:10.0.0.1", "::10.0.0.1",
			"64:ff9b::10.0.0.1", "64:ff9b:1::1", "2002:a00:1::", "2001::1", "2606:2800:21f::1%eth0"},
	} {
		for _, a := range addrs {
			if fetch.Public(netip.MustParseAddr(a)) != want {
				t.Errorf("%s: want public = %v", a, want)
			}
		}
	}
}

func TestPrivateHostsAreNeverContactedByAnyRoute(t *testing.T) {
	p := testpki.New(testpki.Options{})
	for route, change := range map[string]func(*network, *fetch.Options){
		"direct": func(*network, *fetch.Options) {},
		"proxy": func(_ *network, o *fetch.Options) {
			o.Proxy = http.ProxyURL(must(url.Parse("http://proxy.example:3128")))
		},
		"transport": func(_ *network, o *fetch.Options) {
			o.Transport = &http.Transport{DialContext: o.Dial}
		},
	} {
		for address, connections := range map[string]int{
			"http://127.0.0.1/": 0, "http://[::ffff:7f00:1]/": 0, "http://LocalHost./": 0, "http://inside.example/": 0, "https://both.example/": 0,
			"http://ca.example@inside.example/": 0, "ldap://inside.example/cn=CA": 0, "http://ca.example/?to=http://inside.example/": 1,
		} {
			n := newNetwork(t, p)
			o := n.options()
			change(n, &o)
			_, err := must(fetch.New(o)).CRLs(t.Context(), naming(p.CA, address), certpath.Freshness{})
			if wantError(t, err, "--allow-private-network"); !errors.Is(err, fetch.ErrPrivate) || len(n.dialed) != connections {
				t.Errorf("%s, %s: %v after dialling %v", route, address, err, n.dialed)
			}
			if o.AllowPrivateNetwork = true; connections == 1 {
				if _, err := must(fetch.New(o)).CRLs(t.Context(), naming(p.CA, address), certpath.Freshness{}); err != nil {
					t.Errorf("%s, allowed: %v", route, err)
				}
			}
		}
	}
}

func TestTheAddressThatWasCheckedIsTheOneDialled(t *testing.T) {
	p := testpki.New(testpki.Options{})
	n := newNetwork(t, p)
	must(must(fetch.New(n.options())).CRLs(t.Context(), naming(p.CA, "http://ca.example/"), certpath.Freshness{}))
	if !slices.Equal(n.dialed, []string{publicIP + ":80"}) {
		t.Errorf("dialled %v", n.dialed)
	}
}

func TestPrivateProxyCarriesRequestsOnlyForHostsKnownToBePublic(t *testing.T) {
	p := testpki.New(testpki.Options{})
	n := newNetwork(t, p)
	o := n.options()
	o.Proxy = http.ProxyURL(must(url.Parse("http://proxy.example:3128")))
	c := must(fetch.New(o))
	_, err := c.CRLs(t.Context(), naming(p.CA, "http://unknown.example/"), certpath.Freshness{})
	wantError(t, err, "cannot tell whether unknown.example is public")
	must(c.CRLs(t.Context(), naming(p.CA, "http://ca.example/"), certpath.Freshness{}))
	if !slices.Equal(n.dialed, []string{"192.168.1.1:3128"}) {
		t.Errorf("dialled %v", n.dialed)
	}
}
