package fetch

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"strings"
	"sync"
	"time"

	"github.com/longsig/longsig/internal/base/message"
)

// ErrPrivate is wrapped by the refusal of an address that is not public.
var ErrPrivate = message.Err("fetch.private")

// special lists the blocks in IANA's special-purpose registries that are not
// ordinary public hosts, and those that carry an IPv4 address to a gateway.
var special = sync.OnceValue(func() (blocks []netip.Prefix) {
	for _, block := range strings.Fields(`
		0.0.0.0/8 10.0.0.0/8 100.64.0.0/10 127.0.0.0/8 169.254.0.0/16 172.16.0.0/12
		192.0.0.0/24 192.0.2.0/24 192.88.99.0/24 192.168.0.0/16 198.18.0.0/15
		198.51.100.0/24 203.0.113.0/24 224.0.0.0/3
		2001::/23 2001:db8::/32 2002::/16 3fff::/20`) {
		blocks = append(blocks, netip.MustParsePrefix(block))
	}
	// Public in form, but it is Azure's channel from a guest to its host.
	return append(blocks, netip.MustParsePrefix("168.63.129.16/32"))
})

func public(a netip.Addr) bool {
	a = a.Unmap()
	if a.Is6() {
		b := a.As16()
		// NAT64 (RFC 6052) is how a network without IPv4 reaches public IPv4 hosts.
		if [12]byte(b[:12]) == [12]byte{0, 0x64, 0xff, 0x9b} {
			return public(netip.AddrFrom4([4]byte(b[12:])))
		}
		global := b[0]&0xe0 == 0x20
		if !global || a.Zone() != "" {
			return false
		}
	}
	for _, block := range special() {
		if block.Contains(a) {
			return false
		}
	}
	return a.IsValid()
}

// localName reports whether a name is reserved for local use, which spares asking about it.
func localName(host string) bool {
	host = "." + strings.TrimSuffix(strings.ToLower(host), ".")
	for _, suffix := range []string{".localhost", ".local", ".internal", ".home.arpa", ".test"} {
		if strings.HasSuffix(host, suffix) {
			return true
		}
	}
	return false
}

// resolve returns a host's addresses, unless any of them is out of bounds.
func (c *Client) resolve(ctx context.Context, host string, allowPrivate bool) ([]netip.Addr, error) {
	if !allowPrivate && localName(host) {
		return nil, message.Err("fetch.private-host", host, ErrPrivate)
	}
	literal, err := netip.ParseAddr(host)
	addrs := []netip.Addr{literal}
	if err != nil {
		addrs, err = c.o.Resolve(ctx, host)
		if err != nil {
			return nil, err
		}
	}
	if len(addrs) == 0 {
		return nil, &net.DNSError{Err: "no address", Name: host, IsNotFound: true}
	}
	for _, a := range addrs {
		if !allowPrivate && !public(a) {
			return nil, message.Err("fetch.private-address", a, ErrPrivate)
		}
	}
	return addrs, nil
}

// dial connects to the very addresses that were checked, so a name cannot
// change its answer between the check and the connection.
func (c *Client) dial(ctx context.Context, address string, allowPrivate bool) (net.Conn, error) {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	addrs, err := c.resolve(ctx, host, allowPrivate)
	if err != nil {
		return nil, err
	}
	// One dead address must leave time for the others.
	share := c.o.Timeout / time.Duration(min(len(addrs), 4))
	for _, a := range addrs {
		attempt, cancel := context.WithTimeout(ctx, share)
		var conn net.Conn
		conn, err = c.o.Dial(attempt, "tcp", net.JoinHostPort(a.Unmap().String(), port))
		cancel()
		if err == nil || ctx.Err() != nil {
			return conn, err
		}
	}
	return nil, err
}

// vet checks a host to which something else will connect: a proxy, or the
// caller's transport. A name that cannot be checked is refused.
func (c *Client) vet(ctx context.Context, host string) error {
	if c.o.AllowPrivateNetwork {
		return nil
	}
	_, err := c.resolve(ctx, host, false)
	if err != nil && !errors.Is(err, ErrPrivate) {
		return message.Err("fetch.cannot-check-host", host, err)
	}
	return err
}
