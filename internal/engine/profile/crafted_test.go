package profile

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/longsig/longsig/internal/base/finding"
	"github.com/longsig/longsig/internal/syntax/ber"
)

// crafted gives, for each format, a file with the elements that no file of the corpus has.
func crafted(t *testing.T) map[string][]byte {
	return map[string][]byte{"cades": craftedCMS(), "xades": []byte(craftedXML), "jades": craftedJWS(), "pades": craftedPDF(t)}
}

func craftedCMS() []byte {
	attribute := func(number string, value []byte) []byte {
		return ber.Sequence(ber.OID("1.2.840.113549.1.9.16.2."+number), ber.SetOf(value))
	}
	sha256, other := ber.Sequence(ber.OID("2.16.840.1.101.3.4.2.1")), ber.Sequence(ber.OID("2.999.1"), ber.Null())
	signer := ber.Sequence(ber.Int(3), ber.Primitive(ber.Context(0), []byte("key")), sha256,
		ber.Tagged(0, attribute("19", ber.Sequence(ber.Sequence(ber.Sequence(ber.OctetString(make([]byte, 20))))))),
		ber.Sequence(ber.OID("1.2.840.113549.1.1.1")), ber.OctetString([]byte{1}),
		ber.Tagged(1, attribute("44", ber.Sequence()), attribute("45", ber.Sequence()),
			attribute("22", ber.Sequence(ber.Sequence(ber.Tagged(2, other)))), attribute("24", ber.Sequence(ber.Tagged(2, other)))))
	certificates := ber.Tagged(0, ber.Tagged(2, ber.Sequence()), ber.Tagged(3, ber.OID("2.999.1"), ber.Null()))
	return ber.Sequence(ber.OID(idSignedData), ber.Tagged(0,
		ber.Sequence(ber.Int(5), ber.SetOf(sha256), ber.Sequence(ber.OID(idData)), certificates, ber.SetOf(signer))))
}

const craftedXML = `<ds:Signature xmlns:ds="http://www.w3.org/2000/09/xmldsig#" Id="s"
  xmlns="http://uri.etsi.org/01903/v1.3.2#" xmlns:n="http://uri.etsi.org/01903/v1.4.1#">
<ds:SignedInfo/><ds:SignatureValue/><ds:Object><QualifyingProperties Target="#s">
<SignedProperties><SignedSignatureProperties>
  <SigningCertificateV2><Cert URI="signer.cer"/></SigningCertificateV2>
  <SignerRole xmlns="urn:example"/>
</SignedSignatureProperties></SignedProperties>
<UnsignedProperties><UnsignedSignatureProperties>
  <SignatureTimeStamp><XMLTimeStamp/></SignatureTimeStamp>
  <CompleteRevocationRefs><OtherRefs/></CompleteRevocationRefs>
  <AttributeCertificateRefs/><AttributeRevocationRefs/>
  <CertificateValues><OtherCertificate/></CertificateValues>
  <RevocationValues><OtherValues/></RevocationValues>
  <n:TimeStampValidationData>
    <CertificateValues><OtherCertificate/></CertificateValues><RevocationValues><OtherValues/></RevocationValues>
  </n:TimeStampValidationData>
  <ArchiveTimeStamp><Include URI="#s"/></ArchiveTimeStamp>
  <n:RenewedDigests/>
  <n:ArchiveTimeStamp><Include URI="#s"/></n:ArchiveTimeStamp>
</UnsignedSignatureProperties><UnsignedDataObjectProperties/></UnsignedProperties>
</QualifyingProperties><QualifyingPropertiesReference URI="more.xml"/></ds:Object></ds:Signature>`

func craftedJWS() []byte {
	const values = `"xVals":[{"otherCert":{}}]},{"rVals":{"otherVals":[]}`
	protected := base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"ES256","x5t":"AA","x5u":"https://pki.test/chain","srAts":{}}`))
	return fmt.Appendf(nil, `{"payload":"e30","protected":%q,"signature":"AA","header":{"etsiU":[{"arRefs":{}},{"arVals":{}},{"axVals":[]},{%s},{"tstVD":{%s}},{"arcTst":{}}]}}`,
		protected, values, strings.Replace(values, "},{", ",", 1))
}

// craftedPDF writes further keys over the unused room of a document time-stamp.
func craftedPDF(t *testing.T) []byte {
	const keys = ">/Cert 1/Changes 1/ContactInfo 1/Location 1/Prop_AuthTime 1/Prop_AuthType 1/R 1/Reference 1 "
	files := Samples(t, "jahis-3", "pades")
	file := bytes.Clone(files[len(files)-1])
	ends := regexp.MustCompile(`0{200}>`).FindAllIndex(file, -1)
	copy(file[ends[len(ends)-1][1]-len(keys):], keys)
	return file
}

func TestRareElementsAreFoundInFiles(t *testing.T) {
	want := map[string]map[*finding.Kind][]string{
		"cades": {present: {
			"certificates/v2AttrCert", "certificates/other", "other-signing-certificate", "attribute-certificate-references",
			"attribute-revocation-references", "complete-revocation-references/otherRev", "revocation-values/otherRevVals",
		}},
		"xades": {
			present: {
				"CompleteRevocationRefs/OtherRefs", "AttributeCertificateRefs", "AttributeRevocationRefs",
				"CertificateValues/OtherCertificate", "RevocationValues/OtherValues", "Include",
			},
			missing:     {"EncapsulatedTimeStamp"},
			byAgreement: {"UnsignedDataObjectProperties", "ArchiveTimeStamp", "RenewedDigests", "other:SignerRole"},
		},
		"jades": {
			present:     {"x5t", "x5u", "arRefs", "arVals", "axVals", "xVals/otherCert", "rVals/otherVals", "tstVD/xVals/otherCert", "tstVD/rVals/otherVals"},
			byAgreement: {"srAts"},
			wrongValue:  {"etsiU"},
		},
		"pades": {present: {"Cert", "Changes", "ContactInfo", "Location", "Prop_AuthTime", "Prop_AuthType", "R", "Reference"}},
	}
	for format, file := range crafted(t) {
		doc, err := read(format, file)
		if err != nil {
			t.Fatal(format, err)
		}
		found := jahis3.Check(doc, doc.Signatures[0])
		for kind, elements := range want[format] {
			for _, element := range elements {
				if !slices.ContainsFunc(found, func(f finding.Finding) bool {
					return f.Code == kind.Code && strings.Contains(f.Message.String(), " "+element+" in ")
				}) {
					t.Errorf("%v: no %v for %v", format, kind.Code, element)
				}
			}
		}
	}
}
