package validate

import (
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/anchors"
	"github.com/longsig/longsig/internal/trust/certpath"
	"github.com/longsig/longsig/internal/trust/listed"
	"github.com/longsig/longsig/report"
)

var (
	signatureQualified    = finding.Note("qualified-signature")
	signatureNotQualified = finding.Note("signature-not-qualified")
	certificateQualified  = finding.Note("qualified-certificate")
	certificateOrdinary   = finding.Note("certificate-not-qualified")
	qualificationRequired = finding.Doubt("qualification-required", finding.ChainConstraintsFailure)
)

// listing is where a signer or an authority stands under the trusted lists.
type listing struct {
	service *listed.Service // nil unless the anchor is a listed one
	at      time.Time
	level   string // such as "QESig" or "QTSA"
}

func certsOf(path []certpath.Link) (certs []*pkix.Certificate) {
	for _, link := range path {
		certs = append(certs, link.Cert)
	}
	return certs
}

// qualifySignature runs last, as only a signature that passes has a qualification.
func (v *run) qualifySignature(s *Signature, at time.Time) {
	s.listing = listing{service: v.inquiry.Service(s.Answer, anchors.Signer, at), at: at}
	if !s.Findings.Passes() {
		return
	}
	if s.listing.service == nil {
		if v.RequireQualified {
			s.Findings.Add(qualificationRequired, theSignature, message.New("qualify.anchor-not-listed"))
		}
		return
	}
	status := v.inquiry.Lists().QualifySigner(s.Signer, certsOf(s.Answer.Path[1:]), at)
	s.listing.level = status.Level()
	name := message.New("qualification." + s.listing.level)
	switch {
	case status.Qualified && status.Device:
		s.Findings.Add(signatureQualified, name, status.Reason)
	case v.RequireQualified:
		s.Findings.Add(qualificationRequired, theSignature, status.Reason)
	default:
		s.Findings.Add(signatureNotQualified, name, status.Reason)
	}
}

func (v *run) qualifyTimestamp(t *Timestamp) {
	t.listing = listing{service: v.inquiry.Service(t.Answer, anchors.TimestampAuthority, t.JudgedAt), at: t.JudgedAt}
	qualified := t.listing.service != nil && v.inquiry.Lists().QualifiedAuthority(certsOf(t.Answer.Path), t.Time())
	if qualified {
		t.listing.level = "QTSA"
	} else if t.listing.service != nil {
		t.listing.level = "TSA"
	}
	// Beside a signature, it is the signature that must be qualified.
	if v.RequireQualified && len(v.signatures) == 0 && !qualified && t.Findings.Passes() {
		t.Findings.Add(qualificationRequired, t.Label(), message.New("qualify.authority-not-qualified"))
	}
}

// qualifyCertificate returns nil where there are no lists to go by. The path need not
// pass: a list speaks of what a CA issued, whether or not its status is known.
func (o Options) qualifyCertificate(inquiry *anchors.Inquiry, answer *certpath.Answer) *report.Qualification {
	lists, cert := inquiry.Lists(), answer.Path[0].Cert
	var issuers []*pkix.Certificate
	if answer.Anchored {
		issuers = certsOf(answer.Path[1:])
	}
	status := lists.Qualify(cert, issuers, o.Now)
	switch {
	case status.Qualified:
		answer.Findings.Add(certificateQualified, message.New("qc-statement."+string(status.Type)), status.Reason)
	case o.RequireQualified:
		answer.Findings.Add(qualificationRequired, message.New("validate.the-certificate", cert), status.Reason)
	case lists != nil && answer.Anchored:
		answer.Findings.Add(certificateOrdinary, status.Reason)
	}
	if lists == nil {
		return nil
	}
	return &report.Qualification{Qualified: status.Qualified, Type: string(status.Type), Device: status.Device}
}

// describe marks the anchor of a path as listed, and returns the qualification of what passes.
func (l listing) describe(path []report.Certificate, passes bool) (qualification string) {
	if l.service == nil {
		return ""
	}
	list, period := l.service.List(), l.service.At(l.at)
	path[len(path)-1].Listing = &report.Listing{
		Territory: list.Territory, Sequence: list.Sequence,
		Provider: l.service.Provider().Name, Service: period.Name, Type: period.Type, Status: period.Status,
	}
	if !passes {
		return ""
	}
	return l.level
}

func qcStatements(cert *pkix.Certificate) (names []string) {
	for _, s := range cert.QCStatements() {
		names = append(names, string(s))
	}
	return names
}
