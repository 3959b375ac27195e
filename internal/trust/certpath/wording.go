package certpath

import (
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// described is a certificate with its part in a question. It is worded only if
// it is reported, and most are not: they explain paths that were passed over.
type described struct {
	cert    *pkix.Certificate
	role    message.Text
	subject bool
}

func (j *judge) describe(c *pkix.Certificate) described {
	return described{c, j.Role, c.Fingerprint == j.Cert.Fingerprint}
}

// Message implements [message.Source].
func (d described) Message() message.Text {
	role, issuer := d.role, d.cert.Issuer.Short()
	if role.IsZero() {
		role = message.New("role.subject")
	}
	switch {
	case d.subject:
		return message.New("certpath.certificate-of", role, d.cert, issuer)
	case d.cert.IsCA:
		return message.New("certpath.ca-above", role, d.cert, issuer)
	}
	return message.New("certpath.status-issuer", role, d.cert, issuer)
}

func (j *judge) wantedPolicies() message.Text {
	if len(j.Constraints.Policies) == 0 {
		return message.New("certpath.any-policy")
	}
	return message.Verbatim(strings.Join(j.Constraints.Policies, ", "))
}

func (j *judge) issuerRemedy(cert *pkix.Certificate) message.Text {
	remedy := message.New("certpath.give-issuer")
	if j.Fetcher == nil && len(cert.IssuerURLs) > 0 {
		return message.New("certpath.or-fetch", remedy)
	}
	return j.afterFailures(remedy, cert, issuerSource)
}

func (j *judge) statusRemedy(cert *pkix.Certificate, missing Check) message.Text {
	remedy := message.New("certpath.give-status")
	switch missing {
	case CheckCRL:
		remedy = message.New("certpath.give-crl")
	case CheckOCSP:
		remedy = message.New("certpath.give-ocsp")
	case CheckBoth:
		remedy = message.New("certpath.give-both")
	}
	return j.withFetching(remedy, cert)
}

// newerRemedy says why there is no newer status, and how to get one.
func (j *judge) newerRemedy(cert *pkix.Certificate) message.Text {
	switch {
	case j.Now.After(cert.NotAfter):
		return message.New("certpath.give-older")
	case j.Fetcher != nil && hasStatusAddress(cert) && len(j.failures(cert, ocspSource, crlSource)) == 0:
		return message.New("certpath.nothing-newer")
	}
	return j.withFetching(message.New("certpath.give-newer"), cert)
}

func hasStatusAddress(cert *pkix.Certificate) bool {
	return len(cert.OCSPURLs)+len(cert.DistributionPoints) > 0
}

// withFetching adds to a remedy why the status was not simply fetched.
func (j *judge) withFetching(remedy message.Text, cert *pkix.Certificate) message.Text {
	switch {
	case !hasStatusAddress(cert):
		return message.New("certpath.no-address", remedy)
	case j.Fetcher == nil:
		return message.New("certpath.or-fetch", remedy)
	}
	return j.afterFailures(remedy, cert, ocspSource, crlSource)
}

// afterFailures puts what went wrong in fetching before a remedy.
func (j *judge) afterFailures(remedy message.Text, cert *pkix.Certificate, sources ...source) message.Text {
	failures := j.failures(cert, sources...)
	if len(failures) == 0 {
		return remedy
	}
	return message.New("certpath.fetch-failed", message.List(failures), remedy)
}

func (j *judge) failures(cert *pkix.Certificate, sources ...source) (errs []error) {
	for _, from := range sources {
		if err := j.fetches[fetch{from, cert.Fingerprint}]; err != nil {
			errs = append(errs, err)
		}
	}
	return errs
}

// interval words a length of time, rounded down to a unit that suits it.
func interval(d time.Duration) message.Text {
	const day = 24 * time.Hour
	switch {
	case d >= 2*day:
		return message.New("interval.days", int(d/day))
	case d >= 2*time.Hour:
		return message.New("interval.hours", int(d/time.Hour))
	case d >= time.Minute:
		return message.New("interval.minutes", int(d/time.Minute))
	}
	return message.New("interval.seconds", int(d/time.Second))
}

func wantedData(check Check) message.Text {
	switch check {
	case CheckCRL:
		return message.New("status.kind-crl")
	case CheckOCSP:
		return message.New("status.kind-ocsp")
	}
	return message.New("status.kind-either")
}

// reasonText words a CRLReason (RFC 5280 5.3.1).
func reasonText(reason int) message.Text {
	texts := [...]message.Text{
		1:  message.New("reason.key-compromise"),
		2:  message.New("reason.ca-compromise"),
		3:  message.New("reason.affiliation-changed"),
		4:  message.New("reason.superseded"),
		5:  message.New("reason.cessation"),
		9:  message.New("reason.privilege-withdrawn"),
		10: message.New("reason.aa-compromise"),
	}
	if reason < 0 || reason >= len(texts) || texts[reason].IsZero() {
		return message.New("reason.none")
	}
	return texts[reason]
}
