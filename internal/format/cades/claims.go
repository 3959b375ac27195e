package cades

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/longsig/longsig/internal/base/message"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
)

// attributeSet builds signed attributes, and keeps the first error.
type attributeSet struct {
	list [][]byte
	err  error
}

func (set *attributeSet) add(oid string, values ...[]byte) {
	set.list = append(set.list, cms.NewAttribute(oid, values...))
}

// oid encodes an identifier that a user gave.
func (set *attributeSet) oid(what message.Text, dotted string) []byte {
	dotted = strings.TrimPrefix(dotted, "urn:oid:")
	if err := ber.CheckOID(dotted); err != nil {
		set.err = cmp.Or(set.err, message.Err("cades.needs-oid", what, err))
		return nil
	}
	return ber.OID(dotted)
}

// signedAttributes builds those that do not depend on the content.
func signedAttributes(req *model.Request, options Options, h algo.Hash, contentType string) ([][]byte, error) {
	set := &attributeSet{list: slices.Clone(options.Attributes)}
	set.list = append(set.list, cms.NewSigningCertificate(req.Chain[0], cmp.Or(req.Style.CertificateHash, req.Style.Hash, algo.SHA256)))
	if !legacy(req.Style) { // Japan's profiles allow it only by agreement
		set.list = append(set.list, cms.NewAlgorithmProtection(h, req.Algorithm))
	}
	if !options.NoSigningTime {
		set.add(cms.OIDSigningTime, ber.Time(req.Time))
	}
	if req.Policy != nil {
		set.addPolicy(req.Policy)
	}
	set.addClaims(req.Claims, contentType)
	set.addRoles(req.Claims, legacy(req.Style))
	if options.ContentIdentifier != nil {
		set.add(oidContentIdentifier, ber.OctetString(options.ContentIdentifier))
	}
	ref := options.ContentReference
	if ref != nil {
		set.add(oidContentReference, ber.Sequence(set.oid(message.New("cades.a-content-type"), cmp.Or(ref.ContentType, cms.OIDData)),
			ber.OctetString(ref.Identifier), ber.OctetString(ref.Signature)))
	}
	return set.list, set.err
}

func (set *attributeSet) addPolicy(p *model.PolicyRef) {
	if p.Implied {
		set.add(oidPolicy, ber.Null())
		return
	}
	var qualifiers []byte
	if p.URI != "" {
		if !isASCII(p.URI) {
			set.err = message.Err("cades.policy-uri-not-ascii")
		}
		qualifiers = ber.Sequence(ber.OID(spqURI), ber.Primitive(ber.TagIA5String, []byte(p.URI)))
	}
	if p.Notice != "" {
		qualifiers = append(qualifiers, ber.Sequence(ber.OID(spqNote), ber.Sequence(ber.UTF8String(p.Notice)))...)
	}
	if qualifiers != nil {
		qualifiers = ber.Sequence(qualifiers)
	}
	digest := p.Digest
	if len(digest) == 0 {
		digest = []byte{0} // the hash is not known (EN 319 122-1 5.2.9.1)
	}
	hash := ber.Sequence(cmp.Or(p.Hash, algo.SHA256).Identifier(), ber.OctetString(digest))
	set.add(oidPolicy, ber.Sequence(set.oid(message.New("cades.a-policy"), p.ID), hash, qualifiers))
}

// newPolicyStore builds the unsigned attribute that carries a policy document.
// Its specification is given as RFC 3125 or as opaque bytes.
func newPolicyStore(document []byte) []byte {
	specification := ber.OID(cms.OIDData)
	if document[0] == sequenceByte {
		specification = ber.Primitive(ber.TagIA5String, []byte("urn:ietf:rfc:3125"))
	}
	return cms.NewAttribute(oidPolicyStore, ber.Sequence(specification, ber.OctetString(document)))
}

func (set *attributeSet) addClaims(c model.Claims, contentType string) {
	if c.Reason != "" || c.Contact != "" {
		set.err = message.Err("cades.no-reason")
	}
	var commitments [][]byte
	for _, id := range c.Commitments {
		commitments = append(commitments, ber.Sequence(set.oid(message.New("cades.a-commitment"), commitmentOID(id))))
	}
	if len(commitments) > 0 {
		set.add(oidCommitment, commitments...)
	}
	if c.Place != (model.Place{}) {
		set.add(oidLocation, newLocation(c.Place))
	}
	if c.MediaType != "" {
		set.add(oidMediaType, ber.UTF8String(c.MediaType))
	}
	if c.Description != "" {
		set.add(oidContentHints, ber.Sequence(ber.UTF8String(c.Description), ber.OID(cmp.Or(contentType, cms.OIDData))))
	}
}

// commitmentOID translates the URIs that XAdES has for the six types of RFC 5126 5.11.1.
func commitmentOID(id string) string {
	for i, name := range [...]string{"Origin", "Receipt", "Delivery", "Sender", "Approval", "Creation"} {
		if id == "http://uri.etsi.org/01903/v1.2.2#ProofOf"+name {
			return fmt.Sprintf("%s16.6.%d", pkcs9, i+1)
		}
	}
	return id
}

func newLocation(p model.Place) []byte {
	var fields, lines [][]byte
	for tag, text := range [...]string{p.Country, p.Locality} {
		if text != "" {
			fields = append(fields, ber.Tagged(tag, ber.UTF8String(text)))
		}
	}
	for _, text := range [...]string{p.Street, p.State, p.PostalCode} {
		if text != "" {
			lines = append(lines, ber.UTF8String(text))
		}
	}
	if len(lines) > 0 {
		fields = append(fields, ber.Tagged(2, ber.Sequence(lines...)))
	}
	return ber.Sequence(fields...)
}

func (set *attributeSet) addRoles(c model.Claims, legacy bool) {
	var claimed, certified, fields [][]byte
	for _, role := range c.Roles {
		// X.520's title takes any text, where the role attribute would need a URI.
		claimed = append(claimed, cms.NewAttribute(oidTitle, ber.UTF8String(role)))
	}
	if len(claimed) > 0 {
		fields = append(fields, ber.Tagged(0, ber.Sequence(claimed...)))
	}
	for _, cert := range c.CertifiedRoles {
		e, rest, err := ber.Parse(cert)
		if err != nil || len(rest) > 0 || e.Tag != ber.TagSequence {
			set.err = message.Err("cades.certified-role")
		} else if legacy {
			fields = append(fields, ber.Tagged(1, cert))
		} else {
			certified = append(certified, ber.Tagged(0, cert))
		}
	}
	if len(certified) > 0 {
		fields = append(fields, ber.Tagged(1, ber.Sequence(certified...)))
	}
	switch {
	case len(fields) == 0:
	case legacy:
		set.add(oidSignerAttributes, ber.Sequence(fields...))
	default:
		set.add(oidSignerAttributesV2, ber.Sequence(fields...))
	}
}

func isASCII(s string) bool {
	return !strings.ContainsFunc(s, func(r rune) bool { return r > unicode.MaxASCII })
}
