// Package anchors owns a user's trust. A [Trust] is compiled once, and is the
// only way to ask about a certificate, so the verifier, the signer and the
// archive cannot come to differ on whom they believe.
package anchors

import (
	"slices"
	"time"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/internal/trust/fetch"
	"github.com/longsig/longsig/internal/trust/listed"
	"github.com/longsig/longsig/pki"
)

// Purpose is what an anchor is trusted for.
type Purpose int

// The purposes.
const (
	Signing Purpose = iota
	Timestamping
	purposes
)

// Trust is all that certificates are judged by. Copies share what is compiled,
// and are safe for concurrent use. The zero Trust trusts nobody.
type Trust struct {
	Algorithms *algo.Policy
	Cache      *pkix.Cache

	anchors    [purposes][]*pkix.Certificate
	pinned     [purposes][]pkix.Fingerprint
	lists      *listed.Holder // nil if there are none
	responders []*pkix.Certificate
	// supplied is the user's validation data, and index has it ready for all files.
	supplied pkix.Data
	index    *certpath.Pool
	fetcher  certpath.Fetcher // nil when offline

	grace, maxStatusAge time.Duration
	began               time.Time
	assumeStatus        bool
}

// Compile prepares a user's trust, with a new cache.
func Compile(from pki.Trust) Trust {
	data := func(p *pki.Pool) pkix.Data { return (*pkix.Store)(p).Data() }
	both, signers, authorities := data(from.Anchors), data(from.SignerAnchors), data(from.TSAAnchors)
	t := Trust{
		Algorithms:   (*algo.Policy)(from.Algorithms),
		Cache:        pkix.NewCache(),
		lists:        (*listed.Holder)(from.Lists),
		responders:   data(from.Responders).Certs,
		grace:        from.Grace,
		maxStatusAge: from.MaxStatusAge,
	}
	t.anchors[Signing] = slices.Concat(both.Certs, signers.Certs)
	t.anchors[Timestamping] = slices.Concat(both.Certs, authorities.Certs)
	pinned := func(p *pki.Pool) []pkix.Fingerprint { return (*pkix.Store)(p).Pinned() }
	t.pinned[Signing] = slices.Concat(pinned(from.Anchors), pinned(from.SignerAnchors))
	t.pinned[Timestamping] = slices.Concat(pinned(from.Anchors), pinned(from.TSAAnchors))
	t.supplied.Add(data(from.Data))
	for _, d := range []pkix.Data{both, signers, authorities} {
		d.Certs = nil // a folder of roots often holds their CRLs too
		t.supplied.Add(d)
	}
	t.index = certpath.NewPool(t.supplied)
	if t.Algorithms == nil {
		t.Algorithms = algo.DefaultPolicy()
	}
	if from.Repository != nil {
		t.fetcher = repository{from.Repository, t.Cache}
	} else if from.Fetcher != nil {
		t.fetcher = (*fetch.Client)(from.Fetcher)
	}
	return t
}

// Anchors returns the certificates that the user gave as anchors for a purpose. The result must not be changed.
func (t Trust) Anchors(p Purpose) []*pkix.Certificate { return t.anchors[p] }

// Trusts reports whether anything is trusted for a purpose.
func (t Trust) Trusts(p Purpose) bool {
	return len(t.anchors[p])+len(t.pinned[p]) > 0 || t.lists.Set() != nil
}

// HasAnchors reports whether anything is trusted, for any purpose.
func (t Trust) HasAnchors() bool { return t.Trusts(Signing) || t.Trusts(Timestamping) }

// Supplied returns the validation data that the user gave. It confers no trust.
func (t Trust) Supplied() pkix.Data { return t.supplied }

// TooOld reports whether revocation data is older than the user allows for a time in question.
func (t Trust) TooOld(issued, at time.Time) bool {
	return t.maxStatusAge > 0 && at.Sub(issued) > t.maxStatusAge
}

// Offline returns the same trust without a network.
func (t Trust) Offline() Trust {
	t.fetcher = nil
	return t
}

// Beginning returns the trust for a job that starts at a time and gets
// time-stamps itself. Status that was downloaded a moment before those will do,
// so that a batch does not download the same CRL for each file.
func (t Trust) Beginning(at time.Time) Trust {
	t.began = at
	return t
}

// AssumingStatus returns an offline trust under which missing revocation data is
// no fault. It tells what that data would change, and must never give a verdict.
func (t Trust) AssumingStatus() Trust {
	t.assumeStatus = true
	return t.Offline()
}

// AssumesStatus reports whether t comes from [Trust.AssumingStatus].
func (t Trust) AssumesStatus() bool { return t.assumeStatus }

// Bare returns the same trust with neither a network nor the user's validation
// data: what a file must be able to count on years from now.
func (t Trust) Bare() Trust {
	t.supplied, t.index = pkix.Data{}, nil
	return t.Offline()
}
