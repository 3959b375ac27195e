package listed

import (
	"slices"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// Qualification is what a list says about those of a CA's certificates that meet some criteria.
type Qualification struct {
	// Qualifiers are the ends of their URIs, such as "QCWithQSCD".
	Qualifiers []string
	Criteria   Criteria
}

// Criteria is a CriteriaList of TS 119 612 5.5.9.2.2.
type Criteria struct {
	// Assert is "all", "atLeastOne" or "none".
	Assert    string
	KeyUsages []KeyUsage `json:",omitempty"`
	// Each of these sets is met if the certificate has all its members.
	Policies, ExtKeyUsages, SubjectAttributes [][]string `json:",omitempty"`
	Nested                                    []Criteria `json:",omitempty"`
}

// KeyUsage is met by a certificate that has all the bits of Set, and none of Clear.
type KeyUsage struct{ Set, Clear pkix.KeyUsage }

// Match reports whether a certificate meets the criteria.
func (c Criteria) Match(cert *pkix.Certificate) bool {
	var met []bool
	for _, u := range c.KeyUsages {
		met = append(met, cert.KeyUsage&u.Set == u.Set && cert.KeyUsage&u.Clear == 0)
	}
	all := func(sets [][]string, has func(oid string) bool) {
		for _, set := range sets {
			met = append(met, !slices.ContainsFunc(set, func(oid string) bool { return !has(oid) }))
		}
	}
	all(c.Policies, func(oid string) bool { return slices.Contains(cert.Policies(), oid) })
	all(c.ExtKeyUsages, func(oid string) bool { return slices.Contains(cert.ExtKeyUsage, oid) })
	all(c.SubjectAttributes, func(oid string) bool { return len(cert.Subject.Values(oid)) > 0 })
	for _, nested := range c.Nested {
		met = append(met, nested.Match(cert))
	}
	switch c.Assert {
	case "atLeastOne":
		return slices.Contains(met, true)
	case "none":
		return !slices.Contains(met, true)
	}
	return !slices.Contains(met, false)
}

// Status is the qualification of a certificate at one time.
type Status struct {
	Qualified bool
	// Type is pkix.QCSignature, QCSeal or QCWebsite.
	Type pkix.QCStatement
	// Device says that the key is in a qualified signature or seal creation device.
	Device bool
	// Reason says what decided.
	Reason message.Text
}

// The policies by which a certificate from before eIDAS claims to be qualified (TS 101 456).
const (
	policyQualifiedWithDevice = "0.4.0.1456.1.1"
	policyQualified           = "0.4.0.1456.1.2"
)

// claimed is what a certificate says of itself.
func claimed(cert *pkix.Certificate) Status {
	claims := cert.QCStatements()
	has := func(s pkix.QCStatement) bool { return slices.Contains(claims, s) }
	oldPolicy := func(oid string) bool { return cert.NotBefore.Before(eIDAS) && slices.Contains(cert.Policies(), oid) }
	s := Status{
		Qualified: has(pkix.QCCompliance) && !has(pkix.QCOtherLaw) || oldPolicy(policyQualified) || oldPolicy(policyQualifiedWithDevice),
		Device:    has(pkix.QCDevice) || oldPolicy(policyQualifiedWithDevice),
		Type:      pkix.QCSignature,
	}
	switch {
	case has(pkix.QCSignature):
	case has(pkix.QCSeal):
		s.Type = pkix.QCSeal
	case has(pkix.QCWebsite):
		s.Type = pkix.QCWebsite
	}
	return s
}

func unqualified(cert *pkix.Certificate, reason message.Text) Status {
	return Status{Type: claimed(cert).Type, Reason: reason}
}

// Qualify judges a certificate at a time by the nearest listed CA among its issuers (TS 119 615 4.4).
func (set *Set) Qualify(cert *pkix.Certificate, issuers []*pkix.Certificate, at time.Time) Status {
	best, found := unqualified(cert, message.New("qualify.no-listed-ca")), false
	for _, issuer := range issuers {
		for _, e := range set.Of(issuer) {
			if !e.Periods[0].Serves(Certifying) && !e.At(at).Serves(Certifying) {
				continue
			}
			// One CA is often listed once for each type of certificate.
			s := e.qualify(cert, at)
			if !found || s.Qualified && (!best.Qualified || best.Device && !s.Device) {
				best, found = s, true
			}
		}
		if found {
			break
		}
	}
	return best
}

func (s *Service) qualify(cert *pkix.Certificate, at time.Time) Status {
	p := s.At(at)
	switch {
	case p.Type == "":
		return unqualified(cert, message.New("qualify.not-yet-listed", s.Describe(), at))
	case p.Type != "CA/QC" || !s.list.European:
		return unqualified(cert, message.New("qualify.ca-not-qualified", s.Describe()))
	case !p.Approved(at):
		return unqualified(cert, message.New("qualify.ca-not-approved", s.Describe(), p.Status, at))
	}
	var qualifiers []string
	for _, q := range p.Qualifications {
		if q.Criteria.Match(cert) {
			qualifiers = append(qualifiers, q.Qualifiers...)
		}
	}
	says := func(any ...string) bool {
		return slices.ContainsFunc(any, func(q string) bool { return slices.Contains(qualifiers, q) })
	}
	status := claimed(cert)
	switch {
	case says("NotQualified"):
		return unqualified(cert, message.New("qualify.excluded-by-list", s.Describe()))
	case !status.Qualified && !says("QCStatement"):
		return unqualified(cert, message.New("qualify.not-claimed"))
	case at.Before(eIDAS), says("QCForESig"):
		status.Type = pkix.QCSignature
	case says("QCForESeal"):
		status.Type = pkix.QCSeal
	case says("QCForWSA"):
		status.Type = pkix.QCWebsite
	}
	if !p.issues(status.Type) {
		return unqualified(cert, message.New("qualify.other-type", s.Describe()))
	}
	status.Qualified = true
	status.Device = (status.Device || says("QCWithQSCD", "QCQSCDManagedOnBehalf", "QCWithSSCD")) && !says("QCNoQSCD", "QCNoSSCD")
	status.Reason = message.New("qualify.without-device", s.Describe())
	if status.Device {
		status.Reason = message.New("qualify.with-device", s.Describe())
	}
	return status
}

// QualifySigner judges a signer's certificate both at its issue and at the time
// of the signature, which must agree (TS 119 172-4). The device counts at the latter.
func (set *Set) QualifySigner(cert *pkix.Certificate, issuers []*pkix.Certificate, signed time.Time) Status {
	atIssue, status := set.Qualify(cert, issuers, cert.NotBefore), set.Qualify(cert, issuers, signed)
	switch {
	case !status.Qualified:
		return status
	case !atIssue.Qualified:
		return unqualified(cert, message.New("qualify.not-at-issue", atIssue.Reason))
	case status.Type == pkix.QCWebsite:
		return unqualified(cert, message.New("qualify.website"))
	case status.Type != atIssue.Type:
		return unqualified(cert, message.New("qualify.type-changed"))
	}
	return status
}

// Level names the qualification of a signature by a certificate with this status.
func (s Status) Level() string {
	kind := "Sig"
	if s.Type == pkix.QCSeal {
		kind = "Seal"
	}
	switch {
	case s.Qualified && s.Device:
		return "QE" + kind
	case s.Qualified:
		return "AdE" + kind + "-QC"
	}
	return "AdE" + kind
}

// QualifiedAuthority reports whether a certificate on a time-stamp authority's
// path was that of a qualified service at the token's time.
func (set *Set) QualifiedAuthority(path []*pkix.Certificate, at time.Time) bool {
	for _, cert := range path {
		for _, e := range set.Of(cert) {
			p := e.At(at)
			if e.list.European && p.Type == "TSA/QTST" && p.Approved(at) {
				return true
			}
		}
	}
	return false
}

// Describe names the service, with its provider and its list.
func (s *Service) Describe() message.Text {
	return message.New("trustlist.service", s.Periods[0].Name, s.provider.Name, s.list.Territory)
}
