package xades

import (
	"bytes"
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
)

// readSigned reads the signed properties (6.2.3 and 6.2.4).
func (s *signature) readSigned() error {
	seen := map[string]bool{}
	once := func(n xml.Node) {
		if seen[n.Local()] {
			s.report(propertyRepeated, n.Path())
		}
		seen[n.Local()] = true
	}
	for group := range children(s.signed, "SignedSignatureProperties") {
		once(group)
		for p := range group.Elements() {
			if s.readSignatureProperty(p) {
				once(p)
			}
		}
	}
	refs := 0
	for _, b := range s.model.Bindings {
		refs += max(len(b.Refs), 1)
	}
	if refs > maxRefs {
		return limit.Exceeded("limit.xades-signing-certificates", maxRefs)
	}
	for group := range children(s.signed, "SignedDataObjectProperties") {
		once(group)
		for p := range group.Elements() {
			if err := s.readDataObjectProperty(p); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *signature) readSignatureProperty(p xml.Node) (known bool) {
	m := s.model
	switch nameOf(p) {
	case "SigningTime":
		m.ClaimedTime = dateTime(p)
		if m.ClaimedTime.IsZero() {
			s.report(valueUnreadable, p.Path(), notATime)
		}
	case "SigningCertificate", "SigningCertificateV2":
		m.Bindings = append(m.Bindings, model.Binding{Name: p.Local(), Refs: certRefs(p)})
	case "SignaturePolicyIdentifier":
		m.Policy = s.readPolicy(p)
	case "SignatureProductionPlace", "SignatureProductionPlaceV2":
		m.Claims.Place = model.Place{
			Locality: child(p, "City").Token(), Street: child(p, "StreetAddress").Token(), State: child(p, "StateOrProvince").Token(),
			PostalCode: child(p, "PostalCode").Token(), Country: child(p, "CountryName").Token(),
		}
	case "SignerRole", "SignerRoleV2":
		s.readRoles(p)
	default:
		return false
	}
	return true
}

func (s *signature) readDataObjectProperty(p xml.Node) error {
	claims := &s.model.Claims
	switch nameOf(p) {
	case "DataObjectFormat":
		claims.MediaType = cmp.Or(claims.MediaType, child(p, "MimeType").Token())
		claims.Description = cmp.Or(claims.Description, child(p, "Description").Token())
	case "CommitmentTypeIndication":
		claims.Commitments = append(claims.Commitments, identifier(child(p, "CommitmentTypeId")))
	case allDataStamp, individualDataStamp:
		return s.readContainer(p, model.ContentStamp)
	}
	return nil
}

// dateTime reads an xsd:dateTime, taking one without a zone as UTC. It is zero if unreadable.
func dateTime(n xml.Node) time.Time {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04:05Z0700"} {
		t, err := time.Parse(layout, n.Token())
		if err == nil {
			return t
		}
	}
	return time.Time{}
}

const oidURN = "urn:oid:"

// identifier reads an ObjectIdentifierType (7.1.2) as a dotted OID or a URI.
func identifier(n xml.Node) string {
	id := strings.Join(strings.Fields(child(n, "Identifier").Text()), "")
	if len(id) > len(oidURN) && strings.EqualFold(id[:len(oidURN)], oidURN) {
		return id[len(oidURN):]
	}
	return id
}

// digestOf reads a DigestAlgAndValueType. A value that is not base64 is taken
// as one that nothing has.
func digestOf(n xml.Node) (algo.Hash, []byte) {
	digest, err := child(n, "DigestValue").Base64()
	if err != nil {
		digest = []byte{1}
	}
	return algo.HashByURI(child(n, "DigestMethod").Attribute("", "Algorithm").Token()), digest
}

// issuerSerial reads what a Cert says beside the digest, as far as it can be read.
func issuerSerial(cert xml.Node) (ref pkix.CertRef) {
	v2 := child(cert, "IssuerSerialV2")
	if v2.Present() {
		der, err := v2.Base64()
		if err == nil {
			ref, _ = pkix.ParseIssuerSerial(der)
		}
		return ref
	}
	ref, _ = xmldsig.ParseIssuerSerial(child(cert, "IssuerSerial"))
	return ref
}

// certRefs reads a list of Cert (7.2.2). The digest and the serial number must
// fit. The issuer's name is spelt in too many ways to decide anything, and is
// left to checkIdentifiers.
func certRefs(list xml.Node) (refs []pkix.CertRef) {
	for cert := range children(list, "Cert") {
		var ref pkix.CertRef
		ref.Hash, ref.Digest = digestOf(child(cert, "CertDigest"))
		if len(ref.Digest) == 0 {
			ref = pkix.CertRef{}
		} else {
			ref.Serial = issuerSerial(cert).Serial
		}
		refs = append(refs, ref)
	}
	return refs
}

// bindKeyInfo lets a signed KeyInfo stand in for SigningCertificate (4.4.1).
func (s *signature) bindKeyInfo() error {
	if len(s.model.Bindings) > 0 || len(s.Keys.Inline.Certs) == 0 {
		return nil
	}
	by, err := s.referenceOver(s.KeyInfo, func(*xmldsig.Reference) bool { return false })
	if by != nil {
		inline := xmldsig.Keys{Data: s.Keys.Inline}
		s.model.Bindings = []model.Binding{{Name: "KeyInfo", Refs: inline.Candidates()}}
	}
	return err
}

// readPolicy reads a SignaturePolicyIdentifier (7.2.3).
func (s *signature) readPolicy(p xml.Node) *model.PolicyRef {
	id := child(p, "SignaturePolicyId")
	if !id.Present() {
		return &model.PolicyRef{Implied: true}
	}
	policy := &model.PolicyRef{ID: identifier(child(id, "SigPolicyId"))}
	policy.Hash, policy.Digest = digestOf(child(id, "SigPolicyHash"))
	if !slices.ContainsFunc(policy.Digest, func(b byte) bool { return b != 0 }) {
		policy.Digest = nil
	}
	for q := range children(child(id, "SigPolicyQualifiers"), "SigPolicyQualifier") {
		policy.URI = cmp.Or(policy.URI, child(q, "SPURI").Token())
		policy.Notice = cmp.Or(policy.Notice, userNotice(child(q, "SPUserNotice")))
	}
	transforms := child(id, "Transforms")
	if transforms.FirstElement().Present() {
		policy.Transform = func(document []byte) ([]byte, error) {
			data, err := s.file.dsig.Transform(transforms, "the signature policy", document)
			if err != nil {
				return nil, err
			}
			var b bytes.Buffer
			err = data.Stream(&b)
			return b.Bytes(), err
		}
	}
	return policy
}

// userNotice gives the text of an SPUserNotice or else the notices that it refers to.
func userNotice(n xml.Node) string {
	ref := child(n, "NoticeRef")
	text := child(n, "ExplicitText").Token()
	if text != "" || !ref.Present() {
		return text
	}
	var numbers []string
	for number := range children(child(ref, "NoticeNumbers"), "int") {
		numbers = append(numbers, number.Token())
	}
	return child(ref, "Organization").Token() + " #" + strings.Join(numbers, ", #")
}

// readRoles reads a SignerRole (7.2.8) or a SignerRoleV2.
func (s *signature) readRoles(p xml.Node) {
	claims := &s.model.Claims
	for role := range children(child(p, "ClaimedRoles"), "ClaimedRole") {
		claims.Roles = append(claims.Roles, role.Token())
	}
	certified := slices.Collect(children(child(p, "CertifiedRoles"), "CertifiedRole"))
	for role := range children(child(p, "CertifiedRolesV2"), "CertifiedRole") {
		cert := child(role, "X509AttributeCertificate")
		if cert.Present() {
			certified = append(certified, cert)
		} else {
			s.report(notEvaluated, role.Path())
		}
	}
	for _, role := range certified {
		der, err := role.Base64()
		if err != nil {
			s.report(valueUnreadable, role.Path(), err)
		} else {
			claims.CertifiedRoles = append(claims.CertifiedRoles, der)
		}
	}
	assertions := child(p, "SignedAssertions")
	if assertions.Present() {
		s.report(notEvaluated, assertions.Path())
	}
}
