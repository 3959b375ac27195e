package xades

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/xml"
)

func (b *builder) qualifierID() string { return b.ID + "-properties" }

func (b *builder) signedID() string { return b.ID + "-signed-properties" }

// named gives a property its V2 name where those are written.
func (b *builder) named(local string) string {
	if b.v2 {
		return local + "V2"
	}
	return local
}

// qualifyingProperties writes the properties of a new signature, with any content time-stamps.
func (b *builder) qualifyingProperties(stamps string) (string, error) {
	r := b.request
	policy, err := b.policy()
	if err != nil {
		return "", err
	}
	signature := join(
		timeText("SigningTime", r.Time.Truncate(time.Second)),
		xa.Element(b.named("SigningCertificate"), certIDs(r.Chain[:1], r.Hash, b.v2)),
		optional("SignaturePolicyIdentifier", policy), b.productionPlace(), b.roles(),
	)
	objects := b.formats() + commitments(r.Claims.Commitments) + stamps
	markup := xa.Element("SignedProperties", xa.Element("SignedSignatureProperties", signature)+optional("SignedDataObjectProperties", objects), "Id", b.signedID())
	markup += optional("UnsignedProperties", optional("UnsignedSignatureProperties", b.policyStore()))
	id := ""
	if b.options.Indirect {
		id = b.qualifierID()
	}
	return property(b.version, "QualifyingProperties", markup, "Id", id, "Target", "#"+b.ID), nil
}

// identifierMarkup writes the content of an ObjectIdentifierType (7.1.2).
func identifierMarkup(id string) string {
	oid := strings.TrimPrefix(id, oidURN)
	if ber.CheckOID(oid) == nil {
		return xa.Element("Identifier", oidURN+oid, "Qualifier", "OIDAsURN")
	}
	return text("Identifier", id)
}

// policy writes the content of SignaturePolicyIdentifier (7.2.3).
func (b *builder) policy() (string, error) {
	p := b.request.Policy
	switch {
	case p == nil:
		return "", nil
	case p.Implied:
		return xa.Element("SignaturePolicyImplied", ""), nil
	}
	digest, transforms := p.Digest, ""
	if b.options.CanonicalPolicy {
		doc, err := xml.Parse(b.options.PolicyDocument)
		if err != nil {
			return "", message.Err("xades.policy-not-xml", err)
		}
		sum := p.Hash.New()
		if err := b.method.Write(sum, xml.Subtree(doc.Root())); err != nil {
			return "", err
		}
		digest, transforms = sum.Sum(nil), ds.Element("Transforms", b.canonical())
	}
	qualifiers := optional("SigPolicyQualifier", text("SPURI", p.URI)) + optional("SigPolicyQualifier", optional("SPUserNotice", text("ExplicitText", p.Notice)))
	return xa.Element("SignaturePolicyId", join(
		xa.Element("SigPolicyId", identifierMarkup(p.ID)), transforms,
		xa.Element("SigPolicyHash", ds.Digest(p.Hash, digest)), optional("SigPolicyQualifiers", qualifiers),
	)), nil
}

// policyStore writes a SignaturePolicyStore (EN 319 132-1 5.2.10).
func (b *builder) policyStore() string {
	if !b.options.EmbedPolicy {
		return ""
	}
	specification := xa141.Element("SPDocSpecification", identifierMarkup(b.request.Policy.ID))
	return property(v141, "SignaturePolicyStore", specification+xa141.Element("SignaturePolicyDocument", encode(b.options.PolicyDocument)))
}

// productionPlace is 7.2.7.
func (b *builder) productionPlace() string {
	p := b.request.Claims.Place
	return optional(b.named("SignatureProductionPlace"), join(
		text("City", p.Locality), text("StreetAddress", p.Street), text("StateOrProvince", p.State), text("PostalCode", p.PostalCode), text("CountryName", p.Country),
	))
}

// roles is 7.2.8.
func (b *builder) roles() string {
	var claimed, certified string
	for _, role := range b.request.Claims.Roles {
		claimed += text("ClaimedRole", role)
	}
	for _, der := range b.request.Claims.CertifiedRoles {
		value := encode(der)
		if b.v2 {
			value = xa.Element("X509AttributeCertificate", value)
		}
		certified += xa.Element("CertifiedRole", value)
	}
	return optional(b.named("SignerRole"), optional("ClaimedRoles", claimed)+optional(b.named("CertifiedRoles"), certified))
}

// formats writes a DataObjectFormat (7.2.5) for each document, as the baseline demands.
func (b *builder) formats() string {
	var list strings.Builder
	claims := b.request.Claims
	for _, s := range b.subjects {
		if !b.options.NoDataFormat && s.mediaType+claims.MediaType+claims.Description != "" && s.URI != "#"+b.keyInfoID() {
			format := text("Description", claims.Description) + text("MimeType", cmp.Or(claims.MediaType, s.mediaType, mediaXML))
			list.WriteString(xa.Element("DataObjectFormat", format, "ObjectReference", "#"+s.ID))
		}
	}
	return list.String()
}

// commitmentURI turns the OID that CAdES has for a standard commitment into its URI (7.2.6).
func commitmentURI(id string) string {
	for i, name := range []string{"Origin", "Receipt", "Delivery", "Sender", "Approval", "Creation"} {
		if id == fmt.Sprintf("1.2.840.113549.1.9.16.6.%d", i+1) {
			return namespaces[v122] + "ProofOf" + name
		}
	}
	return id
}

func commitments(ids []string) (markup string) {
	for _, id := range ids {
		markup += xa.Element("CommitmentTypeIndication", xa.Element("CommitmentTypeId", identifierMarkup(commitmentURI(id)))+xa.Element("AllSignedDataObjects", ""))
	}
	return markup
}
