package xades

import (
	"bytes"
	"cmp"
	"slices"
	"time"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/xml"
)

// values finds a signature's validation data by digest.
type values struct {
	data     pkix.Data
	byDigest map[algo.Hash]map[string]any
}

// find returns what a DigestAlgAndValueType points to, or nil.
func (v *values) find(digestElement xml.Node) any {
	h, digest := digestOf(digestElement)
	if h == 0 {
		return nil
	}
	if v.byDigest[h] == nil {
		index := map[string]any{}
		for _, cert := range v.data.Certs {
			index[string(h.Sum(cert.Raw))] = cert
		}
		for _, crl := range v.data.CRLs {
			index[string(h.Sum(crl.Raw))] = crl
		}
		for _, response := range v.data.OCSP {
			index[string(h.Sum(response.Response()))], index[string(h.Sum(response.Basic))] = response, response
			for _, cert := range response.Certs {
				index[string(h.Sum(cert.Raw))] = cert
			}
		}
		v.byDigest[h] = index
	}
	return v.byDigest[h][string(digest)]
}

// checkIdentifiers compares what each reference says of a certificate, CRL or
// OCSP response with the value that has its digest (G.2.2.5, G.2.2.12 and
// G.2.2.13). The digest is what identifies it, so a difference is a warning.
func (c *checker) checkIdentifiers() {
	group := child(c.signed, "SignedSignatureProperties")
	signing := &values{pkix.Data{Certs: c.model.Data.Certs}, map[algo.Hash]map[string]any{}}
	for _, name := range []string{"SigningCertificate", "SigningCertificateV2"} {
		refs := slices.Collect(children(child(group, name), "Cert"))
		c.checkRefs(signing, refs, false)
		c.checkKeyInfoHints(refs)
	}
	all := &values{c.model.Data, map[algo.Hash]map[string]any{}}
	// 7.6.3 and 7.6.4: once there are values for attribute certificates, they hold all that is referred to.
	withCerts, withRevocation := c.has("AttrAuthoritiesCertValues"), c.has("AttributeRevocationValues")
	for _, p := range c.unsigned {
		name := nameOf(p)
		switch name {
		case "CompleteCertificateRefs", "CompleteCertificateRefsV2":
			c.checkRefs(all, slices.Collect(children(child(p, "CertRefs"), "Cert")), false)
		case "AttributeCertificateRefs", "AttributeCertificateRefsV2":
			c.checkRefs(all, slices.Collect(children(child(p, "CertRefs"), "Cert")), withCerts)
		case "CompleteRevocationRefs", "AttributeRevocationRefs":
			c.checkRefs(all, revocationRefs(p), name == "AttributeRevocationRefs" && withRevocation)
		}
	}
}

func (c *checker) checkRefs(v *values, refs []xml.Node, needValues bool) {
	for _, ref := range refs {
		digest := cmp.Or(child(ref, "CertDigest"), child(ref, "DigestAlgAndValue"))
		fits := true
		switch value := v.find(digest).(type) {
		case *pkix.Certificate:
			fits = issuerSerial(ref).Matches(value) || !cmp.Or(child(ref, "IssuerSerial"), child(ref, "IssuerSerialV2")).Present()
		case *pkix.CRL:
			fits = identifiesCRL(child(ref, "CRLIdentifier"), value)
		case *pkix.OCSP:
			fits = identifiesOCSP(child(ref, "OCSPIdentifier"), value)
		default:
			if needValues && digest.Present() {
				c.add(attributeValueMissing, ref.Path())
				return
			}
		}
		if !fits {
			c.add(identifierDiffers, ref.Path())
			return
		}
	}
}

// checkKeyInfoHints is step 2 of G.2.2.5.
func (c *checker) checkKeyInfoHints(refs []xml.Node) {
	hinted, signed := map[string]bool{}, false
	for _, hint := range c.Keys.Hints {
		if hint.Serial != nil {
			hinted[string(hint.Serial.Bytes())] = true
		}
	}
	for _, ref := range refs {
		serial := issuerSerial(ref).Serial
		if serial != nil {
			signed = true
			if hinted[string(serial.Bytes())] {
				return
			}
		}
	}
	if signed && len(hinted) > 0 {
		c.add(keyInfoDiffers, c.KeyInfo.Path())
	}
}

func denotes(n xml.Node, name pkix.Name) bool {
	written, err := pkix.ParseNameString(n.Token())
	return err == nil && written.Denotes(name)
}

func sameSecond(n xml.Node, t time.Time) bool { return dateTime(n).Unix() == t.Unix() }

func identifiesCRL(id xml.Node, crl *pkix.CRL) bool {
	number := child(id, "Number")
	return !id.Present() || denotes(child(id, "Issuer"), crl.Issuer) && sameSecond(child(id, "IssueTime"), crl.ThisUpdate) &&
		(!number.Present() || crl.Number == nil || number.Token() == crl.Number.String())
}

// identifiesOCSP allows for versions before 1.3.2, whose ResponderID is text in either form.
func identifiesOCSP(id xml.Node, response *pkix.OCSP) bool {
	responder := child(id, "ResponderID")
	if !sameSecond(child(id, "ProducedAt"), response.ProducedAt) {
		return false
	}
	if response.ResponderName != nil {
		return denotes(responder, *response.ResponderName)
	}
	// Producers give the key's digest bare, or with the DER headers around it.
	key, err := responder.Base64()
	return err == nil && bytes.HasSuffix(key, response.ResponderKeyHash)
}
