package anchors

import (
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/internal/trust/listed"
)

// What trusted lists add to an answer.
var (
	ServiceNotInForce   = finding.Doubt("trust-service-not-in-force", finding.NoCertificateChainFound)
	ServiceOtherPurpose = finding.Doubt("trust-service-other-purpose", finding.NoCertificateChainFound)
	ServiceEndedSince   = finding.Note("trust-service-ended-since")
	ListedUnitExpired   = finding.Warning("listed-authority-expired")
	ListNotUpdated      = finding.Warning("trust-list-not-updated")
	ListOverdue         = finding.Warning("trust-list-overdue")
	ListUnusable        = finding.Warning("trust-list-unusable")
	EuropeanIssuer      = finding.Note("european-issuer")
)

// listing is the services that were in force for one purpose at one time.
type listing struct {
	set     *listed.Set
	purpose listed.Purpose
	at      time.Time
}

func (in *Inquiry) listing(role Role, at time.Time) listing {
	l := listing{in.lists, listed.CertifyingSigners, at}
	switch role {
	case Subject:
		l.purpose = listed.Certifying
	case TimestampAuthority:
		l.purpose = listed.Timestamping
	}
	return l
}

func (l listing) inForce(e listed.Entry) bool {
	p := e.At(l.at)
	return p.InForce() && p.Serves(l.purpose)
}

// Anchors implements [certpath.Listing].
func (l listing) Anchors(subject pkix.Name) (certs []*pkix.Certificate) {
	for _, e := range l.set.Named(subject) {
		if l.inForce(e) && !slices.ContainsFunc(certs, func(c *pkix.Certificate) bool { return c.Fingerprint == e.Cert.Fingerprint }) {
			certs = append(certs, e.Cert)
		}
	}
	return certs
}

// Responders implements [certpath.Listing]. A listed responder speaks only for its own provider's services.
func (l listing) Responders(anchor *pkix.Certificate, existed time.Time) (certs []*pkix.Certificate) {
	responding := listing{l.set, listed.Responding, existed}
	var seen []*listed.Provider
	for _, own := range l.set.Of(anchor) {
		if !l.inForce(own) || slices.Contains(seen, own.Provider()) {
			continue
		}
		seen = append(seen, own.Provider())
		for _, s := range own.Provider().Services {
			if !responding.inForce(listed.Entry{Service: s}) {
				continue
			}
			for _, e := range s.Entries() {
				certs = append(certs, e.Cert)
			}
		}
	}
	return certs
}

// service returns the service in force that a certificate belongs to, or nil.
func (l listing) service(cert *pkix.Certificate) *listed.Service {
	for _, e := range l.set.Of(cert) {
		if l.inForce(e) {
			return e.Service
		}
	}
	return nil
}

// Lists returns the trusted lists as they were when the inquiry began, or nil.
func (in *Inquiry) Lists() *listed.Set { return in.lists }

// Service returns the listed service that anchors an answer, or nil.
func (in *Inquiry) Service(answer *certpath.Answer, role Role, at time.Time) *listed.Service {
	if answer == nil || !answer.Anchored {
		return nil
	}
	anchor := answer.Path[len(answer.Path)-1].Cert
	if len(answer.Path) == 1 && role == TimestampAuthority && at.After(anchor.NotAfter) {
		return in.expiredUnitsService(anchor, at)
	}
	return in.listing(role, at).service(anchor)
}

// expiredUnitsService returns the service by which a time-stamping unit counts
// after its expiry, or nil. It must be in force at that later time, or have stayed
// so until the expiry: supervisors routinely strike off units that have run out.
// A withdrawal during the unit's life, or a revocation, may mean a compromise.
func (in *Inquiry) expiredUnitsService(unit *pkix.Certificate, at time.Time) *listed.Service {
	for _, e := range in.lists.Of(unit) {
		ranOut := in.listing(TimestampAuthority, unit.NotAfter).inForce(e) && !e.At(at).Revoked()
		if e.Cert.Fingerprint == unit.Fingerprint && (ranOut || in.listing(TimestampAuthority, at).inForce(e)) {
			return e.Service
		}
	}
	return nil
}

// expiredUnit answers for a listed time-stamping unit that has expired, and is nil for
// any other. The list stands in for the revocation data that its CA no longer publishes.
func (in *Inquiry) expiredUnit(q Question) *certpath.Answer {
	if q.Role != TimestampAuthority || q.TrustPoint != nil || !q.At.After(q.Cert.NotAfter) {
		return nil
	}
	service := in.expiredUnitsService(q.Cert, q.At)
	if service == nil {
		return nil
	}
	return &certpath.Answer{
		Anchored: true, Path: []certpath.Link{{Cert: q.Cert}}, Used: pkix.Data{Certs: []*pkix.Certificate{q.Cert}},
		Findings: finding.List{ListedUnitExpired.With(q.Cert, q.Cert.NotAfter, service.List().Territory, q.At)},
	}
}

// explainLists adds what the lists, or the lack of them, mean for an answer.
func (in *Inquiry) explainLists(q Question, a *certpath.Answer) {
	top := a.Path[len(a.Path)-1].Cert
	service := in.Service(a, q.Role, q.At)
	switch {
	case service != nil:
		now := service.At(in.now)
		if !now.InForce() {
			a.Findings.Add(ServiceEndedSince, service.Describe(), now.Status, now.From)
		}
		a.Findings = append(a.Findings, in.doubtsAbout(func(p listed.Problem) bool { return p.Territory == service.List().Territory })...)
		a.Findings = append(a.Findings, in.overdue(service.List())...)
	case a.Anchored:
	case in.lists == nil:
		country := countryOf(top)
		if slices.Contains(europe, country) {
			a.Findings.Add(EuropeanIssuer, top.Issuer.Short(), country)
		}
	default:
		a.Findings = slices.Concat(in.passedOver(q, a), a.Findings, in.doubtsAbout(func(p listed.Problem) bool {
			// A list that is not in use could have named any CA.
			return p.Territory == countryOf(top) || p.Fault != listed.NotGiven && in.lists.InUse(p.Territory, false) == nil
		}))
	}
}

// doubtsAbout names the problems with lists of lists, and those with other lists that match.
func (in *Inquiry) doubtsAbout(match func(listed.Problem) bool) (found finding.List) {
	for _, p := range in.lists.Problems {
		held := in.lists.InUse(p.Territory, p.OfLists)
		switch {
		case !p.OfLists && !match(p):
		case held != nil:
			found.Add(ListNotUpdated, p.Territory, p, held.Sequence, held.Issued)
		default:
			found.Add(ListUnusable, p.Territory, p)
		}
	}
	return found
}

// overdue names a list, and the list of lists, if they are past their next update.
func (in *Inquiry) overdue(own *listed.List) (found finding.List) {
	for i := range in.lists.Lists {
		l := &in.lists.Lists[i]
		if (l == own || l.OfLists && l.InUse) && !l.NextUpdate.IsZero() && in.now.After(l.NextUpdate) {
			found.Add(ListOverdue, l.Territory, l.Sequence, l.NextUpdate)
		}
	}
	return found
}

// passedOver explains a listed service that would have anchored a path, had it been in force for the purpose.
func (in *Inquiry) passedOver(q Question, a *certpath.Answer) (found finding.List) {
	l := in.listing(q.Role, q.At)
	entries := in.lists.Of(q.Cert)
	for _, link := range a.Path {
		for _, e := range in.lists.Named(link.Cert.Issuer) {
			if in.Work.Verify(in.trust.Cache, e.Cert.Key, &link.Cert.Signed) == nil {
				entries = append(entries, e)
			}
		}
	}
	for _, e := range entries {
		p := e.At(q.At)
		switch {
		case l.inForce(e):
		case p.Type == "" && e.Periods[0].Serves(l.purpose):
			return finding.List{ServiceNotInForce.With(q.Role, e.Describe(), message.New("trustlist.not-yet-listed"), q.At)}
		case p.Serves(l.purpose):
			return finding.List{ServiceNotInForce.With(q.Role, e.Describe(), message.New("trustlist.status-since", p.Status, p.From), q.At)}
		case found == nil:
			found.Add(ServiceOtherPurpose, q.Role, e.Describe(), e.Periods[0].Type)
		}
	}
	return found
}

// europe has the countries of the EU and the EEA, which keep trusted lists.
var europe = []string{
	"AT", "BE", "BG", "CY", "CZ", "DE", "DK", "EE", "EL", "ES", "FI", "FR", "HR", "HU", "IE",
	"IS", "IT", "LI", "LT", "LU", "LV", "MT", "NL", "NO", "PL", "PT", "RO", "SE", "SI", "SK",
}

// countryOf returns the country of a certificate's issuer as lists spell it, or "".
func countryOf(cert *pkix.Certificate) string {
	const oidCountry = "2.5.4.6"
	countries := cert.Issuer.Values(oidCountry)
	switch {
	case len(countries) == 0:
		return ""
	case countries[0] == "GR":
		return "EL"
	}
	return countries[0]
}
