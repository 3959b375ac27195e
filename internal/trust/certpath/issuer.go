package certpath

import (
	"iter"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// MaxIssuerNesting bounds how deep the status of one issuer of revocation data
// may depend on the status of another.
const MaxIssuerNesting = 4

// authority is the judgment on who issued a piece of evidence.
type authority struct {
	nearness nearness // noMiss if all is well
	why      message.Text
	// unchecked says that it is a responder whose status need not be shown, and could still be asked about.
	unchecked bool
	support
}

// sound reports whether the evidence can vouch for a certificate.
func (a *authority) sound() bool { return a.nearness == noMiss }

// authentic reports whether the right issuer signed it, though it may not be sound.
func (a *authority) authentic() bool { return a.sound() || a.nearness > inauthentic }

func (a *authority) doubt(n nearness, why message.Text) {
	if a.sound() || n < a.nearness {
		a.nearness, a.why = n, why
	}
}

// statement is a CRL or an OCSP response, as far as its issuer is concerned.
type statement struct {
	*pkix.Signed
	issued time.Time
}

func (e *evidence) statements() (all []statement) {
	if e.response != nil {
		return []statement{{&e.response.Signed, e.response.ProducedAt}}
	}
	for _, l := range e.crls {
		all = append(all, statement{&l.Signed, l.ThisUpdate})
	}
	return all
}

// examine finds the best reason to believe evidence about p[0] (RFC 5280 6.3.3
// (f) to (h), RFC 6960 3.2).
func (j *judge) examine(p path, e *evidence) *authority {
	if e.authority != nil {
		return e.authority
	}
	signers := j.crlSigners
	if e.response != nil {
		signers = j.responders
	}
	for signer := range signers(p, e) {
		a := j.judgeSigner(p, signer, e)
		if e.authority == nil || a.sound() || a.nearness > e.authority.nearness {
			e.authority = a
		}
		if e.authority.sound() {
			break
		}
	}
	if e.authority == nil && e.response == nil && j.fetchCRLSigner(p, e.crls[0]) {
		return j.examine(p, e)
	}
	if e.authority == nil {
		e.authority = &authority{nearness: inauthentic, why: unauthorised(p[0].cert, e)}
	}
	return e.authority
}

func unauthorised(cert *pkix.Certificate, e *evidence) message.Text {
	o := e.response
	if o != nil {
		i := slices.IndexFunc(o.Certs, o.NamesResponder)
		if i >= 0 && !o.Certs[i].Issuer.Equal(cert.Issuer) {
			return message.New("status.foreign-responder", o.Certs[i])
		}
	}
	return message.New("status.unauthorised-signer")
}

// crlSigners yields the paths of the certificates that may have signed a CRL about p[0].
func (j *judge) crlSigners(p path, e *evidence) iter.Seq[path] {
	l := e.crls[0]
	direct := l.Issuer.Equal(p[0].cert.Issuer)
	return func(yield func(path) bool) {
		for i := 1; i < len(p); i++ {
			if p[i].cert.Subject.Equal(l.Issuer) && j.signed(p[i].key, e) && !yield(p[i:]) {
				return
			}
		}
		// A CA that names an indirect issuer in that issuer's own certificate lets it report on itself.
		if !direct && p[0].cert.Subject.Equal(l.Issuer) && j.signed(p[0].key, e) && !yield(p) {
			return
		}
		for signer := range j.otherPaths(p, l.Issuer, func(c *pkix.Certificate) bool { return !keyIDsDiffer(l.AuthorityKeyID, c) }) {
			// Another CA under the same anchor must not be able to make a namesake (RFC 4158 8.2).
			if (!direct || sharesAncestors(signer, p[1:])) && j.signed(signer[0].key, e) && !yield(signer) {
				return
			}
		}
	}
}

func sharesAncestors(signer, issuer path) bool {
	return signer.index(func(a *pkix.Certificate) bool {
		return issuer.index(func(b *pkix.Certificate) bool { return a.Subject.Equal(b.Subject) }) < 0
	}) < 0
}

// responders yields the paths of the certificates that may have signed a
// response about p[0]: its issuer's, and those it delegates to (RFC 6960 4.2.2.2).
func (j *judge) responders(p path, e *evidence) iter.Seq[path] {
	issuer := p[1]
	return func(yield func(path) bool) {
		if e.response.NamesResponder(issuer.cert) && j.signed(issuer.key, e) {
			if !yield(p[1:]) {
				return
			}
			for renewed := range j.otherPaths(p, issuer.cert.Subject, issuer.cert.SameSubjectAndKey) {
				if !yield(renewed) {
					return
				}
			}
		}
		for c := range j.delegates(issuer, e) {
			if !yield(append(path{c}, p[1:]...)) {
				return
			}
		}
		j.configuredResponders(p, e, yield)
	}
}

// delegates yields the responders that the issuer certified and that signed the response.
func (j *judge) delegates(issuer hop, e *evidence) iter.Seq[hop] {
	return func(yield func(hop) bool) {
		for _, c := range slices.Concat(e.response.Certs, j.pool.respondersOf(issuer.cert.Subject), j.Anchors) {
			if !signsOCSP(c) || !j.spend(1) || !c.Issuer.Equal(issuer.cert.Subject) || !e.response.NamesResponder(c) {
				continue
			}
			key := c.Key.Inherit(issuer.key)
			if j.verify(issuer.key, &c.Signed) == nil && j.signed(key, e) && !yield(hop{cert: c, key: key}) {
				return
			}
		}
	}
}

// configuredResponders yields those that the user lets answer for any CA, and
// those listed beside the anchor: the local configuration of RFC 6960 4.2.2.2.
func (j *judge) configuredResponders(p path, e *evidence, yield func(path) bool) {
	responders := j.Responders
	if j.Listing != nil {
		responders = slices.Concat(responders, j.Listing.Responders(p.anchor(), j.existed(e.object())))
	}
	for _, trusted := range responders {
		anchor := path{{cert: trusted, key: trusted.Key}}
		if e.response.NamesResponder(trusted) && j.signed(trusted.Key, e) && !yield(anchor) {
			return
		}
		for c := range j.delegates(anchor[0], e) {
			if !yield(path{c, anchor[0]}) {
				return
			}
		}
	}
}

func (j *judge) signed(key *algo.PublicKey, e *evidence) bool {
	return !slices.ContainsFunc(e.statements(), func(s statement) bool { return j.verify(key, s.Signed) != nil })
}

// otherPaths yields the paths to p's anchor from certificates with a name that are not on p.
func (j *judge) otherPaths(p path, name pkix.Name, fits func(*pkix.Certificate) bool) iter.Seq[path] {
	return func(yield func(path) bool) {
		for _, c := range slices.Concat(j.pool.named(name), j.anchorsNamed(name)) {
			if !j.spend(1) || !fits(c) || p.index(same(c)) >= 0 || c.SameSubjectAndKey(p.anchor()) {
				continue
			}
			for other := range j.pathsOf(j.buildGraph(c)) {
				if other.anchor().SameSubjectAndKey(p.anchor()) && !yield(other) {
					return
				}
			}
		}
	}
}

func same(c *pkix.Certificate) func(*pkix.Certificate) bool {
	return func(other *pkix.Certificate) bool { return c.Fingerprint == other.Fingerprint }
}

// judgeSigner decides whether evidence about p[0] counts, given that signer[0] signed it.
func (j *judge) judgeSigner(p, signer path, e *evidence) *authority {
	a := &authority{support: support{Data: e.data()}}
	cert := signer[0].cert
	if e.response == nil && !cert.Allows(pkix.CRLSign) {
		a.doubt(inauthentic, message.New("status.signer-lacks-crlsign", cert))
		return a
	}
	signer = j.judgeSignerPath(p, signer, e, a)
	for _, s := range e.statements() {
		j.checkSignerTimes(signer, s, a)
		cause := j.checkAlgorithm(s.Signed, signer[0].key, &a.support)
		if !cause.IsZero() {
			a.doubt(retired, message.New("status.signature-weak", cause))
		}
	}
	return a
}

// graft replaces the top of a path by the same certificates on a path that is
// already judged, and says how many are left below. Both end at one anchor.
func graft(p, judged path) (whole path, own int) {
	if !p.anchor().SameSubjectAndKey(judged.anchor()) {
		return p, len(p) - 1
	}
	shared := 1
	for shared < min(len(p), len(judged)) && same(p[len(p)-1-shared].cert)(judged[len(judged)-1-shared].cert) {
		shared++
	}
	own = len(p) - shared
	return slices.Concat(p[:own], judged[len(judged)-shared:]), own
}

// judgeSignerPath validates the part of the signer's path that is not above
// p[0], as of the issue of the data. It returns the path with its statuses.
func (j *judge) judgeSignerPath(p, signer path, e *evidence, a *authority) path {
	if e.response == nil && same(signer[0].cert)(p[0].cert) {
		return signer // an indirect issuer reporting on itself, by leave of its CA
	}
	signer, own := graft(signer, p[1:])
	if own == 0 {
		return signer
	}
	violated := j.checkStructure(signer, &Constraints{})
	if violated.kind != nil {
		a.doubt(inauthentic, message.New("status.signer-path-invalid", signer[0].cert, violated.kind.Code))
		return signer
	}
	statements := e.statements()
	when := statements[len(statements)-1].issued
	for i := own - 1; i >= 0 && a.authentic(); i-- {
		c := signer[i].cert
		if e.response == nil || !slices.ContainsFunc(e.response.Certs, same(c)) {
			a.Certs = append(a.Certs, c)
		}
		if !validAt(c, when) {
			a.doubt(inauthentic, notValidAtIssue(c))
			break
		}
		cause := j.checkAlgorithm(&c.Signed, signer[i+1].key, &a.support)
		if !cause.IsZero() {
			a.doubt(retired, message.New("status.signer-weak", c, cause))
		}
		want := demand{at: when}
		if i == 0 && e.response != nil && c.OCSPNoCheck { // RFC 6960 4.2.2.2.1
			want.check = CheckNone
			a.unchecked = !j.Now.After(latest(c.NotAfter, p[0].cert.NotAfter))
		}
		signer[i].status = j.signerStatus(signer[i:], want, a)
		s := signer[i].status
		if s != nil && s.demanded {
			a.reliances = append(a.reliances, reliance{signer[i:], s, when, j.provenBelow(signer[:i], statements[len(statements)-1])})
		}
	}
	return signer
}

// signerStatus establishes the status of a certificate that evidence rests on.
func (j *judge) signerStatus(p path, want demand, a *authority) *status {
	c := p[0].cert
	if slices.ContainsFunc(j.pending, same(c)) || len(j.pending) > MaxIssuerNesting {
		if want.check != CheckNone {
			a.doubt(issuerUnchecked, message.New("status.signer-vouches-for-itself", c))
		}
		return nil
	}
	s := j.establish(p, want)
	a.add(s.support)
	if s.standing == lacks {
		a.doubt(max(issuerUnchecked, s.miss.nearness), message.New("status.signer-unchecked", c, s.cause()))
	}
	return s
}

// provenBelow is the time by which a statement, and the certificates that lead down to it, provably existed.
func (j *judge) provenBelow(certs path, s statement) time.Time {
	t := j.existed(s.Fingerprint)
	for _, h := range certs {
		t = latest(t, j.existed(h.cert.Fingerprint))
	}
	return t
}

func notValidAtIssue(c *pkix.Certificate) message.Text {
	return message.New("status.signer-not-valid", c)
}

// checkSignerTimes holds a statement against the life of its signer. A key that
// is revoked or no longer looked after could have dated it at will.
func (j *judge) checkSignerTimes(signer path, s statement, a *authority) {
	cert := signer[0].cert
	if len(signer) == 1 && mayAnchor(cert) {
		return // a CA that the user trusts, whatever its dates
	}
	if !validAt(cert, s.issued) {
		a.doubt(inauthentic, notValidAtIssue(cert))
	}
	for i, h := range signer {
		if h.status == nil || !h.status.revokedBy(j.provenBelow(signer[:i], s)) {
			continue
		}
		// What it issued before its revocation can still show one.
		n := issuerUnchecked
		if h.status.revokedBy(s.issued) {
			n = inauthentic
		}
		a.doubt(n, message.New("status.signer-revoked", h.cert, h.status.revocation.Since()))
	}
	end := lastUse(cert)
	a.deadlines = append(a.deadlines, Deadline{Object: s.Fingerprint, Date: end, Cause: message.New("status.signer-expires", cert, end), Expiry: true})
	if j.existed(s.Fingerprint).After(end) {
		a.doubt(outlived, message.New("status.signer-expired", cert, end))
	}
}

// shortLife bounds the life of a responder whose answers outlast it, and by how long.
const shortLife = 24 * time.Hour

// lastUse is the time by which what a certificate signed must provably exist.
// Some CAs certify a responder for ten minutes only. Its answers count for a
// day more, or nobody could have them time-stamped or verify a fresh file.
func lastUse(c *pkix.Certificate) time.Time {
	if signsOCSP(c) && c.NotAfter.Sub(c.NotBefore) < shortLife {
		return c.NotAfter.Add(shortLife)
	}
	return c.NotAfter
}
