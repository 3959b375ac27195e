package validate

import (
	"slices"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/anchors"
)

var (
	authorityPurpose       = finding.Doubt("timestamp-certificate-purpose", finding.ChainConstraintsFailure)
	authorityPurposeShared = finding.Doubt("timestamp-certificate-not-dedicated", finding.ChainConstraintsFailure)
	authorityPurposeLax    = finding.Warning("timestamp-certificate-purpose-lax")
	signerPurpose          = finding.Warning("signer-certificate-purpose")
)

const (
	oidServerAuth = "1.3.6.1.5.5.7.3.1"
	oidClientAuth = "1.3.6.1.5.5.7.3.2"
)

// checkAuthorityPurpose demands a key that is kept for time-stamping (RFC 3161
// 2.3). A CA that lists that among the purposes of its subscribers has not made
// each of them an authority, and any of them could backdate.
func (t *Timestamp) checkAuthorityPurpose() {
	cert := t.Authority
	shared := slices.ContainsFunc(cert.ExtKeyUsage, func(oid string) bool { return oid != pkix.OIDTimeStamping })
	trustedItself := t.Answer.Anchored && len(t.Answer.Path) == 1
	switch {
	case !slices.Contains(cert.ExtKeyUsage, pkix.OIDTimeStamping):
		t.Findings.Add(authorityPurpose, cert)
	case !cert.Allows(signing):
		t.Findings.Add(keyUsage, anchors.TimestampAuthority, cert)
	case shared && !trustedItself:
		t.Findings.Add(authorityPurposeShared, cert)
	case shared || !cert.ExtKeyUsageCritical:
		t.Findings.Add(authorityPurposeLax, cert)
	}
}

// checkSignerPurpose warns of a certificate that was issued to a machine for
// other work. Client authentication alone is common on people's cards, and beside
// server authentication it adds nothing.
func (s *Signature) checkSignerPurpose() {
	if !s.Signer.Allows(signing) {
		s.Findings.Add(keyUsage, anchors.Signer, s.Signer)
	}
	machine := false
	for _, oid := range s.Signer.ExtKeyUsage {
		switch oid {
		case oidServerAuth, pkix.OIDTimeStamping, pkix.OIDOCSPSigning:
			machine = true
		case oidClientAuth:
		default:
			return
		}
	}
	if machine {
		s.Findings.Add(signerPurpose, s.Signer)
	}
}
