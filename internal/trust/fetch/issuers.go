package fetch

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/syntax/pkix"
)

// SearchesDirectories reports whether Issuers can do something for a certificate without caIssuers addresses.
func (c *Client) SearchesDirectories() bool { return len(c.directories) > 0 }

// Issuers returns the certificates at the first caIssuers address that gives the
// certificate's issuer, with any that came before, and those in the issuer's
// entry of each directory.
func (c *Client) Issuers(ctx context.Context, cert *pkix.Certificate) ([]*pkix.Certificate, error) {
	return c.certificatesOf(ctx, cert.Issuer, cert.AuthorityKeyID, cert.IssuerURLs, issuerAttribute, crossAttribute)
}

// CRLSigners looks for the certificate of whoever signed a CRL that was meant for
// cert: at the CRL's caIssuers addresses (RFC 5280 5.2.7), at those of cert, which
// may give a CA's new key, and in the directories.
func (c *Client) CRLSigners(ctx context.Context, crl *pkix.CRL, cert *pkix.Certificate) ([]*pkix.Certificate, error) {
	return c.certificatesOf(ctx, crl.Issuer, crl.AuthorityKeyID, slices.Concat(crl.IssuerURLs, cert.IssuerURLs), issuerAttribute, crossAttribute, userAttribute)
}

func (c *Client) certificatesOf(ctx context.Context, name pkix.Name, keyID []byte, addresses []string, attributes ...string) ([]*pkix.Certificate, error) {
	isWanted := func(cert *pkix.Certificate) bool {
		// After a change of key, the same address gives another certificate of the same name.
		otherKey := cert.SubjectKeyID != nil && keyID != nil && !bytes.Equal(cert.SubjectKeyID, keyID)
		return cert.Subject.Equal(name) && !otherKey
	}
	// Cross-certificates are added and renewed, so a service that runs for long must look again.
	usable := func(e *entry) bool {
		return slices.ContainsFunc(e.data.Certs, isWanted) && time.Since(e.downloaded) < maxAge
	}
	var found pkix.Data
	var faults faults
	look := func(address string) (succeeded bool) {
		data, err := c.cache.get(ctx, fmt.Sprint(attributes, address), usable, func() (*entry, error) {
			q := query{purpose: forIssuers, attributes: attributes, maxSize: maxAnswerSize}
			return c.load(ctx, address, q, "fetch.holds-no-certificate", func(d pkix.Data) bool { return len(d.Certs) > 0 })
		})
		faults.add(address, err)
		found.Add(data)
		return slices.ContainsFunc(data.Certs, isWanted)
	}
	for _, address := range c.atDirectories(inOrder(addresses)...) {
		if look(address) {
			break
		}
	}
	// Each directory is asked, since each may hold the cross-certificates of another bridge.
	if c.SearchesDirectories() && !name.Empty() {
		for _, address := range c.atDirectories(entryAddress(name)) {
			look(address)
		}
	}
	if len(found.Certs) == 0 {
		return nil, faults.err(ctx)
	}
	return found.Certs, nil
}
