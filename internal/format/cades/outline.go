package cades

import (
	"strconv"
	"time"

	"github.com/longsig/longsig/internal/model"
	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/ber"
	"github.com/longsig/longsig/internal/syntax/cms"
)

type outline []model.Element

func (o *outline) add(path, value string) { *o = append(*o, model.Element{Path: path, Value: value}) }

// outline lists the fields of the SignedData and of this SignerInfo, under the
// names of RFC 5652. An attribute is listed once for each of its values.
func (s *signer) outline() []model.Element {
	var o outline
	o.add("ContentInfo/contentType", cms.OIDSignedData)
	o.signedData(s.f)
	o.add("SignerInfo/version", strconv.Itoa(s.info.Version))
	if s.info.SID.Issuer != nil {
		o.add("SignerInfo/sid/issuerAndSerialNumber", "")
	} else {
		o.add("SignerInfo/sid/subjectKeyIdentifier", "")
	}
	o.add("SignerInfo/digestAlgorithm", hashName(s.info.Hash, s.info.HashOID))
	o.attributes("SignerInfo/signedAttrs", s.signed)
	o.add("SignerInfo/signatureAlgorithm", s.info.Algorithm.String())
	o.add("SignerInfo/signature", "")
	o.attributes("SignerInfo/unsignedAttrs", s.unsigned)
	return o
}

func hashName(h algo.Hash, oid string) string {
	if h == 0 {
		return oid
	}
	return h.String()
}

func (o *outline) signedData(f *file) {
	o.add("SignedData/version", strconv.Itoa(f.sd.Version))
	o.add("SignedData/digestAlgorithms", "")
	for r := f.sd.DigestAlgorithms.Reader(); r.More(); {
		o.add("SignedData/digestAlgorithms/digestAlgorithm", hashName(algo.ParseHash(r.Any())))
	}
	o.add("SignedData/encapContentInfo/eContentType", f.sd.Encap.Type)
	if f.payload.attached() {
		o.add("SignedData/encapContentInfo/eContent", "")
	}
	if f.sd.Certificates.Present() {
		o.add("SignedData/certificates", "")
	}
	for _, p := range f.certs {
		o.add("SignedData/certificates/"+choice(p.Tag, "certificate", "extendedCertificate", "v1AttrCert", "v2AttrCert", "other"), "")
	}
	if f.sd.CRLs.Present() {
		o.add("SignedData/crls", "")
	}
	for _, p := range f.crls {
		if p.Tag == ber.TagSequence {
			o.add("SignedData/crls/crl", "")
		} else {
			o.add("SignedData/crls/other", p.Reader().OID())
		}
	}
	o.add("SignedData/signerInfos", strconv.Itoa(len(f.sd.Signers)))
}

// choice names an alternative: the untagged one, or that of [0], [1] and so on.
func choice(tag ber.Tag, untagged string, tagged ...string) string {
	for n, name := range tagged {
		if tag == ber.Context(n) {
			return name
		}
	}
	return untagged
}

func (o *outline) attributes(path string, attributes []*attribute) {
	if len(attributes) > 0 {
		o.add(path, "")
	}
	for _, a := range attributes {
		path := path + "/" + attributeName(a.OID)
		if len(a.parts) == 0 {
			*o = append(*o, model.Element{Path: path, OID: a.OID})
		}
		for _, p := range a.parts {
			*o = append(*o, model.Element{Path: path, OID: a.OID, Value: summary(a.OID, p)})
			o.inside(path, a.OID, p.Element)
		}
	}
}

// summary gives a value that is short and simple, or nothing.
func summary(oid string, p part) (text string) {
	switch {
	case p.stamp != nil && p.stamp.Token != nil:
		text = p.stamp.Token.Hash.String()
	case p.counter != nil:
		text = p.counter.sig.ID
	case oid == cms.OIDContentType:
		text, _ = p.OID()
	case oid == oidMediaType:
		text, _ = p.Text()
	case oid == oidPolicy || oid == oidCommitment:
		text = p.Reader().OID()
	case oid == cms.OIDSigningTime:
		t, err := p.Time()
		if err == nil {
			text = t.Format(time.RFC3339)
		}
	}
	return text
}

// inside lists the kinds of revocation data in an attribute, which profiles restrict.
func (o *outline) inside(path, oid string, value ber.Element) {
	fields := func(e ber.Element, names ...string) {
		for _, field := range cms.Members(e.Reader()) {
			o.add(path+"/"+choice(field.Tag, "unknown", names...), "")
		}
	}
	switch oid {
	case cms.OIDRevocationValues:
		fields(value, "crlVals", "ocspVals", "otherRevVals")
	case oidRevocationRefs:
		for _, entry := range cms.Members(value.Reader()) {
			fields(entry, "crlids", "ocspids", "otherRev")
		}
	}
}
