package certpath

import (
	"iter"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// MaxIssuerNesting bounds how deep the status of one issuer of revocation data
// may depend on the status of another.
const MaxIssuerNesting = 4

// authority is the judgment on who issued a piece of evidence.
type authority struct {
	nearness nearness // noMiss if all is well
	why      phrase
	support
}

// sound reports whether the evidence can vouch for a certificate.
func (a *authority) sound() bool { return a.nearness == noMiss }

// authentic reports whether the right issuer signed it, though it may not be sound.
func (a *authority) authentic() bool { return a.sound() || a.nearness > inauthentic }

func (a *authority) doubt(n nearness, why phrase) {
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
		if a := j.judgeSigner(p, signer, e); e.authority == nil || a.sound() || a.nearness > e.authority.nearness {
			e.authority = a
		}
		if e.authority.sound() {
			break
		}
	}
	if e.authority == nil {
		e.authority = &authority{nearness: inauthentic, why: unauthorised(p[0].cert, e)}
	}
	return e.authority
}

func unauthorised(cert *pkix.Certificate, e *evidence) phrase {
	if o := e.response; o != nil {
		if i := slices.IndexFunc(o.Certs, o.NamesResponder); i >= 0 && !o.Certs[i].Issuer.Equal(cert.Issuer) {
			return say("is not signed by the issuer or by a responder that it certified, but names %q, a certificate from another CA (RFC 6960 4.2.2.2), which counts only if --trust-ocsp names it or its issuer",
				"は、発行者やその認証したレスポンダではなく、別の認証局の証明書「%v」の名で署名されています (RFC 6960 4.2.2.2)。受け入れるには、その証明書か発行者を --trust-ocsp で指定します", o.Certs[i])
		}
	}
	return say("is not signed by the issuer, or by a known certificate that it has authorised",
		"は、発行者またはその委任を受けた既知の証明書によって署名されていません")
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
		j.configuredResponders(e, yield)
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

// configuredResponders yields those that the user lets answer for any CA, which
// is the local configuration of RFC 6960 4.2.2.2.
func (j *judge) configuredResponders(e *evidence, yield func(path) bool) {
	for _, trusted := range j.Responders {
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
		for _, c := range slices.Concat(j.pool.named(name), j.Anchors) {
			if !c.Subject.Equal(name) || !j.spend(1) || !fits(c) || p.index(same(c)) >= 0 || c.SameSubjectAndKey(p.anchor()) {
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
	a := &authority{support: support{Data: pkix.Data{CRLs: slices.Clip(e.crls)}}}
	if e.response != nil {
		a.OCSP = []*pkix.OCSP{e.response}
	}
	cert := signer[0].cert
	if e.response == nil && !cert.Allows(pkix.CRLSign) {
		a.doubt(inauthentic, say("is signed by %q, whose key usage lacks cRLSign", "の署名者「%v」の鍵使用目的に cRLSign がありません", cert))
		return a
	}
	signer = j.judgeSignerPath(p, signer, e, a)
	for _, s := range e.statements() {
		j.checkSignerTimes(p[0].cert, signer, s, a)
		if cause := j.checkAlgorithm(s.Signed, signer[0].key, &a.support); cause != nil {
			a.doubt(retired, say("has no time-stamp from while its signature was strong: %v", "には署名が安全だった間のタイムスタンプがありません。%v", cause))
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
	if violated := j.checkStructure(signer, &Constraints{}); violated.kind != nil {
		a.doubt(inauthentic, say("is signed by %q, whose path is not valid (%v)", "の署名者「%v」の認証パスが無効です (%v)", signer[0].cert, violated.kind.Code))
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
		if cause := j.checkAlgorithm(&c.Signed, signer[i+1].key, &a.support); cause != nil {
			a.doubt(retired, say("rests on the certificate %q, and %v", "は証明書「%v」に依拠していますが、%v", c, cause))
		}
		want := demand{at: when}
		if i == 0 && e.response != nil && c.OCSPNoCheck { // RFC 6960 4.2.2.2.1
			want.check = CheckNone
		}
		signer[i].status = j.signerStatus(signer[i:], want, a)
	}
	return signer
}

// signerStatus establishes the status of a certificate that evidence rests on.
func (j *judge) signerStatus(p path, want demand, a *authority) *status {
	c := p[0].cert
	if slices.ContainsFunc(j.pending, same(c)) || len(j.pending) > MaxIssuerNesting {
		if want.check != CheckNone {
			a.doubt(issuerUnchecked, say("rests on the certificate %q, whose own status it would have to vouch for",
				"は証明書「%v」に依拠しているため、その状態の根拠にはなりません", c))
		}
		return nil
	}
	s := j.establish(p, want)
	a.add(s.support)
	if s.standing == lacks {
		a.doubt(max(issuerUnchecked, s.miss.nearness), say("rests on the certificate %q, whose own status is not known: %v",
			"が依拠する証明書「%v」の失効状態が不明です (%v)", c, s.cause()))
	}
	return s
}

func notValidAtIssue(c *pkix.Certificate) phrase {
	return say("rests on the certificate %q, which was not valid when the data was issued",
		"が依拠する証明書「%v」は、その発行時に有効期間外でした", c)
}

// checkSignerTimes holds a statement against the life of its signer. A key that
// is revoked or no longer looked after could have dated it at will.
func (j *judge) checkSignerTimes(subject *pkix.Certificate, signer path, s statement, a *authority) {
	if len(signer) == 1 {
		return // an anchor
	}
	cert, existed := signer[0].cert, j.existed(s.Fingerprint)
	if !validAt(cert, s.issued) {
		a.doubt(inauthentic, notValidAtIssue(cert))
	}
	for _, h := range signer {
		if h.status == nil || h.status.revocation == nil {
			continue
		}
		if since := h.status.revocation.Since(); !since.After(existed) {
			// What it issued before then can still show a revocation.
			n := issuerUnchecked
			if !since.After(s.issued) {
				n = inauthentic
			}
			a.doubt(n, say("rests on the certificate %q, which was revoked on %v, and no time-stamp shows that the data is older",
				"が依拠する証明書「%v」は %v に失効しており、それ以前から存在したことを示すタイムスタンプがありません", h.cert, since))
		}
	}
	end := latest(cert.NotAfter, subject.NotAfter)
	cause := say("both %q, which signed it, and the certificate that it is about have expired by %v",
		"その署名者「%v」と対象の証明書がともに %v までに期限切れになります", cert, end)
	a.deadlines = append(a.deadlines, Deadline{s.Fingerprint, end, cause})
	if existed.After(end) {
		a.doubt(outlived, say("has no time-stamp from before %[2]v, by when both its signer %[1]q and the certificate had expired",
			"には、署名者「%v」と証明書がともに期限切れとなった %v より前のタイムスタンプがありません", cert, end))
	}
}
