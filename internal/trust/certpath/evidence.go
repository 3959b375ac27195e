package certpath

import (
	"bytes"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// lifeWithoutNextUpdate is how long data is current that does not say.
const lifeWithoutNextUpdate = 24 * time.Hour

// evidence is what one CRL, one CRL with its delta, or one OCSP response says
// about one certificate.
type evidence struct {
	crls     []*pkix.CRL // the complete one first
	response *pkix.OCSP

	thisUpdate, nextUpdate time.Time
	// keepsExpired is the expiredCertsOnCRL or the archiveCutoff.
	keepsExpired time.Time
	revocation   *pkix.Revocation
	// closure is a revocation that leaves earlier time-stamps good, moved here from revocation.
	closure *pkix.Revocation
	// illegible says that it has an entry for the certificate that cannot be read.
	illegible bool
	// reasons are those for which it can vouch that the certificate is not
	// revoked. If there are none, unfit says why.
	reasons pkix.Reasons
	unfit   message.Text

	authority *authority // nil until it is examined
}

func (e *evidence) object() pkix.Fingerprint {
	if e.response != nil {
		return e.response.Fingerprint
	}
	return e.crls[len(e.crls)-1].Fingerprint
}

func (e *evidence) data() pkix.Data {
	if e.response != nil {
		return pkix.Data{OCSP: []*pkix.OCSP{e.response}}
	}
	return pkix.Data{CRLs: slices.Clip(e.crls)}
}

func (e *evidence) name() message.Text {
	if e.response != nil {
		return message.New("status.response-of", e.thisUpdate)
	}
	return message.New("status.crl-of", e.thisUpdate)
}

func (e *evidence) bar(why message.Text) { e.reasons, e.unfit = 0, why }

func (e *evidence) showsHold() bool {
	return e.revocation != nil && e.revocation.Reason == pkix.CertificateHold
}

func (e *evidence) showsRevocation() bool { return e.revocation != nil && !e.showsHold() }

// vouchesUntil reports whether, for some reasons, it shows the certificate good through t.
func (e *evidence) vouchesUntil(t time.Time) bool {
	return e.reasons != 0 && (e.revocation == nil || e.revocation.Since().After(t))
}

func (e *evidence) currentUntil() time.Time {
	if e.nextUpdate.IsZero() {
		return e.thisUpdate.Add(lifeWithoutNextUpdate)
	}
	return e.nextUpdate
}

// covers reports whether the issuer still reported on cert when it issued the data.
func (e *evidence) covers(cert *pkix.Certificate) bool {
	declared := !e.keepsExpired.IsZero() && !e.keepsExpired.After(cert.NotAfter)
	return !e.thisUpdate.After(cert.NotAfter) || declared
}

// gather lists all that speaks of p[0], without checking who signed it.
func (j *judge) gather(p path) []*evidence {
	cert := p[0].cert
	var all []*evidence
	for _, o := range j.pool.responsesAbout(cert) {
		if !j.spend(1 + len(o.Answers)/16) {
			return nil
		}
		answer := o.Find(cert, p[1].cert)
		if answer != nil {
			all = append(all, j.fromOCSP(cert, o, answer))
		}
	}
	for _, issuer := range crlIssuers(cert) {
		all = append(all, j.fromCRLs(cert, j.pool.crlsOf(issuer))...)
	}
	return all
}

// postdated bars data from after the validation time from vouching. It can still show an earlier revocation.
func (j *judge) postdated(e *evidence, issued time.Time) bool {
	if !issued.After(j.Now.Add(clockSkew)) {
		return false
	}
	if j.brought[e.object()] {
		e.bar(message.New("status.fetched-postdated", j.Now))
	} else {
		e.bar(message.New("status.postdated"))
	}
	return true
}

func (j *judge) fromOCSP(cert *pkix.Certificate, o *pkix.OCSP, answer *pkix.SingleResponse) *evidence {
	e := &evidence{
		response: o, thisUpdate: answer.ThisUpdate, nextUpdate: answer.NextUpdate,
		keepsExpired: answer.ArchiveCutoff, reasons: pkix.AllReasons,
	}
	if answer.Status == pkix.StatusRevoked {
		e.revocation = &answer.Revocation
	}
	unprocessed := slices.Concat(o.Unprocessed, answer.Unprocessed)
	switch {
	case j.postdated(e, latest(o.ProducedAt, answer.ThisUpdate)):
	case o.ProducedAt.Before(cert.NotBefore):
		e.bar(message.New("status.before-certificate"))
	case answer.Status == pkix.StatusUnknown:
		e.bar(message.New("status.unknown"))
	case answer.CertHash != nil && !answer.CertHash.Matches(cert):
		e.bar(message.New("status.other-certificate"))
	case len(unprocessed) > 0:
		e.bar(unprocessedExtension(unprocessed[0]))
	}
	return e
}

func unprocessedExtension(oid string) message.Text {
	return message.New("status.extension-unprocessed", oid)
}

// crlIssuers returns the names under which CRLs about cert may be issued.
func crlIssuers(cert *pkix.Certificate) []pkix.Name {
	names := []pkix.Name{cert.Issuer}
	seen := map[string]bool{cert.Issuer.Key(): true}
	for _, point := range cert.DistributionPoints {
		for _, name := range point.Issuers {
			if name.Form == pkix.DirectoryName && !seen[name.Directory.Key()] {
				seen[name.Directory.Key()] = true
				names = append(names, name.Directory)
			}
		}
	}
	return names
}

// fromCRLs reads the CRLs of one issuer. A delta CRL by itself can show a
// revocation, but can vouch for nothing.
func (j *judge) fromCRLs(cert *pkix.Certificate, crls []*pkix.CRL) []*evidence {
	var complete, deltas, combined []*evidence
	for _, l := range crls {
		if !j.spend(1 + (1+len(cert.DistributionPoints))*len(l.Scope.Names)) {
			return nil
		}
		switch {
		case l.Scope.OnlyAttributeCert: // RFC 5280 6.3.3 (b)(2)(iv)
		case !l.Scope.Indirect && !l.Issuer.Equal(cert.Issuer): // 6.3.3 (b)(1)
		case l.Base == nil:
			complete = append(complete, j.fromCRL(cert, l))
		default:
			deltas = append(deltas, j.fromCRL(cert, l))
		}
	}
	for _, delta := range deltas {
		if !j.spend(len(complete) / 16) {
			return nil
		}
		for _, base := range complete {
			if base.reasons != 0 && delta.reasons != 0 && updates(delta.crls[0], base.crls[0]) && j.spend(4) {
				combined = append(combined, combine(base, delta))
			}
		}
		if delta.reasons != 0 {
			delta.bar(message.New("status.delta-alone"))
		}
	}
	all := slices.Concat(complete, combined, deltas)
	for _, e := range all {
		if e.revocation != nil && e.revocation.Reason == pkix.RemoveFromCRL { // 6.3.3 (k)
			e.revocation = nil
		}
	}
	return all
}

func (j *judge) fromCRL(cert *pkix.Certificate, l *pkix.CRL) *evidence {
	e := &evidence{
		crls: []*pkix.CRL{l}, thisUpdate: l.ThisUpdate, nextUpdate: l.NextUpdate,
		keepsExpired: l.ExpiredCertsOnCRL, reasons: scope(cert, l),
	}
	var err error
	e.revocation, err = l.Find(cert)
	switch {
	case limit.Is(err):
		j.fail(err)
	case err != nil:
		e.illegible = true
		e.bar(message.New("status.entry-unreadable", err))
	case j.postdated(e, l.ThisUpdate):
	case len(l.Unprocessed) > 0:
		e.bar(unprocessedExtension(l.Unprocessed[0]))
	case e.reasons == 0:
		e.bar(message.New("status.out-of-scope"))
	}
	return e
}

// scope is RFC 5280 6.3.3 (b) and (d): the reasons for which l covers cert.
func scope(cert *pkix.Certificate, l *pkix.CRL) (reasons pkix.Reasons) {
	if l.Scope.OnlyUsers && cert.IsCA || l.Scope.OnlyCAs && !cert.IsCA { // (b)(2)(ii), (iii)
		return 0
	}
	// The end of 6.3.3 adds a distribution point that is named like the issuer.
	implied := pkix.DistributionPoint{Names: append(slices.Clip(cert.IssuerAltNames), cert.Issuer.GeneralName()), Reasons: pkix.AllReasons}
	for _, point := range append(slices.Clip(cert.DistributionPoints), implied) {
		if servedBy(point, cert, l) {
			reasons |= point.Reasons & l.Scope.Reasons
		}
	}
	return reasons
}

func servedBy(point pkix.DistributionPoint, cert *pkix.Certificate, l *pkix.CRL) bool {
	// (b)(1), allowing for CAs that name themselves as the cRLIssuer.
	if len(point.Issuers) == 0 && !l.Issuer.Equal(cert.Issuer) || len(point.Issuers) > 0 && !pkix.HasDirectory(point.Issuers, l.Issuer) {
		return false
	}
	names := point.Names // (b)(2)(i)
	if len(names) == 0 {
		names = point.Issuers
	}
	return len(l.Scope.Names) == 0 ||
		slices.ContainsFunc(l.Scope.Names, func(n pkix.GeneralName) bool { return slices.ContainsFunc(names, n.Equal) })
}

// updates is RFC 5280 5.2.4 and 6.3.3 (c).
func updates(delta, base *pkix.CRL) bool {
	return base.Number != nil && delta.Number != nil &&
		base.Number.Cmp(delta.Base) >= 0 && base.Number.Cmp(delta.Number) < 0 &&
		bytes.Equal(base.Scope.Raw, delta.Scope.Raw) && bytes.Equal(base.AuthorityKeyID, delta.AuthorityKeyID)
}

// combine is 6.3.3 (i) and (j).
func combine(base, delta *evidence) *evidence {
	e := *delta
	e.crls = []*pkix.CRL{base.crls[0], delta.crls[0]}
	if e.revocation == nil {
		e.revocation = base.revocation
	}
	if base.keepsExpired.IsZero() || base.keepsExpired.After(e.keepsExpired) && !e.keepsExpired.IsZero() {
		e.keepsExpired = base.keepsExpired // both must have kept the certificate
	}
	return &e
}
