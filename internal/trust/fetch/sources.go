package fetch

import (
	"context"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
)

const (
	// maxAge makes a service that runs for long notice a CRL that was issued early.
	maxAge = time.Hour
	// maxAgeUndated applies to data without nextUpdate, which may be replaced at any time.
	maxAgeUndated = time.Minute
)

var (
	_ certpath.Fetcher  = (*Client)(nil)
	_ certpath.Searcher = (*Client)(nil)
)

func isWeb(address string) bool { return strings.HasPrefix(strings.ToLower(address), "http") }

// inOrder puts HTTP first, as LDAP is often closed to the outside, and drops
// repeats and what is over the bound.
func inOrder(addresses []string) []string {
	var list []string
	for _, web := range []bool{true, false} {
		for _, a := range addresses {
			if isWeb(a) == web && len(list) < maxAddresses && !slices.Contains(list, a) {
				list = append(list, a)
			}
		}
	}
	return list
}

// load downloads and parses the objects at an address.
func (c *Client) load(ctx context.Context, address string, q query, noneKey string, has func(pkix.Data) bool) (*entry, error) {
	objects, err := c.download(ctx, address, q)
	if err != nil {
		return nil, err
	}
	e, cause := &entry{}, pkix.ErrNoData
	for _, object := range objects {
		e.size += int64(len(object))
		data, err := pkix.Decode(unpair(object), nil)
		if err != nil {
			cause = err
		}
		e.data.Add(data)
	}
	if !has(e.data) {
		return nil, message.Err(noneKey, message.Of(cause)) // not wrapped: see tooLarge
	}
	return e, nil
}

// unpair turns a CertificatePair (RFC 4523 2.3) into its certificates, one after
// the other, and leaves anything else as it is.
func unpair(object []byte) []byte {
	pair := ber.NewReader(object).Sequence()
	forward, reverse := pair.Optional(ber.Context(0)), pair.Optional(ber.Context(1))
	if pair.Err() != nil || pair.More() {
		return object
	}
	return slices.Concat(forward.Body, reverse.Body)
}

func expired(want certpath.Freshness, nextUpdate time.Time) bool {
	return !nextUpdate.IsZero() && !want.Now.Before(nextUpdate)
}

func fresh(want certpath.Freshness, thisUpdate, nextUpdate time.Time) bool {
	return !thisUpdate.Before(want.IssuedAfter) && !expired(want, nextUpdate)
}

// recent reports whether something in the entry can stand in for a new download.
func (e *entry) recent(want certpath.Freshness, thisUpdate, nextUpdate time.Time) bool {
	// A caller can name any validation time, so the time that has really passed counts too.
	age := want.Now.Sub(e.at)
	if age >= 0 {
		age = max(age, time.Since(e.downloaded))
	}
	if want.Now.Add(-age).Before(want.AskedAfter) && thisUpdate.Before(want.AskedAfter) {
		return false
	}
	return fresh(want, thisUpdate, nextUpdate) && age >= 0 && age < maxAge && (age < maxAgeUndated || !nextUpdate.IsZero())
}

// faults says on one line why each address failed.
type faults struct{ all error }

func (f *faults) add(address string, err error) {
	if err == nil {
		return
	}
	u, bad := url.Parse(address)
	if bad == nil && u.User != nil {
		address = u.Redacted()
	}
	// Quoted, because the address is an attacker's text on its way to a terminal.
	err = message.Err("fetch.at-address", address, err)
	if f.all != nil {
		err = message.Err("fetch.and", f.all, err)
	}
	f.all = err
}

func (f *faults) err(ctx context.Context) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return f.all
}
