package certpath

import (
	"slices"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// source is a kind of address in a certificate.
type source int

const (
	issuerSource source = iota
	ocspSource
	crlSource
)

// fetch identifies a request, which is made once for each question.
type fetch struct {
	source source
	cert   pkix.Fingerprint // or that of a CRL whose signer is wanted
}

// fetch makes a request unless it was made before, and reports whether it
// brought anything. A failure is kept for the message.
func (j *judge) fetch(what fetch, fresh Freshness, get func() (pkix.Data, error)) bool {
	if _, done := j.fetches[what]; done {
		return false
	}
	if len(j.fetches) == MaxFetches {
		j.fail(limit.Exceeded("limit.certificate-requests", MaxFetches))
	}
	if j.err != nil {
		return false
	}
	if j.fetches == nil {
		j.fetches, j.brought = map[fetch]error{}, map[pkix.Fingerprint]bool{}
	}
	data, err := j.work.ask(request{what, fresh}, get)
	j.fetches[what] = err
	j.fail(j.ctx.Err())
	if data.Empty() {
		return false
	}
	for id := range data.Fingerprints() {
		j.brought[id] = true
	}
	j.pool = j.pool.With(data)
	return true
}

// fetchIssuers follows caIssuers addresses until one brings something, first
// for the certificates of whose issuer there is no trace.
func (j *judge) fetchIssuers(g *graph) bool {
	if j.Fetcher == nil || !j.hasAnchors() {
		return false
	}
	searcher, ok := j.Fetcher.(Searcher)
	inDirectories := ok && searcher.SearchesDirectories()
	all := slices.Concat(g.anchors, g.nodes)
	for _, orphansOnly := range [...]bool{true, false} {
		for _, n := range g.nodes {
			if len(n.cert.IssuerURLs) == 0 && !inDirectories || n.key != nil || !j.spend(1+len(all)/16) {
				continue
			}
			if orphansOnly && slices.ContainsFunc(all, func(m *node) bool { return mayHaveIssued(m.cert, n.cert) }) {
				continue
			}
			if j.fetch(fetch{issuerSource, n.cert.Fingerprint}, Freshness{}, func() (pkix.Data, error) {
				certs, err := j.Fetcher.Issuers(j.ctx, n.cert)
				return pkix.Data{Certs: certs}, err
			}) {
				return true
			}
		}
	}
	return false
}

// fetchCRLSigner looks for the signer of a CRL about p[0]. Anyone can put CRLs
// into a file, so they may use up only half of a question's requests.
func (j *judge) fetchCRLSigner(p path, crl *pkix.CRL) bool {
	searcher, ok := j.Fetcher.(Searcher)
	if !ok || !j.online || len(j.fetches) >= MaxFetches/2 {
		return false
	}
	return j.fetch(fetch{issuerSource, crl.Fingerprint}, Freshness{}, func() (pkix.Data, error) {
		certs, err := searcher.CRLSigners(j.ctx, crl, p[0].cert)
		return pkix.Data{Certs: certs}, err
	})
}

// freshness keeps a fetcher from answering with what it got before the time in question.
func (j *judge) freshness(want demand) Freshness {
	fresh := Freshness{Now: j.Now, AskedAfter: j.Now.Add(-Slack)}
	if !j.isPresent(want.at) {
		fresh.AskedAfter = latest(fresh.AskedAfter, want.at)
	}
	if want.grace > 0 {
		fresh.IssuedAfter = want.at.Add(want.grace)
	} else if j.MaxStatusAge > 0 {
		fresh.IssuedAfter = want.at.Add(-j.MaxStatusAge)
	}
	return fresh
}

// justFetched reports whether an object was not at hand before this question fetched it.
func (j *judge) justFetched(id pkix.Fingerprint) bool { return j.brought[id] && !j.Pool.has(id) }

// fetchStatus asks for data about p[0]. The addresses can be believed, since p leads to an anchor.
func (j *judge) fetchStatus(from source, p path, want demand) bool {
	fresh := j.freshness(want)
	return j.fetch(fetch{from, p[0].cert.Fingerprint}, fresh, func() (data pkix.Data, err error) {
		if from == crlSource {
			data.CRLs, err = j.Fetcher.CRLs(j.ctx, p[0].cert, fresh)
			return data, err
		}
		response, err := j.Fetcher.OCSP(j.ctx, p[0].cert, p[1].cert, fresh)
		if response != nil {
			data.OCSP = []*pkix.OCSP{response}
		}
		return data, err
	})
}
