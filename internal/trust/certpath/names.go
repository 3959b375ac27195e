package certpath

import (
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/syntax/pkix"
)

// checkNames is RFC 5280 6.1.3 (b) and (c). Holding each name against each
// CA's constraints in turn comes to the same as intersecting the subtrees.
func (j *judge) checkNames(c *pkix.Certificate, all []pkix.NameConstraints) issue {
	for _, constraints := range all {
		subtrees := len(constraints.Permitted) + len(constraints.Excluded)
		if subtrees == 0 {
			continue
		}
		for _, name := range namesOf(c) {
			if !j.spend(subtrees) || !allows(constraints, name) {
				return raise(NameNotPermitted, j.describe(c), name)
			}
		}
	}
	return issue{}
}

func namesOf(c *pkix.Certificate) []pkix.GeneralName {
	names := slices.Clone(c.AltNames)
	if !slices.ContainsFunc(names, func(n pkix.GeneralName) bool { return n.Form == pkix.Email }) {
		for _, address := range c.Subject.Values(pkix.OIDEmailAddress) {
			names = append(names, pkix.GeneralName{Form: pkix.Email, Value: []byte(address)})
		}
	}
	if !c.Subject.Empty() {
		names = append(names, c.Subject.GeneralName())
	}
	return names
}

// allows fails closed: a name that cannot be compared with a subtree of its
// form is inside every excluded one and outside every permitted one.
func allows(constraints pkix.NameConstraints, name pkix.GeneralName) bool {
	if name.Form == pkix.UnreadableName {
		return false
	}
	for _, base := range constraints.Excluded {
		if base.Form != name.Form {
			continue
		}
		inside, known := within(name, base)
		if inside || !known || wildcardReaches(name, base) {
			return false
		}
	}
	constrained := false
	for _, base := range constraints.Permitted {
		if base.Form != name.Form {
			continue
		}
		inside, known := within(name, base)
		if inside && known {
			return true
		}
		constrained = true
	}
	return !constrained
}

// within compares a name with a subtree of the same form (RFC 5280 4.2.1.10).
func within(name, base pkix.GeneralName) (inside, known bool) {
	text, subtree := string(name.Value), string(base.Value)
	switch name.Form {
	case pkix.DirectoryName:
		return name.Directory.Within(base.Directory), true
	case pkix.DNSName:
		return hostWithin(text, subtree) || hostWithin(text, "."+subtree), true
	case pkix.Email:
		return mailboxWithin(text, subtree)
	case pkix.URI:
		u, err := url.Parse(text)
		if err != nil || u.Hostname() == "" {
			return false, false
		}
		_, notAnAddress := netip.ParseAddr(u.Hostname())
		return hostWithin(u.Hostname(), subtree), notAnAddress != nil
	case pkix.IPAddress:
		return addressWithin(name.Value, base.Value)
	}
	return name.Equal(base), name.Equal(base)
}

// hostWithin takes a base with a leading dot for the hosts below a domain, and any other for one host.
func hostWithin(host, base string) bool {
	host, base = strings.ToLower(strings.TrimSuffix(host, ".")), strings.ToLower(strings.TrimSuffix(base, "."))
	return base == "" || host == base || base[0] == '.' && strings.HasSuffix(host, base)
}

// wildcardReaches reports whether a name such as *.example.com stands for the host base.
func wildcardReaches(name, base pkix.GeneralName) bool {
	domain, wild := strings.CutPrefix(string(name.Value), "*.")
	_, parent, _ := strings.Cut(string(base.Value), ".")
	return name.Form == pkix.DNSName && wild && strings.EqualFold(domain, parent)
}

func mailboxWithin(address, base string) (inside, known bool) {
	at := strings.LastIndexByte(address, '@')
	if at < 0 {
		return false, false
	}
	baseAt := strings.LastIndexByte(base, '@')
	if baseAt >= 0 {
		return address[:at] == base[:baseAt] && strings.EqualFold(address[at:], base[baseAt:]), true
	}
	return hostWithin(address[at+1:], base), true
}

// addressWithin takes a base that is an address followed by its mask.
func addressWithin(address, base []byte) (inside, known bool) {
	known = (len(address) == 4 || len(address) == 16) && (len(base) == 8 || len(base) == 32)
	if len(base) != 2*len(address) {
		return false, known
	}
	for i, mask := range base[len(address):] {
		if address[i]&mask != base[i]&mask {
			return false, known
		}
	}
	return true, known
}
