package validate

import (
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/anchors"
	"github.com/longsig/longsig/internal/trust/certpath"
)

// maxCertifiedRoles bounds the attribute certificates of one signature.
const maxCertifiedRoles = 32

var (
	roleCertified = finding.Note("role-certified")
	roleUnproven  = finding.Warning("role-not-certified")
)

// CertifiedRole is the judgment on an attribute certificate that its authority did sign.
type CertifiedRole struct {
	Certificate *pkix.AttributeCertificate
	Authority   *certpath.Answer
	// CRL is the authority's list that gives the certificate's status, or nil.
	CRL *pkix.CRL
	// Sound says that the signer had the roles at the proven time.
	Sound bool
}

// checkRoles validates the signer's attribute certificates (RFC 5755 5; TS 101
// 903 G.2.2.11). Whether a role is needed is for a policy to say, so one that
// fails leaves the verdict alone.
func (v *run) checkRoles(s *Signature, at time.Time) error {
	if len(s.Facts.Claims.CertifiedRoles) > maxCertifiedRoles {
		return limit.Exceeded("limit.attribute-certificates", maxCertifiedRoles)
	}
	for i, der := range s.Facts.Claims.CertifiedRoles {
		cert, err := pkix.ParseAttributeCertificate(der)
		if limit.Is(err) {
			return err
		} else if err != nil {
			s.Findings.Add(roleUnproven, i+1, message.New("role.unreadable", err))
			continue
		}
		role := &CertifiedRole{Certificate: cert}
		cause, err := v.judgeRole(role, s.Signer, at)
		if err != nil {
			return err
		}
		if role.Authority != nil {
			s.Roles = append(s.Roles, role)
		}
		role.Sound = cause.IsZero()
		if role.Sound {
			s.Findings.Add(roleCertified, role.Authority.Path[0].Cert, strings.Join(cert.Roles, ", "), at)
			if role.CRL != nil {
				s.Findings = append(s.Findings, certpath.BlindInterval(message.New("role.certificate", i+1), role.CRL.ThisUpdate, at)...)
			}
		} else {
			s.Findings.Add(roleUnproven, i+1, cause)
		}
	}
	return nil
}

// judgeRole returns why the role is not certified, or no text.
func (v *run) judgeRole(role *CertifiedRole, signer *pkix.Certificate, at time.Time) (cause message.Text, err error) {
	cert := role.Certificate
	switch {
	case !cert.HeldBy(signer):
		return message.New("role.other-holder"), nil
	case at.Before(cert.NotBefore) || at.After(cert.NotAfter):
		return message.New("role.out-of-validity", cert.NotBefore, cert.NotAfter, at), nil
	case len(cert.Unprocessed) > 0:
		return message.New("role.extension-unprocessed", cert.Unprocessed[0]), nil
	}
	if err := v.findAttributeAuthority(role, at); err != nil {
		return cause, err
	}
	if role.Authority == nil {
		return message.New("role.authority-missing", cert.Issuer.Short()), nil
	}
	authority := role.Authority.Path[0].Cert
	switch {
	case authority.Key.Equal(signer.Key):
		return message.New("role.self-issued"), nil
	case !role.Authority.Findings.Passes():
		return role.Authority.Findings.Worst().Message, nil
	}
	var weak finding.List
	v.checkKey(&weak, anchors.AttributeAuthority.Message(), cert.Algorithm, authority.Key, at)
	if len(weak) > 0 {
		return weak[0].Message, nil
	}
	return v.roleStatus(role, authority, at)
}

func (v *run) findAttributeAuthority(role *CertifiedRole, at time.Time) (err error) {
	tried := 0
	if !v.work.Spend(len(v.known.Certs) + len(v.known.CRLs)) {
		return v.work.Err()
	}
	for _, cert := range slices.Concat(v.Anchors(anchors.Signing), v.known.Certs) {
		if !cert.Subject.Equal(role.Certificate.Issuer) || !cert.Allows(signing|pkix.KeyCertSign) {
			continue
		}
		tried++
		if tried > maxCandidates {
			return limit.Exceeded("limit.attribute-authorities", maxCandidates)
		}
		if v.work.Verify(v.Cache, cert.Key, &role.Certificate.Signed) != nil {
			continue
		}
		role.Authority, err = v.ask(anchors.Question{Cert: cert, Role: anchors.AttributeAuthority, At: at})
		if err != nil || role.Authority.Findings.Passes() {
			break
		}
	}
	return err
}

// roleStatus follows either scheme of RFC 5755 6: no revocation at all, or the authority's own complete CRL.
func (v *run) roleStatus(role *CertifiedRole, authority *pkix.Certificate, at time.Time) (cause message.Text, err error) {
	cert := role.Certificate
	if cert.NoRevocation {
		return cause, nil
	}
	usable := func(crl *pkix.CRL) bool {
		scope := crl.Scope
		whole := crl.Base == nil && len(crl.Unprocessed) == 0 && !scope.OnlyUsers && !scope.OnlyCAs && scope.Reasons == pkix.AllReasons && namesPoint(scope, cert.DistributionPoints)
		timely := !crl.ThisUpdate.After(earliest(v.Now, cert.NotAfter)) && (!crl.ThisUpdate.Before(at) || crl.NextUpdate.After(at))
		return crl.Issuer.Equal(cert.Issuer) && whole && timely && v.work.Verify(v.Cache, authority.Key, &crl.Signed) == nil
	}
	crls := v.known.CRLs
	if !slices.ContainsFunc(crls, func(crl *pkix.CRL) bool { return !crl.ThisUpdate.Before(at) && usable(crl) }) {
		// What is at hand may be the signer's choice. A failure to fetch shows as the lack of a list.
		fetched, _ := v.inquiry.FetchCRLs(v.ctx, cert)
		if err := v.ctx.Err(); err != nil {
			return cause, err
		}
		crls = slices.Concat(crls, fetched)
	}
	for _, crl := range crls {
		if !usable(crl) {
			continue
		}
		revocation, err := crl.Find(&cert.Certificate)
		if limit.Is(err) {
			return cause, err
		}
		if err != nil || revocation != nil && !revocation.Since().After(at) {
			role.CRL = crl
			return message.New("role.revoked", crl.ThisUpdate), nil
		}
		if role.CRL == nil || at.Sub(role.CRL.ThisUpdate) > certpath.Slack && crl.ThisUpdate.After(role.CRL.ThisUpdate) {
			role.CRL = crl
		}
	}
	if role.CRL != nil && v.TooOld(role.CRL.ThisUpdate, at) {
		return message.New("role.status-too-old", role.CRL.ThisUpdate), nil
	}
	if role.CRL == nil {
		cause = message.New("role.no-status")
	}
	return cause, nil
}

// namesPoint reports whether a CRL is for all distribution points, or for one of these.
func namesPoint(scope pkix.Scope, points []pkix.DistributionPoint) bool {
	return len(scope.Names) == 0 || slices.ContainsFunc(points, func(p pkix.DistributionPoint) bool {
		return slices.ContainsFunc(p.Names, func(name pkix.GeneralName) bool { return slices.ContainsFunc(scope.Names, name.Equal) })
	})
}
