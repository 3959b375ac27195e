package pki

import (
	"context"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/internal/trust/fetch"
)

// A Repository supplies validation data on demand. [Fetcher] is one. Write your
// own to serve it from a database or through a gateway. What it gives is judged
// like any other data, and confers no trust.
type Repository interface {
	// Fetch returns files in any form that [Pool.Add] takes, or none if it has
	// nothing for the request. An error does not end a verification: it is named
	// in the finding about what is missing. Fetch must be safe for concurrent use.
	Fetch(ctx context.Context, r Request) ([][]byte, error)
}

// RequestKind says what a [Request] is for.
type RequestKind int

// The kinds of request.
const (
	Issuers RequestKind = iota + 1 // the certificates that may have issued the one in question
	OCSP                           // one OCSP response about it
	CRLs                           // the CRLs that cover it, with any delta CRLs
)

// Request asks a [Repository] about one certificate.
type Request struct {
	Kind RequestKind
	// Certificate is in DER. Whoever sent the signature chose it, and the addresses in it.
	Certificate []byte
	// Issuer is in DER too, and is set for OCSP.
	Issuer []byte

	// Revocation data that was kept will do if it is current at the validation time
	// At, was issued at IssuedAfter or later, and was issued or downloaded at
	// AskedAfter or later. Older data could hide a revocation.
	At, IssuedAfter, AskedAfter time.Time
}

// Fetch implements [Repository], so that another can fall back on f.
func (f *Fetcher) Fetch(ctx context.Context, r Request) (files [][]byte, err error) {
	cert, err := parseHolder(r.Certificate)
	if err != nil {
		return nil, err
	}
	client, want := (*fetch.Client)(f), certpath.Freshness{Now: r.At, IssuedAfter: r.IssuedAfter, AskedAfter: r.AskedAfter}
	switch r.Kind {
	case Issuers:
		certs, err := client.Issuers(ctx, cert)
		for _, c := range certs {
			files = append(files, c.Raw)
		}
		return files, err
	case CRLs:
		crls, err := client.CRLs(ctx, cert, want)
		for _, l := range crls {
			files = append(files, l.Raw)
		}
		return files, err
	case OCSP:
		issuer, err := parseHolder(r.Issuer)
		if err != nil {
			return nil, err
		}
		response, err := client.OCSP(ctx, cert, issuer, want)
		if response != nil {
			files = append(files, response.Response())
		}
		return files, err
	}
	return nil, message.Err("pki.request-kind-unknown", int(r.Kind))
}

// parseHolder reads a certificate, or an attribute certificate, which has CRLs too.
func parseHolder(der []byte) (*pkix.Certificate, error) {
	cert, err := (*pkix.Cache)(nil).Certificate(der)
	if err == nil {
		return cert, nil
	}
	if attribute, notOne := pkix.ParseAttributeCertificate(der); notOne == nil {
		return &attribute.Certificate, nil
	}
	return nil, err
}
