package trustlist

import (
	"slices"
	"strings"

	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/trust/listed"
)

// maxCriteriaDepth bounds the nesting of criteria. Real lists nest once.
const maxCriteriaDepth = 8

// readQualification reads a QualificationElement. If its criteria are not
// understood, it may take qualification from any certificate, and gives none.
func readQualification(n xml.Node) (q listed.Qualification) {
	for qualifier := range n.Child(nsQualifiers, "Qualifiers").Children(nsQualifiers, "Qualifier") {
		q.Qualifiers = append(q.Qualifiers, lastStep(qualifier.Attr("uri")))
	}
	criteria, understood := readCriteria(n.Child(nsQualifiers, "CriteriaList"), 1)
	if understood {
		q.Criteria = criteria
		return q
	}
	q.Qualifiers = slices.DeleteFunc(q.Qualifiers, func(name string) bool {
		return !slices.Contains([]string{"NotQualified", "QCNoQSCD", "QCNoSSCD"}, name)
	})
	return q
}

func readCriteria(n xml.Node, depth int) (c listed.Criteria, understood bool) {
	c.Assert = n.Attr("assert")
	understood = n.Present() && depth <= maxCriteriaDepth && slices.Contains([]string{"", "all", "atLeastOne", "none"}, c.Assert)
	for e := range n.Elements() {
		switch {
		case !understood:
			return c, false
		case e.Is(nsQualifiers, "KeyUsage"):
			var usage listed.KeyUsage
			usage, understood = readKeyUsage(e)
			c.KeyUsages = append(c.KeyUsages, usage)
		case e.Is(nsQualifiers, "PolicySet"):
			c.Policies = append(c.Policies, readOIDs(e))
		case e.Is(nsQualifiers, "CriteriaList"):
			var nested listed.Criteria
			nested, understood = readCriteria(e, depth+1)
			c.Nested = append(c.Nested, nested)
		case e.Is(nsQualifiers, "otherCriteriaList"):
			understood = readOtherCriteria(&c, e)
		default:
			understood = e.Is(nsQualifiers, "Description")
		}
	}
	return c, understood
}

func readOtherCriteria(c *listed.Criteria, n xml.Node) (understood bool) {
	for e := range n.Elements() {
		switch {
		case e.Is(nsAdditional, "ExtendedKeyUsage"):
			c.ExtKeyUsages = append(c.ExtKeyUsages, readOIDs(e))
		case e.Is(nsAdditional, "CertSubjectDNAttribute"):
			c.SubjectAttributes = append(c.SubjectAttributes, readOIDs(e))
		default:
			return false
		}
	}
	return true
}

// keyUsageBits are in the order of RFC 5280 4.2.1.3.
var keyUsageBits = []string{
	"digitalSignature", "nonRepudiation", "keyEncipherment", "dataEncipherment", "keyAgreement",
	"keyCertSign", "crlSign", "encipherOnly", "decipherOnly",
}

func readKeyUsage(n xml.Node) (usage listed.KeyUsage, understood bool) {
	for e := range n.Children(nsQualifiers, "KeyUsageBit") {
		bit := slices.Index(keyUsageBits, e.Attr("name"))
		switch {
		case bit < 0:
			return usage, false
		case e.Token() == "true" || e.Token() == "1":
			usage.Set |= pkix.KeyUsage(1) << bit
		default:
			usage.Clear |= pkix.KeyUsage(1) << bit
		}
	}
	return usage, true
}

// readOIDs reads the children of n as XAdES object identifiers.
func readOIDs(n xml.Node) (oids []string) {
	for e := range n.Elements() {
		oid := strings.ToLower(e.Child(nsXAdES, "Identifier").Token())
		oids = append(oids, strings.TrimPrefix(oid, "urn:oid:"))
	}
	return oids
}
