package cades

import (
	"bytes"
	"strings"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
)

// readProperties reads the attributes that the model has fields for. The only
// error is a limit.
func (s *signer) readProperties() error {
	sig := s.sig
	bindings, err := s.info.SigningCertificates()
	if limit.Is(err) {
		return err
	} else if err != nil {
		sig.Findings.Add(attributeMalformed, "signing-certificate", err)
	}
	for _, b := range bindings {
		sig.Bindings = append(sig.Bindings, model.Binding{Name: b.Name, Refs: b.Refs[:1], Issuers: b.Refs[1:]})
	}
	for _, oid := range [...]string{cms.OIDSigningTime, oidPolicy} {
		if _, err := s.info.Signed.One(oid); err != nil {
			sig.Findings.Add(attributeMalformed, attributeName(oid), err)
		}
	}
	if err := s.readValues(s.signed, readSigned); err != nil {
		return err
	}
	return s.readValues(s.unsigned, readUnsigned)
}

func (s *signer) readValues(attributes []*attribute, read func(*model.Signature, string, *ber.Reader)) error {
	for _, a := range attributes {
		r := a.Set.Reader()
		for range a.Values {
			before := listLengths(s.sig)
			read(s.sig, a.OID, r)
			if err := s.f.hold(listLengths(s.sig) - before); err != nil {
				return err
			}
		}
		switch err := r.Err(); {
		case limit.Is(err):
			return err
		case err != nil && a.OID == oidPolicy: // the signer may have meant to be bound by it
			s.sig.Findings.Add(attributeMalformed, attributeName(a.OID), err)
		case err != nil:
			s.sig.Findings.Add(attributeIgnored, attributeName(a.OID), err)
		}
	}
	return nil
}

func listLengths(sig *model.Signature) int {
	return len(sig.CertRefs) + len(sig.RevocationRefs) + len(sig.Claims.Roles) + len(sig.Claims.CertifiedRoles)
}

// readSigned reads the next value of a signed attribute.
func readSigned(sig *model.Signature, oid string, r *ber.Reader) {
	claims := &sig.Claims
	switch oid {
	case cms.OIDSigningTime:
		sig.ClaimedTime = r.Time()
	case oidPolicy:
		sig.Policy = readPolicy(r)
	case oidCommitment:
		id := r.Sequence().OID()
		if id != "" {
			claims.Commitments = append(claims.Commitments, id)
		}
	case oidLocation:
		claims.Place = readLocation(r.Sequence())
	case oidSignerAttributes, oidSignerAttributesV2:
		readSignerAttributes(claims, r.Sequence(), oid == oidSignerAttributesV2)
	case oidMediaType:
		claims.MediaType = r.Text()
	case oidContentHints:
		hints := r.Sequence()
		if hints.Peek(ber.TagUTF8String) {
			claims.Description = hints.Text()
		}
	}
}

func readUnsigned(sig *model.Signature, oid string, r *ber.Reader) {
	switch oid {
	case oidCertificateRefs:
		for _, id := range cms.Members(r.Sequence()) {
			ref := ber.Decode(r, id, cms.ParseOtherCertID)
			if r.Err() == nil {
				sig.CertRefs = append(sig.CertRefs, ref)
			}
		}
	case oidRevocationRefs:
		sig.RevocationRefs = readRevocationRefs(sig.RevocationRefs, r.Sequence())
	case oidPolicyStore: // EN 319 122-1 5.2.10
		store := r.Sequence()
		store.Any()
		if sig.Policy != nil && store.Peek(ber.TagOctetString) {
			sig.Policy.Document = store.Octets()
		}
	}
}

// readPolicy reads a SignaturePolicyIdentifier (RFC 5126 5.8.1).
func readPolicy(r *ber.Reader) *model.PolicyRef {
	if r.Optional(ber.TagNull).Present() {
		return &model.PolicyRef{Implied: true}
	}
	fields := r.Sequence()
	p := &model.PolicyRef{ID: fields.OID()}
	p.Hash, p.Digest = cms.ReadOtherHash(fields)
	if len(bytes.Trim(p.Digest, "\x00")) == 0 {
		p.Digest = nil
	}
	for _, e := range cms.Members(r.Into(fields.Optional(ber.TagSequence))) {
		// A qualifier only informs, so a malformed one costs nothing but itself.
		qualifier := e.Reader()
		switch qualifier.OID() {
		case spqURI:
			p.URI = qualifier.Text()
		case spqNote:
			notice := qualifier.Sequence()
			notice.Optional(ber.TagSequence) // noticeRef
			p.Notice = notice.Text()
		}
	}
	if r.Err() != nil {
		return nil
	}
	return p
}

// readLocation reads a SignerLocation (RFC 5126 5.11.2).
func readLocation(r *ber.Reader) (place model.Place) {
	country := r.Tagged(0)
	if country.More() {
		place.Country = country.Text()
	}
	locality := r.Tagged(1)
	if locality.More() {
		place.Locality = locality.Text()
	}
	address := r.Tagged(2)
	if address.Peek(ber.TagSequence) { // some producers tag it implicitly
		address = address.Sequence()
	}
	var lines []string
	for _, line := range cms.Members(address) {
		lines = append(lines, ber.Decode(r, line, ber.Element.Text))
	}
	place.Street = strings.Join(lines, ", ")
	return place
}

// readSignerAttributes reads a SignerAttribute (RFC 5126 5.11.3) or a
// SignerAttributeV2 (EN 319 122-1 5.2.6.1).
func readSignerAttributes(claims *model.Claims, r *ber.Reader, v2 bool) {
	for _, choice := range cms.Members(r) {
		if len(claims.Roles)+len(claims.CertifiedRoles) > cms.MaxMembers {
			r.Fail(limit.Exceeded("limit.cms-roles", cms.MaxMembers))
			return
		}
		inner := r.Into(choice)
		switch {
		case choice.Tag == ber.Context(0):
			claimed := ber.Decode(r, inner.Next(ber.TagSequence), cms.ParseAttributes)
			for _, a := range claimed.List {
				for _, value := range a.Values {
					role := roleText(value)
					if role != "" {
						claims.Roles = append(claims.Roles, role)
					}
				}
			}
		case choice.Tag == ber.Context(1) && v2:
			for _, certified := range cms.Members(inner.Sequence()) {
				if certified.Tag == ber.Context(0) {
					claims.CertifiedRoles = append(claims.CertifiedRoles, r.Into(certified).Any().Raw)
				}
			}
		case choice.Tag == ber.Context(1):
			claims.CertifiedRoles = append(claims.CertifiedRoles, inner.Any().Raw)
		}
	}
}

// roleText reads a string, or the roleName of a RoleSyntax (RFC 5755 4.4.5).
func roleText(value ber.Element) string {
	if value.Tag == ber.TagSequence {
		role := value.Reader()
		role.Optional(ber.Context(0))
		value = role.Tagged(1).Any()
	}
	text, _ := value.Text() // an attribute of another shape is no role
	return text
}
