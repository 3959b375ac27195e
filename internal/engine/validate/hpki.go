package validate

import (
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/certpath"
)

const (
	hpkiSignaturePolicy = "1.2.392.100495.1.5.1.1.3.1"
	// Test cards come from the production CAs. Only this policy marks them.
	hpkiTestPolicy = "1.2.392.100495.1.5.1.1.0.1"
)

// HPKI is what Japan's healthcare PKI demands of a signer's certificate (JAHIS 6.2).
type HPKI struct {
	Required bool
	// Roles are the hcRoles of which the signer must have one.
	Roles          []string
	AllowTestCards bool
}

func (h HPKI) check(cert *pkix.Certificate, answer *certpath.Answer) (findings finding.List) {
	policies := cert.Policies()
	test := slices.Contains(policies, hpkiTestPolicy)
	switch {
	case test && !h.AllowTestCards && (h.Required || len(h.Roles) > 0):
		findings.Add(hpkiTestCardRefused, cert)
	case test:
		findings.Add(hpkiTestCard, cert)
	case !h.Required:
	case !slices.Contains(policies, hpkiSignaturePolicy):
		findings.Add(hpkiPolicyMissing, cert, hpkiSignaturePolicy)
	case answer.Findings.Passes() && len(answer.Path) > 1 && !slices.Contains(answer.Policies, hpkiSignaturePolicy):
		findings.Add(hpkiPolicyNotInPath, cert, hpkiSignaturePolicy)
	}
	if h.Required && cert.KeyUsage&pkix.NonRepudiation == 0 {
		findings.Add(hpkiKeyUsage, cert)
	}
	held := cert.HCRoles()
	hasRole := func(want string) bool {
		return slices.ContainsFunc(held, func(role string) bool { return strings.EqualFold(role, want) })
	}
	if len(h.Roles) > 0 && !slices.ContainsFunc(h.Roles, hasRole) {
		findings.Add(hpkiRoleMissing, cert, held, h.Roles)
	}
	return findings
}
