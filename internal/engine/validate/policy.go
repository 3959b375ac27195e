package validate

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/engine/sigpolicy"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/trust/anchors"
)

// checkPolicy holds a signature to the policy that it commits to (EN 319 102-1
// 5.2.4). Its rules come on top of all others, so a policy can only narrow what passes.
func (v *run) checkPolicy(s *Signature, at time.Time) error {
	policy := v.committedPolicy(s)
	if policy == nil || s.Answer == nil || !s.Intact {
		return nil
	}
	if !policy.Readable() {
		s.Findings.Add(policyForPeople)
		return nil
	}
	if at.Before(policy.NotBefore) || !policy.NotAfter.IsZero() && at.After(policy.NotAfter) {
		s.Findings.Add(policyPeriod, policy.ID, at)
	}
	sets, ok := policy.RulesFor(s.Facts.Claims.Commitments)
	if !ok {
		s.Findings.Add(policyCommitment, s.Facts.Claims.Commitments)
	}
	for _, rules := range sets {
		for _, rule := range rules.NotUnderstood {
			s.Findings.Add(policyNotUnderstood, rule)
		}
		v.checkSignerRules(s, rules.Signer)
		s.checkRoleRules(rules.Roles)
		s.checkAlgorithmRules(rules.Algorithms)
		if err := v.checkPolicyPaths(s, rules, at); err != nil {
			return err
		}
	}
	return nil
}

// committedPolicy returns the user's policy that the signature names, or nil with a finding.
func (v *run) committedPolicy(s *Signature) *sigpolicy.Policy {
	ref := s.Facts.Policy
	switch {
	case len(v.Policies) == 0 && (ref == nil || ref.Implied):
		return nil
	case len(v.Policies) == 0:
		// A copy that the signature carries is no policy of the user's choosing.
		carried, err := sigpolicy.Parse(ref.Document)
		if err == nil && len(ref.Document) > 0 && len(ref.Digest) > 0 && !digests(ref, carried) {
			s.Findings.Add(policyCopyDiffers, ref.ID)
		}
		s.Findings.Add(policyNotChecked, ref.ID)
		return nil
	case ref == nil && !slices.Contains(v.doc.Signatures, s.Facts):
		return nil // a counter-signature need not follow its parent's policy
	case ref != nil && ref.Implied && len(v.Policies) == 1:
		return v.Policies[0]
	case ref == nil || ref.Implied:
		s.Findings.Add(policyAbsent)
		return nil
	}
	kind := policyOther
	for _, p := range v.Policies {
		switch {
		case p.Readable() && p.ID != sigpolicy.PlainID(ref.ID):
		case len(ref.Digest) == 0:
			s.Findings.Add(policyWithoutDigest, ref.ID)
			return p
		case digests(ref, p):
			return p
		default:
			kind = policyDiffers
		}
	}
	s.Findings.Add(kind, ref.ID)
	return nil
}

// digests reports whether the reference's digest is over the policy.
func digests(ref *model.PolicyRef, p *sigpolicy.Policy) bool {
	readings := p.Readings()
	if ref.Transform != nil {
		transformed, err := ref.Transform(p.Document)
		readings = [][]byte{transformed}
		if err != nil {
			return false
		}
	}
	return ref.Hash != 0 && slices.ContainsFunc(readings, func(b []byte) bool { return bytes.Equal(ref.Hash.Sum(b), ref.Digest) })
}

// holds reports whether an outline has an attribute by OID, or a property by
// name or in its second version, directly inside one of the containers.
func holds(outline []model.Element, id string, containers ...string) bool {
	return slices.ContainsFunc(outline, func(e model.Element) bool {
		steps := strings.Split(e.Path, "/")
		last := len(steps) - 1
		return last > 0 && slices.Contains(containers, steps[last-1]) && !slices.Contains(steps[:last], "CounterSignature") &&
			(e.OID == id || steps[last] == id || steps[last] == id+"V2")
	})
}

func (v *run) checkSignerRules(s *Signature, rules *sigpolicy.SignerRules) {
	if rules == nil {
		return
	}
	if rules.External != nil && *rules.External != (s.Facts.Packaging == model.Detached) {
		s.Findings.Add(policyPackaging, s.Facts.Packaging)
	}
	outline := s.Facts.Outline()
	for _, id := range rules.Signed {
		if !holds(outline, id, "signedAttrs", "SignedSignatureProperties", "SignedDataObjectProperties") {
			s.Findings.Add(policySignedMissing, id)
		}
	}
	for _, id := range rules.Unsigned {
		if !holds(outline, id, "unsignedAttrs", "UnsignedSignatureProperties", "UnsignedDataObjectProperties") {
			s.Findings.Add(policyUnsignedMissing, id)
		}
	}
	var refs []pkix.CertRef
	for _, b := range s.Facts.Bindings {
		refs = append(append(refs, b.Refs...), b.Issuers...)
	}
	for _, cert := range s.pathTo(rules.References) {
		if !v.anyMatches(refs, cert) {
			s.Findings.Add(policyReferenceMissing, cert)
		}
	}
	for _, cert := range s.pathTo(rules.Values) {
		if !v.embedded[cert.Fingerprint] {
			s.Findings.Add(policyCertificateMissing, cert)
		}
	}
}

// pathTo lists the certificates that a rule is about. The anchor is the verifier's own.
func (s *Signature) pathTo(extent sigpolicy.Extent) (certs []*pkix.Certificate) {
	for i, link := range s.Answer.Path {
		if extent > sigpolicy.None && i == 0 || extent == sigpolicy.FullPath && i < len(s.Answer.Path)-1 {
			certs = append(certs, link.Cert)
		}
	}
	return certs
}

func (s *Signature) checkRoleRules(rules *sigpolicy.RoleRules) {
	if rules == nil {
		return
	}
	claimed := len(s.Facts.Claims.Roles) > 0
	certified := slices.ContainsFunc(s.Roles, func(r *CertifiedRole) bool { return r.Sound })
	stated := claimed || len(s.Facts.Claims.CertifiedRoles) > 0
	if (rules.Mandated || stated) && !(claimed && rules.Claimed || certified && rules.Certified) {
		s.Findings.Add(policyRole)
	}
}

func (s *Signature) checkAlgorithmRules(rules *sigpolicy.Algorithms) {
	if rules == nil {
		return
	}
	check := func(list []sigpolicy.Algorithm, alg algo.Signature, by *pkix.Certificate) {
		if !sigpolicy.Allows(list, alg, by.Key) {
			s.Findings.Add(policyAlgorithm, alg, by.Key, by)
		}
	}
	check(rules.Signer, s.Facts.Algorithm, s.Signer)
	issuers := rules.EndEntityIssuer
	for i, issuer := range s.Answer.Path[1:] {
		check(issuers, s.Answer.Path[i].Cert.Algorithm, issuer.Cert)
		issuers = rules.CAIssuer
	}
	for _, role := range s.Roles {
		check(rules.AttributeAuthority, role.Certificate.Algorithm, role.Authority.Path[0].Cert)
	}
	t := s.Proof
	if t != nil && t.Authority != nil {
		check(rules.TimestampAuthority, t.Facts.Token.Algorithm, t.Authority)
	}
}

// checkPolicyPaths judges the signer, and the authority that proves the
// signature's time, once more under the policy's trust points.
func (v *run) checkPolicyPaths(s *Signature, rules sigpolicy.Rules, at time.Time) error {
	stamps := rules.Timestamp
	signer, trust := anchors.Question{Cert: s.Signer, Role: anchors.Signer, At: at}, sigpolicy.Trust{}
	if rules.SignerPath != nil {
		trust = *rules.SignerPath
	}
	if stamps != nil {
		signer.Grace = stamps.Caution
	}
	if s.Answer.Findings.Passes() && (rules.SignerPath != nil || signer.Grace > 0) {
		if err := v.judgeUnder(s, signer, trust, pkix.NameConstraints{}); err != nil {
			return err
		}
	}
	if stamps == nil {
		return nil
	}
	// Without a time-stamp, the delay so far is already at least until now.
	claimed := s.Facts.ClaimedTime
	if stamps.MaxDelay != nil && !claimed.IsZero() && at.Sub(claimed) > *stamps.MaxDelay+s.accuracy() {
		s.Findings.Add(policyDelay, claimed, at, *stamps.MaxDelay)
	}
	t := s.Proof
	switch {
	case t == nil:
		return nil
	case t.Authority == nil:
		s.Findings.Add(policyTrust, anchors.TimestampAuthority, message.New("validate.policy-token-unsigned"))
		return nil
	default:
		return v.judgeUnder(s, anchors.Question{Cert: t.Authority, Role: anchors.TimestampAuthority, At: t.JudgedAt}, stamps.Trust, stamps.Names)
	}
}

// accuracy allows for the time-stamp's own, and for a claimed time cut to whole seconds.
func (s *Signature) accuracy() time.Duration {
	if s.Proof == nil {
		return time.Second
	}
	return s.Proof.Facts.Token.Accuracy + time.Second
}

// judgeUnder demands a pass under any one trust point, or under the user's anchors if the policy names none.
func (v *run) judgeUnder(s *Signature, q anchors.Question, trust sigpolicy.Trust, names pkix.NameConstraints) error {
	points := trust.Points
	if points == nil {
		points = []sigpolicy.TrustPoint{{}}
	}
	cause := message.New("validate.policy-without-trust-point")
	for i, point := range points {
		q.Constraints, q.TrustPoint = point.Constraints, point.Cert
		q.Constraints.EndEntityCheck, q.Constraints.CACheck = trust.EndEntity, trust.CAs
		answer, err := v.ask(q)
		if err == nil && answer.Findings.Passes() && len(names.Permitted)+len(names.Excluded) > 0 {
			q.Constraints.Names = names
			answer, err = v.ask(q)
		}
		if err != nil || answer.Findings.Passes() {
			return err
		}
		if answer.Anchored {
			cause = answer.Findings.Worst().Message
		} else if i == 0 {
			cause = message.New("validate.policy-trust-point-not-reached")
		}
	}
	s.Findings.Add(policyTrust, q.Role, cause)
	return nil
}
