package xades

import (
	"encoding/base64"
	"encoding/hex"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/syntax/algo"
	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/rfc3161"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/c14n"
	"github.com/longsig/longsig/internal/syntax/xmldsig"
)

// The prefixes of all that is written.
const (
	ds                   = xmldsig.DS
	xa    xmldsig.Writer = "xades"
	xa141 xmldsig.Writer = "xades141"
)

var exclusive = c14n.Method{Version: c14n.Exclusive}

func encode(b []byte) string { return base64.StdEncoding.EncodeToString(b) }

func join(markup ...string) string { return strings.Join(markup, "") }

// optional writes an element around markup, or nothing if that is empty.
func optional(local, markup string) string {
	if markup == "" {
		return ""
	}
	return xa.Element(local, markup)
}

func text(local, value string) string { return optional(local, xml.Escape(value)) }

func timeText(local string, t time.Time) string { return text(local, t.UTC().Format(time.RFC3339Nano)) }

// property writes an element that declares the prefixes that it uses, so that
// it can go into any producer's signature without changing what is around it.
// Within a 1.4.1 element, xades stands for 1.3.2.
func property(v version, local, markup string, attributes ...string) string {
	w, declarations := xa, []string{"xmlns:xades", namespaces[min(v, v132)]}
	if v == v141 {
		w, declarations = xa141, append(declarations, "xmlns:xades141", namespaces[v141])
	}
	if strings.Contains(markup, "<ds:") {
		declarations = append(declarations, "xmlns:ds", xmldsig.Namespace)
	}
	return w.Element(local, markup, append(declarations, attributes...)...)
}

// containerMarkup writes a time-stamp container (7.1.4.3). Its Id follows from the token.
func containerMarkup(v version, local, includes string, method c14n.Method, token *rfc3161.Token) string {
	if v > v111 {
		includes += ds.Canonicalization("CanonicalizationMethod", method)
	}
	return property(v, local, includes+xa.Element("EncapsulatedTimeStamp", encode(token.Raw)), "Id", derivedID("ts-", token.Raw))
}

// derivedID makes an Id that only the same parts give.
func derivedID(prefix string, parts ...[]byte) string {
	return prefix + hex.EncodeToString(algo.SHA256.Sum(parts...)[:10])
}

// includeReference writes an Include for what a ds:Reference signs.
func includeReference(id string) string {
	return xa.Element("Include", "", "URI", "#"+id, "referencedData", "true")
}

// certIDs writes a list of Cert (7.2.2), or of its V2 form.
func certIDs(certs []*pkix.Certificate, h algo.Hash, v2 bool) string {
	var list strings.Builder
	for _, cert := range certs {
		id := xa.Element("IssuerSerialV2", encode(cert.IssuerSerial()))
		if !v2 {
			id = xa.Element("IssuerSerial", ds.Element("X509IssuerName", xml.Escape(cert.Issuer.Portable()))+ds.Element("X509SerialNumber", cert.Serial.String()))
		}
		list.WriteString(xa.Element("Cert", xa.Element("CertDigest", ds.Digest(h, h.Sum(cert.Raw)))+id))
	}
	return list.String()
}

// revocationIDs writes the content of CompleteRevocationRefs (7.4.2).
func revocationIDs(v version, data pkix.Data, h algo.Hash) string {
	var crls, responses strings.Builder
	for _, crl := range data.CRLs {
		id := xa.Element("Issuer", xml.Escape(crl.Issuer.Portable())) + timeText("IssueTime", crl.ThisUpdate)
		if crl.Number != nil {
			id += text("Number", crl.Number.String())
		}
		crls.WriteString(xa.Element("CRLRef", xa.Element("DigestAlgAndValue", ds.Digest(h, h.Sum(crl.Raw)))+xa.Element("CRLIdentifier", id)))
	}
	for _, response := range data.OCSP {
		choice, responder := "ByKey", encode(response.ResponderKeyHash)
		if response.ResponderName != nil {
			choice, responder = "ByName", xml.Escape(response.ResponderName.Portable())
		}
		if v >= v132 {
			responder = xa.Element(choice, responder)
		}
		id := xa.Element("OCSPIdentifier", xa.Element("ResponderID", responder)+timeText("ProducedAt", response.ProducedAt))
		responses.WriteString(xa.Element("OCSPRef", id+xa.Element("DigestAlgAndValue", ds.Digest(h, h.Sum(response.Response())))))
	}
	return optional("CRLRefs", crls.String()) + optional("OCSPRefs", responses.String())
}

// encoded holds validation data as the base64 of each value (7.6).
type encoded struct{ certs, crls, responses []string }

func encodeData(data pkix.Data) (e encoded) {
	for _, cert := range data.Certs {
		e.certs = append(e.certs, encode(cert.Raw))
	}
	for _, crl := range data.CRLs {
		e.crls = append(e.crls, encode(crl.Raw))
	}
	for _, response := range data.OCSP {
		e.responses = append(e.responses, encode(response.Response()))
	}
	return e
}

func each(w xmldsig.Writer, local string, values []string) string {
	var list strings.Builder
	for _, value := range values {
		list.WriteString(w.Element(local, value))
	}
	return list.String()
}

// group writes values inside an element of their own, or nothing if there are none.
func group(w xmldsig.Writer, outer, local string, values []string) string {
	if len(values) == 0 {
		return ""
	}
	return w.Element(outer, each(w, local, values))
}

func (e encoded) certValues(w xmldsig.Writer) string {
	return each(w, "EncapsulatedX509Certificate", e.certs)
}

func (e encoded) revocationValues(w xmldsig.Writer) string {
	return group(w, "CRLValues", "EncapsulatedCRLValue", e.crls) + group(w, "OCSPValues", "EncapsulatedOCSPValue", e.responses)
}
