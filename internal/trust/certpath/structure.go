package certpath

import (
	"math"
	"slices"

	"github.com/longsig/longsig/internal/syntax/pkix"
)

// checkStructure is the part of RFC 5280 6.1 that depends on neither time nor
// policies. Building the path has done 6.1.3 (a)(1) and (a)(4), and 6.1.4 (c)
// to (f). The result has a nil kind if all is well.
//
// What an anchor says of itself binds it too (RFC 5937).
func (j *judge) checkStructure(p path, initial *Constraints) issue {
	if len(p) == 1 {
		return j.checkNames(p[0].cert, []pkix.NameConstraints{initial.Names})
	}
	anchor := p.anchor()
	if !mayAnchor(anchor) {
		return raise(NotCA, j.describe(anchor))
	}
	names := []pkix.NameConstraints{initial.Names, anchor.NameConstraints}       // 6.1.2 (b), (c)
	room := lower(countOrUnbounded(initial.MaxPathLength), anchor.MaxPathLength) // 6.1.2 (k)
	for i := len(p) - 2; i >= 0; i-- {
		c := p[i].cert
		if len(c.Unprocessed) > 0 { // 6.1.4 (o), 6.1.5 (f)
			return raise(UnprocessedExtension, j.describe(c), c.Unprocessed[0])
		}
		if i == 0 || !c.SelfIssued() { // 6.1.3 (b), (c)
			violated := j.checkNames(c, names)
			if violated.kind != nil {
				return violated
			}
		}
		if i == 0 {
			break
		}
		names = append(names, c.NameConstraints)    // 6.1.4 (g)
		if !c.IsCA || !c.Allows(pkix.KeyCertSign) { // 6.1.4 (k), (n)
			return raise(NotCA, j.describe(c))
		}
		if !c.SelfIssued() { // 6.1.4 (l)
			room--
			if room < 0 {
				return raise(PathTooLong, j.describe(c))
			}
		}
		room = lower(room, c.MaxPathLength) // 6.1.4 (m)
	}
	return issue{}
}

// mayAnchor keeps trust in a signer's own certificate from making it a CA.
// Old roots have no basicConstraints, and are taken at their holder's word.
func mayAnchor(c *pkix.Certificate) bool {
	stated := slices.ContainsFunc(c.Extensions, func(x pkix.Extension) bool { return x.OID == pkix.OIDBasicConstraints })
	return c.Allows(pkix.KeyCertSign) && (c.IsCA || !stated && (c.SelfIssued() || c.HasKeyUsage))
}

func countOrUnbounded(count *int) int {
	if count == nil {
		return math.MaxInt
	}
	return *count
}

// lower applies a count from a certificate, if it states one.
func lower(current, stated int) int {
	if stated == pkix.Absent {
		return current
	}
	return min(current, stated)
}
