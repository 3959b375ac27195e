package validate

import (
	"slices"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/internal/trust/fetch"
	"github.com/longsig/longsig/pki"
)

// Under returns the options for a user's trust, with a new cache. The caller sets Now.
func Under(trust pki.Trust) Options {
	data := func(p *pki.Pool) pkix.Data { return (*pkix.Store)(p).Data() }
	both, signers, authorities := data(trust.Anchors), data(trust.SignerAnchors), data(trust.TSAAnchors)
	opts := Options{
		SignerAnchors: slices.Concat(both.Certs, signers.Certs),
		TSAAnchors:    slices.Concat(both.Certs, authorities.Certs),
		Responders:    data(trust.Responders).Certs,
		Grace:         trust.Grace,
		Algorithms:    (*algo.Policy)(trust.Algorithms),
		Cache:         pkix.NewCache(),
	}
	// A folder of roots often holds their CRLs too.
	both.Certs, signers.Certs, authorities.Certs = nil, nil, nil
	opts.supplied = merge([]pkix.Data{data(trust.Data), both, signers, authorities})
	opts.indexed = certpath.NewPool(opts.supplied)
	if opts.Algorithms == nil {
		opts.Algorithms = algo.DefaultPolicy()
	}
	if trust.Fetcher != nil {
		opts.Fetcher = (*fetch.Client)(trust.Fetcher)
	}
	return opts
}
