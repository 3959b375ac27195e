package anchors

import (
	"context"

	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/pki"
)

// repository makes a [certpath.Fetcher] of a caller's own source of data.
type repository struct {
	pki.Repository
	cache *pkix.Cache
}

func (r repository) Issuers(ctx context.Context, cert *pkix.Certificate) ([]*pkix.Certificate, error) {
	data, err := r.get(ctx, pki.Request{Kind: pki.Issuers, Certificate: cert.Raw}, certpath.Freshness{})
	return data.Certs, err
}

func (r repository) OCSP(ctx context.Context, cert, issuer *pkix.Certificate, want certpath.Freshness) (*pkix.OCSP, error) {
	data, err := r.get(ctx, pki.Request{Kind: pki.OCSP, Certificate: cert.Raw, Issuer: issuer.Raw}, want)
	if len(data.OCSP) == 0 {
		return nil, err
	}
	return data.OCSP[0], err
}

func (r repository) CRLs(ctx context.Context, cert *pkix.Certificate, want certpath.Freshness) ([]*pkix.CRL, error) {
	data, err := r.get(ctx, pki.Request{Kind: pki.CRLs, Certificate: cert.Raw}, want)
	return data.CRLs, err
}

func (r repository) get(ctx context.Context, request pki.Request, want certpath.Freshness) (all pkix.Data, err error) {
	request.At, request.IssuedAfter, request.AskedAfter = want.Now, want.IssuedAfter, want.AskedAfter
	files, err := r.Fetch(ctx, request)
	for _, file := range files {
		data, unreadable := pkix.Decode(file, r.cache)
		if unreadable != nil {
			err = unreadable
		}
		all.Add(data)
	}
	return all, err
}
