package fetch

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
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
	nonceSize     = 16 // older responders refuse the 32 bytes that RFC 8954 suggests
)

var _ certpath.Fetcher = (*Client)(nil)

// Issuers returns the certificates at the first caIssuers address that gives the
// certificate's issuer, with any that came before.
func (c *Client) Issuers(ctx context.Context, cert *pkix.Certificate) ([]*pkix.Certificate, error) {
	q := query{attributes: []string{issuerAttribute, crossAttribute}, maxSize: maxAnswerSize}
	isIssuer := func(ca *pkix.Certificate) bool {
		// After a change of key, the same address gives another certificate of the same name.
		otherKey := ca.SubjectKeyID != nil && cert.AuthorityKeyID != nil && !bytes.Equal(ca.SubjectKeyID, cert.AuthorityKeyID)
		return ca.Subject.Equal(cert.Issuer) && !otherKey
	}
	usable := func(e *entry) bool { return slices.ContainsFunc(e.data.Certs, isIssuer) }
	var found pkix.Data
	var faults faults
	for _, address := range inOrder(cert.IssuerURLs) {
		data, err := c.cache.get(ctx, "issuers "+address, usable, func() (*entry, error) {
			return c.load(ctx, address, q, "fetch.holds-no-certificate", func(d pkix.Data) bool { return len(d.Certs) > 0 })
		})
		faults.add(address, err)
		found.Add(data)
		if slices.ContainsFunc(data.Certs, isIssuer) {
			break
		}
	}
	if len(found.Certs) == 0 {
		return nil, faults.err(ctx)
	}
	return found.Certs, nil
}

// OCSP returns the first answer that is about the certificate, preferring one
// that knows its status.
func (c *Client) OCSP(ctx context.Context, cert, issuer *pkix.Certificate, want certpath.Freshness) (*pkix.OCSP, error) {
	usable := func(e *entry) bool {
		answer := e.data.OCSP[0].Find(cert, issuer)
		// "Unknown" is what a responder says until it hears of a new certificate.
		return answer != nil && answer.Status != pkix.StatusUnknown && e.recent(want, answer.ThisUpdate, answer.NextUpdate)
	}
	var fallback *pkix.OCSP
	var faults faults
	for _, address := range inOrder(cert.OCSPURLs) {
		key := "ocsp " + string(cert.Fingerprint[:]) + string(issuer.Fingerprint[:]) + address
		data, err := c.cache.get(ctx, key, usable, func() (*entry, error) {
			response, err := c.askResponder(ctx, address, cert, issuer)
			if err != nil {
				return nil, err
			}
			return &entry{data: pkix.Data{OCSP: []*pkix.OCSP{response}}, size: int64(len(response.Basic)), at: want.Now}, nil
		})
		faults.add(address, err)
		if err != nil {
			continue
		}
		fallback = data.OCSP[0]
		if fallback.Find(cert, issuer).Status != pkix.StatusUnknown {
			break
		}
	}
	if fallback == nil {
		return nil, faults.err(ctx)
	}
	return fallback, nil
}

func (c *Client) askResponder(ctx context.Context, address string, cert, issuer *pkix.Certificate) (*pkix.OCSP, error) {
	nonce := make([]byte, nonceSize)
	rand.Read(nonce) // cannot fail
	response, err := c.post(ctx, address, pkix.NewOCSPRequest(cert, issuer, nonce))
	if errors.As(err, new(pkix.ResponseStatus)) {
		// Responders that serve prepared answers (RFC 5019) may refuse a nonce.
		nonce = nil
		response, err = c.post(ctx, address, pkix.NewOCSPRequest(cert, issuer, nil))
	}
	switch {
	case err != nil:
		return nil, err
	case nonce != nil && response.Nonce != nil && !bytes.Equal(response.Nonce, nonce):
		return nil, message.Err("fetch.ocsp-replay")
	case response.Find(cert, issuer) == nil:
		return nil, message.Err("fetch.ocsp-other-certificate")
	}
	return response, nil
}

func (c *Client) post(ctx context.Context, address string, request []byte) (*pkix.OCSP, error) {
	objects, err := c.download(ctx, address, query{ocspRequest: request, maxSize: maxAnswerSize})
	if err != nil {
		return nil, err
	}
	response, err := (*pkix.Cache)(nil).OCSP(objects[0])
	if err != nil && !errors.As(err, new(pkix.ResponseStatus)) {
		return nil, message.Err("fetch.not-ocsp", message.Of(err)) // not wrapped: see tooLarge
	}
	return response, err
}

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
	q := query{attributes: attributes, maxSize: c.o.MaxCRLSize}
	usable := func(e *entry) bool {
		return !slices.ContainsFunc(e.data.CRLs, func(l *pkix.CRL) bool { return !e.recent(want, l.ThisUpdate, l.NextUpdate) })
	}
	addresses, reasons := crlAddresses(points)
	var found pkix.Data
	var covered pkix.Reasons
	for _, address := range addresses {
		if reasons[address]&^covered == 0 {
			continue // a mirror
		}
		data, err := c.cache.get(ctx, fmt.Sprint(attributes, address), usable, func() (*entry, error) {
			e, err := c.load(ctx, address, q, "fetch.holds-no-crl", func(d pkix.Data) bool { return len(d.CRLs) > 0 })
			if err == nil {
				e.at = want.Now
			}
			return e, err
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

// mayCover only decides whether to try the next address; package certpath judges the scope.
func mayCover(crl *pkix.CRL, cert *pkix.Certificate) bool {
	return (crl.Scope.Indirect || crl.Issuer.Equal(cert.Issuer)) &&
		!(crl.Scope.OnlyCAs && !cert.IsCA) && !(crl.Scope.OnlyUsers && cert.IsCA)
}

// crlAddresses lists where to look, and for which reasons. A directory name
// becomes an LDAP URL without a host.
func crlAddresses(points []pkix.DistributionPoint) ([]string, map[string]pkix.Reasons) {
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
				address = "ldap:///" + escapeDN.Replace(name.Directory.String())
			} else if name.Form != pkix.URI {
				continue
			}
			addresses = append(addresses, address)
			reasons[address] |= p.Reasons
		}
	}
	return inOrder(addresses), reasons
}

var escapeDN = strings.NewReplacer("%", "%25", "?", "%3F", "#", "%23")

// inOrder puts HTTP first, as LDAP is often closed to the outside, and drops
// repeats and what is over the bound.
func inOrder(addresses []string) []string {
	var list []string
	for _, web := range []bool{true, false} {
		for _, a := range addresses {
			if strings.HasPrefix(strings.ToLower(a), "http") == web && len(list) < maxAddresses && !slices.Contains(list, a) {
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

func fresh(want certpath.Freshness, thisUpdate, nextUpdate time.Time) bool {
	return !thisUpdate.Before(want.IssuedAfter) && (nextUpdate.IsZero() || want.Now.Before(nextUpdate))
}

// recent reports whether something in the entry can stand in for a new download.
func (e *entry) recent(want certpath.Freshness, thisUpdate, nextUpdate time.Time) bool {
	if e.at.Before(want.AskedAfter) && thisUpdate.Before(want.AskedAfter) {
		return false
	}
	age := want.Now.Sub(e.at)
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
