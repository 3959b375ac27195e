package fetch

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
)

// CRLs follows distribution points until it has a recent CRL for every reason,
// and then those of the delta CRLs.
func (c *Client) CRLs(ctx context.Context, cert *pkix.Certificate, want certpath.Freshness) ([]*pkix.CRL, error) {
	attributes := []string{crlAttribute}
	if cert.IsCA {
		attributes = append(attributes, arlAttribute)
	}
	var faults faults
	crls := c.follow(ctx, cert, cert.DistributionPoints, attributes, want, &faults)
	if len(crls) == 0 {
		return nil, faults.err(ctx)
	}
	deltaPoints := slices.Clone(cert.DeltaPoints)
	for _, crl := range crls {
		deltaPoints = append(deltaPoints, crl.DeltaPoints...)
	}
	return append(crls, c.follow(ctx, cert, deltaPoints, []string{deltaAttribute}, want, &faults)...), nil
}

func (c *Client) follow(ctx context.Context, cert *pkix.Certificate, points []pkix.DistributionPoint,
	attributes []string, want certpath.Freshness, faults *faults) []*pkix.CRL {
	q := query{purpose: forCRLs, attributes: attributes, maxSize: c.o.MaxCRLSize}
	usable := func(e *entry) bool {
		return !slices.ContainsFunc(e.data.CRLs, func(l *pkix.CRL) bool { return !e.recent(want, l.ThisUpdate, l.NextUpdate) })
	}
	addresses, reasons := c.crlAddresses(points)
	var found pkix.Data
	var covered pkix.Reasons
	for _, address := range addresses {
		if reasons[address]&^covered == 0 {
			continue // a mirror
		}
		data, err := c.cache.get(ctx, fmt.Sprint(attributes, address), usable, func() (*entry, error) {
			return c.loadCRLs(ctx, address, q, want)
		})
		faults.add(address, err)
		found.Add(data)
		for _, crl := range data.CRLs {
			if fresh(want, crl.ThisUpdate, crl.NextUpdate) && mayCover(crl, cert) {
				covered |= reasons[address] & crl.Scope.Reasons
			}
		}
	}
	return found.CRLs
}

// loadCRLs asks past any proxy's cache if what it gets is too old.
func (c *Client) loadCRLs(ctx context.Context, address string, q query, want certpath.Freshness) (*entry, error) {
	load := func() (*entry, error) {
		return c.load(ctx, address, q, "fetch.holds-no-crl", func(d pkix.Data) bool { return len(d.CRLs) > 0 })
	}
	e, err := load()
	if err != nil {
		return nil, err
	}
	if isWeb(address) && slices.ContainsFunc(e.data.CRLs, func(l *pkix.CRL) bool { return !fresh(want, l.ThisUpdate, l.NextUpdate) }) {
		q.noCache = true
		newer, _ := load() // if this fails, the old one can still tell about the past
		e = cmp.Or(newer, e)
	}
	e.at = want.Now
	return e, nil
}

// mayCover only decides whether to try the next address; package certpath judges the scope.
func mayCover(crl *pkix.CRL, cert *pkix.Certificate) bool {
	return (crl.Scope.Indirect || crl.Issuer.Equal(cert.Issuer)) &&
		!(crl.Scope.OnlyCAs && !cert.IsCA) && !(crl.Scope.OnlyUsers && cert.IsCA)
}

// crlAddresses lists where to look, and for which reasons.
func (c *Client) crlAddresses(points []pkix.DistributionPoint) ([]string, map[string]pkix.Reasons) {
	var addresses []string
	reasons := map[string]pkix.Reasons{}
	for _, p := range points {
		names := p.Names
		if len(names) == 0 {
			names = p.Issuers // RFC 5280 4.2.1.13: the CRL is in its issuer's entry
		}
		for _, name := range names {
			address := string(name.Value)
			if name.Form == pkix.DirectoryName {
				address = entryAddress(name.Directory)
			} else if name.Form != pkix.URI {
				continue
			}
			addresses = append(addresses, address)
			for _, complete := range c.atDirectories(address) {
				reasons[complete] |= p.Reasons
			}
		}
	}
	return c.atDirectories(inOrder(addresses)...), reasons
}
