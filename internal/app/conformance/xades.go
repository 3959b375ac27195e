package conformance

import (
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/longsig/longsig/internal/syntax/pkix"
	"github.com/longsig/longsig/internal/syntax/xml"
	"github.com/longsig/longsig/internal/syntax/xml/c14n"
)

const (
	dsig         = "http://www.w3.org/2000/09/xmldsig#"
	xadesV131    = "http://uri.etsi.org/01903/v1.3.1#"
	canonicalXML = `<ds:CanonicalizationMethod Algorithm="http://www.w3.org/TR/2001/REC-xml-c14n-20010315"/>`
)

// xmlSignature is the markup of a signature's parts, as far as they exist yet.
type xmlSignature struct {
	signedInfo, value, keyInfo, object, signed, unsigned string
}

// bytes has the layout of XAdES 2.2, listing 1.
func (x *xmlSignature) bytes() []byte {
	return fmt.Appendf(nil, `<?xml version="1.0" encoding="UTF-8"?>
<ds:Signature Id="Signature-ID1" xmlns:ds="%s">
<ds:SignedInfo>%s</ds:SignedInfo>
<ds:SignatureValue>%s</ds:SignatureValue>
<ds:KeyInfo>%s</ds:KeyInfo>
%s<ds:Object xmlns:xa="%s"><xa:QualifyingProperties Target="#Signature-ID1">
<xa:SignedProperties Id="SignedProperties-ID1"><xa:SignedSignatureProperties>%s</xa:SignedSignatureProperties></xa:SignedProperties>
<xa:UnsignedProperties><xa:UnsignedSignatureProperties>
%s</xa:UnsignedSignatureProperties></xa:UnsignedProperties>
</xa:QualifyingProperties></ds:Object>
</ds:Signature>
`, dsig, x.signedInfo, x.value, x.keyInfo, x.object, xadesV131, x.signed, x.unsigned)
}

// canonical joins the canonical forms of the named elements, in the order of the names.
func (x *xmlSignature) canonical(names ...string) (joined []byte) {
	root := must(xml.Parse(x.bytes())).Root()
	for _, name := range names {
		prefix, local, _ := strings.Cut(name, ":")
		for element := range root.Descendants(map[string]string{"ds": dsig, "xa": xadesV131}[prefix], local) {
			joined = append(joined, must(c14n.Method{}.Bytes(element))...)
		}
	}
	return joined
}

// xades follows XAdES 4.1.
func (sc *scene) xades() []byte {
	doc, cert := sc.document(), certificate(sc.signer)
	x := &xmlSignature{
		keyInfo: tag("ds:X509Data", tag("ds:X509Certificate", encode(cert.Raw))),
		signed:  tag("xa:SigningCertificate", sc.certID(cert)),
	}
	if !sc.claimed.IsZero() {
		x.signed = tag("xa:SigningTime", sc.claimed.Format(time.RFC3339)) + x.signed
	}
	uri, transforms := doc.name, ""
	if !sc.detached() {
		uri, transforms = "#signdata", tag("ds:Transforms", `<ds:Transform Algorithm="`+dsig+`base64"/>`)
		x.object = `<ds:Object Encoding="` + dsig + `base64" Id="signdata">` + encode(doc.content) + "</ds:Object>\n"
	}
	x.signedInfo = fmt.Sprintf(`%s<ds:SignatureMethod Algorithm="%srsa-sha1"/>
<ds:Reference Id="Reference-ID1" URI="%s">%s</ds:Reference>
<ds:Reference Id="Reference-ID2" Type="http://uri.etsi.org/01903#SignedProperties" URI="#SignedProperties-ID1">%s</ds:Reference>`,
		canonicalXML, dsig, uri, transforms+sc.digestValue(sc.forged.spoil(contentDigest, sc.hash.Sum(doc.content))),
		sc.digestValue(sc.hash.Sum(x.canonical("xa:SignedProperties"))))
	x.value = encode(sc.forged.spoil(signatureValue, sign(sc.signer, sc.hash, x.canonical("ds:SignedInfo"))))
	x.unsigned = stampProperty("xa:SignatureTimeStamp", "", sc.signatureToken(sc.hash.Sum(x.canonical("ds:SignatureValue"))))
	if sc.form == formA {
		x.unsigned += sc.validationProperties(sc.signerPath())
		x.unsigned += sc.archiveProperty(x, doc.content)
	}
	return x.bytes()
}

func (sc *scene) validationProperties(path pkix.Data) string {
	var certRefs, crlRefs, certs, crls string
	for _, cert := range path.Certs[1:] {
		certRefs += sc.certID(cert)
		certs += tag("xa:EncapsulatedX509Certificate", encode(cert.Raw))
	}
	for _, crl := range path.CRLs {
		id := tag("xa:Issuer", xml.Escape(crl.Issuer.Portable())) + tag("xa:IssueTime", crl.ThisUpdate.Format(time.RFC3339)) + tag("xa:Number", crl.Number.String())
		crlRefs += tag("xa:CRLRef", tag("xa:DigestAlgAndValue", sc.digestValue(sc.hash.Sum(crl.Raw)))+tag("xa:CRLIdentifier", id))
		crls += tag("xa:EncapsulatedCRLValue", encode(crl.Raw))
	}
	return tag("xa:CompleteCertificateRefs", tag("xa:CertRefs", certRefs)) + "\n" +
		tag("xa:CompleteRevocationRefs", tag("xa:CRLRefs", crlRefs)) + "\n" +
		tag("xa:CertificateValues", certs) + "\n" +
		tag("xa:RevocationValues", tag("xa:CRLValues", crls)) + "\n"
}

// archiveProperty follows the XAdES profile, 2.2.10.
func (sc *scene) archiveProperty(x *xmlSignature, content []byte) string {
	const includes = `<xa:Include URI="#Reference-ID1" referencedData="true"/><xa:Include URI="#Reference-ID2" referencedData="true"/>`
	input := slices.Concat(content, x.canonical("xa:SignedProperties", "ds:SignedInfo", "ds:SignatureValue", "ds:KeyInfo",
		"xa:SignatureTimeStamp", "xa:CompleteCertificateRefs", "xa:CompleteRevocationRefs", "xa:CertificateValues", "xa:RevocationValues"))
	return stampProperty("xa:ArchiveTimeStamp", includes, sc.newToken(sc.newAuthority("Archive TSA"), archiveStampTime).over(sc.hash.Sum(input)))
}

func stampProperty(name, includes string, token []byte) string {
	return tag(name, includes+canonicalXML+tag("xa:EncapsulatedTimeStamp", encode(token))) + "\n"
}

func (sc *scene) certID(cert *pkix.Certificate) string {
	issuerSerial := tag("ds:X509IssuerName", xml.Escape(cert.Issuer.Portable())) + tag("ds:X509SerialNumber", cert.Serial.String())
	return tag("xa:Cert", tag("xa:CertDigest", sc.digestValue(sc.hash.Sum(cert.Raw)))+tag("xa:IssuerSerial", issuerSerial))
}

func (sc *scene) digestValue(digest []byte) string {
	return `<ds:DigestMethod Algorithm="` + sc.hash.URI() + `"/>` + tag("ds:DigestValue", encode(digest))
}

func tag(name, content string) string { return "<" + name + ">" + content + "</" + name + ">" }

func encode(b []byte) string { return base64.StdEncoding.EncodeToString(b) }
