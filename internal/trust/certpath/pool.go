package certpath

import (
	"slices"

	"github.com/longsig/longsig/internal/syntax/pkix"
)

// Pool is untrusted validation data, indexed once for many questions. It is
// safe for concurrent use, and a nil Pool is empty.
type Pool struct {
	parent     *Pool
	certs      map[string][]*pkix.Certificate // by subject
	responders map[string][]*pkix.Certificate // by issuer
	crls       map[string][]*pkix.CRL         // by issuer
	responses  map[string][]*pkix.OCSP        // by serial number
	statuses   map[pkix.Fingerprint]bool      // the CRLs and responses
}

// NewPool indexes data. Among equally good evidence, the earlier is used.
func NewPool(data ...pkix.Data) *Pool { return (*Pool)(nil).With(data...) }

// With returns a pool that has data before all of p, without indexing p again.
func (p *Pool) With(data ...pkix.Data) *Pool {
	p = &Pool{
		parent: p,
		certs:  map[string][]*pkix.Certificate{}, responders: map[string][]*pkix.Certificate{},
		crls: map[string][]*pkix.CRL{}, responses: map[string][]*pkix.OCSP{},
		statuses: map[pkix.Fingerprint]bool{},
	}
	var all pkix.Data
	for _, d := range data {
		all.Certs = append(all.Certs, d.Certs...)
		all.CRLs = append(all.CRLs, d.CRLs...)
		all.OCSP = append(all.OCSP, d.OCSP...)
	}
	for _, o := range all.OCSP {
		all.Certs = append(all.Certs, o.Certs...)
	}
	p.index(all.Without(pkix.Data{}))
	return p
}

func (p *Pool) index(d pkix.Data) {
	for _, c := range d.Certs {
		p.certs[c.Subject.Key()] = append(p.certs[c.Subject.Key()], c)
		if signsOCSP(c) {
			p.responders[c.Issuer.Key()] = append(p.responders[c.Issuer.Key()], c)
		}
	}
	for _, l := range d.CRLs {
		p.statuses[l.Fingerprint] = true
		p.crls[l.Issuer.Key()] = append(p.crls[l.Issuer.Key()], l)
	}
	for _, o := range d.OCSP {
		p.statuses[o.Fingerprint] = true
		for i := range o.Answers {
			key := string(o.Answers[i].Serial.Bytes())
			list := p.responses[key]
			if len(list) == 0 || list[len(list)-1] != o {
				p.responses[key] = append(list, o)
			}
		}
	}
}

// has reports whether the pool holds a CRL or an OCSP response.
func (p *Pool) has(id pkix.Fingerprint) bool { return p != nil && (p.statuses[id] || p.parent.has(id)) }

func signsOCSP(c *pkix.Certificate) bool { return slices.Contains(c.ExtKeyUsage, pkix.OIDOCSPSigning) }

// lookUp joins what each layer of the pool has. The result must not be changed.
func lookUp[T any](p *Pool, in func(*Pool) []T) (all []T) {
	for ; p != nil; p = p.parent {
		found := in(p)
		if all == nil {
			all = slices.Clip(found)
		} else {
			all = append(all, found...)
		}
	}
	return all
}

func (p *Pool) named(subject pkix.Name) []*pkix.Certificate {
	return lookUp(p, func(p *Pool) []*pkix.Certificate { return p.certs[subject.Key()] })
}

func (p *Pool) respondersOf(issuer pkix.Name) []*pkix.Certificate {
	return lookUp(p, func(p *Pool) []*pkix.Certificate { return p.responders[issuer.Key()] })
}

func (p *Pool) crlsOf(issuer pkix.Name) []*pkix.CRL {
	return lookUp(p, func(p *Pool) []*pkix.CRL { return p.crls[issuer.Key()] })
}

func (p *Pool) responsesAbout(cert *pkix.Certificate) []*pkix.OCSP {
	serial := cert.Serial.Bytes()
	return lookUp(p, func(p *Pool) []*pkix.OCSP { return p.responses[string(serial)] })
}
