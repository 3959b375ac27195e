package xades

import (
	"slices"

	"github.com/longsig/longsig/internal/base/limit"
	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
)

// Bounds on one signature.
const (
	maxProperties = 5_000
	maxValues     = 5_000
	// maxRefs is for the signing certificates, and again for the validation data.
	maxRefs = 256
)

// singleProperties may occur once in a signature (7.4 and 7.6).
var singleProperties = []string{
	"CompleteCertificateRefs", "CompleteCertificateRefsV2", "CompleteRevocationRefs",
	"AttributeCertificateRefs", "AttributeCertificateRefsV2", "AttributeRevocationRefs",
	"CertificateValues", "RevocationValues", "AttrAuthoritiesCertValues", "AttributeRevocationValues",
}

// readUnsigned reads the unsigned signature properties (6.2.5).
func (s *signature) readUnsigned() error {
	for _, q := range s.qualifiers {
		groups := 0
		for all := range children(q.Node, "UnsignedProperties") {
			for group := range children(all, "UnsignedSignatureProperties") {
				groups++
				if groups == 2 {
					s.report(unsignedRepeated, group.Path())
				}
				s.unsigned = slices.AppendSeq(s.unsigned, group.Elements())
			}
		}
	}
	if len(s.unsigned) > maxProperties {
		return limit.Exceeded("limit.xades-properties", maxProperties)
	}
	values := &valueReader{signature: s}
	seen := map[string]bool{}
	for _, p := range s.unsigned {
		name := nameOf(p)
		if seen[name] {
			s.report(unsignedRepeated, p.Path())
		}
		seen[name] = slices.Contains(singleProperties, name)
		if err := s.readUnsignedProperty(p, values); err != nil {
			return err
		}
	}
	s.model.Data.Add(values.found)
	return nil
}

func (s *signature) readUnsignedProperty(p xml.Node, values *valueReader) error {
	m := s.model
	if kind, ok := unsignedStamps[nameOf(p)]; ok {
		return s.readContainer(p, kind)
	}
	if p.Is(namespaceEvidence, recordsProperty) {
		return s.readRecords(p)
	}
	switch nameOf(p) {
	case "CompleteCertificateRefs", "CompleteCertificateRefsV2":
		m.CertRefs = append(m.CertRefs, certRefs(child(p, "CertRefs"))...)
	case "CompleteRevocationRefs":
		for _, n := range revocationRefs(p) {
			m.RevocationRefs = append(m.RevocationRefs, revocationRef(n))
		}
	case "CertificateValues", "AttrAuthoritiesCertValues", "RevocationValues", "AttributeRevocationValues",
		"TimeStampValidationData", "AnyValidationData":
		return values.read(p)
	case "SignaturePolicyStore":
		document, err := child(p, "SignaturePolicyDocument").Base64()
		if err != nil {
			s.report(valueUnreadable, p.Path(), err)
		} else if m.Policy != nil && len(document) > 0 {
			m.Policy.Document = document
		}
	case "CounterSignature":
		if !p.Child(xmldsig.Namespace, "Signature").Present() || p.Document() != s.Element.Document() {
			s.report(notEvaluated, p.Path())
		}
	case "":
		s.report(notEvaluated, p.Path())
	}
	if len(m.CertRefs)+len(m.RevocationRefs) > maxRefs {
		return limit.Exceeded("limit.xades-references", maxRefs)
	}
	return nil
}

// revocationRefs returns the CRLRef and OCSPRef elements of a property (7.4.2).
func revocationRefs(p xml.Node) []xml.Node {
	refs := slices.Collect(children(child(p, "CRLRefs"), "CRLRef"))
	return slices.AppendSeq(refs, children(child(p, "OCSPRefs"), "OCSPRef"))
}

func revocationRef(n xml.Node) (ref model.RevocationRef) {
	ref.Hash, ref.Digest = digestOf(child(n, "DigestAlgAndValue"))
	ref.OCSP = n.Local() == "OCSPRef"
	if ref.OCSP {
		ref.Issued = dateTime(child(n, "OCSPIdentifier", "ProducedAt"))
	} else {
		ref.Issued = dateTime(child(n, "CRLIdentifier", "IssueTime"))
	}
	return ref
}

// valueReader collects the validation data of one signature (7.6 and 8.1).
type valueReader struct {
	*signature
	found pkix.Data
	count int
}

func (r *valueReader) read(parent xml.Node) error {
	for n := range parent.Elements() {
		var err error
		switch nameOf(n) {
		case "CertificateValues", "RevocationValues", "CRLValues", "OCSPValues":
			err = r.read(n)
		case "EncapsulatedX509Certificate", "EncapsulatedCRLValue", "EncapsulatedOCSPValue":
			err = r.readValue(n)
		default:
			r.report(notEvaluated, n.Path())
		}
		r.count++
		if r.count > maxValues {
			return limit.Exceeded("limit.xades-values", maxValues)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (r *valueReader) readValue(n xml.Node) error {
	data, err := parseValue(n, r.file.in.Cache)
	switch {
	case limit.Is(err):
		return err
	case err != nil:
		r.report(valueUnreadable, n.Path(), err)
	default:
		r.file.place(object{node: n, data: data})
		gather(&r.found, data)
	}
	return nil
}

func parseValue(n xml.Node, cache *pkix.Cache) (pkix.Data, error) {
	der, err := n.Base64()
	if err != nil {
		return pkix.Data{}, err
	}
	switch n.Local() {
	case "EncapsulatedX509Certificate":
		cert, err := cache.Certificate(der)
		return pkix.Data{Certs: []*pkix.Certificate{cert}}, err
	case "EncapsulatedCRLValue":
		crl, err := cache.CRL(der)
		return pkix.Data{CRLs: []*pkix.CRL{crl}}, err
	}
	response, err := cache.OCSP(der)
	return pkix.Data{OCSP: []*pkix.OCSP{response}}, err
}

// gather appends without looking for duplicates, which would be quadratic item by item.
func gather(all *pkix.Data, more pkix.Data) {
	all.Certs = append(all.Certs, more.Certs...)
	all.CRLs = append(all.CRLs, more.CRLs...)
	all.OCSP = append(all.OCSP, more.OCSP...)
}
