package certpath

import (
	"maps"
	"slices"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/syntax/pkix"
)

// policyLevel is the deepest level of the valid_policy_tree of RFC 5280 6.1.2.
//
// The tree can grow exponentially (RFC 9618), yet all that the outcome needs
// of a node's ancestors is the first that is not anyPolicy: the policy in the
// anchor's own terms. So a level maps each policy to the set of those origins.
// The anyPolicy node, if there is one, has the origin anyPolicy.
type policyLevel map[string][]string

func (l policyLevel) merge(policy string, origins []string) {
	l[policy] = union(l[policy], origins)
}

func union(a, b []string) []string {
	if len(a) == 0 {
		return b
	}
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// descend is 6.1.3 (d) and (e). l is keyed by expected policy.
func (l policyLevel) descend(policies []string, anyAllowed bool) policyLevel {
	next := policyLevel{}
	for _, policy := range policies {
		switch {
		case policy == pkix.OIDAnyPolicy:
			if anyAllowed { // (d)(2)
				maps.Copy(next, l)
			}
		case l[policy] != nil: // (d)(1)(i)
			next[policy] = l[policy]
		case l[pkix.OIDAnyPolicy] != nil: // (d)(1)(ii)
			next[policy] = []string{policy}
		}
	}
	return next
}

// mapped is 6.1.4 (b). It turns valid policies into expected ones.
func (j *judge) mapped(l policyLevel, mappings []pkix.PolicyMapping, allowed bool) policyLevel {
	if len(mappings) == 0 {
		return l
	}
	next := maps.Clone(l)
	for _, m := range mappings {
		delete(next, m.Issuer) // (b)(2), and the old expectation in (b)(1)
	}
	for _, m := range mappings {
		origins := l[m.Issuer]
		if origins == nil && l[pkix.OIDAnyPolicy] != nil {
			origins = []string{m.Issuer}
		}
		if allowed && origins != nil && j.spend(len(origins)+len(next[m.Subject])) { // (b)(1)
			next.merge(m.Subject, origins)
		}
	}
	return next
}

// constrained is 6.1.5 (g): the origins that the user accepts.
func (l policyLevel) constrained(user []string) []string {
	origins := slices.Concat(slices.Collect(maps.Values(l))...)
	switch {
	case len(user) == 0 || slices.Contains(user, pkix.OIDAnyPolicy):
	case l[pkix.OIDAnyPolicy] != nil:
		origins = slices.Clone(user)
	default:
		origins = slices.DeleteFunc(origins, func(policy string) bool { return !slices.Contains(user, policy) })
	}
	slices.Sort(origins)
	return slices.Compact(origins)
}

// policyCounters is 6.1.2 (d) to (f): how many more certificates may come
// before each restriction applies.
type policyCounters struct{ explicit, anyPolicy, mapping int }

func (c *Constraints) counters() policyCounters {
	start := func(now bool, after *int) int {
		if now {
			return 0
		}
		return countOrUnbounded(after)
	}
	return policyCounters{
		start(c.RequireExplicitPolicy, c.ExplicitPolicyAfter),
		start(c.InhibitAnyPolicy, nil),
		start(c.InhibitPolicyMapping, c.InhibitMappingAfter),
	}
}

func (n *policyCounters) pass(c *pkix.Certificate) {
	if !c.SelfIssued() { // 6.1.4 (h)
		*n = policyCounters{n.explicit - 1, n.anyPolicy - 1, n.mapping - 1}
	}
	n.explicit = lower(n.explicit, c.RequireExplicitPolicy) // 6.1.4 (i)
	n.mapping = lower(n.mapping, c.InhibitPolicyMapping)
	n.anyPolicy = lower(n.anyPolicy, c.InhibitAnyPolicy) // 6.1.4 (j)
}

func mapsAnyPolicy(m pkix.PolicyMapping) bool {
	return m.Issuer == pkix.OIDAnyPolicy || m.Subject == pkix.OIDAnyPolicy
}

// checkPolicies returns the user-constrained policy set, and an issue with a
// nil kind if all is well. A certificate that is its own anchor is held to the
// policies that it asserts.
func (j *judge) checkPolicies(p path) ([]string, issue) {
	level := policyLevel{pkix.OIDAnyPolicy: {pkix.OIDAnyPolicy}} // 6.1.2 (a)
	n := j.Constraints.counters()
	for i := max(len(p)-2, 0); i >= 0; i-- {
		c := p[i].cert
		if len(c.Policies()) > MaxPolicies || len(c.PolicyMappings) > MaxPolicies {
			j.fail(limit.Exceeded("limit.certificate-policies", MaxPolicies))
		}
		if !j.spend(len(level) + len(c.Policies())) {
			break
		}
		level = level.descend(c.Policies(), n.anyPolicy > 0 || i > 0 && c.SelfIssued())
		if n.explicit <= 0 && len(level) == 0 { // 6.1.3 (f)
			return nil, raise(NoValidPolicy, j.describe(c), j.wantedPolicies())
		}
		if i == 0 {
			break
		}
		if slices.ContainsFunc(c.PolicyMappings, mapsAnyPolicy) { // 6.1.4 (a)
			return nil, raise(BadPolicyMapping, j.describe(c))
		}
		level = j.mapped(level, c.PolicyMappings, n.mapping > 0)
		n.pass(c)
	}
	policies := level.constrained(j.Constraints.Policies)
	required := n.explicit <= 1 || j.Cert.RequireExplicitPolicy == 0
	if required && len(policies) == 0 { // 6.1.5 (a), (b)
		return nil, raise(NoValidPolicy, j.describe(j.Cert), j.wantedPolicies())
	}
	return policies, issue{}
}
